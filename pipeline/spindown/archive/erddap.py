"""The source `erddap`: one query for each drifter.

A drifter is always fetched whole, since its grid and its segments are counted from its first fix.
"""

import logging
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import quote

from requests import Response

from spindown.archive.client import Client, RequestError
from spindown.archive.drifters import fetch_drifters
from spindown.archive.listing import Row, fetch_page
from spindown.archive.mirror import ADVICE, Mirror, RemoteFile, today
from spindown.archive.selection import OUTSIDE_DATES, OUTSIDE_REGION, window
from spindown.errors import SpindownError
from spindown.readers.catalog import Catalog, SetAside
from spindown.readers.gdp.netcdf import id_in_name
from spindown.settings.region import Region
from spindown.settings.selection import SelectSettings

log = logging.getLogger(__name__)

SIX_HOURLY_DATASET = "drifter_6hour"

_COLUMNS = "ID,time,latitude,longitude,ve,vn,drogue_lost_date"
_ID = re.compile(r"[0-9]{1,20}")
_NO_ROWS = b"no rows\n"  # What the cache holds for a drifter of which the server has none.

# A qualifying segment has fixes this near the dates and the region, though its middle be in a
# hole and its mean position off its curved track.
_MARGIN_DAYS = 30
_MARGIN_DEGREES = 5
_POLAR = 70


def dataset_address(address: str) -> str:
    """Complete the address of a server, or of its `tabledap`, to that of the hourly dataset."""
    if "/tabledap/" in address:
        return re.sub(r"\.(csv|html)$", "", address)
    return f"{address.removesuffix('/tabledap')}/tabledap/drifter_hourly_qc"


def survey_dataset(mirror: Mirror, refresh: bool, select: SelectSettings) -> Catalog:
    """List and fetch the dataset's drifters."""
    listing = mirror.load("listing")
    if refresh or listing is None:
        ids = _all_ids(mirror)
        listing = {"accessed": today(), "ids": ids, "rows": _file_rows(mirror), "matches": {}}
        mirror.save("listing", listing)

    def ruled_out(ids: set[str], may_ask: bool) -> dict[str, str]:
        reasons: dict[str, str] = {}
        for reason, alternatives in _conditions(select):
            matches = [_matches(mirror, listing, each, may_ask) for each in alternatives]
            if None not in matches:
                reasons = dict.fromkeys(ids.difference(*filter(None, matches)), reason) | reasons
        return reasons

    valid = [id for id in listing["ids"] if _ID.fullmatch(id)]
    offer = [(id, _wanted(mirror, id, listing["rows"].get(id))) for id in valid]
    catalog = fetch_drifters(offer, mirror, refresh, select, ruled_out)
    empty = {each.id for each in catalog.entries if Path(each.path).stat().st_size == len(_NO_ROWS)}
    catalog.set_aside.extend(SetAside(id, "no rows") for id in empty)
    catalog.set_aside.extend(SetAside(id, "not an id") for id in set(listing["ids"]) - set(valid))
    entries = [entry for entry in catalog.entries if entry.id not in empty]
    return replace(catalog, entries=entries, accessed=listing["accessed"])


def _wanted(mirror: Mirror, id: str, row: Any) -> RemoteFile:
    columns = _COLUMNS if SIX_HOURLY_DATASET in mirror.address else f"{_COLUMNS},gap"
    return RemoteFile(
        f"replies/{id}.csv",
        f"{mirror.address}.csv?{columns}&ID=%22{id}%22",
        partial(_check_table, id=id, columns=columns),
        row and Row(*row),
        query=partial(_table, mirror.client),
    )


def _table(client: Client, reply: Response) -> Iterable[bytes]:
    """Return a reply's content. ERDDAP says 404 both for no rows and for no such dataset."""
    if reply.status_code == HTTPStatus.OK:
        return client.body(reply)
    said = re.search(r'message="(.*)"', reply.text)
    if reply.status_code == HTTPStatus.NOT_FOUND and "produced no matching results" in reply.text:
        return [_NO_ROWS]
    cause = f"HTTP {reply.status_code} {said[1][:200] if said else reply.reason}"
    raise RequestError(reply.url, cause, reply.status_code)


def _check_table(path: Path, id: str, columns: str) -> None:
    """Require whole rows of one drifter. ERDDAP appends an error to a reply that it has begun."""
    content = path.read_bytes()
    if content == _NO_ROWS:
        return
    lines = content.splitlines()
    if len(lines) < 3 or lines[0] != columns.encode():
        raise ValueError("it is not the table that was asked for")
    commas = columns.count(",")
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
        raise SpindownError(
            f"Cannot list the drifters at {fault}. The dataset may have moved. "
            f"Nothing has been changed. {ADVICE}"
        ) from fault


def _query_ids(mirror: Mirror, constraints: str, attempts: int | None = None) -> list[str]:
    def parse(reply: Response) -> list[str]:
        content = b"".join(_table(mirror.client, reply))
        if content == _NO_ROWS:
            return []
        lines = content.decode("latin-1").splitlines()
        if lines[:1] != ["ID"] or not content.endswith(b"\n") or b"Error {" in content:
            raise RequestError(reply.url, "the reply is not a whole list of ids")
        return sorted({line.strip('" ') for line in lines[1:]} - {""})

    url = f"{mirror.address}.csv?ID{quote(constraints, safe='&=:')}&distinct()"
    return mirror.client.request(url, parse, attempts=attempts)


def _file_rows(mirror: Mirror) -> dict[str, Row | None]:
    """Return how the files behind the dataset are listed: nothing else shows a revision."""
    url = mirror.address.replace("/tabledap/", "/files/") + "/"
    try:
        page = fetch_page(mirror.client, url, r"drifter_\w+\.nc", attempts=2)
    except RequestError as fault:
        log.info("A refresh will have to fetch every drifter again: %s", fault)
        return {}
    return {id: row for name, row in page.names.items() if (id := id_in_name(name))}


def _matches(mirror: Mirror, listing: Any, constraints: str, may_ask: bool) -> list[str] | None:
    """Return the drifters with a row that meets the constraints, or None if that is unknown."""
    if may_ask and constraints not in listing["matches"]:
        try:
            listing["matches"][constraints] = _query_ids(mirror, constraints, attempts=2)
        except RequestError as fault:
            log.warning("The selection cannot spare downloads: %s", fault)
        else:
            mirror.save("listing", listing)
    return listing["matches"].get(constraints)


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
