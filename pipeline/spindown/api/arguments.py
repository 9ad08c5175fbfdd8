"""Checking what the public functions are given: settings, and results."""

import json
import os
from collections.abc import Collection, Hashable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from spindown.arrays import Booleans, Floats
from spindown.atlas.energies import ENERGIES
from spindown.atlas.places import Places
from spindown.errors import SettingsError, SpindownError
from spindown.model.table import AXES, MODELS, OUTPUTS, TIDAL
from spindown.settings import Settings
from spindown.settings.loading import load_settings
from spindown.stores.variables import PER_FIT, PER_SEGMENT
from spindown.stores.zarr_store import check_version, open_store

Stored: TypeAlias = xr.Dataset | str | os.PathLike[str]
"""Results: a Dataset, its store or NetCDF file, or the folder of a finished run."""

_MADE_BY = {"segments": "fit_drifters", "atlas": "build_atlas"}
_TELLTALE = {"segments": {"samples_digest", "rank", "start_time"}, "atlas": {"n_fitted"}}
_WHOLE_NUMBERS = ("rank", "start_sample", "n_samples", "flags", "positioning")
# What each is taken to be in the rows of a concatenated Dataset that came without it.
_TRUTH_VALUES = {"usable": False, "pooled": False, "complete": True}
_IDENTITY = ("id", "start_time", "end_time", "samples_digest")
ADDED_IN_FORMAT = {
    **dict.fromkeys(("positioning", "pooled", *MODELS[TIDAL.name].outputs), 2),
    **dict.fromkeys(("periods", "complete", "noise_floor", "profile_kinetic_energy"), 3),
    **dict.fromkeys(ENERGIES, 3),
}
"""The variables that the stores of older releases lack."""


def checked_settings(given: Mapping[str, Any], function: str, known: Collection[str]) -> Settings:
    """Return the defaults overlaid with `given`, whose sections must be among those `known`."""
    settings = load_settings([], _without_arrays(given), f"the call of {function}")
    if idle := [name for name in given if name not in known]:
        raise SettingsError(f"{idle[0]} has no bearing on {function}. It takes {', '.join(known)}.")
    return settings


def _without_arrays(value: Any) -> Any:
    """Turn the arrays and scalars of NumPy, pandas and xarray into Python's own."""
    if isinstance(value, Mapping):
        return {key: _without_arrays(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_arrays(item) for item in value]
    value = value.values if isinstance(value, xr.DataArray) else value
    return value.tolist() if hasattr(value, "tolist") else value


def opened(results: Stored, kind: str) -> xr.Dataset:
    """Return a copy in memory of the `kind` of results that is asked for: segments or atlas."""
    if isinstance(results, str | os.PathLike):
        name, dataset = str(results), _read(Path(results).expanduser(), kind)
    else:
        name, dataset = f"This {type(results).__name__}", results
    if not isinstance(dataset, xr.Dataset) or _TELLTALE[kind].isdisjoint(dataset.variables):
        raise SpindownError(
            f"{name} is not what `{_MADE_BY[kind]}` returns, nor the {kind}.zarr of a finished "
            "run. Pass it with all its variables."
        )
    if "format_version" in dataset.attrs:
        check_version(dataset.attrs, Path(dataset.encoding.get("source", f"{kind}.zarr")))
    return dataset.compute()


def opened_segments(results: Stored, needs: Collection[str] | None = None) -> xr.Dataset:
    """Check a user's segments, and return them as `segments.zarr` holds them.

    They may have been subset, sorted, transposed, concatenated, or loaded from NetCDF. The rows
    keep their order, less any that `where` has blanked. Every other dimension gets back the order
    of the store, and every variable its type.

    Parameters
    ----------
    needs
        The variables that must be there. By default they are all that describe the fits, together
        with the attributes that hold the run's settings.
    """
    segments = opened(results, "segments")
    if "segment" not in segments.dims:
        raise _lost_dimensions()
    # NetCDF makes coordinates of the positions, and a user may have made an index of any variable.
    if "segment" in segments.indexes:
        segments = segments.reset_index("segment")
    segments = segments.drop_vars("segment", errors="ignore")
    along = [name for name, one in segments.coords.items() if "segment" in one.dims]
    segments = segments.drop_indexes(along, errors="ignore").reset_coords(along)
    segments = _in_stored_order(segments.transpose("segment", ...))
    if needs is None:
        require_settings(segments)
        needs = [name for name in (*PER_SEGMENT, *PER_FIT) if name not in ADDED_IN_FORMAT]
        if has_tidal_model(segments):
            needs += ["tidal_variance", "tidal_line_variance", "profile_log_likelihood"]
    require(segments, needs)
    if (blank := blank_rows(segments)).any():
        segments = segments.isel(segment=~blank)
    if not segments.sizes["segment"]:
        raise SpindownError("There is no segment in this Dataset.")
    segments.attrs = {"source": "", "references": ""} | segments.attrs  # NetCDF drops empty text.
    return xr.decode_cf(_with_stored_types(segments), decode_timedelta=False)


def require(segments: xr.Dataset, needs: Collection[str]) -> None:
    """Refuse segments that lack one of these variables, or a part of one."""
    for name in needs:
        if name not in segments.variables:
            raise SpindownError(f"The segments lack `{name}`. {_how_to_get(segments, name)}")
        own = ("model",) if name in PER_FIT else OUTPUTS[name].dims if name in OUTPUTS else ()
        if set(segments[name].dims) != {"segment", *own} or not set(own) <= set(segments.coords):
            raise _lost_dimensions()
        for dim in own:
            labels = segments.indexes[dim]
            if not (labels.is_unique and labels.size and labels.size == len(AXES.get(dim, labels))):
                raise SpindownError(
                    f"The segments have lost some of the dimension `{dim}`, or have some of it "
                    f"twice, and `{name}` is needed whole."
                )


def require_settings(segments: xr.Dataset) -> None:
    if "settings" not in segments.attrs:
        raise SpindownError("The segments have lost their attributes, which hold their settings.")


def has_tidal_model(segments: xr.Dataset) -> bool:
    return "model" in segments.coords and TIDAL.name in segments["model"].values


def blank_rows(segments: xr.Dataset) -> Booleans:
    """Tell which rows `where` has rejected, and left in place with nothing in them."""
    for name in ("start_time", "rank", "lat"):
        if name in segments.data_vars and segments[name].dims == ("segment",):
            return segments[name].isnull().values
    return np.zeros(segments.sizes["segment"], dtype=bool)


def refuse_repeats(
    segments: xr.Dataset, groups: Places, advice: str, terms: Floats | None = None
) -> None:
    """Refuse a group that holds a segment twice, unless the two differ in `terms`."""
    keys = {name: segments[name].values[groups.row] for name in _IDENTITY if name in segments}
    table = pd.DataFrame(keys | {"group": groups.cell})
    if terms is not None:
        table = table.join(pd.DataFrame(terms[groups.row]))
    if (repeated := table.duplicated()).any():
        first = table[repeated].iloc[0]
        raise SpindownError(
            f"The same segment is there twice, and would be counted twice. {repeated.sum():,} rows "
            f"are repeats, such as that of drifter {first['id']} from "
            f"{first['start_time']:%Y-%m-%d}. {advice}."
        )


def _lost_dimensions() -> SpindownError:
    return SpindownError(
        "The segments must keep their dimensions, with their labels. Choose by a list or a mask "
        'along one dimension, as in `segments.isel(segment=mask)` or `.sel(model=["tidal"])`.'
    )


def _how_to_get(segments: xr.Dataset, name: str) -> str:
    if segments.attrs.get("format_version", np.inf) < ADDED_IN_FORMAT.get(name, 1):
        return "They come from an older release of Spindown, so the run must be repeated."
    if name in OUTPUTS and not has_tidal_model(segments):
        return "It comes with the model `tidal`, so fit them again with that in `fit.models`."
    return "Pass them with all their variables."


def _in_stored_order(segments: xr.Dataset) -> xr.Dataset:
    fitted = json.loads(segments.attrs.get("settings", "{}")).get("fit", {}).get("models", [])
    for dim, stored in {"model": [*fitted, *MODELS], **AXES}.items():
        if dim in segments.indexes:
            labels, stored = segments[dim].values.tolist(), list(stored)
            if dim == "timescale":  # A file may have rounded them.
                order = np.argsort(labels)
            elif unknown := set(labels) - set(stored):
                raise SpindownError(f"The segments have a {dim} that is unknown: {unknown.pop()}.")
            else:
                order = np.argsort([stored.index(label) for label in labels])
            if (np.diff(order) != 1).any():
                segments = segments.isel({dim: order})
    return segments


def _with_stored_types(segments: xr.Dataset) -> xr.Dataset:
    """Undo what `where` and `concat` do, which turn numbers into floats to make room for NaN."""
    restored: dict[Hashable, xr.DataArray] = {}
    for name, one in segments.data_vars.items():
        if name in _TRUTH_VALUES and one.dtype.kind != "b":
            restored[name] = one.fillna(_TRUTH_VALUES[str(name)]).astype(bool)
        elif name in _WHOLE_NUMBERS and one.dtype.kind != "i":
            restored[name] = one.fillna(0).astype(int)
        elif one.dtype.kind in "ST":
            restored[name] = (one.str.decode("utf-8") if one.dtype.kind == "S" else one).astype(
                object
            )
    return segments.assign(restored)


def _read(path: Path, kind: str) -> xr.Dataset:
    if path.is_dir() and ((path / f"{kind}.zarr").is_dir() or (path / "segments.zarr").is_dir()):
        path /= f"{kind}.zarr"
    if path.is_dir() and path.suffix != ".zarr" and not any(path.glob(".z*")):
        raise SpindownError(f"{path} cannot be opened as {kind}: it is no store, and holds none.")
    try:
        if path.is_file():
            return xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
        return open_store(path).load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise SpindownError(f"{path} cannot be opened as {kind}: {error}") from error
