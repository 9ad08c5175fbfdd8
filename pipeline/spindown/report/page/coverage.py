"""What the headline rests on: where, when, and how many drifters."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spindown.atlas.medians import Visits, censored_medians
from spindown.atlas.statistics import Estimates
from spindown.model.table import MODULATED
from spindown.report import formatting
from spindown.report.extent import longitude_span
from spindown.report.page.listing import contributes

_MOST = (0.05, 0.95)  # Nine segments in ten.
_WIDEST_SECTOR = 270  # degrees of longitude


def coverage(segments: xr.Dataset) -> dict[str, Any]:
    """Describe the segments behind the result, or all the fitted ones if there is no result."""
    used = contributes(segments)
    rows = segments[["id", "lat", "lon", "start_time", "end_time", "true_damping_timescale"]]
    rows = rows.isel(segment=used if used.any() else slice(None))
    start, end = (pd.DatetimeIndex(rows[name].values) for name in ("start_time", "end_time"))
    early, late = start.to_series().quantile(_MOST[0]), end.to_series().quantile(_MOST[1])
    lopsided = late - early < (end.max() - start.min()) / 2
    simulated = np.isfinite(rows["true_damping_timescale"].values)
    return {
        "drifters": pd.unique(rows["id"].values).size,
        "segments": rows.sizes["segment"],
        "kind": "simulated"
        if simulated.all()
        else "partly simulated"
        if simulated.any()
        else "real",
        "when": _period(start.min(), end.max()),
        "mostly": _period(early, late) if lopsided else "",
        "where": _place(rows["lat"].values, rows["lon"].values),
    }


def median_interval(segments: xr.Dataset) -> dict[str, Any]:
    """Return what the summary leaves out about the segments usable with both models."""
    estimates = Estimates(segments)
    kept, k = estimates.compared, list(segments["model"].values).index(MODULATED.name)
    cell = np.zeros(kept.sum(), dtype=int)
    visits = Visits.find(cell, estimates.drifter[kept])
    median = censored_medians(
        cell, visits, estimates.timescale[k, kept], estimates.at_cap[k, kept], 1
    )
    return {
        "drifters": visits.size.size,
        "is_lower_limit": bool(median.is_lower_limit[0]),
        "is_open": bool(np.isinf(median.upper[0])),
        "lower": float(median.lower[0]),
        "upper": float(median.upper[0]),
    }


def _period(first: pd.Timestamp, last: pd.Timestamp) -> str:
    months = dict.fromkeys(f"{one.month_name()} {one.year}" for one in (first, last))
    return ("from " if len(months) > 1 else "in ") + " to ".join(months)


def _place(lat: np.ndarray, lon: np.ndarray) -> str:
    west, width = longitude_span(lon)
    decimals = int(max(np.ptp(lat), width) < 5)
    spans = [[formatting.latitude(one, decimals) for one in (lat.min(), lat.max())]]
    if width <= _WIDEST_SECTOR:
        spans.append([formatting.longitude(one, decimals) for one in (west, west + width)])
    links = " to ", " eastward to " if width > 180 else " to "
    return ", ".join(
        link.join(dict.fromkeys(ends)) for link, ends in zip(links, spans, strict=False)
    )
