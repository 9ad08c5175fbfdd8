"""Each shard's list of drifters, which says where on disk they are."""

from collections.abc import Iterable

from spindown.checksums import ABSENT, read_checked_json, stamp, write_checked_json
from spindown.digest import digest
from spindown.readers.catalog import Entry
from spindown.stores.layout import Layout


def write_entries(layout: Layout, shard: str, entries: list[Entry]) -> None:
    """Write a shard's list of drifters, whose files have just been checked."""
    content = {"stamps": _stamps(entries), "drifters": [vars(entry) for entry in entries]}
    write_checked_json(layout.entries(shard), content)


def read_entries(layout: Layout, shard: str) -> list[Entry]:
    return [Entry(**entry) for entry in read_checked_json(layout.entries(shard))["drifters"]]


def files_are_as_listed(layout: Layout, shard: str) -> bool:
    """Tell whether the files of a shard's drifters are all there, untouched since their check."""
    content = read_checked_json(layout.entries(shard))
    stamps = _stamps(Entry(**entry) for entry in content["drifters"])
    return stamps is not None and stamps == content["stamps"]


def _stamps(entries: Iterable[Entry]) -> str | None:
    stamps = [stamp(path) for path in sorted({entry.path for entry in entries})]
    return None if ABSENT in stamps else digest(stamps)
