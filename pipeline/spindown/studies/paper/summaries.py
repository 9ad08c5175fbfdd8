"""Summaries of the stored estimates, beside the published ones.

The Monte Carlo error of a difference counts both studies' sampling. Each is taken from the spread
of our own estimates.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spindown.arrays import Floats
from spindown.studies.paper import published, slab
from spindown.studies.paper.tables import EXPERIMENTS


def table_statistics(stores: Iterable[xr.Dataset]) -> pd.DataFrame:
    """Return a row for each cell. A `*_z` is ours minus theirs, in standard errors."""
    rows = pd.DataFrame(row for store in stores for row in _table_rows(store))
    return rows.sort_values(["table", "method", "parameter", "n"], ignore_index=True)


def _table_rows(store: xr.Dataset) -> Iterator[dict[str, Any]]:
    table = store.attrs["table"]
    experiment = EXPERIMENTS[table]
    cells = itertools.product(experiment.methods, experiment.truth, store.n.values)
    for method, parameter, n in cells:
        if (key := (table, method, parameter)) not in published.BIAS:
            continue
        cell = store.sel(estimator=method, parameter=parameter, n=n)
        error = (cell.estimate - cell.truth).values
        bias, variance = error.mean(), error.var(ddof=1)
        mse = bias**2 + variance
        column = experiment.lengths.index(n)
        their_bias = published.BIAS[key][column]
        their_mse = published.MEAN_SQUARE_ERROR[key][column]
        covered = (cell.lower <= cell.truth) & (cell.truth <= cell.upper)
        yield {
            "table": table,
            "method": method,
            "parameter": parameter,
            "n": n,
            "repeats": error.size,
            "bias": bias,
            "variance": variance,
            "mse": mse,
            "published_bias": their_bias,
            "published_mse": their_mse,
            "bias_z": (bias - their_bias) / _error_of_difference(error, experiment.repeats),
            "mse_z": (mse - their_mse) / _error_of_difference(error**2, experiment.repeats),
            "coverage": float(covered.mean()) if cell.lower.notnull().any() else np.nan,
        }


def slab_statistics(store: xr.Dataset) -> pd.DataFrame:
    """Return a row for each cell, with each model's `_mean`, `_sd`, `_published` and `_z`."""
    rows = []
    for days, flow in itertools.product(store.true_days.values, store.southward_m_s.values):
        row = {"true_days": days, "southward_m_s": flow}
        cell = store.damping_timescale.sel(row)
        place = slab.TIMESCALES.index(days), slab.FLOWS.index(flow)
        for model in slab.MODELS:
            ours = cell.sel(model=model).values
            theirs = np.array(published.SLAB_TIMESCALE[model])[place]
            row[f"{model}_mean"], row[f"{model}_sd"] = ours.mean(), ours.std(ddof=1)
            row[f"{model}_published"] = theirs
            row[f"{model}_z"] = (ours.mean() - theirs) / _error_of_difference(ours, slab.REPEATS)
        rows.append(row)
    return pd.DataFrame(rows)


def _error_of_difference(ours: Floats, their_count: int) -> float:
    return float(ours.std(ddof=1) * np.sqrt(1 / ours.size + 1 / their_count))
