"""Figures 1 to 3 of Guillaumin et al. (2017), and its Q-Q check, for the data of a run."""

from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy.special import betaincinv

from spindown.arrays import Floats
from spindown.ocean.flags import Flag
from spindown.report import drawing, panels, wording
from spindown.report.closeup import Closeup
from spindown.report.style import GREY, INK, MODEL_COLOURS
from spindown.report.window import Window

_MODELS = ("stationary", "modulated")
_TRACK_POINTS = 300


def segments_figure(top: Sequence[Closeup], notice: str) -> Figure:
    """Figure 1: where the most variable segments are, and the first one's latitude and velocity."""
    lat = np.concatenate([segment.samples.lat for segment in top])
    lon = np.concatenate([segment.samples.lon for segment in top])
    window = Window.around(lat, lon, (0.25, 0.5))
    map_height = 6.0 * window.shape
    figure = drawing.sheet(map_height + 2.6, notice)
    upper, lower = figure.subfigures(2, height_ratios=[map_height + 0.5, 2.1])
    chart = upper.subplots()
    drawing.base_map(chart, window)
    colourbar = upper.colorbar(_draw_tracks(chart, top, window), fraction=0.025, pad=0.015)
    colourbar.set_label("Variability, std(f) / |mean f|")
    drawing.plain_log_ticks(colourbar.ax.yaxis, 6)
    first = top[0].samples
    chart.annotate(
        "b, c",
        (float(window.place(first.lon)[first.lat.argmax()]), first.lat.max()),
        xytext=(8, 10),
        textcoords="offset points",
        arrowprops={"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0},
        path_effects=[withStroke(linewidth=2, foreground="white")],
    ).set_in_layout(False)
    drawing.title(chart, f"(a) {_most_variable(len(top)).capitalize()}")
    left, right = lower.subplots(1, 2, width_ratios=[2, 3])
    panels.draw_latitude(left, top[0])
    drawing.title(left, f"(b) {panels.heading(top[0])}")
    panels.draw_velocity(right, top[0])
    drawing.title(right, "(c) Its velocity")
    return figure


def _draw_tracks(axes: Axes, top: Sequence[Closeup], window: Window) -> LineCollection:
    lines, variability = [], []
    for samples in (segment.samples for segment in reversed(top)):
        every = max(samples.lat.size // _TRACK_POINTS, 1) if window.width > 20 else 1
        pieces = window.track(samples.lat[::every], samples.lon[::every])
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


def spectra_figure(top: Sequence[Closeup], notice: str) -> Figure:
    """Figure 2: periodograms and both fits for up to four segments."""
    chosen = examples(top)
    rows, columns = (len(chosen) + 1) // 2, min(len(chosen), 2)
    figure = drawing.sheet(0.6 + 2.4 * rows, notice)
    for k, segment in enumerate(chosen):
        axes = figure.add_subplot(rows, columns, k + 1)
        panels.draw_spectra(axes, segment, _MODELS)
        place = wording.latitude(segment.samples.mean_position[0], 0)
        drawing.title(axes, f"({ascii_lowercase[k]}) {panels.heading(segment)}, {place}")
        axes.set_xlabel(panels.FREQUENCY_LABEL if k + columns >= len(chosen) else "")
        axes.set_ylabel(panels.POWER_LABEL if k % columns == 0 else "")
    figure.legend(handles=panels.spectra_key(), loc="outside lower center", ncols=4)
    return figure


def examples(top: Sequence[Closeup], count: int = 4) -> list[Closeup]:
    """Choose by rank, preferring usable modulated fits and then drifters not yet shown."""
    chosen: list[Closeup] = []
    waiting = list(top)
    while waiting and len(chosen) < count:
        shown = {segment.samples.id for segment in chosen}
        waiting.sort(
            key=lambda s: (not s.fits["modulated"]["usable"], s.samples.id in shown, s.rank)
        )
        chosen.append(waiting.pop(0))
    return sorted(chosen, key=lambda segment: segment.rank)


def comparison_figure(segments: xr.Dataset, top: int, notice: str) -> Figure:
    """Figure 3: both timescales and the likelihood difference, for the `top` rows and for all."""
    count = segments.sizes["segment"]
    groups = {_most_variable(top): segments.isel(segment=slice(top))}
    if count > top:
        groups[f"all {count:,} segments"] = segments
    figure = drawing.sheet(3.3 * len(groups), notice)
    grid = figure.subplots(len(groups), 2, squeeze=False)
    for k, (name, group) in enumerate(groups.items()):
        _draw_timescales(grid[k, 0], group)
        drawing.title(grid[k, 0], f"({ascii_lowercase[2 * k]}) {name.capitalize()}")
        difference = group["log_likelihood_difference"].values
        _draw_differences(grid[k, 1], difference)
        score = f"{(difference > 0).sum():,} of {difference.size:,}"
        drawing.title(grid[k, 1], f"({ascii_lowercase[2 * k + 1]}) Modulated wins in {score}")
    return figure


def _draw_timescales(axes: Axes, segments: xr.Dataset) -> None:
    fits = segments.sel(model=list(_MODELS)).transpose("model", "segment")
    x, y = both = fits["damping_timescale"].values
    truth = np.unique(segments["true_damping_timescale"].dropna("segment"))
    dense = x.size > drawing.DENSE
    low, high = drawing.log_range(np.append(both, truth), trim=0.001 * dense)
    limits = (low / 1.3, high * 1.3)
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, box_aspect=0.92)
    if dense:
        edges = np.geomspace(*limits, 71)
        counts = np.histogram2d(y, x, [edges, edges])[0]
        colours = drawing.colour_map("ice", 0.92, 0.1)
        norm = LogNorm(1, max(counts.max(), 10))
        mesh = axes.pcolormesh(edges, edges, counts, cmap=colours, norm=norm, rasterized=True)
        bar = axes.inset_axes((0.66, 0.13, 0.3, 0.025))
        axes.figure.colorbar(mesh, bar, orientation="horizontal")
        drawing.plain_log_ticks(bar.xaxis, 4)
        bar.set_title("segments", loc="center", fontsize=7.5, pad=2)
    else:
        usable = fits["usable"].values.all(axis=0)
        capped = (fits["flags"].values & Flag.DAMPING_AT_FLOOR.value).any(axis=0)
        blue = {"color": MODEL_COLOURS["modulated"], "alpha": 0.65, "markeredgewidth": 0}
        for label, chosen, marker, look in (
            ("either unusable", ~usable, "x", {"color": GREY, "markeredgewidth": 0.6}),
            ("usable", usable & ~capped, "o", blue),
            ("at the cap", usable & capped, "^", blue | {"markersize": 4.5}),
        ):
            if chosen.any():
                axes.plot(x[chosen], y[chosen], marker, label=label, **look)
    axes.plot(limits, limits, color=GREY, linewidth=0.6)
    if truth.size == 1:
        axes.axvline(truth[0], **drawing.TRUTH_LINE)
        axes.axhline(truth[0], label=f"truth: {truth[0]:.3g} d", **drawing.TRUTH_LINE)
    middle = np.median(both, axis=1)
    label = f"medians: {wording.number(middle[0])} and {wording.number(middle[1])} d"
    axes.plot(*middle, "D", color=INK, markerfacecolor="#F0E442", markersize=5, label=label)
    axes.legend(
        loc="upper left" if dense else "lower right",
        handlelength=1.4,
        labelspacing=0.25,
        frameon=True,
        framealpha=0.85,
        edgecolor="none",
    )
    axes.set(xlabel="Stationary timescale (days)", ylabel="Modulated timescale (days)")
    drawing.plain_log_ticks(axes.xaxis)
    drawing.plain_log_ticks(axes.yaxis)


def _draw_differences(axes: Axes, difference: Floats) -> None:
    """Draw a histogram with an edge at zero, whose end bins take in the outliers."""
    low, high = np.quantile(difference, [0.005, 0.99], method="nearest")
    low, high = min(low, -1), max(high, 1)
    step = (high - low) / np.clip(2 * np.sqrt(difference.size), 10, 60)
    edges = step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)
    # Bins hold their right edge, so that a tie is no win.
    counts = np.bincount(np.searchsorted(edges[1:-1], difference), minlength=edges.size - 1)
    for model, side in zip(_MODELS, (edges[1:] <= 0, edges[1:] > 0), strict=True):
        axes.stairs(counts * side, edges, fill=True, color=MODEL_COLOURS[model], label=model)
    axes.legend(title="Better fit", loc="upper right", alignment="left", handlelength=1.2)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel="Log-likelihood, modulated − stationary", ylabel="Segments", box_aspect=0.92)
    axes.set_ylim(0, 1.25 * counts.max())


def qq_figure(top: Sequence[Closeup], notice: str) -> Figure:
    """The check of Gaussianity: I/S̄ in the band against the unit exponential."""
    figure = drawing.sheet(3.3, notice)
    left, right = figure.subplots(1, 2)
    _draw_quantiles(left, top[:1])
    drawing.title(left, f"(a) {panels.heading(top[0])}")
    _draw_quantiles(right, top)
    drawing.title(
        right, f"(b) {_most_variable(len(top)).capitalize()}{', pooled' * (len(top) > 1)}"
    )
    left.set_ylabel("Periodogram / fitted spectrum")
    left.legend(loc="upper left", handlelength=1.2)
    return figure


def _draw_quantiles(axes: Axes, segments: Sequence[Closeup]) -> None:
    ratios = {m: np.sort(np.concatenate([s.residuals(m) for s in segments])) for m in _MODELS}
    n = ratios["modulated"].size
    # All of the upper tail, and an even spread along the axis below it.
    order = np.unique(n + 1 - np.geomspace(1, n, 400).round().astype(int))
    lower, expected, upper = (
        -np.log1p(-betaincinv(order, n + 1 - order, share)) for share in (0.025, 0.5, 0.975)
    )
    axes.fill_between(expected, lower, upper, color="#E2E4E8", label="95% range, if independent")
    axes.plot(expected, expected, color=GREY, linewidth=0.6)
    for model, marker in zip(_MODELS, "so", strict=True):
        look = {"color": MODEL_COLOURS[model], "markersize": 2.8, "markeredgewidth": 0}
        axes.plot(expected, ratios[model][order - 1], marker, label=model, **look)
    axes.set(xlabel="Quantile of the unit exponential", xlim=(0, None), ylim=(0, None))


def _most_variable(count: int) -> str:
    return f"the {count:,} most variable segments" if count > 1 else "the one segment"
