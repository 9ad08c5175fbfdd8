"""What a run would make of one file, in words."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from spindown.errors import UnreadableError, UnusableTrackError
from spindown.readers.cf import interpret_trajectories
from spindown.readers.formats import Format, format_of, read_file
from spindown.readers.paths import is_store
from spindown.readers.tables import interpret_table
from spindown.settings import Settings
from spindown.tracks.fixes import stretches
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import cut_segments, days_needed, longest_run
from spindown.tracks.track import GriddedTrack, Track, VelocityOrigin
from spindown.units import STEP_DAYS

_SHOWN_DRIFTERS = 40
_WIDTH = 100
_HEADINGS = ("drifter", "rows", "start (UTC)", "days", "step", "velocity", "holes", "segments")
_ORIGINS = {
    VelocityOrigin.SOURCE: "the file's",
    VelocityOrigin.DIFFERENCED: "differenced",
    VelocityOrigin.SMOOTHED: "smoothed",
}
_ARCHIVE_FORMATS = {
    Format.GDP_NETCDF: "a Global Drifter Program NetCDF file",
    Format.GDP_ZARR: "a ragged Zarr store like the Global Drifter Program's",
    Format.GDP_TEXT: "the Global Drifter Program's 6-hourly text",
}


@dataclass
class _Totals:
    """Totals over a file's drifters, with a line for each of the first."""

    drifters: int = 0
    rows: int = 0
    segments: int = 0
    lines: list[tuple[str, ...]] = field(default_factory=list)
    remarks: list[tuple[str, str]] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    segments_set_aside: Counter[str] = field(default_factory=Counter)
    drifters_set_aside: Counter[str] = field(default_factory=Counter)

    def add(self, track: Track, settings: Settings) -> None:
        rows = track.time.size + sum(track.dropped.values())
        self.drifters += 1
        self.rows += rows
        try:
            gridded = grid_track(track, settings.grid)
        except UnusableTrackError as error:
            self.drifters_set_aside[error.reason] += 1
            self.dropped["of drifters set aside"] += rows
            self._show(track, rows, ("-",) * 5 + ("0",), f"set aside as {error}")
            return
        segments, set_aside = cut_segments(gridded, settings.segments)
        self.segments += len(segments)
        self.segments_set_aside += set_aside
        self.dropped.update(gridded.dropped)
        remark = "" if segments or set_aside else _too_short(gridded, settings)
        self._show(track, rows, (*_described(gridded), f"{len(segments):,}"), remark)

    def _show(self, track: Track, rows: int, cells: tuple[str, ...], remark: str) -> None:
        if self.drifters <= _SHOWN_DRIFTERS:
            name = track.id if track.id.isprintable() else repr(track.id)
            self.lines.append((name, f"{rows:,}", *cells))
            if remark:
                self.remarks.append((name, remark))


def inspect(path: Path, settings: Settings) -> str:
    """Say what is understood of a file or store: columns, units, drifters, rows and segments.

    Nothing is fitted or written, and `select` is not applied.
    """
    notes: dict[str, str] = {}
    found = _Totals()
    for track in _tracks(Path(path).expanduser(), settings, notes):
        found.add(track, settings)
    table = _table([_HEADINGS, *found.lines])
    if found.drifters > _SHOWN_DRIFTERS:
        table.append(f"... and {found.drifters - _SHOWN_DRIFTERS:,} more")
    totals = [
        ("drifters", _total(found.drifters, "set aside", found.drifters_set_aside)),
        ("rows", _total(found.rows, "dropped", found.dropped)),
        ("segments", _total(found.segments, "more set aside", found.segments_set_aside)),
    ]
    parts = [_pairs([("file", str(path)), *notes.items()]), table, _pairs(found.remarks)]
    return "\n\n".join("\n".join(part) for part in [*parts, _pairs(totals)] if part)


def _tracks(path: Path, settings: Settings, notes: dict[str, str]) -> Iterator[Track]:
    if not path.exists():
        raise UnreadableError(f"{path}: there is no such file")
    if path.is_dir() and not is_store(path):
        raise UnreadableError(f"{path}: this is a folder. Inspect one of its files")
    kind = format_of(path)
    if kind is Format.TABLE:
        every = iter([interpret_table(path, settings.read)])
    elif kind is Format.TRAJECTORIES:
        every = interpret_trajectories(path, settings.read)
    else:
        notes["format"] = _ARCHIVE_FORMATS.get(kind, "")
        yield from read_file(path, settings.read)
        return
    for rows in every:
        notes.update(rows.notes)
        yield from rows.tracks()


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
    days, lat = longest_run(track, settings.segments)
    needed = days_needed(lat, settings.segments)
    return f"its longest run is {days:.1f} days; at {lat:.0f}° a segment takes {needed:.0f}"


def _duration(hours: float) -> str:
    for size, unit in ((48, "days"), (1, "h"), (1 / 60, "min")):
        if hours >= size:
            return f"{hours / min(size, 24):.3g} {unit}"
    return f"{hours * 3600:.3g} s"


def _total(total: int, fate: str, reasons: Mapping[str, int]) -> str:
    listed = ", ".join(f"{reason} {count:,}" for reason, count in Counter(reasons).most_common())
    return f"{total:,}; {sum(reasons.values()):,} {fate}: {listed}" if listed else f"{total:,}"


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
