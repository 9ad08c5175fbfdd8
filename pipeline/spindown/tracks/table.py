"""A segment as a row of the table of segments, and whether the settings select it."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from spindown.settings.selection import SelectSettings
from spindown.tracks.segments import Segment
from spindown.tracks.track import GriddedTrack, Positioning


def describe(segment: Segment, track: GriddedTrack) -> dict[str, Any]:
    """Return all that `segments.zarr` says of a segment before it is fitted."""
    lat, lon = segment.mean_position
    return {
        "id": segment.id,
        "start_time": segment.time[0],
        "end_time": segment.time[-1],
        "start_sample": segment.start_sample,
        "n_samples": segment.time.size,
        "periods": segment.periods,
        "complete": segment.complete,
        "samples_digest": segment.key,
        "lat": lat,
        "lon": lon,
        "inertial_frequency": segment.mean_frequency,
        "variability": segment.variability,
        "observed_fraction": segment.observed_fraction,
        "drogued_fraction": segment.drogued_fraction,
        "positioning": np.int8(segment.positioning),
        "velocity_gain": segment.velocity_gain,
        "true_damping_timescale": track.true_damping_timescale,
    }


def why_not_selected(row: dict[str, Any], select: SelectSettings) -> str | None:
    """Judge a whole segment by its mean position, middle time, drogue and positioning."""
    if select.region and not select.region.contains(row["lat"], row["lon"]):
        return "outside the region"
    day = datetime.fromtimestamp((row["start_time"] + row["end_time"]) / 2, UTC).date()
    if not (select.start or day) <= day <= (select.end or day):
        return "outside the dates"
    if select.drogue != "any":
        if np.isnan(row["drogued_fraction"]):
            return "drogue unknown"
        if row["drogued_fraction"] != (1 if select.drogue == "drogued" else 0):
            return f"not {select.drogue} throughout"
    if select.positioning != "any":
        if row["positioning"] == Positioning.UNKNOWN:
            return "positioning unknown"
        if row["positioning"] != Positioning[select.positioning.upper()]:
            return f"not positioned by {select.positioning}"
    return None
