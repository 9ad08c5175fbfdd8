"""The source `erddap`: one query for each drifter.

A drifter is always fetched whole, since its grid and its segments are counted from its first fix.

The server has the plain list of ids ready. A query for the ids at some time or place scans the
whole dataset, and the server goes on with it after the client has given up. So no scan is made if
the ids are given, and one that timed out is not repeated.
"""

import logging
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from http import HTTPStatus
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from requests import Response

from spindown.archive.client import Client, RequestError, asked_url
from spindown.archive.drifters import fetch_drifters
from spindown.archive.listing import Row, fetch_page
from spindown.archive.mirror import ADVICE, Mirror, RemoteFile, SourceGone, today
from spindown.archive.selection import NOT_IN_SOURCE, OUTSIDE_DATES, OUTSIDE_REGION, window
from spindown.errors import SpindownError
from spindown.readers.catalog import Catalog, SetAside
from spindown.readers.gdp.netcdf import id_in_name
from spindown.settings.region import Region
from spindown.settings.selection import SelectSettings

log = logging.getLogger(__name__)

SIX_HOURLY_DATASET = "drifter_6hour"
MOST_CONNECTIONS = 2  # ERDDAP makes further requests of one client wait, and then fail.

_COLUMNS = "ID,time,latitude,longitude,ve,vn,drogue_lost_date"
_POSITIONING = ",location_type"
_ID = re.compile(r"[0-9]{1,20}")
_NO_ROWS = b"no rows\n"  # What the cache holds for a drifter of which the server has none.

# A qualifying segment has fixes this near the dates and the region, though its middle be in a
# hole and its mean position off its curved track.
_MARGIN_DAYS = 30
_MARGIN_DEGREES = 5
_POLAR = 70


def is_erddap(address: str) -> bool:
    """Tell whether an address is on an ERDDAP server, as that of its folder `files/` may be."""
    parts = urlsplit(address)
    named = "erddap" in f"{parts.hostname}{parts.path}".lower()
    return named or bool(re.search(r"/tabledap/|/files/drifter_\w+_qc\b", parts.path))


def survey_dataset(mirror: Mirror, refresh: bool, select: SelectSettings) -> Catalog:
    """List and fetch the dataset's drifters."""
    listing = _listing(mirror, refresh, need_ids=select.ids is None)
    ids = _candidates(mirror, listing, refresh, select)
    may_scan = select.ids is None

    def ruled_out(ids: set[str], may_ask: bool) -> dict[str, str]:
        return _ruled_out(mirror, listing, ids, select, may_ask and may_scan)

    set_aside = [SetAside(id, "not an id") for id in ids if not _ID.fullmatch(id)]
    offer = [(id, _reply(mirror, id, listing["rows"].get(id))) for id in ids if _ID.fullmatch(id)]
    while True:
        catalog = fetch_drifters(offer, mirror, refresh, select, ruled_out)
        empty = {e.id for e in catalog.entries if Path(e.path).stat().st_size == len(_NO_ROWS)}
        set_aside += [SetAside(id, "no rows" if may_scan else NOT_IN_SOURCE) for id in empty]
        if may_scan or not (empty and select.sample):
            break
        offer = [(id, file) for id, file in offer if id not in empty]  # Sample those that exist.
    return replace(
        catalog,
        entries=[entry for entry in catalog.entries if entry.id not in empty],
        set_aside=catalog.set_aside + set_aside,
        accessed=listing["accessed"],
    )


def _listing(mirror: Mirror, refresh: bool, need_ids: bool) -> dict[str, Any]:
    """Return what the server lists, from the cache if that will do. `ids` is None until needed."""
    listing = mirror.load("listing")
    if refresh or listing is None:
        ids = _all_ids(mirror) if need_ids else listing and listing["ids"]
        listing = {"accessed": today(), "ids": ids, "rows": _file_rows(mirror), "matches": {}}
        mirror.save("listing", listing)
    elif need_ids and listing["ids"] is None:
        listing["ids"] = _all_ids(mirror)
        mirror.save("listing", listing)
    return listing


def _candidates(mirror: Mirror, listing: Any, refresh: bool, select: SelectSettings) -> set[str]:
    """Return the ids that the dataset may have. Of given ids, only asking for each can tell."""
    if select.ids is None:
        return set(listing["ids"])
    if refresh or listing["ids"] is None:
        return set(select.ids)
    asked = {Path(name).stem for name in mirror.manifest.names()}
    return set(select.ids) & {*listing["ids"], *asked}


def _reply(mirror: Mirror, id: str, row: Any) -> RemoteFile:
    six_hourly = SIX_HOURLY_DATASET in mirror.address
    columns = _COLUMNS if six_hourly else f"{_COLUMNS},gap{_POSITIONING}"
    return RemoteFile(
        f"replies/{id}.csv",
        f"{mirror.address}.csv?{columns}&ID=%22{id}%22",
        partial(_check_table, id=id, columns=columns),
        row and Row(*row),
        query=partial(_table, mirror.client),
    )


def _table(client: Client, reply: Response) -> Iterable[bytes]:
    """Return a reply's content. ERDDAP says 404 both for no rows and for no such dataset."""
    url, status = asked_url(reply), reply.status_code
    if status == HTTPStatus.OK:
        return client.body(reply)
    text = b"".join(islice(reply.iter_content(1024), 64)).decode("latin-1")
    if status == HTTPStatus.NOT_FOUND and "produced no matching results" in text:
        return [_NO_ROWS]
    if _POSITIONING in url and re.search("Unrecognized variable.{1,3}location_type", text):
        plainer = url.replace(_POSITIONING, "")
        return client.request(plainer, lambda reply: list(_table(client, reply)), attempts=1)
    said = re.search(r'message="(.*)"', text)
    error = SourceGone if "unknown datasetID" in text else RequestError
    raise error(url, f"HTTP {status} {said[1][:200] if said else reply.reason}", status)


def _check_table(path: Path, id: str, columns: str) -> None:
    """Require whole rows of one drifter. ERDDAP appends an error to a reply that it has begun."""
    content = path.read_bytes()
    if content == _NO_ROWS:
        return
    lines = content.splitlines()
    if len(lines) < 3 or lines[0].decode() not in (columns, columns.removesuffix(_POSITIONING)):
        raise ValueError("it is not the table that was asked for")
    commas = lines[0].count(b",")
    whole = all(
        row.count(b",") == commas and row.partition(b",")[0].strip(b'" ') == id.encode()
        for row in lines[2:]
    )
    if not whole or not content.endswith(b"\n"):
        raise ValueError("it is cut off, or has rows of something else")


def _all_ids(mirror: Mirror) -> list[str]:
    try:
        if ids := _query_ids(mirror, ""):
            return ids
        raise RequestError(mirror.address, "the dataset has no rows")
    except RequestError as fault:
        cause = (
            "With select.ids, no list is needed."
            if fault.timed_out
            else "The dataset may have moved."
        )
        raise SpindownError(
            f"Cannot list the drifters at {fault}. {cause} Nothing has been changed. {ADVICE}"
        ) from fault


def _query_ids(mirror: Mirror, constraints: str, attempts: int | None = None) -> list[str]:
    def parse(reply: Response) -> list[str]:
        content = b"".join(_table(mirror.client, reply))
        if content == _NO_ROWS:
            return []
        lines = content.decode("latin-1").splitlines()
        if lines[:1] != ["ID"] or not content.endswith(b"\n") or b"Error {" in content:
            raise RequestError(asked_url(reply), "the reply is not a whole list of ids")
        return sorted({line.strip('" ') for line in lines[1:]} - {""})

    url = f"{mirror.address}.csv?ID{quote(constraints, safe='&=:')}&distinct()"
    return mirror.client.request(url, parse, attempts=attempts, retry_timeouts=not constraints)


def _file_rows(mirror: Mirror) -> dict[str, Row | None]:
    """Return how the files behind the dataset are listed: nothing else shows a revision."""
    url = mirror.address.replace("/tabledap/", "/files/") + "/"
    try:
        page = fetch_page(mirror.client, url, r"drifter_\w+\.nc", attempts=2)
    except RequestError as fault:
        log.info("A refresh will have to fetch every drifter again: %s", fault)
        return {}
    return {id: row for name, row in page.names.items() if (id := id_in_name(name))}


def _ruled_out(
    mirror: Mirror, listing: Any, ids: set[str], select: SelectSettings, may_scan: bool
) -> dict[str, str]:
    """Return why some of `ids` cannot qualify, as far as the cache or the server tells."""
    matches = listing["matches"]  # By constraints, the ids that have a row which meets them.
    reasons: dict[str, str] = {}
    for reason, alternatives in _conditions(select):
        try:
            for constraints in alternatives:
                if may_scan and constraints not in matches:
                    matches[constraints] = _query_ids(mirror, constraints, attempts=2)
                    mirror.save("listing", listing)
        except RequestError as fault:
            log.warning("The selection cannot spare downloads: %s", fault)
            may_scan = False
        if matches.keys() >= set(alternatives):
            reasons = (
                dict.fromkeys(ids.difference(*map(matches.get, alternatives)), reason) | reasons
            )
    return reasons


def _conditions(select: SelectSettings) -> list[tuple[str, list[str]]]:
    """Return what a qualifying drifter must meet: for each reason, one of some constraints.

    Latitude and longitude are asked about apart, since a track can circle the region.
    """
    conditions = []
    if select.start or select.end:
        bounds = zip((">=", "<="), window(select, _MARGIN_DAYS), strict=True)
        dates = [f"&time{sign}{_iso(time)}" for sign, time in bounds if math.isfinite(time)]
        conditions.append((OUTSIDE_DATES, ["".join(dates)]))
    if region := select.region:
        south = min(region.south, _POLAR) - _MARGIN_DEGREES
        north = max(region.north, -_POLAR) + _MARGIN_DEGREES
        if south > -90 or north < 90:
            conditions.append((OUTSIDE_REGION, [f"&latitude>={south:g}&latitude<={north:g}"]))
        if region.width < 360 - 2 * _MARGIN_DEGREES:
            conditions.append((OUTSIDE_REGION, _longitude_bands(region)))
    return conditions


def _longitude_bands(region: Region) -> list[str]:
    west = (region.west - _MARGIN_DEGREES + 180) % 360 - 180
    east = west + region.width + 2 * _MARGIN_DEGREES
    bands = [(west, east)] if east <= 180 else [(west, 180), (-180, east - 360)]
    return [f"&longitude>={low:g}&longitude<={high:g}" for low, high in bands]


def _iso(seconds: float) -> str:
    moment = datetime.fromtimestamp(min(max(seconds, 0), 2**33), UTC)
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"
