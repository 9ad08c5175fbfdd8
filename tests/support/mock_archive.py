"""The archive's four services on a mock server, and a user of them."""

import operator
import re
from urllib.parse import unquote, urlsplit

import numpy as np

from spindown.digest import digest
from spindown.settings.download import DownloadSettings
from spindown.settings.reading import ReadSettings
from spindown.settings.selection import SelectSettings
from spindown.sources.load import load_tracks
from spindown.sources.survey import survey
from support import mock_formats as formats

PATHS = {
    "hourly": "/buoydata/hourly_product/v2.01/",
    "6hourly": "/buoydata/6h/",
    "hourly-zarr": "/latest/gdp-v2.01.1.zarr/",
    "6hourly-zarr": "/experimental/gdp6h_ragged_may25.zarr/",
    "erddap": "/erddap/tabledap/drifter_hourly_qc",
}
ERDDAP_FILES = "/erddap/files/drifter_hourly_qc/"
RANGES = ("1_5000", "5001_10000", "10001_15000", "15001_current")
QUICK = {"attempts": 3, "backoff_seconds": 0.002, "timeout_seconds": 20}

_FILES = {}  # By content: writing them takes longer than the tests that read them.
_COMPARISONS = {">=": operator.ge, "<=": operator.le, "=": operator.eq}
_UNITS = {"ID": "", "latitude": "degrees_north", "longitude": "degrees_east", "gap": "s"}
_UNITS |= {"time": "UTC", "drogue_lost_date": "UTC", "ve": "m/s", "vn": "m/s"}
_UNITS |= {"location_type": ""}


def erddap_error(code, message):
    return f'Error {{\n    code={code};\n    message="{message}";\n}}\n'.encode()


NO_ROWS = erddap_error(404, "Not Found: Your query produced no matching results. (nRows = 0)")
NO_DATASET = erddap_error(404, "Not Found: Currently unknown datasetID=drifter_hourly_qc")


class Erddap:
    """The part of tabledap's language that concerns us.

    Unconfirmed, and so a choice: the spelling of a missing number and date, and the rows' order.
    """

    def __init__(self, tracks, fill="NaN", no_date="", backwards=False, lacks=None):
        self.tracks, self.fill, self.no_date, self.lacks = tracks, fill, no_date, lacks
        self.order = slice(None, None, -1 if backwards else 1)

    def __call__(self, query):
        if re.search(r'[<>" ]', query):
            return 400, erddap_error(400, "Bad Request: Invalid character found in the request")
        columns, *constraints = map(unquote, query.split("&"))
        names = columns.split(",")
        if self.lacks in names:
            said = f'Bad Request: Query error: Unrecognized variable=\\"{self.lacks}\\".'
            return 400, erddap_error(400, said)
        rows = [row for track in self.tracks for row in self._rows(track, names, constraints)]
        rows = sorted(set(rows)) if "distinct()" in constraints else rows[self.order]
        lines = [columns, ",".join(_UNITS[name] for name in names), *rows]
        return (200, "\n".join([*lines, ""]).encode()) if rows else (404, NO_ROWS)

    def _rows(self, track, names, constraints):
        constant = {"ID": track.id, "drogue_lost_date": formats.dates(track)["drogue_lost_date"]}
        constant["location_type"] = formats.LOCATION_TYPES[track.positioning]
        table = formats.series(track) | {
            name: np.full(track.time.size, value) for name, value in constant.items()
        }
        keep = np.ones(track.time.size, bool)
        for name, sign, text in re.findall(r"(\w+)([<>]?=)([^&]*)", "&".join(constraints)):
            parse = {"ID": lambda text: text.strip('"'), "time": _seconds}.get(name, float)
            keep &= _COMPARISONS[sign](table[name], parse(text))
        return map(
            ",".join, zip(*(self._text(name, table[name][keep]) for name in names), strict=True)
        )

    def _text(self, name, values):
        if not _UNITS[name]:
            return values.tolist()
        if _UNITS[name] == "UTC":
            text = np.datetime_as_string(
                np.nan_to_num(values).astype("i8").astype("M8[s]"), timezone="UTC"
            )
            return np.where(np.isnan(values), self.no_date, text).tolist()
        return np.where(np.isnan(values), self.fill, values.astype("f4").astype(str)).tolist()


def _seconds(text):
    return np.datetime64(text.removesuffix("Z"), "s").astype("i8")


def serve(server, source, tracks, *, write=None, chunk=256, **erddap):
    """Make `tracks` all that a source offers, and return its address."""
    path, write = PATHS[source], write or _hourly_file
    if source == "hourly":
        files = {f"drifter_hourly_{track.id}.nc": write(track) for track in tracks}
    elif source == "6hourly":
        files = {
            f"netcdf_{RANGES[int(track.id) % 2]}/drifter_6h_{track.id}.nc": write(track)
            for track in tracks
        }
    elif source.endswith("-zarr"):
        files = formats.ragged_store(tracks, chunk, without=["gap"] * (source == "6hourly-zarr"))
    else:
        server.services[f"{path}.csv"] = Erddap(tracks, **erddap)
        files = {f"drifter_hourly_{track.id}.nc": _content(track).encode() for track in tracks}
    server.replace_folder(ERDDAP_FILES if source == "erddap" else path, files)
    return server.url + path


def _content(track):
    return digest(track.id, track.drogue_lost, track.positioning, *formats.series(track).values())


def _hourly_file(track):
    if (key := _content(track)) not in _FILES:
        _FILES[key] = formats.netcdf(track)
    return _FILES[key]


class User:
    """Surveys one source again and again, with one cache and one spool."""

    def __init__(self, folder, source, url=None, **download):
        assert source not in PATHS or urlsplit(url).hostname == "127.0.0.1"
        self.source, self.url = str(source), url
        self.cache, self.spool = folder / "cache", folder / "results" / "work" / "spool"
        self.download = DownloadSettings(**QUICK | download)

    def survey(self, refresh=False, reading_version=1, **select):
        return survey(
            self.source,
            url=self.url,
            cache=self.cache,
            spool=self.spool,
            refresh=refresh,
            select=SelectSettings(**select),
            download=self.download,
            read=ReadSettings(),
            reading_version=reading_version,
        )


def ids(catalog):
    return [entry.id for entry in catalog.entries]


def reasons(items):
    return {item.name: item.reason for item in items}


def assert_holds(catalog, tracks):
    """Assert that a catalogue's entries load as `tracks`, as far as single precision goes."""
    expected = sorted(tracks, key=lambda track: track.id)
    assert ids(catalog) == [track.id for track in expected]
    for read, track in zip(load_tracks(catalog.entries), expected, strict=True):
        formats.assert_same_track(read, track)
