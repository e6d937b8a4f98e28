import io
import sys

import numpy as np
import pytest
from format_samples import (
    SRGB_PROFILE,
    XMP,
    camera_exif,
    noise,
    noticed,
    pillow_file,
    pillow_xmp,
    png_file,
    png_pixels,
    written,
)
from numpy.testing import assert_array_equal
from PIL import Image, PngImagePlugin, features

from xtcore import DecodeError, TooLargeError, UnsupportedError, formats
from xtcore.formats import Picture


@pytest.fixture(params=["with imagecodecs", "without imagecodecs"])
def either_decoder(request, monkeypatch):
    if request.param.startswith("without"):
        monkeypatch.setitem(sys.modules, "imagecodecs", None)


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bit_png_of_every_colour_type_is_exact(channels, interlace, caplog):
    pixels = noise((11, 13, channels), np.uint16)
    picture = formats.read(png_file(pixels, interlace=interlace))
    assert_array_equal(np.atleast_3d(picture.pixels), pixels, strict=True)
    assert picture.alpha == ("straight" if channels in (2, 4) else None)
    assert_array_equal(png_pixels(written(picture, "png")), pixels)
    assert not caplog.records


def test_a_png_one_pixel_wide_can_be_written():
    pixels = noise((3000, 1, 1), np.uint16)
    assert_array_equal(png_pixels(written(pixels, "png")), pixels)


def test_16_bit_png_without_imagecodecs_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    pixels = noise((2, 2, 3), np.uint16)
    with pytest.raises(UnsupportedError, match=r"xtcore\[formats\]"):
        formats.read(png_file(pixels))
    with pytest.raises(UnsupportedError, match=r"xtcore\[formats\]"):
        written(pixels, "png")


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_8_bit_png_is_exact(channels, either_decoder):
    pixels = noise((5, 7, channels), np.uint8)
    assert_array_equal(np.atleast_3d(formats.read(png_file(pixels)).pixels), pixels, strict=True)
    assert_array_equal(png_pixels(written(pixels, "png")), pixels)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"bitdepth": 1}, [0, 255]),
        ({"bitdepth": 2}, [0, 85]),
        ({"transparent": 1}, [[0, 255], [1, 0]]),
        (
            {"greyscale": False, "palette": [(1, 2, 3, 4), (5, 6, 7)]},
            [[1, 2, 3, 4], [5, 6, 7, 255]],
        ),
    ],
)
def test_palettes_low_depths_and_colour_keys_are_expanded(options, expected, either_decoder):
    assert formats.read(png_file(np.uint8([[0, 1]]), **options)).pixels.tolist() == [expected]


def test_a_wrong_png_checksum_is_an_error():
    data = bytearray(png_file(np.uint8([[0]])))
    data[-18] ^= 1
    with pytest.raises(DecodeError, match="'IDAT' has a wrong checksum"):
        formats.read(data)


def test_png_metadata_may_not_inflate_without_bound():
    with pytest.raises(TooLargeError, match="metadata"):
        formats.read(pillow_file(np.uint8([[0]]), "PNG", icc_profile=bytes(2**24 + 1)))


@pytest.mark.parametrize("format", ["PNG", "JPEG", "WEBP"])
def test_metadata_written_by_pillow_is_read(format):
    text = PngImagePlugin.PngInfo()
    text.add_itxt("Software", "not XMP")
    text.add_itxt("XML:com.adobe.xmp", XMP.decode(), zip=True)
    metadata = {"exif": camera_exif(), "icc_profile": SRGB_PROFILE, "xmp": XMP}
    picture = formats.read(
        pillow_file(noise((8, 8, 3), np.uint8), format, pnginfo=text, **metadata)
    )
    assert {key: getattr(picture, key) for key in metadata} == metadata


@pytest.mark.parametrize(
    ("format", "dtype"), [("png", "u1"), ("png", "u2"), ("jpeg", "u1"), ("webp", "u1")]
)
def test_metadata_that_we_write_is_read_by_pillow(format, dtype):
    picture = Picture(
        noise((8, 8, 3), dtype), exif=camera_exif(), icc_profile=SRGB_PROFILE, xmp=XMP
    )
    data, notices = noticed(written, picture, format)
    image = Image.open(io.BytesIO(data))
    assert (image.info["icc_profile"], pillow_xmp(image)) == (SRGB_PROFILE, XMP)
    is_turned = format == "webp"  # whose orientation browsers ignore
    assert (image.getexif()[0x0112], bool(notices)) == (1 if is_turned else 6, is_turned)


@pytest.mark.parametrize("format", ["JPEG", "WEBP", "BMP", "GIF", "TGA"])
def test_other_8_bit_pictures_are_what_pillow_sees(format):
    data = pillow_file(noise((9, 8, 3), np.uint8), format)
    assert_array_equal(formats.read(data).pixels, Image.open(io.BytesIO(data)).convert("RGB"))


def test_further_frames_and_cmyk_are_reported():
    frames = [Image.new("L", (2, 2), shade) for shade in (0, 255)]
    for format in ("GIF", "PNG"):
        data = pillow_file(frames[0], format, save_all=True, append_images=frames[1:])
        assert "only the first" in noticed(formats.read, data)[1]
    cyan = pillow_file(Image.new("CMYK", (8, 8), (255, 0, 0, 0)), "JPEG")
    picture, notices = noticed(formats.read, cyan)
    assert picture.pixels[0, 0].tolist() == [0, 255, 255]
    assert "CMYK" in notices


@pytest.mark.skipif("avif" not in features.get_supported_modules(), reason="Pillow lacks AVIF")
def test_a_jpeg_with_thousands_of_scans_is_refused():
    data = pillow_file(noise((8, 8), np.uint8), "JPEG", progressive=True)
    with pytest.raises(TooLargeError, match="scans"):
        formats.read(data[:-2] + data[data.rindex(b"\xff\xda") : -2] * 2000 + data[-2:])
