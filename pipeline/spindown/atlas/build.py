"""The atlas as a Dataset."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from spindown.arrays import Booleans
from spindown.atlas import places
from spindown.atlas.energies import ENERGIES, MEAN_ENERGIES, mean_energies
from spindown.atlas.pooling import POOLED, counts, pool
from spindown.atlas.statistics import (
    VARIABLES,
    Estimates,
    Statistics,
    summarise,
    tidal_kinetic_energy,
)
from spindown.atlas.weather import Weather
from spindown.model.flags import FLAG_MASKS
from spindown.model.table import PROFILE_TIMESCALES, TIDAL
from spindown.settings.reporting import AtlasSettings
from spindown.stores.variables import PER_AXIS, described

_FINE_GRID_FROM = 20_000  # segments: a dozen for each 5° cell of ocean
_CAMPAIGN_DEGREES = (2, 5, 10, 15, 30)
_SHARE_ON_THE_MAP = 2 / 3
_TIDAL_ENERGY = described("median kinetic energy of the tides in the band, per unit mass", "m2 s-2")
_LIKELIHOOD = described("log-likelihood of the pooled timescale, scaled for dependence")


def build_atlas(segments: xr.Dataset, settings: AtlasSettings, threads: int = 1) -> xr.Dataset:
    """Gather the estimates of `segments`, laid out like `segments.zarr`.

    Each of `VARIABLES` comes three times: on the map (lat, lon), by latitude band with the
    prefix `zonal_`, and by region with the prefix `regional_`. So do the pooled estimates, if the
    tidal model was fitted.
    """
    lat, lon = segments["lat"].values, segments["lon"].values
    automatic = automatic_degrees(segments, settings)
    start, end = segments["start_time"].values, segments["end_time"].values
    subsets = [
        drogue & season
        for drogue, season in itertools.product(
            places.in_drogue_classes(segments["drogued_fraction"].values, settings.drogue_purity),
            places.in_seasons(start, end, lat, settings.max_season_days),
        )
    ]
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
    estimates, pooled = Estimates(segments), None
    with ThreadPoolExecutor(threads) as workers:
        if TIDAL.name in segments["model"].values:
            weather = Weather(segments)
            pooled = workers.submit(_pooled, segments, divisions, subsets, settings, weather)
            if threads > 1:
                workers.submit(weather.prepare)
        medians = workers.map(
            lambda cells: _by_subset(estimates, cells, subsets, settings), divisions.values()
        )
    for (prefix, cells), statistics in zip(divisions.items(), medians, strict=True):
        coords |= cells.coords
        for name, values in statistics.items():
            own_dims, attrs = VARIABLES[name]
            dims = (*own_dims, "drogue", "season", *cells.sizes)
            variables[prefix + name] = xr.Variable(dims, values, attrs)
    if pooled:
        variables |= pooled.result()
        coords["positioning"] = places.labels("positioning", places.SYSTEMS, "positioning system")
        timescales = np.array(PROFILE_TIMESCALES)
        coords["timescale"] = xr.Variable("timescale", timescales, PER_AXIS["timescale"])
    return xr.Dataset(variables, coords)


def automatic_degrees(segments: xr.Dataset, settings: AtlasSettings) -> float:
    """Return the size of cell that suits these segments.

    A campaign, most of whose segments are short, may fill one bay or be scattered over the globe.
    It gets the smallest cells that put most of its segments on the map.
    """
    count = segments.sizes["segment"]
    if "complete" in segments and segments["complete"].values.mean() < 0.5:
        for degrees in _CAMPAIGN_DEGREES:
            cells = places.map_cells(segments["lat"].values, segments["lon"].values, degrees)
            n_segments, n_drifters = counts(segments, cells)
            enough = (n_segments >= settings.min_segments) & (n_drifters >= settings.min_drifters)
            if n_segments[enough].sum() >= _SHARE_ON_THE_MAP * count:
                break
        return degrees
    return 5 if count >= _FINE_GRID_FROM else 10


def _pooled(
    segments: xr.Dataset,
    divisions: dict[str, places.Places],
    subsets: list[Booleans],
    settings: AtlasSettings,
    weather: Weather,
) -> dict[str, xr.Variable]:
    """Return what the tidal model adds: the pooled estimates, and the energies."""
    by_subset = {"drogue": len(places.DROGUES), "season": len(places.SEASONS)}
    split = {prefix: cells.split(subsets, by_subset) for prefix, cells in divisions.items()}
    variables = {}
    energy = tidal_kinetic_energy(segments).where(segments["pooled"].astype(bool)).values
    for prefix, cells in split.items():
        members = cells.where(~np.isnan(energy))
        median = np.maximum(members.median(energy), 0).astype(np.float32)
        median[members.count() < settings.min_segments] = np.nan
        variables[f"{prefix}tidal_kinetic_energy"] = cells.variable(median, _TIDAL_ENERGY)

    systems = places.in_systems(segments["positioning"].values)
    by_system = {"positioning_": divisions["zonal_"].split(systems, {"positioning": len(systems)})}
    least = settings.min_segments, settings.min_drifters
    found = pool(segments, _all(split | by_system), *least, weather)
    variables |= _each_division(split | by_system, POOLED, found, "pooled_")
    if set(ENERGIES) <= set(segments):  # Stores of format 2 lack them.
        energies = mean_energies(segments, _all(split), found, *least, weather)
        variables |= _each_division(split, MEAN_ENERGIES, energies)
    sizes = {"timescale": len(PROFILE_TIMESCALES)} | split[""].sizes
    curves = found["log_likelihood"][: split[""].n_cells].T.reshape(*sizes.values())
    variables["pooled_log_likelihood"] = xr.Variable(tuple(sizes), curves, _LIKELIHOOD)
    return variables


def _all(divisions: dict[str, places.Places]) -> places.Places:
    """Return the cells of every division in turn, so that each segment is gone through once."""
    firsts = np.cumsum([0, *(one.n_cells for one in divisions.values())])
    row = np.concatenate([one.row for one in divisions.values()])
    cell = [one.cell + first for one, first in zip(divisions.values(), firsts, strict=False)]
    return places.Places(row, np.concatenate(cell), {"cell": int(firsts[-1])})


def _each_division(
    divisions: dict[str, places.Places],
    attributes: dict[str, Any],
    found: Statistics,
    kind: str = "",
) -> dict[str, xr.Variable]:
    """Divide values for the cells of `_all` into a variable for each division."""
    variables, first = {}, 0
    for prefix, cells in divisions.items():
        for name, attrs in attributes.items():
            own = found[name][first : first + cells.n_cells]
            variables[prefix + kind + name] = cells.variable(own, attrs)
        first += cells.n_cells
    return variables


def _by_subset(
    estimates: Estimates, cells: places.Places, subsets: list[Booleans], settings: AtlasSettings
) -> Statistics:
    """Return each variable with the shape (..., drogue, season, *place)."""
    parts = [summarise(estimates, cells.where(subset), settings) for subset in subsets]
    shape = (len(places.DROGUES), len(places.SEASONS), *cells.sizes.values())
    stacked = {name: np.stack([part.pop(name) for part in parts], axis=-2) for name in VARIABLES}
    return {name: values.reshape(*values.shape[:-2], *shape) for name, values in stacked.items()}
