"""Simulated drifters whose damping timescale is known."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from spindown import whittle
from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import EARTH_ROTATION
from spindown.earth.sphere import EARTH_RADIUS, wrap_longitude
from spindown.model.plain import own_values
from spindown.simulation.series import draw_tides
from spindown.tracks.track import Track
from spindown.units import DAY
from spindown.whittle.models import matern_autocovariance

_HIGHEST_LATITUDE = math.radians(89)


@dataclass(frozen=True)
class Ocean:
    """The parameters of the drifter model, with amplitudes given as rms speeds in m/s.

    `damping_timescale` is in days and `matern_damping` in rad/day. `frequency_shift` is added to
    f, in cycles/day. `tidal_speeds` are those of O1, K1, M2 and S2.
    """

    damping_timescale: float = 3.0
    inertial_speed: float = 0.12
    background_speed: float = 0.15
    matern_damping: float = 0.7
    matern_slope: float = 1.5
    frequency_shift: float = 0.0
    tidal_speeds: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    def parameters(self) -> dict[str, float]:
        """Return the same, tides aside, under the names of the table of models."""
        unit_variance = matern_autocovariance(0, 1, self.matern_damping, self.matern_slope)
        return {
            "damping_timescale": self.damping_timescale,
            "ou_amplitude": self.inertial_speed * math.sqrt(2 / self.damping_timescale),
            "matern_amplitude": self.background_speed / math.sqrt(unit_variance),
            "matern_damping": self.matern_damping,
            "matern_slope": self.matern_slope,
            "frequency_shift": self.frequency_shift,
        }


def simulate_drifter(
    id: str,
    rng: np.random.Generator,
    *,
    lat: float,
    lon: float,
    days: float,
    ocean: Ocean = Ocean(),
    current: complex | Complexes = 0j,
    start: float = 1.2e9,
    step_hours: float = 1.0,
) -> Track:
    """Release a drifter at `lat`, `lon` and time `start` (seconds since 1970), and follow it.

    Its velocity is `current` (u + iv in m/s; one value, or one a row) plus a Matérn background,
    tides, and an inertial oscillation, which turns at the f of wherever the drifter has got to.
    """
    n = round(days * 24 / step_hours)
    step = step_hours * 3600.0
    background = current + simulate_background(ocean, n, step / DAY, rng)
    forcing = ocean.inertial_speed / math.sqrt(2) * rng.standard_normal(2 * n).view(np.complex128)
    background += draw_tides(ocean.tidal_speeds, -1 if lat > 0 else 1, n, rng, step / DAY)
    lats, lons, velocity = drift(
        lat, lon, background, forcing, ocean.damping_timescale, step, ocean.frequency_shift
    )
    return Track(
        id,
        time=start + step * np.arange(n, dtype=np.float64),
        lat=lats,
        lon=wrap_longitude(lons),
        velocity=velocity,
        true_damping_timescale=ocean.damping_timescale,
    )


def simulate_background(ocean: Ocean, n: int, step: float, rng: np.random.Generator) -> Complexes:
    """Return `n` samples, `step` days apart, of the turbulent background in m/s."""
    process = whittle.matern(step)
    return process.simulate(own_values(process, ocean.parameters()), n, rng, complex_valued=True)


@njit(cache=True, nogil=True)
def drift(
    lat: float,
    lon: float,
    background: Complexes,
    forcing: Complexes,
    damping_timescale: float,
    step: float,
    frequency_shift: float = 0.0,
) -> tuple[Floats, Floats, Complexes]:
    """Integrate a drifter's position and inertial oscillation together.

    The oscillation is `z_t = r exp(2πi f_t Δ) z_{t-1} + √(1 - r²) forcing_t`, with `r = exp(-λΔ)`,
    so it has the variance of the white `forcing`. Positions follow by the trapezoid rule.
    `step` is in seconds and `damping_timescale` in days. Returns latitude and unwrapped
    longitude in degrees, and the whole velocity in m/s.
    """
    n = background.size
    lats, lons = np.empty(n), np.empty(n)
    velocity = np.empty(n, dtype=np.complex128)
    decay = math.exp(-step / (DAY * damping_timescale))
    renewal = math.sqrt(1 - decay**2)
    phi, theta, inertial = math.radians(lat), math.radians(lon), forcing[0]
    lats[0], lons[0], velocity[0] = lat, lon, background[0] + inertial
    for t in range(1, n):
        ahead = phi + velocity[t - 1].imag * step / EARTH_RADIUS
        turn = 2 * (math.pi * frequency_shift / DAY - EARTH_ROTATION * math.sin(ahead)) * step
        inertial = decay * complex(math.cos(turn), math.sin(turn)) * inertial + renewal * forcing[t]
        velocity[t] = background[t] + inertial
        move = 0.5 * (velocity[t - 1] + velocity[t]) * step / EARTH_RADIUS
        theta += move.real / math.cos(phi)
        phi = min(max(phi + move.imag, -_HIGHEST_LATITUDE), _HIGHEST_LATITUDE)
        lats[t], lons[t] = math.degrees(phi), math.degrees(theta)
    return lats, lons, velocity
