"""`jxt verify`."""

import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from command_runs import COMMAND, ENVIRONMENT, jxt, succeeds
from photographs import PHOTOGRAPHS
from PIL import Image
from small_files import flipped, small_file

from resources import ROOT, program
from xtcore.cli import main

GOOD = small_file("lossless halves")


def statuses(*names):
    result = jxt("verify --json", *names)
    lines = map(json.loads, result.out.splitlines())
    return result.status, {Path(line["file"]).name: line["status"] for line in lines}


def test_nothing_is_decoded(monkeypatch):
    monkeypatch.setattr("xtcore._codec.decoder.pipeline.run", None)
    assert succeeds("verify in.jxt")[1:] == ("1 intact, 0 unchecked, 0 damaged\n", "")
    assert succeeds("verify --quiet in.jxt")[1:] == ("", "")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (flipped(GOOD, len(GOOD) - 50, 0), "the RESI box does not match its checksum"),
        (flipped(GOOD, GOOD.index(b"\xff\xdb") + 9, 0), "base picture does not match"),
        (flipped(GOOD, GOOD.index(b"xSUM") + 9), "cannot be checked"),
        (GOOD.replace(b"\xff\xc1", b"\xff\xc9").replace(b"\xff\xc0", b"\xff\xc9"), "arithmetic"),
        (GOOD[:-99], "ends"),
        (PHOTOGRAPHS["android"][:-99], "gain map"),
        (b"", "not a JPEG"),
    ],
    ids=["layer", "base", "checksums", "frame", "cut", "cut map", "empty"],
)
def test_damage_is_named_and_the_other_files_are_still_checked(data, message):
    Path("a.jxt").write_bytes(data)
    status, out, err = jxt("verify a.jxt in.jxt")
    assert (status, out) == (1, "1 intact, 0 unchecked, 1 damaged\n")
    assert err.startswith("jxt: error: a.jxt: ") and message in err


def test_a_file_that_cannot_be_read_fails_too():
    assert statuses("none.jxt") == (1, {"none.jxt": "damaged"})


def test_a_folder_gives_its_jpegs_and_those_without_checksums_are_unchecked():
    Path("deep").mkdir()
    shutil.copy(ROOT / "tests/data/released/0.3.0/signed.jxt", "deep/old.jxt")
    Image.new("RGB", (8, 8)).save("plain.jpg")
    Image.new("CMYK", (8, 8)).save("ink.jpeg")
    command = program("jpegtran", "libjpeg-turbo-progs"), "-copy", "all", "-optimize"
    subprocess.run([*command, "-outfile", "rewritten.jpg", "in.jxt"], check=True)
    unchecked = dict.fromkeys(["old.jxt", "plain.jpg", "ink.jpeg", "rewritten.jpg"], "unchecked")
    assert statuses(".") == (0, {"in.jxt": "intact"} | unchecked)
    assert succeeds("verify .").err.count("jxt: note: ") == 4


def test_it_reads_standard_input():
    result = subprocess.run(
        [*COMMAND, "verify", "-"], input=GOOD, env=ENVIRONMENT, capture_output=True, check=True
    )
    assert result.stdout.startswith(b"1 intact")


def test_a_terminal_shows_the_progress(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    with pytest.raises(SystemExit):
        main(["verify", "in.jxt"])
    assert "100%" in sys.stderr.getvalue()
