"""What the Snakefile does around the rules: check the settings, and open and close the run."""

import os
import shlex
import sys
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from spindown.digest import digest
from spindown.errors import SpindownError
from spindown.files import read_json, remove, written_aside
from spindown.readers.paths import fingerprint
from spindown.settings import Settings
from spindown.settings.download import REMOTE_SOURCES
from spindown.settings.loading import config_file, load_settings
from spindown.stages.headline import headline
from spindown.stages.runner import ERROR_MARK
from spindown.stores import receipts
from spindown.stores.layout import Layout

_MEMORY = Path(".snakemake") / "spindown-memory"
_PYTHON = Path(".snakemake") / "spindown-python"
_BEARING_ON_ESTIMATES = {
    "source", "url", "top", "unusable", "select", "read", "grid", "segments", "fit", "demo",
}  # fmt: skip


class Plan:
    """One run of the workflow, as Snakemake's main process and its rules see it."""

    def __init__(self, home: Path, files: Sequence[Path], overrides: Mapping[str, Any]) -> None:
        """Check the settings: `config.yaml`, then `--configfile`, then `--config`."""
        try:
            self.settings: Settings = load_settings([config_file(home), *files], overrides)
        except SpindownError as error:
            print(f"{ERROR_MARK}{error}", file=sys.stderr)
            raise SystemExit(2) from None
        self.layout = Layout(self.settings.results)
        self._lock = FileLock(self.layout.work / "run.lock", thread_local=False)
        self._catalog: tuple[int, dict[str, Any]] | None = None

    def void_stale_receipts(self) -> None:
        """Withdraw the receipts that Snakemake would wrongly trust."""
        if not self.layout.receipts.exists():
            return
        self._take_lock()
        # Snakemake keeps each job's params in the working folder. If the receipts were written
        # from another one, it cannot tell which settings have changed since.
        remembered = _text(_MEMORY) == _text(self.layout.work / _MEMORY.name)
        if not (remembered and receipts.all_honoured(self.layout)):
            receipts.void_all(self.layout)
        if self.settings.source in REMOTE_SOURCES:
            self._retry_faults()
        if self.settings.refresh:
            remove(self.layout.catalog)
        self._lock.release()

    def _retry_faults(self) -> None:
        """Have files that could not be fetched, or read from the cache, fetched again."""
        for receipt in [self.layout.catalog, *self.layout.receipts.glob("*/segment.json")]:
            if receipt.exists() and read_json(receipt)["faults"]:
                remove(receipt)
                remove(self.layout.catalog)

    def start(self) -> None:
        """Claim the results folder, with a lock that ends with this process however it ends."""
        self._take_lock()
        _make_python_safe_for_shells()
        if not _MEMORY.exists():
            _MEMORY.write_text(uuid.uuid4().hex)
        (self.layout.work / _MEMORY.name).write_text(_MEMORY.read_text())

    def announce_results(self) -> None:
        if self._written_in_this_run(self.layout.summary, self.layout.root / "report.html"):
            print(headline(read_json(self.layout.summary), self.layout.root), file=sys.stderr)
        else:
            print(f"\nFinished. See {self.layout.root}.", file=sys.stderr)

    def announce_errors(self) -> None:
        """Repeat what the failed jobs said, which Snakemake's own report has scrolled away."""
        logs = [log for log in self.layout.logs.rglob("*.log") if self._written_in_this_run(log)]
        for message in sorted({f"\n{_text(log)}".partition(f"\n{ERROR_MARK}")[2] for log in logs}):
            if message:
                print(f"\n{ERROR_MARK}{message}", file=sys.stderr)

    def source_fingerprint(self) -> str | None:
        """Return a digest that changes with a local source's files."""
        path = Path(self.settings.source).expanduser().absolute()
        return fingerprint(path) if self.settings.is_local else None

    def settings_on_record(self) -> dict[str, Any]:
        """Return the settings that bear on the estimates."""
        values = self.settings.plain()
        return {name: value for name, value in values.items() if name in _BEARING_ON_ESTIMATES}

    def shards(self, catalog: str) -> dict[str, str]:
        """Return the digest of each shard's list of drifters, by the shard's name."""
        return self._read_catalog(catalog)["shards"]

    def catalog_digest(self, catalog: str) -> str:
        """Return a digest of what the catalog found, whenever and however it was found."""
        found = self._read_catalog(catalog)
        return digest(found["set_aside"], found["faults"], found["source"]["citation"])

    def _read_catalog(self, path: str) -> dict[str, Any]:
        written = Path(path).stat().st_mtime_ns
        if self._catalog is None or self._catalog[0] != written:
            self._catalog = written, read_json(Path(path))
        return self._catalog[1]

    def _written_in_this_run(self, *paths: Path) -> bool:
        started = (self.layout.work / _MEMORY.name).stat().st_mtime_ns
        return any(path.exists() and path.stat().st_mtime_ns >= started for path in paths)

    def _take_lock(self) -> None:
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            print(f"{ERROR_MARK}Another run is using {self.layout.root}.", file=sys.stderr)
            raise SystemExit(1) from None


def _make_python_safe_for_shells() -> None:
    """Snakemake starts each job with `sys.executable` unquoted, which a space would break."""
    quoted = shlex.quote(sys.executable)
    if quoted != sys.executable:
        with written_aside(_PYTHON) as aside:
            aside.write_bytes(os.fsencode(f'#!/bin/sh\nexec {quoted} "$@"\n'))
            aside.chmod(0o755)
        sys.executable = str(_PYTHON)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
