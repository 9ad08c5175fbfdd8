"""The sources `hourly-zarr` and `6hourly-zarr`: the chunks that the selected drifters lie in.

The store's *index* is its metadata and its variables along `traj`. A new release moves drifters
along `obs`, so chunks are used only with the index that the server had when it gave them.
"""

import logging
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from spindown.archive.client import RequestError
from spindown.archive.drifters import add_failure
from spindown.archive.manifest import Status
from spindown.archive.mirror import ADVICE, Mirror, RemoteFile, today
from spindown.archive.selection import (
    NOT_SELECTED,
    OUTSIDE_DATES,
    OUTSIDE_REGION,
    choose,
    misses_dates,
    misses_region,
)
from spindown.archive.zarr_files import Metadata
from spindown.digest import digest
from spindown.errors import SpindownError
from spindown.readers.catalog import Catalog, SetAside
from spindown.readers.gdp.values import blank_fills
from spindown.readers.gdp.zarr import PER_DRIFTER, SERIES, RaggedStore
from spindown.readers.spool import Spool
from spindown.settings.selection import SelectSettings

log = logging.getLogger(__name__)

_METADATA = "zmetadata.json"
_STORE = "store"
_REQUIRED = ("id", "ID", "rowsize")
_RELEASES_IN_ONE_RUN = 3


class _IndexChanged(Exception):
    """The server's index is no longer the one that we have been working from."""


def survey_store(mirror: Mirror, spool: Spool, refresh: bool, select: SelectSettings) -> Catalog:
    """Fetch and spool the selected drifters."""
    for _ in range(_RELEASES_IN_ONE_RUN):
        with suppress(_IndexChanged):
            return _Release(mirror, refresh).survey(spool, select)
        log.info("%s has changed since it was last asked.", mirror.address)
        refresh = False
    raise SpindownError(f"{mirror.address} keeps changing. Run again once it has been updated.")


class _Release:
    """The store as one index describes it."""

    def __init__(self, mirror: Mirror, refresh: bool) -> None:
        self._mirror = mirror
        self._faults: dict[str, RequestError] = {}
        self._index: Any = mirror.load("index")
        self._just_asked = refresh or not self._has_index()
        if self._just_asked:
            self._fetch_index()
        if refresh:
            mirror.recheck(self._series_held())
        self._metadata = Metadata(mirror.folder / _METADATA)
        # An index that release 0.1 fetched lacks `location_type`, though the metadata name it.
        fetched = {Path(name).parent.name for name in self._index["files"]}
        variables = self._metadata.among([*fetched, *SERIES])
        self._metadata.write_beside_chunks(mirror.folder / _STORE, variables)
        self._store = RaggedStore(mirror.folder / _STORE)
        for name in self._index["absent"]:
            log.warning("%s lacks a chunk of %s, which is taken as unknown.", mirror.address, name)

    def survey(self, spool: Spool, select: SelectSettings) -> Catalog:
        store = self._store
        reasons = self._reasons_to_leave_out(select)
        indices = [traj for traj in range(len(store.ids)) if traj not in reasons]
        chunks = self._fetch(indices, store.series)
        versions = {name: self._mirror.version(name) for each in chunks.values() for name in each}
        whole = [traj for traj in indices if all(map(versions.get, chunks[traj]))]
        spooled = spool.fill_from_store([self._index["version"], versions], store, whole)

        catalog = Catalog([], accessed=self._index["accessed"])
        catalog.extend(spooled)
        catalog.set_aside.extend(SetAside(store.ids[traj], why) for traj, why in reasons.items())
        for traj, names in chunks.items():
            if failed := [self._faults[name] for name in names if name in self._faults]:
                kept = all(map(versions.get, names))
                add_failure(catalog, store.ids[traj], failed[0], copy_kept=kept)
        return catalog

    def _reasons_to_leave_out(self, select: SelectSettings) -> dict[int, str]:
        """Judge drifters by the index, and then those that remain by their positions."""
        store = self._store
        chosen = choose(store.ids, select)
        reasons = {}
        for traj, id in enumerate(store.ids):
            if id not in chosen:
                reasons[traj] = NOT_SELECTED
            elif misses_dates(store.start_date[traj], store.end_date[traj], select):
                reasons[traj] = OUTSIDE_DATES
        if select.region:
            indices = [traj for traj in range(len(store.ids)) if traj not in reasons]
            for traj, names in self._fetch(indices, ("lat", "lon")).items():
                if all(map(self._mirror.version, names)):
                    lat, lon = (
                        store.series[name].read(store.rows(traj)) for name in ("lat", "lon")
                    )
                    if misses_region(blank_fills(lat), blank_fills(lon), select.region):
                        reasons[traj] = OUTSIDE_REGION
        return reasons

    def _fetch(self, indices: list[int], variables: Collection[str]) -> dict[int, list[str]]:
        """Fetch some drifters' chunks of some variables, and return their names by traj."""
        mirror, store = self._mirror, self._store
        keys = {
            traj: [key for name in variables for key in store.series[name].files(store.rows(traj))]
            for traj in indices
        }
        files = [self._chunk(self._metadata, key) for key in set().union(*keys.values())]
        files = [file for file in files if file.name not in self._faults]
        if not all(mirror.is_current(file.name) for file in files):
            if not self._just_asked:
                self._require_same_index()
            mirror.recheck([_METADATA])  # Should we be killed, the next run checks instead.
            self._faults |= mirror.sync(files)
            self._require_same_index()
        return {traj: [f"{_STORE}/{key}" for key in each] for traj, each in keys.items()}

    def _has_index(self) -> bool:
        if not self._index:
            return False
        names = self._index["files"]
        return all(map(self._mirror.is_current, names)) and (
            self._index["version"] == digest(*map(self._mirror.version, names))
        )

    def _require_same_index(self) -> None:
        version = self._index["version"]
        self._fetch_index()
        self._just_asked = True
        if self._index["version"] != version:
            raise _IndexChanged

    def _fetch_index(self) -> None:
        """Bring the index up to date. If it has changed, no chunk of the series can be trusted."""
        mirror = self._mirror
        try:
            mirror.update(RemoteFile(_METADATA, f"{mirror.address}/.zmetadata", Metadata))
            metadata = Metadata(mirror.folder / _METADATA)
            fetched = {
                name: self._fetch_variable(metadata, name) for name in metadata.among(PER_DRIFTER)
            }
        except RequestError as fault:
            raise SpindownError(
                f"Cannot read the store's list of drifters at {fault}. The store may have moved. "
                f"Nothing has been changed. {ADVICE}"
            ) from fault
        files = [_METADATA, *(name for names in fetched.values() for name in names)]
        version = digest(*map(mirror.version, files))
        if not self._index or self._index["version"] != version:
            mirror.recheck(self._series_held(), Status.SUSPECT)
        absent = [variable for variable, names in fetched.items() if not names]
        self._index = {"accessed": today(), "version": version, "files": files, "absent": absent}
        mirror.save("index", self._index)

    def _fetch_variable(self, metadata: Metadata, variable: str) -> list[str]:
        """Return the names of a variable's chunks; none if one is absent and we can do without."""
        files = [self._chunk(metadata, key) for key in metadata.chunk_keys(variable)]
        try:
            for file in files:
                self._mirror.update(file)
        except RequestError as fault:
            if fault.status != 404 or variable in _REQUIRED:
                raise
            return []
        return [file.name for file in files]

    def _series_held(self) -> list[str]:
        return [name for name in self._mirror.manifest.names() if Path(name).parent.name in SERIES]

    def _chunk(self, metadata: Metadata, key: str) -> RemoteFile:
        check = partial(metadata.check_chunk, key.partition("/")[0])
        return RemoteFile(f"{_STORE}/{key}", f"{self._mirror.address}/{key}", check)
