"""Times of day that are written as bare digits, and may have lost their leading zeros."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from spindown.errors import UnreadableError

_DATE_AND_DIGITS = (
    r"^(?P<date>\d{8}|\d+[-/.]\w+[-/.]\d+|\w+ \w+,? \d{4})(?:\.0+)? +"
    r"(?P<clock>\d{1,6})(?:\.0+|(?P<fraction>\.\d+))?$"
)
_WIDTHS = {"y": 2, "m": 2, "d": 2, "j": 3, "H": 2, "M": 2, "S": 2}


class DigitClocks:
    """Rewrites the clock after a date with colons: among hhmm, 30 is 00:30 and 130 is 01:30.

    The heading tells hh, hhmm and hhmmss apart; failing that, the longest of the first batch.
    """

    def __init__(self, heading: str) -> None:
        spelt = re.search("hh(mm|mi)(ss)?", heading.lower())
        self._width = len(spelt[0]) if spelt else 0

    def with_colons(self, text: pa.Array) -> pa.Array:
        if pc.all(pc.match_substring(text, ":")).as_py():
            return text
        date, clock, fraction = pc.extract_regex(text, _DATE_AND_DIGITS).flatten()
        if not (longest := pc.max(pc.utf8_length(clock)).as_py()):
            return text
        self._width = self._width or longest + longest % 2
        if longest > self._width:
            raise UnreadableError(
                f"times of day have up to {self._width} digits at first, and {longest} later. "
                'Give their pattern as read.time_format, such as "%Y%m%d %H%M%S"'
            )
        digits = pc.utf8_rpad(pc.utf8_lpad(clock, self._width, "0"), 6, "0")
        clock = pc.replace_substring_regex(digits, "(..)(..)(..)", r"\1:\2:\3")
        if self._width == 6:
            clock = pc.binary_join_element_wise(clock, fraction, "")
        elif pc.any(pc.not_equal(fraction, "")).as_py():
            return text
        return pc.coalesce(pc.binary_join_element_wise(date, clock, " "), text)


def padded_for(pattern: str, text: pa.Array) -> pa.Array:
    """Restore the zeros that a `strptime` pattern needs: "%H%M" would read 130 as 13:00."""
    for place, word in enumerate(pattern.split()):
        if re.fullmatch("(%[ymdjHMS]){2,}", word):
            width = sum(_WIDTHS[code] for code in word[1::2])
            for digits in range(1, width):
                short = rf"^((?:\S+\s+){{{place}}})(\d{{{digits}}})(\s|$)"
                text = pc.replace_substring_regex(text, short, rf"\1{'0' * (width - digits)}\2\3")
    return text
