"""An empty map: its frame, its graticule and the land."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox, Transform

from spindown.earth.sphere import METRES_PER_DEGREE
from spindown.report.coast import land, resolution_for
from spindown.report.extent import CylindricalExtent, Extent, PolarExtent
from spindown.report.style import HALO

_LAND, _SHORE = "#DEDCD6", "#A09E98"
_LONG_OUTLINE = 200  # points
_GLOBE = CylindricalExtent(-180, -90, 180, 90)
_LAND_ORDER = 1.5  # Above the cells, and below lines and marks.


class Chart(NamedTuple):
    """A map's axes. To draw on them, project by `extent`, and pass `transform`."""

    axes: Axes
    extent: Extent
    transform: Transform


def base_map(axes: Axes, extent: Extent, most_ticks: int = 7) -> Chart:
    """Make `axes` a map of the extent.

    Cartopy's axes keep their projection, and their own extent if they have been given one.
    """
    if hasattr(axes, "projection"):
        chart = _frame_with_cartopy(axes, extent)
    else:
        chart = Chart(axes, extent, axes.transData)
        _frame(axes, extent, most_ticks)
    # The land is drawn over its shore, to hide the cuts at 0° and 180° that divide a continent.
    ground = _land_in(chart.extent)
    for patch in (
        PathPatch(ground, fill=False, edgecolor=_SHORE, linewidth=0.6),
        PathPatch(ground, color=_LAND, linewidth=0.15),
    ):
        patch.set(zorder=_LAND_ORDER, joinstyle="round", snap=False, transform=chart.transform)
        axes.add_artist(patch)
    return chart


def _frame_with_cartopy(axes: Any, extent: Extent) -> Chart:
    from cartopy.crs import PlateCarree, Stereographic  # The user has it, though we need not.

    degrees = PlateCarree()
    if axes.get_autoscale_on():
        west, south, east, north = extent.box
        if isinstance(extent, PolarExtent):
            edges = np.array([extent.left, extent.right, extent.bottom, extent.top])
            axes.set_extent(
                METRES_PER_DEGREE * edges, Stereographic(90 * extent.pole, extent.meridian)
            )
        elif east - west < 180:
            middle = PlateCarree(central_longitude=(west + east) / 2)
            axes.set_extent(((west - east) / 2, (east - west) / 2, south, north), middle)
        else:
            axes.set_global()
    return Chart(axes, _GLOBE, degrees._as_mpl_transform(axes))


def _frame(axes: Axes, extent: Extent, most_ticks: int) -> None:
    graticule = extent.graticule(most_ticks)
    axes.set_xticks(list(graticule.bottom), graticule.bottom.values())
    axes.set_yticks(list(graticule.left), graticule.left.values())
    axes.set(xlim=(extent.left, extent.right), ylim=(extent.bottom, extent.top))
    axes.set_box_aspect(extent.shape)
    axes.spines[:].set_visible(True)
    if graticule.lines:
        lines = LineCollection(graticule.lines, colors="#C4C8CE", linewidths=0.3, zorder=0.5)
        axes.add_collection(lines, autolim=False)
    for x, y, label in graticule.labels:
        axes.text(x, y, label, ha="center", va="center", fontsize=6.5, path_effects=HALO)


@lru_cache(maxsize=1)
def _land_in(extent: Extent) -> Path:
    """Return the land, projected, with long outlines cut off just outside the map."""
    shores = land(resolution_for(extent.width))
    frame = Bbox.from_extents(extent.left, extent.bottom, extent.right, extent.top)
    paths = [
        Path(extent.project(np.add(shores.outlines[k], (offset, 0))))
        for k, offset in shores.in_box(extent.box)
    ]
    frame = frame.padded(extent.width / 50)
    return Path.make_compound_path(
        *(path.clip_to_bbox(frame) if len(path) > _LONG_OUTLINE else path for path in paths)
    )
