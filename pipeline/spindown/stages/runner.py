"""The bridge from a Snakemake job to a function of the package."""

import inspect
import logging
import pkgutil
import sys
from pathlib import Path
from typing import Any

from pydantic import validate_call

from spindown.errors import SpindownError

log = logging.getLogger("spindown")


def run_job(job: Any) -> None:
    """Call the function that the rule names in `params.call`.

    The rule's named inputs, outputs, params and wildcards, and `threads`, become the keyword
    arguments that the function asks for, converted to its annotated types. Messages go to the
    terminal and to the rule's log.
    """
    _log_to(Path(job.log[0]))
    function = pkgutil.resolve_name(job.params.call)
    offered = {"threads": job.threads}
    for group in (job.wildcards, job.input, job.output, job.params):
        offered |= dict(group.items())
    wanted = inspect.signature(function).parameters
    try:
        validate_call(function)(**{name: offered[name] for name in wanted if name in offered})
    except (SpindownError, OSError) as error:
        log.error("Error: %s", error)
        sys.exit(1)
    except Exception:
        log.exception("Spindown failed unexpectedly.")
        sys.exit(1)


def _log_to(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    log.setLevel(logging.INFO)
    log.addHandler(logging.StreamHandler())
    log.addHandler(logging.FileHandler(path, mode="w", encoding="utf-8"))
