"""What files say about their colours is understood as other libraries understand it."""

import struct

import numpy as np
import pytest
from colour_judges import (
    SPACES,
    SWATCHES,
    chart,
    chromaticities,
    hlg_codes,
    light_by_littlecms,
    moved,
    patches,
    png_with,
    power_profile,
    pq_codes,
    system_profile,
)
from format_samples import exr_file, noticed, tiff_file, written
from numpy.testing import assert_allclose
from PIL import Image, PngImagePlugin

import xtcore
from xtcore import formats
from xtcore.colour import icc

PROFILES = ["sRGB", "AdobeRGB1998", "ProPhotoRGB", "ECI-RGBv2", "Rec709", "AppleRGB", "CIE-RGB"]
CODES = np.uint16(65535 * chart(SWATCHES**0.5))


def light_of(data):
    return noticed(formats.read, data, colour_space="linear sRGB")[0].pixels


@pytest.mark.parametrize("name", SPACES)
def test_exr_chromaticities_are_named_and_converted_with_their_white(name):
    stored = np.float32(chart(moved(SWATCHES, "sRGB", name)))
    data = exr_file({"RGB": stored}, chromaticities=chromaticities(name))
    assert formats.read(data, keep_samples=True).colour_space == name
    assert_allclose(patches(noticed(formats.read, data)[0].pixels), SWATCHES, atol=3e-4)


@pytest.mark.parametrize("name", PROFILES)
@pytest.mark.parametrize("kind", ["png", "integer tiff", "float tiff"])
def test_an_icc_profile_gives_the_light_that_littlecms_gives(name, kind):
    profile = system_profile(f"{name}.icc")
    samples = np.float32(CODES / 65535) if kind == "float tiff" else CODES
    data = tiff_file(samples, photometric="rgb", iccprofile=profile)
    data = png_with(CODES, iCCP=profile) if kind == "png" else data
    assert_allclose(light_of(data), light_by_littlecms(CODES / 65535, profile), atol=1.5e-3)


@pytest.mark.parametrize("name", SPACES)
def test_littlecms_reads_our_profiles_as_the_spaces_that_they_name(name):
    picture = formats.Picture(CODES, colour_space=name)
    profile = icc.profile_of(picture.colour_space)
    assert icc.space_of(profile) == name
    expected = light_by_littlecms(CODES / 65535, profile)
    assert_allclose(light_of(written(picture, "tiff")), expected, atol=1e-3)


@pytest.mark.parametrize(("transfer", "encode"), [(16, pq_codes), (18, hlg_codes)])
def test_pq_and_hlg_have_sdr_white_at_1(transfer, encode):
    light = SWATCHES * [[1], [2], [4], [8], [10]]
    codes = chart(encode(moved(light, "sRGB", "Rec. 2020")))
    data = png_with(codes, cICP=bytes([9, transfer, 0, 1]))
    assert_allclose(patches(light_of(data)), light, rtol=2e-3)


def test_png_chunks_count_in_the_order_of_the_specification():
    x_and_y = np.roll(chromaticities("Rec. 2020"), 2)
    chunks = {
        "cICP": bytes([12, 13, 0, 1]),
        "iCCP": power_profile(1),
        "sRGB": b"\0",
        "cHRM": np.rint(x_and_y * 1e5).astype(">i4").tobytes(),
        "gAMA": struct.pack(">I", 55556),
    }
    names = ["Display P3", "linear sRGB", "sRGB", "Rec. 2020, gamma 1.8", "Rec. 709, gamma 1.8"]
    for kind, name in zip(list(chunks), names, strict=True):
        assert noticed(formats.read, png_with(CODES, **chunks))[0].colour_space == name
        del chunks[kind]
    assert formats.read(png_with(CODES)).colour_space is None


def test_narrow_range_puts_black_and_white_where_video_has_them():
    data = png_with(np.uint8([[[16] * 3, [235] * 3]]), cICP=bytes([1, 13, 0, 0]))
    assert_allclose(light_of(data)[0, :, 0], [0, 1], atol=1e-6)


def test_a_damaged_profile_names_no_space_and_is_still_carried():
    profile = power_profile(2.2)
    for size in range(1, len(profile) - 120, 23):
        info = xtcore.open(xtcore.encode(CODES[:8, :8], icc_profile=profile[:size])).info
        assert (info.colour_space, info.icc_profile) == (None, profile[:size])


@pytest.mark.filterwarnings("ignore::xtcore.XTWarning")
def test_a_power_that_would_round_to_zero_can_still_be_undone(tmp_path):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", (10**9).to_bytes(4, "big"))
    Image.new("L", (8, 8), 255).save(tmp_path / "a.png", pnginfo=chunks)
    space = formats.read(tmp_path / "a.png").colour_space
    formats.write(tmp_path / "b.png", formats.Picture(np.ones((8, 8), "f4")), colour_space=space)
    assert formats.read(tmp_path / "b.png").pixels.min() == 65535
