"""Pieces that several figures use: labels, colours and scales."""

from functools import cache
from importlib.metadata import distribution

import matplotlib.font_manager
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from spindown.arrays import Floats
from spindown.report import formatting, layout
from spindown.report.style import FONT, INK, Style

DENSE = 2000  # Above this many marks, a scatter becomes a density or is rasterised.
TRUTH_LINE: Style = {"color": INK, "linestyle": "--", "linewidth": 0.8}
_LONGEST_NAME = 22


def literal(name: str) -> str:
    """Return a label that shows `name` as text: no mathematics, and no glyph the font lacks."""
    manager = matplotlib.font_manager
    font = manager.get_font(manager.findfont(FONT))
    shown = "".join(
        letter if letter.isprintable() and font.get_char_index(ord(letter)) else ascii(letter)[1:-1]
        for letter in name
    )
    if len(shown) > _LONGEST_NAME:
        shown = f"{shown[: _LONGEST_NAME // 2 - 1]}…{shown[-_LONGEST_NAME // 2 :]}"
    return shown.replace("$", r"\$")


def title(axes: Axes, text: str) -> None:
    # With y given, Matplotlib skips a slow search for room above the axes.
    axes.set_title(text, loc="left", y=1.0, pad=4)


def label_empty(axes: Axes, text: str) -> None:
    """Explain a panel that has nothing to show."""
    box: Style = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", bbox=box)


def empty_figure(text: str, notice: str) -> Figure:
    """Return a figure that only says why it has nothing to show."""
    figure, (axes,) = layout.new_figure([layout.Row(0.4)], notice)
    axes.set_axis_off()
    label_empty(axes, text)
    return figure


@cache
def colour_map(name: str, start: float = 0, stop: float = 1) -> Colormap:
    """Return one of cmocean's perceptually uniform maps, or the stretch from `start` to `stop`.

    Its table is read directly, because importing cmocean loads pyplot and builds every map.
    """
    table = np.loadtxt(str(distribution("cmocean").locate_file(f"cmocean/rgb/{name}-rgb.txt")))
    return ListedColormap(table[np.linspace(255 * start, 255 * stop, 256).round().astype(int)])


def log_range(values: Floats, trim: float = 0.0, least_ratio: float = 4) -> tuple[float, float]:
    """Return limits for a logarithmic scale that leave out the share `trim` at each end."""
    logs = np.log(values[np.isfinite(values) & (values > 0)])
    low, high = np.quantile(logs, [trim, 1 - trim]) if logs.size else (0.0, 2.0)
    pad = max((np.log(least_ratio) - (high - low)) / 2, 0)
    return float(np.exp(low - pad)), float(np.exp(high + pad))


def plain_log_ticks(axis: Axis, most: int = 8) -> None:
    """Label a logarithmic axis, whose limits are set, with plain round numbers."""
    axis.set_major_locator(FixedLocator(log_ticks(*axis.get_view_interval(), most), nbins=most))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_locator(NullLocator())


def log_ticks(low: float, high: float, most: int) -> list[float]:
    """Return round numbers for a logarithmic scale, no more than `most` if that can be."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for steps in (
        (1, 1.5, 2, 3, 4, 5, 7),
        (1, 1.5, 2, 3, 5, 7),
        (1, 2, 3, 5),
        (1, 2, 5),
        (1, 3),
        (1,),
    ):
        ticks = [tick for tick in np.outer(decades, steps).ravel() if low <= tick <= high]
        if len(ticks) <= most:
            break
    return ticks


def latitude_ticks(axis: Axis, most: int = 6) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 3, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: formatting.latitude(value, 3)))


def colour_bar(
    axes: Axes, scale: ScalarMappable, most_ticks: int, extend: str = "neither"
) -> Colorbar:
    """Fill `axes` with a colour bar."""
    bar = axes.figure.colorbar(scale, axes, extend=extend)
    if isinstance(scale.norm, LogNorm):
        plain_log_ticks(bar.ax.yaxis, most_ticks)
    return bar
