"""Our results drawn beside the published ones. Lines and dots are ours, rings the paper's."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spindown.model.table import MODELS
from spindown.report.style import GREY, INK, PAGE_WIDTH
from spindown.studies.paper import slab

SYMBOLS = {"sigma": "σ", "gamma": "γ"}

_COLOURS = {name: model.colour for name, model in MODELS.items()} | {"exact": INK}
_OURS: dict[str, Any] = {"marker": "o", "markersize": 2.2}
_THEIRS: dict[str, Any] = {
    "marker": "o",
    "markersize": 5.5,
    "markerfacecolor": "none",
    "markeredgewidth": 0.7,
    "linestyle": "none",
}
_TRACK_TIMESCALE = 4  # days
_TRACK_SPACING = 0.04  # degrees of longitude


def draw_tables(cells: pd.DataFrame) -> Figure:
    """Draw the mean square error of every cell of Tables 1 to 3."""
    figure = Figure(figsize=(PAGE_WIDTH, 4.4))
    layout = [["1 r", "2", "3 a"], ["1 sigma", "2", "3 sigma"]]
    for name, axes in figure.subplot_mosaic(layout).items():  # type: ignore[arg-type]
        table, _, parameter = name.partition(" ")
        rows = cells[cells.table == int(table)]
        if parameter:
            _errors_by_length(axes, rows[rows.parameter == parameter])
            axes.set_title(f"Table {table}: {SYMBOLS.get(parameter, parameter)}")
        else:
            _errors_by_parameter(axes, rows)
            axes.set_title(f"Table {table}: N = {rows.n.iloc[0]}")
    methods = [Line2D([], [], color=_COLOURS[name], label=name) for name in cells.method.unique()]
    figure.legend(handles=[*methods, *_sources()], loc="outside lower center", ncols=5)
    figure.suptitle("Mean square error of the estimates, in simulated AR(1) series")
    return figure


def _errors_by_length(axes: Axes, rows: pd.DataFrame) -> None:
    for method, line in rows.groupby("method"):
        axes.loglog(line.n, line.mse, color=_COLOURS[method], **_OURS)
        axes.loglog(line.n, line.published_mse, color=_COLOURS[method], **_THEIRS)
    ticks = [n for n in (128, 512, 2048, 8192) if n <= rows.n.max()]
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_xticks([], minor=True)
    axes.set(xlabel="Length N", ylabel="Mean square error")


def _errors_by_parameter(axes: Axes, rows: pd.DataFrame) -> None:
    parameters = ["r", "sigma", "gamma", "D"]
    for offset, (method, dots) in zip([-0.22, 0, 0.22], rows.groupby("method"), strict=True):
        x = dots.parameter.map(parameters.index) + offset
        axes.semilogy(x, dots.mse, color=_COLOURS[method], linestyle="none", **_OURS)
        axes.semilogy(x, dots.published_mse, color=_COLOURS[method], **_THEIRS)
    axes.set_xticks(range(len(parameters)), [SYMBOLS.get(name, name) for name in parameters])
    axes.set(xlabel="Parameter", ylabel="Mean square error")


def draw_slab_tracks(store: xr.Dataset) -> Figure:
    """Draw the paper's Figure 4: a track for each southward flow, moved apart in longitude."""
    figure = Figure(figsize=(PAGE_WIDTH, 3.6))
    axes = figure.subplots()
    tracks = store.sel(true_days=_TRACK_TIMESCALE)
    for place, flow in enumerate(slab.FLOWS[1:]):
        track, start = tracks.sel(southward_m_s=flow), place * _TRACK_SPACING
        colour = INK if place % 2 else _COLOURS["modulated"]
        axes.plot(start + track.lon, track.lat, color=colour, linewidth=0.6)
        axes.text(start, slab.START_LATITUDE + 1, f"{flow} m/s", color=colour, ha="center")
    axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    axes.set_xlabel(f"Longitude (°E); the tracks start {_TRACK_SPACING}° apart")
    axes.set(ylabel="Latitude (°N)", ylim=(None, slab.START_LATITUDE + 4))
    axes.set_title(
        f"Simulated slab-model tracks by southward flow: 60 days, damped in {_TRACK_TIMESCALE} days"
    )
    return figure


def draw_slab_estimates(cells: pd.DataFrame, repeats: int) -> Figure:
    """Draw the paper's Figure 5: the mean estimate in each cell, with two standard errors."""
    figure = Figure(figsize=(PAGE_WIDTH, 3.8))
    panels = figure.subplots(1, len(slab.MODELS), sharey=True)
    colours = colormaps["viridis"](np.linspace(0.85, 0, len(slab.TIMESCALES)))
    for axes, model in zip(panels, slab.MODELS, strict=True):
        for colour, (days, line) in zip(colours, cells.groupby("true_days"), strict=True):
            flow, mean = line.southward_m_s, line[f"{model}_mean"]
            margin = 2 * line[f"{model}_sd"] / np.sqrt(repeats)
            axes.fill_between(flow, mean - margin, mean + margin, color=colour, alpha=0.15, lw=0)
            axes.plot(flow, mean, color=colour, label=days, **_OURS)
            axes.plot(flow, line[f"{model}_published"], color=colour, label="_", **_THEIRS)
        axes.set(title=f"{model.capitalize()} model", xlabel="Southward flow (m/s)")
        axes.grid(axis="y")
    panels[0].set(ylabel="Mean estimated timescale (days)", yticks=range(10), ylim=(0, None))
    lines, labels = panels[0].get_legend_handles_labels()
    figure.legend(lines, labels, title="True\n(days)", loc="outside right center", reverse=True)
    figure.legend(handles=_sources(" ± 2 standard errors"), loc="outside lower center", ncols=2)
    figure.suptitle(f"Damping timescales in the slab model: each point is {repeats} simulated runs")
    return figure


def _sources(note: str = "") -> list[Line2D]:
    return [
        Line2D([], [], color=GREY, label=f"Spindown{note}", **_OURS),
        Line2D([], [], color=GREY, label="Guillaumin et al. (2017)", **_THEIRS),
    ]
