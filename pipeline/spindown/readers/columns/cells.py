"""Cells as numbers and as labels, however they were typed."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spindown.arrays import Floats
from spindown.errors import UnreadableError
from spindown.readers.columns.table import Column
from spindown.readers.gdp.values import blank_fills

_ABSENT = pa.array(["", "nan", "na", "n/a", "#n/a", "nat", "null", "none", "-", "--", "missing"])
_DECIMAL = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_THOUSANDS = {
    ",": r"^-?\d{1,3}(,\d{3})+(,\d{3}|\.\d+)$",
    ".": r"^-?\d{1,3}(\.\d{3})+(\.\d{3}|,\d+)$",
    " ": r"^-?\d{1,3}( \d{3})+([.,]\d+)?$",
    "'": r"^-?\d{1,3}('\d{3})+([.,]\d+)?$",
}
_ANGLE = (
    r"(?i)^(?P<before>[NSEW]?) *(?P<sign>[-+]?)(?P<degrees>\d+(?:\.\d+)?)"
    r"(?:[°º˚d: ]+(?P<minutes>[0-5]?\d(?:\.\d+)?)(?:['′’: ]+(?P<seconds>[0-5]?\d(?:\.\d+)?))?)?"
    r"""[°º˚'′’"″” ]*(?P<after>[NSEW]?)$"""
)
_TRIED_FIRST = 20
_TOLERATED_SHARE = 0.1
_TOLERATED_CELLS = 5


def arrow(values: Any) -> pa.Array:
    """Return a list or an array as plain cells: durations in seconds, and a mixture as text."""
    try:
        cells = values if isinstance(values, pa.Array) else pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        cells = pa.array([None if each is None else str(each) for each in values], pa.string())
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if pa.types.is_duration(cells.type):
        return pc.divide(cells.cast(pa.duration("us"), safe=False).cast(pa.int64()), 1e6)
    return cells.cast(pa.string()) if pa.types.is_null(cells.type) else cells


def is_text(cells: pa.Array) -> bool:
    return cells.type in (pa.string(), pa.large_string(), pa.string_view())


def as_text(cells: pa.Array) -> pa.Array:
    """Return the cells as trimmed text, with "" for null, and whole numbers in full."""
    if pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_finite(cells), cells, None)
        if pc.all(pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 1e18))).as_py():
            cells = cells.cast(pa.int64())
    return pc.utf8_trim(cells.cast(pa.string()).fill_null(""), " \t\r\n\u00a0\u202f\u200b\ufeff")


def present(text: pa.Array) -> pa.Array:
    """Return trimmed text with null for each of the words that mean "no value"."""
    return pc.if_else(pc.is_in(pc.ascii_lower(text), _ABSENT), None, text)


def sample_of(cells: pa.Array) -> list[str]:
    """Return the cells that are not empty, as text; none if they cannot be shown as text."""
    try:
        return list(present(as_text(cells)).drop_null().to_pylist())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return []


def floats(cells: pa.Array, default: float = np.nan) -> Floats:
    """Convert cells that are known to be numbers, empty or null."""
    if is_text(cells):
        cells = pc.if_else(pc.equal(cells, ""), None, cells)
    return np.asarray(cells.cast(pa.float64(), safe=False).fill_null(default))


def each_distinct(text: pa.Array, meaning: Callable[[str], float]) -> Floats:
    """Apply `meaning` once to each distinct cell."""
    coded = text.fill_null("").dictionary_encode()
    meanings = np.array([meaning(each) for each in coded.dictionary.to_pylist()], float)
    return meanings[np.asarray(coded.indices)]


def numbers(cells: pa.Array, hemispheres: str = "") -> Floats:
    """Return the nearest doubles, with NaN for fill values and for what is not a number.

    A comma may be the decimal mark. With `hemispheres` ("NS" or "EW"), so may 54°19.5'N be read.
    """
    try:
        # One comma is always a decimal mark here. The first cells are tried alone because a cast
        # that fails takes far longer than one that succeeds.
        pointed = pc.replace_substring(cells, ",", ".") if _has_commas(cells) else cells
        floats(pointed[:_TRIED_FIRST])
        return blank_fills(floats(pointed))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = _with_decimal_point(as_text(cells))
    plain = pc.utf8_normalize(text, "NFKC")
    values = floats(pc.if_else(pc.match_substring_regex(plain, _DECIMAL), plain, None))
    if hemispheres and (rest := np.flatnonzero(np.isnan(values))).size:
        values = values.copy()
        values[rest] = _angles(text.take(rest), hemispheres)
    return blank_fills(values)


@dataclass
class UnparsedCells:
    """Counts a column's cells that hold something, yet were not understood."""

    column: Column
    cells: int = 0
    failed: int = 0
    example: str = ""

    def add(self, cells: pa.Array, values: Floats) -> None:
        self.cells += len(cells)
        if is_text(cells) and (lost := np.flatnonzero(np.isnan(values))).size:
            text = present(as_text(cells.take(lost))).drop_null()
            fills = pc.match_substring_regex(text, r"^-?(9+([.,][09]+)?|1(\.0*)?[eE]\+?3\d)$")
            text = text.filter(pc.invert(fills))
            self.failed += len(text)
            self.example = self.example or (text[0].as_py() if len(text) else "")

    def check(self, what: str, advice: str) -> None:
        """Raise unless they are few enough to be a footer or the odd garbled row."""
        tolerated = max(_TOLERATED_SHARE * self.cells, min(_TOLERATED_CELLS, self.cells - 1))
        if self.failed > tolerated:
            if re.fullmatch(r"\([\d.,]+\)", self.example):
                advice = "If brackets mean a negative number, write it with a minus sign instead"
            raise UnreadableError(
                f"{self.column}: {self.failed:,} of {self.cells:,} values, such as "
                f"{self.example[:60]!r}, are not {what}. {advice}"
            )


@dataclass
class Labels:
    """Gathers a column of few distinct values, batch by batch, as codes for their text."""

    codes: dict[str, int] = field(default_factory=dict)
    _batches: list[NDArray[np.int32]] = field(default_factory=list)

    def add(self, cells: pa.Array) -> None:
        coded = cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()
        labels = as_text(coded.dictionary).to_pylist() + [""] * bool(coded.null_count)
        codes = [self.codes.setdefault(label, len(self.codes)) for label in labels]
        indices = coded.indices.cast(pa.int32()).fill_null(len(labels) - 1)
        self._batches.append(np.array(codes, np.int32)[np.asarray(indices)])

    def rows(self) -> NDArray[np.int32]:
        """Return each row's code: the place of its label in `codes`."""
        self._batches = [np.concatenate(self._batches)]
        return self._batches[0]


def _has_commas(cells: pa.Array) -> bool:
    return is_text(cells) and any("," in (c or "") for c in cells[:_TRIED_FIRST].to_pylist())


def _with_decimal_point(text: pa.Array) -> pa.Array:
    text = pc.replace_substring_regex(text, "[−–]", "-")
    if pc.any(
        pc.match_substring_regex(text, r"\d[ ,.'\x{a0}\x{202f}]\d{3}[ ,.'\x{a0}\x{202f}]")
    ).as_py():
        text = pc.replace_substring_regex(text, r"[\x{a0}\x{202f}]", " ")
        for mark, grouped in _THOUSANDS.items():
            plain = pc.replace_substring(text, mark, "")
            text = pc.if_else(pc.match_substring_regex(text, grouped), plain, text)
    return pc.replace_substring(text, ",", ".")


def _angles(text: pa.Array, hemispheres: str) -> Floats:
    """Read degrees, minutes and seconds; the second letter of `hemispheres` makes them negative."""
    before, sign, degrees, minutes, seconds, after = pc.extract_regex(text, _ANGLE).flatten()
    marks = pc.ascii_upper(pc.binary_join_element_wise(sign, before, after, ""))
    positive, negative = hemispheres[0], hemispheres[1]
    signs = {"": 1, "+": 1, positive: 1, "-": -1, negative: -1, f"-{negative}": -1}
    size = floats(degrees) + floats(minutes, 0) / 60 + floats(seconds, 0) / 3600
    return size * each_distinct(marks, lambda mark: signs.get(mark, np.nan))
