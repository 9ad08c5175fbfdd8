"""Our copy of the files at one address."""

import logging
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import Path
from typing import Any

from requests import Response

from spindown.archive.client import Client, RequestError, asked_url, http_time, require_success
from spindown.archive.listing import Row
from spindown.archive.manifest import Manifest, Record, Status, content_version
from spindown.checksums import DamagedError, read_checked_json, stamp, write_checked_json
from spindown.digest import digest
from spindown.errors import SpindownError, UnreadableError
from spindown.files import written_aside
from spindown.progress import progress

log = logging.getLogger(__name__)

ADVICE = "Check the address and the network, then run again; or set url to a mirror."

_SAFE_NAME = re.compile(r"\w[\w.-]*(/\w[\w.-]*)*", re.ASCII)
_VALIDATORS = ("ETag", "Last-Modified", "Content-Length")
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
_FAILURES_IN_A_ROW = 8
_TIME_ZONES = 15 * 3600  # s


class SourceGone(RequestError):
    """The server no longer has the source at all, so no other file is worth asking for."""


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
    """Files fetched from the client's address, and a record of what it listed.

    A file is given its name only when it is whole and checked, and is replaced only by another
    such. `counts` tallies the downloads.
    """

    def __init__(self, folder: Path, client: Client) -> None:
        self.folder, self.address, self.client = folder, client.address, client
        self.manifest = Manifest(folder)
        self.counts = Counter(files_downloaded=0, bytes_downloaded=0)
        self._counting = threading.Lock()
        self._faults: dict[str, RequestError] = {}

    def load(self, name: str) -> Any:
        """Return the content of `{name}.json`, or None if it is absent or damaged."""
        path = self.folder / f"{name}.json"
        try:
            content = read_checked_json(path, older="accessed")
        except DamagedError as damage:
            if path.exists() or self.manifest.names():
                log.warning(damage.notice)
            return None
        self.save(name, content)  # One from before release 0.3 gains its checksum.
        return content

    def save(self, name: str, content: Any) -> None:
        write_checked_json(self.folder / f"{name}.json", content)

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
        in_a_row: list[RequestError] = []

        def fetch(file: RemoteFile) -> None:
            try:
                self.update(file)
            except SourceGone as fault:
                raise SpindownError(
                    f"{fault}. The dataset may have moved. The results are as they were, and "
                    f"what has been downloaded is kept. {ADVICE}"
                ) from fault
            except RequestError as fault:
                faults[file.name] = fault
                in_a_row.append(fault)
                if len(in_a_row) >= _FAILURES_IN_A_ROW:
                    in_a_row.clear()
                    self._require_server_up(served, fault)
            else:
                served.append(file)
                in_a_row.clear()

        self._in_parallel(fetch, due)
        self._faults |= faults
        return faults

    def require_damage_mended(self) -> None:
        """Raise if a file that we once had could not be fetched again.

        Going on without it would replace complete results with incomplete ones.
        """
        if lost := sorted(self._faults.keys() & self.manifest.damaged.keys()):
            others = f" So it is with {len(lost) - 1} more file(s)." if lost[1:] else ""
            raise SpindownError(
                f"{self.manifest.damaged[lost[0]].finding}, and cannot be fetched again: "
                f"{self._faults[lost[0]]}.{others} The results are as they were. Run again when "
                "the server answers, or set refresh=true to go on with what it offers now."
            )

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

    def _in_parallel(self, fetch: Callable[[RemoteFile], None], files: list[RemoteFile]) -> None:
        with ThreadPoolExecutor(self.client.settings.connections) as pool:
            try:
                jobs = [pool.submit(fetch, file) for file in files]
                for job in progress(as_completed(jobs), "Downloading", len(jobs)):
                    job.result()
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
        # Renaming changes the stamp.
        self.manifest.put([replace(record, stamp=stamp(self.manifest.path(file.name)))])
        with self._counting:
            self.counts.update(files_downloaded=1, bytes_downloaded=size)
        return True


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
        raise RequestError(asked_url(reply), "the reply is a web page")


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
