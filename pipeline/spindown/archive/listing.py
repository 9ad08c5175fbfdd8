"""Reading a web server's page that lists a folder, whatever its markup."""

import html
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import unquote

from requests import Response

from spindown.archive.client import Client, RequestError
from spindown.settings.download import without_secret

_DATE = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{2}-[A-Za-z]{3}-[0-9]{4})[ T]([0-9]{2}:[0-9]{2})"
)
_TAG = re.compile(r"<[^<>]*>")
_TABLE_ROW = re.compile(r"<tr[\s>]", re.IGNORECASE)
_LINK = re.compile(r"""href\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))""", re.IGNORECASE)
_SETTLED = 2 * 86400  # s


class Row(NamedTuple):
    """The text that a listing shows for a file, and the date in it, read as UTC."""

    text: str
    time: float


@dataclass(frozen=True)
class Page:
    """A listing.

    Attributes
    ----------
    url
        Where it was found, after any redirects.
    names
        The last part of each link, with its row if that will change when the file does. Dates are
        shown to the minute in an unknown time zone, so this holds only once they are days old.
    """

    url: str
    names: dict[str, Row | None]

    def matching(self, pattern: str) -> dict[str, Row | None]:
        return {name: row for name, row in self.names.items() if re.fullmatch(pattern, name)}


def fetch_page(client: Client, url: str, expected: str, attempts: int | None = None) -> Page:
    """Fetch a whole listing that names something like `expected`, or raise RequestError."""

    def parse(reply: Response) -> Page:
        text = b"".join(client.body(reply)).decode("utf-8", errors="replace")
        framed = "Content-Length" in reply.headers or "Transfer-Encoding" in reply.headers
        if not framed and "<html" in text.lower() and "</html>" not in text.lower():
            raise RequestError(url, "the listing was cut off")
        page = Page(without_secret(reply.url), parse_listing(text))
        if not page.matching(expected):
            moved = f" (it leads to {page.url})" if reply.history else ""
            raise RequestError(url, f"the page lists no drifters{moved}", reply.status_code)
        return page

    return client.request(url, parse, attempts=attempts)


def parse_listing(text: str) -> dict[str, Row | None]:
    """Return the names that a page links to, or, if it has no links, its words."""
    names: dict[str, Row | None] = {}
    has_links = _LINK.search(text) is not None
    for line in _TABLE_ROW.split(text) if _TABLE_ROW.search(text) else text.split("\n"):
        links = ["".join(groups) for groups in _LINK.findall(line)] if has_links else line.split()
        found = {_last_part(link) for link in links}
        row = _row(line) if len(found) == 1 else None
        for name in found:
            names[name] = names.get(name) or row
    return names


def _last_part(link: str) -> str:
    path = re.split("[?#]", html.unescape(link))[0]
    return unquote(path.rstrip("/").rpartition("/")[2])


def _row(line: str) -> Row | None:
    text = " ".join(html.unescape(_TAG.sub(" ", line)).split())
    if len(dates := _DATE.findall(text)) != 1:
        return None
    day, clock = dates[0]
    with suppress(ValueError):
        if day[4] != "-":
            day = datetime.strptime(day, "%d-%b-%Y").date().isoformat()
        modified = datetime.fromisoformat(f"{day} {clock}").replace(tzinfo=UTC).timestamp()
        if time.time() - modified > _SETTLED:
            return Row(text, modified)
    return None
