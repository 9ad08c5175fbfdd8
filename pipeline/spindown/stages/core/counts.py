"""Where the drifters, their rows and their segments went."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from spindown.readers.catalog import UNREADABLE, Catalog
from spindown.tracks.cleaning import loss_warning
from spindown.tracks.rotation import rotation_warning
from spindown.tracks.short_runs import advice
from spindown.units import STEP_DAYS

if TYPE_CHECKING:
    import xarray as xr

_MISSING = {
    "drifters": "drifter(s) could not be fetched or read",
    "files": "file(s) could not be read",
    "outdated": "drifter(s) could not be refreshed",
}


@dataclass(frozen=True)
class Tally:
    """The counts of one drifter, in types that JSON can hold.

    Attributes
    ----------
    set_aside
        The fields of a `SetAside`, if the drifter gave no segment.
    longest_run
        The days and the latitude of its longest stretch.
    days, unused_periods
        How long all its stretches last, and the length of each that `min_periods` could add.
    rotation
        As `count_rotation` gives it.
    """

    id: str
    set_aside: dict[str, str] | None = None
    segments: int = 0
    segments_set_aside: dict[str, int] = field(default_factory=dict)
    rows_used: int = 0
    rows_dropped: dict[str, int] = field(default_factory=dict)
    longest_run: list[float] | None = None
    days: float = 0.0
    unused_periods: list[float] = field(default_factory=list)
    rotation: dict[str, int] = field(default_factory=dict)

    @property
    def fault(self) -> dict[str, str] | None:
        """Why the drifter could not be read, if so."""
        return self.set_aside if self.set_aside and self.set_aside["reason"] == UNREADABLE else None


def describe_source(catalog: Catalog, name: str) -> dict[str, Any]:
    """Return all that the results say of a source, in types that JSON can hold."""
    return {
        "drifters": len(catalog.entries),
        "set_aside": [asdict(one) for one in catalog.set_aside],
        "faults": [asdict(one) for one in catalog.faults],
        "missing": catalog.missing,
        "source": {
            "name": name,
            "citation": catalog.citation,
            "accessed": catalog.accessed,
            "changes": catalog.changes,
        },
    }


class Counts:
    """The counts of a source, as `describe_source` gives them, and of each of its drifters."""

    def __init__(self, source: Mapping[str, Any], tallies: Sequence[Tally]) -> None:
        by_name = itemgetter("name")
        unreadable = [one.fault for one in tallies if one.fault]
        set_aside = [one.set_aside for one in tallies if one.set_aside]
        self._tallies = tallies
        self._missing = total([source["missing"], {"drifters": len(unreadable)}])
        self.drifters_in = source["drifters"] + len(source["set_aside"])
        self.drifters_set_aside = sorted([*source["set_aside"], *set_aside], key=by_name)
        self.faults = sorted([*source["faults"], *unreadable], key=by_name)
        self.segments_set_aside = total(one.segments_set_aside for one in tallies)
        self.longest_run = max(filter(None, (one.longest_run for one in tallies)), default=None)
        self.short_runs = advice(one.unused_periods for one in tallies)
        rotation = total(one.rotation for one in tallies)
        self.rotation: dict[str, Any] = {**rotation, "warning": rotation_warning(rotation)}
        self.rows_used = sum(one.rows_used for one in tallies)
        self.rows_dropped = total(one.rows_dropped for one in tallies)
        self.rows_warning = loss_warning(self.rows_used, self.rows_dropped)

    def summary(
        self,
        estimates: Mapping[str, int],
        failures: Sequence[Mapping[str, Any]],
        days: Mapping[str, float],
    ) -> dict[str, Any]:
        """Return the counts of `summary.json`.

        It is given the number of estimates by id, the failed fits, and what `days_used` returns.
        """
        read = round(math.fsum(one.days for one in self._tallies), 1)
        cut = {one.id: one.segments for one in self._tallies if one.segments}
        unranked = sum(cut.values()) - sum(estimates.values()) - len(failures)
        later = {"not in the top": unranked, "fit failed": len(failures)}
        failed = {one["name"] for one in failures}
        details = self.drifters_set_aside + [
            {"name": id, "reason": "fit failed" if id in failed else "not in the top", "detail": ""}
            for id in sorted(cut.keys() - estimates.keys())
        ]
        return {
            "incomplete": self._incomplete(),
            "rotation": self.rotation,
            "segments": {
                "in": sum(cut.values()) + sum(self.segments_set_aside.values()),
                "out": sum(estimates.values()),
                "set_aside": total([self.segments_set_aside, later]),
                "failures": list(failures),
            },
            "drifter_days": {"read": read, **days},
            "short_runs": self.short_runs,
            "rows_read": self.rows_used + sum(self.rows_dropped.values()),
            "rows_used": self.rows_used,
            "rows_dropped": self.rows_dropped,
            "rows_warning": self.rows_warning,
            "faults": self.faults,
            "drifters": {
                "in": self.drifters_in,
                "out": len(estimates),
                "set_aside": by_reason(details),
                "details": details,
            },
        }

    def _incomplete(self) -> dict[str, Any] | None:
        if not self._missing:
            return None
        causes = listed({_MISSING[kind]: count for kind, count in self._missing.items()})
        message = f"These results are incomplete: {causes}. The next run tries again."
        return {**dict.fromkeys(_MISSING, 0), **self._missing, "message": message}


def days_used(segments: "xr.Dataset") -> dict[str, float]:
    """Return the drifter-days in any segment, and in any pooled one. Overlaps count once."""
    drifter = np.unique(segments["id"].values.astype(str), return_inverse=True)[1]
    starts, lengths = segments["start_sample"].values, segments["n_samples"].values
    starts = starts + drifter * (starts + lengths).max()  # Lays the drifters end to end.

    def days(rows: np.ndarray) -> float:
        rows = rows[np.argsort(starts[rows])]
        reached = np.maximum.accumulate(starts[rows] + lengths[rows])
        added = reached - np.maximum(starts[rows], np.append(0, reached[:-1]))
        return round(STEP_DAYS * int(added.sum()), 1)

    pooled = np.flatnonzero(segments["pooled"].values)
    return {"in_a_segment": days(np.arange(starts.size)), "pooled": days(pooled)}


def by_reason(set_aside: Iterable[Mapping[str, str]]) -> dict[str, int]:
    """Count drifters that were set aside, by reason."""
    return total([Counter(one["reason"] for one in set_aside)])


def total(counts: Iterable[Mapping[str, int]]) -> dict[str, int]:
    """Add up counts by reason: the commonest first, and none of zero."""
    added: Counter[str] = Counter()
    for more in counts:
        added.update(more)
    return dict(sorted((+added).items(), key=lambda item: (-item[1], item[0])))


def listed(counts: Mapping[str, int]) -> str:
    """Return counts by reason as a phrase."""
    return ", ".join(f"{count:,} {reason}" for reason, count in counts.items())
