"""The map, and the picture of one segment."""

from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from spindown.api.arguments import Stored, opened, opened_segments
from spindown.api.fitted_tracks import fitted_track, results_folder
from spindown.api.fleet import Drifters
from spindown.report.segment import find_row
from spindown.report.standalone import atlas_figure, segment_figure
from spindown.tracks.segments import excerpt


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
    whole = opened(atlas, "atlas")
    return atlas_figure(whole, season, drogue, variable, model, (vmin, vmax), cmap, ax)


def plot_segment(
    segments: Stored,
    drifters: Drifters | None = None,
    rank: int | None = None,
    *,
    drifter: str | int | None = None,
    number: int = 1,
) -> Figure:
    """Draw one segment's track, velocity and inertial amplitude, and its spectrum with each fit.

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
    where, given = str(results_folder(segments) or "the Dataset"), segments
    segments = opened_segments(given)
    row = find_row(segments, rank, None if drifter is None else str(drifter), number, where)
    fitted = segments.isel(segment=[row])
    track = fitted_track(given, fitted, drifters, "plot_segment")
    start = fitted["start_sample"].item()
    return segment_figure(segments, row, excerpt(track, start, start + fitted["n_samples"].item()))
