"""One drifter's inertial oscillation, tides and background, as series in time."""

from typing import Any

import numpy as np
import xarray as xr

from spindown import __version__
from spindown.api.arguments import (
    ADDED_IN_FORMAT,
    Stored,
    has_tidal_model,
    opened_segments,
    refuse_repeats,
    require,
)
from spindown.api.estimates import one_blas_thread
from spindown.api.fitted_tracks import fitted_track
from spindown.api.fleet import Drifters
from spindown.atlas.places import everywhere
from spindown.errors import SpindownError
from spindown.model.decomposition import Parts, Span, decompose_track
from spindown.model.table import TIDAL
from spindown.settings.selection import plain_id
from spindown.stores.variables import PER_FIT, described
from spindown.tracks.segments import excerpt
from spindown.tracks.track import GriddedTrack

_PLACE = ("id", "start_time", "start_sample", "n_samples", "samples_digest")
_FITTED = ("damping_timescale", "ou_amplitude", "frequency_shift", "flags")
_SPEED = "m s-1"
_PARTS = {
    "": "velocity",
    "inertial_": "velocity of the inertial oscillation",
    "tidal_": "velocity of the tides O1, K1, M2 and S2",
    "background_": "velocity of the background, with the mean flow",
    "remainder_": "velocity less its three parts",
}
_IDS_SHOWN = 5


def decompose(
    segments: Stored, drifters: Drifters | None = None, *, drifter: str | int | None = None
) -> xr.Dataset:
    """Separate a drifter's velocity into the inertial oscillation, the tides and the background.

    Each part is its expected value, given the velocity, the inertial frequency at each moment, and
    the spectra of all the parts. It is estimated in holes too, with a larger error.

    Parameters
    ----------
    segments
        What `fit_drifters` returns, or any of its rows in any order; or the path of a finished
        run's results folder or `segments.zarr`.
    drifters
        What was given to `fit_drifters`. A finished run needs none, since it has its tracks.
    drifter
        The drifter's id. It may be left out if the segments are all of one drifter.

    Returns
    -------
    xarray.Dataset
        Along `time`, on the drifter's whole 2-hour grid: `lat`, `lon`, `ve` and `vn`; and
        `inertial_`, `tidal_`, `background_` and `remainder_` with `ve` and `vn`, which add up to
        the velocity, in m/s. `inertial_error` is the rms error of the oscillation's u + iv, and
        the truth is within 1.73 times that 95% of the time. All of these are NaN where no segment
        reaches. `flags` holds those of the `tidal` fits of the segments that do.

    Raises
    ------
    SpindownError
        If the drifter has no segment, or one twice; if the `tidal` model was not fitted; or if
        `drifters` do not give the samples that were fitted.

    Examples
    --------
    >>> import spindown
    >>> drifters = spindown.simulate_drifters(1)
    >>> parts = spindown.decompose(spindown.fit_drifters(drifters, top=1), drifters)
    >>> total = parts.inertial_ve + parts.tidal_ve + parts.background_ve + parts.remainder_ve
    >>> bool(abs(total - parts.ve).max() < 1e-12), parts.inertial_error.dims
    (True, ('time',))
    """
    rows = _of_drifter(opened_segments(segments, [*_PLACE, *_FITTED]), drifter)
    if not has_tidal_model(rows):
        require(rows, ["tidal_variance"])
        raise SpindownError("`decompose` needs the model `tidal`. Keep it along `model`.")
    refuse_repeats(rows, everywhere(rows.sizes["segment"]), "Keep one copy of each")
    rows = rows.sortby(["start_sample", "n_samples"])
    track = fitted_track(segments, rows, drifters, "decompose")

    if rows.attrs.get("format_version", 0) >= ADDED_IN_FORMAT["noise_floor"]:
        require(rows, ["noise_floor"])
    names = [name for name in (*_PLACE, *_FITTED, "noise_floor") if name in rows]
    fits = rows[names].sel(model=TIDAL.name).to_dataframe().to_dict("records")
    spans, flags = [], np.zeros(track.lat.size, dtype=np.int32)
    for fit in fits:
        start, stop = fit["start_sample"], fit["start_sample"] + fit["n_samples"]
        spans.append(Span(start, stop, fit, excerpt(track, start, stop).source))
        flags[start:stop] |= fit["flags"]
    with one_blas_thread():
        parts = decompose_track(track.velocity, track.lat, spans)
    return _dataset(track, parts).assign(flags=("time", flags, PER_FIT["flags"]))


def _of_drifter(segments: xr.Dataset, drifter: str | int | None) -> xr.Dataset:
    ids = segments["id"].values.astype(str)
    known = np.unique(ids)
    if drifter is None and known.size == 1:
        return segments
    if isinstance(drifter, xr.DataArray) and drifter.size == 1:
        drifter = drifter.item()
    if drifter is not None and (own := ids == plain_id(str(drifter))).any():
        return segments.isel(segment=own)
    fault = "Name one with `drifter=`" if drifter is None else f"None is of drifter {drifter}"
    some = ", ".join(known[:_IDS_SHOWN]) + ", ..." * (known.size > _IDS_SHOWN)
    raise SpindownError(f"The segments are of {known.size:,} drifter(s): {some}. {fault}.")


def _dataset(track: GriddedTrack, parts: Parts) -> xr.Dataset:
    three = parts.inertial, parts.tidal, parts.background
    velocity = np.where(np.isnan(track.velocity), complex(np.nan, np.nan), track.velocity)
    series: dict[str, Any] = {
        "lat": (track.lat, described("latitude", "degrees_north", standard_name="latitude")),
        "lon": (track.lon, described("longitude", "degrees_east", standard_name="longitude")),
    }
    velocities = [velocity, *three, velocity - sum(three)]
    for (prefix, what), values in zip(_PARTS.items(), velocities, strict=True):
        series[f"{prefix}ve"] = values.real, described(f"eastward {what}", _SPEED)
        series[f"{prefix}vn"] = values.imag, described(f"northward {what}", _SPEED)
    error = described("rms error of the inertial oscillation's complex velocity", _SPEED)
    series["inertial_error"] = np.sqrt(parts.error_variance), error
    time = np.round(1e3 * track.time).astype("M8[ms]").astype("M8[ns]")
    simulated = "simulated " * bool(np.isfinite(track.true_damping_timescale))
    return xr.Dataset(
        {name: ("time", *one) for name, one in series.items()},
        coords={
            "time": ("time", time, {"long_name": "time, UTC", "standard_name": "time"}),
            "id": ((), np.array(track.id, dtype=object), {"long_name": "drifter id"}),
        },
        attrs={
            "title": f"The parts of the velocity of {simulated}drifter {track.id}",
            "spindown_version": __version__,
        },
    )
