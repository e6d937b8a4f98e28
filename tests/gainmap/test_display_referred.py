"""A finished image is not exposed anew, in its base or in its gain map."""

import io
import subprocess
import tempfile
from pathlib import Path

import imagecodecs
import imageio.v3 as iio
import numpy as np
import OpenEXR
import pytest
from colour_judges import png_with, pq_codes, srgb_levels, system_profile, viewed
from command_runs import succeeds
from format_samples import SRGB_PROFILE, exr_file, noticed, tiff_file, written
from photographs import PHOTOGRAPHS, SDR, iso_photo, stops_between
from PIL import Image

import imageio_jxt  # noqa: F401
import pillow_jxt  # noqa: F401
import xtcore
from resources import program
from surgery import payload_of, with_box
from xtcore import formats, tonemap
from xtcore.formats import Picture

DUSK = np.geomspace((0.002, 0.003, 0.005), (0.1, 0.08, 0.05), 96)[None].repeat(64, 0).astype("f4")
BRIGHT = DUSK * 60


def converted(data, format="jxt", **options):
    noticed(formats.convert, data, stream := io.BytesIO(), format=format, **options)
    return stream.getvalue()


@pytest.mark.parametrize("options", [{}, {"lossless": True}, *({"profile": p} for p in "ABCD")])
def test_an_image_that_ends_below_white_is_its_own_base(options):
    data = xtcore.encode(np.float16(DUSK), display_referred=True, **options)
    is_lit = DUSK.min(axis=2) > 0.01  # profile A divides by its base, which cannot be black
    assert abs(viewed(data) - srgb_levels(DUSK))[is_lit].mean() < 1.5
    assert xtcore.open(data).info.display_referred
    as_scene = xtcore.encode(np.float16(DUSK), **options)
    assert abs(viewed(as_scene) - srgb_levels(DUSK)).mean() > 20
    assert not xtcore.open(as_scene).info.display_referred


def test_highlights_are_rolled_off_and_the_rest_stays():
    shown = tonemap.apply(BRIGHT, display_referred=True).astype(int)
    assert abs(shown - srgb_levels(BRIGHT))[BRIGHT < 0.5].max() <= 1
    highlights = shown[0, BRIGHT[0, :, 0] > 1, 0]
    assert len(np.unique(highlights)) > 20
    assert (np.diff(highlights) >= 0).all()


@pytest.mark.parametrize("scale", [0.3, 1, 6])
def test_the_map_leads_back_to_the_samples(scale):
    data = xtcore.encode(BRIGHT * scale, display_referred=True, gain_map=True)
    seen = imagecodecs.ultrahdr_decode(data)[..., :3]
    assert np.percentile(stops_between(seen, BRIGHT * scale), 90) < 0.12


def interop(name):
    planes = {channel: DUSK[..., n].copy() for n, channel in enumerate("RGB")}
    return exr_file(planes, type=OpenEXR.scanlineimage, colorInteropID=name)


def lossy_jpeg_xl_with_a_profile():
    source = png_with(np.uint8(srgb_levels(DUSK)), iCCP=system_profile("ECI-RGBv2.icc"))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.png").write_bytes(source)
        command = [program("cjxl", "libjxl-tools"), "in.png", "out.jxl"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return Path(folder, "out.jxl").read_bytes()


FINISHED = {
    "pq": lambda: written(Picture(pq_codes(DUSK), colour_space="pq"), "png"),
    "gain map": lambda: PHOTOGRAPHS["android"],
    "curved floats": lambda: tiff_file(DUSK, photometric="rgb", iccprofile=SRGB_PROFILE),
    "integers that come as floats": lossy_jpeg_xl_with_a_profile,
    "exr for a display": lambda: interop("lin_rec709_display"),
    "jxt": lambda: xtcore.encode(DUSK, display_referred=True),
}


@pytest.mark.parametrize("name", FINISHED)
def test_readers_know_a_finished_image_and_conversion_records_it(name):
    data = FINISHED[name]()
    assert noticed(formats.read, data, colour_space="linear")[0].display_referred
    assert xtcore.open(converted(data)).info.display_referred


def test_readers_take_other_floats_for_scenes_unless_told():
    for data in interop("lin_rec709_scene"), tiff_file(DUSK, photometric="rgb"):
        assert not formats.read(data).display_referred
        assert abs(viewed(converted(data, display_referred=True)) - srgb_levels(DUSK)).mean() < 1.5


def test_floats_with_a_curved_profile_look_like_their_integers():
    fractions = np.float32(srgb_levels(DUSK * 10) / 255)
    data = tiff_file(fractions, photometric="rgb", iccprofile=SRGB_PROFILE)
    assert abs(viewed(converted(data)) - 255 * fractions).mean() < 1.5


def test_the_plugins_and_the_command_pass_it_on(tmp_path):
    iio.imwrite(first := tmp_path / "first.jxt", DUSK, display_referred=True)
    with Image.open(first) as image:
        image.thumbnail((48, 48))
        image.save(second := tmp_path / "second.jxt", hdr=xtcore.resize(image.hdr(), image.size))
    succeeds("encode -q 60", second, third := tmp_path / "third.jxt")
    assert "display-referred" in succeeds("info", third).out
    succeeds("encode --scene-referred", third, fourth := tmp_path / "fourth.jxt")
    assert not xtcore.open(fourth).info.display_referred


def test_the_record_has_its_documented_bytes_and_a_later_one_is_refused():
    data = xtcore.encode(DUSK, display_referred=True)
    assert payload_of(data, "xSMP") == b"\1\1" + bytes(10)
    with pytest.raises(xtcore.UnsupportedError, match="xSMP box has the version 2"):
        _ = xtcore.open(with_box(data, "xSMP", b"\2\1")).info.display_referred


@pytest.mark.parametrize(
    ("numbers", "headroom"),
    [
        ([0, 2, 0, 2, 1, 0.1, 0.01], 0),
        ([0, 2, 0, 2, 1, 0.01, 0.1], 0),
        ([1, 1, 0, 2, 1, 0, 0], None),
    ],
)
def test_a_map_of_no_weight_leaves_the_base_as_it_is(numbers, headroom):
    """As in libavif and Chromium: the offsets are not applied either."""
    light = noticed(formats.read, iso_photo(0x40, numbers), headroom=headroom)[0].pixels
    assert abs(srgb_levels(light.astype(float)) - SDR).mean() < 1.5


def spheres(margin):
    y, x = np.mgrid[-1:1:96j, -1:1:96j]
    shade = np.sqrt((0.7 - x**2 - y**2).clip(0))[..., None]
    row = np.hstack([shade * tint + 900 * shade**30 for tint in ((1.2, -0.03, 0), (0.1, 0.5, 0.2))])
    return np.pad(row, ((margin, margin), (margin, margin), (0, 0))).astype(np.float16)


@pytest.mark.parametrize("margin", [5, 20, 300])
@pytest.mark.parametrize("options", [{}, {"colour_space": "ACEScg"}, {"profile": "A"}])
def test_noise_on_a_black_background_does_not_move_the_exposure(options, margin):
    render = spheres(margin)
    after = tonemap.apply(xtcore.decode(noticed(xtcore.encode, render, **options)[0])).astype(int)
    assert abs(after - tonemap.apply(render))[render.any(axis=2)].mean() < 5
