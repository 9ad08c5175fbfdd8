"""Figures 1 and 2 of Guillaumin et al. (2017), and its Q-Q check, for the data of a run."""

from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.special import betaincinv

from spindown.arrays import Floats
from spindown.model.table import COMPARED, MODELS, MODULATED
from spindown.report import drawing, formatting, layout, panels
from spindown.report.base_map import base_map
from spindown.report.extent import Extent, extent_around
from spindown.report.fitted_segment import FittedSegment
from spindown.report.style import GREY, HALO, Style
from spindown.tracks.segments import Segment

_TRACK_POINTS = 300


def segments_figure(top: Sequence[FittedSegment], total: int, notice: str) -> Figure:
    """Figure 1: where the most variable segments are, and the first one's latitude and velocity."""
    lat, lon = np.hstack([_thinned_track(segment.samples) for segment in top])
    extent = extent_around(lat, lon, (0.25, 0.6))
    margins = layout.MAP_MARGINS._replace(right=0.8)
    rows = [
        layout.Row(layout.panel_width(1, margins) * extent.shape, margins=margins),
        layout.Row(1.5, (0.4, 0.6), layout.Margins(left=0.65)),
    ]
    figure, (chart, left, right) = layout.new_figure(rows, notice)
    base_map(chart, extent)
    tracks = _draw_tracks(chart, top, extent)
    drawing.colour_bar(layout.add_colour_bar_axes(chart), tracks, 6).set_label("std(f) / |mean f|")
    first = top[0].samples
    chart.annotate(
        "b, c",
        extent.place(first.lat, first.lon)[first.lat.argmax()],
        xytext=(8, 10),
        textcoords="offset points",
        arrowprops={"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0},
        path_effects=HALO,
    )
    drawing.title(chart, f"(a) {formatting.most_variable(len(top), total)}")
    panels.draw_latitude(left, top[0])
    drawing.title(left, f"(b) {panels.heading(top[0])}")
    panels.draw_velocity(right, top[0])
    drawing.title(right, "(c) Its velocity")
    return figure


def _thinned_track(samples: Segment) -> tuple[Floats, Floats]:
    every = max(samples.lat.size // _TRACK_POINTS, 1)
    return samples.lat[::every], samples.lon[::every]


def _draw_tracks(axes: Axes, top: Sequence[FittedSegment], extent: Extent) -> LineCollection:
    lines, variability = [], []
    for samples in (segment.samples for segment in reversed(top)):
        lat, lon = _thinned_track(samples) if extent.width > 20 else (samples.lat, samples.lon)
        pieces = extent.track(lat, lon)
        lines += pieces
        variability += [samples.variability] * len(pieces)
    norm = LogNorm(*drawing.log_range(np.array(variability)))
    tracks = LineCollection(
        lines,
        array=np.clip(variability, norm.vmin, norm.vmax),
        cmap=drawing.colour_map("matter", 0.2, 1),
        norm=norm,
        linewidths=0.8,
    )
    axes.add_collection(tracks, autolim=False)
    return tracks


def spectra_figure(top: Sequence[FittedSegment], notice: str) -> Figure:
    """Figure 2: periodograms and both fits for up to four segments."""
    chosen = examples(top)
    columns = min(len(chosen), 2)
    rows = layout.grid(len(chosen), columns, 2.0, layout.Margins())
    figure, grid = layout.new_figure(rows, notice, panels.spectra_key())
    for k, (axes, segment) in enumerate(zip(grid, chosen, strict=True)):
        panels.draw_spectra(axes, segment, COMPARED)
        place = formatting.latitude(segment.samples.mean_position[0], 0)
        drawing.title(axes, f"({ascii_lowercase[k]}) {panels.heading(segment)}, {place}")
        axes.set(xlabel=panels.FREQUENCY_LABEL, ylabel=panels.POWER_LABEL)
    return figure


def examples(top: Sequence[FittedSegment], count: int = 4) -> list[FittedSegment]:
    """Choose segments down the ranking: of 200, those from ranks 1, 4, 14 and 53 on.

    Usable modulated fits go first, and then drifters not yet shown. The estimates play no part.
    """
    chosen: dict[int, FittedSegment] = {}
    for k in range(min(count, len(top))):
        first = top[round(len(top) ** (k / count)) - 1].rank
        shown = {segment.samples.id for segment in chosen.values()}
        *_, rank, segment = min(
            (not s.fits[MODULATED.name]["usable"], s.rank < first, s.samples.id in shown, s.rank, s)
            for s in top
            if s.rank not in chosen
        )
        chosen[rank] = segment
    return [chosen[rank] for rank in sorted(chosen)]


def qq_figure(top: Sequence[FittedSegment], total: int, notice: str) -> Figure:
    """The check of Gaussianity: I/S̄ in the band against the unit exponential."""
    figure, (left, right) = layout.new_figure([layout.Row(2.6, (0.5, 0.5))], notice)
    _draw_quantiles(left, top[:1])
    drawing.title(left, f"(a) {panels.heading(top[0])}")
    _draw_quantiles(right, top)
    drawing.title(
        right, f"(b) {formatting.most_variable(len(top), total)}{', together' * (len(top) > 1)}"
    )
    left.set_ylabel("Periodogram / fitted spectrum")
    left.legend(loc="upper left", handlelength=1.2)
    return figure


def _draw_quantiles(axes: Axes, segments: Sequence[FittedSegment]) -> None:
    ratios = {m: np.sort(np.concatenate([s.residuals(m) for s in segments])) for m in COMPARED}
    n = ratios[MODULATED.name].size
    # All of the upper tail, and an even spread along the axis below it.
    order = np.unique(n + 1 - np.geomspace(1, n, 400).round().astype(int))
    lower, expected, upper = (
        -np.log1p(-betaincinv(order, n + 1 - order, share)) for share in (0.025, 0.5, 0.975)
    )
    axes.fill_between(expected, lower, upper, color="#E2E4E8", label="95% range, if independent")
    axes.plot(expected, expected, color=GREY, linewidth=0.6)
    for model, marker in zip(COMPARED, "so", strict=True):
        style: Style = {"color": MODELS[model].colour, "markersize": 2.8, "markeredgewidth": 0}
        axes.plot(expected, ratios[model][order - 1], marker, label=model, **style)
    axes.set(xlabel="Quantile of the unit exponential", xlim=(0, None), ylim=(0, None))
