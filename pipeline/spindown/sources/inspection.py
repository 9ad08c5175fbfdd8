"""What a run would make of a file or a folder, in words."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from spindown.errors import UnreadableError, UnusableTrackError
from spindown.readers.cf import read_trajectories
from spindown.readers.formats import Format, read_file
from spindown.readers.tables import read_table
from spindown.readers.warnings import each_warning_once
from spindown.settings import Settings
from spindown.sources.files import SourceFiles, choose_files
from spindown.sources.joining import ids_of_legs, join_by_id
from spindown.tracks.cleaning import loss_warning
from spindown.tracks.fixes import stretches
from spindown.tracks.grid import grid_track
from spindown.tracks.identity import Ends
from spindown.tracks.rotation import count_rotation, rotation_warning
from spindown.tracks.segments import Runs, days_needed
from spindown.tracks.short_runs import advice
from spindown.tracks.track import GriddedTrack, Track, VelocityOrigin
from spindown.units import STEP_DAYS

_SHOWN_DRIFTERS = 40
_SHOWN_FILES = 5
_WIDTH = 100
_HEADINGS = ("drifter", "rows", "start (UTC)", "days", "step", "velocity", "holes", "segments")
_ORIGINS = {
    VelocityOrigin.SOURCE: "the file's",
    VelocityOrigin.DIFFERENCED: "differenced",
    VelocityOrigin.SMOOTHED: "smoothed",
}
_DROGUES = {"nan": "unknown", "inf": "attached throughout", "-inf": "absent throughout"}
_ARCHIVE_FORMATS = {
    Format.GDP_NETCDF: "a Global Drifter Program NetCDF file",
    Format.GDP_ZARR: "a ragged Zarr store like the Global Drifter Program's",
    Format.GDP_TEXT: "the Global Drifter Program's 6-hourly text",
}


_Notes = dict[str, str]


@dataclass(frozen=True)
class _Drifter:
    """What becomes of one drifter. `cells` are those under `_HEADINGS`, from start to holes."""

    id: str
    rows: int
    dropped: Counter[str]
    ends: Ends | None
    cells: tuple[str, ...] = ("-",) * 5
    remark: str = ""
    set_aside_as: str = ""
    segments: int = 0
    segments_set_aside: Counter[str] = field(default_factory=Counter)
    rotation: Counter[str] = field(default_factory=Counter)
    drogue: str = "unknown"
    unused_periods: tuple[float, ...] = ()

    @classmethod
    def of(cls, track: Track, settings: Settings) -> "_Drifter":
        rows, ends = track.time.size + sum(track.dropped.values()), Ends.of(track)
        try:
            gridded = grid_track(track, settings.grid)
        except UnusableTrackError as error:
            remark = f"set aside as {error}"
            dropped = Counter(error.dropped)
            return cls(track.id, rows, dropped, ends, remark=remark, set_aside_as=error.reason)
        runs = Runs(gridded, settings.segments)
        segments, set_aside = runs.segments()
        return cls(
            track.id,
            rows,
            Counter(gridded.dropped),
            ends,
            _described(gridded),
            "" if segments or set_aside else _too_short(gridded, settings),
            segments=len(segments),
            segments_set_aside=Counter(set_aside),
            rotation=count_rotation(gridded),
            drogue=_DROGUES.get(str(float(track.drogue_lost)), "lost on the way"),
            unused_periods=tuple(one.periods for one in runs.unused()),
        )

    @property
    def name(self) -> str:
        return self.id if self.id.isprintable() else repr(self.id)


def inspect(path: Path, settings: Settings) -> str:
    """Say what is understood of a file, store or folder: columns, units, drifters and segments.

    Nothing is fitted or written, and `select` is not applied. A folder's unreadable files are
    listed; if no file can be read, that is an error.
    """
    if not Path(path).expanduser().exists():
        raise UnreadableError(f"{path}: there is no such file")
    files = choose_files(path)

    def read(file: Path, kind: Format) -> tuple[Path, _Notes, list[_Drifter]]:
        notes: _Notes = {}
        tracks = _tracks(file, kind, settings, notes)
        return file, notes, [_Drifter.of(track, settings) for track in tracks]

    with each_warning_once():
        contents = files.read_each(read)
        drifters = _joined({file: found for file, _, found in contents}, settings)
    if not contents:
        raise UnreadableError("\n".join(fault.detail for fault in files.faults[:_SHOWN_FILES]))
    shown = drifters[:_SHOWN_DRIFTERS]
    lines = [(each.name, f"{each.rows:,}", *each.cells, f"{each.segments:,}") for each in shown]
    table = _table([_HEADINGS, *lines])
    if len(drifters) > len(shown):
        table.append(f"... and {len(drifters) - len(shown):,} more")
    more = advice(each.unused_periods for each in drifters)
    parts = [
        *_files_alike({file: notes for file, notes, _ in contents}),
        _pairs(_files_not_read(files)),
        table,
        _pairs([(each.name, each.remark) for each in shown if each.remark]),
        _pairs([("short runs", more)] if more else []),
        _pairs(_totals(drifters)),
    ]
    return "\n\n".join("\n".join(part) for part in parts if part)


def _tracks(path: Path, kind: Format, settings: Settings, notes: _Notes) -> Iterator[Track]:
    if kind in _ARCHIVE_FORMATS:
        notes["format"] = _ARCHIVE_FORMATS[kind]
        return read_file(path, settings.read)
    read = read_table if kind is Format.TABLE else read_trajectories
    return read(path, settings.read, notes)


def _joined(by_file: Mapping[Path, Sequence[_Drifter]], settings: Settings) -> list[_Drifter]:
    """Read again, and join, the records that may belong together. Only those are held in memory."""
    records = [each for found in by_file.values() for each in found]
    legs = ids_of_legs(each.ends for each in records)
    counts = Counter(each.id for each in records)
    shared = {*legs, *legs.values(), *(id for id, count in counts.items() if count > 1)}
    again = [file for file, found in by_file.items() if any(each.id in shared for each in found)]
    pieces = (t for file in again for t in read_file(file, settings.read) if t.id in shared)
    joined = [_Drifter.of(track, settings) for track in join_by_id(pieces)]
    single = [each for each in records if each.id not in shared]
    return sorted(single + joined, key=lambda each: each.id)


def _files_alike(notes: Mapping[Path, _Notes]) -> list[list[str]]:
    """Describe together the files that were understood in the same way."""
    alike = defaultdict(list)
    for file, each in notes.items():
        alike[tuple(each.items())].append(file)
    parts = [_pairs([("file", _listed(files)), *pairs]) for pairs, files in alike.items()]
    more = [[f"... and {len(parts) - _SHOWN_FILES:,} more kinds of file"]]
    return parts[:_SHOWN_FILES] + more * (len(parts) > _SHOWN_FILES)


def _files_not_read(files: SourceFiles) -> list[tuple[str, str]]:
    pairs = [("unreadable", fault.detail) for fault in files.faults[:_SHOWN_DRIFTERS]]
    if len(files.faults) > len(pairs):
        pairs.append(("unreadable", f"{len(files.faults) - len(pairs):,} more files"))
    return pairs + [("passed over", _listed(files.unknown))] * bool(files.unknown)


def _listed(files: Sequence[Path]) -> str:
    names = ", ".join(str(each) if len(files) == 1 else each.name for each in files[:_SHOWN_FILES])
    return names + f" and {len(files) - _SHOWN_FILES:,} more" * (len(files) > _SHOWN_FILES)


def _totals(drifters: Sequence[_Drifter]) -> list[tuple[str, str]]:
    def summed(name: str) -> Counter[str]:
        return sum((getattr(each, name) for each in drifters), Counter())

    set_aside = Counter(each.set_aside_as for each in drifters if each.set_aside_as)
    drogues = Counter(each.drogue for each in drifters if not each.set_aside_as)
    segments = sum(each.segments for each in drifters)
    rows, dropped = sum(each.rows for each in drifters), summed("dropped")
    totals = [
        ("drifters", _total(len(drifters), "set aside", set_aside)),
        ("drogues", _counted(drogues) if drogues.keys() - {"unknown"} else None),
        ("rows", _total(rows, "dropped", dropped)),
        ("segments", _total(segments, "more set aside", summed("segments_set_aside"))),
        ("warning", loss_warning(rows - dropped.total(), dropped)),
        ("warning", rotation_warning(summed("rotation"))),
    ]
    return [(topic, text) for topic, text in totals if text]


def _described(track: GriddedTrack) -> tuple[str, ...]:
    starts, stops = stretches(np.isnan(track.velocity))
    holes = f"{starts.size:,}"
    if starts.size:
        holes += f", up to {_duration(24 * STEP_DAYS * (stops - starts).max())}"
    return (
        str(np.datetime64(round(track.start), "s"))[:-3].replace("T", " "),
        f"{(track.lat.size - 1) * STEP_DAYS:,.1f}",
        _duration(track.source_step_hours),
        _ORIGINS[track.velocity_origin],
        holes,
    )


def _too_short(track: GriddedTrack, settings: Settings) -> str:
    days, lat = Runs(track, settings.segments).longest
    needed = days_needed(lat, settings.segments)
    return f"its longest run is {days:.1f} days; at {lat:.0f}° a segment takes {needed:.0f}"


def _duration(hours: float) -> str:
    for size, unit in ((48, "days"), (1, "h"), (1 / 60, "min")):
        if hours >= size:
            return f"{hours / min(size, 24):.3g} {unit}"
    return f"{hours * 3600:.3g} s"


def _total(total: int, fate: str, reasons: Counter[str]) -> str:
    return f"{total:,}" + f"; {reasons.total():,} {fate}: {_counted(reasons)}" * bool(reasons)


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.most_common())


def _pairs(pairs: Sequence[tuple[str, str]]) -> list[str]:
    width = max((len(key) for key, _ in pairs), default=0) + 2
    return [
        textwrap.fill(
            value,
            max(_WIDTH, width + 40),
            initial_indent=key.ljust(width),
            subsequent_indent=" " * width,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for key, value in pairs
    ]


def _table(lines: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
