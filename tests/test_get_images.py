"""The script that gets the public images, on a clone and on a server of the test's own."""

import hashlib
import json
import subprocess
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import get_images
from resources import external, program


def listing(commit, content=b"light"):
    entry = ["scenes/a.exr", hashlib.sha256(content).hexdigest()]
    return {
        "owner/name": {"commit": commit, "files": {"images/a.exr": entry, "others/b.exr": entry}}
    }


def test_files_come_from_the_listed_commit_of_a_clone_and_are_checked(tmp_path):
    def git(*arguments):
        identity = "-c", "user.name=Test", "-c", "user.email=test@example.org"
        command = program("git", "git"), "-C", clone, *identity, *arguments
        return subprocess.check_output(command, text=True).strip()

    clone, folder = tmp_path / "clone", tmp_path / "data"
    (clone / "scenes").mkdir(parents=True)
    git("init", "--quiet")
    for content in b"light", b"changed later":
        (clone / "scenes" / "a.exr").write_bytes(content)
        git("add", ".")
        git("commit", "--quiet", "--message", "Change the scene")

    def failures(commit):
        return list(get_images.get_all(listing(commit), folder, {"owner/name": clone}, False))

    assert "SHA-256" in failures(git("rev-parse", "HEAD"))[0]
    assert "owner/name" in failures("0" * 40)[0]
    assert not folder.exists()
    assert failures(git("rev-parse", "HEAD~")) == []
    assert [path.read_bytes() for path in folder.rglob("*.*")] == [b"light"]
    assert failures("0" * 40) == []  # it is there already


def test_files_come_over_http(tmp_path, monkeypatch):
    served = tmp_path / "owner" / "name" / "abc" / "scenes" / "a.exr"
    served.parent.mkdir(parents=True)
    served.write_bytes(b"light")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(get_images, "ADDRESS", origin + "/{repository}/{commit}/{path}")
        assert list(get_images.get_all(listing("abc"), tmp_path / "data", {}, True)) == []
        server.shutdown()
    assert (tmp_path / "data" / "others" / "b.exr").read_bytes() == b"light"


def test_the_listed_images_are_those_that_the_tests_use():
    for entry in json.loads(get_images.LISTING.read_text()).values():
        for name, (_, digest) in entry["files"].items():
            if name.startswith("images/"):
                assert hashlib.sha256(external(name).read_bytes()).hexdigest() == digest
