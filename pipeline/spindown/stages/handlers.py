"""What Snakemake's main process does as a run starts, succeeds, fails or is interrupted."""

import atexit
import logging
import os
import shlex
import signal
import sys
import threading
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import NoReturn

from spindown.errors import ERROR_MARK
from spindown.files import locked, read_json, written_aside
from spindown.stages.environment import run_id
from spindown.stages.headline import headline
from spindown.stages.planning import Plan
from spindown.stores.receipts import inputs_unchanged, receipt_if_sound

_PYTHON = Path(".snakemake") / "spindown-python"
_INTERRUPTED = "\nInterrupted. The same command resumes the run."
_MADE_FROM_ESTIMATES = {
    "atlas": "atlas.zarr, atlas.nc, atlas.csv",
    "netcdf": "segments.nc",
    "report": "report.html, figures",
}


class Handlers:
    """The Snakefile's `onstart`, `onsuccess` and `onerror`."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._layout = plan, plan.layout
        self._held = ExitStack()
        self._earlier_logs: dict[Path, int] = {}
        self._interrupted = False

    def start(self, refit: bool) -> None:
        """Claim the results folder, with a lock that ends with this process however it ends."""
        try:
            self._held.enter_context(locked(self._layout.work / "run.lock", wait=False))
        except TimeoutError:
            _stop(f"Another run is using {self._layout.root}.")
        except OSError as error:
            _stop(f"The results cannot be written: {error}")
        if not self._plan.still_holds():
            _stop(f"Another run has just changed {self._layout.root}. Start this one again.")
        if refit:
            self._layout.forget_fits()
        self._earlier_logs = self._logs()
        _make_python_safe_for_shells()
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._interrupt)
            logging.getLogger("snakemake.logging").addFilter(self._is_not_of_interruption)

    def check_all_ran(self, outputs: Iterable[str | Path]) -> None:
        """Fail if Snakemake passed over an out-of-date job among those with these outputs."""
        if missed := sorted(self._plan.overdue() & set(map(Path, outputs))):
            self._held.close()
            _stop(
                f"Snakemake left an out-of-date job undone: {', '.join(map(str, missed))}. "
                "Delete that receipt, and run again."
            )

    def announce_results(self) -> None:
        """Print the main figures, and name what this run's target has left out of date."""
        layout = self._layout
        self._held.close()
        if receipt_if_sound(layout.receipt("summary")).get("run") != run_id():
            print(f"\nFinished. See {layout.root}.", file=sys.stderr)
            return
        print(headline(read_json(layout.summary), layout.root), file=sys.stderr)
        left = [
            names
            for rule, names in _MADE_FROM_ESTIMATES.items()
            if (layout.root / names.partition(",")[0]).exists()
            and not inputs_unchanged(receipt_if_sound(layout.receipt(rule)), layout)
        ]
        if left:
            print(
                f"WARNING: these show earlier estimates: {', '.join(left)}. "
                "Run the default target to renew them.",
                file=sys.stderr,
            )

    def announce_errors(self) -> None:
        """Repeat what the failed jobs said, which Snakemake's own report has scrolled away."""
        self._held.close()
        logs = [log for log, time in self._logs().items() if time != self._earlier_logs.get(log)]
        texts = (log.read_text(encoding="utf-8", errors="replace") for log in logs)
        for message in sorted({f"\n{text}".partition(f"\n{ERROR_MARK}")[2] for text in texts}):
            if message and not self._interrupted:
                print(f"\n{ERROR_MARK}{message}", file=sys.stderr)

    def _logs(self) -> dict[Path, int]:
        return {log: log.stat().st_mtime_ns for log in self._layout.logs.rglob("*.log")}

    def _interrupt(self, *_: object) -> NoReturn:
        """Let Snakemake cancel its jobs, but say one line in place of a report on each."""
        self._note_interruption()
        raise KeyboardInterrupt

    def _is_not_of_interruption(self, record: logging.LogRecord) -> bool:
        """Ctrl-C ends the jobs too, and a job's thread may report that before `_interrupt` runs."""
        if f"died with {signal.SIGINT!r}" in str(record.msg):
            self._note_interruption()
        return not self._interrupted

    def _note_interruption(self) -> None:
        if not self._interrupted:
            self._interrupted = True
            logging.disable()
            atexit.register(print, _INTERRUPTED, file=sys.stderr)


def _stop(message: str) -> NoReturn:
    print(f"{ERROR_MARK}{message}", file=sys.stderr)
    raise SystemExit(1)


def _make_python_safe_for_shells() -> None:
    """Snakemake starts each job with `sys.executable` unquoted, which a space would break."""
    quoted = shlex.quote(sys.executable)
    if quoted != sys.executable:
        with written_aside(_PYTHON) as aside:
            aside.write_bytes(os.fsencode(f'#!/bin/sh\nexec {quoted} "$@"\n'))
            aside.chmod(0o755)
        sys.executable = str(_PYTHON)
