"""A stream that says that it can seek, and cannot, is read whole."""

import gzip
import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import imageio.v3 as iio
import numpy as np
import pytest

import xtcore

IMAGE = np.random.default_rng(0).integers(0, 65536, (200, 200), dtype="u2")
DATA = xtcore.encode(IMAGE, lossless=True, overviews=True)


@pytest.fixture(scope="module")
def address():
    class Handler(BaseHTTPRequestHandler):
        """It ignores ranges, like `python -m http.server`."""

        def do_HEAD(self):
            self.send_response_only(200)
            if "sized" in self.path:
                self.send_header("Content-Length", len(DATA))
            self.end_headers()

        def do_GET(self):
            self.do_HEAD()
            self.wfile.write(DATA)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # the client hangs up when it has enough
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


class Pipe(io.RawIOBase):
    def __init__(self, content):
        self.readinto = io.BytesIO(content).readinto

    def readable(self):
        return True


def boasting(failure):
    """`failure` is what its `seek` raises. With None it does nothing, as a pipe on Windows."""

    class Boasting(Pipe):
        def seekable(self):
            return True

        def tell(self):
            return 0

        def seek(self, *where):
            if failure:
                raise failure
            return 0

    return Boasting(DATA)


def gzip_over_a_pipe():
    return gzip.GzipFile(fileobj=io.BufferedReader(Pipe(gzip.compress(DATA))))


STREAMS = {
    "no length": lambda address: fsspec.open(f"{address}/a.jxt", cache_type="none"),
    "no ranges": lambda address: fsspec.open(f"{address}/sized.jxt", cache_type="none"),
    "gzip over a pipe": lambda _: gzip_over_a_pipe(),
    "the same, buffered": lambda _: io.BufferedReader(gzip_over_a_pipe()),
    "gzip that can seek": lambda _: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(DATA))),
    "OSError": lambda _: boasting(OSError),
    "NotImplementedError": lambda _: boasting(NotImplementedError),
    "no effect": lambda _: boasting(None),
}
READERS = {
    "read": lambda stream: xtcore.read(stream)[150:],
    "lazy": lambda stream: xtcore.open(stream, lazy=True)[150:],
    "imageio": lambda stream: iio.imread(stream, extension=".jxt")[150:],
    "imageio, a region": lambda stream: iio.imread(stream, plugin="JXT", region=np.s_[150:, :]),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("kind", STREAMS)
def test_it_gives_the_image(kind, reader, address):
    with STREAMS[kind](address) as stream:
        assert np.array_equal(READERS[reader](stream), IMAGE[150:])
