"""Figure 3 of Guillaumin et al. (2017): the stationary against the modulated model."""

from string import ascii_lowercase

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spindown.arrays import Booleans, Floats
from spindown.model.flags import Flag
from spindown.model.table import COMPARED, MODELS, MODULATED
from spindown.report import drawing, formatting, layout
from spindown.report.style import GREY, INK, Style

COMPARED_VARIABLES = (
    "damping_timescale",
    "true_damping_timescale",
    "log_likelihood_difference",
    "usable",
    "flags",
)


def comparison_figure(segments: xr.Dataset, top: int, notice: str) -> Figure:
    """Figure 3: both timescales and the likelihood difference, for the `top` rows and for all."""
    count = segments.sizes["segment"]
    groups = {formatting.most_variable(top, count): segments.isel(segment=slice(top))}
    if count > top:
        groups[formatting.most_variable(count, count)] = segments
    rows = [layout.Row(2.6, (0.5, 0.5))] * len(groups)
    figure, panels = layout.new_figure(rows, notice)
    for k, (name, group) in enumerate(groups.items()):
        _draw_timescales(panels[2 * k], group)
        drawing.title(panels[2 * k], f"({ascii_lowercase[2 * k]}) {name}")
        difference = group["log_likelihood_difference"].values
        _draw_differences(panels[2 * k + 1], difference)
        score = f"{(difference > 0).sum():,} of {difference.size:,}"
        drawing.title(
            panels[2 * k + 1], f"({ascii_lowercase[2 * k + 1]}) Modulated wins in {score}"
        )
    return figure


def _draw_timescales(axes: Axes, segments: xr.Dataset) -> None:
    """Draw one timescale against the other. Outliers are drawn at the edge."""
    fits = segments.sel(model=list(COMPARED)).transpose("model", ...)
    both = fits["damping_timescale"].values
    truth = np.unique(segments["true_damping_timescale"].dropna("segment"))
    dense = both.shape[1] > drawing.DENSE
    low, high = drawing.log_range(both, trim=0.002 if dense else 0.01)
    limits = (truth.min(initial=low) / 1.5, truth.max(initial=high) * 1.5)
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
    x, y = both.clip(limits[0] * 1.03, limits[1] / 1.03)
    if dense:
        _draw_density(axes, x, y)
    else:
        _draw_points(axes, x, y, fits)
    axes.plot(limits, limits, color=GREY, linewidth=0.6)
    if truth.size == 1:
        axes.axvline(truth[0], **drawing.TRUTH_LINE)
        axes.axhline(truth[0], label=f"truth: {truth[0]:.3g} d", **drawing.TRUTH_LINE)
    middle = np.median(both, axis=1)
    label = f"medians: {formatting.number(middle[0])}, {formatting.number(middle[1])} d"
    axes.plot(*middle, "D", color=INK, markerfacecolor="#F0E442", markersize=5, label=label)
    box: Style = {"frameon": True, "framealpha": 0.85, "edgecolor": "none", "borderaxespad": 0.3}
    axes.legend(loc="lower right", handlelength=1.4, labelspacing=0.25, **box)
    axes.set(xlabel="Stationary timescale (days)", ylabel="Modulated timescale (days)")
    drawing.plain_log_ticks(axes.xaxis)
    drawing.plain_log_ticks(axes.yaxis)


def _draw_points(axes: Axes, x: Floats, y: Floats, fits: xr.Dataset) -> None:
    usable = fits["usable"].all("model").values
    capped = (fits["flags"].values & Flag.DAMPING_AT_FLOOR.value).any(axis=0)
    blue: Style = {"color": MODULATED.colour, "alpha": 0.65, "markeredgewidth": 0}
    kinds: list[tuple[str, Booleans, Style]] = [
        ("either unusable", ~usable, {"marker": "x", "color": GREY, "markeredgewidth": 0.6}),
        ("both usable", usable & ~capped, {"marker": "o", **blue}),
        ("at the cap", usable & capped, {"marker": "^", "markersize": 4.5, **blue}),
    ]
    for label, chosen, style in kinds:
        if chosen.any():
            axes.plot(x[chosen], y[chosen], linestyle="", label=label, **style)


def _draw_density(axes: Axes, x: Floats, y: Floats) -> None:
    edges = np.geomspace(*axes.get_xlim(), 71)
    counts = np.histogram2d(y, x, [edges, edges])[0]
    colours, norm = drawing.colour_map("ice", 0.92, 0.1), LogNorm(1, max(counts.max(), 10))
    mesh = axes.pcolormesh(edges, edges, counts, cmap=colours, norm=norm, rasterized=True)
    bar = axes.inset_axes((0.6, 0.22, 0.34, 0.025))
    axes.figure.colorbar(mesh, bar, orientation="horizontal")
    drawing.plain_log_ticks(bar.xaxis, 3)
    bar.set_title("segments", loc="center", fontsize=7.5, pad=2)


def _draw_differences(axes: Axes, difference: Floats) -> None:
    """Draw a histogram with an edge at zero, whose end bins take in the outliers."""
    low, high = np.quantile(difference, [0.005, 0.99], method="nearest")
    low, high = min(low, -1), max(high, 1)
    step = (high - low) / np.clip(2 * np.sqrt(difference.size), 10, 60)
    edges = step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)
    # Bins hold their right edge, so that a tie is no win.
    counts = np.bincount(np.searchsorted(edges[1:-1], difference), minlength=edges.size - 1)
    for model, side in zip(COMPARED, (edges[1:] <= 0, edges[1:] > 0), strict=True):
        axes.stairs(counts * side, edges, fill=True, color=MODELS[model].colour, label=model)
    axes.legend(title="Better fit", loc="upper right", alignment="left", handlelength=1.2)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel="Log-likelihood, modulated − stationary", ylabel="Segments")
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_ylim(0, 1.25 * counts.max())
