"""Maps of the atlas's cells, with single segments where the cells are empty."""

from collections.abc import Sequence
from dataclasses import dataclass, field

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
from spindown.report import drawing, marks
from spindown.report.base_map import Chart, base_map
from spindown.report.estimates import is_pooled, pooled
from spindown.report.extent import PolarExtent, extent_around
from spindown.report.marks import HATCH, NO_OSCILLATION, Mark, Marked, legend_entries
from spindown.report.style import GREY, INK, Style
from spindown.tracks.segments import Segment

_WELL_COVERED = 0.75  # Once the filled cells hold this share of the segments, no dots are drawn.
_DENSE = 500  # More cells are rasterised: as vectors, they take seconds to write.
_SHAPES = (0.3, 0.7)
_POINTS_ON_AN_ARC = 9
_NO_VALUE: Style = {"facecolor": "#E9EFF6", "edgecolor": "white"}
_TRACK: Style = {"color": "#70757D", "linewidth": 0.35}
_LUMINANCE = (0.3, 0.59, 0.11, 0)  # of red, green, blue and opacity


@dataclass(frozen=True)
class Layer:
    """One quantity: in the cells (lat, lon), and in each segment. NaN stands for none."""

    cells: Floats
    dots: Floats | None = None
    marks: Marked = field(default_factory=dict)
    dots_at_cap: Booleans | bool = False

    @property
    def marked(self) -> Booleans:
        return marks.with_marker(self.cells, self.marks)

    @property
    def answered(self) -> Booleans:
        return marks.answered(self.cells, self.marks)


class CellMap:
    """Draws layers of one atlas on one extent, which frames all the data.

    Parameters
    ----------
    cells
        The atlas, for one season and state of the drogue.
    segments
        The segments behind it, if single ones are to be drawn.
    tracks
        Segments whose tracks are drawn on large maps.
    """

    def __init__(
        self, cells: xr.Dataset, segments: xr.Dataset | None, tracks: Sequence[Segment]
    ) -> None:
        self.degrees = 180 / cells.sizes["lat"]
        self._centres = np.stack(np.meshgrid(cells["lon"].values, cells["lat"].values), axis=-1)
        self._occupied = framed = cells["n_fitted"].values > 0
        self._lat = self._lon = np.empty(0)
        if segments is not None:
            self._lat, self._lon = segments["lat"].values, segments["lon"].values
            framed = np.isfinite(cells["damping_timescale"].values).any(axis=0)
            framed |= is_pooled(cells) and pooled(cells).answered
        self._cell_of_segment = map_cells(self._lat, self._lon, self.degrees).cell
        edges = self._outlines(framed, 3)
        self.extent = extent_around(
            np.concatenate([self._lat, edges[..., 1].ravel(), *(one.lat for one in tracks)]),
            np.concatenate([self._lon, edges[..., 0].ravel(), *(one.lon for one in tracks)]),
            _SHAPES,
        )
        self._tracks = [line for one in tracks for line in self.extent.track(one.lat, one.lon)]

    def dots(self, *layers: Layer) -> Floats:
        """Return the values of the single segments that the layers put on the map."""
        dots = [layer.dots[self._dotted(layer)] for layer in layers if layer.dots is not None]
        return np.concatenate([np.empty(0), *dots])

    def draw(self, axes: Axes, layer: Layer, scale: ScalarMappable, small: bool = False) -> None:
        chart = base_map(axes, self.extent, most_ticks=4 if small else 7)
        colours = np.asarray(scale.to_rgba(layer.cells))
        # A doubtful value colours only its marker: a whole cell would be read as a firm estimate.
        marked = layer.marked
        filled = np.isfinite(layer.cells) & ~marked
        if not small:
            self._fill(chart, self._occupied & ~layer.answered, **_NO_VALUE)
        self._fill(chart, marked, facecolor="white", edgecolor=GREY)
        # Darker edges let a pale cell show on white.
        edges = colours[filled] * (0.85, 0.85, 0.85, 1)
        self._fill(chart, filled, facecolor=colours[filled], edgecolor=edges)
        for mark, chosen in layer.marks.items():
            if mark.marker:
                self._mark(chart, chosen, mark, colours)
            else:
                self._hatch(chart, chosen, dark=filled & (colours @ _LUMINANCE < 0.45))
        if self._tracks and not small:
            axes.add_collection(LineCollection(self._tracks, zorder=1.7, **_TRACK), autolim=False)
        self._draw_dots(axes, layer, scale, size=9 if small else 22)
        if not layer.answered.any() and not self._dotted(layer).any():
            drawing.label_empty(axes, "No estimate")

    def key(self, *layers: Layer, small: bool = False) -> list[Artist]:
        """Return legend entries for the kinds of mark that the layers use."""
        entries = legend_entries(one.marks for one in layers)
        if not small and any((self._occupied & ~one.answered).any() for one in layers):
            entries.append(Patch(label="too few usable segments", linewidth=0.5, **_NO_VALUE))
        dot: Style = {"markersize": 4.5, "linestyle": "", "color": GREY}
        if any(self._dotted(one).any() for one in layers):
            entries.append(Line2D([], [], marker="o", label="one segment", **dot))
        if any((self._dotted(one) & one.dots_at_cap).any() for one in layers):
            entries.append(Line2D([], [], marker="^", label="one segment, at its cap", **dot))
        return entries

    def _dotted(self, layer: Layer) -> Booleans:
        """Tell which segments are drawn as dots: those in empty cells, unless these are few."""
        if layer.dots is None:
            return np.zeros(self._lat.size, dtype=bool)
        known = np.isfinite(layer.dots)
        dotted = known & ~layer.answered.ravel()[self._cell_of_segment]
        return dotted & (dotted.sum() > (1 - _WELL_COVERED) * known.sum())

    def _draw_dots(self, axes: Axes, layer: Layer, scale: ScalarMappable, size: float) -> None:
        dotted = self._dotted(layer)
        at_cap = dotted & layer.dots_at_cap
        for marker, chosen in {"o": dotted & ~at_cap, "^": at_cap}.items():
            if layer.dots is not None and chosen.any():
                x, y = self.extent.place(self._lat[chosen], self._lon[chosen]).T
                axes.scatter(
                    x,
                    y,
                    s=size * np.clip(120 / dotted.sum(), 0.1, 1) ** 0.5,
                    c=scale.to_rgba(layer.dots[chosen]),
                    marker=marker,
                    edgecolors=INK,
                    linewidths=0.2,
                    zorder=2,
                    rasterized=chosen.sum() > drawing.DENSE,
                )

    def _mark(self, chart: Chart, chosen: Booleans, mark: Mark, colours: Floats) -> None:
        """Put a marker, of a size to suit the cells, in the middle of each chosen one."""
        if not chosen.any():
            return
        axes, extent, transform = chart
        axes.apply_aspect()
        corners = extent.project(self._outlines(chosen, 2))
        pixels = transform.transform(corners.reshape(-1, 2)).reshape(corners.shape)
        sides = np.hypot(*(pixels - np.roll(pixels, 1, axis=1)).T)
        narrowest = np.fmin((sides[0] + sides[2]) / 2, (sides[1] + sides[3]) / 2)
        size = np.clip(np.nan_to_num(0.6 * narrowest * 72 / axes.figure.dpi), 2, 18)
        style: Style = {"c": colours[chosen], "edgecolors": INK, "linewidths": 0.3}
        if mark is NO_OSCILLATION:
            size, style = 0.7 * size, {"c": INK, "linewidths": 0.6}
        lon, lat = self._centres[chosen].T
        style |= {"marker": mark.marker, "label": mark.label, "transform": transform}
        x, y = extent.place(lat, lon).T
        axes.scatter(x, y, size**2, zorder=2.5, **style)

    def _hatch(self, chart: Chart, chosen: Booleans, dark: Booleans) -> None:
        for colour, cells in {"white": chosen & dark, INK: chosen & ~dark}.items():
            self._fill(
                chart, cells, facecolor="none", edgecolor=colour, hatch=HATCH, hatch_linewidth=0.35
            )

    def _outlines(self, chosen: Booleans, points: int) -> Floats:
        """Return the chosen cells, with so many `points` on each parallel: (cell, 2 points, 2)."""
        east = np.linspace(-1, 1, points)
        square = np.column_stack([np.append(east, -east), np.repeat([-1, 1], points)])
        return self._centres[chosen][:, np.newaxis] + self.degrees / 2 * square

    def _fill(self, chart: Chart, chosen: Booleans, **style: object) -> None:
        """Draw the chosen cells, rasterised if they are many. A colour may be one for each."""
        if not chosen.any():
            return
        axes, extent, transform = chart
        polar = isinstance(extent, PolarExtent)
        outlines = self._outlines(chosen, _POINTS_ON_AN_ARC if polar else 2)
        # A cell on the seam of a map shows at both sides. The colours repeat with the cells.
        offsets = extent.offsets(-180, 180)
        copies = np.concatenate([np.add(outlines, (offset, 0)) for offset in offsets])
        cells = PolyCollection(extent.project(copies), linewidths=0.2)  # type: ignore[arg-type]
        cells.set(rasterized=bool(chosen.sum() > _DENSE), transform=transform, **style)
        axes.add_collection(cells, autolim=False)
