"""The archive's services, and how to download from them."""

import re
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, PositiveFloat, PositiveInt

from spindown.errors import SettingsError
from spindown.section import Section

_ADDRESS_KEYS = {
    "hourly": "hourly_url",
    "hourly-zarr": "hourly_zarr_url",
    "6hourly": "six_hourly_url",
    "6hourly-zarr": "six_hourly_zarr_url",
    "erddap": "erddap_url",
}
REMOTE_SOURCES = tuple(_ADDRESS_KEYS)

_AOML = "https://www.aoml.noaa.gov/ftp/pub/phod/buoydata"
_BUCKET = "https://noaa-oar-hourly-gdp-pds.s3.amazonaws.com"


class DownloadSettings(Section):
    """The archive's addresses, and how the client connects and retries.

    Attributes
    ----------
    hourly_url, six_hourly_url, hourly_zarr_url, six_hourly_zarr_url, erddap_url
        Where the named sources are. The top-level `url` overrides the one in use.
    connections
        How many requests run at once. ERDDAP gets two at most.
    attempts
        How often a request is tried before it counts as failed.
    backoff_seconds
        The wait after a first failure. It doubles with each further one, up to 30 s.
    timeout_seconds
        How long a server may stay silent. A slow download that keeps moving is never cut off.
    """

    hourly_url: str = f"{_AOML}/hourly_product/v2.01/"
    six_hourly_url: str = f"{_AOML}/6h/"
    hourly_zarr_url: str = f"{_BUCKET}/latest/gdp-v2.01.1.zarr"
    six_hourly_zarr_url: str = f"{_BUCKET}/experimental/gdp6h_ragged_may25.zarr"
    erddap_url: str = "https://erddap.aoml.noaa.gov/gdp/erddap/tabledap/drifter_hourly_qc"
    connections: int = Field(default=4, ge=1, le=16)
    attempts: PositiveInt = 8
    backoff_seconds: PositiveFloat = 0.5
    timeout_seconds: PositiveFloat = 60

    def without_secrets(self) -> Self:
        """Return a copy that may be stored or shown."""
        cleaned = {key: without_secret(getattr(self, key)) for key in _ADDRESS_KEYS.values()}
        return self.model_copy(update=cleaned)


def source_address(source: str, url: str | None, download: DownloadSettings) -> str | None:
    """Return the address in use, fit to be stored or shown; None if the source has none."""
    if source not in REMOTE_SOURCES:
        return None
    return without_secret(address_with_login(source, url, download))


def address_with_login(source: str, url: str | None, download: DownloadSettings) -> str:
    """Return a named source's address in one spelling, with no slash at the end."""
    address = (url or getattr(download, _ADDRESS_KEYS[source])).strip().rstrip("/")
    if not _is_plain_http(address):
        raise SettingsError(
            f"The address {without_secret(address)} (shown without any login or query) is not of "
            "the form http(s)://host/path. In a password, write / ? # @ as %2F %3F %23 %40. "
            "For a copy on disk, give its path as the source."
        )
    return erddap_dataset(address) if source == "erddap" else address


def erddap_dataset(address: str) -> str:
    """Complete the address of a server, or of its `tabledap`, to that of the hourly dataset."""
    if "/tabledap/" in (address := address.rstrip("/")):
        return re.sub(r"\.(csv|html)$", "", address)
    return f"{address.removesuffix('/tabledap')}/tabledap/drifter_hourly_qc"


def without_secret(address: str) -> str:
    """Remove the user, the password and the query from an address, even from a malformed one."""
    if _is_plain_http(address):
        return re.sub(r"://[^/]*@", "://", address, count=1)
    scheme = re.match(r"(\s*\w+://)?", address)
    assert scheme
    rest = address[scheme.end() :]
    if re.search(r"\?\w+=.*@", rest):  # The @ may be in a query or end a password.
        return f"{scheme[0]}..."
    return scheme[0] + re.split("[?#]", rest.rpartition("@")[2])[0]


def _is_plain_http(address: str) -> bool:
    try:
        parts = urlsplit(address)
        host = parts.hostname if parts.port != 0 else None
    except ValueError:
        return False
    if parts.scheme not in ("http", "https") or not host or re.search("[?#]", address):
        return False
    # A slash in a password ends the host early, and leaves the login's @ in the path.
    return "@" not in parts.path or "." in host
