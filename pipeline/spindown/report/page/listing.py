"""Which segments the page lists and draws, and their columns."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from spindown.arrays import Booleans, Integers
from spindown.atlas import places
from spindown.model.flags import Flag
from spindown.model.table import COMPARED, TIDAL
from spindown.report.models import is_complete, main_model
from spindown.settings.reporting import AtlasSettings

_MOST_LISTED = 15_000  # segments, at about 110 bytes each
_EXAMPLES = 300  # are shared among the cells, though each cell gets at least one


class Listing(NamedTuple):
    """Rows of `segments.zarr`: all that are listed, and the examples that are drawn for the cells.

    `cell` and `subsets` have a value for every segment. Bit k of `subsets` is set if the segment
    is in the k-th pair of drogue and season.
    """

    listed: Integers
    examples: Integers
    most_in_a_cell: int
    cell: Integers
    subsets: Integers


def contributes(segments: xr.Dataset) -> Booleans:
    """Tell which segments the run's main result rests on."""
    if TIDAL.name in segments["model"].values:
        return segments["pooled"].values.astype(bool)
    return segments["usable"].sel(model=list(COMPARED)).all("model").values


def _doubt(segments: xr.Dataset) -> Integers:
    """Grade the segments as examples, from 0 for those that are used and have a clear peak."""
    flags = segments["flags"].sel(model=main_model(segments["model"].values).name).values
    no_peak = flags & (Flag.NO_INERTIAL_PEAK | Flag.OVERDAMPED).value > 0
    return 4 * ~contributes(segments) + 2 * no_peak + (flags & Flag.POOR_FIT.value > 0)


def choose(segments: xr.Dataset, degrees: float, settings: AtlasSettings, top: int) -> Listing:
    """List the `top` rows, and as many more from each cell as there is room for.

    Within a cell, sound fits come first, and the seasons and states of the drogue take turns. The
    estimates themselves play no part.
    """
    lat, lon = segments["lat"].values, segments["lon"].values
    cell = places.map_cells(lat, lon, degrees).cell
    drogues = places.in_drogue_classes(segments["drogued_fraction"].values, settings.drogue_purity)
    start, end = segments["start_time"].values, segments["end_time"].values
    pairs = product(drogues, places.in_seasons(start, end, lat, settings.max_season_days))
    subsets = sum((drogue & season).astype(int) << k for k, (drogue, season) in enumerate(pairs))
    table = pd.DataFrame({"cell": cell, "subsets": subsets, "doubt": _doubt(segments)})
    table["turn"] = table.groupby(["cell", "doubt", "subsets"]).cumcount()
    ordered = table.sort_values(["doubt", "turn"], kind="stable")
    place = ordered.groupby("cell").cumcount().sort_index().to_numpy()

    within = np.cumsum(np.bincount(place))  # How many segments the first k places hold.
    most, drawn = (max(int(np.sum(within <= room)), 1) for room in (_MOST_LISTED, _EXAMPLES))
    in_top = np.arange(lat.size) < top
    listed, examples = np.flatnonzero(in_top | (place < most)), np.flatnonzero(place < drawn)
    return Listing(listed, examples[examples >= top], most, cell, np.asarray(subsets))


def segment_table(segments: xr.Dataset, listing: Listing) -> dict[str, Any]:
    """Return the listed rows. `columns` have the names and the values of `segments.csv`."""
    rows = segments.isel(segment=listing.listed)
    models = [str(name) for name in rows["model"].values]
    main = main_model(models).name
    drifter, ids = pd.factorize(segments["id"].values)
    columns = {"rank": rows["rank"].values, "id": drifter[listing.listed]}
    for name in ("start_time", "end_time"):
        columns[name] = rows[name].values.astype("datetime64[s]").astype(float)
    for name in ("lat", "lon", "variability", "log_likelihood_difference", "pooled"):
        columns[name] = rows[name].values
    for name, of_models in {
        "damping_timescale": models,
        "damping_timescale_lower": [main],
        "damping_timescale_upper": [main],
        "flags": models,
        "usable": [main],
    }.items():
        columns |= {f"{name}_{model}": rows[name].sel(model=model).values for model in of_models}
    if rows["true_damping_timescale"].notnull().any():
        columns["true_damping_timescale"] = rows["true_damping_timescale"].values
    return {
        "columns": columns,
        "cell": listing.cell[listing.listed],
        "subsets": listing.subsets[listing.listed].astype(np.uint16),
        "contributes": contributes(rows),
        "doubt": _doubt(rows).astype(np.uint8),
        "short": ~is_complete(rows),
        "mostInACell": listing.most_in_a_cell,
        "total": segments.sizes["segment"],
        "ids": [str(id) for id in ids],
        "perDrifter": np.bincount(drifter),
    }
