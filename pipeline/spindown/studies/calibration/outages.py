"""Outages punched into whole tracks: how many segments survive, and how far estimates move."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spindown.arrays import Complexes, Floats
from spindown.fit.segment import Fit, fit_segment
from spindown.progress import progress
from spindown.settings import Settings
from spindown.tracks.segments import Segment, cut_segments
from spindown.tracks.track import GriddedTrack
from spindown.units import STEP_DAYS

# The hourly archive has one outage in about 122 days, lasting from 13 hours to weeks. Half last 18
# hours or less, and two thirds a day or less. Beyond that we assume a Pareto tail, up to 21 days.
DAYS_BETWEEN_OUTAGES = 122.0
_SHARES = (0, 1 / 2, 2 / 3, 5 / 6, 11 / 12, 23 / 24, 47 / 48, 1)
_OUTAGE_DAYS = (13 / 24, 18 / 24, 1, 2, 4, 8, 16, 21)


def outage_days(count: int, rng: np.random.Generator) -> Floats:
    """Return the lengths of outages like the hourly archive's."""
    return np.exp(np.interp(rng.random(count), _SHARES, np.log(_OUTAGE_DAYS)))


def punched(track: GriddedTrack, rng: np.random.Generator) -> GriddedTrack:
    """Return the track with outages, in position and velocity, at the archive's rate."""
    size = track.lat.size
    count = rng.poisson(size * STEP_DAYS / DAYS_BETWEEN_OUTAGES)
    lengths = outage_days(count, rng) / STEP_DAYS
    blank = np.zeros(size)
    for start, length in zip(rng.integers(size, size=count), lengths, strict=True):
        blank[start : start + round(length)] = np.nan
    return replace(
        track, lat=track.lat + blank, lon=track.lon + blank, velocity=track.velocity + blank
    )


def holes(tracks: Sequence[GriddedTrack], run: Settings, draws: int, seed: int) -> pd.DataFrame:
    """Return one row for each drifter and one for `all`. Counts are means over the draws."""
    rng = np.random.default_rng(seed)
    at_every_hole = run.segments.model_copy(update={"max_hole_days": 0.0})
    counts = []
    moves: list[tuple[str, float, bool]] = []
    for track in progress(tracks, "holes", len(tracks)):
        intact = len(cut_segments(track, run.segments)[0])
        for _ in range(draws):
            holed = punched(track, rng)
            spanning = cut_segments(holed, run.segments)[0]
            cutting = cut_segments(holed, at_every_hole)[0]
            counts.append((track.id, intact, len(spanning), len(cutting)))
            moves.extend(_moves(track, spanning, run))
    columns = ["drifter", "segments_intact", "segments_spanning_holes", "segments_cut_at_holes"]
    table = pd.DataFrame(counts, columns=columns).groupby("drifter").mean()
    table.loc["all"] = table.sum()
    moved = pd.DataFrame(moves, columns=["drifter", "factor", "within_interval"]).astype(
        {"factor": float, "within_interval": float}
    )
    each = pd.concat([moved, moved.assign(drifter="all")]).groupby("drifter")
    table["compared"] = each.size().reindex(table.index, fill_value=0)
    table["median_ratio"] = each["factor"].median()
    change = each["factor"].apply(lambda factor: np.maximum(factor, 1 / factor)).groupby(level=0)
    table["median_change"] = change.median() - 1
    table["change_90th_percentile"] = change.quantile(0.9) - 1
    table["within_interval"] = each["within_interval"].mean()
    return table.reset_index()


def _moves(
    track: GriddedTrack, segments: Sequence[Segment], run: Settings
) -> Iterator[tuple[str, float, bool]]:
    """Compare each segment that has a new hole with the same stretch of the intact track."""
    for segment in segments:
        whole = track.velocity[segment.start_sample :][: segment.velocity.size]
        if np.isnan(segment.velocity).sum() > np.isnan(whole).sum():
            before, after = _fit(whole, segment, run), _fit(segment.velocity, segment, run)
            timescale = after.damping_timescale
            within = before.damping_timescale_lower <= timescale <= before.damping_timescale_upper
            yield track.id, timescale / before.damping_timescale, within


def _fit(velocity: Complexes, segment: Segment, run: Settings) -> Fit:
    return fit_segment(velocity, segment.lat, ["modulated"], True, settings=run.fit)["modulated"]
