"""`segments.zarr`, and the same as a flat table."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import xarray as xr

from spindown.files import written_aside
from spindown.model.flags import FLAG_MASKS
from spindown.model.table import MODULATED, STATIONARY
from spindown.stores.columns import Columns
from spindown.stores.layout import Layout
from spindown.stores.variables import PER_FIT, PER_SEGMENT, TIME_UNITS, described
from spindown.stores.zarr_store import write_store

_ROWS_PER_CHUNK = 2**17
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def segment_dataset(
    segments: Columns, fits: Columns, settings: Mapping[str, Any], catalog: Mapping[str, Any]
) -> xr.Dataset:
    """Join a table of segments with their `fits`, as `fit.outcomes.tabulate` gives them."""
    models = settings["fit"]["models"]
    fitted = fits | {"flags": fits["flags"].astype(np.int32)}
    fitted["usable"] = fitted["flags"] & sum(FLAG_MASKS[n] for n in set(settings["unusable"])) == 0
    likelihood = dict(zip(models, fitted["log_likelihood"].T, strict=True))
    columns = segments | {
        "id": segments["id"].astype(object),
        "samples_digest": segments["samples_digest"].astype(object),
        "n_frequencies": fitted["n_frequencies"][:, 0].astype(np.int64),
        "damping_timescale_cap": fitted["damping_timescale_cap"][:, 0],
        "log_likelihood_difference": likelihood[MODULATED.name] - likelihood[STATIONARY.name],
    }
    simulated = np.isfinite(segments["true_damping_timescale"]).any()
    return xr.Dataset(
        {name: ("segment", columns[name], attrs) for name, attrs in PER_SEGMENT.items()}
        | {name: (("segment", "model"), fitted[name], attrs) for name, attrs in PER_FIT.items()},
        coords={"model": ("model", np.array(models, dtype=object), described("fitted model"))},
        attrs={
            "title": f"Inertial damping timescales from {'simulated ' * int(simulated)}drifters",
            "source": catalog["source"]["name"],
            "references": catalog["source"]["citation"],
            "settings": json.dumps(settings, ensure_ascii=False),
            "shards": catalog["shard_count"],
        },
    )


def write_segments(dataset: xr.Dataset, layout: Layout) -> None:
    """Replace the store and the table. Neither changes unless both could be written."""
    rows = min(_ROWS_PER_CHUNK, dataset.sizes["segment"])
    encoding = {str(name): {"chunks": (rows, *one.shape[1:])} for name, one in dataset.items()}
    with written_aside(layout.table) as aside:
        _write_table(dataset, aside)
        write_store(dataset, layout.segments, encoding)


def _write_table(dataset: xr.Dataset, path: Path) -> None:
    """Write one row a segment, with a column such as `damping_timescale_modulated` a model."""
    columns: dict[str, Any] = {}
    for name, variable in dataset.items():
        if "model" in variable.dims:
            for model, values in zip(dataset["model"].values, variable.values.T, strict=True):
                columns[f"{name}_{model}"] = values
        elif variable.attrs["units"] == TIME_UNITS:
            times = variable.values.round().astype("datetime64[s]")
            columns[str(name)] = np.datetime_as_string(times, timezone="UTC")
        else:
            columns[str(name)] = variable.values
    # A leading apostrophe keeps a spreadsheet from running an id as a formula.
    columns["id"] = [f"'{id}" if id.startswith(_FORMULA_SIGNS) else id for id in columns["id"]]
    table = pa.table({name: pa.array(one, from_pandas=True) for name, one in columns.items()})
    pyarrow.csv.write_csv(table, path)
