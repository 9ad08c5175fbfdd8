"""Whether a file's velocities are the drifter's own, and in what units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from spindown.arrays import Complexes, Floats
from spindown.errors import UnreadableError
from spindown.readers.columns import names
from spindown.readers.columns.names import stated_units, words
from spindown.readers.columns.rows import Rows
from spindown.readers.columns.table import Column
from spindown.settings.reading import ColumnSettings, ReadSettings
from spindown.tracks.motion import Steps
from spindown.tracks.track import Track

# How many of each make 1 m/s, and how it may be spelt once punctuation is gone.
_SECOND = "(per|p)?(s|sec|second)1?"
_UNITS = {
    "m/s": (1.0, f"(m|met(er|re)s?){_SECOND}"),
    "cm/s": (100.0, f"(cm|centimet(er|re)s?){_SECOND}"),
    "mm/s": (1000.0, f"(mm|millimet(er|re)s?){_SECOND}"),
    "km/h": (3.6, "km(per|p)?(h|hr|hour)1?"),
    "km/day": (86.4, "km(per|p)?(d|day)1?"),
    "knots": (3600 / 1852, "knots?|kn|kts?"),
}
_FILLS = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999)
_TOLERANCE = np.log(1.3)
_STEPS_FOR_A_DOUBT = 48
_FASTEST_MEDIAN = 3.0  # m/s
_NUMBER = r"[-+]?[\d.,]+([eE][-+]?\d+)?"
_SWAPPED = "; they would if east and north were swapped (read.columns.ve, read.columns.vn)"
_MOST_CANDIDATES = 3  # for each component

Pair = tuple[Column, Column]


def candidate_pairs(columns: Sequence[Column], settings: ColumnSettings) -> list[Pair]:
    """Return the columns that may hold the eastward and the northward velocity, likeliest first."""

    def candidates(role: str, setting: str | None) -> list[Column]:
        if setting is None:
            return names.every(columns, role)[:_MOST_CANDIDATES]
        return [column] if (column := names.find(columns, role, setting)) else []

    easts, norths = candidates("ve", settings.ve), candidates("vn", settings.vn)
    if (settings.ve or settings.vn) and not (easts and norths):
        raise UnreadableError("a velocity needs both read.columns.ve and read.columns.vn")
    # A second choice that is not numbers is no reason to refuse a file.
    easts[1:], norths[1:] = ([c for c in each[1:] if c.mostly(_NUMBER)] for each in (easts, norths))
    return [(east, north) for east in easts for north in norths]


def add_best_pair(
    rows: Rows, pairs: Sequence[Pair], values: Mapping[Column, Floats], settings: ReadSettings
) -> None:
    """Give the rows the pair that best follows the track, in m/s, if it is the drifter's own."""

    def with_pair(pair: Pair) -> Track:
        velocity = rows.velocity = np.empty(rows.time.size, complex)
        velocity.real, velocity.imag = values[pair[0]], values[pair[1]]
        velocity[np.isnan(velocity)] = complex(np.nan, np.nan)
        return rows.longest_track()

    misfits = [Steps.of(with_pair(pair)).misfit() for pair in pairs] if pairs[1:] else [0.0]
    # Only a clearly better fit overrules the names.
    east, north = next(p for p, m in zip(pairs, misfits, strict=True) if m <= 1.5 * min(misfits))
    track = with_pair((east, north))
    size, how = _units(east, north, track, settings)
    if (
        size is not None
        and _SWAPPED not in how
        and not _follows_near_f(track, size, _has_archive_name(east))
    ):
        doubt = "near the inertial frequency they differ from the motion, as a model's currents do"
        if settings.columns.ve:
            how += f", and used as set, but {doubt}"
            rows.warnings["velocity as set"] = f"Velocities in {east} and {north} are in {how}."
        else:
            size, how = None, f"not used: {doubt}"
    rows.notes["velocity"] = f"{names.listed([east, north])}: {how}"
    if size is None:
        rows.warnings["velocity"] = f"Velocities in {east} and {north} are {how}."
        rows.velocity = None
    elif rows.velocity is not None:
        rows.velocity.view(float)[:] /= size


def components(values: Floats) -> Floats:
    """Blank, in place, the runs of nines that stand for a missing velocity."""
    values[np.isin(abs(values), _FILLS)] = np.nan
    return values


def _units(
    east: Column, north: Column, track: Track, settings: ReadSettings
) -> tuple[float | None, str]:
    """Return how many of the file's units make 1 m/s, and how that is known.

    The velocities of one `track`, still in those units, are held against its positions. None
    means that they are something else, such as a wind, and are not to be used.
    """
    if settings.velocity_units:
        return _UNITS[settings.velocity_units][0], f"{settings.velocity_units}, as set"
    stated = {_stated(east, "ve"), _stated(north, "vn")} - {None}
    if len(stated) > 1:
        raise UnreadableError(f"{east} and {north} differ in units. Set read.velocity_units")
    declared = stated.pop() if stated else None
    ratio = _ratio_to_positions(track)
    fitting = [name for name, (size, _) in _UNITS.items() if abs(np.log(ratio / size)) < _TOLERANCE]
    if declared in fitting:
        return _UNITS[declared][0], f"{declared}, which agrees with the positions"
    shown = next((name for name in ("m/s", "cm/s") if name in fitting), None)
    if shown and declared and max(ratio / _UNITS[declared][0], _UNITS[declared][0] / ratio) > 10:
        raise UnreadableError(
            f"{east} is said to be in {declared}, but the positions show {shown}. "
            "Set read.velocity_units"
        )
    if shown and not declared:
        return _UNITS[shown][0], f"{shown}, as the positions show"
    doubt = _doubt(east, track, settings) if np.isnan(ratio) else ""
    if not (settings.columns.ve or _has_archive_name(east)):
        return None, f"not used: they do not agree with the positions{doubt}"
    if not declared and (fitting or _median_speed(track.velocity) > _FASTEST_MEDIAN):
        raise UnreadableError(f"{east}: the units are not m/s. Set read.velocity_units")
    declared = declared or "m/s"
    return _UNITS[declared][0], f"{declared}, which the positions do not confirm{doubt}"


def _follows_near_f(track: Track, size: float, is_trusted: bool) -> bool:
    assert track.velocity is not None
    steps = Steps.of(replace(track, velocity=track.velocity / size))
    return steps.agree_near_f(positions_may_be_smoothed=is_trusted)


def _doubt(east: Column, track: Track, settings: ReadSettings) -> str:
    """Find out why velocities point elsewhere: the track is mirrored, or they are swapped."""
    assert track.velocity is not None

    def agrees(changed: Track) -> bool:
        ratio = _ratio_to_positions(changed, _STEPS_FOR_A_DOUBT)
        return any(abs(np.log(ratio / size)) < _TOLERANCE for size in (1, 100))

    if not settings.longitude_positive and agrees(replace(track, lon=-track.lon)):
        raise UnreadableError(
            f"{east} points east where the longitudes fall, so they seem to be positive to the "
            "west. If so, set read.longitude_positive to west; if it is the velocity that is "
            'reversed, set read.columns.ve and read.columns.vn to ""'
        )
    if agrees(replace(track, velocity=1j * track.velocity.conj())):
        return _SWAPPED
    return ""


def _stated(column: Column, role: str) -> str | None:
    spelt = "".join(words(stated_units(column, role))).removeprefix("in")
    return next((name for name, (_, form) in _UNITS.items() if re.fullmatch(form, spelt)), None)


def _has_archive_name(column: Column) -> bool:
    return words(column.name)[:1] == ["ve"]


def _median_speed(velocity: Complexes | None) -> float:
    speeds = abs(velocity[np.isfinite(velocity)]) if velocity is not None else np.empty(0)
    return float(np.median(speeds)) if speeds.size else 0.0


def _ratio_to_positions(track: Track, fewest_steps: int = 2) -> float:
    """Return the velocities' size over that of the motion along them; NaN if they point elsewhere.

    Projecting the motion on the velocity keeps the positions' noise from biasing the ratio.
    """
    quotients = Steps.of(track).quotients()
    if quotients.size < fewest_steps:
        return np.nan
    aligned = np.median(abs(np.angle(quotients))) < np.radians(20)
    return float(1 / np.median(quotients.real)) if aligned else np.nan
