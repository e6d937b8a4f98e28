import io
import os
import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
import tifffile
from format_samples import (
    SRGB_PROFILE,
    XMP,
    camera_exif,
    noise,
    noticed,
    pillow_file,
    tiff_file,
    written,
)
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from resources import ROOT
from xtcore import TruncatedError, UnsupportedError, formats
from xtcore.formats import Picture


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float16", "float32"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">"},
        {"bigtiff": True},
        {"tile": (16, 16), "compression": "lzw", "predictor": True},
    ],
)
def test_interleaved_and_planar_files_give_the_same_samples(dtype, options):
    pixels = noise((19, 21, 3), dtype)
    planar = tiff_file(
        np.moveaxis(pixels, 2, 0), photometric="rgb", planarconfig="separate", **options
    )
    for data in (planar, tiff_file(pixels, photometric="rgb", **options)):
        picture = formats.read(data)
        assert_array_equal(picture.pixels, pixels, strict=True)
        assert picture.exif is None


@pytest.mark.parametrize(
    ("stored", "expected"),
    [(np.uint16([[0, 65000]]), [65535, 535]), (np.array([[False, True]]), [255, 0])],
)
def test_white_is_zero_is_inverted(stored, expected):
    assert formats.read(tiff_file(stored, photometric="miniswhite")).pixels.tolist() == [expected]


@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize(("code", "alpha"), [(1, "premultiplied"), (2, "straight")])
def test_associated_alpha_is_premultiplied(code, alpha, channels):
    pixels = noise((5, 6, channels), np.uint16)
    photometric = "rgb" if channels == 4 else "minisblack"
    picture = formats.read(tiff_file(pixels, photometric=photometric, extrasamples=[code]))
    assert picture.alpha == alpha
    with tifffile.TiffFile(io.BytesIO(written(picture, "tiff"))) as file:
        assert file.pages.first.extrasamples == (code,)
        assert_array_equal(file.asarray(), pixels)


def test_further_pages_and_channels_are_reported():
    pages = noise((2, 5, 6, 4), np.uint16)
    picture, notices = noticed(formats.read, tiff_file(pages, photometric="rgb", extrasamples=[0]))
    assert_array_equal(picture.pixels, pages[0, ..., :3])
    assert notices == "1 extra channels were left out\nread only the first of the file's pages"


def test_twelve_bit_samples_keep_their_depth():
    packed = bytearray(tiff_file(np.uint8([[0xAB, 0xC1, 0x23]]), metadata=None))
    with tifffile.TiffFile(io.BytesIO(packed)) as file:
        tags = file.pages.first.tags
        packed[tags["ImageWidth"].valueoffset], packed[tags["BitsPerSample"].valueoffset] = 2, 12
    picture = formats.read(packed)
    assert (picture.bits, picture.pixels.tolist()) == (12, [[0xABC, 0x123]])


@pytest.mark.parametrize(("mode", "compression"), [("P", None), ("CMYK", None), ("YCbCr", "jpeg")])
def test_palette_cmyk_and_jpeg_files_agree_with_pillow(mode, compression):
    image = Image.fromarray(noise((16, 16, 3), np.uint8)).convert(mode)
    data = pillow_file(image, "TIFF", compression=compression)
    assert_allclose(
        noticed(formats.read, data)[0].pixels, Image.open(io.BytesIO(data)).convert("RGB"), atol=1
    )


def test_doubles_are_rounded_unless_samples_must_be_kept():
    data = tiff_file(np.array([[0.1]]))
    picture, notices = noticed(formats.read, data)
    assert picture.pixels[0, 0] == np.float32(0.1)
    assert "rounded" in notices
    with pytest.raises(UnsupportedError, match="cannot be kept exactly"):
        formats.read(data, keep_samples=True)


def test_floats_are_converted_from_the_primaries_of_their_icc_profile():
    profile = imagecodecs.cms_profile("adobergb")
    data = tiff_file(np.float32([[[0, 1, 0]]]), photometric="rgb", iccprofile=profile)
    picture, _ = noticed(formats.read, data)
    assert_allclose(picture.pixels[0, 0], [-0.3984, 1, -0.0429], atol=2e-3)  # Adobe RGB's green
    assert picture.icc_profile is None
    data = tiff_file(np.float32([[[0, 1, 0]]]), photometric="rgb", iccprofile=SRGB_PROFILE)
    assert noticed(formats.read, data)[0].pixels.tolist() == [[[0, 1, 0]]]


@pytest.mark.parametrize(
    "data",
    [
        tiff_file(np.int32([[-1, 40000]])),
        tiff_file(np.uint32([[70000]])),
        tiff_file(np.ones((2, 2, 3), "u1"), photometric="cielab"),
    ],
    ids=["signed", "32-bit", "Lab"],
)
def test_samples_of_another_meaning_are_refused(data):
    with pytest.raises(UnsupportedError, match="not supported"):
        formats.read(data)


def test_a_cut_tile_is_an_error_not_zeros():
    with pytest.raises(TruncatedError, match="strips or tiles"):
        formats.read(tiff_file(np.ones((16, 32), np.uint8), tile=(16, 16))[:-9])


def test_metadata_is_carried_both_ways():
    pixels = noise((7, 7), np.uint16)
    data = written(Picture(pixels, exif=camera_exif(), icc_profile=SRGB_PROFILE, xmp=XMP), "tiff")
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        tags = file.pages.first.tags
        assert (tags["Make"].value, tags["Orientation"].value) == ("Maker", 6)
        assert tags["ExifTag"].value == {"ISOSpeedRatings": 400}
        assert_array_equal(file.asarray(), pixels)
    picture, exif = formats.read(data), Image.Exif()
    exif.load(picture.exif)
    assert (exif[0x0112], exif.get_ifd(0x8769), exif.get_ifd(0x8825)) == (
        6,
        {0x8827: 400},
        {1: "N"},
    )
    assert (picture.icc_profile, picture.xmp) == (SRGB_PROFILE, XMP)


def test_damaged_exif_is_left_out_with_a_notice():
    data, notices = noticed(written, Picture(np.uint8([[7]]), exif=b"nonsense"), "tiff")
    assert tifffile.imread(io.BytesIO(data)) == 7
    assert "left out the Exif data" in notices


def test_without_tifffile_the_extra_is_named(monkeypatch):
    data = tiff_file(np.uint8([[1]]))
    monkeypatch.setitem(sys.modules, "tifffile", None)
    with pytest.raises(UnsupportedError, match=r"xtcore\[formats\]"):
        formats.read(data)


def test_without_imagecodecs_deflate_works_and_lzw_names_the_extra():
    script = """if True:
        import io, sys
        sys.modules["imagecodecs"] = None
        import numpy
        from xtcore import formats
        stream = io.BytesIO()
        formats.write(stream, numpy.uint16([[1, 2]]), format="tiff")
        print(formats.read(stream.getvalue()).pixels)
        formats.read(sys.stdin.buffer)
    """
    result = subprocess.run(
        [sys.executable, "-c", script],
        input=tiff_file(np.uint16([[1, 2]]), compression="lzw"),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )
    assert result.stdout.strip() == b"[[1 2]]"
    assert result.stderr.strip().endswith(b"needs imagecodecs: pip install 'xtcore[formats]'")
