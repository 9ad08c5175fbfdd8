"""An HTTP client that retries, and obeys Retry-After."""

import logging
import random
import re
import threading
import time
from collections.abc import Callable, Iterator
from datetime import UTC
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Self, TypeVar
from urllib.parse import unquote, urlsplit

import requests
import tenacity
import urllib3
from requests.auth import HTTPBasicAuth

from spindown import __version__
from spindown.errors import SpindownError
from spindown.settings.download import DownloadSettings, without_secret

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_LONGEST_BACKOFF = 30.0  # s
_LONGEST_RETRY_AFTER = 900.0  # s
_TRANSIENT = (408, 425, 429)
_SOMETIMES_TRANSIENT = (
    200,
    403,
    404,
)  # NOAA has been seen to list nothing, and refuse valid files.
_FEW_ATTEMPTS = 3
_TIMED_OUT = (408, 502, 504, 524)  # What a server, or a proxy before it, says when it gives up.
_LARGEST_REPLY = 1 << 28  # Bytes. The archive's largest files have under a tenth of this.


class RequestError(SpindownError):
    """A request that failed. `status` is None if the reply broke off or was not the data."""

    def __init__(
        self, url: str, cause: str, status: int | None = None, *, timed_out: bool = False
    ) -> None:
        super().__init__(f"{url}: {cause}")
        self.url, self.cause, self.status = url, cause, status
        self.timed_out = timed_out or status in _TIMED_OUT


class Stopped(Exception):
    """The client was told to stop before a request was done."""


class Client:
    """Requests over one kept-alive connection a thread, retried with jittered backoff.

    A Retry-After holds back every thread. Proxies, certificates and `.netrc` are taken from the
    environment as they apply to `address`.

    Parameters
    ----------
    address
        A login in it is sent to its own host alone, and appears in no message or attribute.
    if_forbidden
        Advice to give with status 403.
    """

    def __init__(self, address: str, settings: DownloadSettings, if_forbidden: str = "") -> None:
        self.settings = settings
        self.address = without_secret(address)
        self._login = _login(address)
        self._if_forbidden = if_forbidden
        self._sessions: dict[int, requests.Session] = {}
        self._stopping = threading.Event()
        self._quiet_until = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for session in self._sessions.values():
            session.close()

    def stop(self) -> None:
        """Make the requests of all threads raise Stopped soon."""
        self._stopping.set()

    def request(
        self,
        url: str,
        handle: Callable[[requests.Response], Result],
        *,
        method: str = "GET",
        headers: dict[str, str] | None = None,
        attempts: int | None = None,
        retry_timeouts: bool = True,
    ) -> Result:
        """Return what `handle` makes of the reply, or raise the last RequestError.

        `handle` is given every reply, errors too. If it raises RequestError, that is retried.
        """
        most = min(attempts or self.settings.attempts, self.settings.attempts)
        if most == 1:
            return self._attempt(method, url, headers, handle)
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(
                lambda error: (
                    isinstance(error, RequestError) and (retry_timeouts or not error.timed_out)
                )
            ),
            stop=lambda state: state.attempt_number >= min(most, _attempts_worth(_fault(state))),
            wait=self._backoff,
            sleep=self._sleep,
            before_sleep=lambda state: log.info("Trying again after: %s", _fault(state)),
            reraise=True,
        )
        return retrying(self._attempt, method, url, headers, handle)

    def body(self, reply: requests.Response) -> Iterator[bytes]:
        """Yield a reply's content, or raise RequestError for an error status."""
        require_success(reply)
        size = 0
        for block in reply.iter_content(1 << 16):
            self._sleep(0)
            if (size := size + len(block)) > _LARGEST_REPLY:
                cause = f"the reply has over {_LARGEST_REPLY >> 20} MiB"
                raise RequestError(asked_url(reply), cause, reply.status_code)
            yield block

    def _attempt(
        self,
        method: str,
        url: str,
        headers: dict[str, str] | None,
        handle: Callable[[requests.Response], Result],
    ) -> Result:
        self._sleep(self._quiet_until - time.monotonic())
        timeout = self.settings.timeout_seconds
        session = self._session()
        login = None if session.should_strip_auth(self.address, url) else self._login
        try:
            with session.request(
                method, url, headers=headers, auth=login, timeout=timeout, stream=True
            ) as reply:
                self._obey_retry_after(reply)
                if method == "HEAD" or reply.status_code == HTTPStatus.NOT_MODIFIED:
                    _ = reply.content  # Only a reply read to its end leaves its connection open.
                return handle(reply)
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            # Not chained: the libraries' messages quote addresses, a proxy's login included.
            raise _connection_error(url, error, timeout) from None
        except RequestError as error:
            if error.status == HTTPStatus.FORBIDDEN and self._if_forbidden:
                cause = f"{error.cause} ({self._if_forbidden})"
                raise RequestError(error.url, cause, error.status) from None
            raise

    def _session(self) -> requests.Session:
        thread = threading.get_ident()
        if thread not in self._sessions:
            session = self._sessions[thread] = requests.Session()
            session.headers["User-Agent"] = f"spindown/{__version__}"
            session.headers["Accept-Encoding"] = "identity"
            # Consulting the environment for every request would double the cost of a refresh.
            found = session.merge_environment_settings(self.address, {}, None, None, None)
            session.proxies, session.verify = dict(found["proxies"]), found["verify"]
            session.trust_env = False
        return self._sessions[thread]

    def _obey_retry_after(self, reply: requests.Response) -> None:
        if reply.ok or not (header := reply.headers.get("Retry-After", "").strip()):
            return
        if header.isdecimal():
            seconds = float(header)
        else:
            now = http_time(reply.headers.get("Date")) or time.time()
            seconds = (http_time(header) or now) - now
        until = time.monotonic() + min(seconds, _LONGEST_RETRY_AFTER)
        self._quiet_until = max(self._quiet_until, until)

    def _backoff(self, state: tenacity.RetryCallState) -> float:
        doubled = self.settings.backoff_seconds * 2.0 ** min(state.attempt_number - 1, 30)
        return min(doubled * random.uniform(0.75, 1.25), _LONGEST_BACKOFF)

    def _sleep(self, seconds: float) -> None:
        if self._stopping.wait(seconds) if seconds > 0 else self._stopping.is_set():
            raise Stopped


def asked_url(reply: requests.Response) -> str:
    """Return the address that was asked for. One that it redirects to may hold a signature."""
    return (reply.history or [reply])[0].url


def require_success(reply: requests.Response) -> None:
    """Raise RequestError unless the status is 200."""
    if reply.status_code != HTTPStatus.OK:
        raise RequestError(
            asked_url(reply), f"HTTP {reply.status_code} {reply.reason}", reply.status_code
        )


def http_time(header: str | None) -> float | None:
    """Return a date header in seconds since 1970, or None if it is absent or malformed."""
    try:
        moment = parsedate_to_datetime(header or "")
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _fault(state: tenacity.RetryCallState) -> RequestError:
    fault = state.outcome.exception() if state.outcome else None
    assert isinstance(fault, RequestError)
    return fault


def _attempts_worth(fault: RequestError) -> float:
    if fault.status is None or fault.status in _TRANSIENT or fault.status >= 500:
        return float("inf")
    return _FEW_ATTEMPTS if fault.status in _SOMETIMES_TRANSIENT else 1


def _login(address: str) -> HTTPBasicAuth | None:
    parts = urlsplit(address)
    if parts.username is None:
        in_netrc = requests.utils.get_netrc_auth(address)
        return HTTPBasicAuth(*in_netrc) if in_netrc else None
    return HTTPBasicAuth(unquote(parts.username).encode(), unquote(parts.password or "").encode())


def _connection_error(url: str, error: BaseException, timeout: float) -> RequestError:
    """Describe the innermost of a chain of errors, which alone says anything."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    if isinstance(error, TimeoutError):
        return RequestError(url, f"the server was silent for {timeout:g} s", timed_out=True)
    if isinstance(error, urllib3.exceptions.IncompleteRead):
        return RequestError(url, "the reply was cut off")
    cause = re.sub(r"\w+://\S+", lambda address: without_secret(address[0]), str(error))
    return RequestError(url, f"the connection failed ({cause})")
