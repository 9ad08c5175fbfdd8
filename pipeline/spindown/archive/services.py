"""The named sources: which service each is, and how it is cited."""

from dataclasses import replace
from pathlib import Path

from spindown.archive import erddap, folders
from spindown.archive.cache import open_folder
from spindown.archive.client import Client
from spindown.archive.mirror import Mirror
from spindown.readers.catalog import Catalog
from spindown.readers.spool import Spool
from spindown.settings.download import (
    DownloadSettings,
    address_with_login,
    erddap_dataset,
    without_secret,
)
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
    address = address_with_login(source, url, download)
    if source == "erddap" or erddap.is_erddap(address):
        connections = min(download.connections, erddap.MOST_CONNECTIONS)
        download = download.model_copy(update={"connections": connections})
    if_forbidden = _same_files_at_erddap(download) if source == "hourly" else ""
    with (
        Client(address, download, if_forbidden) as client,
        open_folder(cache.expanduser().absolute(), source, client.address) as folder,
    ):
        mirror = Mirror(folder, client)
        if source.endswith("-zarr"):
            from spindown.archive.ragged import survey_store  # Zarr is slow to import.

            catalog = survey_store(mirror, spool, refresh, select)
        elif source == "erddap":
            catalog = erddap.survey_dataset(mirror, refresh, select)
        else:
            product = folders.HOURLY if source == "hourly" else folders.SIX_HOURLY
            catalog = folders.survey_folders(product, mirror, refresh, select)
        if not refresh:
            mirror.require_damage_mended()
    six_hourly = source.startswith("6hourly") or client.address.rpartition("/")[2].startswith(
        ("gdp6h", erddap.SIX_HOURLY_DATASET)
    )
    citation = _SIX_HOURLY_CITATION if six_hourly else _HOURLY_CITATION
    return replace(catalog, citation=citation, changes=dict(mirror.counts))


def _same_files_at_erddap(download: DownloadSettings) -> str:
    """Advise on a 403: NOAA's folder has refused valid files while ERDDAP served them."""
    server = erddap_dataset(without_secret(download.erddap_url)).partition("/tabledap/")[0]
    return f"ERDDAP has a copy of the same files: url={server}/files/drifter_hourly_qc/"
