"""Whether a file's velocities are the drifter's own, and in what units."""

import re
from dataclasses import replace

import numpy as np

from spindown.arrays import Complexes, Floats
from spindown.earth.sphere import METRES_PER_DEGREE, wrap_longitude
from spindown.errors import UnreadableError
from spindown.readers.columns.names import stated_units, words
from spindown.readers.columns.table import Column
from spindown.settings.reading import ReadSettings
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
_LONGEST_STEP = 6.1 * 3600
_STEPS_FOR_A_DOUBT = 48
_FASTEST_MEDIAN = 3.0  # m/s


def components(values: Floats) -> Floats:
    """Blank, in place, the runs of nines that stand for a missing velocity."""
    values[np.isin(abs(values), _FILLS)] = np.nan
    return values


def velocity_units(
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
        return "; they would if east and north were swapped (read.columns.ve, read.columns.vn)"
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
    assert track.velocity is not None
    rows = np.flatnonzero(np.isfinite(track.time + track.lat + track.lon + track.velocity))
    rows = rows[np.unique(track.time[rows], return_index=True)[1]]
    before, after = rows[:-1], rows[1:]
    seconds = track.time[after] - track.time[before]
    east = wrap_longitude(track.lon[after] - track.lon[before])
    east *= np.cos(np.radians(track.lat[before]))
    motion = METRES_PER_DEGREE * (east + 1j * (track.lat[after] - track.lat[before])) / seconds
    given = (track.velocity[before] + track.velocity[after]) / 2
    usable = (seconds <= _LONGEST_STEP) & (given != 0) & (motion != 0)
    if usable.sum() < fewest_steps:
        return np.nan
    quotient = motion[usable] / given[usable]
    aligned = np.median(abs(np.angle(quotient))) < np.radians(20)
    return float(1 / np.median(quotient.real)) if aligned else np.nan
