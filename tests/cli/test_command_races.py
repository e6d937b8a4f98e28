"""What happens to the command from outside while it works."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from command_runs import COMMAND, ENVIRONMENT, files_here, jxt

from xtcore import formats
from xtcore._support import files


@pytest.fixture
def rival(monkeypatch):
    """Another program writes the target at the last moment."""
    put_in_place = files._put_in_place

    def late(partial, final):
        Path(final).write_bytes(b"another's work")
        put_in_place(partial, final)

    monkeypatch.setattr(files, "_put_in_place", late)


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize(
    "line",
    [
        "encode in.exr out.jpg",
        "transform in.jxt out.jpg --rotate 90",
        "gain-map in.jxt out.jpg",
        "compare in.exr in.jxt --sheet out.jpg",
        "tonemap in.exr --sheet out.jpg",
    ],
)
def test_a_file_that_appears_meanwhile_is_replaced_only_by_force(
    line, has_links, rival, monkeypatch
):
    def refuse(*paths):
        raise PermissionError("this file system has no links")

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    before, result = files_here(), jxt(line)
    assert (result.status, "--force replaces it" in result.err) == (1, True)
    assert files_here() == before | {Path("out.jpg"): b"another's work"}
    assert jxt(line, "--force").status == 0
    assert Path("out.jpg").read_bytes().startswith(b"\xff\xd8")


def test_a_batch_skips_such_a_file(rival):
    assert "0 converted, 1 skipped, 0 failed" in jxt("encode in.exr out/").out
    assert Path("out/in.jxt").read_bytes() == b"another's work"


@pytest.mark.skipif(sys.platform == "win32", reason="needs named pipes and process groups")
def test_workers_end_when_the_command_is_killed():
    formats.write("idle.pfm", np.ones((8, 8), np.float32))
    os.mkfifo("busy.pfm")  # its worker waits for the data
    line = [*COMMAND, "encode", "idle.pfm", "busy.pfm", "out", "--jobs", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(line, env=ENVIRONMENT, start_new_session=True, **pipes) as command:
        try:
            with open("busy.pfm", "wb"):  # which returns once the worker reads
                command.kill()
                command.communicate(timeout=60)  # the pipes close when the last worker has ended
        finally:
            with suppress(ProcessLookupError):
                os.killpg(command.pid, signal.SIGKILL)
    assert not list(Path("out").glob(".xtcore-*"))
