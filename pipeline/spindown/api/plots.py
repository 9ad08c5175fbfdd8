"""The map, and the picture of one segment."""

import os
from pathlib import Path

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from spindown.api.arguments import Stored, opened, opened_segments
from spindown.api.estimates import one_blas_thread
from spindown.api.fleet import Drifters, read_fleet
from spindown.errors import SpindownError
from spindown.readers.paths import is_results
from spindown.report.segment import find_row
from spindown.report.standalone import atlas_figure, segment_figure
from spindown.settings import Settings
from spindown.stages.core.cutting import grid_or_tally
from spindown.stores.results import Results
from spindown.tracks.segments import bridged, excerpt
from spindown.tracks.track import GriddedTrack


def plot_atlas(
    atlas: Stored,
    *,
    season: str = "year",
    drogue: str = "all",
    ax: Axes | None = None,
    variable: str | None = None,
    model: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: str | Colormap | None = None,
) -> Figure:
    """Map the pooled damping timescale, or any other variable of the atlas.

    A cell whose interval is wide or open gets a small marker in place of a full colour, and does
    not stretch the colour scale.

    Parameters
    ----------
    atlas
        What `build_atlas` returns, or the path of a finished run's results folder or `atlas.zarr`.
    season, drogue
        Labels along the atlas's dimensions of these names.
    ax
        Axes to draw on, in your own style. Cartopy's axes keep their projection, and any extent
        that you have set. By default a new figure is made.
    variable
        One of the atlas's maps. By default it is `pooled_damping_timescale`, or the modulated
        model's `damping_timescale` if nothing was pooled.
    model
        For a variable that has this dimension; by default `tidal`, if it was fitted. Without a
        `variable`, it chooses that model's `damping_timescale`.
    vmin, vmax
        The ends of the colour scale, in the variable's units. Timescales, energies and counts
        have a logarithmic scale, unless `vmin` is 0 or less.
    cmap
        A Matplotlib colour map, or its name.

    Returns
    -------
    matplotlib.figure.Figure
        That of `ax`, or else a new one, which a notebook shows and pyplot does not know of.

    Examples
    --------
    >>> import spindown
    >>> segments = spindown.fit_drifters(spindown.simulate_drifters(1), top=2)
    >>> atlas = spindown.build_atlas(segments, atlas={"min_segments": 1, "min_drifters": 1})
    >>> spindown.plot_atlas(atlas).savefig("atlas.png")
    """
    return atlas_figure(
        opened(atlas, "atlas"),
        season=season,
        drogue=drogue,
        ax=ax,
        variable=variable,
        model=model,
        vmin=vmin,
        vmax=vmax,
        cmap=cmap,
    )


def plot_segment(
    segments: Stored,
    drifters: Drifters | None = None,
    rank: int | None = None,
    *,
    drifter: str | int | None = None,
    number: int = 1,
) -> Figure:
    """Draw one segment's track, its velocity, and its periodogram with each model's fit.

    Parameters
    ----------
    segments
        What `fit_drifters` returns, or the path of a finished run's results folder or
        `segments.zarr`.
    drifters
        What was given to `fit_drifters`. A finished run needs none, since it has its tracks.
    rank
        The segment's `rank`; 1 if no segment is named.
    drifter, number
        Or a drifter's id, and the segment's place among that drifter's, from 1 in order of time.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and `savefig` writes it. Pyplot does not know of it.

    Raises
    ------
    SpindownError
        If there is no such segment, or `drifters` do not give the samples that were fitted.

    Examples
    --------
    >>> import spindown
    >>> drifters = spindown.simulate_drifters(1)
    >>> segments = spindown.fit_drifters(drifters, top=1)
    >>> spindown.plot_segment(segments, drifters, rank=1).savefig("segment.png")
    """
    folder = _results_folder(segments)
    segments = opened_segments(segments)
    name = None if drifter is None else str(drifter)
    row = find_row(segments, rank, name, number, str(folder or "the Dataset"))
    fitted = segments.isel(segment=row)
    id, start = str(fitted["id"].item()), int(fitted["start_sample"])

    # Release 0.1 gridded raw fixes in another way, so only its own tracks give its samples.
    if drifters is not None and not (folder and segments.attrs.get("format_version") == 1):
        folder = _results_folder(drifters)
    if folder:
        (track,) = Results(folder).tracks([id])
    elif drifters is not None:
        track = _gridded(drifters, id, Settings.model_validate_json(segments.attrs["settings"]))
    else:
        raise SpindownError(
            "Give `plot_segment` the drifters that were fitted, after the segments."
        )

    stop = start + int(fitted["n_samples"])
    samples = excerpt(bridged(track), start, stop) if stop <= track.lat.size else None
    if samples is None or samples.key != fitted["samples_digest"].item():
        raise _not_the_one_fitted(id)
    return segment_figure(segments, row, samples)


def _results_folder(given: object) -> Path | None:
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
