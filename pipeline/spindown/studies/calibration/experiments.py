"""The experiments on simulated series. Each returns a table with a row for each cell and model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from spindown.arrays import Complexes
from spindown.digest import digest
from spindown.ocean.band import TIDES, band_bins
from spindown.ocean.coriolis import InertialRange, inertial_frequency
from spindown.ocean.fit import fit_segment
from spindown.ocean.flags import Flag
from spindown.ocean.model import Parameters
from spindown.ocean.track import STEP_DAYS
from spindown.progress import progress
from spindown.settings.fitting import CalibrationSettings, FitSettings
from spindown.studies.calibration.series import (
    Course,
    draw_velocity,
    with_holes,
    with_tide,
    with_timescale,
)

TIMESCALES = (1.0, 2.0, 4.0, 8.0)  # days
SHIFTS = (0.0, -0.05, 0.1)  # cycles/day
MODELS = ("modulated", "shifted")  # The stationary model is wrong wherever the latitude changes.
MISSING_FRACTION, MEAN_CURRENT = 0.2, 0.5  # The current is in m/s.
TIDE_STRENGTH = 30  # The line's periodogram over the model's spectrum at that frequency.
STRONG_PEAK = 10  # The inertial energy, over that of the real fits.
SIGNIFICANT_GAIN = 1.92  # Half of χ²₁'s 95% point.

Drawing = Callable[[Parameters, np.random.Generator], Complexes]


class Trials:
    """Draws and fits series. Each cell has a seed of its own, whatever other cells there are."""

    def __init__(self, settings: CalibrationSettings, fit: FitSettings) -> None:
        self._settings, self._fit = settings, fit

    def run(
        self, course: Course, cell: Sequence[Any], draw: Drawing, intervals: bool = False
    ) -> dict[str, pd.DataFrame]:
        """Return each model's fits to series that `draw` makes from the course's oceans in turn."""
        rng = np.random.default_rng([self._settings.seed, int(digest(course.name, cell), 16)])
        fits = []
        for repeat in range(self._settings.repeats):
            velocity = draw(course.oceans[repeat % len(course.oceans)], rng)
            fits.append(
                fit_segment(velocity, course.latitude, MODELS, intervals, settings=self._fit)
            )
        return {model: pd.DataFrame([vars(fit[model]) for fit in fits]) for model in MODELS}

    def tide_in_band(self, course: Course) -> float | None:
        """Return the signed frequency of the tide in the band that is furthest from f, if any."""
        inertial = InertialRange.of(inertial_frequency(course.latitude))
        steps = np.abs(band_bins(inertial, self._fit.band))
        days = inertial.size * STEP_DAYS
        inside = [tide for tide in TIDES.values() if round(tide * days) in steps]
        if not inside:
            return None
        furthest = max(inside, key=lambda tide: abs(tide - abs(inertial.mean)))
        return inertial.sense * furthest


def _drawing(course: Course, timescale: float, shift: float = 0.0, holes: bool = False) -> Drawing:
    def draw(ocean: Parameters, rng: np.random.Generator) -> Complexes:
        velocity = draw_velocity(with_timescale(ocean, timescale, shift), course.latitude, rng)
        return with_holes(velocity + MEAN_CURRENT, MISSING_FRACTION, rng) if holes else velocity

    return draw


def _cells(label: str, *factors: Iterable[Any]) -> Iterable[tuple[Any, ...]]:
    cells = list(product(*factors))
    return progress(cells, label, len(cells))


def _share(fits: pd.DataFrame, flag: Flag) -> float:
    return float(np.mean(fits["flags"].to_numpy(int) & flag > 0))


def coverage(courses: Sequence[Course], trials: Trials) -> pd.DataFrame:
    """How often do the 95% intervals hold the true timescale, without holes and with them?"""
    rows = []
    for holes, course, timescale in _cells("coverage", (False, True), courses, TIMESCALES):
        draw = _drawing(course, timescale, holes=holes)
        for model, fits in trials.run(course, ("coverage", holes, timescale), draw, True).items():
            lower, upper = fits["damping_timescale_lower"], fits["damping_timescale_upper"]
            rows.append(
                {
                    "holes": holes,
                    "track": course.name,
                    "true_timescale": timescale,
                    "model": model,
                    "series": len(fits),
                    "coverage": ((lower <= timescale) & (timescale <= upper)).mean(),
                    "open_ended": ((lower == 0) | (upper == np.inf)).mean(),
                    "median_timescale": fits["damping_timescale"].median(),
                    "poor_fit": _share(fits, Flag.POOR_FIT),
                }
            )
    return pd.DataFrame(rows)


def shift(courses: Sequence[Course], trials: Trials) -> pd.DataFrame:
    """Does `shifted` find the shift and the timescale, and gain no more than chance without one?"""
    rows = []
    for true_shift, course, timescale in _cells("shift", SHIFTS, courses, TIMESCALES):
        draw = _drawing(course, timescale, true_shift)
        fits = trials.run(course, ("shift", true_shift, timescale), draw)
        shifted, modulated = fits["shifted"], fits["modulated"]
        has_peak = shifted["flags"].to_numpy(int) & Flag.NO_INERTIAL_PEAK == 0
        gain = shifted["log_likelihood"] - modulated["log_likelihood"]
        rows.append(
            {
                "true_shift": true_shift,
                "track": course.name,
                "true_timescale": timescale,
                "series": len(gain),
                "timescale_cap": shifted["damping_timescale_cap"].iloc[0],
                "median_shift": shifted["frequency_shift"].median(),
                "median_timescale": shifted["damping_timescale"].median(),
                "median_timescale_with_peak": shifted["damping_timescale"][has_peak].median(),
                "median_timescale_modulated": modulated["damping_timescale"].median(),
                "no_inertial_peak": _share(shifted, Flag.NO_INERTIAL_PEAK),
                "significant_gain": (gain > SIGNIFICANT_GAIN).mean(),
                "least_gain": gain.min(),
            }
        )
    return pd.DataFrame(rows)


def shift_of_strong_peak(courses: Sequence[Course], trials: Trials) -> pd.DataFrame:
    """The same where the oscillation stands well above the background, even if it is broad."""

    def strengthened(ocean: Parameters) -> Parameters:
        return ocean._replace(ou_amplitude=ocean.ou_amplitude * STRONG_PEAK**0.5)

    strong = [replace(one, oceans=tuple(map(strengthened, one.oceans))) for one in courses]
    return shift(strong, trials)


def flags(courses: Sequence[Course], trials: Trials) -> pd.DataFrame:
    """Do the flags catch series with no inertial part, and series with a strong tidal line?"""
    rows = []
    for (course,) in _cells("flags", courses):
        drawings = {
            "no inertial part": _background_alone(course, holes=False),
            "no inertial part, with holes": _background_alone(course, holes=True),
        }
        if (tide := trials.tide_in_band(course)) is not None:
            drawings["tidal line"] = _tidal(course, tide)
        for case, draw in drawings.items():
            for model, fits in trials.run(course, ("flags", case), draw).items():
                rows.append(
                    {
                        "case": case,
                        "track": course.name,
                        "model": model,
                        "series": len(fits),
                        "no_inertial_peak": _share(fits, Flag.NO_INERTIAL_PEAK),
                        "poor_fit": _share(fits, Flag.POOR_FIT),
                        "near_tide": _share(fits, Flag.NEAR_TIDE),
                    }
                )
    return pd.DataFrame(rows)


def _background_alone(course: Course, holes: bool) -> Drawing:
    draw = _drawing(course, 1.0, holes=holes)
    return lambda ocean, rng: draw(ocean._replace(ou_amplitude=0.0), rng)


def _tidal(course: Course, frequency: float) -> Drawing:
    def draw(ocean: Parameters, rng: np.random.Generator) -> Complexes:
        velocity = draw_velocity(ocean, course.latitude, rng)
        return with_tide(velocity, course.latitude, ocean, frequency, TIDE_STRENGTH)

    return draw
