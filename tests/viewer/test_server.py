"""The server of `jxt view` answers only its own page, and only about the files that were named."""

import http.client
import signal
import socket
import threading
import tracemalloc
from email.utils import parsedate_to_datetime
from urllib.parse import urlsplit

import numpy as np
import pytest
from command_runs import fails, succeeds
from driving import viewing
from large_samples import large_file
from synthetic import scene

import xtcore
from xtcore._image.windows import Window
from xtcore.cli.viewed import subject_of


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "a.jxt").write_bytes(large_file(overviews=True))
    (folder / "secret.txt").write_text("secret")
    with viewing(folder / "a.jxt") as process:
        yield urlsplit(process.address)


def get(server, path, host=None):
    connection = http.client.HTTPConnection(server.hostname, server.port, timeout=60)
    try:
        connection.request("GET", path, headers={} if host is None else {"Host": host})
        answer = connection.getresponse()
        return answer.status, answer.read()
    finally:
        connection.close()


def test_samples_are_those_of_decode(server):
    status, body = get(server, server.path + "samples/0/0/2/10/20/40/25")
    expected = xtcore.decode(large_file(), region=(20, 40, 80, 50), reduce=2, dtype=np.float16)
    assert (status, body) == (200, expected.astype("<f2").tobytes())


@pytest.mark.parametrize("rest", ["", "samples/0/0/2/10/20/40/25", "nothing", "../"])
def test_head_gives_the_headers_of_get_and_no_body(server, rest):
    def ask(method):
        with socket.create_connection((server.hostname, server.port), timeout=60) as link:
            link.sendall(
                f"{method} {server.path}{rest} HTTP/1.0\r\nHost: LocalHost\r\n\r\n".encode()
            )
            with link.makefile("rb") as answer:
                head, _, body = answer.read().partition(b"\r\n\r\n")
        status, date, *others = head.split(b"\r\n")
        assert parsedate_to_datetime(date.decode().removeprefix("Date: ")).year > 2000
        return [status, *others], body

    headers, body = ask("GET")
    assert body and b"403" not in headers[0]
    assert ask("HEAD") == (headers, b"")


def test_the_token_is_demanded(server):
    assert get(server, server.path)[0] == 200
    for path in "/", "/samples/0/0/1/0/0/1/1", server.path[:-2] + "/", "/%C3%A9/", "//":
        status, body = get(server, path)
        assert status == 403 and server.path[1:-1].encode() not in body


@pytest.mark.parametrize("host", ["example.test", "127.0.0.1.example.test", "localhost.:1", ""])
def test_another_host_name_is_refused(server, host):
    assert get(server, server.path, host)[0] == 403
    assert get(server, server.path, f"localhost:{server.port}")[0] == 200


@pytest.mark.parametrize(
    "path",
    [
        *("secret.txt", "../secret.txt", "a.jxt", "page/main.js"),
        *(f"samples/{numbers}" for numbers in ("1/0/1/0/0/1/1", "0/9/1/0/0/1/1", "0/0/3/0/0/1/1")),
        *(f"samples/0/0/1/{box}" for box in ("1/0/1/1", "0/0/2049/1", "0/0/2048/3072", "-1/0/1/1")),
    ],
)
def test_nothing_else_is_served(server, path):
    assert get(server, server.path + path)[0] == 404


def test_it_listens_on_loopback_with_a_new_token_and_ends_with_ctrl_c(server, tmp_path):
    xtcore.write(tmp_path / "a.jxt", scene())
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with viewing(tmp_path / "a.jxt", "--port", port) as process:
        address = urlsplit(process.address)
        assert address.netloc == f"127.0.0.1:{port}"
        assert len(address.path) > 30 and address.path != server.path
        assert get(address, address.path)[0] == 200
        process.send_signal(signal.SIGTERM)  # which the command takes for Ctrl-C
        assert process.wait(30) == 0


def test_the_browser_is_opened_at_the_address(tmp_path, monkeypatch):
    xtcore.write(tmp_path / "a.jxt", scene())
    opened, is_open = [], threading.Event()
    monkeypatch.setattr("webbrowser.open", lambda url: opened.append(url) or is_open.set() or True)
    monkeypatch.setattr("socketserver.BaseServer.serve_forever", lambda _: is_open.wait(30))
    assert succeeds("view", tmp_path / "a.jxt").out.splitlines() == opened


def test_a_tile_of_any_view_takes_little_memory(tmp_path):
    (path := tmp_path / "a.jxt").write_bytes(large_file(overviews=True, gain_map=True))
    tracemalloc.start()
    subject = subject_of("a", str(path), {"max_pixels": None})
    for view in subject.views:
        for window in Window(0, 0, 128, 192, 16), Window(512, 2048, 1024, 2304):
            subject.samples(view, window)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2048 * 3072 * 6 / 2


def test_mistakes_are_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    xtcore.write("a.jxt", scene())
    (tmp_path / "b.txt").write_text("words")
    assert "b.txt exists" in fails("view a.jxt --html b.txt")
    assert "missing.jxt" in fails("view missing.jxt --no-browser")
    assert "b.txt" in fails("view a.jxt b.txt --no-browser")
    assert "more than --max-pixels 9" in fails("view a.jxt --max-pixels 9 --no-browser")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in fails("view a.jxt --no-browser --port", taken.getsockname()[1])
