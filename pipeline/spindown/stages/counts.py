"""Where the drifters and segments went, added up from the receipts."""

from collections import Counter
from collections.abc import Iterable, Mapping
from operator import itemgetter
from pathlib import Path

from spindown.files import read_json


class Counts:
    """The counts of the catalog and of the shards that were cut into segments."""

    def __init__(self, catalog: Path, shards: Iterable[Path]) -> None:
        self.catalog = read_json(catalog)
        receipts = [read_json(path) for path in shards]

        def by_name(kind: str) -> list[dict[str, str]]:
            items = (item for receipt in (self.catalog, *receipts) for item in receipt[kind])
            return sorted(items, key=itemgetter("name"))

        self.drifters_in = self.catalog["drifters"] + len(self.catalog["set_aside"])
        self.drifters_set_aside = by_name("set_aside")
        self.faults = by_name("faults")
        self.segments_by_drifter = total(one["segments"] for one in receipts)
        self.segments_set_aside = total(one["segments_set_aside"] for one in receipts)
        self.rows_dropped = total(one["rows_dropped"] for one in receipts)
        self.longest_run = max(filter(None, (one["longest_run"] for one in receipts)), default=None)

    @property
    def reasons(self) -> dict[str, int]:
        """How many drifters were set aside, by reason."""
        return total({one["reason"]: 1} for one in self.drifters_set_aside)


def total(counts: Iterable[Mapping[str, int]]) -> dict[str, int]:
    """Add up counts by reason: the commonest first, and none of zero."""
    added: Counter[str] = Counter()
    for more in counts:
        added.update(more)
    return dict(sorted((+added).items(), key=lambda item: (-item[1], item[0])))


def listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {reason}" for reason, count in counts.items())
