"""The experiments on simulated series. Each returns a table with a row for each cell and model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from spindown.arrays import Complexes, Floats
from spindown.digest import digest
from spindown.earth.coriolis import InertialRange, inertial_frequency
from spindown.earth.tides import TIDES
from spindown.fit.segment import fit_segment
from spindown.model.band import band_bins
from spindown.model.flags import Flag
from spindown.model.table import MODULATED, SHIFTED
from spindown.progress import progress
from spindown.settings.fitting import CalibrationSettings, FitSettings
from spindown.simulation.drifter import Ocean
from spindown.simulation.series import (
    draw_velocity,
    meander,
    with_holes,
    with_tide,
    with_timescale,
)
from spindown.units import STEP_DAYS
from spindown.whittle.parameters import Values

TIMESCALES = (1.0, 2.0, 4.0, 8.0)  # days
SHIFTS, SHIFT_TIMESCALES = (0.0, -0.07), (1.0, 4.0)  # cycles/day, and days
MODELS = (
    MODULATED.name,
    SHIFTED.name,
)  # The stationary model is wrong wherever the latitude changes.
MISSING_FRACTION, MEAN_CURRENT = 0.2, 0.5  # The current is in m/s.
TIDE_STRENGTH = 30  # The line's periodogram over the model's spectrum at that frequency.
STRONG_PEAK = 10  # The inertial energy, over that of the real fits.
WEAK_SPEED = 0.06  # m/s

Drawing = Callable[[Values, np.random.Generator], Complexes]


@dataclass(frozen=True)
class Scenario:
    """A named track of latitudes, and the fits whose backgrounds and energies are drawn on it."""

    name: str
    latitude: Floats
    oceans: tuple[Values, ...]


class Trials:
    """Draws and fits series. Each cell has a seed of its own, whatever other cells there are."""

    def __init__(self, settings: CalibrationSettings, fit: FitSettings) -> None:
        self._settings, self._fit = settings, fit

    def run(
        self, scenario: Scenario, cell: Sequence[Any], draw: Drawing, intervals: bool = False
    ) -> dict[str, pd.DataFrame]:
        """Return each model's fits to series that `draw` makes from each of the oceans in turn."""
        rng = np.random.default_rng([self._settings.seed, int(digest(scenario.name, cell), 16)])
        fits = []
        for repeat in range(self._settings.repeats):
            velocity = draw(scenario.oceans[repeat % len(scenario.oceans)], rng)
            fits.append(
                fit_segment(velocity, scenario.latitude, MODELS, intervals, settings=self._fit)
            )
        return {model: pd.DataFrame([vars(fit[model]) for fit in fits]) for model in MODELS}

    def tide_in_band(self, scenario: Scenario) -> float | None:
        """Return the signed frequency of the tide in the band that is furthest from f, if any."""
        inertial = InertialRange.of(inertial_frequency(scenario.latitude))
        steps = np.abs(band_bins(inertial, self._fit.band))
        days = inertial.size * STEP_DAYS
        inside = [tide for tide in TIDES.values() if round(tide * days) in steps]
        if not inside:
            return None
        furthest = max(inside, key=lambda tide: abs(tide - abs(inertial.mean)))
        return inertial.sense * furthest


def _drawing(
    scenario: Scenario, timescale: float, shift: float = 0.0, holes: bool = False
) -> Drawing:
    def draw(ocean: Values, rng: np.random.Generator) -> Complexes:
        velocity = draw_velocity(with_timescale(ocean, timescale, shift), scenario.latitude, rng)
        return with_holes(velocity + MEAN_CURRENT, MISSING_FRACTION, rng) if holes else velocity

    return draw


def _cells(label: str, *factors: Iterable[Any]) -> Iterable[tuple[Any, ...]]:
    cells = list(product(*factors))
    return progress(cells, label, len(cells))


def _share(fits: pd.DataFrame, flag: Flag) -> float:
    return float(np.mean(fits["flags"].to_numpy(int) & flag > 0))


def coverage(scenarios: Sequence[Scenario], trials: Trials) -> pd.DataFrame:
    """How often do the 95% intervals hold the true timescale, without holes and with them?"""
    rows = []
    for holes, scenario, timescale in _cells("coverage", (False, True), scenarios, TIMESCALES):
        draw = _drawing(scenario, timescale, holes=holes)
        for model, fits in trials.run(scenario, ("coverage", holes, timescale), draw, True).items():
            lower, upper = fits["damping_timescale_lower"], fits["damping_timescale_upper"]
            rows.append(
                {
                    "holes": holes,
                    "track": scenario.name,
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


def shift(scenarios: Sequence[Scenario], trials: Trials) -> pd.DataFrame:
    """Does `shifted` find the shift and the timescale?"""
    rows = []
    for true_shift, scenario, timescale in _cells("shift", SHIFTS, scenarios, SHIFT_TIMESCALES):
        draw = _drawing(scenario, timescale, true_shift)
        fits = trials.run(scenario, ("shift", true_shift, timescale), draw)
        shifted, modulated = fits["shifted"], fits["modulated"]
        has_peak = shifted["flags"].to_numpy(int) & Flag.NO_INERTIAL_PEAK == 0
        rows.append(
            {
                "true_shift": true_shift,
                "track": scenario.name,
                "true_timescale": timescale,
                "series": len(shifted),
                "timescale_cap": shifted["damping_timescale_cap"].iloc[0],
                "median_shift": shifted["frequency_shift"].median(),
                "median_timescale": shifted["damping_timescale"].median(),
                "median_timescale_with_peak": shifted["damping_timescale"][has_peak].median(),
                "median_timescale_modulated": modulated["damping_timescale"].median(),
                "no_inertial_peak": _share(shifted, Flag.NO_INERTIAL_PEAK),
            }
        )
    return pd.DataFrame(rows)


def shift_of_strong_peak(scenarios: Sequence[Scenario], trials: Trials) -> pd.DataFrame:
    """The same where the oscillation stands well above the background, even if it is broad."""

    def strengthened(ocean: Values) -> Values:
        return {**ocean, "ou_amplitude": ocean["ou_amplitude"] * STRONG_PEAK**0.5}

    strong = [replace(one, oceans=tuple(map(strengthened, one.oceans))) for one in scenarios]
    return shift(strong, trials)


def shift_of_weak_peak(scenarios: Sequence[Scenario], trials: Trials) -> pd.DataFrame:
    """The same at 10°, for a peak so weak that a chance spike of the periodogram could rival it."""
    ocean = Ocean(inertial_speed=WEAK_SPEED, background_speed=0.2).parameters()
    return shift([Scenario("10°N ± 2°, weak", meander(10, 2), (ocean,))], trials)


def flags(scenarios: Sequence[Scenario], trials: Trials) -> pd.DataFrame:
    """Do the flags catch series with no inertial part, and series with a strong tidal line?"""
    rows = []
    for (scenario,) in _cells("flags", scenarios):
        drawings = {
            "no inertial part": _background_alone(scenario, holes=False),
            "no inertial part, with holes": _background_alone(scenario, holes=True),
        }
        if (tide := trials.tide_in_band(scenario)) is not None:
            drawings["tidal line"] = _tidal(scenario, tide)
        for case, draw in drawings.items():
            for model, fits in trials.run(scenario, ("flags", case), draw).items():
                rows.append(
                    {
                        "case": case,
                        "track": scenario.name,
                        "model": model,
                        "series": len(fits),
                        "no_inertial_peak": _share(fits, Flag.NO_INERTIAL_PEAK),
                        "poor_fit": _share(fits, Flag.POOR_FIT),
                        "near_tide": _share(fits, Flag.NEAR_TIDE),
                    }
                )
    return pd.DataFrame(rows)


def _background_alone(scenario: Scenario, holes: bool) -> Drawing:
    draw = _drawing(scenario, 1.0, holes=holes)
    return lambda ocean, rng: draw({**ocean, "ou_amplitude": 0.0}, rng)


def _tidal(scenario: Scenario, frequency: float) -> Drawing:
    def draw(ocean: Values, rng: np.random.Generator) -> Complexes:
        velocity = draw_velocity(ocean, scenario.latitude, rng)
        return with_tide(velocity, scenario.latitude, ocean, frequency, TIDE_STRENGTH)

    return draw
