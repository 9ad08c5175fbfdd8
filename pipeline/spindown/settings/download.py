"""The archive's services, and how to download from them."""

from pydantic import Field, PositiveFloat, PositiveInt

from spindown.section import Section

REMOTE_SOURCES = ("hourly", "hourly-zarr", "6hourly", "erddap")

_AOML = "https://www.aoml.noaa.gov/ftp/pub/phod/buoydata"


class DownloadSettings(Section):
    """The archive's addresses, and how the client connects and retries.

    Attributes
    ----------
    hourly_url, six_hourly_url, hourly_zarr_url, erddap_url
        Where the sources `hourly`, `6hourly`, `hourly-zarr` and `erddap` are. The top-level
        `url` overrides the one in use.
    connections
        How many requests run at once.
    attempts
        How often a request is tried before it counts as failed.
    backoff_seconds
        The wait after a first failure. It doubles with each further one, up to 30 s.
    timeout_seconds
        How long a server may stay silent. A slow download that keeps moving is never cut off.
    """

    hourly_url: str = f"{_AOML}/hourly_product/v2.01/"
    six_hourly_url: str = f"{_AOML}/6h/"
    hourly_zarr_url: str = (
        "https://noaa-oar-hourly-gdp-pds.s3.amazonaws.com/latest/gdp-v2.01.1.zarr"
    )
    erddap_url: str = "https://erddap.aoml.noaa.gov/gdp/erddap/tabledap/drifter_hourly_qc"
    connections: int = Field(default=4, ge=1, le=16)
    attempts: PositiveInt = 8
    backoff_seconds: PositiveFloat = 0.5
    timeout_seconds: PositiveFloat = 60
