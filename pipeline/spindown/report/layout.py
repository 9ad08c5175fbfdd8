"""Page-wide figures, with their panels placed in inches.

Matplotlib's constrained layout measures every label twice, which takes as long as the drawing.
"""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spindown.report.style import PAGE_WIDTH, WARNING

_NOTICE_LINE = 0.17  # inches
_KEY_LINE = 0.17
_SCREEN_DPI = 130


class Margins(NamedTuple):
    """The room around a panel for its labels, in inches."""

    left: float = 0.58
    right: float = 0.18
    top: float = 0.24
    bottom: float = 0.44


MAP_MARGINS = Margins(left=0.46, right=0.66, bottom=0.26)  # With a colour bar on the right.


class Row(NamedTuple):
    """Panels side by side, `height` inches high, that take these shares of the page's width."""

    height: float
    shares: Sequence[float] = (1,)
    margins: Margins = Margins()


class PageFigure(Figure):
    """A figure whose panels stay where they were put, and that a notebook can show."""

    def set_layout_engine(self, layout: Any = None, **options: Any) -> None:
        """Take None, which saving passes too, as no engine and not as Matplotlib's default one."""
        super().set_layout_engine(layout or "none", **options)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=_SCREEN_DPI)
        return picture.getvalue()


def panel_width(columns: int, margins: Margins) -> float:
    return PAGE_WIDTH / columns - margins.left - margins.right


def grid(count: int, columns: int, height: float, margins: Margins) -> list[Row]:
    """Return the rows of `count` equal panels. The last row may be short."""
    lengths = [min(columns, count - first) for first in range(0, count, columns)]
    return [Row(height, [1 / columns] * length, margins) for length in lengths]


def new_figure(
    rows: Sequence[Row], notice: str, key: Sequence[Artist] = (), key_columns: int = 4
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels in reading order, between a notice and a legend, if any."""
    header = _NOTICE_LINE * len(notice.splitlines()) + 0.04
    footer = _KEY_LINE * -(-len(key) // key_columns) + 0.06 * bool(key)
    total = header + sum(row.margins.top + row.height + row.margins.bottom for row in rows) + footer
    figure = PageFigure(figsize=(PAGE_WIDTH, total))
    if notice:
        figure.text(0.005, 1 - 0.04 / total, notice, va="top", fontsize=8.5, color=WARNING)
    if key:
        style: dict[str, Any] = {"handlelength": 1.4, "columnspacing": 1.6, "borderaxespad": 0.1}
        figure.legend(handles=key, loc="lower center", ncols=key_columns, **style)

    panels, top = [], total - header
    for height, shares, margins in rows:
        bottom, left = top - margins.top - height, margins.left / PAGE_WIDTH
        for share in shares:
            width = share - (margins.left + margins.right) / PAGE_WIDTH
            panels.append(figure.add_axes((left, bottom / total, width, height / total)))
            left += share
        top = bottom - margins.bottom
    return figure, panels


def add_colour_bar_axes(beside: Axes) -> Axes:
    """Return narrow axes in the right margin of a panel that has `MAP_MARGINS`."""
    box = beside.get_position()
    place = box.x1 + 0.07 / PAGE_WIDTH, box.y0, 0.1 / PAGE_WIDTH, box.height
    return beside.figure.add_axes(place)
