"""Time `fit_segment` beside the plain fit, on one core, and measure its memory.

    python -m benchmarks.fit FOLDER [--every N]

FOLDER holds drifter files. The baseline is `benchmarks.baseline`: Bessel functions and one
start of Nelder-Mead. The fast fit keeps nothing from one segment to the next. It is warmed up on
a simulated segment. The variants take turns, a batch of segments at a time, so that a change in the
machine's load falls on all of them. The quick ones fit each batch several times, between the
baseline's fits, because one batch takes them only a few hundredths of a second.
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
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from llvmlite.binding import get_host_cpu_name
from threadpoolctl import threadpool_limits

from benchmarks.baseline import fit_plainly
from spindown import fit_segment
from spindown.arrays import Complexes, Floats
from spindown.fit import (
    floor,
    models,
    nodes,
    search,
    shifted,
    tables,
    transforms,
)
from spindown.fit.outcomes import outcomes_of
from spindown.model.table import COMPARED, MODELS
from spindown.readers.formats import read_file
from spindown.settings import Settings
from spindown.settings.fitting import FitSettings
from spindown.simulation.series import draw_velocity, with_holes
from spindown.stages.core.fitting import SEGMENTS_PER_BATCH as BATCH
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import Segment, cut_segments
from spindown.whittle import spectra

Samples = tuple[Complexes, Floats]

BASELINE_FITS_A_TURN = 8
BARE, WHOLE = FitSettings(models=COMPARED, intervals=False), FitSettings(models=tuple(MODELS))
STAGES = {
    "periodograms, kernels and lines": [
        (transforms, "_direct_periodogram"),
        (transforms, "periodogram"),
        (transforms, "_line_spectra"),
        (tables, "modulation_of"),
        (spectra, "kernel"),
    ],
    "node spectra": [(nodes, "_by_direct_sum")],
    "searches": [(search, "_search"), (floor, "_search_floor")],
    "profiles": [(shifted, "search_shifted")],
    "sandwiches": [(models, "inflation"), (tables, "spread_of"), (tables, "spread_of_mask")],
    "ends of intervals": [(models, "interval_of")],
}


def processor() -> str:
    about = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", about.read_text()) if about.exists() else None
    return f"{named[1] if named else platform.processor()} ({get_host_cpu_name()})"


def read_segments(folder: Path) -> list[Segment]:
    settings = Settings()
    tracks = [
        track for path in sorted(folder.iterdir()) for track in read_file(path, settings.read)
    ]
    cuts = [cut_segments(grid_track(track, settings.grid), settings.segments) for track in tracks]
    return [segment for segments, _ in cuts for segment in segments]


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


def whole(samples: Samples) -> Any:
    return fit_segment(*samples, settings=WHOLE)


def in_batches(settings: FitSettings) -> Callable[[list[Segment]], list[Any]]:
    """Fit as the workflow and `fit_drifters` do. Each copy of a segment has nothing cached."""
    return lambda batch: outcomes_of(list(map(replace, batch)), settings)


def singly(settings: FitSettings) -> Callable[[list[Segment]], list[Any]]:
    return lambda batch: [fit_segment(one.velocity, one.lat, settings=settings) for one in batch]


def compare(segments: list[Segment]) -> None:
    rng = np.random.default_rng(0)
    holed = [replace(one, velocity=with_holes(one.velocity, 0.1, rng)) for one in segments]
    variants = {
        "two bare models": (in_batches(BARE), segments),
        "  two, singly by fit_segment": (singly(BARE), segments),
        "four models, intervals, flags": (in_batches(WHOLE), segments),
        "  four, singly by fit_segment": (singly(WHOLE), segments),
        "  four, with 10% in holes": (in_batches(WHOLE), holed),
    }
    seconds, slow, plain = dict.fromkeys(variants, 0.0), 0.0, []
    for first in range(0, len(segments), BATCH):
        batch = segments[first : first + BATCH]
        turns = range(0, len(batch), BASELINE_FITS_A_TURN)
        for turn in turns:
            for name, (fit, inputs) in variants.items():
                started = time.process_time()
                fit(inputs[first : first + BATCH])
                seconds[name] += (time.process_time() - started) / len(turns)
            started = time.process_time()
            for one in batch[turn : turn + BASELINE_FITS_A_TURN]:
                plain += [fit_plainly(one.velocity, one.lat, model) for model in COMPARED]
            slow += time.process_time() - started
    print(f"{len(segments)} segments{'ms each':>33}  times faster than the baseline")
    for name, spent in (seconds | {"baseline, two bare models": slow}).items():
        print(f"  {name:33}{1e3 * spent / len(segments):10.2f}  {slow / spent:.0f}")
    fast = [fit.log_likelihood for fits in singly(BARE)(segments) for fit in fits.values()]
    ahead = np.subtract(fast, plain)
    print(
        f"ℓ, fast minus baseline: least {ahead.min():.1e}, greatest {ahead.max():.2f}; "
        f"over 0.01 in {np.sum(ahead > 0.01)} of {ahead.size} fits"
    )


@contextmanager
def stopwatches(seconds: dict[str, float]) -> Iterator[None]:
    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            started = time.perf_counter()
            result = function(*arguments, **options)
            seconds[stage] += time.perf_counter() - started
            return result

        return call

    with ExitStack() as patches:
        for stage, places in STAGES.items():
            for module, name in places:
                patches.enter_context(
                    patch.object(module, name, timed(stage, getattr(module, name)))
                )
        yield


def break_down(segments: list[Segment], settings: FitSettings, title: str) -> None:
    seconds = dict.fromkeys(STAGES, 0.0)
    with stopwatches(seconds):
        started = time.perf_counter()
        for first in range(0, len(segments), BATCH):
            in_batches(settings)(segments[first : first + BATCH])
        total = time.perf_counter() - started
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
        break_down(segments, BARE, "two bare models")
        break_down(segments, WHOLE, "four models")
    scale_up()


if __name__ == "__main__":
    main()
