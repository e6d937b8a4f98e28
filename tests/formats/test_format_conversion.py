import io
import os
import subprocess
import sys

import numpy as np
import pytest
from format_samples import SRGB_PROFILE, camera_exif, noise, noticed, png_pixels, written
from numpy.testing import assert_allclose, assert_array_equal

from resources import ROOT, external
from xtcore import XTWarning, formats
from xtcore.formats import Picture


def test_every_public_test_image_is_read():
    paths = [path for path in external("images").rglob("*") if path.suffix in (".exr", ".hdr")]
    assert paths
    for path in paths:
        assert noticed(formats.read, path)[0].pixels.dtype.kind == "f"


@pytest.mark.parametrize("format", ["exr", "tiff", "pfm"])
def test_every_half_value_survives_a_float_format_bit_for_bit(format):
    halves = np.arange(2**16, dtype=np.uint16).reshape(256, 256).view(np.float16)
    pixels = formats.read(written(halves, format)).pixels
    assert pixels.tobytes() == halves.astype(pixels.dtype).tobytes()


@pytest.mark.parametrize("format", ["png", "tiff", "pnm"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 4), (4, 3), (3, 5, 3)])
def test_16_bit_samples_survive_an_integer_format(format, shape):
    pixels = noise(shape, np.uint16)
    result = formats.read(written(pixels, format)).pixels
    assert_array_equal(result, pixels, strict=True)
    assert result.flags.writeable
    assert result.flags.c_contiguous


@pytest.mark.parametrize("entry", [e for e in formats.FORMATS if e.write], ids=lambda e: e.name)
def test_every_format_takes_every_kind_of_picture(entry):
    for dtype in ("uint8", "uint16", "float16", "float32"):
        for channels, alpha in [(1, None), (2, "straight"), (3, None), (4, "premultiplied")]:
            picture = Picture(np.zeros((8, 9, channels), dtype), alpha=alpha)
            data, _ = noticed(written, picture, entry.name)
            assert formats.identify(data) is entry
            pixels = noticed(formats.read, data)[0].pixels
            assert pixels.shape[:2] == (8, 9)
            assert np.abs(pixels).max() < (9 if entry.name == "avif" else 0.001)  # of 4095 codes


def test_metadata_that_a_format_cannot_carry_is_named():
    picture = Picture(np.uint16([[1]]), exif=camera_exif(), icc_profile=SRGB_PROFILE)
    assert "left out the Exif data and ICC profile" in noticed(written, picture, "pnm")[1]


def test_floats_become_srgb_integers_and_the_mapping_is_stated():
    light = np.float32([[[0.18, 0.5], [2, 1], [-1, 1], [np.nan, 0]]])
    data, notices = noticed(written, light, "png", bits=8)
    assert png_pixels(data).tolist() == [[[118, 128], [255, 255], [0, 255], [0, 0]]]
    assert notices.splitlines() == [
        "linear samples from 0 to 1 were written as 8-bit sRGB",
        "1 NaN samples became 0, 1 negative samples became 0, 1 samples above 1 were clipped",
    ]


def test_integers_become_linear_floats_and_the_mapping_is_stated():
    data, notices = noticed(written, np.uint8([[[128, 255], [255, 51]]]), "exr")
    assert_allclose(formats.read(data).pixels, [[[0.21586, 1], [0.2, 0.2]]], atol=1e-5)
    assert "taken as sRGB" in notices


def test_alpha_that_a_format_cannot_hold_is_reported():
    data, notices = noticed(written, np.uint8([[[1, 2, 3, 4]]]), "pnm")
    assert data == b"P6\n1 1\n255\n\1\2\3"
    assert notices == "alpha was left out: PNM cannot hold it"


def test_png_gets_straight_alpha_and_a_warning_counts_the_pixels_that_lose_light():
    data, notices = noticed(written, Picture(np.uint8([[[20, 51]]]), alpha="premultiplied"), "png")
    assert png_pixels(data).tolist() == [[[100, 51]]]
    assert "made straight" in notices
    flame = Picture(np.uint8([[[20, 51], [200, 0]]]), alpha="premultiplied")
    data, notices = noticed(written, flame, "png")
    assert png_pixels(data).tolist() == [[[100, 51], [200, 0]]]
    assert "1 pixels have more light than alpha" in notices


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("été 1.EXR", "exr"),
        ("a.b.Tif", "tiff"),
        ("a.HDR", "radiance"),
        ("a.uhdr", "ultrahdr"),
        ("a.UHDR.jpg", "ultrahdr"),
    ],
)
def test_output_goes_by_extension_and_input_by_content(name, format, tmp_path):
    formats.write(tmp_path / name, np.ones((8, 8, 3), np.float32))
    disguised = (tmp_path / name).rename(tmp_path / "dis guisé.png")
    assert formats.identify(disguised.read_bytes()).name == format
    assert_allclose(noticed(formats.read, str(disguised))[0].pixels, 1, atol=0.02)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.xyz", {}, "cannot tell the format"),
        ("a.png", {"format": "gif"}, "format must be one of"),
        ("a.png", {"bits": 12}, "PNG cannot hold"),
        ("a.png", {"quality": 0}, "quality"),
        ("a.pfm", {"pfm_rows": "up"}, "pfm_rows"),
    ],
)
def test_a_refused_write_leaves_the_old_file_and_nothing_else(name, options, message, tmp_path):
    (tmp_path / name).write_bytes(b"old")
    with pytest.raises(ValueError, match=message):
        formats.write(tmp_path / name, np.uint8([[1]]), **options)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_notice_points_at_the_caller():
    with pytest.warns(XTWarning) as caught:
        formats.write(io.BytesIO(), np.uint8([[1]]), format="pfm")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("pixels", "options", "error"),
    [
        (np.zeros((2, 2)), {}, TypeError),
        (np.zeros((2, 2, 5), "u1"), {}, ValueError),
        (np.zeros((0, 2), "u1"), {}, ValueError),
        (np.uint16([[1024]]), {"bits": 10}, ValueError),
        (np.float32([[1]]), {"bits": 16}, ValueError),
        (np.uint8([[1]]), {"alpha": "straight"}, ValueError),
    ],
)
def test_a_picture_cannot_contradict_itself(pixels, options, error):
    with pytest.raises(error):
        Picture(pixels, **options)


def test_pipes_work_and_scipy_is_not_imported():
    script = (
        "import sys; from xtcore import formats;"
        "formats.write(sys.stdout.buffer, formats.read(sys.stdin.buffer), format='pfm');"
        "sys.exit('scipy' in sys.modules)"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script],
        input=written(np.float16([[1]]), "exr"),
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )
    assert output == b"Pf\n1 1\n-1.0\n\0\0\x80\x3f"
