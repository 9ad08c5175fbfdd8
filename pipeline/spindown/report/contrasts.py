"""Winter over summer, drogued over undrogued and GPS over Argos, as ratios of the timescale."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spindown.arrays import Booleans
from spindown.atlas import places
from spindown.atlas.regression import regress
from spindown.settings.reporting import AtlasSettings

BAND_DEGREES = 10
# A ratio from this many is good to about 4%, and the whole archive would double the report's time.
_MOST_SEGMENTS = 10_000


def contrasts(segments: xr.Dataset, settings: AtlasSettings) -> list[dict[str, Any]]:
    """Return a row for each pair of classes that share some latitudes.

    Each ratio is one term of a regression, whose other terms are the band of latitude and the
    distance from the equator. Only bands with `min_segments` pooled segments of each class count.
    """
    lat, pooled = segments["lat"].values, segments["pooled"].values.astype(bool)
    band = places.latitude_bands(lat, BAND_DEGREES).cell
    rows = []
    for name, over, under in _pairs(segments, settings):
        fewer = np.minimum(*(np.bincount(band, pooled & one) for one in (over, under)))
        held = pooled & (over | under) & (fewer >= settings.min_segments)[band]
        if not held.any():
            continue
        taken = np.flatnonzero(_sample(segments["id"].values, held))
        bands = band[taken, None] == np.unique(band[taken])[1:]
        terms = np.column_stack([over[taken], np.abs(lat[taken]), bands])
        found = regress(segments.isel(segment=taken), places.everywhere(taken.size), terms)
        if np.isfinite(found["ratio"][0, 0]):
            rows.append(
                {"contrast": name}
                | {key: float(found[key][0, 0]) for key in ("ratio", "ratio_lower", "ratio_upper")}
                | {
                    "n_segments_over": int(over[taken].sum()),
                    "n_segments_under": int(under[taken].sum()),
                    "n_segments_available": int(held.sum()),
                }
            )
    return rows


def _pairs(
    segments: xr.Dataset, settings: AtlasSettings
) -> Iterator[tuple[str, Booleans, Booleans]]:
    start, end, lat = (segments[name].values for name in ("start_time", "end_time", "lat"))
    _, winter, _, summer, _ = places.in_seasons(start, end, lat, settings.max_season_days)
    yield "Winter over summer", winter, summer
    fraction = segments["drogued_fraction"].values
    _, drogued, undrogued = places.in_drogue_classes(fraction, settings.drogue_purity)
    yield "Drogued over undrogued", drogued, undrogued
    argos, gps = places.in_systems(segments["positioning"].values)
    yield "GPS over Argos", gps, argos


def _sample(ids: np.ndarray, held: Booleans) -> Booleans:
    """Keep every k-th drifter in the order of their ids, if there are too many segments."""
    every = -(-held.sum() // _MOST_SEGMENTS)
    return held & (pd.factorize(ids, sort=True)[0] % every == 0) if every > 1 else held
