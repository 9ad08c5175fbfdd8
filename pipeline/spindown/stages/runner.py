"""The bridge from a Snakemake job to a function of the package."""

import inspect
import logging
import os
import resource
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic import validate_call

from spindown.errors import SpindownError

log = logging.getLogger("spindown")

ERROR_MARK = "Error: "


def run_job(job: Any) -> None:
    """Call the function that the rule names in `params.call`.

    The rule's named inputs, outputs, params and wildcards, and `threads`, become the keyword
    arguments that the function asks for, converted to its annotated types. `run` offers all the
    settings, for those that must not cause a rerun: a result may depend on params alone.
    Messages go to the terminal and to the rule's log.
    """
    _log_to(Path(job.log[0]))
    _limit_threads(job.threads)
    _place_compiled_code(Path(job.config["cache"]))
    module, _, name = job.params.call.rpartition(".")
    function = getattr(import_module(module), name)
    offered = {"threads": job.threads, "run": job.config}
    for group in (job.wildcards, job.input, job.output, job.params):
        offered |= dict(group.items())
    wanted = inspect.signature(function).parameters
    lock = Path(job.config["results"], "work", "locks", "-".join([job.rule, *job.wildcards]))
    try:
        # If Snakemake alone was killed, this very job may still be running from last time.
        with FileLock(lock):
            validate_call(function)(**{key: offered[key] for key in wanted if key in offered})
    except (SpindownError, OSError) as error:
        log.error("%s%s", ERROR_MARK, error)
        sys.exit(1)
    except Exception:
        log.exception("Spindown failed unexpectedly.")
        sys.exit(1)
    usage = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    log.debug("Took %.1f CPU seconds and %.0f MB.", usage.ru_utime + usage.ru_stime, megabytes)


def _limit_threads(threads: int) -> None:
    """Leave the job's threads to dask. This must come before NumPy is imported."""
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = os.environ["ARROW_IO_THREADS"] = "1"
    os.environ["ZARR_THREADING__MAX_WORKERS"] = str(threads)


def _place_compiled_code(cache: Path) -> None:
    """Numba keeps compiled code beside the source; if that is read-only, use the run's cache."""
    if not os.access(Path(__file__).parent, os.W_OK):
        os.environ.setdefault("NUMBA_CACHE_DIR", str((cache / "compiled").resolve()))


def _log_to(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    log.setLevel(logging.DEBUG)
    log.addHandler(terminal)
    log.addHandler(logging.FileHandler(path, mode="w", encoding="utf-8"))
