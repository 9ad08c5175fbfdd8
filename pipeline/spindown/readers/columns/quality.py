"""What a file says about its own rows: quality flags, Argos classes and the positioning system."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spindown.arrays import Booleans, Floats
from spindown.errors import UnreadableError
from spindown.readers.columns import names
from spindown.readers.columns.cells import Labels
from spindown.readers.columns.names import bare_name
from spindown.readers.columns.table import Column
from spindown.tracks.track import Positioning

# Metres. Argos states bounds for classes 3 to 1 only; the smoother rescales them all to the track.
CLASS_ERRORS = {"g": 50, "3": 250, "2": 500, "1": 1500, "0": 3000, "a": 3000, "b": 6000}

BAD, INTERPOLATED, DEAD = "flagged as bad", "flagged as interpolated", "flagged as not adrift"
YES, NO = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")

_UNFLAGGED = ("", "nan", "na")
_GOOD_WORDS = (
    "good",
    "ok",
    "pass",
    "passed",
    "valid",
    "probably good",
    "probably_good",
    "measured",
)
_BAD_WORDS = "bad|fail|suspect|invalid|missing|outlier|reject|spike|wrong|questionable|land|aground"
_LIVING = "alive|active|adrift|drifting|afloat"
_LIFELESS = "dead|beached|stranded|deleted|mortality"
_INTERPOLATED_WORDS = r"(?<!not.)(?<!non.)(?<!un)(interpolat|extrapolat|estimated|gap.?fill)"
# The scales of Argo, OceanSITES, SeaDataNet and QARTOD agree on these.
_GOOD_CODES = set("01257")
_CODES = {**dict.fromkeys("349", BAD), "8": INTERPOLATED}


def plain(label: str) -> str:
    """Return a label in lower case, and 3.0 as 3."""
    return re.sub(r"(?<=\d)[.,]0+$", "", label.lower())


def holds_classes(column: Column) -> bool:
    """Say whether a column called "quality" shows the letters of Argos classes."""
    seen = set(map(plain, column.sample))
    return bool(seen & set("ab") and seen & set("0123") and seen <= {*CLASS_ERRORS, "z"})


def tells_the_living(column: Column) -> bool:
    """Say whether a column such as "status" is known to tell the particles that still drift."""
    if any(re.fullmatch(_LIVING, word) for word in _declared_meanings(column).values()):
        return True
    is_named = re.search(f"{_LIVING}|{_LIFELESS}", bare_name(column))
    codes = r"\d(\.0*)?" if re.search(_LIFELESS, bare_name(column)) else r"[01](\.0*)?"
    is_coded = all(re.fullmatch(f"(?i){codes}|true|false", cell) for cell in column.sample)
    return bool(is_named and is_coded) or column.mostly("(?i)alive")


def class_errors(labels: Labels) -> tuple[Floats, Booleans]:
    """Return each row's error in metres (NaN without a class), and those of the invalid class Z."""
    classes = [plain(label).removeprefix("lc").strip() for label in labels.codes]
    errors = np.array([CLASS_ERRORS.get(each, np.nan) for each in classes], float)
    return errors[labels.rows()], (np.array(classes) == "z")[labels.rows()]


def meanings(column: Column, labels: Labels) -> list[str]:
    """Return each label in lower case, or the word that `flag_meanings` gives it."""
    declared = _declared_meanings(column)
    return [declared.get(plain(label), plain(label)) for label in labels.codes]


def system_named(text: str) -> Positioning:
    argos, gps = (bool(re.search(name, text.lower())) for name in ("argos", "gps|gnss"))
    return Positioning.UNKNOWN if argos == gps else Positioning.ARGOS if argos else Positioning.GPS


def systems(column: Column, labels: Labels) -> NDArray[np.int8]:
    """Return each row's `Positioning`, from a column of systems or of Argos classes."""
    if names.every([column], "positioning"):  # The Global Drifter Program numbers them.
        numbered = dict.fromkeys(NO, "argos") | dict.fromkeys(YES, "gps")
        known = numbered if bare_name(column) == "locationtype" else {}
    else:
        known = dict.fromkeys(CLASS_ERRORS, "argos") | {"g": "gps"}
    words = [word.removeprefix("lc").strip() for word in meanings(column, labels)]
    return np.array([system_named(known.get(w, w)) for w in words], np.int8)[labels.rows()]


def flagged(
    column: Column, labels: Labels, good_flags: Sequence[str] | None, places: Sequence[int]
) -> dict[str, Booleans]:
    """Mark the rows that a quality flag calls `BAD`, `INTERPOLATED` or `DEAD`.

    The Coriolis data centre writes one digit for each column before the flag; `places` are
    those of the time and the position.
    """
    flags = [plain(label) for label in labels.codes]
    in_use = np.bincount(labels.rows(), minlength=len(flags)) > 0
    seen = {flag for flag, used in zip(flags, in_use, strict=True) if used} - set(_UNFLAGGED)
    seen -= {plain(column.name)}  # A header, repeated further down.
    is_life = bool(names.every([column], "life"))
    if good_flags is not None:
        reasons = dict.fromkeys(seen - set(map(plain, good_flags)), DEAD if is_life else BAD)
    elif is_life and tells_the_living(column):
        reasons = dict.fromkeys(seen - _flags_of_the_living(column), DEAD)
    elif column.place > max(4, *places) and column.mostly(rf"\d{{{column.place - 1},}}"):
        digits = {flag: {flag.zfill(column.place)[at] for at in places} for flag in seen}
        reasons = {f: min(_CODES[d] for d in bad) for f in seen if (bad := digits[f] & set(_CODES))}
    elif (known := _reasons(column, seen)) is not None:
        reasons = known
    else:
        raise UnreadableError(
            f"{column}: it is not clear which of the flags {', '.join(sorted(seen)[:12])} mark "
            'good rows. List those in read.good_flags, or set read.columns.quality to "" to '
            "ignore them; if they are Argos classes, name the column in read.columns.location_class"
        )
    return {
        reason: np.array([reasons.get(flag) == reason for flag in flags], bool)[labels.rows()]
        for reason in (BAD, INTERPOLATED, DEAD)
    }


def _declared_meanings(column: Column) -> dict[str, str]:
    words = str(column.attributes.get("flag_meanings", "")).lower().replace(",", " ").split()
    values = np.ravel(column.attributes.get("flag_values", [])).tolist()
    if len(values) == 1:  # Some files list them in a string.
        values = re.findall(r"-?\d+", str(values[0]))
    if not words:  # Some models give each meaning an attribute, as in alive = 0.
        coded = {k: v for k, v in column.attributes.items() if isinstance(v, int | np.integer)}
        if any(re.fullmatch(_LIVING, key) for key in coded):
            words, values = list(coded), list(coded.values())
    if len(words) != len(values):
        return {}
    return {plain(str(value)): word for value, word in zip(values, words, strict=True)}


def _flags_of_the_living(column: Column) -> set[str]:
    declared = _declared_meanings(column).items()
    living = {flag for flag, word in declared if re.fullmatch(_LIVING, word)}
    return living or {"alive", *(NO if re.search(_LIFELESS, bare_name(column)) else YES)}


def _reason(word: str) -> str | None:
    if re.search(_BAD_WORDS, word):
        return BAD
    return INTERPOLATED if re.search(_INTERPOLATED_WORDS, word) else None


def _reasons(column: Column, seen: set[str]) -> dict[str, str] | None:
    """Return why each flag that is not good drops its rows; None if that would be a guess."""
    if declared := _declared_meanings(column):
        return {flag: why for flag, word in declared.items() if (why := _reason(word))}
    name = bare_name(column).removeprefix("is")
    if name in ("good", "valid", "bad", "outlier") and seen <= {*YES, *NO}:
        return dict.fromkeys(NO if name in ("good", "valid") else YES, BAD)
    if "interp" in name:
        return dict.fromkeys(YES, INTERPOLATED) if seen <= {*YES, *NO} else None
    if name.endswith("atsea"):  # Fisheries and Oceans Canada: 1 is adrift, and 0 not classified.
        return dict.fromkeys(("2", "3", "4", "5") if seen - {*YES, *NO} else NO[1:], BAD)
    reasons = {flag: why for flag in seen if (why := _CODES.get(flag) or _reason(flag))}
    if not seen - set(reasons) <= {*_GOOD_CODES, *_GOOD_WORDS}:
        return None
    # Among 0 and 1 either may be the good one; and a "quality" of 3 is the best that Argos gives.
    could_be_classes = name.endswith("quality") and "3" in seen and "4" not in seen
    names_scale = "reference table 2" in str(column.attributes.get("conventions")).lower()
    zero_may_be_best = {"0", "1"} <= seen <= {"0", "1", "2"} and not names_scale
    return None if zero_may_be_best or could_be_classes else reasons
