"""The lines of the archive's text files, read within limits that no real one comes near."""

import gzip
from collections.abc import Iterator
from pathlib import Path

LONGEST_LINE = 1000  # Bytes. Real ones have under 150.
LARGEST_EXPANSION = 100  # Of a gzip file.

_BLOCK_BYTES = 1 << 21


def blocks_of_lines(path: Path) -> Iterator[list[bytes]]:
    """Yield the lines of a plain or gzipped file, some thousands at a time.

    Raises
    ------
    ValueError
        If a line is too long, the file expands too far, or it ends within a row.
    """
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if path.suffix == ".gz" else file
        rest, last = b"", b""
        while block := stream.read(_BLOCK_BYTES):
            if stream.tell() > max(LARGEST_EXPANSION * file.tell(), _BLOCK_BYTES // 2):
                raise ValueError(f"it expands to over {LARGEST_EXPANSION} times its size")
            lines = (rest + block).splitlines()
            if max(map(len, lines)) > LONGEST_LINE:
                raise ValueError(f"it has a line of over {LONGEST_LINE} bytes")
            rest = b"" if block.endswith((b"\n", b"\r")) else lines.pop()
            last = lines[-1] if lines else last
            yield lines
    if 0 < len(rest.split()) < len(last.split()):
        raise ValueError("it is cut off within a row")
    yield [rest]
