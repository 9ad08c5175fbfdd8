"""Figures of Datasets in memory, for notebooks. They need no results folder, and write nothing."""

import xarray as xr
from matplotlib.figure import Figure

from spindown.errors import SpindownError
from spindown.report.atlas_figures import AtlasMaps
from spindown.report.fitted_segment import fitted_segments
from spindown.report.formatting import simulation_notice
from spindown.report.segment import single_segment_figure
from spindown.report.style import house_style
from spindown.tracks.segments import Segment


def atlas_figure(atlas: xr.Dataset, *, season: str = "year", drogue: str = "all") -> Figure:
    """Return the map of the pooled timescale, or of the medians if the atlas has no pooled one."""
    for dimension, label in {"season": season, "drogue": drogue}.items():
        if dimension not in atlas.dims or "n_fitted" not in atlas:
            raise SpindownError(
                "This is not a whole atlas. Pass it as it was built, and choose a part of it with "
                "the arguments `season` and `drogue`."
            )
        if label not in (labels := atlas[dimension].values.tolist()):
            raise SpindownError(f"{dimension} must be one of {', '.join(labels)}, not {label!r}.")
    cells = atlas.sel(season=season, drogue=drogue)
    occupied = cells["n_fitted"].values > 0
    if not occupied.any():
        raise SpindownError(f"The atlas has no segment with {season=} and {drogue=}.")
    notice = simulation_notice(cells["true_damping_timescale"].values[occupied])
    with house_style():
        return _settled(AtlasMaps(atlas, None, [], notice, season, drogue).main_figure())


def segment_figure(segments: xr.Dataset, row: int, samples: Segment) -> Figure:
    """Return the track, velocity and spectra of one `row` of `segments`, given its samples."""
    (segment,) = fitted_segments(segments, [row], [samples])
    with house_style():
        return _settled(single_segment_figure(segment))


def _settled(figure: Figure) -> Figure:
    """Matplotlib makes ticks when it first draws them, in the style that then holds."""
    figure.draw_without_rendering()
    return figure
