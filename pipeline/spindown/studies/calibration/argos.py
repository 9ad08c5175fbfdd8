"""How often position errors are flagged, in simulated drifters seen by Argos and by GPS."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import islice, product

import numpy as np
import pandas as pd

from spindown.fit.segment import fit_series
from spindown.model.series import Series
from spindown.model.table import MODELS
from spindown.progress import progress
from spindown.settings.fitting import FitSettings
from spindown.settings.grid import GridSettings
from spindown.settings.segments import SegmentSettings
from spindown.simulation.drifter import Ocean
from spindown.simulation.fixes import argos_fixes, gps_fixes, true_track
from spindown.tracks.grid import grid_track
from spindown.tracks.position_noise import could_explain
from spindown.tracks.segments import Segment, cut_segments, days_needed
from spindown.tracks.track import Track

_SEGMENTS = SegmentSettings(overlap=0)


def _argos_without_classes(truth: Track, rng: np.random.Generator) -> Track:
    return replace(argos_fixes(truth, rng), position_error=None)


_SYSTEMS = {"argos": argos_fixes, "argos, no classes": _argos_without_classes, "gps": gps_fixes}


def position_noise(
    repeats: int,
    seed: int,
    latitudes: Sequence[float] = (15, 35, 55, 70),
    speeds: Sequence[float] = (0, 0.04, 0.12),
    models: Sequence[str] = tuple(MODELS),
) -> pd.DataFrame:
    """Return the share of fits that `could_explain` flags, with their median timescale.

    There is a row for each latitude, rms speed of the oscillation in m/s, positioning system and
    model. Each holds `repeats` segments, one a drifter. The true timescale is 3 days.
    """
    rng = np.random.default_rng(seed)
    cells = list(product(latitudes, speeds))
    rows = []
    for lat, speed in progress(cells, "position noise", len(cells)):
        for seen in islice(_drifters(lat, Ocean(inertial_speed=speed), rng), repeats):
            for system, segment in seen.items():
                series = Series.from_samples(segment.velocity, segment.lat, segment.source)
                for model, fit in fit_series(series, models, False, FitSettings()).items():
                    flagged = could_explain(segment, asdict(fit))
                    rows.append((lat, speed, system, model, flagged, fit.damping_timescale))
    keys = ["latitude", "inertial_speed", "positioning", "model"]
    each = pd.DataFrame(rows, columns=[*keys, "flagged", "timescale"]).groupby(keys, sort=False)
    return each.agg(
        segments=("flagged", "size"),
        flagged=("flagged", "mean"),
        median_timescale=("timescale", "median"),
    ).reset_index()


def _drifters(lat: float, ocean: Ocean, rng: np.random.Generator) -> Iterator[dict[str, Segment]]:
    """Yield, without end, a new drifter's first segment as each system sees it."""
    while True:
        truth = true_track(rng, lat, 1.15 * days_needed(lat, _SEGMENTS), ocean)
        cut = {
            system: cut_segments(grid_track(observe(truth, rng), GridSettings()), _SEGMENTS)[0]
            for system, observe in _SYSTEMS.items()
        }
        if all(cut.values()):
            yield {system: segments[0] for system, segments in cut.items()}
