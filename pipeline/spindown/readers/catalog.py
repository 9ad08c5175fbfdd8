"""The list of a source's drifters, which later stages work from."""

from dataclasses import dataclass, field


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
    """

    id: str
    version: str
    path: str
    part: int | None = None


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
        Files that could not be fetched or read, and whose drifters are therefore missing,
        or, under the reason "refresh failed", as they were when last fetched.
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

    def extend(self, other: "Catalog") -> None:
        """Add the drifters and faults of another part of the same source."""
        self.entries.extend(other.entries)
        self.set_aside.extend(other.set_aside)
        self.faults.extend(other.faults)
