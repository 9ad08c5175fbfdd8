"""Checking what the public functions are given: settings, and results."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from spindown.errors import SettingsError, SpindownError
from spindown.settings import Settings
from spindown.settings.loading import load_settings
from spindown.stores.zarr_store import check_version, open_store

Stored: TypeAlias = xr.Dataset | str | os.PathLike[str]
"""Results: a Dataset, its store or NetCDF file, or the folder of a finished run."""

_MADE_BY = {"segments": "fit_drifters", "atlas": "build_atlas"}
_TELLTALE = {"segments": "samples_digest", "atlas": "n_fitted"}
_WHOLE_NUMBERS = ("rank", "start_sample", "n_samples", "flags", "positioning")
_TRUTH_VALUES = ("usable", "pooled")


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
    if not isinstance(dataset, xr.Dataset) or _TELLTALE[kind] not in dataset:
        raise SpindownError(
            f"{name} is not what `{_MADE_BY[kind]}` returns, nor the {kind}.zarr of a finished "
            "run. Pass it with all its variables."
        )
    if "format_version" in dataset.attrs:
        check_version(dataset.attrs, Path(dataset.encoding.get("source", f"{kind}.zarr")))
    return dataset.compute()


def opened_segments(results: Stored) -> xr.Dataset:
    """Return estimates as `segments.zarr` holds them, whichever rows the user has kept."""
    segments = opened(results, "segments")
    if not {"segment", "model"} <= set(segments.dims) or segments["id"].dims != ("segment",):
        raise SpindownError(
            "The segments must keep their dimensions `segment` and `model`. Choose among them by "
            "a list or a mask along `segment` alone, as in `segments.isel(segment=mask)`."
        )
    # `where` blanks the rows that it rejects, and turns all numbers into floats.
    segments = segments.isel(segment=segments["rank"].notnull().values)
    if not segments.sizes["segment"]:
        raise SpindownError("There is no segment in this Dataset.")
    if "settings" not in segments.attrs:
        raise SpindownError("The segments have lost their attributes, which hold their settings.")
    types = dict.fromkeys(_WHOLE_NUMBERS, int) | dict.fromkeys(_TRUTH_VALUES, bool)
    restored = {name: segments[name].astype(to) for name, to in types.items() if name in segments}
    return xr.decode_cf(segments.assign(restored), decode_timedelta=False)


def _read(path: Path, kind: str) -> xr.Dataset:
    if path.is_dir() and ((path / f"{kind}.zarr").is_dir() or (path / "segments.zarr").is_dir()):
        path /= f"{kind}.zarr"
    try:
        if path.is_file():
            return xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
        return open_store(path).load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise SpindownError(f"{path} cannot be opened as {kind}: {error}") from error
