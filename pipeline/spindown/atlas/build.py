"""The atlas as a Dataset."""

import itertools

import numpy as np
import xarray as xr

from spindown.arrays import Booleans
from spindown.atlas import places
from spindown.atlas.pooling import POOLED, pool
from spindown.atlas.statistics import (
    VARIABLES,
    Estimates,
    Statistics,
    summarise,
    tidal_kinetic_energy,
)
from spindown.model.flags import FLAG_MASKS
from spindown.model.table import PROFILE_TIMESCALES, TIDAL
from spindown.settings.reporting import AtlasSettings
from spindown.stores.variables import PER_AXIS, described
from spindown.tracks.track import Positioning

_FINE_GRID_FROM = 20_000  # segments: a dozen for each 5° cell of ocean
_SYSTEMS = ("argos", "gps")
_TIDAL_ENERGY = described("median kinetic energy of the tides in the band, per unit mass", "m2 s-2")
_LIKELIHOOD = described("log-likelihood of the pooled timescale, scaled for dependence")


def build_atlas(segments: xr.Dataset, settings: AtlasSettings) -> xr.Dataset:
    """Gather the estimates of `segments`, laid out like `segments.zarr`.

    Each of `VARIABLES` comes three times: on the map (lat, lon), by latitude band with the
    prefix `zonal_`, and by region with the prefix `regional_`. So do the pooled estimates, if the
    tidal model was fitted.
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
    divisions = {
        "": places.map_cells(lat, lon, settings.cell_degrees or automatic),
        "zonal_": places.latitude_bands(lat, settings.band_degrees or automatic),
        "regional_": places.named_regions(lat, lon, settings.regions),
    }
    for prefix, cells in divisions.items():
        coords |= cells.coords
        for name, values in _by_subset(estimates, cells, subsets, settings).items():
            own_dims, attrs = VARIABLES[name]
            dims = (*own_dims, "drogue", "season", *cells.sizes)
            variables[prefix + name] = xr.Variable(dims, values, attrs)
    if TIDAL.name in segments["model"].values:
        variables |= _pooled(segments, divisions, subsets, settings)
        coords["positioning"] = places.labels("positioning", _SYSTEMS, "positioning system")
        timescales = np.array(PROFILE_TIMESCALES)
        coords["timescale"] = xr.Variable("timescale", timescales, PER_AXIS["timescale"])
    return xr.Dataset(variables, coords)


def _pooled(
    segments: xr.Dataset,
    divisions: dict[str, places.Places],
    subsets: list[Booleans],
    settings: AtlasSettings,
) -> dict[str, xr.Variable]:
    """Return what the tidal model adds: the pooled estimates, and the tides' energy."""
    by_subset = {"drogue": len(places.DROGUES), "season": len(places.SEASONS)}
    split = {prefix: cells.split(subsets, by_subset) for prefix, cells in divisions.items()}
    variables = {}
    energy = tidal_kinetic_energy(segments).where(segments["pooled"].astype(bool)).values
    for prefix, cells in split.items():
        members = cells.where(~np.isnan(energy))
        median = np.maximum(members.median(energy), 0).astype(np.float32)
        median[members.count() < settings.min_segments] = np.nan
        variables[f"{prefix}tidal_kinetic_energy"] = cells.variable(median, _TIDAL_ENERGY)

    systems = [segments["positioning"].values == Positioning[name.upper()] for name in _SYSTEMS]
    split["positioning_"] = divisions["zonal_"].split(systems, {"positioning": len(systems)})
    # One call pools the cells of every division, so that each profile is integrated once.
    together, parts = places.one_after_another(list(split.values()))
    found = pool(segments, together, settings.min_segments, settings.min_drifters)
    for name, attributes in POOLED.items():
        for (prefix, cells), part in zip(split.items(), parts, strict=True):
            variables[f"{prefix}pooled_{name}"] = cells.variable(found[name][part], attributes)
    sizes = {"timescale": len(PROFILE_TIMESCALES)} | split[""].sizes
    curves = found["log_likelihood"][parts[0]].T.reshape(*sizes.values())
    variables["pooled_log_likelihood"] = xr.Variable(tuple(sizes), curves, _LIKELIHOOD)
    return variables


def _by_subset(
    estimates: Estimates, cells: places.Places, subsets: list[Booleans], settings: AtlasSettings
) -> Statistics:
    """Return each variable with the shape (..., drogue, season, *place)."""
    parts = [summarise(estimates, cells.where(subset), settings) for subset in subsets]
    shape = (len(places.DROGUES), len(places.SEASONS), *cells.sizes.values())
    stacked = {name: np.stack([part.pop(name) for part in parts], axis=-2) for name in VARIABLES}
    return {name: values.reshape(*values.shape[:-2], *shape) for name, values in stacked.items()}
