"""The usual names of a drifter file's columns, and the units that people write beside them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from spindown.errors import UnreadableError
from spindown.readers.columns.table import Column

_BRACKETS = re.compile(r"[(\[{（](.*)[)\]}）]")
_LONGEST_NAME = 200

_ANGLE = (
    r"(in|dd|dec|decimal|deg|degs|degrees?|grad|wgs|84|wgs84|rad|radians?|360|180|0"
    r"|1?e[4-7]|d{2,3}mm|m{2,5}|nmea)"
)
_SPEED = r"(in|[cmk]?m|[cm]?mp?s|kmh|(centi)?met(er|re)s?|per|s|sec|second|h|day|s?1|knots?|kts?)"
_ZONE = r"(in|utc|gmt|z|iso|8601|iso8601|local|[ecmp][sd]t|ces?t|\d\d?|s|ms|sec|seconds)"
_BUOY = r"(drifter|buoy|platform|traj|trajectory|float|device|spotter|asset|unit|boje|bouee|boya)"
_NUMBER = r"(id|ids|name|names|number|num|no|nr|code|serial|identifier)"
_BEACON = r"(beacon|tracker|balise|baliza)"
_SERIAL = r"(id|no|nr|number|sn|serial(no|number)?|imei)"
_FIX = r"(gps|gnss|argos|fix|loc|location|position|pos)"
_OF_A_FIX = rf"(last|latest)?{_FIX}{{1,2}}"
_STAMP = r"(datetime|timestamp|dateandtime|time|date)"
_ANY_STAMP = rf"(utc|gmt|unix|epoch)?({_STAMP}|epoch|utc)"
_READING = r"(obs|observation|observed|sample|reading|record|measurement)"
_TIME_OF_FIX = f"{_OF_A_FIX}{_ANY_STAMP}|{_ANY_STAMP}(of|at)?{_OF_A_FIX}"
_FLAG = r"(qc|qcflags?|flags?|qualityflags?|qualitycontrol|qcagg)"
_VELOCITY = r"(vel|velocity|speed|drift|current|seawatervelocity)"


@dataclass(frozen=True, eq=False)
class Role:
    """What a column may be.

    Attributes
    ----------
    names
        Patterns for the name's letters and digits in lower case; the most telling first.
    units
        A pattern for each word that may trail the name.
    """

    names: Sequence[str]
    units: str = "$^"
    standard_names: Sequence[str] = ()


def _velocity(short: str, letter: str, compass: str, direction: str) -> Role:
    words = f"({letter}|{compass}|{compass}ward|{direction})"
    names = f"{words}{_VELOCITY}|{_VELOCITY}({words}|{compass[0]})|[uv]{compass}|{letter}"
    own = f"({short}|{names})(drifter|buoy|gps)|(drifter|buoy|gps)({short}|{names})"
    standard = [f"{where}{compass}ward_sea_water_velocity" for where in ("", "surface_")]
    return Role([short, own, names], _SPEED, standard)


ROLES = {
    "id": Role(
        [
            f"{_BUOY}{_NUMBER}",
            "id|ids",
            f"{_BUOY}|dnumber|(argos|aoml|gdp|deploy|deployment|track|tag)(id|no|number)|ptt"
            "|particle(id|no|number)?",
            "(imei|esn|wmo|serial|comm)(id|no|number|code)?|sn|name|track|station|callsign",
            f"{_BEACON}{_NUMBER}?|({_BUOY}|{_BEACON}|transmitter|instrument|logger|modem){_SERIAL}"
            f"|({_SERIAL}|name)(of)?({_BUOY}|{_BEACON})",
        ],
        standard_names=["platform_id", "platform_name"],
    ),
    "time": Role(
        [
            _TIME_OF_FIX,
            f"(utc|gmt|iso|obs|observation|sample|data|device|local)?{_STAMP}",
            f"{_READING}{_STAMP}|{_STAMP}(of)?{_READING}",
            "(unix|posix|epoch|matlab|excel)(time|timestamp|date)?|datenum|juld|utc|gmt|t"
            "|timeofday|clock|hhmm(ss)?|yyyymmdd(thhmm(ss)*s?)?"
            "|datum|zeit|uhrzeit|datumzeit|zeitstempel|heure|dateheure|fecha|hora",
        ],
        _ZONE,
        ["time"],
    ),
    "lat": Role(
        [f"({_FIX}|decimal)?(lats?|latitude|latitud|latitudine|breite|breitengrad)"],
        f"{_ANGLE}|(deg)?[ns]|north|south",
        ["latitude"],
    ),
    "lon": Role(
        [
            f"({_FIX}|decimal)?(lons?|long|lng|longitude|longitud|longitudine|lae?nge(ngrad)?)",
            "lon360",
        ],
        f"{_ANGLE}|(deg)?[ew]|east|west",
        ["longitude"],
    ),
    "ve": _velocity("ve", "u", "east", "zonal"),
    "vn": _velocity("vn", "v", "north", "meridional"),
    "time_of_fix": Role([_TIME_OF_FIX], _ZONE),
    "time_zone": Role(["timezone|tz|(utc|gmt)offset"]),
    "year": Role(["year|yr|yyyy|yy"], _ZONE),
    "month": Role(["month|mon|mo|mth"], _ZONE),
    "day": Role(["day|dd"], _ZONE),
    "day_of_year": Role(["doy|dayofyear|yearday|yday|yrday|julianday|jday|decimalday"], _ZONE),
    "day_of_fix": Role([f"{_FIX}doy"], _ZONE),
    "hour": Role(["hours?|hr|hh"], _ZONE),
    "minute": Role(["minutes?|min|mn"], _ZONE),
    "second": Role(["seconds?|sec|ss"], _ZONE),
    "location_class": Role(
        ["(argos)?(lc|(loc|location)(class|quality|qual))|argos(class|quality)"]
    ),
    "position_error": Role(["(argos)?errorradius|positionerror"], "m"),
    "quality": Role(
        [
            f"({_FIX}|time|juld|lat|lon|latitude|longitude)?{_FLAG}|(qc|flag){_FIX}|quality"
            "|positionquality|(is)?(good|valid|bad|outlier)|(flag)?atsea"
            f"|(is|{_FIX})?(interpolated|interp)(flag)?"
        ]
    ),
    "life": Role(
        ["(is)?(alive|active|dead|beached|stranded|deleted)|mortality|(particle)?(status|state)"]
    ),
    "velocity_quality": Role([f"(u|v|ve|vn|velocity){_FLAG}"]),
    "gap": Role(["gap"], "s|seconds|h|hours"),
    "drogue_lost_date": Role(["droguelostdate"]),
    "end_date": Role(["enddate"]),
    "drogue": Role(
        [
            "drogue(status|state|flag|on|attached|present|presence|lost|off)|(is|un)?drogued",
            "(has)?drogue",
            "drogue(sensor|counts?|cnts?)",
        ]
    ),
    "positioning": Role(["(loc|location|position|positioning)(type|system)|positioning"]),
    "true_damping_timescale": Role(["truedampingtimescale"]),
}
OF_A_DRIFTER = ("drogue_lost_date", "end_date", "positioning", "true_damping_timescale")


def words(text: str) -> list[str]:
    """Split at punctuation and at inner capitals, into lower-case words without accents."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def bare_name(column: Column) -> str:
    """Return the name's letters and digits, without what stands in brackets."""
    return "".join(words(_BRACKETS.sub(" ", column.name)))


def stated_units(column: Column, role: str) -> str:
    """Return the units as written: declared apart, in brackets, or trailing the name."""
    if column.units:
        return column.units.strip("()[] ")
    if bracketed := _BRACKETS.search(column.name):
        return bracketed[1].strip()
    match = _match(column.name, ROLES[role])
    return match[1] if match else ""


def candidates(columns: Sequence[Column], role: str) -> list[list[Column]]:
    """Return the columns that may play `role`, in groups from the likeliest to the least."""
    ranked: dict[tuple[bool, int], list[Column]] = {}
    for column in columns:
        declared = str(column.attributes.get("standard_name")) in ROLES[role].standard_names
        match = _match(column.name, ROLES[role])
        if declared or match:
            rank = (not declared, match[0] if match else len(ROLES[role].names))
            ranked.setdefault(rank, []).append(column)
    return [ranked[rank] for rank in sorted(ranked)]


def every(columns: Sequence[Column], role: str) -> list[Column]:
    """Return the columns that may play `role`, the likeliest first."""
    return [column for group in candidates(columns, role) for column in group]


def named(columns: Sequence[Column], name: str) -> list[Column]:
    """Return the columns that a setting may mean: by exact name, by position, or else loosely."""
    exact = [column for column in columns if column.name == name]
    placed = [column for column in columns if column.place >= 0 and str(column.place + 1) == name]
    key = "".join(words(name))
    return exact or placed or [c for c in columns if key in (bare_name(c), "".join(words(c.name)))]


def find(columns: Sequence[Column], role: str, setting: str | None = None) -> Column | None:
    """Return the one column that plays `role`, as named by `setting` if that is given."""
    if setting == "":
        return None
    found = named(columns, setting) if setting else next(iter(candidates(columns, role)), [])
    if setting and not found:
        raise UnreadableError(
            f"read.columns.{role} is {setting!r}, but the columns are {listed(columns)}"
            + (", and their positions count from 1" if setting.isdecimal() else "")
        )
    if role in ("lat", "lon"):  # Minutes and seconds may have the name of their degrees.
        found = [each for each in found if not part_of_a_degree(each)] or found
    if len(found) > 1 and role in ("lat", "lon", "ve", "vn"):
        raise UnreadableError(
            f"more than one column could be {role}: {listed(found)}. "
            f"Name one with read.columns.{role}"
        )
    return found[0] if found else None


def part_of_a_degree(column: Column) -> str:
    """Return "min" or "sec" if a heading speaks of minutes or seconds but not of degrees, or ""."""
    heading = f"{column.name} {column.units}".lower()
    found = re.search("min|sec", heading)
    return found[0] if found and not re.search("deg|°", heading) else ""


def may_matter(column: Column, chosen: Sequence[str]) -> bool:
    """Say whether a column could play any role, or is one of those `chosen` in the settings."""
    return any(candidates([column], role) for role in ROLES) or any(
        named([column], name) for name in chosen
    )


def listed(columns: Sequence[Column]) -> str:
    names = ", ".join(repr(column.name[:40]) for column in columns[:30])
    return names + (", ..." if len(columns) > 30 else "")


@lru_cache(maxsize=16384)
def _match(name: str, role: Role) -> tuple[int, str] | None:
    """Return the rank of the first pattern that the name fits, and the words that trail it."""
    parts = words(_BRACKETS.sub(" ", name[:_LONGEST_NAME]).partition(" since ")[0])
    shortest = len(parts)
    while shortest > 1 and re.fullmatch(role.units, parts[shortest - 1]):
        shortest -= 1
    for split in range(shortest, len(parts) + 1):  # "lat_S" is a latitude south, not "lats".
        for rank, pattern in enumerate(role.names):
            if re.fullmatch(pattern, "".join(parts[:split])):
                return rank, " ".join(parts[split:])
    return None
