"""Figures of Datasets in memory, for notebooks. They need no results folder, and write nothing."""

from dataclasses import replace
from typing import cast

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure

from spindown.errors import SpindownError
from spindown.report import formatting
from spindown.report.atlas_figures import AtlasMaps, Panel
from spindown.report.fitted_segment import fitted_segments
from spindown.report.models import main_model
from spindown.report.quantities import Quantity, any_quantity
from spindown.report.segment import single_segment_figure
from spindown.report.style import house_style
from spindown.tracks.segments import Segment

_MAP = {"drogue", "season", "lat", "lon"}


def atlas_figure(
    atlas: xr.Dataset,
    season: str = "year",
    drogue: str = "all",
    variable: str | None = None,
    model: str | None = None,
    limits: tuple[float | None, float | None] = (None, None),
    cmap: str | Colormap | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Return a map of the atlas. `spindown.plot_atlas` describes the arguments."""
    if not {*_MAP, "model"} <= set(atlas.dims) or "n_fitted" not in atlas:
        raise SpindownError(
            "This is not a whole atlas. Pass it as it was built, and choose a part of it with "
            "the arguments `season`, `drogue` and `model`."
        )
    for dimension, label in {"season": season, "drogue": drogue, "model": model}.items():
        if label is not None and label not in (labels := atlas[dimension].values.tolist()):
            raise SpindownError(f"{dimension} must be one of {', '.join(labels)}, not {label!r}.")
    cells = atlas.sel(season=season, drogue=drogue)
    if not cells["n_fitted"].values.any():
        raise SpindownError(f"The atlas has no segment with {season=} and {drogue=}.")
    maps = AtlasMaps(atlas, None, [], formatting.notice(cells), season, drogue)
    panel = _recoloured(maps.panel(_quantity(atlas, variable, model)), *limits, cmap)
    if ax is None:
        with house_style():
            return _settled(maps.main_figure(panel))
    maps.draw_on(ax, panel)
    return cast(Figure, ax.get_figure(root=True))


def _quantity(atlas: xr.Dataset, variable: str | None, model: str | None) -> Quantity | None:
    if variable is None and model is None:
        return None
    variable = variable or "damping_timescale"
    maps = [str(name) for name, values in atlas.items() if set(values.dims) - {"model"} == _MAP]
    if variable not in maps:
        raise SpindownError(f"variable must be one of {', '.join(maps)}, not {variable!r}.")
    if "model" in atlas[variable].dims:
        return any_quantity(atlas, variable, model or main_model(atlas["model"].values).name)
    if model is not None:
        raise SpindownError(f"{variable} is not given by model: leave out `model`.")
    return any_quantity(atlas, variable, None)


def _recoloured(
    panel: Panel, vmin: float | None, vmax: float | None, cmap: str | Colormap | None
) -> Panel:
    """Apply the user's choices. A logarithmic scale turns linear if it is to reach zero."""
    own_low, own_high = panel.scale.get_clim()
    low, high = own_low if vmin is None else vmin, own_high if vmax is None else vmax
    if not low < high:
        raise SpindownError(
            f"The colour scale would run from {low:.3g} to {high:.3g}. Give a vmin below vmax."
        )
    kind = LogNorm if isinstance(panel.scale.norm, LogNorm) and low > 0 else Normalize
    try:
        scale = ScalarMappable(kind(low, high), panel.scale.cmap if cmap is None else cmap)
    except (ValueError, KeyError) as error:
        raise SpindownError(f"Matplotlib has no colour map {cmap!r}.") from error
    return replace(panel, scale=scale)


def segment_figure(segments: xr.Dataset, row: int, samples: Segment) -> Figure:
    """Return the track, velocity and spectra of one `row` of `segments`, given its samples."""
    (segment,) = fitted_segments(segments, [row], [samples])
    with house_style():
        return _settled(single_segment_figure(segment))


def _settled(figure: Figure) -> Figure:
    """Matplotlib makes ticks when it first draws them, in the style that then holds."""
    figure.draw_without_rendering()
    return figure
