"""What a file says about its own rows: quality flags and Argos location classes."""

import re
from collections.abc import Sequence

import numpy as np

from spindown.arrays import Booleans, Floats
from spindown.errors import UnreadableError
from spindown.readers.columns.cells import Labels
from spindown.readers.columns.names import bare_name
from spindown.readers.columns.table import Column

# Metres. Argos states bounds for classes 3 to 1 only; the smoother rescales them all to the track.
CLASS_ERRORS = {"g": 50, "3": 250, "2": 500, "1": 1500, "0": 3000, "a": 3000, "b": 6000}

_UNFLAGGED = ("", "nan", "na")
_GOOD_WORDS = ("good", "ok", "pass", "passed", "valid", "probably good", "probably_good")
_BAD_WORDS = "bad|fail|suspect|invalid|missing|outlier|reject|spike|wrong|questionable|land|aground"
_YES, _NO = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")
# The scales of Argo, OceanSITES, SeaDataNet and QARTOD agree on these.
_GOOD_CODES, _BAD_CODES = set("012578"), set("349")


def plain(label: str) -> str:
    """Return a label in lower case, and 3.0 as 3."""
    return re.sub(r"(?<=\d)[.,]0+$", "", label.lower())


def holds_classes(column: Column) -> bool:
    """Say whether a column called "quality" shows the letters of Argos classes."""
    seen = set(map(plain, column.sample))
    return bool(seen & set("ab") and seen & set("0123") and seen <= {*CLASS_ERRORS, "z"})


def class_errors(labels: Labels) -> tuple[Floats, Booleans]:
    """Return each row's error in metres (NaN without a class), and those of the invalid class Z."""
    classes = [plain(label).removeprefix("lc").strip() for label in labels.codes]
    errors = np.array([CLASS_ERRORS.get(each, np.nan) for each in classes], float)
    return errors[labels.rows()], (np.array(classes) == "z")[labels.rows()]


def yes_or_no(labels: Labels) -> Floats:
    """Return 1 for yes, 0 for no and NaN for anything else."""
    meanings = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
    return np.array([meanings.get(plain(label), np.nan) for label in labels.codes])[labels.rows()]


def flagged(
    column: Column, labels: Labels, good_flags: Sequence[str] | None, places: Sequence[int]
) -> Booleans:
    """Mark the rows that a quality flag calls bad.

    The Coriolis data centre writes one digit for each column before the flag; `places` are
    those of the time and the position.
    """
    flags = [plain(label) for label in labels.codes]
    in_use = np.bincount(labels.rows(), minlength=len(flags)) > 0
    seen = {flag for flag, used in zip(flags, in_use, strict=True) if used} - set(_UNFLAGGED)
    seen -= {plain(column.name)}  # A header, repeated further down.
    if good_flags is not None:
        bad = seen - set(map(plain, good_flags))
    elif column.place > max(4, *places) and column.mostly(rf"\d{{{column.place - 1},}}"):
        digits = {flag: flag.zfill(column.place) for flag in seen}
        bad = {flag for flag in seen if _BAD_CODES & {digits[flag][at] for at in places}}
    elif (known := _bad_flags(column, seen)) is not None:
        bad = known
    else:
        raise UnreadableError(
            f"{column}: it is not clear which of the flags {', '.join(sorted(seen)[:12])} mark "
            'good rows. List those in read.good_flags, or set read.columns.quality to "" to '
            "ignore them; if they are Argos classes, name the column in read.columns.location_class"
        )
    return np.array([flag in bad for flag in flags])[labels.rows()]


def _bad_flags(column: Column, seen: set[str]) -> set[str] | None:
    """Return those of the flags that mark bad rows; None if that would be a guess."""
    meanings = str(column.attributes.get("flag_meanings", "")).lower().split()
    values = np.ravel(column.attributes.get("flag_values", [])).tolist()
    if len(values) == 1:  # Some files list them in a string.
        values = re.findall(r"-?\d+", str(values[0]))
    if meanings and len(meanings) == len(values):
        pairs = zip(values, meanings, strict=True)
        return {plain(str(value)) for value, meaning in pairs if re.search(_BAD_WORDS, meaning)}
    name = bare_name(column).removeprefix("is")
    if name in ("good", "valid", "bad", "outlier") and seen <= {*_YES, *_NO}:
        return seen & set(_NO if name in ("good", "valid") else _YES)
    bad = {flag for flag in seen if flag in _BAD_CODES or re.search(_BAD_WORDS, flag)}
    if not seen - bad <= {*_GOOD_CODES, *_GOOD_WORDS}:
        return None
    # Among 0 and 1 either may be the good one; and a "quality" of 3 is the best that Argos gives.
    could_be_classes = name.endswith("quality") and "3" in seen and "4" not in seen
    zero_may_be_best = {"0", "1"} <= seen <= {"0", "1", "2"}
    return None if zero_may_be_best or could_be_classes else bad
