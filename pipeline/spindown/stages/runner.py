"""The bridge from a Snakemake job to a function of the package."""

import gc
import inspect
import logging
import os
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import validate_call
from threadpoolctl import threadpool_limits

from spindown.checksums import DamagedError
from spindown.errors import ERROR_MARK, SpindownError
from spindown.files import locked, naming, remove
from spindown.garbage import no_collection

log = logging.getLogger("spindown")

# These use xarray, which takes half a second to import dask if it finds it. They need none of it.
_WITHOUT_DASK = {f"spindown.stages.{name}" for name in ("gather", "netcdf", "atlas", "report")}


def run_job(job: Any) -> None:
    """Run a Snakemake job by `run_stage`. Messages go to the terminal and to the rule's log."""
    import resource  # Windows has none.

    _limit_threads(job.threads)
    _place_compiled_code(Path(job.config["cache"]))
    results = Path(job.config["results"])
    inputs, outputs, params, wildcards = (
        dict(group.items()) for group in (job.input, job.output, job.params, job.wildcards)
    )
    try:
        _log_to(Path(job.log[0]))
        _import_stage(params["call"].rpartition(".")[0])
        # If Snakemake alone was killed, this very job may still be running from last time.
        with (
            naming(results),
            locked(results / "work" / "locks" / "-".join([job.rule, *job.wildcards])),
        ):
            run_stage(job.config, inputs, outputs, params, threads=job.threads, **wildcards)
    except (SpindownError, OSError) as error:
        log.error("%s%s", ERROR_MARK, error)
        if isinstance(error, DamagedError):
            error.show_to_next_run()
        sys.exit(1)
    except Exception:
        log.exception("Spindown failed unexpectedly.")
        sys.exit(1)
    usage = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    log.debug("Took %.1f CPU seconds and %.0f MB.", usage.ru_utime + usage.ru_stime, megabytes)
    gc.freeze()  # Or Python would spend half a second collecting garbage as it exits.


def run_stage(
    config: Mapping[str, Any],
    inputs: Mapping[str, Any],
    outputs: Mapping[str, Any],
    params: Mapping[str, Any],
    **others: Any,
) -> None:
    """Call the function that `params["call"]` names, and then write `outputs["receipt"]`.

    The function gets those of a rule's named inputs, outputs, params and `others` that it asks for,
    converted to its annotated types. It may also ask for the results folder's `layout`, and for
    all the settings as `run`, but its result may depend only on its params and its inputs.
    The receipt records those of the named inputs that are receipts themselves.
    """
    # These import NumPy, which must wait for `_limit_threads`.
    from spindown.stages.environment import run_id
    from spindown.stores.layout import Layout
    from spindown.stores.receipts import find_damage, write_receipt

    layout, receipt = Layout(Path(config["results"])), Path(outputs["receipt"])
    module, _, name = params["call"].rpartition(".")
    function = getattr(import_module(module), name)
    offered = {"layout": layout, "run": config, **others, **inputs, **outputs, **params}
    wanted = inspect.signature(function).parameters
    remove(receipt)
    built_on = [path for path in _paths(inputs) if path.is_relative_to(layout.receipts)]
    # A file may have been purged since the run was planned, or a node may still see its last one.
    for damage in filter(None, (find_damage(path, layout) for path in built_on)):
        raise damage
    arguments = {key: offered[key] for key in wanted if key in offered}
    # More threads would round differently, and NumPy may have been imported before `run_job`.
    with threadpool_limits(1, user_api="blas"):
        facts = validate_call(function)(**arguments) or {}
    # What is under `work` is the receipt itself.
    lasting = [path for path in _paths(outputs) if not path.is_relative_to(layout.work)]
    facts |= {"run": run_id(), "products": [*lasting, *facts.get("products", ())]}
    write_receipt(receipt, layout, params, built_on, facts)


def _paths(named: Mapping[str, Any]) -> list[Path]:
    groups = (value if isinstance(value, list) else [value] for value in named.values())
    return [Path(path) for group in groups for path in group]


def _limit_threads(threads: int) -> None:
    """Leave the job's threads to dask. This must come before NumPy is imported."""
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = os.environ["ARROW_IO_THREADS"] = "1"
    os.environ["ZARR_THREADING__MAX_WORKERS"] = str(threads)


def _import_stage(module: str) -> None:
    """Import quickly: in a small run or a refresh, most of a job's time goes to its imports."""
    if module in _WITHOUT_DASK:
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    if module == "spindown.stages.report":  # pandas would bring it into both processes: 70 MB.
        sys.modules.setdefault("pyarrow", None)  # type: ignore[arg-type]
    with no_collection():
        import_module(module)
        gc.freeze()


def _place_compiled_code(cache: Path) -> None:
    """Numba keeps compiled code beside the source; if that is read-only, use the run's cache."""
    if not os.access(Path(__file__).parent, os.W_OK):
        os.environ.setdefault("NUMBA_CACHE_DIR", str((cache / "compiled").resolve()))


def _log_to(path: Path) -> None:
    logging.raiseExceptions = False  # The log may be on the disk that is full.
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    log.setLevel(logging.DEBUG)
    log.addHandler(terminal)
    path.parent.mkdir(parents=True, exist_ok=True)
    log.addHandler(logging.FileHandler(path, mode="w", encoding="utf-8"))
