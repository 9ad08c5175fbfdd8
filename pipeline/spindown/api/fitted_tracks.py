"""The 2-hourly track behind a drifter's segments, from a finished run or from its fixes."""

import math
import os
from dataclasses import replace
from pathlib import Path

import xarray as xr

from spindown.api.arguments import ADDED_IN_FORMAT, Stored, require_settings
from spindown.api.estimates import one_blas_thread
from spindown.api.fleet import Drifters, read_fleet
from spindown.errors import SpindownError
from spindown.readers.paths import is_results
from spindown.settings import Settings
from spindown.stages.core.cutting import grid_or_tally
from spindown.stores.fitted_samples import were_fitted
from spindown.stores.results import Results
from spindown.tracks.segments import bridged, excerpt
from spindown.tracks.track import GriddedTrack


def fitted_track(
    given: Stored, rows: xr.Dataset, drifters: Drifters | None, function: str
) -> GriddedTrack:
    """Return a drifter's track, with its positions bridged, if it has the samples that were fitted.

    Parameters
    ----------
    given, drifters
        The first two arguments of the public `function`.
    rows
        Some segments of one drifter, from `opened_segments`.
    """
    id, folder = str(rows["id"].values[0]), results_folder(given)
    # Release 0.1 gridded raw fixes in another way, so only its own tracks give its samples.
    if drifters is not None and not (folder and rows.attrs.get("format_version") == 1):
        folder = results_folder(drifters)
    if folder:
        (track,) = Results(folder).tracks([id])
    elif drifters is not None:
        require_settings(rows)
        track = _gridded(drifters, id, Settings.model_validate_json(rows.attrs["settings"]))
    else:
        raise SpindownError(f"Give `{function}` the drifters that were fitted, after the segments.")

    track = bridged(track)
    if rows.attrs.get("format_version", math.inf) < ADDED_IN_FORMAT["noise_floor"]:
        track = replace(track, gap_hours=None)  # Those fits knew nothing of the gaps between fixes.
    starts, stops = rows["start_sample"].values, (rows["start_sample"] + rows["n_samples"]).values
    for row, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        if stop > track.lat.size or not were_fitted(
            excerpt(track, int(start), int(stop)), rows, row
        ):
            raise _not_the_one_fitted(id)
    return track


def results_folder(given: object) -> Path | None:
    """Return the folder of the run that a store belongs to, given its path or its Dataset."""
    path = given.encoding.get("source") if isinstance(given, xr.Dataset) else given
    if not isinstance(path, str | os.PathLike):
        return None
    path = Path(path).expanduser().absolute()
    if path.parent.name == "tracks" and path.suffix == ".zarr":
        path = path.parent
    if path.name in ("tracks", "segments.zarr", "segments.nc"):
        path = path.parent
    return path if is_results(path) and any(path.glob("tracks/*-of-*.zarr")) else None


def _gridded(drifters: Drifters, id: str, run: Settings) -> GriddedTrack:
    fleet = read_fleet(drifters, run.read)
    track = next((track for track in fleet.tracks if track.id == id), None)
    if track is None:
        raise SpindownError(f"Drifter {id} is not in {fleet.source}.")
    with one_blas_thread():
        gridded = grid_or_tally(track, run.grid)
    if not isinstance(gridded, GriddedTrack):
        raise _not_the_one_fitted(id)
    return gridded


def _not_the_one_fitted(id: str) -> SpindownError:
    return SpindownError(
        f"Drifter {id} does not give the samples that were fitted. Pass the drifters as they were "
        "then, or fit them again."
    )
