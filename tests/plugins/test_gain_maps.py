"""The plugins write a gain map, see the layers beside one, and keep it."""

import io
import subprocess
import sys

import imageio.v3 as iio
import pytest
from format_samples import noticed
from photographs import PHOTOGRAPHS
from PIL import Image
from plugin_samples import assert_same, saved
from synthetic import scene

import xtcore
from resources import ROOT
from xtcore import formats

LIGHT = scene(64, 96)
WITH_MAP = xtcore.encode(LIGHT, gain_map=True)


def map_of(source):
    return xtcore.open(source).info.gain_map


def test_both_plugins_write_one():
    assert iio.imwrite("<bytes>", LIGHT, extension=".jxt", gain_map=True) == WITH_MAP
    iio.imwrite("a.jpg", LIGHT, gain_map=True)
    assert map_of("a.jpg")
    plain = xtcore.encode(LIGHT)
    image = Image.open(io.BytesIO(plain))
    assert saved(image, gain_map=True) == xtcore.add_gain_map(plain)
    assert map_of(saved(image.copy(), hdr=LIGHT, gain_map=True))


@pytest.mark.parametrize("name", ["iso", "older apple"])
def test_the_layers_are_found_where_pillow_sees_an_mpo_and_saving_keeps_the_map(name):
    assert Image.open(io.BytesIO(PHOTOGRAPHS[name])).format == "MPO"
    noticed(formats.convert, PHOTOGRAPHS[name], "a.jpg")
    with Image.open("a.jpg") as image:
        assert_same(image.hdr(), xtcore.read("a.jpg"))
        assert map_of(saved(image)) == map_of(PHOTOGRAPHS[name])
    assert_same(iio.imread("a.jpg"), xtcore.read("a.jpg"))


def test_saving_again_keeps_the_map_or_makes_it_anew():
    image = Image.open(io.BytesIO(WITH_MAP))
    assert saved(image) == saved(image, xmp=image.xt.info.xmp) == WITH_MAP
    assert map_of(saved(image, quality=60))
    assert b"hdrgm" not in saved(image, gain_map=False)
    assert b"hdrgm" not in noticed(saved, image.rotate(180), xmp=image.xt.info.xmp)[0]


@pytest.mark.parametrize("data", [WITH_MAP, PHOTOGRAPHS["apple"]], ids=["ours", "a phone's"])
def test_the_thumbnail_example_keeps_the_map(data, tmp_path):
    (tmp_path / "in.jpg").write_bytes(data)
    command = [sys.executable, ROOT / "examples" / "thumbnail.py", "in.jpg", "out.jxt", "48"]
    subprocess.run(command, check=True, capture_output=True)
    assert map_of("out.jxt").headroom == pytest.approx(map_of("in.jpg").headroom, abs=1e-3)


def test_what_the_plugin_cannot_keep_or_make_is_reported():
    noticed(formats.convert, PHOTOGRAPHS["motion"], "a.jxt")
    with Image.open("a.jxt") as image:
        assert "video" in noticed(saved, image, quality=70)[1]
    assert "without hdr=" in noticed(Image.new("RGB", (8, 8)).save, "b.jpg", gain_map=True)[1]
