"""JSON, JSON Lines and GeoJSON, and the tables that ERDDAP and pandas write in JSON."""

import json
from collections.abc import Iterator
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

from spindown.errors import UnreadableError
from spindown.readers.columns import names
from spindown.readers.columns.table import Column, Table
from spindown.readers.errors import DEEPEST, check_depth
from spindown.readers.tables.decoding import whole_text
from spindown.readers.tables.nested import tables_in
from spindown.settings.reading import ReadSettings

FAULTS = (ValueError, TypeError, LookupError, AttributeError)

_TIMES_OF_A_LINE = ("coordTimes", "times", "timestamps", "datetimes")


def tables(path: Path, name: str, settings: ReadSettings) -> Iterator[Table]:
    try:
        tree = _plain(_parsed(whole_text(path, settings.encoding)), 0)
    except RecursionError:
        check_depth(DEEPEST + 1)
    yield from tables_in(tree, name, settings.columns, "JSON")


def _parsed(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return [json.loads(line) for line in text.split("\n") if line.strip()]
    except json.JSONDecodeError as error:
        raise UnreadableError(f"it is cut off, or is not JSON: {error}") from error


def _plain(node: Any, depth: int) -> Any:
    """Rewrite each kind of table as records, or as fields that are lists."""
    check_depth(depth)
    if isinstance(node, list):
        if node and all(isinstance(each, dict) and "geometry" in each for each in node):
            return _features(node, depth)
        return [_plain(v, depth + 1) if isinstance(v, list | dict) else v for v in node]
    if not isinstance(node, dict):
        return node
    if node.get("type") == "Feature":
        return _features([node], depth)
    if node.get("type") == "FeatureCollection":
        return _features(node.get("features") or [], depth)
    node = {k: _plain(v, depth + 1) if isinstance(v, list | dict) else v for k, v in node.items()}
    if node and all(key == str(place) for place, key in enumerate(node)):
        return list(node.values())
    headings, rows = (
        node.get("columnNames", node.get("columns")),
        node.get("rows", node.get("data")),
    )
    if _is_list_of(headings, str) and _is_list_of(rows, list):
        units = node.get("columnUnits") or []
        headings = [f"{h} ({u})" if u else h for h, u in zip_longest(headings, units)]
        return {
            h: [row[n] if n < len(row) else None for row in rows] for n, h in enumerate(headings)
        }
    return node


def _is_list_of(node: Any, kind: type) -> bool:
    return isinstance(node, list) and all(isinstance(each, kind) for each in node)


def _features(features: list[dict[str, Any]], depth: int) -> Any:
    """Return the lines that have times; or else the points, as records. Longitude comes first."""
    points, lines = [], []
    ids = [str(feature["id"]) for feature in features if feature.get("id") is not None]
    names_drifters = 2 * len(set(ids)) <= len(ids)  # Otherwise it numbers the points.
    for feature in features:
        geometry = feature.get("geometry") or {"type": "Point"}
        fields = _plain(feature.get("properties") or {}, depth + 1)
        fields = {key: value for key, value in fields.items() if not _is_position(key)}
        places = geometry.get("coordinates") or []
        if geometry["type"] == "Point":
            lon, lat = [*places, None, None][:2]
            if names_drifters and ids:
                fields.setdefault("track", feature.get("id"))
            points.append({**fields, "lon": lon, "lat": lat})
        elif geometry["type"] in ("LineString", "MultiPoint", "MultiLineString"):
            fields |= fields.pop("coordinateProperties", {})
            fields = {"time" if k in _TIMES_OF_A_LINE else k: v for k, v in fields.items()}
            if geometry["type"] == "MultiLineString":
                places = [place for part in places for place in part]
                joined = {k: v for k, v in fields.items() if v and _is_list_of(v, list)}
                fields |= {k: [each for part in v for each in part] for k, v in joined.items()}
            if "id" in feature and not names.every([Column(-1, key) for key in fields], "id"):
                fields["track"] = feature["id"] if isinstance(feature["id"], str) else None
            lines.append({**fields, "lon": [p[0] for p in places], "lat": [p[1] for p in places]})
    timed = [line for line in lines if sum(isinstance(v, list) for v in line.values()) > 2]
    return timed or points or lines


@lru_cache(maxsize=1024)
def _is_position(key: str) -> bool:
    return any(names.candidates([Column(-1, key)], role) for role in ("lat", "lon"))
