"""Pieces that several figures use: the blank figure, the base map, scales and safe labels."""

from importlib.metadata import distribution
from typing import Any, TypeAlias

import matplotlib.font_manager
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from spindown.arrays import Floats
from spindown.report import formatting
from spindown.report.coast import Resolution, land
from spindown.report.extent import Extent
from spindown.report.style import INK, PAGE_WIDTH

Style: TypeAlias = dict[str, Any]  # An artist's properties, as keywords.

DENSE = 2000  # Above this many marks, a scatter becomes a density or is rasterised.
TRUTH_LINE: Style = {"color": INK, "linestyle": "--", "linewidth": 0.8}
_LONGEST_NAME = 22


def new_figure(height: float, notice: str) -> Figure:
    """Return a page-wide figure, `height` inches high, headed by the notice if there is one."""
    figure = Figure(figsize=(PAGE_WIDTH, height + 0.2 * bool(notice)))
    if notice:
        figure.suptitle(notice, x=0.005, ha="left", fontsize=8.5, color="#A63C00")
    return figure


def literal(name: str) -> str:
    """Return a label that shows `name` as text: no mathematics, and no glyph the font lacks."""
    manager = matplotlib.font_manager
    font = manager.get_font(manager.findfont(manager.FontProperties()))
    shown = "".join(
        letter if letter.isprintable() and font.get_char_index(ord(letter)) else ascii(letter)[1:-1]
        for letter in name
    )
    if len(shown) > _LONGEST_NAME:
        shown = f"{shown[: _LONGEST_NAME // 2 - 1]}…{shown[-_LONGEST_NAME // 2 :]}"
    return shown.replace("$", r"\$")


def title(axes: Axes, text: str) -> None:
    # With y given, Matplotlib skips a slow search for room above the axes.
    axes.set_title(text, y=1.0, pad=4)


def label_empty(axes: Axes, text: str) -> None:
    """Explain a panel that has nothing to show."""
    box: Style = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", bbox=box)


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
    low, high = axis.get_view_interval()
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
    axis.set_major_locator(FixedLocator(ticks, nbins=most))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_locator(NullLocator())


def latitude_ticks(axis: Axis, most: int = 6) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 3, 4, 6, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: formatting.latitude(value, 3)))


def base_map(axes: Axes, extent: Extent, most_ticks: int = 7) -> None:
    """Make `axes` an equirectangular map of the extent, with land."""
    axes.set(xlim=(extent.west, extent.east), ylim=(extent.south, extent.north))
    axes.set_aspect(extent.stretch)
    axes.spines[:].set_visible(True)
    latitude_ticks(axes.yaxis, most_ticks - 1)
    # Every step divides 360°, so the ticks are round numbers on both sides of the dateline.
    steps = (0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 90, 120)
    step = next((step for step in steps if extent.width / step <= most_ticks), 180)
    ticks = step * np.arange(np.ceil(extent.west / step), np.floor(extent.east / step) + 1)
    axes.set_xticks(ticks, [formatting.longitude(tick) for tick in ticks])
    ground = _land_in(extent)
    for patch in (
        PathPatch(ground, facecolor="#DEDCD6", linewidth=0),
        PathPatch(_shore_of(ground), fill=False, edgecolor="#A09E98", linewidth=0.3),
    ):
        patch.set(zorder=1.5, in_layout=False)
        axes.add_artist(patch)


def _land_in(extent: Extent) -> Path:
    resolution: Resolution = "c" if extent.width > 80 else "l" if extent.width > 15 else "i"
    shores = land(resolution)
    outlines = [
        np.add(shores.outlines[k], (offset, 0))
        for offset in extent.offsets(-180, 180)
        for k in shores.in_view(extent, offset)
    ]
    vertices = np.concatenate([np.empty((0, 2)), *outlines])
    codes = np.full(len(vertices), Path.LINETO)
    codes[np.cumsum([0, *map(len, outlines)])[:-1]] = Path.MOVETO
    return Path(vertices, codes)


def _shore_of(ground: Path) -> Path:
    """Leave out the straight cuts at 0° and 180° by which the data divide a continent."""
    lon = np.asarray(ground.vertices)[:, 0]
    cut = (lon % 180 == 0) & (lon == np.roll(lon, 1))
    return Path(ground.vertices, np.where(cut, Path.MOVETO, np.asarray(ground.codes)))
