"""Columns parted by spaces, where a blank cell or a heading of two words could shift the rest."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

_WORD = re.compile(r'"[^"]*"|\S+')
_HEADING = re.compile(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+')


def words(line: str) -> list[str]:
    return [word.strip('"') for word in _WORD.findall(line)] if '"' in line else line.split()


def headings(line: str) -> list[str]:
    """Split a header. Units in brackets stay with their name."""
    return [cell.strip('"') for cell in _HEADING.findall(line)]


@dataclass(frozen=True)
class Alignment:
    """Columns that stand under their headings.

    Attributes
    ----------
    cuts
        The places in a line that lie halfway between one column and the next.
    """

    cuts: Sequence[float]

    @classmethod
    def of(cls, header: str, rows: Sequence[str], least_gap: int) -> "Alignment | None":
        """Find the columns between gaps, of `least_gap` or more spaces, that every line has."""
        width = max(map(len, [header, *rows]))
        inked = "".join(
            " " if set(place) == {" "} else "x"
            for place in zip(*(line.ljust(width) for line in [header, *rows]), strict=True)
        )
        spans: list[tuple[int, int]] = []
        for start, stop in (each.span() for each in re.finditer("x+", inked)):
            heading = header[start:stop].strip()
            # What has no heading of its own, one space on, is the rest of the cell before it.
            is_rest = not heading or heading[0] in "(["
            if spans and start - spans[-1][1] < max(least_gap, 2 * is_rest):
                start = spans.pop()[0]
            spans.append((start, stop))
        alignment = cls([(before[1] + after[0]) / 2 for before, after in pairwise(spans)])
        # Two numbers in one cell mean that the lines only happen to share some blanks.
        two_numbers = re.compile(r"[-+]?[\d.,]+ +[-+]?[\d.,]+( .*)?")
        merged = any(two_numbers.fullmatch(cell) for row in rows for cell in alignment.cells(row))
        return None if merged or len(spans) < 3 else alignment

    def cells(self, line: str) -> list[str]:
        """Put each word in the column that holds its middle."""
        cells = [""] * (len(self.cuts) + 1)
        for word in _WORD.finditer(line):
            place = bisect(self.cuts, (word.start() + word.end()) / 2)
            cells[place] += f" {word[0]}" if cells[place] else word[0].strip('"')
        return cells
