"""The headline figures: the pooled timescale, and the paper's comparison of two models."""

from typing import Any

import numpy as np
import xarray as xr

from spindown.atlas.pooling import pool_all
from spindown.model.flags import FLAG_MASKS
from spindown.model.table import COMPARED, TIDAL
from spindown.report.pooled_summary import summarise_pooled

PAPER_TOP = 200


def compare_models(segments: xr.Dataset) -> dict[str, Any]:
    """Compare the models on the 200 most variable complete segments and on all, in two ways.

    `every_fit` is the paper's way. `usable` keeps the segments whose stationary and modulated
    fits are both usable, so that the two medians are over the same segments. `pooled` is the
    pooled timescale of all segments, or None without the tidal model.
    """
    few = segments[["rank", "usable", "damping_timescale", "log_likelihood_difference"]]
    complete = few.isel(segment=segments["complete"]) if "complete" in segments else few
    scopes = {"top_200": complete.isel(segment=complete["rank"] <= PAPER_TOP), "all": complete}
    comparison: dict[str, Any] = {"pooled": None}
    if TIDAL.name in segments["model"]:
        comparison["pooled"] = summarise_pooled(pool_all(segments))
    for scope, chosen in scopes.items():
        both = chosen["usable"].sel(model=list(COMPARED)).all("model")
        usable = chosen.isel(segment=both)
        comparison[scope] = {
            "every_fit": _figures(chosen, chosen["damping_timescale"]),
            "usable": _figures(usable, usable["damping_timescale"].where(usable["usable"])),
        }
    return comparison


def count_flags(segments: xr.Dataset) -> dict[str, dict[str, int]]:
    """Return how many fits of each model carry each flag."""
    return {
        str(model): {name: int(np.count_nonzero(flags & mask)) for name, mask in FLAG_MASKS.items()}
        for model, flags in zip(segments["model"].values, segments["flags"].values.T, strict=True)
    }


def _figures(segments: xr.Dataset, timescales: xr.DataArray) -> dict[str, Any]:
    medians = {
        str(model): float(np.nanmedian(values)) if np.isfinite(values).any() else None
        for model, values in zip(segments["model"].values, timescales.values.T, strict=True)
    }
    return {
        "segments": segments.sizes["segment"],
        "median_damping_timescale": medians,
        "modulated_wins": int((segments["log_likelihood_difference"] > 0).sum()),
    }
