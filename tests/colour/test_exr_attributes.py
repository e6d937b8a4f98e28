"""An OpenEXR file comes back whole from JPEG XT."""

import libjpeg
import numpy as np
import OpenEXR
import pytest
from colour_judges import chromaticities
from command_runs import fails, succeeds
from format_samples import exr_file, noise, noticed, written
from numpy.testing import assert_allclose, assert_array_equal

import xtcore
from xtcore import formats

PIXELS = noise((32, 48, 3), np.float16)
ATTRIBUTES = {
    "owner": "Studio",
    "whiteLuminance": 100.0,
    "pixelAspectRatio": 2.0,
    "aperture": 2.5,
    "envmap": OpenEXR.ENVMAP_LATLONG,
    "timeCode": OpenEXR.TimeCode(1, 2, 3, 4, *[0] * 14),
    "comments": "long " * 20000,
}


def window(left, top, right, bottom):
    return np.int32([left, top]), np.int32([right, bottom])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "display",
    [(10, 20, 57, 51), (0, 0, 99, 79), (14, 24, 50, 44)],
    ids=["same", "wider", "overscan"],
)
def test_samples_windows_and_attributes_survive(display, tmp_path):
    numbers = {
        "dataWindow": window(10, 20, 57, 51),
        "displayWindow": window(*display),
        "chromaticities": chromaticities("ACES2065-1"),
    }
    (tmp_path / "in.exr").write_bytes(exr_file({"RGB": PIXELS}, **ATTRIBUTES, **numbers))
    succeeds("encode in.exr in.jxt --lossless")
    succeeds("decode in.jxt out.exr")
    file = OpenEXR.File("out.exr")
    assert_array_equal(file.channels()["RGB"].pixels, PIXELS)
    assert {name: file.header()[name] for name in ATTRIBUTES} == ATTRIBUTES
    for name, value in numbers.items():
        assert_allclose(file.header()[name], value, atol=1e-6)
    data = (tmp_path / "in.jxt").read_bytes()
    assert_array_equal(libjpeg.decode(tmp_path, data)[0], xtcore.decode(data))


@pytest.mark.parametrize("what", ["exr-attributes", "all"])
def test_attributes_can_be_removed(what, tmp_path):
    (tmp_path / "in.exr").write_bytes(exr_file({"RGB": PIXELS}, owner="Studio"))
    succeeds("encode in.exr in.jxt")
    succeeds("metadata in.jxt out.jxt --remove", what)
    assert b"Studio" in (tmp_path / "in.jxt").read_bytes()
    assert b"Studio" not in (tmp_path / "out.jxt").read_bytes()


def test_a_format_without_attributes_says_so():
    picture = formats.read(exr_file({"RGB": PIXELS}, owner="Studio"))
    assert "OpenEXR attributes" in noticed(written, picture, "tiff")[1]


def test_damaged_attributes_are_left_out_with_a_note():
    picture = formats.Picture(PIXELS, exr_attributes=b"owner\0string\0\xff\0\0\0cut")
    data, notices = noticed(written, picture, "exr")
    assert "damaged" in notices
    assert_array_equal(formats.read(data).pixels, PIXELS)


@pytest.mark.parametrize("method", ["none", "rle", "zips", "piz", "pxr24", "b44", "dwab"])
def test_output_has_the_compression_that_is_asked_for(method):
    xtcore.write("in.jxt", PIXELS)
    succeeds("decode in.jxt out.exr --compression", method)
    name = OpenEXR.File("out.exr").header()["compression"].name
    assert name == method.replace("none", "no").upper() + "_COMPRESSION"
    assert "piz" in fails("decode in.jxt other.exr --compression lzw")
