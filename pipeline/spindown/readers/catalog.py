"""The list of a source's drifters, which later stages work from."""

from dataclasses import dataclass, field

UNREADABLE = "unreadable"
DOWNLOAD_FAILED = "download failed"
REFRESH_FAILED = "refresh failed"


@dataclass(frozen=True)
class Entry:
    """Where one drifter is on disk.

    Attributes
    ----------
    version
        Changes whenever the drifter's `Track` may have.
    path
        An absolute path.
    part
        The drifter's place in a spool of many; None for a file of its own.
    store, traj
        The Zarr store that the spool copied it from, and its index there. It is read from the
        store once the copy has been discarded.
    """

    id: str
    version: str
    path: str
    part: int | None = None
    store: str | None = None
    traj: int | None = None


@dataclass(frozen=True)
class SetAside:
    """A drifter or a file that gives no segment: its id or name, a reason to count it under."""

    name: str
    reason: str
    detail: str = ""


@dataclass(frozen=True)
class Catalog:
    """What a source holds: every drifter is in `entries` (once, by id) or in `set_aside`.

    Attributes
    ----------
    faults
        Drifters and files that could not be fetched or read. A drifter that is left out for that
        is in `set_aside` too; one under REFRESH_FAILED is as it was when last fetched.
    citation
        How to cite the data, where that is known.
    accessed
        The ISO date on which a remote source was last asked what it holds.
    changes
        Counts of what this survey did, such as files downloaded and drifters withdrawn.
    """

    entries: list[Entry]
    set_aside: list[SetAside] = field(default_factory=list)
    faults: list[SetAside] = field(default_factory=list)
    citation: str = ""
    accessed: str = ""
    changes: dict[str, int] = field(default_factory=dict)

    @property
    def missing(self) -> dict[str, int]:
        """What the faults cost. The results are incomplete if any of the counts is not 0.

        `drifters` are left out. `files` hold unknown drifters, or part of one that is kept.
        `outdated` drifters could not be refreshed.
        """
        left_out = {fault.name for fault in set(self.faults) & set(self.set_aside)}
        others = [fault.reason for fault in self.faults if fault.name not in left_out]
        outdated = others.count(REFRESH_FAILED)
        return {"drifters": len(left_out), "files": len(others) - outdated, "outdated": outdated}

    def add_missing(self, drifter: SetAside) -> None:
        """Record a drifter that could not be fetched or read."""
        self.set_aside.append(drifter)
        self.faults.append(drifter)

    def extend(self, other: "Catalog") -> None:
        """Add the drifters and faults of another part of the same source."""
        self.entries.extend(other.entries)
        self.set_aside.extend(other.set_aside)
        self.faults.extend(other.faults)
