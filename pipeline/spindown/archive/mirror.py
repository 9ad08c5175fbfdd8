"""Our copy of the files at one address."""

import logging
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from requests import Response

from spindown.archive.client import Client, RequestError, http_time, require_success
from spindown.archive.listing import Row
from spindown.archive.manifest import Manifest, Record, Status, content_version
from spindown.digest import digest
from spindown.errors import SpindownError, UnreadableError
from spindown.files import read_json, write_json, written_aside
from spindown.progress import progress
from spindown.readers.paths import make_cache_folder, stamp

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
ADVICE = "Check the address and the network, then run again; or set url to a mirror."

_SAFE_NAME = re.compile(r"\w[\w.-]*(/\w[\w.-]*)*", re.ASCII)
_VALIDATORS = ("ETag", "Last-Modified", "Content-Length")
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_FAILURES_IN_A_ROW = 8
_TIME_ZONES = 15 * 3600  # s


@dataclass(frozen=True)
class RemoteFile:
    """A file to hold.

    Attributes
    ----------
    name
        Its path within the mirror.
    check
        Raises UnreadableError or ValueError if a download is not such a file.
    row
        Its line in the server's listing, if that is sure to change when the file does.
    query
        For what the server computes on request, and so gives no validators for: turns the reply
        into the file's content.
    """

    name: str
    url: str
    check: Callable[[Path], object]
    row: Row | None = None
    query: Callable[[Response], Iterable[bytes]] | None = None

    def __post_init__(self) -> None:
        if not _SAFE_NAME.fullmatch(self.name):
            raise SpindownError(f"{self.url}: {self.name!r} is no name for a file in the cache.")


class Mirror:
    """Files fetched from `address`, and a record of what it listed. Use `open_mirror`.

    A file is given its name only when it is whole and checked, and is replaced only by another
    such. `counts` tallies the downloads.
    """

    def __init__(self, folder: Path, address: str, client: Client) -> None:
        self.folder, self.address, self.client = folder, address, client
        self.manifest = Manifest(folder)
        self.counts = Counter(files_downloaded=0, bytes_downloaded=0)
        self._counting = threading.Lock()

    def load(self, name: str) -> Any:
        """Return the content of `{name}.json`, or None."""
        with suppress(FileNotFoundError, ValueError):
            return read_json(self.folder / f"{name}.json")
        return None

    def save(self, name: str, content: Any) -> None:
        write_json(self.folder / f"{name}.json", content)

    def is_current(self, name: str) -> bool:
        record = self.manifest.get(name)
        return record is not None and record.standing == Status.CURRENT

    def version(self, name: str) -> str | None:
        """Return a digest of a file's content, or None if we have no copy to use."""
        record = self.manifest.get(name)
        return record.version if record and record.standing < Status.SUSPECT else None

    def recheck(self, names: Iterable[str], standing: Status = Status.UNCONFIRMED) -> None:
        """Have `sync` ask the server about these files, in this run or a later one."""
        held = filter(None, map(self.manifest.get, names))
        self.manifest.put(
            [replace(each, standing=standing) for each in held if each.standing < standing]
        )

    def recheck_unless_listed_alike(self, files: Iterable[RemoteFile]) -> None:
        """Recheck the files, but for those whose line in the listing is as it was."""
        self.recheck(
            file.name
            for file in files
            if (record := self.manifest.get(file.name))
            and (file.row is None or file.row.text != record.listed)
        )

    def sync(self, files: list[RemoteFile]) -> dict[str, RequestError]:
        """Fetch the files that are absent, and the unconfirmed ones that have changed.

        Returns the failures by name. Raises SpindownError once the server seems to be down.
        """
        # Shuffled, so that a stretch of bad files does not look like a dead server.
        due = sorted(
            (f for f in files if not self.is_current(f.name)), key=lambda f: digest(f.name)
        )
        if not due:
            return {}
        log.info("Asking %s for %d file(s).", self.address, len(due))
        faults: dict[str, RequestError] = {}
        served = [file for file in files if self.manifest.get(file.name)]
        in_a_row = 0
        with self._in_parallel(due) as outcomes:
            for file, fault in progress(outcomes, "Downloading", len(due)):
                if fault is None:
                    served.append(file)
                    in_a_row = 0
                    continue
                faults[file.name] = fault
                in_a_row += 1
                if in_a_row % _FAILURES_IN_A_ROW == 0:
                    self._require_server_up(served, fault)
        return faults

    def update(self, file: RemoteFile) -> None:
        """Make one file current, whatever its status, or raise RequestError."""
        record = self.manifest.get(file.name)
        validators = record.validators if record else {}
        offered = self._offered_validators(file) if validators else None
        if offered != validators:
            # A server that does not answer HEAD may still answer a conditional request.
            conditions = _conditions(validators) if offered is None else {}
            encoding = {"Accept-Encoding": "gzip"} if file.query else {}
            if self.client.request(
                file.url,
                lambda reply: self._receive(file, reply, conditional=bool(conditions)),
                headers=conditions | encoding,
            ):
                return
        if record:
            listed = _listed(file, validators)
            self.manifest.put([replace(record, listed=listed, standing=Status.CURRENT)])

    @contextmanager
    def _in_parallel(
        self, files: list[RemoteFile]
    ) -> Iterator[Iterator[tuple[RemoteFile, RequestError | None]]]:
        def attempt(file: RemoteFile) -> tuple[RemoteFile, RequestError | None]:
            try:
                self.update(file)
            except RequestError as fault:
                return file, fault
            return file, None

        with ThreadPoolExecutor(self.client.settings.connections) as pool:
            try:
                jobs = [pool.submit(attempt, file) for file in files]
                yield (job.result() for job in as_completed(jobs))
            except BaseException:
                self.client.stop()
                pool.shutdown(cancel_futures=True)
                raise

    def _require_server_up(self, served: list[RemoteFile], last: RequestError) -> None:
        """Raise unless the server still offers some file that it has given us before."""
        for file in served[-3:]:
            with suppress(RequestError):
                return self.client.request(file.url, _require_data, attempts=1)
        raise SpindownError(
            f"Stopped after {_FAILURES_IN_A_ROW} downloads in a row failed. The last: {last}. "
            f"What has been downloaded is kept. {ADVICE}"
        )

    def _offered_validators(self, file: RemoteFile) -> dict[str, str] | None:
        """Ask for a file's headers. Unlike If-Modified-Since, this notices an older file too."""
        with suppress(RequestError):
            return self.client.request(file.url, _validators, method="HEAD", attempts=1) or None
        return None

    def _receive(self, file: RemoteFile, reply: Response, *, conditional: bool) -> bool:
        """Keep a reply's content. Return False if the server says that we have it already."""
        if conditional and reply.status_code == HTTPStatus.NOT_MODIFIED:
            return False
        with written_aside(self.folder / file.name) as aside:
            with aside.open("wb") as stream:
                stream.writelines((file.query or self.client.body)(reply))
            _check(file, aside)
            validators = {} if file.query else _validators(reply)
            version, size = content_version(aside), aside.stat().st_size
            # Recorded before the renaming: a record without its file is found out, and harmless.
            record = Record(file.name, version, stamp(aside), validators, _listed(file, validators))
            self.manifest.put([record])
        with self._counting:
            self.counts.update(files_downloaded=1, bytes_downloaded=size)
        return True


@contextmanager
def open_mirror(folder: Path, address: str, client: Client) -> Iterator[Mirror]:
    """Yield the mirror in `folder`, once no other run is updating it."""
    make_cache_folder(folder)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.info("Waiting for another run that is updating %s.", folder)
        lock.acquire()
    try:
        about = folder / "about.json"
        if not about.exists():
            write_json(about, {"format_version": FORMAT_VERSION, "address": address})
        with suppress(ValueError):
            if (version := read_json(about).get("format_version")) != FORMAT_VERSION:
                raise SpindownError(
                    f"{folder} has format version {version}, and this Spindown reads version "
                    f"{FORMAT_VERSION}. Upgrade Spindown, or choose another cache."
                )
        yield Mirror(folder, address, client)
    finally:
        lock.release()


def today() -> str:
    return datetime.now(UTC).date().isoformat()


def _check(file: RemoteFile, download: Path) -> None:
    with download.open("rb") as stream:
        start = stream.read(64).lstrip().lower()
    try:
        if not start:
            raise ValueError("it is empty")
        if start.startswith((b"<!doctype", b"<html", b"<?xml")):
            raise ValueError("it is a web page")
        file.check(download)
    except (UnreadableError, ValueError) as error:
        cause = str(error).removeprefix(f"{download}: ")
        raise RequestError(file.url, f"the reply is not the data ({cause})") from error


def _require_data(reply: Response) -> None:
    require_success(reply)
    if "html" in reply.headers.get("Content-Type", ""):
        raise RequestError(reply.url, "the reply is a web page")


def _validators(reply: Response) -> dict[str, str]:
    """Return the headers that will differ once the file does, or none if that is not certain.

    Last-Modified counts in seconds, so it says nothing of a file written in the current one.
    """
    require_success(reply)
    found = {name: reply.headers[name] for name in _VALIDATORS if name in reply.headers}
    dated = found.get("Last-Modified") not in (None, reply.headers.get("Date"))
    return found if "ETag" in found or dated else {}


def _conditions(validators: dict[str, str]) -> dict[str, str]:
    return {ask: validators[name] for name, ask in _CONDITIONS.items() if name in validators}


def _listed(file: RemoteFile, validators: dict[str, str]) -> str | None:
    """Return the file's line in the listing, unless its date contradicts the file's own."""
    if file.row is None:
        return None
    modified = http_time(validators.get("Last-Modified"))
    return file.row.text if not modified or abs(modified - file.row.time) < _TIME_ZONES else None
