"""Whether a row of `segments.zarr` was fitted to given samples."""

import math

import numpy as np
import xarray as xr

from spindown.model.series import Series
from spindown.model.table import MODELS, OUTPUTS, PARAMETERS
from spindown.settings import Settings
from spindown.tracks.segments import Segment

_SAME_POSITION = 1e-8  # degrees
_SAME_LIKELIHOOD = 1e-5  # For each frequency.


def were_fitted(samples: Segment, segments: xr.Dataset, row: int) -> bool:
    """Do the samples have the row's digest or, failing that, its position and its likelihood?

    Processors round sines and exponentials differently. So a track that is gridded or bridged on
    another machine differs in its last bits, and has other digests.
    """
    if samples.key == segments["samples_digest"].values[row]:
        return True
    needed = {"lat", "lon", "log_likelihood", "n_frequencies", *PARAMETERS}
    if not (needed <= set(segments.variables) and "settings" in segments.attrs):
        return False
    stored, (lat, lon) = segments.isel(segment=row), samples.mean_position
    offsets = lat - stored["lat"].item(), math.remainder(lon - stored["lon"].item(), 360)
    return math.hypot(*offsets) < _SAME_POSITION and _has_likelihood(samples, stored)


def _has_likelihood(samples: Segment, stored: xr.Dataset) -> bool:
    """Try the simplest model. A fit that failed has no likelihood to contradict."""
    from spindown.model.plain import log_likelihood  # SciPy is slow to import.

    name = min(np.atleast_1d(stored["model"].values), key=lambda one: len(MODELS[one].parts))
    fit = stored.sel(model=name) if "model" in stored.dims else stored
    if np.isnan(fit["log_likelihood"]):
        return True
    values = {one: fit[one].values[()] for one in (*PARAMETERS, *OUTPUTS) if one in fit}
    band = Settings.model_validate_json(stored.attrs["settings"]).fit.band
    try:
        series = Series.from_samples(samples.velocity, samples.lat, samples.source)
        found = log_likelihood(MODELS[name], series, values, band)
    except (ValueError, KeyError):
        return False
    return bool(abs(found - fit["log_likelihood"]) < _SAME_LIKELIHOOD * fit["n_frequencies"])
