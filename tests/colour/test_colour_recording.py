"""A JPEG XT file keeps its colour space, and its base looks right."""

import io
import json
import struct
from itertools import product

import imagecodecs
import libjpeg
import numpy as np
import OpenEXR
import png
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
    srgb_levels,
    system_profile,
    viewed,
)
from command_runs import fails, succeeds
from format_samples import exr_file, noticed, written
from numpy.testing import assert_allclose, assert_array_equal

import surgery
import xtcore
from xtcore import formats

WIDE = moved(SWATCHES, "sRGB", "Rec. 2020")
INTEGERS = {
    "linear sRGB": np.uint16(65535 * SWATCHES),
    "linear Rec. 2020": np.uint16(65535 * WIDE),
    "Rec. 2100 PQ": pq_codes(WIDE),
    "Rec. 2100 HLG": hlg_codes(WIDE),
    "ProPhoto RGB": np.uint16(65535 * moved(SWATCHES, "sRGB", "ProPhoto RGB") ** (1 / 1.8)),
    "Display P3": np.uint16(257 * srgb_levels(moved(SWATCHES, "sRGB", "Display P3"))),
}
CODINGS = [{}, {"lossless": True}]


@pytest.mark.parametrize("options", CODINGS)
@pytest.mark.parametrize("name", INTEGERS)
def test_integers_of_any_space_show_their_colours_and_decode_in_the_reference(
    name, options, tmp_path
):
    image = chart(INTEGERS[name])
    data = xtcore.encode(image, colour_space=name, **options)
    assert xtcore.open(data).info.colour_space == name
    assert_allclose(patches(viewed(data)), srgb_levels(SWATCHES), atol=4)
    assert_allclose(patches(viewed(data, is_managed=False)), srgb_levels(SWATCHES), atol=20)
    assert_array_equal(libjpeg.decode(tmp_path, data)[0], xtcore.decode(data))
    assert_allclose(xtcore.decode(data), image, atol=0 if options else 400)


@pytest.mark.parametrize("options", CODINGS)
@pytest.mark.parametrize("name", SPACES)
def test_floats_of_any_primaries_show_the_picture_that_they_would_in_srgb(name, options, tmp_path):
    image = np.float16(chart(moved(SWATCHES, "sRGB", name)))
    data = xtcore.encode(image, colour_space=chromaticities(name), **options)
    assert xtcore.open(data).info.colour_space == name
    expected = patches(viewed(xtcore.encode(np.float16(chart()))))
    assert np.abs(patches(viewed(data)) - expected).mean() < 6
    assert_array_equal(libjpeg.decode(tmp_path, data)[0], xtcore.decode(data))


@pytest.mark.parametrize("name", ["ECI-RGBv2.icc", "ProPhotoRGB.icc", None])
def test_the_jpegs_profile_is_the_bases_and_the_images_own_comes_back(name):
    profile, image = (
        system_profile(name) if name else power_profile(1),
        chart(INTEGERS["Display P3"]),
    )
    source = formats.read(png_with(image, iCCP=profile))
    data = written(source, "jxt")
    expected = srgb_levels(light_by_littlecms(image / 65535, profile).clip(0, 1))
    assert_allclose(patches(viewed(data)), patches(expected), atol=5)
    assert formats.read(written(formats.read(data), "png")).icc_profile == profile


def test_the_box_has_its_documented_layout():
    data = xtcore.encode(chart(INTEGERS["Rec. 2100 PQ"]), colour_space="rec2100-pq")
    fields = struct.unpack(">BBB8dd", surgery.payload_of(data, "xCOL"))
    assert fields == pytest.approx((1, 0, 4, *chromaticities("Rec. 2020"), 1))
    assert not surgery.payload_of(xtcore.encode(chart()), "xCOL")


@pytest.mark.parametrize(
    ("payload", "message"),
    [
        (b"\2" + bytes(74), "version 2"),
        (b"\1\0\0", "only 3 bytes"),
        (struct.pack(">BBB8dd", 1, 0, 9, *chromaticities("sRGB"), 1), "transfer 9"),
        (struct.pack(">BBB8dd", 1, 0, 3, *chromaticities("sRGB"), 1), "lacks the profile"),
        (struct.pack(">BBB8dd", 1, 0, 0, *[np.nan] * 8, 1), "span no colour space"),
    ],
)
def test_a_damaged_box_is_named(payload, message):
    with pytest.raises(xtcore.DecodeError, match=message):
        formats.read(surgery.with_box(xtcore.encode(chart()), "xCOL", payload))


def test_the_space_goes_with_the_layers_and_can_be_replaced():
    data = xtcore.encode(chart(), colour_space="ACEScg")
    assert xtcore.open(xtcore.join(*xtcore.split(data))).info.colour_space == "ACEScg"
    relabelled = xtcore.replace_metadata(data, colour_space="Rec. 2020")
    assert xtcore.open(relabelled).info.colour_space == "Rec. 2020"
    assert_array_equal(xtcore.decode(relabelled), xtcore.decode(data))


@pytest.mark.parametrize(
    "wrong", ["Rec. 3030", (1, 2, 3), (0.3,) * 8, (1, 0, 0, 1, 0, 0, 0.5, 0.5)]
)
def test_what_is_no_colour_space_is_refused(wrong):
    with pytest.raises(ValueError, match="colour space"):
        xtcore.encode(chart(), colour_space=wrong)


@pytest.fixture
def aces_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    light = np.float16(chart(moved(SWATCHES * 8, "sRGB", "ACES2065-1")))
    data = exr_file({"RGB": light}, chromaticities=chromaticities("ACES2065-1"))
    (tmp_path / "in.exr").write_bytes(data)
    succeeds("encode in.exr in.jxt --lossless")


@pytest.mark.usefixtures("aces_file")
def test_the_command_names_the_space_and_converts_to_others(tmp_path):
    assert json.loads(succeeds("info --json in.jxt").out)["colour_space"] == "ACES2065-1"
    succeeds("decode in.jxt cg.exr --colour-space ACEScg")
    file = OpenEXR.File("cg.exr")
    assert_allclose(file.header()["chromaticities"], chromaticities("ACEScg"), atol=1e-6)
    expected = moved(SWATCHES * 8, "sRGB", "ACEScg")
    assert_allclose(patches(file.channels()["RGB"].pixels), expected, rtol=4e-3)
    succeeds("decode in.jxt pq.png --colour-space", "Rec. 2100 PQ")
    data = (tmp_path / "pq.png").read_bytes()
    assert dict(png.Reader(bytes=data).chunks())[b"cICP"] == bytes([9, 16, 0, 1])
    assert_allclose(patches(imagecodecs.png_decode(data)), pq_codes(WIDE * 8), atol=30)
    assert "unknown colour space" in fails("decode in.jxt x.exr --colour-space Lab")


@pytest.mark.parametrize(
    ("chunks", "code", "light"),
    [
        ({"cICP": bytes([9, 16, 0, 1])}, 0.7518, 1000 / 203),
        ({"cICP": bytes([9, 16, 0, 1]), "iCCP": power_profile(2.2)}, 0.7518, 1000 / 203),
        ({"iCCP": power_profile(1)}, 0.2, 0.2),
    ],
)
def test_a_png_keeps_its_light_through_jpeg_xt_into_openexr(chunks, code, light):
    data = png_with(np.full((16, 16, 3), 65535 * code, np.uint16), **chunks)
    for format in "jxt", "exr":
        noticed(formats.convert, data, stream := io.BytesIO(), format=format)
        data = stream.getvalue()
    assert noticed(formats.read, data)[0].pixels.mean() == pytest.approx(light, rel=0.015)


def test_a_clipped_sun_is_reported_with_its_share_of_the_light():
    sky = np.full((64, 128, 3), 0.002, np.float32)  # too dark to be scaled
    sky[20, 40] = 220000
    assert "loses 70 % of the image's light, which profile='B'" in noticed(xtcore.encode, sky)[1]
    for profile, tonemap in product("AB", ["default", "soft"]):
        kept = xtcore.decode(xtcore.encode(sky, profile=profile, tonemap=tonemap))
        assert (kept.sum(), kept[0, 0, 0]) == pytest.approx((sky.sum(), 0.002), rel=0.02)
    sky[20, 40], sky[:2] = 65900, 0
    assert noticed(xtcore.encode, sky / np.where(sky < 1, 10, 1))[1].endswith("larger ones)")


def test_the_space_outlives_the_profile_of_the_base():
    data = xtcore.replace_metadata(xtcore.encode(chart(), colour_space="p3"), icc_profile=None)
    assert xtcore.open(data).info.colour_space == "Display P3"


@pytest.mark.usefixtures("aces_file")
def test_the_command_converts_a_picture_of_another_space_for_the_base(tmp_path):
    formats.write("wide.png", chart(INTEGERS["ProPhoto RGB"]), colour_space="ProPhoto RGB")
    assert "ProPhoto" in succeeds("encode in.exr out.jxt --ldr wide.png").err
    assert_allclose(
        patches(viewed((tmp_path / "out.jxt").read_bytes())), srgb_levels(SWATCHES), atol=4
    )


def test_primaries_too_close_to_a_line_for_an_icc_profile_are_refused():
    sliver = (-1.7e-05, 0.33, 1.8e-05, 0.6, -8e-05, 0.06, 0.3127, 0.329)
    with pytest.raises(ValueError, match="span no colour space"):
        xtcore.encode(np.ones((2, 2, 3), np.float32), colour_space=sliver)
