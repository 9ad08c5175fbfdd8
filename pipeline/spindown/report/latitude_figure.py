"""The damping timescale against latitude."""

from string import ascii_lowercase

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import CARETUP

from spindown.arrays import Floats
from spindown.atlas.places import DROGUES, SEASONS
from spindown.model.table import MODELS, MODULATED
from spindown.report import drawing, layout
from spindown.report.style import GREY, INK, Style

_MARKERS = "osDv"
_LEGEND_BELOW: Style = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.09)}
_LOWER_LIMIT: Style = {"marker": "^", "linestyle": "", "markerfacecolor": "white"}
_FAINT_DOT: Style = {"alpha": 0.3, "markersize": 2.8, "markeredgewidth": 0, "zorder": 1}
_SPLITS = {
    "season": dict(zip(SEASONS[1:], ("#0072B2", "#009E73", "#E69F00", "#CC79A7"), strict=True)),
    "drogue": dict(zip(DROGUES[1:], (INK, "#56B4E9"), strict=True)),
}


def profile_figure(atlas: xr.Dataset, segments: xr.Dataset, notice: str) -> Figure:
    """Each model by latitude band and, if the data allow, the modulated by season and drogue."""
    prefix = "zonal_"
    names = {str(name): str(name).removeprefix(prefix) for name in atlas if prefix in str(name)}
    bands = atlas[list(names)].rename(names)
    modulated = bands.sel(model=MODULATED.name)
    splits = {
        "season": modulated.sel(drogue="all", season=list(_SPLITS["season"])),
        "drogue": modulated.sel(season="year", drogue=list(_SPLITS["drogue"])),
    }
    splits = {by: part for by, part in splits.items() if _has_a_contrast(part, by)}

    margins = layout.Margins(bottom=0.62)
    rows = [layout.Row(2.6, margins=margins), *layout.grid(len(splits), 2, 1.6, margins)]
    figure, grid = layout.new_figure(rows, notice)
    panels = dict(zip(["model", *splits], grid, strict=True))
    whole = bands.sel(drogue="all", season="year")
    _draw_models(panels["model"], whole, segments)
    for by, part in splits.items():
        _frame(panels[by], part, _plotted(part))
        _draw_series(panels[by], part, by, _SPLITS[by], small=True)
        _draw_truth(panels[by], whole)
        panels[by].legend(ncols=4, columnspacing=1, handlelength=1, **_LEGEND_BELOW)
    for letter, (by, axes) in zip(ascii_lowercase, panels.items(), strict=False):
        what = _heading(whole) if by == "model" else f"Modulated, by {by}"
        drawing.title(axes, f"({letter}) {what}" if splits else what)
    return figure


def _heading(bands: xr.Dataset) -> str:
    size = f"{180 / bands.sizes['band']:g}°"
    if bands["damping_timescale"].count():
        return f"Medians in {size} bands, with 95% intervals"
    return f"No {size} band has enough segments and drifters for a median"


def _has_a_contrast(bands: xr.Dataset, by: str) -> bool:
    """Tell whether at least three bands have a median for more than one label along `by`."""
    return bool((bands["damping_timescale"].count(by) > 1).sum() >= 3)


def _draw_models(axes: Axes, bands: xr.Dataset, segments: xr.Dataset) -> None:
    fits = segments.sel(model=MODULATED.name)
    lat, usable = fits["lat"].values, fits["usable"].values.astype(bool)
    dotted = usable & (usable.sum() <= drawing.DENSE)
    dots = fits["damping_timescale"].values[dotted]
    truth = bands["true_damping_timescale"].values
    typical = np.quantile(dots, [0.02, 0.98], method="nearest") if dots.size else dots
    _frame(axes, bands, np.concatenate([_plotted(bands), typical, truth]))

    models = {model: MODELS[model].colour for model in bands["model"].values}
    _draw_series(axes, bands, "model", models, small=bands.sizes["band"] > 20)
    if dots.size:
        style = _FAINT_DOT if bands["damping_timescale"].count() else {}
        colour = MODULATED.colour
        axes.plot(lat[dotted], dots, "o", color=colour, label="one segment, modulated", **style)
    _draw_truth(axes, bands, "truth")
    cap = pd.Series(fits["damping_timescale_cap"].values).groupby(np.round(lat)).median()
    if cap.size > 1 and cap.min() < axes.get_ylim()[1]:
        axes.plot(cap.index, cap, ":", color=GREY, label="cap on an estimate")
    handles = axes.get_legend_handles_labels()[0]
    if bands["is_lower_limit"].any():
        handles.append(Line2D([], [], label="lower limit", color=INK, **_LOWER_LIMIT))
    if handles:
        axes.legend(handles=handles, ncols=5 if len(handles) == 5 else 4, **_LEGEND_BELOW)
    if not usable.any():
        drawing.label_empty(axes, "No usable estimate")


def _draw_truth(axes: Axes, bands: xr.Dataset, label: str = "") -> None:
    truth = bands["true_damping_timescale"].values
    if np.unique(truth[np.isfinite(truth)]).size == 1:
        axes.axhline(np.nanmax(truth), label=label, **drawing.TRUTH_LINE)
    elif np.isfinite(truth).any():
        axes.plot(bands["band"], truth, label=label, **drawing.TRUTH_LINE)


def _plotted(bands: xr.Dataset) -> Floats:
    """Return the values that the vertical axis should hold: the medians, and most interval ends."""
    medians = bands["damping_timescale"].values.ravel()
    ends = [bands[f"damping_timescale_{end}"].values.ravel() for end in ("lower", "upper")]
    finite = np.concatenate([end[np.isfinite(end)] for end in ends])
    return np.append(medians, np.quantile(finite, [0.02, 0.98]) if finite.size else [])


def _frame(axes: Axes, bands: xr.Dataset, values: Floats) -> None:
    counts = bands["n_fitted"].values.reshape(-1, bands.sizes["band"])
    occupied = bands["band"].values[counts.any(axis=0)]
    half = 90 / bands.sizes["band"]
    low, high = drawing.log_range(values, least_ratio=2.5)
    axes.set(yscale="log", ylim=(low / 1.15, high * 1.15))
    axes.set(xlim=(occupied.min() - half, occupied.max() + half), ylabel="Damping timescale (days)")
    drawing.plain_log_ticks(axes.yaxis)
    drawing.latitude_ticks(axes.xaxis, 7)
    axes.grid(axis="y")
    axes.set_axisbelow(True)


def _draw_series(
    axes: Axes, bands: xr.Dataset, by: str, colours: dict[str, str], small: bool = False
) -> None:
    """Draw a line for each label along `by`. An open interval ends in an arrowhead."""
    spacing = 0.5 * 180 / bands.sizes["band"] / len(colours)
    size = 2.4 if small else 3.5
    for k, (name, colour) in enumerate(colours.items()):
        series = bands.sel({by: name})
        median, lower, upper = (
            series[f"damping_timescale{end}"].values for end in ("", "_lower", "_upper")
        )
        if np.isnan(median).all():
            continue
        x = series["band"].values + spacing * (k - (len(colours) - 1) / 2)
        limit = series["is_lower_limit"].values > 0
        upper, is_open = np.minimum(upper, axes.get_ylim()[1]), np.isinf(upper)
        axes.vlines(x, lower, upper, colour, linewidth=0.7)
        axes.plot(x[is_open], upper[is_open], marker=CARETUP, linestyle="", color=colour)
        line: Style = {
            "marker": _MARKERS[k % len(_MARKERS)],
            "markevery": list(~limit),
            "linewidth": 0.8,
        }
        axes.plot(x, median, color=colour, markersize=size, label=name, **line)
        axes.plot(x[limit], median[limit], color=colour, markersize=1.4 * size, **_LOWER_LIMIT)
