"""Which cell, band, region, season and drogue class each segment belongs to."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spindown.arrays import Booleans, Floats, Integers
from spindown.atlas.medians import cell_medians
from spindown.settings.region import Polygon, Region
from spindown.stores.variables import described
from spindown.tracks.track import Positioning
from spindown.units import DAY

SEASONS = ("year", "winter", "spring", "summer", "autumn")
DROGUES = ("all", "drogued", "undrogued")
SYSTEMS = ("argos", "gps")
NORTH = {"units": "degrees_north", "standard_name": "latitude"}
EAST = {"units": "degrees_east", "standard_name": "longitude"}


@dataclass(frozen=True)
class Places:
    """A set of cells: the segment in row `row[i]` lies in cell `cell[i]`.

    Cells are numbered in C order over the dimensions in `sizes`, which `coords` describes.
    """

    row: Integers
    cell: Integers
    sizes: dict[str, int]
    coords: dict[str, Any] = field(default_factory=dict)

    @property
    def n_cells(self) -> int:
        return int(np.prod(list(self.sizes.values())))

    def split(self, subsets: Sequence[Booleans], sizes: dict[str, int]) -> "Places":
        """Return these cells once for each subset of the segments, along leading dimensions."""
        subset, member = np.nonzero([keep[self.row] for keep in subsets])
        cell = subset * self.n_cells + self.cell[member]
        return Places(self.row[member], cell, sizes | self.sizes, self.coords)

    def where(self, keep: Booleans) -> "Places":
        """Keep the members for which `keep`, which has one entry a segment, is true."""
        kept = keep[self.row]
        return replace(self, row=self.row[kept], cell=self.cell[kept])

    def only(self, keep: Booleans) -> "Places":
        """Keep some cells and number them anew. Their members are put in the order of the rows."""
        kept = np.flatnonzero(keep[self.cell])
        kept = kept[np.argsort(self.row[kept], kind="stable")]
        cell = (np.cumsum(keep) - 1)[self.cell[kept]]
        return Places(self.row[kept], cell, {"cell": int(keep.sum())})

    def count(self) -> NDArray[np.int32]:
        return np.bincount(self.cell, minlength=self.n_cells).astype(np.int32)

    def total(self, by_member: NDArray[Any]) -> Floats:
        return np.bincount(self.cell, by_member, self.n_cells).astype(float)

    def mean(self, by_member: NDArray[Any], weight: Floats | None = None) -> Floats:
        """Return each cell's mean. Every cell must have a member."""
        if weight is None:
            return self.total(by_member) / self.count()
        return self.total(weight * by_member) / self.total(weight)

    def median(self, by_segment: Floats) -> Floats:
        return cell_medians(self.cell, by_segment[self.row], self.n_cells)

    def variable(self, values: NDArray[Any], attributes: dict[str, Any]) -> xr.Variable:
        """Return a value for each cell as a variable."""
        return xr.Variable(tuple(self.sizes), values.reshape(*self.sizes.values()), attributes)


def everywhere(n_segments: int) -> Places:
    """Return one cell that holds every segment."""
    return Places(np.arange(n_segments), np.zeros(n_segments, dtype=int), {})


def map_cells(lat: Floats, lon: Floats, degrees: float) -> Places:
    """Return square cells from 90°S and 180°W. A cell holds its southern and western edges."""
    n_lat = round(180 / degrees)
    n_lon = 2 * n_lat
    column = np.floor((lon + 180) / degrees).astype(int) % n_lon
    return Places(
        row=np.arange(lat.size),
        cell=_band_of(lat, degrees) * n_lon + column,
        sizes={"lat": n_lat, "lon": n_lon},
        coords=_axis("lat", -90, degrees, long_name="latitude of the cell", axis="Y", **NORTH)
        | _axis("lon", -180, degrees, long_name="longitude of the cell", axis="X", **EAST),
    )


def latitude_bands(lat: Floats, degrees: float) -> Places:
    """Return bands from 90°S. A band holds its southern edge."""
    return Places(
        row=np.arange(lat.size),
        cell=_band_of(lat, degrees),
        sizes={"band": round(180 / degrees)},
        coords=_axis("band", -90, degrees, long_name="latitude of the band", **NORTH),
    )


def named_regions(
    lat: Floats, lon: Floats, regions: Mapping[str, Region | Polygon | None]
) -> Places:
    """Return one cell a region. Regions may overlap. A polygon's edges are those of its box."""
    boxes = {name: box for name, box in regions.items() if box is not None}
    inside = np.array([box.contains(lat, lon) for box in boxes.values()], dtype=bool)
    cell, row = np.nonzero(inside.reshape(len(boxes), lat.size))
    coords: dict[str, Any] = {"region": labels("region", list(boxes), "name of the region")}
    for edge, like in {"west": EAST, "east": EAST, "south": NORTH, "north": NORTH}.items():
        attrs = {"long_name": f"{edge}ern edge of the region", "units": like["units"]}
        edges = np.array([getattr(box, edge) for box in boxes.values()], dtype=float)
        coords[f"region_{edge}"] = xr.Variable("region", edges, attrs)
    return Places(row, cell, {"region": len(boxes)}, coords)


def labels(dimension: str, names: Iterable[str], long_name: str) -> xr.Variable:
    """Return a coordinate of names."""
    return xr.Variable(dimension, np.array(list(names), dtype=str), described(long_name))


def days_spanned(segments: xr.Dataset) -> tuple[Floats, Floats]:
    """Return when each segment starts and ends, in days since 1970, from times decoded or not."""
    start, end = (segments[name].values for name in ("start_time", "end_time"))
    if start.dtype.kind == "M":
        start, end = (
            (one - np.datetime64(0, "s")) / np.timedelta64(1, "s") for one in (start, end)
        )
    return start / DAY, end / DAY


def in_seasons(
    start: NDArray[np.datetime64], end: NDArray[np.datetime64], lat: Floats, max_days: float
) -> list[Booleans]:
    """Tell, for each of `SEASONS`, which segments have their middle time in it.

    Winter is December to February in the north, and June to August in the south.
    """
    month = (start + (end - start) / 2).astype("datetime64[M]").astype(int) % 12  # January is 0.
    quarter = ((month + 1) // 3 + np.where(lat < 0, 2, 0)) % 4
    brief = (end - start) / np.timedelta64(1, "D") <= max_days
    return [np.ones(lat.size, dtype=bool), *(brief & (quarter == k) for k in range(4))]


def in_drogue_classes(drogued_fraction: Floats, purity: float) -> list[Booleans]:
    """Tell, for each of `DROGUES`, which segments are in it. Mixed and unknown are only in all."""
    return [
        np.ones(drogued_fraction.size, dtype=bool),
        drogued_fraction >= purity,
        1 - drogued_fraction >= purity,
    ]


def in_systems(positioning: Integers) -> list[Booleans]:
    """Tell, for each of `SYSTEMS`, which segments were located by it."""
    return [positioning == Positioning[name.upper()] for name in SYSTEMS]


def _band_of(lat: Floats, degrees: float) -> Integers:
    return np.minimum(np.floor((lat + 90) / degrees).astype(int), round(180 / degrees) - 1)


def _axis(name: str, start: float, degrees: float, **attrs: str) -> dict[str, xr.Variable]:
    """Return the centres and CF bounds of equal steps from `start` to -`start`."""
    edges = np.linspace(start, -start, round(-2 * start / degrees) + 1)
    bounds = np.column_stack([edges[:-1], edges[1:]])
    return {
        name: xr.Variable(name, bounds.mean(axis=1), attrs | {"bounds": f"{name}_bounds"}),
        f"{name}_bounds": xr.Variable((name, "edge"), bounds),
    }
