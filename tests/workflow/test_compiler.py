"""Where compiled code is kept, shown on a function that compiles in a moment."""

import os
import subprocess
import sys

import pytest

from spindown.files import locked

PROGRAM = """
import os
from spindown.fit.compiler import compiled, compiled_callee

@compiled
def other(x):
    return x

@compiled_callee
def half(x):
    return x // 2

@compiled
def double(x):
    return 4 * half(x) + 2

if "OTHER_FIRST" in os.environ:
    other(1)
print(double(21))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    own = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = [sys.executable, tmp_path / "program.py"]
    return lambda **variables: subprocess.Popen(command, env=own | variables, **output)


def test_with_no_writable_folder_each_process_compiles_for_itself(start, tmp_path):
    (tmp_path / "__pycache__").touch()
    nowhere = str(tmp_path / "__pycache__" / "home")
    assert start(HOME=nowhere, XDG_CACHE_HOME=nowhere).communicate()[0].endswith("42\n")


def test_processes_take_turns_and_each_kind_of_processor_has_its_own_files(start, tmp_path):
    cache = tmp_path / "__pycache__"
    start().communicate()
    (lock,), (index,) = cache.glob("*.double*.lock"), cache.glob("*.double*.nbi")
    index.unlink()
    with locked(lock):
        together = [start(), start()]
        assert start(NUMBA_CPU_NAME="generic").communicate()[0].endswith("42\n")
        assert not index.exists()
    printed = [process.communicate()[0] for process in together]
    assert sorted("Compiling" in text for text in printed) == [False, True]
    assert len(list(cache.glob("*.double*.nbi"))) == 2


@pytest.mark.parametrize("function", ["double", "half"])
def test_damaged_code_is_compiled_again(start, tmp_path, function):
    """After `other`, `half` gets another symbol than the one that its stored caller knows."""
    start().communicate()
    (code,) = tmp_path.glob(f"__pycache__/*.{function}*.nbc")
    code.write_bytes(code.read_bytes()[:-9])
    printed = start(OTHER_FIRST="1").communicate()[0]
    assert f"{code} is damaged" in printed
    assert printed.endswith("42\n")
    assert start().communicate()[0] == "42\n"
