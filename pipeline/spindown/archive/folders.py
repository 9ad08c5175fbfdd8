"""The sources `hourly` and `6hourly`: web folders with a NetCDF file for each drifter."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import urljoin

from requests import Response

from spindown.archive.client import RequestError
from spindown.archive.drifters import Offer, fetch_drifters
from spindown.archive.listing import Page, Row, fetch_page
from spindown.archive.mirror import ADVICE, Mirror, RemoteFile, today
from spindown.archive.selection import OUTSIDE_DATES, misses_dates
from spindown.errors import SpindownError
from spindown.readers.catalog import Catalog, SetAside
from spindown.readers.gdp.directory import parse_directory
from spindown.readers.gdp.netcdf import id_in_name, read_drifter
from spindown.settings.selection import SelectSettings

log = logging.getLogger(__name__)

_RANGES = ("1_5000", "5001_10000", "10001_15000", "15001_current")
_SUBFOLDER = r"netcdf_[0-9]{1,9}_[0-9a-z]{1,9}"
_NOTHING_TO_LIST = (200, 404)  # The statuses of an empty folder, and of an absent one.


@dataclass(frozen=True)
class Product:
    """The pattern of a product's file names, and the way from its address to `dirfl_*.dat`."""

    file_name: str
    directory_folder: str
    has_subfolders: bool


HOURLY = Product(r"drifter_(hourly_)?[0-9]{1,20}\.nc", "../../", has_subfolders=False)
SIX_HOURLY = Product(r"drifter_(6h_)?[0-9]{1,20}\.nc", "../", has_subfolders=True)


def survey_folders(
    product: Product, mirror: Mirror, refresh: bool, select: SelectSettings
) -> Catalog:
    """List and fetch a product's drifters."""
    listing = mirror.load("listing")
    if refresh or listing is None:
        listing = {"accessed": today(), "folders": _list(product, mirror, listing)}
        mirror.save("listing", listing)

    def ruled_out(ids: set[str], may_ask: bool) -> dict[str, str]:
        if not (select.start or select.end):
            return {}
        if may_ask and "lives" not in listing and (dates := _fetch_dates(product, mirror)):
            listing["lives"] = dates
            mirror.save("listing", listing)
        dates = listing.get("lives", {})
        return {
            id: OUTSIDE_DATES
            for id, (first, last) in dates.items()
            if id in ids and misses_dates(first, last or math.inf, select)
        }

    catalog = fetch_drifters(_offer(listing["folders"]), mirror, refresh, select, ruled_out)
    for folder in listing["folders"].values():
        catalog.set_aside.extend(SetAside(name, "not a drifter's file") for name in folder["odd"])
    return replace(catalog, accessed=listing["accessed"])


def _list(product: Product, mirror: Mirror, before: Any) -> dict[str, Any]:
    """Return each folder's address, files and odd names, by the folder's name."""
    try:
        if product.has_subfolders:
            pages = _subfolders(product, mirror, known=set(before["folders"] if before else ()))
        else:
            pages = {"files": fetch_page(mirror.client, f"{mirror.address}/", product.file_name)}
    except RequestError as fault:
        raise SpindownError(
            f"Cannot list the drifters at {fault}. The folder may have moved. "
            f"Nothing has been changed. {ADVICE}"
        ) from fault
    folders = {}
    for name, page in pages.items():
        files = page.matching(product.file_name)
        odd = sorted(page.matching(r"(?s).*\.nc").keys() - files.keys())
        folders[name] = {"url": page.url, "files": files, "odd": odd}
    return folders


def _subfolders(product: Product, mirror: Mirror, known: set[str]) -> dict[str, Page]:
    """List the 6-hourly folders. One that has held drifters before must not be empty now."""
    try:
        top = fetch_page(mirror.client, f"{mirror.address}/", f"{_SUBFOLDER}|{product.file_name}")
    except RequestError as fault:
        if fault.status not in (403, *_NOTHING_TO_LIST):
            raise
        top = Page(f"{mirror.address}/", {f"netcdf_{span}": None for span in _RANGES})
    names = sorted(top.matching(_SUBFOLDER), key=lambda name: int(name.split("_")[1]))
    pages = {"files": top} if top.matching(product.file_name) else {}
    for name in names:
        try:
            pages[name] = fetch_page(mirror.client, urljoin(top.url, f"{name}/"), product.file_name)
        except RequestError as fault:
            none_found = name == names[-1] and not pages
            if fault.status not in _NOTHING_TO_LIST or name in known or none_found:
                raise
            log.warning("WARNING: passed over a folder. %s", fault)
    if (gone := known - pages.keys()) and not pages.keys() - known:
        raise RequestError(top.url, f"{', '.join(sorted(gone))} is no longer listed")
    return pages


def _offer(folders: dict[str, Any]) -> Offer:
    offer = []
    for folder, page in folders.items():
        base = urljoin(page["url"], ".")
        for name, row in page["files"].items():
            file = RemoteFile(f"{folder}/{name}", base + name, read_drifter, row and Row(*row))
            offer.append((str(id_in_name(name)), file))
    return offer


def _fetch_dates(product: Product, mirror: Mirror) -> dict[str, list[float | None]]:
    """Return drifters' first and last dates from the directory files; None for an open end."""

    def parse(reply: Response) -> dict[str, list[float | None]]:
        text = b"".join(mirror.client.body(reply)).decode("latin-1")
        return {
            id: [row.start, None if row.alive else row.end]
            for id, row in parse_directory(text.splitlines()).items()
            if row.start <= row.end
        }

    dates: dict[str, list[float | None]] = {}
    for span in _RANGES:
        url = urljoin(f"{mirror.address}/", f"{product.directory_folder}dirfl_{span}.dat")
        try:
            dates |= mirror.client.request(url, parse, attempts=2)
        except RequestError as fault:
            log.info("Some drifters' dates are unknown until they are downloaded: %s", fault)
    return dates
