"""Series drawn from the drifter model itself, along a given track of latitudes."""

from collections.abc import Sequence

import numpy as np

from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import inertial_frequency
from spindown.earth.tides import TIDES
from spindown.model import plain
from spindown.model.band import BandSettings
from spindown.model.series import Series
from spindown.model.table import MODULATED
from spindown.units import STEP_DAYS
from spindown.whittle.parameters import Values

TIDAL_SPEEDS = (0.025, 0.035, 0.05, 0.025)  # m/s: ordinary sizes of O1, K1, M2 and S2.
TIDAL_DECORRELATION = 20.0  # days; on purpose not the model's.


def meander(mean: float, swing: float, periods: float = 60) -> Floats:
    """Return latitudes that swing about `mean` twice in `periods` inertial periods."""
    one_turn = mean + swing * np.sin(np.linspace(0, 2 * np.pi, 360, endpoint=False))
    size = round(periods / np.abs(inertial_frequency(one_turn)).mean() / STEP_DAYS)
    return mean + swing * np.sin(4 * np.pi * np.arange(size) / size)


def with_timescale(ocean: Values, days: float, shift: float = 0.0) -> Values:
    """Return `ocean` with another damping timescale and shift, and the same inertial energy."""
    amplitude = ocean["ou_amplitude"] * (ocean["damping_timescale"] / days) ** 0.5
    return {**ocean, "damping_timescale": days, "ou_amplitude": amplitude, "frequency_shift": shift}


def draw_velocity(truth: Values, latitude: Floats, rng: np.random.Generator) -> Complexes:
    """Return one exact draw of the modulated model, with a shift if `truth` has one, in m/s."""
    process = plain.process(
        MODULATED, inertial_frequency(latitude) + truth.get("frequency_shift", 0)
    )
    return process.simulate(plain.own_values(process, truth), latitude.size, rng)


def draw_tides(
    speeds: Sequence[float],
    sense: int,
    size: int,
    rng: np.random.Generator,
    step: float = STEP_DAYS,
    decorrelation: float = TIDAL_DECORRELATION,
) -> Complexes:
    """Return O1, K1, M2 and S2 with these rms speeds in m/s, turning in one `sense`.

    The `step` between samples and the tides' `decorrelation` time are in days.
    """
    velocity = np.zeros(size, dtype=complex)
    for frequency, speed in zip(TIDES.values(), speeds, strict=True):
        if speed:
            line = plain.tidal_line(sense * frequency, decorrelation, step)
            velocity += line.simulate({"speed": speed}, size, rng)
    return velocity


def with_holes(velocity: Complexes, fraction: float, rng: np.random.Generator) -> Complexes:
    """Return a copy that lacks this fraction of its samples, in one to five holes."""
    holes, missing = rng.integers(1, 6), round(fraction * velocity.size)
    lengths = rng.multinomial(missing, rng.dirichlet(np.ones(holes)))
    kept_before = np.sort(rng.choice(np.arange(1, velocity.size - missing), holes, replace=False))
    holed = velocity.copy()
    for stop, length in zip(kept_before + lengths.cumsum(), lengths, strict=True):
        holed[stop - length : stop] = np.nan
    return holed


def with_tide(
    velocity: Complexes, latitude: Floats, truth: Values, frequency: float, strength: float
) -> Complexes:
    """Add a line, in cycles/day, whose periodogram peaks at `strength` times the model's there."""
    series = Series.from_samples(velocity, latitude)
    expected = plain.expected_periodogram(MODULATED, series, truth, BandSettings())
    speed = np.sqrt(strength * expected[round(frequency * series.days)] / series.days)
    return velocity + speed * np.exp(2j * np.pi * frequency * STEP_DAYS * np.arange(series.size))
