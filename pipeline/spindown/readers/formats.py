"""Choosing the reader for a file or a store."""

import json
import re
from collections.abc import Iterator
from enum import Enum, auto
from pathlib import Path

from spindown.errors import UnreadableError
from spindown.readers import cf, tables
from spindown.readers.errors import errors_named
from spindown.readers.gdp import netcdf as gdp_netcdf
from spindown.readers.gdp import text as gdp_text
from spindown.readers.paths import is_store
from spindown.settings.reading import ReadSettings
from spindown.tracks.track import Track

KNOWN_FILES = ", ".join(
    [*tables.SUFFIXES, *cf.SUFFIXES, "buoydata_*.dat[.gz]", "and columns of text under any suffix"]
)

_BUOYDATA = re.compile(r"buoydata(?!.*rawfiles).*\.dat(\.gz)?")
_DIRECTORY = re.compile(r"dirfl.*\.dat(\.gz)?")
_CERTAINLY_GDP = re.compile(r"drifter_(hourly|6h)_[0-9]+\.nc")


class Format(Enum):
    """The kinds of file that a source can hold."""

    GDP_NETCDF = auto()
    GDP_ZARR = auto()
    GDP_TEXT = auto()
    GDP_DIRECTORY = auto()
    TABLE = auto()
    TRAJECTORIES = auto()
    UNKNOWN = auto()


def format_of(path: Path) -> Format:
    """Tell a format by the name, and by a look inside where the name leaves it open."""
    name = path.name.lower()
    if _CERTAINLY_GDP.fullmatch(path.name):
        return Format.GDP_NETCDF
    if path.is_dir() and is_store(path):
        from spindown.readers.gdp import zarr as gdp_zarr  # Slow to import.

        _check_codecs(path)
        arrays = gdp_zarr.open_arrays(path)
        ragged = "drogue_lost_date" in arrays and gdp_zarr.has_ragged_layout(arrays)
        return Format.GDP_ZARR if ragged else Format.TRAJECTORIES
    if _BUOYDATA.fullmatch(path.name):
        return Format.GDP_TEXT
    if _DIRECTORY.fullmatch(path.name):
        return Format.GDP_DIRECTORY
    if name.endswith(tuple(cf.SUFFIXES)):
        return Format.GDP_NETCDF if gdp_netcdf.is_drifter_file(path) else Format.TRAJECTORIES
    return Format.TABLE if tables.is_table(path) else Format.UNKNOWN


def read_file(path: Path, read: ReadSettings) -> Iterator[Track]:
    """Yield the drifters of any one file or store, or raise UnreadableError."""
    match format_of(path):
        case Format.GDP_NETCDF:
            yield gdp_netcdf.read_drifter(path)
        case Format.GDP_ZARR:
            from spindown.readers.gdp.zarr import RaggedStore

            store = RaggedStore(path)
            yield from map(store.track, range(len(store.ids)))
        case Format.GDP_TEXT:
            yield from gdp_text.read_buoydata(path)
        case Format.TABLE:
            yield from tables.read_table(path, read)
        case Format.TRAJECTORIES:
            yield from cf.read_trajectories(path, read)
        case Format.GDP_DIRECTORY:
            raise UnreadableError(f"{path}: this only describes the drifters of a buoydata file")
        case Format.UNKNOWN:
            raise UnreadableError(f"{path}: not a known format ({KNOWN_FILES})")


def _check_codecs(store: Path) -> None:
    """Refuse a Zarr store that names the codec "pickle", since decoding that runs code."""

    def checked(entry: dict[str, object]) -> dict[str, object]:
        if str(entry.get("id", entry.get("name"))).removeprefix("numcodecs.") == "pickle":
            raise UnreadableError("its codec is pickle, which could run code. Save it without")
        return entry

    with errors_named(store, ValueError, RecursionError):
        for pattern in (".zmetadata", "zarr.json", "*/.zarray", "*/zarr.json"):
            for metadata in store.glob(pattern):
                json.loads(metadata.read_bytes(), object_hook=checked)
