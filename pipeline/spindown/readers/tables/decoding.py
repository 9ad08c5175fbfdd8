"""A file's bytes and characters, whatever its compression, encoding and line ends."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spindown.errors import UnreadableError
from spindown.readers.errors import GUESSED_CODE_PAGE, LARGEST_DOCUMENT, check_size

FAULTS = (EOFError, UnicodeError, zipfile.BadZipFile, zlib.error)

_BLOCK = 4_000_000  # characters
_LONGEST_LINE = 1_000_000
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"\x89HDF": "NetCDF. Give it the suffix .nc",
    b"CDF\x01": "NetCDF. Give it the suffix .nc",
}


@contextmanager
def _opened(path: Path) -> Iterator[tuple[io.BufferedReader | gzip.GzipFile, io.BufferedReader]]:
    """Yield the file's content, decompressed if need be, and the file itself."""
    with path.open("rb") as raw:
        yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw, raw


def first_characters(path: Path) -> str:
    """Return the first bytes as characters, without a byte-order mark or the zeros of UTF-16."""
    with _opened(path) as (file, _):
        start = file.read(2000)
    return re.sub("^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0", "", start.decode("latin-1"))


def whole_bytes(path: Path) -> bytes:
    content = bytearray()
    with _opened(path) as (file, raw):
        while block := file.read(_BLOCK):
            content += block
            check_size(len(content), raw.tell(), LARGEST_DOCUMENT)
    return bytes(content)


def whole_text(path: Path, encoding: str | None) -> str:
    content = whole_bytes(path)
    if known := _marked_encoding(content[:1024]) or encoding:
        return content.decode(known)
    return _with_stray_bytes(content.decode(errors="surrogateescape"), {})


@contextmanager
def open_zip(path: Path, largest: float) -> Iterator[zipfile.ZipFile]:
    """Open an archive whose members are not too large. `zipfile` holds them to their sizes."""
    with zipfile.ZipFile(path) as archive:
        check_size(sum(each.file_size for each in archive.infolist()), path.stat().st_size, largest)
        yield archive


def blocks(
    path: Path, encoding: str | None, notes: dict[str, str], size: int | None = None
) -> Iterator[str]:
    """Yield the text in blocks of whole rows, each ending in a newline; note its encoding."""
    with _opened(path) as (file, raw):
        marked = _marked_encoding(file.read(1024))
        file.seek(0)
        known = marked or encoding
        notes.setdefault("encoding", known or "utf-8")
        errors = "strict" if known else "surrogateescape"
        with io.TextIOWrapper(file, known or "utf-8", errors) as text:
            while block := text.read(size or _BLOCK):
                check_size(file.tell(), raw.tell())
                block = _to_end_of_row(block, text).replace("\0", "").rstrip("\x1a")
                if not block.isascii():
                    block = _with_stray_bytes(block, notes).replace("\ufeff", "")
                yield block if block.endswith("\n") else block + "\n"


def _marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for signature, what in _NOT_TEXT.items():
        if start.startswith(signature):
            raise UnreadableError(f"this is not text but {what}")
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _to_end_of_row(block: str, text: io.TextIOBase) -> str:
    """Read on to the end of the line, and past line ends that lie within quotes."""
    rest = text.readline(_LONGEST_LINE)
    if len(rest) == _LONGEST_LINE:
        raise UnreadableError(f"a line is longer than {_LONGEST_LINE:,} characters")
    lines, quotes = [block, rest], block.count('"') + rest.count('"')
    while quotes % 2 and len(lines) < 100 and (line := text.readline(_LONGEST_LINE)):
        lines.append(line)
        quotes += line.count('"')
    return "".join(lines)


def _with_stray_bytes(block: str, notes: dict[str, str]) -> str:
    """Decode as Windows-1252 the bytes that turned out not to be UTF-8."""
    block, count = _STRAY_BYTES.subn(
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"), block
    )
    if count:
        notes["encoding"] = GUESSED_CODE_PAGE
    return block
