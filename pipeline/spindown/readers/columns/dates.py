"""Dates and times of day, in the many ways that they are written."""

import re
from dataclasses import dataclass
from datetime import date, timedelta, timezone, tzinfo
from functools import lru_cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spindown.arrays import Floats
from spindown.errors import UnreadableError
from spindown.readers.columns.cells import each_distinct, floats
from spindown.readers.columns.names import words
from spindown.settings.reading import time_zone

ORDERS = ("dmy", "mdy", "ymd")

_EPOCH = date(1970, 1, 1).toordinal()
_STAMP = (
    r"(?i)^(?P<date>.*?)[T ,_]+(?P<hour>[01]?\d|2[0-4])[:h](?P<minute>[0-5]?\d)"
    r"(?::(?P<second>(?:[0-5]?\d|60)(?:[.,]\d+)?))? *(?:(?P<half>[AP])\.?M\.?)? *"
    r"(?P<zone>[A-Z]{0,5} ?(?:[-+]\d\d?(?::?\d\d)?)?)(?P<year> \d{4})?(?: UTC| ?[(\[].*[)\]])?$"
)
# Rewritten with colons first: 20230420T100449Z, 2023042010, 20.4.2023 10.04.49, 2023-04-20 1004.
_WITHOUT_COLONS = (
    (r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(Z|[-+]\d+)?$", r"\1 \2:\3:\4\5"),
    (r"^(\d{8})[T _]?(\d\d)(\d\d)(Z|[-+]\d+)?$", r"\1 \2:\3\4"),
    (r"^(\d{8}|\d{4}-\d\d-\d\d)[T _]?(\d\d)(Z?)$", r"\1 \2:00\3"),
    (r"^(\d+[-/.]\w+[-/.]\d+)[T _](\d\d)[-.]?(\d\d)[-.]?(\d\d)(Z?)$", r"\1 \2:\3:\4\5"),
    (r"^(\d+[-/.]\w+[-/.]\d+)[T _](\d\d)[-.]?(\d\d)(Z?)$", r"\1 \2:\3\4"),
)
_MONTHS = (  # English, German, French and Spanish
    "jan|ene",
    "fe[bv]",
    "mar|mrz",
    "a[pbv]r",
    "ma[yi]",
    "jun|juin",
    "jul|juil",
    "aug|aou|ago",
    "sep",
    "o[ck]t",
    "nov",
    "de[cz]|dic",
)
# Hours east of UTC. Abbreviations with two meanings, such as CST, BST and IST, are left out.
_ZONES = {
    **dict.fromkeys(("Z", "UTC", "UT", "GMT"), 0),
    **{"WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2},
    **{"JST": 9, "KST": 9, "AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AKST": -9, "AKDT": -8, "HST": -10},
}


@dataclass(frozen=True)
class Timestamps:
    """Times as a clock showed them, in seconds since 1970; NaN where they make no sense.

    Attributes
    ----------
    clock
        For each of `ORDERS`. They are one and the same array where the order makes no difference.
    offset
        Seconds east of UTC; NaN for a time that does not say.
    """

    clock: tuple[Floats, ...]
    offset: Floats | float = np.nan

    @classmethod
    def certain(cls, clock: Floats, offset: Floats | float = np.nan) -> "Timestamps":
        return cls((clock,) * len(ORDERS), offset)


def parse_timestamps(text: pa.Array, zone_is_set: bool = False) -> Timestamps:
    """Read trimmed text, or null, in which each cell may have a spelling of its own.

    An unknown zone's name is an error, unless `zone_is_set` by other means.
    """
    for zone, offset in (("UTC", 0.0), (None, np.nan)):
        try:
            text[:1].cast(pa.timestamp("us", zone))  # A failure costs time for every cell.
            return Timestamps.certain(seconds_of(text.cast(pa.timestamp("us", zone))), offset)
        except pa.ArrowInvalid:
            continue
    day, hour, minute, second, half, zone, year = _parts(text).flatten()
    hours = floats(hour)
    afternoon = each_distinct(half, lambda letter: {"a": 0, "p": 12}.get(letter.lower(), np.nan))
    hours = np.where(np.isnan(afternoon) | (hours > 12), hours, hours % 12 + afternoon)
    clock = 3600 * hours + 60 * floats(minute) + floats(pc.replace_substring(second, ",", "."), 0)
    day = pc.binary_join_element_wise(day, year, "")
    readings = [86400 * each_distinct(day, partial(_days, order=o)) + clock for o in ORDERS]
    offsets = each_distinct(zone, partial(_offset, lenient=zone_is_set))
    if all(np.array_equal(each, readings[0], equal_nan=True) for each in readings[1:]):
        return Timestamps.certain(readings[0], offsets)
    return Timestamps(tuple(readings), offsets)


def seconds_of(timestamps: pa.Array) -> Floats:
    """Return Arrow's timestamps or dates as seconds since 1970."""
    zone = getattr(timestamps.type, "tz", None)
    return floats(timestamps.cast(pa.timestamp("us", zone), safe=False).cast(pa.int64())) / 1e6


def zone_named(name: str) -> tzinfo | None:
    """Return the zone of an abbreviation, an offset or an IANA name, if it is unmistakable."""
    hours = _ZONES.get(name.upper())
    if hours is not None:
        return timezone(timedelta(hours=hours), name.upper())
    return time_zone(name) if re.search("[-+/]", name) else None


def to_utc(clock: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Return the earlier and the later time that local ones may mean.

    They differ in the hour that the end of summer time repeats, and are NaN in the one that its
    beginning skips.
    """
    if (offset := zone.utcoffset(None)) is not None:
        utc = clock - offset.total_seconds()
        return utc, utc
    whole = np.floor(np.nan_to_num(clock))
    local = pa.array(whole.astype(np.int64), pa.timestamp("s"))
    early, late = (
        seconds_of(pc.assume_timezone(local, str(zone), ambiguous=side, nonexistent=side))
        for side in ("earliest", "latest")
    )
    fraction = np.where(late - early == 1, np.nan, clock - whole)
    return early + fraction, late + fraction


def _parts(text: pa.Array) -> pa.StructArray:
    parts = pc.extract_regex(text, _STAMP)
    if parts.null_count == text.null_count:
        return parts
    text = pc.utf8_normalize(text, "NFKC")  # No-break spaces, and full-width digits
    for pattern, replacement in _WITHOUT_COLONS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    text = pc.replace_substring_regex(text, r"^(\d\d?:\d\d?(?::\d\d?)?) +([^:]{8,})$", r"\2 \1")
    text = pc.replace_substring_regex(text, r"^([^:]*)$", r"\1 00:00")
    return pc.extract_regex(text, _STAMP)


def _offset(zone: str, lenient: bool) -> float:
    known = zone_named(zone.strip())
    offset = known.utcoffset(None) if known else None
    if offset is None and zone.strip() and not lenient:
        raise UnreadableError(
            f"the time zone {zone.strip()!r} is unknown, or has two meanings. Set read.time_zone"
        )
    return np.nan if offset is None else offset.total_seconds()


@lru_cache(maxsize=65536)
def _days(text: str, order: str) -> float:
    """Return days since 1970; `order` counts only where the spelling leaves it open."""
    digits = re.findall(r"\d+", text)
    names = [word for word in words(text) if word.isalpha()] + re.findall("[a-z]{3}", text.lower())
    months = [n for name in names for n, month in enumerate(_MONTHS, 1) if re.match(month, name)]
    if len(digits) == 1 and len(text) == 8 == len(digits[0]):
        digits, order = [text[:4], text[4:6], text[6:]], "ymd"
    elif months and len(digits) == 2:
        year_first = len(digits[0]) == 4 or (order == "ymd" and len(digits[1]) < 4)
        digits, order = [digits[0], str(months[0]), digits[1]], "ymd" if year_first else "dmy"
    elif len(digits) == 3 and len(digits[0]) == 4:
        order = "ymd"
    if len(digits) != 3:
        return np.nan
    year, month, day = (digits[order.index(part)] for part in "ymd")
    century = {2: 1900 if year >= "70" else 2000, 4: 0}.get(len(year))
    if century is None or len(month) > 2 or len(day) > 2:
        return np.nan
    try:
        return date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return np.nan
