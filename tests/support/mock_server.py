"""A real HTTP server on loopback, which can misbehave in the ways that NOAA's has been seen to."""

import hashlib
import socket
import struct
import threading
import time
from collections import defaultdict, deque
from dataclasses import dataclass, field
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

LONG_AGO = 1.69e9
ERROR_PAGE = b"<!DOCTYPE html>\n<html><body><h1>Sorry</h1></body></html>\n"


@dataclass(frozen=True)
class Manners:
    """What is unconfirmed about the real servers.

    `listing` is one of "links", "pre" (nginx), "table" (Apache), "escaped" (ERDDAP) and "words".
    """

    listing: str = "links"
    etag: bool = False
    last_modified: bool = True
    head: bool = True
    keep_alive: bool = True


@dataclass
class Request:
    method: str
    path: str
    port: int
    authorization: str | None
    time: float = field(default_factory=time.monotonic)
    status: int | None = None


class MockServer:
    """Serves what is published, lists its folders, and logs every request.

    Attributes
    ----------
    services
        By path, functions from a query to a status and a body.
    """

    def __init__(self, manners=Manners()):
        self.manners = manners
        self.files = {}
        self.services = {}
        self.log = []
        self.closing = threading.Event()
        self._faults = defaultdict(deque)
        self._clock = LONG_AGO
        self._http = _Server(("127.0.0.1", 0), _Handler)
        self._http.mock = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        if not self.closing.is_set():
            self.closing.set()
            self._http.shutdown()
            self._http.server_close()

    def publish(self, path, content, modified=None):
        """Serve `content`. Unless it is what was there, it is dated later than all before it."""
        if modified or path not in self.files or self.files[path][0] != content:
            self._clock += 61
            self.files[path] = (content, modified or self._clock)

    def replace_folder(self, folder, files):
        for path in [path for path in self.files if path.startswith(folder)]:
            if path.removeprefix(folder) not in files:
                del self.files[path]
        for name, content in files.items():
            self.publish(folder + name, content)

    def fail(self, ending, fault, times=10_000):
        """Meet the next requests whose path and query have this ending with `fault`."""
        self._faults[ending].extend([fault] * times)

    def fail_after(self, requests, fault):
        """Let some requests pass, and meet the next with `fault`."""
        self._faults[""].extend([None] * requests + [fault])

    def mend(self):
        self._faults.clear()

    def sent(self, part=""):
        """Return the paths containing `part` whose content was asked for and sent."""
        answered = [one for one in self.log if one.method == "GET" and one.status == 200]
        return [one.path for one in answered if part in one.path]

    def asked(self, ending):
        return [one for one in self.log if one.path.endswith(ending)]

    def next_fault(self, path):
        for ending, faults in list(self._faults.items()):
            if faults and path.endswith(ending):
                return faults.popleft()
        return None

    def listing(self, folder):
        inside = {
            path.removeprefix(folder): file
            for path, file in self.files.items()
            if path.startswith(folder)
        }
        rows = {"".join(name.partition("/")[:2]): file for name, file in inside.items()}
        style = self.manners.listing
        lines = "\n".join(
            _row(style, name, len(content), date) for name, (content, date) in rows.items()
        )
        if not rows or style == "words":
            return lines.encode()
        return f'<html><a href="?C=N">Name</a><a href="../">Up</a>\n{lines}\n</html>'.encode()


def _row(style, name, size, modified):
    iso, spelt = (
        time.strftime(f"{day} %H:%M", time.gmtime(modified - 5 * 3600))
        for day in ("%Y-%m-%d", "%d-%b-%Y")
    )
    escaped = name.replace("_", "&#x5f;").replace(".", "&#x2e;")
    return {
        "links": f'<a href="{name}">{name}</a>',
        "words": name,
        "pre": f'<a href="{name}">{name[:20]}..&gt;</a>   {spelt}   {size}',
        "table": f'<tr><td><a href="{name}">{name}</a></td><td>{iso}</td><td>{size // 1024}K</td>',
        "escaped": f'<tr>\n<td><a href="{escaped}">{escaped}</a>\n<td>{spelt}\n<td>{size}',
    }[style]


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def handle_error(self, *_):
        """Clients that hang up, or are killed, are no news."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_HEAD(self):
        self.do_GET()

    def do_GET(self):
        mock = self.server.mock
        if mock.closing.is_set():
            return reset(self, b"")
        self.entry = Request(
            self.command, self.path, self.client_address[1], self.headers["Authorization"]
        )
        mock.log.append(self.entry)
        status, body, headers = self._answer(mock)
        if fault := mock.next_fault(self.path):
            return fault(self, body)
        return self.reply(status, body, headers)

    def _answer(self, mock):
        path, _, query = self.path.partition("?")
        path = unquote(path)
        if self.command == "HEAD" and not mock.manners.head:
            return 405, ERROR_PAGE, {}
        if path in mock.services:
            return *mock.services[path](query), {}
        if path not in mock.files:
            page = path.endswith("/") and mock.listing(path)
            return (200, page, {"Content-Type": "text/html"}) if page else (404, ERROR_PAGE, {})
        content, modified = mock.files[path]
        headers = {}
        if mock.manners.etag:
            headers["ETag"] = f'"{hashlib.md5(content).hexdigest()}"'
        if mock.manners.last_modified:
            headers["Last-Modified"] = formatdate(modified, usegmt=True)
        asked = self.headers.get("If-None-Match") or self.headers.get("If-Modified-Since")
        return (304, b"", headers) if asked in headers.values() else (200, content, headers)

    def reply(self, status, body, headers=()):
        """Send a reply. A header of None is left out."""
        self.entry.status = status
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | dict(headers)).items():
            if value is not None:
                self.send_header(name, value)
        if not self.server.mock.manners.keep_alive:
            self.send_header("Connection", "close")
        self.end_headers()
        self.write(body)

    def write(self, body):
        if self.command != "HEAD":
            self.wfile.write(body)

    def log_message(self, *_):
        pass


# A fault takes the handler, and the body that should have been sent.


def instead(status, body=ERROR_PAGE, headers=()):
    return lambda handler, _: handler.reply(status, body, headers)


def cut_off(handler, body):
    handler.reply(200, body[: len(body) // 2], {"Content-Length": len(body), "Connection": "close"})


def cut_off_unannounced(handler, body):
    handler.reply(200, body[: len(body) // 2 + 3], {"Content-Length": None, "Connection": "close"})


def reset(handler, _):
    handler.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    handler.connection.close()
    handler.close_connection = True


def stall(handler, body):
    handler.reply(200, body[:10], {"Content-Length": len(body), "Connection": "close"})
    handler.server.mock.closing.wait(60)


def trickle(seconds, pieces=12):
    def send_slowly(handler, body):
        handler.reply(200, b"", {"Content-Length": len(body)})
        for piece in range(pieces):
            time.sleep(seconds / pieces)
            handler.write(body[len(body) * piece // pieces : len(body) * (piece + 1) // pieces])

    return send_slowly
