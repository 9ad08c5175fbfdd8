"""The atlas as a flat table."""

import numpy as np
import pandas as pd
import xarray as xr

_EDGES = ("south", "north", "west", "east")
_DIVISIONS = {
    "cell": ("", ("lat", "lon")),
    "band": ("zonal_", ("band",)),
    "region": ("regional_", ("region",)),
}
_FIRST = ("division", "region", "lat", "lon", *_EDGES, "season", "drogue")


def atlas_table(atlas: xr.Dataset) -> pd.DataFrame:
    """Return a row for each cell, band and region that holds a segment, by season and drogue.

    A variable that goes by model has a column for each, such as `damping_timescale_modulated`.
    The counts by flag, the likelihoods and the split by positioning system are in the store alone.
    """
    table = pd.concat([_rows(atlas, division) for division in _DIVISIONS], ignore_index=True)
    values = sorted(table.columns.drop(list(_FIRST), errors="ignore"), key=_order_of_columns)
    return table.reindex(columns=[*_FIRST, *values])


def _order_of_columns(name: str) -> tuple[bool, bool]:
    return not name.startswith("pooled_"), not name.startswith("mean_")


def _rows(atlas: xr.Dataset, division: str) -> pd.DataFrame:
    prefix, place = _DIVISIONS[division]
    dims = (*place, "season", "drogue")
    filled = np.nonzero(atlas[f"{prefix}n_fitted"].transpose(*dims).values)
    index = dict(zip(dims, filled, strict=True))
    columns = {"division": division} | {dim: atlas[dim].values[index[dim]] for dim in dims}
    if division == "region":
        columns |= {edge: atlas[f"region_{edge}"].values[index["region"]] for edge in _EDGES}
    else:
        for dim, edges in zip(place, (_EDGES[:2], _EDGES[2:]), strict=False):
            columns |= dict(zip(edges, atlas[f"{dim}_bounds"].values[index[dim]].T, strict=True))
    for name in atlas.data_vars:
        own, variable = str(name).removeprefix(prefix), atlas.variables[name]
        if set(variable.dims) == set(dims):
            columns[own] = variable.transpose(*dims).values[filled]
        elif set(variable.dims) == {"model", *dims}:
            by_model = variable.transpose("model", *dims).values
            for model, values in zip(atlas["model"].values, by_model, strict=True):
                columns[f"{own}_{model}"] = values[filled]
    return pd.DataFrame(columns).rename(columns={"band": "lat"})
