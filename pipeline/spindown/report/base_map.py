"""An empty map: its frame, its graticule and the land."""

from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from spindown.report.coast import Resolution, land
from spindown.report.extent import Extent
from spindown.report.style import HALO

_LAND, _SHORE = "#DEDCD6", "#A09E98"
_LONG_OUTLINE = 200  # points
_LAND_ORDER = 1.5  # Above the cells, and below lines and marks.


def base_map(axes: Axes, extent: Extent, most_ticks: int = 7) -> None:
    """Make `axes` a map of the extent."""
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
    # The land is drawn over its shore, to hide the cuts at 0° and 180° that divide a continent.
    ground = _land_in(extent)
    for patch in (
        PathPatch(ground, fill=False, edgecolor=_SHORE, linewidth=0.6),
        PathPatch(ground, color=_LAND, linewidth=0.15),
    ):
        patch.set(zorder=_LAND_ORDER, joinstyle="round", snap=False)
        axes.add_artist(patch)


@lru_cache(maxsize=1)
def _land_in(extent: Extent) -> Path:
    """Return the land, projected, with long outlines cut off just outside the map."""
    resolution: Resolution = "c" if extent.width > 80 else "l" if extent.width > 15 else "i"
    shores = land(resolution)
    frame = Bbox.from_extents(extent.left, extent.bottom, extent.right, extent.top)
    paths = [
        Path(extent.project(np.add(shores.outlines[k], (offset, 0))))
        for k, offset in shores.in_box(extent.box)
    ]
    frame = frame.padded(extent.width / 50)
    return Path.make_compound_path(
        *(path.clip_to_bbox(frame) if len(path) > _LONG_OUTLINE else path for path in paths)
    )
