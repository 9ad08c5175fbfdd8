"""Finding out what a source holds, and making it ready to be read from disk."""

import errno
import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path

from spindown.archive.selection import NOT_IN_SOURCE
from spindown.checksums import DamagedError, read_checked_json, write_checked_json
from spindown.errors import SpindownError
from spindown.readers.catalog import Catalog, SetAside
from spindown.readers.spool import Spool
from spindown.settings.download import REMOTE_SOURCES, DownloadSettings
from spindown.settings.reading import ReadSettings
from spindown.settings.selection import SelectSettings
from spindown.sources.records import joined

log = logging.getLogger(__name__)

_SHOWN = 20


def survey(
    source: str,
    *,
    url: str | None,
    cache: Path,
    spool: Path,
    refresh: bool,
    select: SelectSettings,
    download: DownloadSettings,
    read: ReadSettings,
    reading_version: int = 0,
) -> Catalog:
    """List the drifters of a named source or a path, downloading what `cache` lacks.

    Afterwards `load_tracks` reads the entries with no network, from the source's own files, from
    `cache`, or from `spool`, a folder that belongs to one run's results. What was spooled under
    another `reading_version` is read again.

    Raises
    ------
    SpindownError
        If the source cannot be listed, or if no drifter is left to read.
    """
    try:
        spooled = Spool(spool, reading_version)
        # Each branch imports libraries that the other has no use for.
        if source in REMOTE_SOURCES:
            from spindown.archive.services import survey_remote

            records = survey_remote(source, url, cache, spooled, refresh, select, download)
            found = joined(records, spooled)
        else:
            from spindown.sources.local import survey_local

            if url:
                log.warning("url is ignored: it applies to %s.", ", ".join(REMOTE_SOURCES))
            found = survey_local(source, spooled, select, read)
        catalog = _each_id_once(found, select)
        _report(source, catalog)
        catalog.changes.update(
            _changes_since_last(catalog, spooled.folder / "surveyed.json", select)
        )
        spooled.remove_unused()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise SpindownError(
            f"There is no room left to write in {cache} or {spool} ({error.strerror}). "
            "Make room and run again: what has been downloaded is kept."
        ) from error
    return catalog


def _each_id_once(catalog: Catalog, select: SelectSettings) -> Catalog:
    """Leave each id once, in `entries` or in `set_aside`, the ids asked for in vain too. Sort."""
    set_aside = {id: SetAside(id, NOT_IN_SOURCE) for id in select.ids or ()}
    set_aside |= {item.name: item for item in catalog.set_aside}
    kept = {entry.id for entry in catalog.entries}
    return replace(
        catalog,
        entries=sorted(catalog.entries, key=lambda entry: entry.id),
        set_aside=[set_aside[name] for name in sorted(set_aside.keys() - kept)],
        faults=sorted(catalog.faults, key=lambda item: item.name),
    )


def _report(source: str, catalog: Catalog) -> None:
    """Log what the user must know, or raise if nothing can be read."""
    faults = [f"{fault.name}: {fault.reason}: {fault.detail}" for fault in catalog.faults]
    reasons = Counter(item.reason for item in catalog.set_aside)
    aside = ", ".join(f"{count} {reason}" for reason, count in reasons.most_common()) or "none"
    if not catalog.entries and faults:
        raise SpindownError(f"Nothing in {source} could be read:\n{_lines(faults)}")
    if not catalog.entries:
        raise SpindownError(f"No drifter of {source} is left ({aside}). Check select.")
    log.info("%s: %d drifters to read. Set aside: %s.", source, len(catalog.entries), aside)
    if absent := [item.name for item in catalog.set_aside if item.reason == NOT_IN_SOURCE]:
        log.warning("Ids that are not in the source:\n%s", _lines(absent))
    if faults:
        log.warning(
            "WARNING: %d fault(s) leave the results incomplete:\n%s", len(faults), _lines(faults)
        )


def _lines(lines: list[str]) -> str:
    more = [f"... and {len(lines) - _SHOWN} more"] if len(lines) > _SHOWN else []
    return "\n".join(f"  {line}" for line in lines[:_SHOWN] + more)


def _changes_since_last(catalog: Catalog, record: Path, select: SelectSettings) -> dict[str, int]:
    """Count how the entries differ from those in `record`, and put them there in turn."""
    try:
        before = read_checked_json(record)["versions"]
    except DamagedError:
        before = {}
    now = {entry.id: entry.version for entry in catalog.entries}
    write_checked_json(record, {"versions": now})
    left_out = {item.name for item in (*catalog.set_aside, *catalog.faults)}
    if select.ids:  # ERDDAP is not asked about the others.
        left_out |= before.keys() - select.ids
    return {
        "drifters_new": len(now.keys() - before.keys()),
        "drifters_changed": sum(before.get(id, version) != version for id, version in now.items()),
        "drifters_withdrawn": len(before.keys() - now.keys() - left_out),
    }
