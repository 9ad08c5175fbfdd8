"""The atlas as a Dataset."""

import itertools

import numpy as np
import xarray as xr

from spindown.arrays import Booleans
from spindown.atlas import places
from spindown.atlas.statistics import VARIABLES, Estimates, Members, Statistics, summarise
from spindown.model.flags import FLAG_MASKS
from spindown.settings.reporting import AtlasSettings

_FINE_GRID_FROM = 20_000  # segments: a dozen for each 5° cell of ocean


def build_atlas(segments: xr.Dataset, settings: AtlasSettings) -> xr.Dataset:
    """Gather the estimates of `segments`, laid out like `segments.zarr`.

    Each of `VARIABLES` comes three times: on the map (lat, lon), by latitude band with the
    prefix `zonal_`, and by region with the prefix `regional_`.
    """
    lat, lon = segments["lat"].values, segments["lon"].values
    automatic = 5 if lat.size >= _FINE_GRID_FROM else 10
    start, end = segments["start_time"].values, segments["end_time"].values
    subsets = [
        drogue & season
        for drogue, season in itertools.product(
            places.in_drogue_classes(segments["drogued_fraction"].values, settings.drogue_purity),
            places.in_seasons(start, end, lat, settings.max_season_days),
        )
    ]
    estimates = Estimates(segments)
    variables: dict[str, xr.Variable] = {}
    coords = {
        "model": places.labels("model", segments["model"].values, "model of the oscillation"),
        "drogue": places.labels("drogue", places.DROGUES, "state of the drogue"),
        "season": places.labels("season", places.SEASONS, "local season"),
        "flag": places.labels("flag", list(FLAG_MASKS), "warning on a fit"),
    }
    for prefix, cells in {
        "": places.map_cells(lat, lon, settings.cell_degrees or automatic),
        "zonal_": places.latitude_bands(lat, settings.band_degrees or automatic),
        "regional_": places.named_regions(lat, lon, settings.regions),
    }.items():
        coords |= cells.coords
        for name, values in _by_subset(estimates, cells, subsets, settings).items():
            own_dims, attrs = VARIABLES[name]
            dims = (*own_dims, "drogue", "season", *cells.sizes)
            variables[prefix + name] = xr.Variable(dims, values, attrs)
    return xr.Dataset(variables, coords)


def _by_subset(
    estimates: Estimates, cells: places.Places, subsets: list[Booleans], settings: AtlasSettings
) -> Statistics:
    """Return each variable with the shape (..., drogue, season, *place)."""
    members = Members(cells.row, cells.cell, cells.n_cells)
    parts = [summarise(estimates, members.where(subset), settings) for subset in subsets]
    shape = (len(places.DROGUES), len(places.SEASONS), *cells.sizes.values())
    stacked = {name: np.stack([part.pop(name) for part in parts], axis=-2) for name in VARIABLES}
    return {name: values.reshape(*values.shape[:-2], *shape) for name, values in stacked.items()}
