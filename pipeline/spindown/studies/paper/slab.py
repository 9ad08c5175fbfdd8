"""The slab model of the paper's Figures 4 and 5: a wind-driven mixed layer on the sphere.

With latitude φ, longitude θ, damping rate r, a southward mean flow V and F = 2Ω sin φ + u tan φ/R,

    du/dt =  F v + τx/(ρH) - r u        dθ/dt = u / (R cos φ)
    dv/dt = -F u + τy/(ρH) - r v        dφ/dt = (v - V) / R

The fitted models play no part in the simulation.
"""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from spindown import whittle
from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import EARTH_ROTATION, inertial_frequency
from spindown.progress import progress
from spindown.settings.paper import PaperSettings
from spindown.stores.variables import described
from spindown.stores.zarr_store import write_store
from spindown.studies.paper.published import CREDIT
from spindown.units import DAY
from spindown.whittle.modulations import phase_of

TIMESCALES = tuple(range(1, 9))  # days
FLOWS = tuple(tenths / 10 for tenths in range(10))  # m/s, southward
MODELS = ("stationary", "modulated")
REPEATS = 100

RADIUS = 6384e3  # m: the paper's
MASS = 1025 * 50  # ρH, kg/m²
STRESS = (0.0598, 0.0629)  # N/m²: the standard deviations of τx and τy
START_LATITUDE = 35.0
TIME_STEP = 600.0  # s
STEPS = 8640  # 60 days
STEPS_PER_SAMPLE = 12
SAMPLE_STEP = STEPS_PER_SAMPLE * TIME_STEP / DAY  # days

_RUNS_AT_ONCE = 1000  # Their wind takes 140 MB.
_STREAM = 4  # Keeps the seeds apart from those of Tables 1 to 3.


class Tracks(NamedTuple):
    """Arrays of shape (run, sample): u + iv in m/s without the mean flow, and degrees."""

    velocity: Complexes
    lat: Floats
    lon: Floats


def integrate(stress: Floats, timescale: Floats, flow: Floats) -> Tracks:
    """Integrate many runs from rest, by the classical Runge-Kutta rule.

    Parameters
    ----------
    stress
        τx and τy in N/m², of shape (time, 2, run). It is interpolated linearly between time steps.
    timescale, flow
        Each run's 1/r in days, and its V in m/s.
    """
    damping = 1 / (timescale * DAY)

    def tendency(state: Floats, wind: Floats) -> Floats:
        u, v, phi, _ = state
        sine = np.sin(phi)
        eastward = u / (RADIUS * np.sqrt(1 - sine**2))
        rotation = (2 * EARTH_ROTATION + eastward) * sine
        du = rotation * v + wind[0] / MASS - damping * u
        dv = -rotation * u + wind[1] / MASS - damping * v
        return np.array([du, dv, (v - flow) / RADIUS, eastward])

    state = np.zeros((4, flow.size))
    state[2] = np.radians(START_LATITUDE)
    samples = [state]
    for step, (before, after) in enumerate(itertools.pairwise(stress), start=1):
        midway = (before + after) / 2
        k1 = tendency(state, before)
        k2 = tendency(state + TIME_STEP / 2 * k1, midway)
        k3 = tendency(state + TIME_STEP / 2 * k2, midway)
        k4 = tendency(state + TIME_STEP * k3, after)
        state = state + TIME_STEP / 6 * (k1 + 2 * (k2 + k3) + k4)
        if step % STEPS_PER_SAMPLE == 0:
            samples.append(state)
    u, v, phi, theta = np.stack(samples, axis=-1)
    return Tracks(u + 1j * v, np.degrees(phi), np.degrees(theta))


def fit_track(velocity: Complexes, lat: Floats) -> dict[str, whittle.Estimate]:
    """Fit an OU process alone to every frequency, with the mean f and with f along the track."""
    radians = 2 * np.pi * SAMPLE_STEP * inertial_frequency(lat)
    frequency = {"stationary": np.full(lat.size - 1, radians.mean()), "modulated": radians[1:]}
    return {
        name: whittle.fit(
            velocity,
            whittle.ou(SAMPLE_STEP).modulated(phase_of(frequency[name])),
            bounds={"ou_damping": (np.pi / (lat.size * SAMPLE_STEP), np.inf)},
            standard_errors=False,
        )
        for name in MODELS
    }


def run_slab(store: Path, settings: PaperSettings) -> None:
    """Run the whole experiment, and store every estimate."""
    write_store(simulate_slab(TIMESCALES, FLOWS, settings), store)


def simulate_slab(
    timescales: tuple[int, ...], flows: tuple[float, ...], settings: PaperSettings
) -> xr.Dataset:
    """Fit independent runs of each timescale and flow, and keep the first track of each."""
    repeats = settings.repeats or REPEATS
    runs = list(itertools.product(timescales, flows, range(repeats)))
    batches = [runs[first : first + _RUNS_AT_ONCE] for first in range(0, len(runs), _RUNS_AT_ONCE)]
    tracks = (
        track
        for batch in batches
        for track in zip(*_simulate_runs(batch, settings.seed), strict=True)
    )
    estimates, converged, positions = [], [], []
    for index, (velocity, lat, lon) in enumerate(progress(tracks, "Slab model", len(runs))):
        fits = fit_track(velocity, lat).values()
        estimates.append([1 / fit.parameters["ou_damping"] for fit in fits])
        converged.append([fit.converged for fit in fits])
        if index % repeats == 0:
            positions.append(np.array([lat, lon]))

    cells = (len(timescales), len(flows))
    by_fit = ("true_days", "southward_m_s", "repeat", "model")
    by_sample = ("true_days", "southward_m_s", "sample")
    days, success = (np.reshape(one, (*cells, repeats, -1)) for one in (estimates, converged))
    lat, lon = np.swapaxes(positions, 0, 1).reshape(2, *cells, -1)
    return xr.Dataset(
        {
            "damping_timescale": (by_fit, days, described("estimated damping timescale", "days")),
            "converged": (by_fit, success, described("whether the search converged")),
            "lat": (by_sample, lat, described("first run's latitude", "degrees_north")),
            "lon": (by_sample, lon, described("first run's longitude", "degrees_east")),
        },
        coords={"true_days": list(timescales), "southward_m_s": list(flows), "model": list(MODELS)},
        attrs={
            "title": "Simulated: a wind-driven slab mixed layer",
            "references": f"Figures 4 and 5 of {CREDIT}",
            "seed": settings.seed,
        },
    )


def _simulate_runs(runs: list[tuple[int, float, int]], seed: int) -> Tracks:
    """Integrate runs given as (timescale, flow, repeat), each under white-noise wind of its own."""
    stress = np.empty((STEPS + 1, 2, len(runs)))
    for column, (timescale, flow, repeat) in enumerate(runs):
        rng = np.random.default_rng([seed, _STREAM, timescale, round(100 * flow), repeat])
        stress[..., column] = rng.normal(scale=STRESS, size=(STEPS + 1, 2))
    timescales, flows, _ = np.transpose(runs)
    return integrate(stress, timescales, flows)
