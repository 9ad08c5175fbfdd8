"""Maps of the atlas's cells, with single segments where the cells are empty."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spindown.arrays import Booleans, Floats
from spindown.atlas.places import map_cells
from spindown.report import drawing
from spindown.report.drawing import Style
from spindown.report.extent import Extent
from spindown.report.style import GREY, INK
from spindown.tracks.segments import Segment

# Once the filled cells hold this share of the segments, the other segments are not drawn.
_WELL_COVERED = 0.9
_HATCH = "//////"
_HATCHED: Style = {"facecolors": "none", "edgecolors": INK, "hatch": _HATCH, "hatch_linewidth": 0.4}
_TRACK: Style = {"color": "#70757D", "linewidth": 0.35}


@dataclass(frozen=True)
class Layer:
    """One quantity: in the cells (lat, lon), and in each segment. NaN stands for none."""

    cells: Floats
    dots: Floats
    cells_at_cap: Booleans | bool = False
    dots_at_cap: Booleans | bool = False


class CellMap:
    """Draws layers of one atlas in one extent, over the `tracks` of segments if any are given."""

    def __init__(self, cells: xr.Dataset, segments: xr.Dataset, tracks: Sequence[Segment]) -> None:
        self._degrees = 180 / cells.sizes["lat"]
        self._centres = np.stack(np.meshgrid(cells["lon"].values, cells["lat"].values), axis=-1)
        self._lat, self._lon = segments["lat"].values, segments["lon"].values
        self._cell_of_segment = map_cells(self._lat, self._lon, self._degrees).cell
        corners = self._outlines(cells["damping_timescale"].notnull().any("model").values)
        self.extent = Extent.around(
            np.concatenate([self._lat, corners[..., 1].ravel(), *(one.lat for one in tracks)]),
            np.concatenate([self._lon, corners[..., 0].ravel(), *(one.lon for one in tracks)]),
            shapes=(0.3, 0.5),
        )
        self._tracks = [line for one in tracks for line in self.extent.track(one.lat, one.lon)]

    def shown(self, *layers: Layer) -> Floats:
        """Return all the values that the layers put on the map."""
        cells = [layer.cells[np.isfinite(layer.cells)] for layer in layers]
        return np.concatenate([*cells, *(layer.dots[self._dotted(layer)] for layer in layers)])

    def draw(self, axes: Axes, layer: Layer, scale: ScalarMappable, small: bool = False) -> None:
        drawing.base_map(axes, self.extent, most_ticks=4 if small else 7)
        filled, dotted = np.isfinite(layer.cells), self._dotted(layer)
        self._fill(axes, filled, scale.to_rgba(layer.cells[filled]))
        self._fill(axes, filled & layer.cells_at_cap)
        if not small:
            axes.add_collection(LineCollection(self._tracks, zorder=1.7, **_TRACK), autolim=False)
        size = (9 if small else 22) * np.clip(120 / max(dotted.sum(), 1), 0.1, 1) ** 0.5
        at_cap = dotted & layer.dots_at_cap
        for marker, chosen in {"o": dotted & ~at_cap, "^": at_cap}.items():
            if chosen.any():
                axes.scatter(
                    self.extent.place(self._lon[chosen]),
                    self._lat[chosen],
                    s=size,
                    c=scale.to_rgba(layer.dots[chosen]),
                    marker=marker,
                    edgecolors=INK,
                    linewidths=0.2,
                    zorder=2,
                    rasterized=chosen.sum() > drawing.DENSE,
                )
        if not filled.any() and not dotted.any():
            drawing.label_empty(axes, "No usable estimate")

    def key(self, *layers: Layer) -> list[Artist]:
        """Return legend entries for the kinds of mark that the layers use."""
        cell = f"{self._degrees:g}° cell"

        def dot(marker: str, label: str) -> Line2D:
            return Line2D([], [], marker=marker, markersize=4.5, ls="", color=GREY, label=label)

        entries: list[tuple[Artist, list[Any]]] = [
            (Patch(color=GREY, label=cell), [np.isfinite(one.cells) for one in layers]),
            (
                Patch(fill=False, hatch=_HATCH, linewidth=0.4, label="lower limit"),
                [one.cells_at_cap for one in layers],
            ),
            (
                dot("o", f"one segment, where its {cell} has too little data"),
                [self._dotted(one) for one in layers],
            ),
            (dot("^", "at its cap"), [self._dotted(one) & one.dots_at_cap for one in layers]),
        ]
        return [entry for entry, uses in entries if any(map(np.any, uses))]

    def _dotted(self, layer: Layer) -> Booleans:
        """Tell which segments are drawn as dots: those in empty cells, unless these are few."""
        known = np.isfinite(layer.dots)
        dotted = known & np.isnan(layer.cells.ravel()[self._cell_of_segment])
        return dotted & (dotted.sum() > (1 - _WELL_COVERED) * known.sum())

    def _outlines(self, chosen: Booleans) -> Floats:
        """Return the corners of the chosen cells, with the shape (cell, 4, 2)."""
        square = self._degrees / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        return self._centres[chosen][:, np.newaxis] + square

    def _fill(self, axes: Axes, chosen: Booleans, colours: Floats | None = None) -> None:
        """Fill the chosen cells with their `colours`, or hatch them."""
        offsets = self.extent.offsets(-180, 180)
        # On a map of the whole globe, one cell may show at both sides.
        outlines = np.concatenate(
            [np.add(self._outlines(chosen), (offset, 0)) for offset in offsets]
        )
        in_view = (outlines[:, 1, 0] > self.extent.west) & (outlines[:, 0, 0] < self.extent.east)
        if not in_view.any():
            return
        style = _HATCHED
        if colours is not None:
            faces = np.tile(colours, (len(offsets), 1))[in_view]
            # Darker edges let a pale cell show on white.
            style = {"facecolors": faces, "edgecolors": faces * (0.85, 0.85, 0.85, 1)}
        dense = in_view.sum() > drawing.DENSE
        cells = PolyCollection(list(outlines[in_view]), linewidths=0.2, rasterized=dense, **style)
        axes.add_collection(cells, autolim=False)
