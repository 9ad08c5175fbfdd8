"""The `.drf` files of Fisheries and Oceans Canada's Institute of Ocean Sciences."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from spindown.errors import UnreadableError
from spindown.readers.columns.table import Batch, Column, Table
from spindown.readers.tables import text
from spindown.readers.tables.decoding import blocks
from spindown.readers.tables.header import Header
from spindown.settings.reading import ReadSettings

FAULTS = text.FAULTS


def tables(path: Path, name: str, settings: ReadSettings) -> Iterator[Table]:
    notes = {"format": "text under an IOS header"}

    def source() -> Iterator[str]:
        return blocks(path, settings.encoding, notes)

    above, ends, _ = "\n".join(text.first_lines(source)).partition("*END OF HEADER")
    listed = above.partition("$TABLE: CHANNELS")[2].partition("$END")[0]
    channels = re.findall(r"(?m)^ *\d+ +('[^'\n]*'|\S+) +('[^'\n]*'|\S+)", listed)
    if not (ends and channels):
        raise UnreadableError("its header is cut off, or has no table of channels")
    names, units = ([cell.strip("' ") for cell in each] for each in zip(*channels, strict=True))
    zone = _value(above, "START TIME").partition(" ")[0]
    units = [
        zone if n == "Time" and zone.isalpha() else u for n, u in zip(names, units, strict=True)
    ]
    if id := _value(above.partition("*INSTRUMENT")[2].partition("\n*")[0], "ID"):
        name, notes["id"] = id, "the instrument's ID in the header"
    header = Header(" ", names, units, above.count("\n") + 1)
    table = text.text_table(name, source, settings, notes, header)
    records = _value(above, "NUMBER OF RECORDS")

    def batches(wanted: Sequence[Column]) -> Iterator[Batch]:
        rows = 0
        for batch in table.batches(wanted):
            rows += len(batch[wanted[0]])
            yield batch
        if re.fullmatch("[0-9]{1,12}", records) and rows + table.dropped.total() < int(records):
            raise UnreadableError(
                f"it is cut off: it has {rows:,} rows. Fetch it again, or correct its NUMBER OF "
                f"RECORDS, which is {records}"
            )

    yield replace(table, batches=batches, gives_name=bool(id))


def _value(section: str, key: str) -> str:
    found = re.search(rf"(?m)^ *{key} *:([^!\n]*)", section)
    return found[1].strip() if found else ""
