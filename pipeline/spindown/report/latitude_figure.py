"""The damping timescale against latitude."""

from collections.abc import Iterable
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import CARETDOWN, CARETUP

from spindown.arrays import Floats
from spindown.atlas.places import DROGUES, SEASONS
from spindown.model.table import MODELS, MODULATED
from spindown.report import drawing, layout, marks
from spindown.report.estimates import Estimates, is_pooled, medians, pooled
from spindown.report.models import is_complete
from spindown.report.style import GREY, INK, Style

_MARKERS = "osDp"
_FAINT_DOT: Style = {"alpha": 0.25, "markersize": 2.2, "markeredgewidth": 0, "zorder": 1}
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7")
_SYSTEMS = {"gps": "GPS", "argos": "Argos"}


class _Series(NamedTuple):
    label: str
    colour: str
    timescales: Estimates


def profile_figure(atlas: xr.Dataset, segments: xr.Dataset, notice: str) -> Figure:
    """The pooled timescale and the medians by band, and each split that the data allow."""
    bands = atlas[[name for name in atlas if "band" in atlas[name].dims]]
    whole = bands.sel(drogue="all", season="year")
    size = f"{180 / bands.sizes['band']:g}° bands"
    by_model = [
        _Series(name, MODELS[name].colour, medians(whole, name, "zonal_"))
        for name in bands["model"].values
    ]
    wide = (
        {f"Medians in {size}": by_model}
        if is_complete(segments).any() or not is_pooled(atlas)
        else {}
    )
    if is_pooled(atlas):
        wide = {f"Pooled in {size}": [_Series("pooled", INK, pooled(whole, "zonal_"))]} | wide
    splits = _splits(bands, is_pooled(atlas))
    contents = wide | splits

    margins = layout.Margins(bottom=0.5)
    odd = len(splits) % 2
    rows = layout.grid(len(wide), 1, 1.9, margins)
    rows += layout.grid(len(splits) - odd, 2, 1.5, margins) + layout.grid(odd, 1, 1.5, margins)
    every = [one.timescales for series in contents.values() for one in series]
    key = marks.legend_entries(one.doubts for one in every)
    figure, grid = layout.new_figure(rows, notice, key, key_columns=3)
    dots = _single_segments(segments)
    typical = dots.quantile([0.02, 0.98], interpolation="nearest")
    limits = _limits(every, np.append(typical, whole["zonal_true_damping_timescale"]))
    latitudes = _latitudes(whole, every, dots)
    for letter, axes, (title, series) in zip(ascii_lowercase, grid, contents.items(), strict=False):
        _frame(axes, latitudes, limits)
        drawing.title(axes, f"({letter}) {title}" if len(contents) > 1 else title)
        _draw_series(axes, bands["band"].values, series, small=title in splits)
        if series is by_model:
            _draw_segments(axes, segments, dots)
        elif not any(_answers(one) for one in series):
            drawing.label_empty(axes, "No band has enough segments and drifters")
        _draw_truth(axes, whole, "truth" if title in wide else "")
        _legend_below(axes)
    return figure


def _splits(bands: xr.Dataset, pool: bool) -> dict[str, list[_Series]]:
    """Return the splits in which more than one class has an estimate."""

    def part(drogue: str = "all", season: str = "year") -> Estimates:
        chosen = bands.sel(drogue=drogue, season=season)
        return pooled(chosen, "zonal_") if pool else medians(chosen, MODULATED.name, "zonal_")

    splits = {"drogue": {name: part(drogue=name) for name in DROGUES[1:]}}
    if pool:
        splits["positioning"] = {
            label: pooled(bands.sel(positioning=name), "positioning_")
            for name, label in _SYSTEMS.items()
        }
    splits["season"] = {name: part(season=name) for name in SEASONS[1:]}
    named = {
        f"{'Pooled' if pool else 'Modulated medians'}, by {by}": [
            _Series(label, colour, classes[label])
            for label, colour in zip(classes, _COLOURS, strict=False)
        ]
        for by, classes in splits.items()
    }
    return {title: series for title, series in named.items() if sum(map(_answers, series)) > 1}


def _answers(series: _Series) -> bool:
    return bool(series.timescales.answered.any())


def _limits(timescales: Iterable[Estimates], others: Floats) -> tuple[float, float]:
    """Return limits that hold the estimates, most ends of their intervals, and the `others`."""
    days, lower, upper = (
        np.concatenate(part) for part in zip(*(one[:3] for one in timescales), strict=True)
    )
    ends = np.concatenate([lower, upper])
    most_ends = drawing.log_range(ends, 0.04, least_ratio=1) if np.isfinite(ends).any() else []
    low, high = drawing.log_range(np.concatenate([days, most_ends, others]), least_ratio=2.5)
    return low / 1.15, high * 1.15


def _latitudes(
    bands: xr.Dataset, timescales: Iterable[Estimates], dots: pd.Series
) -> tuple[float, float]:
    """Return the edges of the bands that have something to show, or else that have segments."""
    lat, half = bands["band"].values, 90 / bands.sizes["band"]
    shown = np.any([one.answered for one in timescales], axis=0)
    shown |= (np.abs(dots.index.values[:, np.newaxis] - lat) <= half).any(axis=0)
    chosen = lat[shown if shown.any() else bands["zonal_n_fitted"].values > 0]
    return chosen.min() - half, chosen.max() + half


def _frame(axes: Axes, latitudes: tuple[float, float], limits: tuple[float, float]) -> None:
    axes.set(yscale="log", xlim=latitudes, ylim=limits, ylabel="Timescale (days)", axisbelow=True)
    drawing.plain_log_ticks(axes.yaxis, 7)
    drawing.latitude_ticks(axes.xaxis, 7)
    axes.grid(axis="y")


def _legend_below(axes: Axes) -> None:
    if handles := axes.get_legend_handles_labels()[0]:
        style: Style = {"columnspacing": 1, "handlelength": 1.3, "handletextpad": 0.4}
        place: Style = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 2}
        axes.legend(handles=handles, ncols=len(handles), **style, **place)


def _single_segments(segments: xr.Dataset) -> pd.Series:
    """Return the usable modulated timescales by latitude, unless they are too many to draw."""
    fits = segments[["lat", "usable", "damping_timescale"]].sel(model=MODULATED.name)
    usable = fits["usable"].values.astype(bool)
    chosen = usable & (usable.sum() <= drawing.DENSE)
    return pd.Series(fits["damping_timescale"].values[chosen], fits["lat"].values[chosen])


def _draw_segments(axes: Axes, segments: xr.Dataset, dots: pd.Series) -> None:
    if dots.size:
        axes.plot(dots.index, dots, "o", color=MODULATED.colour, label="one segment", **_FAINT_DOT)
    cap = pd.Series(segments["damping_timescale_cap"].values)
    cap = cap.groupby(np.round(segments["lat"].values)).median()
    if cap.size > 1 and cap.min() < axes.get_ylim()[1]:
        axes.plot(cap.index, cap, ":", color=GREY, label="cap on an estimate")


def _draw_truth(axes: Axes, bands: xr.Dataset, label: str) -> None:
    truth = bands["zonal_true_damping_timescale"].values
    if np.unique(truth[np.isfinite(truth)]).size == 1:
        axes.axhline(np.nanmax(truth), label=label, **drawing.TRUTH_LINE)
    elif np.isfinite(truth).any():
        axes.plot(bands["band"], truth, label=label, **drawing.TRUTH_LINE)


def _draw_series(axes: Axes, lat: Floats, series: list[_Series], small: bool) -> None:
    """Draw the series side by side in each band. An open interval ends in an arrowhead."""
    height = 180 / lat.size
    size = 2.4 if small or lat.size > 20 else 3.5
    bottom, top = axes.get_ylim()
    for k, (label, colour, (days, lower, upper, doubts)) in enumerate(series):
        if not _answers(series[k]):
            continue
        x = lat + 0.5 * height / len(series) * (k - (len(series) - 1) / 2)
        lower, upper = np.where((lower > 0) | np.isfinite(upper), [lower, upper], np.nan)
        axes.vlines(x, np.maximum(lower, bottom), np.minimum(upper, top), colour, linewidth=0.7)
        for is_open, y, arrow in ((np.isinf(upper), top, CARETUP), (lower == 0, bottom, CARETDOWN)):
            if is_open.any():
                axes.plot(x[is_open], np.full(is_open.sum(), y), marker=arrow, ls="", color=colour)
        line: Style = {"marker": _MARKERS[k % len(_MARKERS)], "linewidth": 0.8}
        limits = marks.with_marker(days, doubts)
        axes.plot(
            x, np.where(limits, np.nan, days), color=colour, markersize=size, label=label, **line
        )
        hollow: Style = marks.OUTLINED | {"markeredgecolor": colour, "markeredgewidth": 0.7}
        for mark, chosen in doubts.items():
            if mark.marker and chosen.any():
                # A band with no oscillation has no height of its own.
                level = np.where(np.isnan(days), 1.1 * bottom, days)
                axes.plot(
                    x[chosen],
                    level[chosen],
                    marker=mark.marker,
                    ms=(1.1 if mark is marks.UNCERTAIN else 1.6) * size,
                    **hollow,
                )
    hatched = sum(one.timescales.doubts.get(marks.TIDE_AT_F, 0) for one in series)
    for middle in lat[np.flatnonzero(hatched)]:
        hatch: Style = {"fill": False, "hatch": marks.HATCH, "hatch_linewidth": 0.3, "lw": 0}
        axes.axvspan(middle - height / 2, middle + height / 2, color="#C4C8CE", zorder=0, **hatch)
