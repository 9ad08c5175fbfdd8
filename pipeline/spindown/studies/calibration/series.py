"""Series drawn from the drifter model itself, along a given track of latitudes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import signal

from spindown.arrays import Complexes, Floats
from spindown.ocean.coriolis import inertial_frequency
from spindown.ocean.model import Parameters, PlainLikelihood
from spindown.ocean.series import Series
from spindown.ocean.track import STEP_DAYS
from spindown.settings.fitting import BandSettings
from spindown.whittle.models import matern_autocovariance
from spindown.whittle.simulation import simulate_stationary


@dataclass(frozen=True)
class Course:
    """A named track of latitudes, and the fits whose backgrounds and energies are drawn on it."""

    name: str
    latitude: Floats
    oceans: tuple[Parameters, ...]


def meander(mean: float, swing: float, periods: float = 60) -> Floats:
    """Return latitudes that swing about `mean` twice in `periods` inertial periods."""
    one_turn = mean + swing * np.sin(np.linspace(0, 2 * np.pi, 360, endpoint=False))
    size = round(periods / np.abs(inertial_frequency(one_turn)).mean() / STEP_DAYS)
    return mean + swing * np.sin(4 * np.pi * np.arange(size) / size)


def with_timescale(ocean: Parameters, days: float, shift: float = 0.0) -> Parameters:
    """Return `ocean` with another damping timescale and shift, and the same inertial energy."""
    amplitude = ocean.ou_amplitude * (ocean.damping_timescale / days) ** 0.5
    return ocean._replace(damping_timescale=days, ou_amplitude=amplitude, frequency_shift=shift)


def draw_velocity(truth: Parameters, latitude: Floats, rng: np.random.Generator) -> Complexes:
    """Return one exact draw of the shifted model, in m/s."""
    size = latitude.size
    background = simulate_stationary(
        lambda lags: _matern(truth.matern_damping, truth.matern_slope, lags.size),
        size,
        rng,
        complex_valued=True,
    )
    memory = np.exp(-STEP_DAYS / truth.damping_timescale)
    kicks = rng.standard_normal(2 * size).view(complex) / np.sqrt(2)
    kicks[1:] *= np.sqrt(1 - memory**2)
    envelope = signal.lfilter([1], [1, -memory], kicks)  # Of unit variance from the start.
    turns = STEP_DAYS * np.cumsum(inertial_frequency(latitude) + truth.frequency_shift)
    speed = truth.ou_amplitude * np.sqrt(truth.damping_timescale / 2)
    return truth.matern_amplitude * background + speed * envelope * np.exp(2j * np.pi * turns)


@lru_cache(maxsize=128)
def _matern(damping: float, slope: float, lags: int) -> Floats:
    return matern_autocovariance(STEP_DAYS * np.arange(lags), 1.0, damping, slope)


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
    velocity: Complexes, latitude: Floats, truth: Parameters, frequency: float, strength: float
) -> Complexes:
    """Add a line, in cycles/day, whose periodogram peaks at `strength` times the model's there."""
    series = Series.from_samples(velocity, latitude)
    expected = PlainLikelihood(series, "modulated", BandSettings()).expected_periodogram(truth)
    speed = np.sqrt(strength * expected[round(frequency * series.days)] / series.days)
    return velocity + speed * np.exp(2j * np.pi * frequency * STEP_DAYS * np.arange(series.size))
