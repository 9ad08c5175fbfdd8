"""GPX, and KML with or without its zip. A document type, and so any entity, is refused."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from spindown.errors import UnreadableError
from spindown.readers.columns.table import Table
from spindown.readers.errors import LARGEST_DOCUMENT, check_depth
from spindown.readers.tables.decoding import open_zip, whole_bytes
from spindown.readers.tables.nested import tables_in
from spindown.settings.reading import ReadSettings

FAULTS = (ValueError, LookupError, RuntimeError)

_MOST_ELEMENTS = 3_000_000


def tables(path: Path, name: str, settings: ReadSettings) -> Iterator[Table]:
    root, *others = (_parsed(content) for content in _contents(path))
    root.extend(others)
    if is_gpx := root.tag == "gpx":
        drifters = _gpx_lines(root, "trk") or _gpx_lines(root, "rte") or _gpx_points(root)
    else:
        drifters = _kml(root)
    if not drifters:
        advice = "it holds no track, and no point with a time. Export it again with its times"
        yield Table.of(name, {}, advice=advice)
        return
    yield from tables_in(drifters, name, settings.columns, "GPX" if is_gpx else "KML")


def _contents(path: Path) -> list[bytes]:
    """Return the document; or, of a KMZ, each KML. Its legends and overlays hold no drifter."""
    content = whole_bytes(path)
    if not content.startswith(b"PK"):
        return [content]
    with open_zip(path, LARGEST_DOCUMENT) as archive:
        members = [m for m in archive.namelist() if re.fullmatch(r"(?i)(?!__MACOSX).*\.kml", m)]
        if not members:
            raise UnreadableError("it is a zip archive that holds no KML file")
        return [archive.read(member) for member in members]


def _parsed(content: bytes) -> Element:
    """Return the root, with tags that have lost their namespaces."""
    depth = 0
    events = iterparse(io.BytesIO(content.lstrip()), ("start", "end"), forbid_dtd=True)
    try:
        for count, (event, element) in enumerate(events):
            depth += 1 if event == "start" else -1
            check_depth(depth)
            if count > 2 * _MOST_ELEMENTS:
                raise UnreadableError(f"it has more than {_MOST_ELEMENTS:,} elements. Split it")
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException as error:
        raise UnreadableError("it declares a DOCTYPE, which is never read. Delete that") from error
    except ParseError as error:
        raise UnreadableError(f"it is cut off, or is not XML: {error}") from error
    root: Element = events.root
    return root


def _gpx_lines(root: Element, tag: str) -> list[dict[str, Any]]:
    """Return the tracks ("trk") or the routes ("rte") whose points have times."""
    return [
        {**_name(line), "fixes": [_gpx_fix(point) for point in line.iter(f"{tag}pt")]}
        for line in root.iter(tag)
        if line.find(f".//{tag}pt/time") is not None
    ]


def _gpx_points(root: Element) -> list[dict[str, Any]]:
    points = [_name(point) | _gpx_fix(point) for point in root.iter("wpt")]
    is_timed = any(point["time"] for point in points)
    return [{"fixes": _with_repeated_names(points)}] if is_timed else []


def _gpx_fix(point: Element) -> dict[str, Any]:
    position = {key: point.get(key) for key in ("lat", "lon")}
    return {"time": point.findtext("time"), **position, "positioning": "GPS"}


def _kml(root: Element) -> list[dict[str, Any]]:
    """Return the placemarks that hold tracks; or else the points with times, folder by folder."""
    tracks = [
        {**_name(mark), "fixes": [fix for track in mark.iter("Track") for fix in _kml_fixes(track)]}
        for mark in root.iter("Placemark")
        if mark.find(".//Track/when") is not None
    ]
    if tracks:
        return tracks
    folders = defaultdict(list)
    for folder in root.iter():
        for mark in folder.findall("Placemark"):
            time = mark.findtext("TimeStamp/when") or mark.findtext("TimeSpan/begin")
            fields = {data.get("name", ""): "".join(data.itertext()) for data in _kml_data(mark)}
            if (place := mark.findtext(".//Point/coordinates")) and (time or fields):
                fix = {"time": time} if time else {}
                folders[folder].append(_name(mark) | fields | fix | _kml_position(place))
    return [
        {**(_name(folder) if len(folders) > 1 else {}), "fixes": _with_repeated_names(points)}
        for folder, points in folders.items()
    ]


def _kml_data(mark: Element) -> list[Element]:
    found = [*mark.iter("Data"), *mark.iter("SimpleData")]
    return [each for each in found if not each.get("name", "").lower().startswith(("lat", "lon"))]


def _kml_fixes(track: Element) -> list[dict[str, Any]]:
    times, places = track.findall("when"), track.findall("coord")
    if len(times) != len(places):
        raise UnreadableError(f"a track has {len(times):,} times and {len(places):,} positions")
    return [
        {"time": time.text, **_kml_position(place.text or "")}
        for time, place in zip(times, places, strict=True)
    ]


def _kml_position(text: str) -> dict[str, Any]:
    lon, lat, *_ = *text.replace(",", " ").split(), None, None
    return {"lon": lon, "lat": lat}


def _name(element: Element) -> dict[str, Any]:
    name = (element.findtext("name") or "").strip()
    return {"name": name} if name else {}


def _with_repeated_names(points: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Keep the points' names only if they repeat, and so name drifters rather than fixes."""
    names = [point["name"] for point in points if "name" in point]
    if 2 * len(set(names)) <= len(names) and 2 * len(names) > len(points):
        return points
    return [{key: value for key, value in point.items() if key != "name"} for point in points]
