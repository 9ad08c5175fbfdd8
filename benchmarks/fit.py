"""Time `fit_segment` beside the plain fit, on one core, and measure its memory.

    python -m benchmarks.fit FOLDER [--every N]

FOLDER holds drifter files. The baseline is `benchmarks.baseline`: Bessel functions and one
start of Nelder-Mead. The fast fit keeps nothing from one segment to the next. It is warmed up on
a simulated segment, and then each variant meets each real segment once. The variants take turns,
a block of segments at a time, so that a change in the machine's load falls on all of them.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.baseline import fit_plainly
from spindown import fit_segment
from spindown.arrays import Complexes, Floats
from spindown.fit import mixture, models, optimiser, search, tables
from spindown.fit.likelihood import ABSENT, MATERN_RATE, OU_LEVEL, OU_RATE, Problem
from spindown.readers.formats import read_file
from spindown.settings import Settings
from spindown.simulation.series import draw_velocity, with_holes
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import cut_segments

Samples = tuple[Complexes, Floats]

BARE = ("stationary", "modulated")
BLOCK = 17
STAGES = {
    "node spectra": [(tables, "node_spectra"), (models, "node_spectra")],
    "searches": [(search, "_search")],
    "periodogram and kernel": [
        (tables, "band_periodogram"),
        (tables, "modulation_of"),
        (tables, "kernel"),
    ],
}


def read_segments(folder: Path) -> list[Samples]:
    settings = Settings()
    tracks = [
        track for path in sorted(folder.iterdir()) for track in read_file(path, settings.read)
    ]
    cuts = [cut_segments(grid_track(track, settings.grid), settings.segments) for track in tracks]
    return [(segment.velocity, segment.lat) for segments, _ in cuts for segment in segments]


def simulated(size: int, latitude: float) -> Samples:
    track = latitude * (1 + 0.1 * np.sin(np.linspace(0, 9, size)))
    truth = {
        "damping_timescale": 3.0,
        "ou_amplitude": 0.1,
        "matern_amplitude": 0.2,
        "matern_damping": 0.7,
        "matern_slope": 1.5,
    }
    return draw_velocity(truth, track, np.random.default_rng(0)), track


def bare(samples: Samples) -> list[float]:
    return [fit.log_likelihood for fit in fit_segment(*samples, BARE, False).values()]


def baseline(samples: Samples) -> list[float]:
    return [fit_plainly(*samples, model) for model in BARE]


def compare(segments: list[Samples]) -> None:
    rng = np.random.default_rng(0)
    holed = [(with_holes(velocity, 0.1, rng), latitude) for velocity, latitude in segments]
    variants: dict[str, tuple[Callable[[Samples], Any], list[Samples]]] = {
        "two bare models": (bare, segments),
        "three models, intervals, flags": (lambda samples: fit_segment(*samples), segments),
        "the same, with 10% in holes": (lambda samples: fit_segment(*samples), holed),
        "baseline, two bare models": (baseline, segments),
    }
    seconds = dict.fromkeys(variants, 0.0)
    found: dict[str, list[Any]] = {name: [] for name in variants}
    for first in range(0, len(segments), BLOCK):
        for name, (fit, inputs) in variants.items():
            started = time.process_time()
            found[name] += [fit(samples) for samples in inputs[first : first + BLOCK]]
            seconds[name] += time.process_time() - started
    slow = seconds["baseline, two bare models"]
    print(f"{len(segments)} segments{'ms each':>33}  times faster than the baseline")
    for name, spent in seconds.items():
        print(f"  {name:33}{1e3 * spent / len(segments):10.2f}  {slow / spent:.0f}")
    ahead = np.subtract(found["two bare models"], found["baseline, two bare models"])
    print(
        f"ℓ, fast minus baseline: least {ahead.min():.1e}, greatest {ahead.max():.2f}; "
        f"over 0.01 in {np.sum(ahead > 0.01)} of {ahead.size} fits"
    )


@contextmanager
def stopwatches(seconds: dict[str, float]) -> Iterator[None]:
    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.process_time()
            result = function(*arguments)
            seconds[stage] += time.process_time() - started
            return result

        return call

    with ExitStack() as patches:
        for stage, places in STAGES.items():
            for module, name in places:
                patches.enter_context(
                    patch.object(module, name, timed(stage, getattr(module, name)))
                )
        yield


def count_work(segments: list[Samples]) -> Counter[str]:
    """Count the multiply-adds of the bare fit's matrix products, with its loops run in Python."""
    work: Counter[str] = Counter()
    evaluate, direct_sum = optimiser.evaluate, mixture._by_direct_sum

    def counted_evaluate(problem: Problem, point: Floats, *outputs: Floats) -> float:
        tabulated_ou = point[OU_LEVEL] > ABSENT and np.isnan(problem.centre)
        rates = [MATERN_RATE, OU_RATE] if tabulated_ou else [MATERN_RATE]
        nodes = sum(mixture.node_count(np.exp(point[rate])) for rate in rates)
        work["searches"] += (3 * nodes + 6 * 7) * problem.periodogram.size
        work["evaluations"] += 1
        return evaluate(problem, point, *outputs)

    def counted_sum(kernel: Any, frequencies: Any, nodes: int, tiles: Any, narrowest: Any) -> Any:
        lags = tiles.shape[2]
        rows = np.maximum(nodes - narrowest[: -(-kernel.size // lags)], 0).sum()
        work["node spectra"] += int(rows) * lags * frequencies.size
        return direct_sum(kernel, frequencies, nodes, tiles, narrowest)

    with (
        patch.object(mixture, "_by_direct_sum", counted_sum),
        patch.object(optimiser, "evaluate", counted_evaluate),
        patch.object(search, "maximise", search.maximise.py_func),
        patch.object(search, "_search", search._search.py_func),
    ):
        for samples in segments:
            bare(samples)
    return work


def peak_rate() -> float:
    """Return the multiply-adds a second of a large matrix product: the core's practical limit."""
    matrix = np.ones((600, 600))
    spans = []
    for _ in range(10):
        started = time.process_time()
        matrix @ matrix
        spans.append(time.process_time() - started)
    return 600**3 / min(spans)


def break_down(segments: list[Samples]) -> None:
    seconds = dict.fromkeys(STAGES, 0.0)
    with stopwatches(seconds):
        started = time.process_time()
        for samples in segments:
            bare(samples)
        total = time.process_time() - started
    seconds["the rest: Python and NumPy"] = total - sum(seconds.values())
    work, limit = count_work(segments), peak_rate()
    print(f"\nTwo bare models take {work['evaluations'] / len(segments):.0f} evaluations of ℓ.")
    print(f"The core's limit is {limit / 1e9:.1f} billion multiply-adds a second.")
    print(f"{'share of the time':>52}  share of the limit")
    seconds["all"], work["all"] = total, work["node spectra"] + work["searches"]
    for stage, spent in seconds.items():
        reached = f"{work[stage] / spent / limit:.0%}" if work[stage] else ""
        print(f"  {stage:33}{spent / total:17.0%}  {reached}")


def cost_of(samples: Samples) -> tuple[float, float]:
    """Return the seconds of one default fit, and the peak megabytes of the process that ran it."""
    with threadpool_limits(1):
        fit_segment(*simulated(700, 30))
        started = time.process_time()
        fit_segment(*samples)
        spent = time.process_time() - started
    unit = 1 if sys.platform == "darwin" else 1024
    return spent, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def scale_up() -> None:
    print("\nSimulated segments, each in a new process:")
    print(f"{'samples':>9}{'ms':>8}{'MB over the shortest':>23}")
    # A process that is forked or spawned from this one would inherit its record of peak memory.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([])
    peaks = []
    for size, latitude in ((700, 31), (5_000, 4.1), (20_000, 1), (40_000, 0.5)):
        with context.Pool(1) as pool:
            spent, peak = pool.apply(cost_of, [simulated(size, latitude)])
        peaks.append(peak)
        print(f"{size:9}{1e3 * spent:8.0f}{peak - peaks[0]:23.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a folder of drifter files")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth segment")
    arguments = parser.parse_args()
    segments = read_segments(arguments.folder)[:: arguments.every]
    with threadpool_limits(1):
        fit_segment(*simulated(700, 30))
        compare(segments)
        break_down(segments)
    scale_up()


if __name__ == "__main__":
    main()
