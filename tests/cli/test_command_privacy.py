"""`jxt hide`, `jxt reveal` and `jxt history`."""

import getpass
import json
from pathlib import Path

import numpy as np
import pytest
from command_runs import fails, light, read_exr, succeeds, write_exr
from hidden_samples import PUBLIC, SECRET
from PIL import Image, ImageOps

import xtcore


@pytest.fixture
def answers(monkeypatch):
    """What is typed at the prompts."""
    typed = []
    monkeypatch.setattr("getpass.getpass", lambda prompt: typed.pop(0))
    return typed


def test_hide_gives_what_the_function_gives():
    succeeds("hide in.jxt out.jxt -r 8,8,20,20 --region 30,0,40,9")
    assert Path("out.jxt").read_bytes() == xtcore.hide("in.jxt", [(8, 8, 20, 20), (30, 0, 40, 9)])
    assert "hidden" not in succeeds("info out.jxt").out
    assert "--force" in fails("hide in.jxt out.jxt -r 0,0,5,5")


def test_an_identity_file_reveals_an_exact_original():
    Path("key").write_text(SECRET)
    Path("friends").write_text(f"# one friend\n{PUBLIC}\n")
    for keys in f"--recipient {PUBLIC}", "--recipients-file friends":
        succeeds(f"hide in.exr out.jpg -r 8,8,20,20 --lossless --force {keys}")
        assert "regions that a key reveals" in succeeds("info out.jpg").out
        succeeds("reveal out.jpg back.exr -i key --force")
        succeeds("reveal out.jpg back.jxt -i key --force")
        assert np.array_equal(read_exr("back.exr"), light())
        assert np.array_equal(xtcore.read("back.jxt"), light())


def test_a_passphrase_comes_from_a_prompt_or_a_file(answers):
    answers += ["open sesame"] * 2 + ["wrong"]
    succeeds("hide in.exr out.jxt -r 8,8,20,20 --lossless --passphrase")
    assert "the key is wrong" in fails("reveal out.jxt back.exr")
    Path("words").write_bytes(b"open sesame\r\nnot this line")
    succeeds("reveal out.jxt back.exr --passphrase-file words")
    assert np.array_equal(read_exr("back.exr"), light())


def test_mistakes_in_hiding_write_nothing(answers):
    answers += ["one", "two"]
    assert "differ" in fails("hide in.exr out.jxt -r 8,8,20,20 -p")
    assert "secret" not in fails("hide in.exr out.jxt -r 8,8,20,20 --passphrase=secret")
    assert "outside the 56 x 40" in fails("hide in.exr out.jxt -r 80,8,90,20")
    assert ".jpg or .jxt" in fails("hide in.exr out.png -r 8,8,20,20")
    assert "text in UTF-8" in fails("reveal in.jxt out.exr --passphrase-file in.jxt")
    assert "no encrypted regions" in fails("reveal in.jxt out.exr")


def test_a_version_is_added_listed_decoded_and_removed():
    write_exr("crop.exr", light()[4:, 8:].copy())
    succeeds("encode in.exr a.jxt --lossless")
    succeeds("history a.jxt a.jxt --force --add crop.exr --offset 8,4 --note", "Tighter \x1b[2J")
    present, earlier = succeeds("history a.jxt").out.splitlines()
    assert present.split() == ["0", "48", "x", "36", "present"]
    assert earlier.split()[:6] == ["1", "56", "x", "40", "exact", "Tighter"]
    assert "\x1b" not in earlier
    assert "1 earlier version, which anyone can open" in succeeds("info a.jxt").out
    assert json.loads(succeeds("info a.jxt --json").out)["earlier_versions"] == 1
    assert succeeds("decode a.jxt old.exr --version 1").err.count("warning") == 0
    assert np.array_equal(read_exr("old.exr"), light())
    assert "left out the history" in succeeds("decode a.jxt new.exr").err
    succeeds("history a.jxt b.jxt --remove")
    assert "history" not in succeeds("info b.jxt").out
    assert "no version 1" in fails("decode b.jxt x.exr --version 1")


@pytest.mark.parametrize(
    "rest", ["out.jxt", "--remove", "out.jxt --remove --note x", "o.jxt --remove --add in.exr"]
)
def test_history_refuses_what_is_unclear(rest):
    assert "either --add or --remove" in fails(f"history in.jxt {rest}")


def test_each_version_has_its_own_orientation():
    (exif := Image.Exif())[0x112] = 6
    stored = np.random.default_rng(0).integers(0, 256, (24, 40, 3), np.uint8)
    xtcore.write("turned.jxt", stored, exif=exif, lossless=True)
    Image.fromarray(np.rot90(stored, -1)).save("upright.png")
    succeeds("history turned.jxt both.jxt --add upright.png")
    for version in 0, 1:
        succeeds(f"decode both.jxt shown.png --force --version {version}")
        with Image.open("shown.png") as shown:
            assert np.array_equal(ImageOps.exif_transpose(shown), np.rot90(stored, -1))
    assert ".jpg or .jxt" in fails("history both.jxt out.png --remove")


def test_reveal_asks_only_for_what_opens_the_file(monkeypatch):
    succeeds(f"hide in.exr out.jxt -r 8,8,20,20 --recipient {PUBLIC}")
    assert "--identity" in fails("reveal out.jxt back.exr")
    monkeypatch.setattr("getpass.getpass", getpass.fallback_getpass)
    assert "--passphrase-file" in fails("hide in.exr other.jxt -r 8,8,20,20 -p")
    assert "--recipient takes" in fails("hide in.exr other.jxt -r 8,8,20,20 --recipient x")
