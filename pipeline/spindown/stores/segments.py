"""`segments.zarr`, and the same as a flat table."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spindown.files import written_aside
from spindown.model.flags import ALWAYS_LEFT_OUT, FLAG_MASKS
from spindown.model.table import AXES, MODELS, MODULATED, OUTPUTS, STATIONARY, TIDAL
from spindown.stores.columns import Columns
from spindown.stores.csv import write_csv
from spindown.stores.layout import Layout
from spindown.stores.variables import PER_AXIS, PER_FIT, PER_SEGMENT, TIME_UNITS, described
from spindown.stores.zarr_store import write_store

_ROWS_PER_CHUNK = 2**17
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def segment_dataset(
    segments: Columns, fits: Columns, settings: Mapping[str, Any], catalog: Mapping[str, Any]
) -> xr.Dataset:
    """Join a table of segments with their `fits`, as `fit.outcomes.tabulate` gives them."""
    models = settings["fit"]["models"]
    fitted = fits | {"flags": fits["flags"].astype(np.int32)}
    fitted["usable"] = _free_of(settings["unusable"], fitted["flags"])
    fitted["usable"] &= segments["complete"][:, np.newaxis]
    likelihood = dict(zip(models, fitted["log_likelihood"].T, strict=True))
    columns = segments | {
        "id": segments["id"].astype(object),
        "samples_digest": segments["samples_digest"].astype(object),
        "n_frequencies": fitted["n_frequencies"][:, 0].astype(np.int64),
        "damping_timescale_cap": fitted["damping_timescale_cap"][:, 0],
        "log_likelihood_difference": likelihood[MODULATED.name] - likelihood[STATIONARY.name],
        "pooled": np.zeros(segments["id"].size, dtype=bool),
    }
    if TIDAL.name in models:
        flags = fitted["flags"][:, models.index(TIDAL.name)]
        columns["pooled"] = _free_of(settings["unpooled"], flags)
    outputs = {name: OUTPUTS[name] for model in models for name in MODELS[model].outputs}
    axes = {"model": models} | {name: AXES[name] for one in outputs.values() for name in one.dims}
    simulated = np.isfinite(segments["true_damping_timescale"]).any()
    return xr.Dataset(
        {name: ("segment", columns[name], attrs) for name, attrs in PER_SEGMENT.items()}
        | {name: (("segment", "model"), fitted[name], attrs) for name, attrs in PER_FIT.items()}
        | {
            name: (("segment", *one.dims), fitted[name], described(one.long_name, one.units))
            for name, one in outputs.items()
        },
        coords={name: _axis(name, values) for name, values in axes.items()},
        attrs={
            "title": f"Inertial damping timescales from {'simulated ' * int(simulated)}drifters",
            "source": catalog["source"]["name"],
            "references": catalog["source"]["citation"],
            "settings": json.dumps(settings, ensure_ascii=False),
            "shards": catalog["shard_count"],
        },
    )


def _free_of(names: Iterable[str], flags: np.ndarray) -> np.ndarray:
    return flags & sum(FLAG_MASKS[name] for name in {*names, *ALWAYS_LEFT_OUT}) == 0


def _axis(name: str, values: Sequence[Any]) -> xr.Variable:
    if isinstance(values[0], str):
        return xr.Variable(name, np.array(values, dtype=object), PER_AXIS[name])
    # CF allows no missing value in a coordinate.
    return xr.Variable(name, np.array(values), PER_AXIS[name], {"_FillValue": None})


def write_segments(dataset: xr.Dataset, layout: Layout) -> None:
    """Replace the store and the table. Neither changes unless both could be written."""
    with written_aside(layout.table) as aside:
        _write_table(dataset, aside)
        # Zarr gives text of no fixed width a type on which xarray's `where` fails.
        text = {name: one.astype(str) for name, one in dataset.items() if one.dtype.kind in "OT"}
        write_store(dataset.assign(text), layout.segments, _ROWS_PER_CHUNK)


def _write_table(dataset: xr.Dataset, path: Path) -> None:
    """Write one row a segment, with a column such as `damping_timescale_modulated` a model.

    A tide has a column too. The profile, and the lines as fitted, are in the store alone.
    """
    columns: Columns = {}
    for name, variable in dataset.items():
        if variable.ndim == 2 and variable.dims[1] in ("model", "tide"):
            labels = dataset[variable.dims[1]].values
            for label, values in zip(labels, variable.values.T, strict=True):
                columns[f"{name}_{label}"] = values
        elif variable.ndim > 1:
            continue
        elif variable.attrs["units"] == TIME_UNITS:
            times = variable.values.round().astype("datetime64[s]")
            columns[str(name)] = np.datetime_as_string(times, timezone="UTC")
        else:
            columns[str(name)] = variable.values
    # A leading apostrophe keeps a spreadsheet from running an id as a formula.
    ids = [f"'{id}" if id.startswith(_FORMULA_SIGNS) else id for id in columns["id"]]
    write_csv(columns | {"id": np.array(ids, dtype=object)}, path)
