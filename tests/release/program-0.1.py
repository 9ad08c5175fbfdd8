"""A user's program, written against release 0.1. It uses all of that release's public surface.

It must run unchanged on every later commit. Add to the interface elsewhere; do not edit this.
"""

import dataclasses
import math
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import spindown
from spindown import Fit, FitSettings, Flag, fit_segment, whittle

FIELDS = [
    "damping_timescale", "damping_timescale_lower", "damping_timescale_upper",
    "damping_timescale_cap", "frequency_shift", "ou_amplitude", "matern_amplitude",
    "matern_damping", "matern_slope", "log_likelihood", "n_frequencies", "flags",
]  # fmt: skip
FLAGS = [
    "NOT_CONVERGED", "DAMPING_AT_FLOOR", "NO_INERTIAL_PEAK", "OVERDAMPED", "NEAR_TIDE", "POOR_FIT",
    "F_CHANGES_SIGN", "COARSE_SOURCE", "WEAK_KERNEL",
]  # fmt: skip
RULES = [
    "all", "download", "segment", "rank", "compile", "fit", "gather", "summary", "segments",
    "atlas", "report", "paper_table", "paper_slab", "paper_comparison", "paper",
    "calibration_experiment", "calibration",
]  # fmt: skip
EVERY_KEY = Path(__file__).with_name("config-0.1.yaml")


def fit_a_segment():
    turning = np.exp(-2j * np.pi * 1.289 * np.arange(1200) / 12)
    model = whittle.ou(step=1 / 12).modulated(turning) + whittle.matern(step=1 / 12)
    truth = {"ou_amplitude": 0.2, "ou_damping": 0.5, "matern_amplitude": 0.2}
    velocity = model.simulate(truth | {"matern_damping": 0.7, "matern_slope": 1.5}, 1200, rng=1)

    stationary, modulated, shifted = fit_segment(velocity, 40.0).values()
    for fit in (stationary, modulated, shifted):
        assert fit.damping_timescale_lower < 2 < fit.damping_timescale_upper
        assert not fit.flags & Flag.NO_INERTIAL_PEAK
    assert [field.name for field in dataclasses.fields(Fit)][: len(FIELDS)] == FIELDS
    assert Fit(*(getattr(modulated, name) for name in FIELDS)).flags == modulated.flags
    assert [Flag[name] for name in FLAGS] == [2**bit for bit in range(len(FLAGS))]

    assert FitSettings().models == ("stationary", "modulated", "shifted")
    settings = FitSettings(
        models=["modulated"],
        intervals=False,
        band={"upper": 1.8, "both_sides": True, "exclude_tides": True},
        bounds={
            "damping_floor": 0.5,
            "damping_ceiling": 100,
            "matern_damping_floor": 0.5,
            "matern_damping_ceiling": 100,
            "matern_slope_floor": 0.6,
            "matern_slope_ceiling": 3,
            "max_shift": 0.1,
        },
    )
    assert (settings.band.upper, settings.bounds.max_shift) == (1.8, 0.1)
    (fit,) = fit_segment(velocity, 40.0, settings=settings, source_step_hours=12).values()
    assert math.isnan(fit.damping_timescale_lower)
    assert Flag.COARSE_SOURCE in fit.flags
    by_name = fit_segment(velocity=velocity, latitude=40.0, models=["modulated"], intervals=True)
    assert by_name == fit_segment(velocity, [40.0] * 1200, ["modulated"], True)


def use_the_library():
    observed = np.random.default_rng(0).random(500) < 0.8
    model, truth = whittle.ar1().modulated(observed), {"a": 0.8, "sigma": 1.0}
    series = model.simulate(truth, 500, np.random.default_rng(1), complex_valued=False)
    estimate = whittle.fit(
        series,
        model,
        method="whittle",
        frequencies=np.fft.fftfreq(500) > 0,
        start={"a": 0.5},
        fixed={"sigma": 1.0},
        bounds={"a": (0, 1)},
        standard_errors=True,
    )
    assert isinstance(estimate, whittle.Estimate)
    lower, upper = estimate.interval("a", level=0.999)
    assert lower < 0.8 < upper
    assert (estimate.converged, estimate.at_bound, estimate.parameters["sigma"]) == (True, (), 1)
    assert math.isclose(estimate.covariance[0, 0], estimate.standard_errors["a"] ** 2)
    exact = whittle.fit(series, model, method="exact")
    at_truth = whittle.log_likelihood(series, model, truth, method="exact", frequencies=None)
    assert exact.log_likelihood > at_truth
    ratio = whittle.periodogram(series, step=1.0) / model.expected_periodogram(truth, 500)
    assert 0.8 < ratio.mean() < 1.2

    def cauchy(lag, size, memory):
        return size**2 / (1 + (lag / memory) ** 2)

    memory = whittle.Parameter(0, math.inf, starts=(1, 10), periodic=False)
    ranges = {"size": whittle.Parameter(lower=0), "memory": memory}
    own = whittle.Model(cauchy, ranges, amplitude="size", lags=[1], markov=False)
    own = own.renamed(memory="range") + whittle.white_noise()
    assert list(own.parameters) == ["size", "range", "noise"]
    assert (own.parameters["range"].lower, own.parameters["range"].starts) == (0, (1, 10))
    ramp = whittle.Modulation(
        lambda n, rise: 1 + rise * np.arange(n), {"rise": memory}, kernel=None
    )
    assert list(whittle.complex_ar1().modulated(ramp).parameters)[-1] == "rise"
    chirp = whittle.ou().modulated(whittle.linear_frequency(falling=True))
    assert {"mean_frequency", "frequency_span"} < set(chirp.parameters)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        whittle.fit(series, whittle.ar1().modulated(np.arange(500) % 2), standard_errors=False)
    assert whittle.WeakCorrelationWarning in {one.category for one in caught}


def use_the_command_line():
    def printed(*arguments):
        command = [sys.executable, "-m", "spindown", *map(str, arguments)]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    assert spindown.__version__ in printed("--version")
    rules = printed("run", "--list-rules", "--cores", 1, "--configfile", EVERY_KEY)
    assert set(RULES) <= {line.split()[0] for line in rules.splitlines() if line.strip()}
    assert "--profile" in printed("run", "--help")
    (file,) = Path("cache").rglob("drifter_hourly_101.nc")
    assert "101" in printed("inspect", file, "--configfile", EVERY_KEY, "--config", "top=5")
    printed("plot", "--results", "results", "--id", "103", "--number", 2, "--output", "one.pdf")
    printed("plot", "--rank", 2, "--output", "two.png")
    assert Path("one.pdf").read_bytes().startswith(b"%PDF")
    assert Path("two.png").read_bytes().startswith(b"\x89PNG")


if __name__ == "__main__":
    fit_a_segment()
    use_the_library()
    use_the_command_line()
