"""Finding the tables of fixes in nested dictionaries, lists and arrays.

Fixes may be a list of records, or fields that are vectors. Drifters may be members of a list or
a dictionary, the cells of each field, or the columns of a matrix.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from spindown.readers.columns import names
from spindown.readers.columns.cells import arrow, as_text, sample_of
from spindown.readers.columns.drifters import axis_of_time
from spindown.readers.columns.table import SAMPLE_ROWS, Column, Table
from spindown.readers.errors import check_depth
from spindown.settings.reading import ColumnSettings

Attributes = Callable[[str, pa.Array], Mapping[str, str]]

_SEQUENCES = (list, np.ndarray)
_CONTAINERS = (dict, *_SEQUENCES)


@dataclass
class _Fixes:
    """Vectors of one length, the scalars beside them, and the keys that lead to them."""

    series: dict[str, Any]
    scalars: dict[str, Any] = field(default_factory=dict)
    path: tuple[str | int, ...] = ()


def tables_in(
    tree: Any,
    name: str,
    settings: ColumnSettings,
    file_format: str,
    attributes: Attributes = lambda key, cells: {},
) -> Iterator[Table]:
    """Yield each table that has latitudes; `attributes` tells what a format knows of a field."""
    search = _Search(settings)
    found = search.within(tree, 0)
    if not found:
        seen = names.listed([Column(-1, key) for key in search.seen]) or "that it has"
        advice = (
            f"none of the fields {seen} is known as a series of latitudes. Name it in "
            "read.columns.lat, with read.columns.lon and read.columns.time; for a matrix without "
            "names, give positions"
        )
        yield Table.of(name, {}, advice=advice)
    for fixes, label in zip(found, _labels([each.path for each in found], name), strict=True):
        notes = {"format": file_format}
        series = {key: arrow(values) for key, values in fixes.series.items()}
        rows = len(next(iter(series.values())))
        if key := search.id_among(fixes.scalars):
            label, notes["id"] = as_text(arrow([fixes.scalars[key]]))[0].as_py() or label, repr(key)
        elif len(found) > 1:
            notes["id"] = "no field; each drifter's place in the file serves"
        has_id = bool(key)
        for numbering in search.row_numbers(series, has_other_id=has_id):
            del series[numbering]
        for key in search.wanted_among(fixes.scalars):
            series.setdefault(key, arrow([fixes.scalars[key]]).take(np.zeros(rows, int)))
        cells = {}
        for place, (key, values) in enumerate(series.items()):
            known, sample = attributes(key, values), sample_of(values.drop_null()[:SAMPLE_ROWS])
            cells[Column(place, key, known.get("units", ""), sample, known)] = values
        part = "/".join(map(str, fixes.path)) if len(found) > 1 else ""
        gives_name = has_id or not label.startswith(name)
        yield Table.of(
            label, cells, notes=notes, gives_name=gives_name, declares_ids=not rows, part=part
        )


class _Search:
    def __init__(self, settings: ColumnSettings) -> None:
        self.settings = settings
        self.seen: dict[str, None] = {}

    def within(self, node: Any, depth: int) -> list[_Fixes]:
        check_depth(depth)
        if isinstance(node, dict):
            return self._in_fields(node, depth)
        if not isinstance(node, _SEQUENCES) or not len(node) or _is_vector(node):
            return []
        if all(map(_is_vector, node[:SAMPLE_ROWS])):
            return self._in_matrix(node)
        found = self._in_children(enumerate(node), depth)
        records = {place: _flat(each) for place, each in enumerate(node) if isinstance(each, dict)}
        if found:  # Among drifters whose fields are vectors, one with a single fix has scalars.
            if any(len(each.path) > 1 for each in found):
                return found
            single = sorted(records.keys() - {each.path[0] for each in found})
            return found + [
                _Fixes({k: [v] for k, v in records[n].items()}, records[n], (n,))
                for n in single
                if self._key(records[n], "lat")
            ]
        keys = dict.fromkeys(key for record in records.values() for key in record)
        if not self._key(keys, "lat"):
            return []
        keys = dict.fromkeys(k for k in keys if len(keys) < 100 or self._may_matter(k))
        return [_Fixes({key: [record.get(key) for record in records.values()] for key in keys})]

    def id_among(self, scalars: Mapping[str, Any]) -> str | None:
        return None if self.settings.id == "" else self._key(scalars, "id")

    def wanted_among(self, scalars: Mapping[str, Any]) -> list[str]:
        """Return the scalars that are to be columns: those that are set, and the drifter's own."""
        keys = [self._key(scalars, role) for role in names.OF_A_DRIFTER]
        return [*filter(None, keys), *(key for key in scalars if key in self.settings.chosen())]

    def row_numbers(self, series: Mapping[str, pa.Array], has_other_id: bool) -> list[str]:
        """Return the fields named like an id that differ in each row, if there is a better."""
        ids = [c.name for c in names.every([Column(-1, key) for key in series], "id")]
        distinct = [key for key in ids if 1 < len(series[key]) == len(series[key].unique())]
        has_better = has_other_id or len(ids) > len(distinct)
        return distinct if has_better and not self.settings.id else []

    def _in_fields(self, fields: dict[str, Any], depth: int) -> list[_Fixes]:
        scalars = {k: v for k, v in fields.items() if not isinstance(v, _CONTAINERS)}
        vectors = {k: v for k, v in fields.items() if isinstance(v, _SEQUENCES)}
        if len(scalars) == len(fields):
            return []
        if not (lat := self._key(vectors, "lat")):
            return self._inheriting(self._in_children(fields.items(), depth), scalars)
        if _is_vector(fields[lat]):
            rows = len(fields[lat])
            series = {k: v for k, v in vectors.items() if _is_vector(v) and len(v) == rows}
            return [_Fixes(series, scalars)]
        return self._in_children(enumerate(self._drifters(vectors, lat)), depth)

    def _drifters(self, fields: dict[str, Any], lat: str) -> Iterator[dict[str, Any]]:
        """Split fields that have a cell, a row or a column for each drifter."""
        steps = None
        if isinstance(fields[lat], np.ndarray) and fields[lat].ndim == 2:
            shape = fields[lat].shape
            time = fields.get(self._key(fields, "time") or "num", [])
            axis = int(np.argmax(shape))
            if getattr(time, "shape", None) == shape:
                axis = axis_of_time(time[:100, :100], default=axis)
            elif len(time) in shape:
                axis = shape.index(len(time))
            steps = shape[axis]
            alike = [k for k, v in fields.items() if getattr(v, "shape", None) == shape]
            fields = fields | {key: np.moveaxis(fields[key], axis, 1) for key in alike}
        count = len(fields[lat])
        shared = {
            k for k, v in fields.items() if len(v) != count or (count == steps and _is_vector(v))
        }
        for place in range(count):
            drifter = {k: v if k in shared else v[place] for k, v in fields.items()}
            if not isinstance(drifter[lat], _CONTAINERS):  # A single fix.
                drifter |= {k: [v] for k, v in drifter.items() if not isinstance(v, _CONTAINERS)}
            yield drifter

    def _in_children(self, children: Iterable[tuple[Any, Any]], depth: int) -> list[_Fixes]:
        return [
            replace(fixes, path=(key, *fixes.path))
            for key, child in children
            for fixes in self.within(child, depth + 1)
        ]

    def _inheriting(self, found: list[_Fixes], scalars: dict[str, Any]) -> list[_Fixes]:
        """Hand scalars down to the tables below, unless they may describe a whole fleet."""
        key = self.id_among(scalars)
        of_one_drifter = key and key.lower() != "name" and all(len(f.path) == 1 for f in found)
        if len(found) == 1 or of_one_drifter:
            for fixes in found:
                if not self.id_among(fixes.scalars):
                    fixes.scalars = scalars | fixes.scalars
        return found

    def _in_matrix(self, rows: Any) -> list[_Fixes]:
        """Take rows without names only if the settings give positions."""
        lat = self.settings.first("lat") or ""
        if not lat.isdecimal() or len(set(map(len, rows))) > 1 or len(rows[0]) < int(lat):
            return []
        columns = rows.T if isinstance(rows, np.ndarray) else map(list, zip(*rows, strict=True))
        return [_Fixes({str(place): cells for place, cells in enumerate(columns, 1)})]

    def _key(self, fields: Iterable[str], role: str) -> str | None:
        columns = [Column(-1, key) for key in fields]
        if role == "lat" and len(self.seen) < 100:
            self.seen.update(dict.fromkeys(column.name for column in columns))
        setting = self.settings.first(role)
        found = (setting and names.named(columns, setting)) or names.every(columns, role)
        return found[0].name if found else None

    def _may_matter(self, key: str) -> bool:
        return names.may_matter(Column(-1, key), self.settings.chosen())


def _is_vector(node: Any) -> bool:
    if isinstance(node, np.ndarray):
        return node.ndim == 1
    return isinstance(node, list) and not any(isinstance(each, _CONTAINERS) for each in node)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Return a record's scalars, with those of the records in it, such as its "position"."""
    flat = {key: value for key, value in record.items() if not isinstance(value, _CONTAINERS)}
    for key, inner in record.items():
        if isinstance(inner, dict):
            for name, value in _flat(inner).items():
                flat[f"{key}_{name}" if name in flat or name in ("id", "name") else name] = value
    return flat


def _labels(paths: Sequence[tuple[str | int, ...]], name: str) -> list[str]:
    """Name each table by the keys that lead to it alone. One such as "44000" is an id already."""
    common = set.intersection(*(set(enumerate(path)) for path in paths)) if paths else set()
    labels = []
    for path in paths:
        own = [key for place, key in enumerate(path) if (place, key) not in common]
        is_id = len(own) == 1 and isinstance(own[0], str) and re.search(r"\d", own[0])
        labels.append(str(own[0]) if is_id else "-".join(map(str, [name, *own])))
    return labels
