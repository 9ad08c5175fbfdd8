"""The fit and its compiler: uncompiled, loaded in any order, and on Numba's private interface."""

import json
import os
import subprocess
import sys
from importlib import import_module
from operator import attrgetter

import numba
import numpy as np
import pytest

from spindown import fit_segment
from spindown.fit import compiler, numba_internals, precompile
from spindown.model.table import MODELS
from support.series import simulated

FIT = """
import json, sys
import numpy as np
from spindown import fit_segment
fits = fit_segment(*np.load(sys.argv[1]).values(), json.loads(sys.argv[2]))
print(json.dumps([[one.log_likelihood, one.damping_timescale_lower] for one in fits.values()]))
"""
# The floor's search loads the optimiser by another way than that of a whole fit.
CALLEE_FIRST = """
from spindown.fit.floor import noise_floor
from spindown.fit.tables import SegmentTables
from spindown.model.series import Series
from spindown import FitSettings
import numpy as np, sys
noise_floor(SegmentTables(Series.from_samples(*np.load(sys.argv[1]).values()), FitSettings()))
"""
CHAIN = """
from spindown.fit.compiler import compiled, compiled_callee, compiled_inline

@compiled_callee
def callee(x):
    return x + 1

@compiled_inline
def inlined(x):
    return callee(x) + 1

@compiled
def first(x):
    return inlined(x)

@compiled
def second(x):
    return inlined(x)
"""


def here_and_there(program, samples, folder, **variables):
    np.savez(folder / "samples.npz", *samples)
    command = [sys.executable, "-c", program, folder / "samples.npz", json.dumps(list(MODELS))]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    fits = fit_segment(*samples, list(MODELS)).values()
    here = [[one.log_likelihood, one.damping_timescale_lower] for one in fits]
    return np.array(here), np.array(json.loads(done.stdout))


def test_a_fit_is_the_same_to_the_last_bit_whatever_code_was_loaded_before(tmp_path):
    here, there = here_and_there(CALLEE_FIRST + FIT, simulated(), tmp_path)
    assert here.tolist() == there.tolist()


@pytest.mark.parametrize("has_avx_512", [False, True])
def test_a_fit_runs_uncompiled_where_every_index_is_checked(tmp_path, has_avx_512):
    velocity, latitude = (one[:90] for one in simulated(-70, 0.3, seed=2))
    velocity[40:44] = np.nan
    program = f"from spindown.fit import compiler; compiler.HAS_AVX_512 = {has_avx_512}" + FIT
    here, there = here_and_there(program, (velocity, latitude), tmp_path, NUMBA_DISABLE_JIT="1")
    np.testing.assert_allclose(there, here, rtol=1e-3)


def test_a_new_caller_finds_the_callee_of_an_inlined_function_from_the_cache(tmp_path):
    (tmp_path / "chain.py").write_text(CHAIN)
    for name in ("first", "second", "second"):  # Compiled, compiled on cached parts, and loaded.
        program = f"import chain; assert chain.{name}(1.0) == 3"
        subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


@pytest.mark.parametrize(("is_new", "cores", "statuses"), [(1, 2, [0]), (1, 1, []), (0, 2, [])])
def test_a_second_process_helps_only_with_a_first_compilation(monkeypatch, is_new, cores, statuses):
    started, start = [], subprocess.Popen

    def spy(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(compiler, "adds_to_cache", lambda *_: is_new)
    monkeypatch.setattr(precompile, "_cores", lambda: cores)
    monkeypatch.setattr(subprocess, "Popen", spy)
    precompile.compile_if_new.__wrapped__()
    assert [process.returncode for process in started] == statuses


def test_the_example_leaves_nothing_for_other_segments_to_compile(tmp_path):
    program = f"""
import sys
import numpy as np
from spindown import fit_segment
from spindown.fit.example import fit_example

def loaded():
    modules = [one for name, one in sys.modules.items() if name.startswith("spindown.fit.")]
    functions = [one for module in modules for one in vars(module).values()]
    return {{(one, kinds) for one in functions for kinds in getattr(one, "overloads", ())}}

fit_example()
before, samples = loaded(), list(np.load(sys.argv[1]).values())
for step in (2, 6):
    fit_segment(*samples, {list(MODELS)}, source_step_hours=step)
assert len(before) > 20 and loaded() == before, loaded() - before
"""
    np.savez(tmp_path / "samples.npz", *simulated(8, missing=0.1))
    subprocess.run([sys.executable, "-c", program, tmp_path / "samples.npz"], check=True)


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.codegen:get_host_cpu_features",
        "numba.core.compiler_lock:global_compiler_lock",
        "numba.core.event:install_listener",
        "numba.core.typing.templates:ConcreteTemplate",
        "numba.core.typing.templates:infer_global",
        "numba.core.base:BaseContext.make_array",
        "numba.core.base:BaseContext.get_dummy_value",
    ],
)
def test_numba_still_has_each_private_name(name):
    module, attribute = name.split(":")
    assert attrgetter(attribute)(import_module(module)) is not None


@pytest.mark.parametrize(
    "name",
    [
        "library._get_module_for_linking",
        "library._reload_init",
        "reload_init",
        "fndesc.llvm_func_name",
    ],
)
def test_compiled_code_still_has_each_private_attribute(name):
    function = numba.njit("int64(int64)")(lambda x: x)
    (result,) = function.overloads.values()
    assert attrgetter(name)(result) is not None


@pytest.mark.parametrize(
    "options", ["WITHOUT_REFERENCE_COUNTS", "WITHOUT_PYTHON_ENTRY", "WITHOUT_C_ENTRY"]
)
def test_numba_still_takes_each_private_option(options):
    callee = numba.njit(**getattr(numba_internals, options))(lambda x: 2 * x)
    assert numba.njit(lambda x: callee(x))(21) == 42
