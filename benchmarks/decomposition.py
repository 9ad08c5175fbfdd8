"""The time and memory of `decompose`, on simulated tracks of growing length.

    python -m benchmarks.decomposition

A long record has many segments, and one near the equator has long ones. Both should cost the same
for each sample, however many there are.
"""

import time
import tracemalloc

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from spindown.model.decomposition import Span, decompose_track
from spindown.settings.segments import SegmentSettings
from spindown.simulation.drifter import Ocean
from spindown.simulation.series import draw_velocity, meander
from spindown.studies.calibration.cells import as_track
from spindown.tracks.segments import cut_segments

# Latitude, and inertial periods: one, then more, then longer segments.
TRACKS = ((40, 61), (40, 241), (40, 961), (10, 61), (4, 61), (1, 61))


def measure(lat, periods):
    truth, latitude = Ocean().parameters(), meander(lat, 0.5, periods)
    velocity = draw_velocity(truth, latitude, np.random.default_rng(0))
    segments, _ = cut_segments(as_track("simulated", latitude, velocity), SegmentSettings())
    spans = [Span(one.start_sample, one.start_sample + one.lat.size, truth) for one in segments]
    samples = sum(span.stop - span.start for span in spans)
    started = time.process_time()
    decompose_track(velocity, latitude, spans)
    seconds = time.process_time() - started
    tracemalloc.start()
    decompose_track(velocity, latitude, spans[:2])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return {
        "latitude": lat,
        "segments": len(spans),
        "samples in them": samples,
        "CPU µs a sample": round(1e6 * seconds / samples),
        "peak MB": round(peak / 1e6, 1),
    }


if __name__ == "__main__":
    with threadpool_limits(1):
        print(pd.DataFrame(measure(*track) for track in TRACKS).to_string(index=False))
