"""The Monte Carlo experiments of the paper's Tables 1 to 3."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from spindown import whittle
from spindown.arrays import Floats
from spindown.progress import progress
from spindown.settings.paper import PaperSettings
from spindown.stores.variables import described
from spindown.stores.zarr_store import write_store
from spindown.studies.paper.published import CREDIT
from spindown.whittle.modulations import phase_of

COVERAGE_LENGTH = 1024  # At this N the modulated fit's intervals are checked too.

# For each method, the call of `whittle.fit` that applies it to one simulated series.
Fits = Mapping[str, Callable[..., whittle.Estimate]]


@dataclass(frozen=True)
class Experiment:
    """One table. `draw(truth, n, rng)` simulates a series and says how to fit it."""

    title: str
    truth: Mapping[str, float]
    methods: tuple[str, ...]
    lengths: tuple[int, ...]
    repeats: int
    draw: Callable[[Mapping[str, float], int, np.random.Generator], Fits]


# A complex AR(1) of changing frequency is one of zero frequency, modulated by a phase.
_ZERO_FREQUENCY = whittle.ar1().renamed(a="r")
_fit_positive_r = partial(whittle.fit, bounds={"r": (0, 1)})


def random_walk_frequency(n: int, rng: np.random.Generator) -> Floats:
    """Return β_1..β_{n-1}: a random walk from π/2 with steps of 1/20, kept within 1 of π/2."""
    steps = (rng.standard_normal(n - 1) / 20).tolist()
    walk = itertools.accumulate(steps, lambda at, step: min(max(at + step, -1), 1), initial=0.0)
    return np.pi / 2 + np.fromiter(walk, float)[1:]


def _draw_known_frequency(truth: Mapping[str, float], n: int, rng: np.random.Generator) -> Fits:
    frequency = random_walk_frequency(n, rng)
    modulated = _ZERO_FREQUENCY.modulated(phase_of(frequency))
    stationary = _ZERO_FREQUENCY.modulated(phase_of(np.full(n - 1, frequency.mean())))
    series = modulated.simulate(truth, n, rng)
    return {
        "stationary": partial(_fit_positive_r, series, stationary),
        "modulated": partial(_fit_positive_r, series, modulated),
    }


def _draw_linear_frequency(truth: Mapping[str, float], n: int, rng: np.random.Generator) -> Fits:
    modulated = _ZERO_FREQUENCY.modulated(whittle.linear_frequency())
    modulated = modulated.renamed(mean_frequency="gamma", frequency_span="D")
    stationary = whittle.complex_ar1().renamed(frequency="gamma")
    series = modulated.simulate(truth, n, rng)
    return {
        "stationary": partial(whittle.fit, series, stationary),
        "modulated": partial(_fit_positive_r, series, modulated),
        "exact": partial(_fit_positive_r, series, modulated, method="exact"),
    }


def _draw_missing_samples(truth: Mapping[str, float], n: int, rng: np.random.Generator) -> Fits:
    observed = rng.random(n) < 1 / 2 + np.cos(2 * np.pi * np.arange(n) / 10) / 4
    model = whittle.ar1().modulated(observed)
    return {"modulated": partial(whittle.fit, model.simulate(truth, n, rng), model)}


EXPERIMENTS = {
    1: Experiment(
        title="complex AR(1) with a known, random-walk frequency",
        truth={"r": 0.8, "sigma": 1.0},
        methods=("stationary", "modulated"),
        lengths=(128, 256, 512, 1024, 2048, 4096),
        repeats=2000,
        draw=_draw_known_frequency,
    ),
    # The paper prints γ = 0.8 and D = 1, but its results come from the values here.
    2: Experiment(
        title="complex AR(1) with an unknown, linear frequency",
        truth={"r": 0.9, "sigma": 10.0, "gamma": np.pi / 2, "D": 2 * np.pi / 3},
        methods=("stationary", "modulated", "exact"),
        lengths=(512,),
        repeats=5000,
        draw=_draw_linear_frequency,
    ),
    3: Experiment(
        title="real AR(1) with half its samples missing",
        truth={"a": 0.8, "sigma": 1.0},
        methods=("modulated",),
        lengths=(128, 512, 1024, 2048, 4096, 8192, 16384),
        repeats=2000,
        draw=_draw_missing_samples,
    ),
}


def run_table(table: int, store: Path, settings: PaperSettings) -> None:
    """Run one table's experiment, and store every estimate."""
    write_store(simulate_table(table, EXPERIMENTS[table].lengths, settings), store)


def simulate_table(table: int, lengths: tuple[int, ...], settings: PaperSettings) -> xr.Dataset:
    """Fit independent series of each length with each of the table's methods."""
    experiment = EXPERIMENTS[table]
    repeats = settings.repeats or experiment.repeats
    shape = (len(experiment.methods), len(lengths), repeats)
    estimates, lower, upper = np.full((3, *shape, len(experiment.truth)), np.nan)
    converged = np.zeros(shape, bool)
    series = list(itertools.product(range(repeats), enumerate(lengths)))
    for repeat, (column, n) in progress(series, f"Table {table}", len(series)):
        rng = np.random.default_rng([settings.seed, table, n, repeat])
        fits = experiment.draw(experiment.truth, n, rng)
        for row, method in enumerate(experiment.methods):
            intervals = method == "modulated" and n == COVERAGE_LENGTH
            fit, cell = fits[method](standard_errors=intervals), (row, column, repeat)
            estimates[cell] = [fit.parameters.get(name, np.nan) for name in experiment.truth]
            converged[cell] = fit.converged
            if intervals:
                lower[cell], upper[cell] = np.transpose([*map(fit.interval, experiment.truth)])
    dims = ("estimator", "n", "repeat", "parameter")
    return xr.Dataset(
        {
            "estimate": (dims, estimates, described("estimate, if the method has the parameter")),
            "lower": (dims, lower, described("lower end of the 95% interval, where computed")),
            "upper": (dims, upper, described("upper end of the 95% interval, where computed")),
            "converged": (dims[:-1], converged, described("whether the search converged")),
            "truth": ("parameter", list(experiment.truth.values()), described("true value")),
        },
        coords={
            "estimator": list(experiment.methods),
            "n": ("n", list(lengths), described("length of the series")),
            "parameter": list(experiment.truth),
        },
        attrs={
            "title": f"Simulated: {experiment.title}",
            "references": f"Table {table} of {CREDIT}",
            "table": table,
            "seed": settings.seed,
        },
    )
