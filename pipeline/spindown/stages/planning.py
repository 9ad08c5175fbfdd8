"""What the Snakefile asks while it plans: the settings, and which jobs are out of date.

Nothing here writes, since the Snakefile is also parsed for dry runs and in a cluster's jobs.
"""

import os
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from spindown.digest import digest
from spindown.errors import ERROR_MARK, SpindownError
from spindown.readers.paths import fingerprint
from spindown.settings.download import REMOTE_SOURCES, source_address, without_secret
from spindown.settings.loading import load_settings
from spindown.settings.provenance import settings_on_record, without_secrets
from spindown.stages import environment
from spindown.stores.entries import files_are_as_listed
from spindown.stores.layout import Layout
from spindown.stores.receipts import (
    find_damage,
    has_params,
    inputs_unchanged,
    read_receipt,
    receipt_if_sound,
)


class Plan:
    """One run of the workflow, as the rules see it.

    Parameters
    ----------
    files, overrides
        The layers of the settings. A job's process ignores them, and takes the main process's.
    module
        The name under which another Snakefile uses ours, if one does.
    is_main
        Whether this is Snakemake's main process.
    """

    def __init__(
        self, files: Sequence[Path], overrides: Mapping[str, Any], module: str, is_main: bool
    ) -> None:
        try:
            environment.refuse_windows()
            if is_main:
                given = load_settings(files, overrides)
                environment.begin_run(given, module)
            else:
                given = environment.settings_of_run(module)
        except SpindownError as error:
            print(f"{ERROR_MARK}{error}", file=sys.stderr)
            raise SystemExit(2) from None
        self.settings = without_secrets(given)
        self.on_record = settings_on_record(self.settings)
        self.layout = Layout(self.settings.results)
        addresses = [given.source, given.url, *given.download.plain().values()]
        self._addresses = [one for one in addresses if isinstance(one, str) and "://" in one]
        self._trusted: dict[Path, str] = {}
        self._due: dict[Path, str | None] = {}
        self._sound: dict[tuple[Path, str | None], bool] = {}
        self._catalog: tuple[tuple[int, int], dict[str, Any]] | None = None

    def without_secrets(self, text: str) -> str:
        """Return a command's argument with the logins taken out of the run's addresses."""
        for address in self._addresses:
            text = text.replace(address, without_secret(address))
        return text

    def is_out_of_date(self, receipt: Path, params: Mapping[str, Any]) -> bool:
        """Tell whether the job that writes `receipt` must run, if its inputs stay as they are."""
        content = receipt_if_sound(receipt)
        due = not (self._still_stands(receipt, content) and has_params(content, params)) or (
            receipt == self.layout.catalog and self._source_needs_a_look(content)
        )
        if due:
            self._due[receipt] = content.get("serial")
        else:
            self._due.pop(receipt, None)
            self._trusted[receipt] = content["serial"]
        return due

    def overdue(self) -> set[Path]:
        """Return the receipts that were found to be out of date, and have not been renewed."""
        return {path for path, was in self._due.items() if _serial(path) == was}

    def still_holds(self) -> bool:
        """Tell whether no other run has redone a job since it was found to be up to date."""
        return all(_serial(path) == was for path, was in self._trusted.items())

    @cached_property
    def source(self) -> dict[str, Any]:
        """All that bears on the list of drifters, which holds absolute paths."""
        run = self.settings
        path = Path(run.source).expanduser().absolute()
        return {
            "name": run.source,
            "address": source_address(run.source, run.url, run.download),
            "files": [os.path.realpath(path), fingerprint(path)] if run.is_local else None,
            "demo": run.demo.plain() if run.source == "demo" else None,
            "folders": [os.path.realpath(run.results), os.path.realpath(run.cache)],
        }

    def shards(self) -> dict[str, str]:
        """Return the digest of each shard's list of drifters, by the shard's name."""
        return self._read_catalog()["shards"]

    def citation(self) -> str:
        """Return a digest of how the source is to be cited."""
        return digest(self._read_catalog()["source"]["citation"])

    def left_out(self) -> str:
        """Return a digest of the drifters and files that the source's list leaves out."""
        catalog = self._read_catalog()
        return digest(catalog["set_aside"], catalog["faults"])

    def _still_stands(self, receipt: Path, content: Mapping[str, Any]) -> bool:
        """Tell whether a job's files and inputs are as they were. Damage is reported once."""
        key = receipt, content.get("serial")
        if key not in self._sound:
            if damage := find_damage(receipt, self.layout):
                print(damage.notice, file=sys.stderr)
            self._sound[key] = damage is None
        return self._sound[key] and inputs_unchanged(content, self.layout)

    def _source_needs_a_look(self, catalog: Mapping[str, Any]) -> bool:
        """Tell if a refresh is asked for, a fault must be retried, or the cache must be checked.

        The cache is checked only when it is about to be read, so it may be deleted after a run.
        """
        if catalog["faults"] or (self.settings.refresh and self.settings.source in REMOTE_SOURCES):
            return True
        for shard, drifters in catalog["shards"].items():
            receipt = self.layout.receipt("segment", shard)
            cut = receipt_if_sound(receipt)
            is_gridded = self._still_stands(receipt, cut) and cut["drifters"] == drifters
            if cut.get("faults") or not (is_gridded or files_are_as_listed(self.layout, shard)):
                return True
        return False

    def _read_catalog(self) -> dict[str, Any]:
        status = self.layout.catalog.stat()
        stamp = status.st_ino, status.st_mtime_ns
        if self._catalog is None or self._catalog[0] != stamp:
            self._catalog = stamp, read_receipt(self.layout.catalog)
        return self._catalog[1]


def _serial(receipt: Path) -> str | None:
    return receipt_if_sound(receipt).get("serial")
