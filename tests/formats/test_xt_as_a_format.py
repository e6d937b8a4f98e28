import io

import numpy as np
import pytest
from format_samples import (
    SRGB_PROFILE,
    XMP,
    camera_exif,
    exr_file,
    noise,
    noticed,
    pillow_file,
    png_file,
    png_pixels,
    tiff_file,
    written,
)
from PIL import Image

import xtcore
from xtcore import formats

LIGHT = noise((16, 24, 3), np.float16)
METADATA = {"exif": camera_exif(), "icc_profile": SRGB_PROFILE, "xmp": XMP}


def converted(data, format, **options):
    formats.convert(data, stream := io.BytesIO(), format=format, **options)
    return stream.getvalue()


def with_segment(jpeg, payload):
    return jpeg[:2] + b"\xff\xeb" + (len(payload) + 2).to_bytes(2, "big") + payload + jpeg[2:]


def test_only_an_extension_makes_a_jpeg_xt():
    plain = pillow_file(noise((8, 8, 3), np.uint8), "JPEG")
    assert formats.identify(xtcore.encode(LIGHT)).name == "jxt"
    for payload in (b"JP\0\1\0\0\0\1\0\0\0\x0cftypjpxt", b"JP\0\1\0\0\0\1\0\0\0\x08jumb", b"SPEC"):
        assert formats.identify(with_segment(plain, payload)).name == "jpeg"
    with pytest.raises(xtcore.DecodeError, match="JPEG-HDR"):
        formats.read(with_segment(plain, b"HDR_RI ver=11"))


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bit_png_comes_back_from_lossless(channels):
    pixels = noise((9, 11, channels), np.uint16)
    back = converted(converted(png_file(pixels), "jxt", lossless=True), "png")
    assert np.array_equal(png_pixels(back), pixels)


@pytest.mark.parametrize("maxval", [255, 1023, 4095, 65535])
def test_pnm_comes_back_from_lossless_byte_for_byte(maxval):
    samples = noise((9, 11, 3), np.uint16, maxval).astype(">u2" if maxval > 255 else "u1")
    data = b"P6\n11 9\n%d\n" % maxval + samples.tobytes()
    assert converted(converted(data, "jxt", lossless=True), "pnm") == data


@pytest.mark.parametrize("format", ["exr", "tiff"])
def test_any_half_floats_come_back_from_lossless_with_their_alpha(format):
    pixels = noise((32, 32, 4), np.uint16).view(np.float16)
    data = (
        exr_file({"RGBA": pixels})
        if format == "exr"
        else tiff_file(pixels, photometric="rgb", extrasamples=[1])
    )
    back = formats.read(converted(converted(data, "jxt", lossless=True), format))
    assert (back.pixels.tobytes(), back.alpha) == (pixels.tobytes(), "premultiplied")


@pytest.mark.parametrize("format", ["png", "tiff"])
def test_metadata_is_carried_through_xt_or_its_loss_is_stated(format):
    data = written(formats.Picture(noise((8, 8, 3), np.uint16), **METADATA), format)
    encoded = converted(data, "jxt", lossless=True)
    with Image.open(io.BytesIO(converted(encoded, format))) as image:
        assert (image.info["icc_profile"], image.getexif()[0x010F]) == (SRGB_PROFILE, "Maker")
    assert "left out the Exif data and ICC profile" in noticed(converted, encoded, "pnm")[1]


@pytest.mark.parametrize("format", ["jxt", "jpeg"])
def test_metadata_too_long_for_a_jpeg_is_left_out_with_a_notice(format):
    picture = formats.Picture(noise((8, 8, 3), np.uint8), **METADATA | {"xmp": b"x" * 70000})
    data, notices = noticed(written, picture, format)
    assert "left out the XMP packet, which is too long" in notices
    assert (formats.read(data).xmp, formats.read(data).icc_profile) == (None, SRGB_PROFILE)


def test_lossy_coding_counts_what_it_changes_and_keeps_the_picture():
    pixels = LIGHT.astype(np.float32)
    pixels[0, :3, 0] = np.nan, np.nan, np.inf
    data, notices = noticed(converted, exr_file({"RGB": pixels}), "jxt")
    assert "\n" not in notices and "2 NaN samples" in notices
    assert np.isfinite(xtcore.decode(data)).all()
    assert np.asarray(Image.open(io.BytesIO(data))).std() > 20


def test_float32_is_refused_for_lossless_until_it_is_halved():
    data = exr_file({"Y": np.array([[0.1, 1e6, -1e6, np.inf]], np.float32)})
    with pytest.raises(ValueError, match="not exactly half"):
        converted(data, "jxt", lossless=True)
    encoded, notices = noticed(converted, data, "jxt", lossless=True, half=True)
    assert notices.startswith("2 samples beyond 65504 were clipped")
    assert xtcore.decode(encoded).tolist() == [[0.0999755859375, 65504, -65504, np.inf]]


def test_a_matte_colour_is_taken_out():
    half_clear_on_red = np.full((8, 8, 4), (148, 30, 40, 127), np.uint8)
    data = xtcore.encode(half_clear_on_red, alpha=(255, 0, 0), lossless=True)
    picture, notices = noticed(formats.read, data)
    assert (picture.pixels[0, 0].tolist(), picture.alpha) == ([20, 30, 40, 127], "premultiplied")
    assert "matte" in notices


def test_exposure_scales_the_colour_alone():
    data = exr_file({"RGBA": np.full((2, 2, 4), (1, 2, 60000, 0.5), np.float16)})
    assert formats.read(data, exposure=2).pixels[0, 0].tolist() == [4, 8, 240000, 0.5]
    with pytest.raises(ValueError, match="needs float samples"):
        formats.read(png_file(noise((2, 2), np.uint8)), exposure=1)


def test_encoder_options_are_refused_for_other_formats():
    with pytest.raises(TypeError, match="OpenEXR output has no option lossless"):
        written(LIGHT, "exr", lossless=True)
