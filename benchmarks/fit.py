"""Time `fit_segment` beside the plain fit, on one core, and measure its memory.

    python -m benchmarks.fit FOLDER [--every N]

FOLDER holds drifter files. The baseline is `benchmarks.baseline`: Bessel functions and one
start of Nelder-Mead. The fast fit keeps nothing from one segment to the next. It is warmed up on
a simulated segment, and then each variant meets each real segment once. The variants take turns,
a block of segments at a time, so that a change in the machine's load falls on all of them.
"""

import argparse
import multiprocessing
import platform
import re
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from llvmlite.binding import get_host_cpu_name
from threadpoolctl import threadpool_limits

from benchmarks.baseline import fit_plainly
from spindown import fit_segment
from spindown.arrays import Complexes, Floats
from spindown.fit import floor, models, search, shifted, tables
from spindown.model.table import COMPARED, MODELS
from spindown.readers.formats import read_file
from spindown.settings import Settings
from spindown.simulation.series import draw_velocity, with_holes
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import cut_segments

Samples = tuple[Complexes, Floats]

BLOCK = 17
STAGES = {
    "periodogram and kernel": [
        (tables, "band_periodogram"),
        (tables, "modulation_of"),
        (tables, "kernel_of"),
    ],
    "node spectra": [(module, "node_spectra") for module in (tables, models)],
    "searches": [(search, "_search"), (floor, "maximise")],
    "profiles": [(shifted, name) for name in ("trace_profile", "best_shift", "maximise")],
    "intervals": [
        (models, "interval_end"),
        (models, "inflation"),
        (tables, "transform_modulation"),
    ],
}


def processor() -> str:
    about = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", about.read_text()) if about.exists() else None
    return f"{named[1] if named else platform.processor()} ({get_host_cpu_name()})"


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
    return [fit.log_likelihood for fit in fit_segment(*samples, COMPARED, False).values()]


def whole(samples: Samples) -> Any:
    return fit_segment(*samples, list(MODELS))


def baseline(samples: Samples) -> list[float]:
    return [fit_plainly(*samples, model) for model in COMPARED]


def compare(segments: list[Samples]) -> None:
    rng = np.random.default_rng(0)
    holed = [(with_holes(velocity, 0.1, rng), latitude) for velocity, latitude in segments]
    variants: dict[str, tuple[Callable[[Samples], Any], list[Samples]]] = {
        "two bare models": (bare, segments),
        "four models, intervals, flags": (whole, segments),
        "the same, with 10% in holes": (whole, holed),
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
        def call(*arguments: Any, **options: Any) -> Any:
            started = time.process_time()
            result = function(*arguments, **options)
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


def break_down(segments: list[Samples], fit: Callable[[Samples], Any], title: str) -> None:
    seconds = dict.fromkeys(STAGES, 0.0)
    with stopwatches(seconds):
        started = time.process_time()
        for samples in segments:
            fit(samples)
        total = time.process_time() - started
    seconds["the rest: Python and NumPy"] = total - sum(seconds.values())
    print(f"\nThe time of {title} goes to")
    for stage, spent in seconds.items():
        if spent:
            print(f"  {stage:33}{spent / total:6.0%}")


def cost_of(samples: Samples) -> tuple[float, float]:
    """Return the seconds of one fit of four models, and the peak megabytes of its process."""
    with threadpool_limits(1):
        whole(simulated(700, 30))
        started = time.process_time()
        whole(samples)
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
        whole(simulated(700, 30))
        print(processor())
        compare(segments)
        break_down(segments, bare, "two bare models")
        break_down(segments, whole, "four models")
    scale_up()


if __name__ == "__main__":
    main()
