"""The server behind the page. It knows the files that it was given, and no paths at all."""

import re
import secrets
import socketserver
import sys
import threading
from collections.abc import Sequence
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from .._image.windows import Window
from .._support.messages import collected, reason
from .document import document
from .views import Subject

LOOPBACK = "127.0.0.1"
MOST_PIXELS = 2**21  # of one answer
_DECODERS = 2  # at one time, which bounds the memory
# Another site could reach us under a name of its own. The port may differ, through a tunnel.
_OUR_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?", re.IGNORECASE | re.ASCII)
_SAMPLES = re.compile("samples" + "/([0-9]{1,6})" * 7)  # file, view, factor, and a box of cells
_TEXT = "text/plain; charset=utf-8"
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class ViewServer(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 64
    allow_reuse_address = sys.platform != "win32"  # where it would let others take the port

    def __init__(self, subjects: Sequence[Subject], port: int = 0) -> None:
        super().__init__((LOOPBACK, port), _Handler)
        self.subjects = subjects
        self.page = document(subjects).encode()
        self.token = secrets.token_urlsafe(24)
        self.decoders = threading.Semaphore(_DECODERS)

    @property
    def address(self) -> str:
        return f"http://{LOOPBACK}:{self.server_address[1]}/{self.token}/"

    def samples(self, file: int, view: int, factor: int, *box: int) -> bytes | None:
        """None if there are none such."""
        subject = self.subjects[file] if file < len(self.subjects) else None
        if (
            subject is None
            or view >= len(subject.views)
            or factor not in (1 << n for n in range(17))
        ):
            return None
        left, top, right, bottom = box
        window = Window(left, top, right, bottom, factor)
        whole = Window.of(None, factor, subject.size)
        is_inside = left < right <= whole.right and top < bottom <= whole.bottom
        if not is_inside or (right - left) * (bottom - top) > MOST_PIXELS:
            return None
        with self.decoders, collected():  # each tile would repeat a warning
            return subject.samples(subject.views[view], window).tobytes()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exc_info()[1], ConnectionError):  # the page was closed
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: ViewServer
    timeout = 60

    def do_GET(self) -> None:
        token, slash, rest = self.path.removeprefix("/").partition("?")[0].partition("/")
        hosts = self.headers.get_all("Host", [])
        if len(hosts) != 1 or not _OUR_HOST.fullmatch(hosts[0]):
            self._answer(HTTPStatus.FORBIDDEN, _TEXT, b"This server answers only as 127.0.0.1.")
        elif not (secrets.compare_digest(token.encode(), self.server.token.encode()) and slash):
            self._answer(HTTPStatus.FORBIDDEN, _TEXT, b"Use the whole address that jxt printed.")
        elif not rest:
            self._answer(HTTPStatus.OK, "text/html; charset=utf-8", self.server.page)
        else:
            self._answer(*self._samples(rest))

    def do_HEAD(self) -> None:
        self.do_GET()

    def _samples(self, path: str) -> tuple[HTTPStatus, str, bytes]:
        numbers = _SAMPLES.fullmatch(path)
        try:
            data = self.server.samples(*map(int, numbers.groups())) if numbers else None
        except (OSError, ValueError, MemoryError) as error:
            return HTTPStatus.INTERNAL_SERVER_ERROR, _TEXT, reason(error).encode(errors="replace")
        if data is None:
            return HTTPStatus.NOT_FOUND, _TEXT, b"There are no such samples."
        return HTTPStatus.OK, "application/octet-stream", data

    def _answer(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response_only(status)  # `send_response` would name Python's version
        self.send_header("Date", self.date_time_string())
        for name, value in (_HEADERS | {"Content-Type": kind, "Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is for the address."""
