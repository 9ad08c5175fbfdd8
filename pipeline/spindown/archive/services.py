"""The archive's services: all of Spindown's network code."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from spindown.archive import erddap, folders
from spindown.archive.client import Client
from spindown.archive.mirror import open_mirror
from spindown.digest import digest
from spindown.errors import SettingsError
from spindown.readers.catalog import Catalog
from spindown.readers.spool import Spool
from spindown.settings.download import DownloadSettings
from spindown.settings.selection import SelectSettings

_HOURLY_CITATION = (
    "Elipot, Sykulski, Lumpkin, Centurioni and Pazos (2022), hourly data of the NOAA Global "
    "Drifter Program, doi:10.25921/x46c-3620 (CC BY 4.0)"
)
_SIX_HOURLY_CITATION = (
    "Lumpkin and Centurioni (2019), 6-hourly data of the NOAA Global Drifter Program, "
    "doi:10.25921/7ntx-z961 (CC BY 4.0)"
)


def survey_remote(
    source: str,
    url: str | None,
    cache: Path,
    spool: Spool,
    refresh: bool,
    select: SelectSettings,
    download: DownloadSettings,
) -> Catalog:
    """Bring the cache of a named source up to date, and list the selected drifters.

    Each address has a folder of its own in `cache`, so that two mirrors' data never mix.
    """
    address = _address(source, url, download)
    folder = cache.expanduser().absolute() / f"{source}-{digest(address)[:12]}"
    with Client(address, download) as client, open_mirror(folder, address, client) as mirror:
        if source == "hourly-zarr":
            from spindown.archive.ragged import survey_store  # Zarr is slow to import.

            catalog = survey_store(mirror, spool, refresh, select)
        elif source == "erddap":
            catalog = erddap.survey_dataset(mirror, refresh, select)
        else:
            product = folders.HOURLY if source == "hourly" else folders.SIX_HOURLY
            catalog = folders.survey_folders(product, mirror, refresh, select)
    six_hourly = source == "6hourly" or address.rpartition("/")[2].startswith(
        ("gdp6h", erddap.SIX_HOURLY_DATASET)
    )
    citation = _SIX_HOURLY_CITATION if six_hourly else _HOURLY_CITATION
    return replace(catalog, citation=citation, changes=dict(mirror.counts))


def _address(source: str, url: str | None, download: DownloadSettings) -> str:
    """Return the source's address in one spelling, with no slash at the end."""
    defaults = {
        "hourly": download.hourly_url,
        "6hourly": download.six_hourly_url,
        "hourly-zarr": download.hourly_zarr_url,
        "erddap": download.erddap_url,
    }
    address = (url or defaults[source]).strip().rstrip("/")
    try:
        parts = urlsplit(address)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid or "?" in address or "#" in address:
        raise SettingsError(
            f"The address {address} is not of the form http(s)://host/path. "
            "For a copy on disk, give its path as the source."
        )
    return erddap.dataset_address(address) if source == "erddap" else address
