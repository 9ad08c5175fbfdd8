"""The data from which the page's script draws the map and describes a cell."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, Normalize, to_hex
from matplotlib.ticker import MaxNLocator

from spindown.arrays import Booleans
from spindown.model.table import COMPARED
from spindown.report import drawing, marks
from spindown.report.cell_map import CellMap
from spindown.report.coast import Resolution, land
from spindown.report.extent import Box, Extent, PolarExtent
from spindown.report.models import main_model
from spindown.report.page.glossary import VARIABLES
from spindown.report.quantities import (
    MEDIAN_TIMESCALE,
    POOLED_TIMESCALE,
    TRUE_TIMESCALE,
    Quantity,
    fitted_norm,
    quantities,
)

_PLACE = ("drogue", "season", "lat", "lon")
_SHADES = 64
_NO_SHADE = 255
_MARKS = {
    "atLeast": marks.LOWER_LIMIT,
    "atMost": marks.UPPER_LIMIT,
    "uncertain": marks.UNCERTAIN,
    "noOscillation": marks.NO_OSCILLATION,
    "tideAtF": marks.TIDE_AT_F,
}
_POOLED_COUNTS = ("pooled_n_drifters", "pooled_n_independent", "pooled_flags")
_STEPS_IN_A_DEGREE = 180  # of the coastline, which then fits 16 bits
_WHOLE_WORLD = 359  # degrees
_WIDEST_DETAILED_MAP = 40  # degrees


def map_data(atlas: xr.Dataset, segments: xr.Dataset) -> dict[str, Any]:
    """Describe every cell that holds a segment, once for each drogue and season in which it does.

    `columns` have the atlas's names and values, with a model's name added as in `segments.csv`.
    """
    atlas = atlas[[name for name, one in atlas.items() if set(_PLACE) <= set(one.dims)]]
    main = main_model(atlas["model"].values).name
    flagged = atlas["n_flagged"].sel(model=main).transpose("flag", *_PLACE).load()
    atlas = atlas.drop_vars("n_flagged").transpose(..., *_PLACE).load()
    occupied = atlas["n_fitted"].values > 0
    subset, cell = np.divmod(np.flatnonzero(occupied), atlas.sizes["lat"] * atlas.sizes["lon"])
    year = atlas.sel(drogue="all", season="year")
    first, *others = (
        _layer(one, _norm(one, year), atlas, occupied) for one in quantities(atlas).values()
    )
    whole = frame_of(year, segments)
    data = {
        "degrees": whole.degrees,
        "drogues": atlas["drogue"].values.tolist(),
        "seasons": atlas["season"].values.tolist(),
        "subset": subset.astype(np.uint8),
        "cell": cell,
        "columns": {name: one.values[occupied] for name, one in _columns(atlas).items()},
        "flagged": {str(one["flag"].item()): one.values[occupied] for one in flagged},
        "marks": {
            name: {"bit": 1 << k, "label": _MARKS[name].label} for k, name in enumerate(_MARKS)
        },
        "layers": [first, *(one for one in others if np.any(one["shade"] != _NO_SHADE))],
        "home": _frame(whole.extent),
        "land": _land(whole.extent),
    }
    if "pooled_log_likelihood" in atlas:
        # As hundredths of √(-2ℓ), which is fine near the peak, where it matters.
        distance = np.sqrt(np.maximum(-2 * atlas["pooled_log_likelihood"].values[:, occupied].T, 0))
        data["likelihood"] = np.nan_to_num(100 * distance.clip(max=300), nan=-1).astype(np.int16)
        data["timescales"] = atlas["timescale"].values.tolist()
    return data


def frame_of(year: xr.Dataset, segments: xr.Dataset) -> CellMap:
    """Frame every cell that holds a segment. A map of the world is cut where the figures are."""
    saved = CellMap(year, segments, [])
    return saved if saved.extent.width >= _WHOLE_WORLD else CellMap(year, None, [])


def _columns(atlas: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return each quantity with its interval, and the counts and flags that explain them."""
    wanted = [
        (one.variable + end, one.model)
        for one in quantities(atlas).values()
        for end in ("", "_lower", "_upper")
    ]
    wanted += [(name, None) for name in (*_POOLED_COUNTS, "n_fitted", "n_compared")]
    for model in atlas["model"].values:
        wanted += [(name, str(model)) for name in ("n_segments", "n_drifters", "is_lower_limit")]
    return {
        f"{name}_{model}" if model else name: atlas[name].sel(model=model) if model else atlas[name]
        for name, model in wanted
        if name in atlas
    }


def _norm(quantity: Quantity, year: xr.Dataset) -> Normalize:
    """Fit one scale for every season and drogue. The truth shares that of the main result."""
    table = quantities(year)
    shared = table.keys() & {next(iter(table)), TRUE_TIMESCALE}
    names = shared if quantity.name in shared else [quantity.name]
    return fitted_norm(quantity.scale, [table[name].layer(year) for name in names])


def _layer(
    quantity: Quantity, norm: Normalize, atlas: xr.Dataset, occupied: Booleans
) -> dict[str, Any]:
    layer = quantity.layer(atlas)
    values = layer.cells[occupied]
    known = np.isfinite(values)
    shade = np.full(values.size, _NO_SHADE, np.uint8)
    shade[known] = np.clip(_SHADES * np.ma.filled(norm(values[known]), 0), 0, _SHADES - 1)
    bits = np.zeros(values.size, np.uint8)
    for k, mark in enumerate(_MARKS.values()):
        if mark in layer.marks:
            bits[layer.marks[mark][occupied]] |= 1 << k
    suffix = f"_{quantity.model}" if quantity.model else ""
    return {
        "name": quantity.name,
        "title": quantity.title,
        "units": quantity.units,
        "meaning": VARIABLES[quantity.variable],
        "ends": [f"{quantity.variable}_{end}{suffix}" for end in ("lower", "upper")],
        "support": _support(quantity),
        "colours": [to_hex(one) for one in quantity.scale.colours(np.linspace(0, 1, _SHADES))],
        "ticks": [(float(norm(tick)), f"{tick:,g}".replace("-", "−")) for tick in _ticks(norm)],
        "limits": [float(norm.vmin or 0), float(norm.vmax or 0)],
        "dots": f"damping_timescale_{quantity.rests_on[0]}"
        if quantity.variable in (POOLED_TIMESCALE, MEDIAN_TIMESCALE)
        else None,
        "shade": shade,
        "marks": bits,
    }


def _support(quantity: Quantity) -> dict[str, str | None]:
    """Name the columns that count the segments and the drifters behind a quantity."""
    if quantity.model:
        kind, names = "usable", (f"n_segments_{quantity.model}", f"n_drifters_{quantity.model}")
    elif quantity.rests_on == COMPARED:
        kind, names = "usable", ("n_compared", "")
    elif quantity.variable == TRUE_TIMESCALE:
        kind, names = "fitted", ("n_fitted", "")
    else:
        kind, names = "pooled", ("pooled_n_segments", "pooled_n_drifters")
    return {"kind": kind, "segments": names[0], "drifters": names[1]}


def _ticks(norm: Normalize) -> list[float]:
    low, high = np.asarray(norm.inverse([0, 1])).tolist()
    if isinstance(norm, LogNorm):
        return drawing.log_ticks(low, high, 7)
    ticks = np.round(MaxNLocator(5).tick_values(low, high), 10)
    return [tick for tick in ticks if low <= tick <= high]


def _frame(extent: Extent) -> dict[str, Any]:
    pole, meridian = (extent.pole, extent.meridian) if isinstance(extent, PolarExtent) else (0, 0)
    edges = [extent.left, extent.bottom, extent.right, extent.top]
    return {"pole": pole, "meridian": meridian, "edges": edges, "shape": extent.shape}


def _land(extent: Extent) -> dict[str, Any]:
    """Return the whole world's coasts crudely, and those around the data in more detail."""
    west, south, east, north = extent.box
    room = extent.width / 2
    around = Box(west - room, south - room, east + room, north + room)
    detail: Resolution = "i" if extent.width <= _WIDEST_DETAILED_MAP else "l"
    near = sorted({k for k, _ in land(detail).in_box(around)})
    return {
        "stepsInADegree": _STEPS_IN_A_DEGREE,
        "crude": _outlines(land("c").outlines),
        "detailed": _outlines([land(detail).outlines[k] for k in near]),
        "detailedIn": list(around),
    }


def _outlines(outlines: list[np.ndarray]) -> dict[str, np.ndarray]:
    points = np.concatenate([np.empty((0, 2)), *outlines])
    lon, lat = np.rint(_STEPS_IN_A_DEGREE * points.T).astype(np.int16)
    return {"lon": lon, "lat": lat, "sizes": np.array([len(one) for one in outlines], np.int32)}
