"""The look that all of Spindown's figures share."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.rcsetup import cycler

from spindown.files import written_aside

Style: TypeAlias = dict[str, Any]  # An artist's properties, as keywords.

FONT = "DejaVu Sans"
INK = "#222222"
GREY = "#8A8F98"
WARNING = "#A63C00"
HALO: list[AbstractPathEffect] = [withStroke(linewidth=2, foreground="white")]
PAGE_WIDTH = 7.2  # inches: two columns of a journal

_STYLE: dict[str, Any] = {
    "font.family": FONT,
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(
        color=["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK]
    ),
    "figure.constrained_layout.use": True,
    "figure.titlesize": 9.5,
    "grid.color": "#E2E4E8",
    "grid.linewidth": 0.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "text.color": INK,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}
_SMALL_FONT = FontEntry(
    str(Path(__file__).parent / "font" / "DejaVuSans-Latin.ttf"),
    name=f"{FONT} Latin",
    size="scalable",
)
_ONE_THREAD = threading.RLock()
# Without a date, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}}


@contextmanager
def house_style(*, small_font: bool = False) -> Iterator[None]:
    """Make and save figures in this context, whatever the user's matplotlibrc.

    Matplotlib's settings are global, so threads take turns. Otherwise one would put back what it
    found while another was drawing, and our style would stay. The `small_font` looks the same and
    is quicker to embed, but only this process knows its name.
    """
    fonts = {"font.family": [_SMALL_FONT.name, FONT]} if small_font else {}
    with _ONE_THREAD, matplotlib.style.context(["default", _STYLE, fonts]):
        if small_font and _SMALL_FONT not in fontManager.ttflist:
            fontManager.ttflist.append(_SMALL_FONT)
        yield


def save(figure: Figure, stem: Path, dpi: int) -> None:
    """Write `stem`.png and `stem`.pdf. In the PDF, `dpi` applies to the rasterised layers."""
    for axis in (one for axes in figure.axes for one in (axes.xaxis, axes.yaxis)):
        if not axis.get_label_text():
            axis.set_label_coords(0, 0)  # Or every tick label is measured, to place no text.
    for suffix in ("png", "pdf"):
        save_as(figure, stem.with_name(f"{stem.name}.{suffix}"), dpi)


def save_as(figure: Figure, path: Path, dpi: int) -> None:
    """Write one file, in the format that its suffix names."""
    kind = path.suffix.lstrip(".").lower()
    with written_aside(path) as aside:
        figure.savefig(aside, format=kind, dpi=dpi, metadata=_METADATA.get(kind))
