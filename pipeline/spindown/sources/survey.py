"""Finding out what a source holds, and making it ready to be read from disk."""

import errno
import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path

from spindown.archive.selection import NOT_SELECTED, choose
from spindown.errors import SpindownError
from spindown.files import read_json, write_json
from spindown.readers.catalog import Catalog, SetAside
from spindown.readers.spool import Spool
from spindown.settings.download import REMOTE_SOURCES, DownloadSettings
from spindown.settings.reading import ReadSettings
from spindown.settings.selection import SelectSettings
from spindown.sources.duplicates import DUPLICATE, one_record_each

log = logging.getLogger(__name__)

_ABSENT = "not in the source"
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
) -> Catalog:
    """List the drifters of a named source or a path, downloading what `cache` lacks.

    Afterwards `load_tracks` reads the entries with no network, from the source's own files, from
    `cache`, or from `spool`, a folder that belongs to one run's results. Raises SpindownError
    if the source cannot be listed, or if no drifter is left to read.
    """
    try:
        spooled = Spool(spool)
        # Each branch imports libraries that the other has no use for.
        if source in REMOTE_SOURCES:
            from spindown.archive.services import survey_remote

            found = survey_remote(source, url, cache, spooled, refresh, select, download)
        else:
            from spindown.sources.local import survey_local

            if url:
                log.warning("url is ignored: it applies to %s.", ", ".join(REMOTE_SOURCES))
            found = survey_local(source, spooled, select, read)
            found = _selected(found, select)
        catalog = _one_entry_each(found, spooled, select)
        _report(source, catalog)
        catalog.changes.update(_changes_since_last(catalog, spooled.folder / "surveyed.json"))
        spooled.remove_unused()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise SpindownError(
            f"There is no room left to write in {cache} or {spool} ({error.strerror}). "
            "Make room and run again: what has been downloaded is kept."
        ) from error
    return catalog


def _selected(found: Catalog, select: SelectSettings) -> Catalog:
    ids = {entry.id for entry in found.entries} | {item.name for item in found.set_aside}
    chosen = choose(ids, select)
    return replace(
        found,
        entries=[entry for entry in found.entries if entry.id in chosen],
        set_aside=[SetAside(id, NOT_SELECTED) for id in ids - chosen],
    )


def _one_entry_each(found: Catalog, spool: Spool, select: SelectSettings) -> Catalog:
    """Leave one entry for each id, account for ids that were asked for in vain, and sort."""
    catalog = one_record_each(found.entries, spool)
    catalog.extend(replace(found, entries=[]))
    known = {entry.id for entry in found.entries}
    known |= {item.name for item in (*catalog.set_aside, *catalog.faults)}
    absent = [SetAside(id, _ABSENT) for id in set(select.ids or ()) - known]
    return replace(
        found,
        entries=sorted(catalog.entries, key=lambda entry: entry.id),
        set_aside=sorted([*catalog.set_aside, *absent], key=lambda item: item.name),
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
    notable = [item for item in catalog.set_aside if item.reason in (DUPLICATE, _ABSENT)]
    if notable:
        lines = [f"{item.name}: {item.detail or item.reason}" for item in notable]
        log.warning("Ids that are repeated or absent:\n%s", _lines(lines))
    if faults:
        log.warning("WARNING: %d fault(s); the rest goes on:\n%s", len(faults), _lines(faults))


def _lines(lines: list[str]) -> str:
    more = [f"... and {len(lines) - _SHOWN} more"] if len(lines) > _SHOWN else []
    return "\n".join(f"  {line}" for line in lines[:_SHOWN] + more)


def _changes_since_last(catalog: Catalog, record: Path) -> dict[str, int]:
    """Count how the entries differ from those in `record`, and put them there in turn."""
    try:
        before = read_json(record)
    except (OSError, ValueError):
        before = {}
    now = {entry.id: entry.version for entry in catalog.entries}
    write_json(record, now)
    left_out = {item.name for item in (*catalog.set_aside, *catalog.faults)}
    return {
        "drifters_new": len(now.keys() - before.keys()),
        "drifters_changed": sum(before.get(id, version) != version for id, version in now.items()),
        "drifters_withdrawn": len(before.keys() - now.keys() - left_out),
    }
