"""Floats beyond 65504 are scaled where that is free. Otherwise the loss is named."""

import io

import libjpeg
import numpy as np
import pytest
from format_samples import noticed
from large_samples import cell_means
from synthetic import scene

import surgery
import xtcore
from xtcore import formats


def sky(channels=3):
    light = scene(128, 256, channels).astype(np.float32)
    light[20:23, 100:103, :3] = 3 * 2**16
    return light


@pytest.mark.parametrize(
    "options", [{}, {"gain_map": True}, {"colour_space": "ACEScg"}, {"tonemap": "drago03"}]
)
def test_a_sun_keeps_its_light_and_other_decoders_get_the_image_darker(options, tmp_path):
    file = xtcore.open(xtcore.encode(sky(), **options))
    back = file.decode()
    assert back.sum() == pytest.approx(sky().sum(), rel=0.02)
    assert np.median(abs(back / sky() - 1)) < 0.04
    assert (file.info.scale_stops, file.info.is_half) == (2, False)
    assert surgery.payload_of(file.data, "xSMP") == b"\1\0\2" + bytes(9)
    assert np.array_equal(libjpeg.decode(tmp_path, file.data)[0] * 4, back)


def test_the_picture_is_that_of_the_same_scene_in_smaller_units():
    large, small = (xtcore.open(xtcore.encode(sky() * scale)).base() for scale in (2**10, 2**-4))
    assert abs(large.astype(int) - small).mean() < 1.5


@pytest.mark.parametrize("reduce", [1, 2])
def test_read_as_half_floats_it_is_clipped_with_a_warning(reduce):
    data = xtcore.encode(sky())
    with pytest.warns(xtcore.XTWarning, match="clipped in float16"):
        halves = xtcore.decode(data, dtype=np.float16, reduce=reduce)
    assert np.array_equal(halves, xtcore.decode(data, reduce=reduce).clip(max=65504).astype("f2"))
    assert xtcore.decode(data, dtype=np.float16, region=(0, 0, 50, 50)).max() < 100


def test_alpha_is_not_scaled_and_a_matte_is_given_back_as_it_was():
    file = xtcore.open(xtcore.encode(sky(4), alpha=(0.5, 1, 2)))
    assert np.array_equal(file.decode()[..., 3], sky(4)[..., 3])
    assert file.info.matte == (0.5, 1, 2)


def test_floats_that_are_halves_after_scaling_are_kept_losslessly_through_edits():
    data = xtcore.encode(sky(4), lossless=True, overviews=True)
    assert np.array_equal(xtcore.decode(data), sky(4))
    assert np.array_equal(xtcore.decode(xtcore.transform(data, rotate=180)), sky(4)[::-1, ::-1])
    small = xtcore.open(xtcore.transform(xtcore.encode(sky(), lossless=True), size=(128, 64)))
    assert small.info.lossless and small.decode().mean() == pytest.approx(sky().mean(), rel=0.01)


@pytest.mark.parametrize("lossless", [False, True])
def test_overviews_keep_the_sun(lossless):
    light = sky()
    light[16:24, 96:104] = 2**20
    data = xtcore.encode(light, lossless=lossless or None, overviews=True)
    sun = xtcore.decode(data, reduce=4)[4:6, 24:26]
    assert sun.mean() == pytest.approx(2**20, rel=0.03)
    assert sun == pytest.approx(cell_means(light, 4)[4:6, 24:26], rel=0.3)


@pytest.mark.parametrize("lossless", [False, True])
def test_a_radiance_panorama_keeps_its_sun_through_conversions(lossless):
    noticed(formats.write, source := io.BytesIO(), sky(), format="radiance")
    formats.convert(source.getvalue(), coded := io.BytesIO(), format="jxt", lossless=lossless)
    formats.convert(coded.getvalue(), back := io.BytesIO(), format="exr")
    expected, found = (formats.read(each.getvalue()).pixels for each in (source, back))
    assert found.sum() == pytest.approx(expected.sum(), rel=0.02)
    assert np.array_equal(found, expected) == lossless


def depth_pass(background=1e10):
    y, x = np.mgrid[-48:48, -64:64]
    is_ball = x**2 + y**2 < 30**2
    noise = np.random.default_rng(0).normal(0, 0.01, x.shape)
    return np.float32(
        np.where(is_ball, 5 + noise - np.sqrt(np.maximum(900 - x**2 - y**2, 0)) / 30, background)
    ), is_ball


@pytest.mark.parametrize("background", [1e10, -1e10, 3e38])
def test_where_scaling_cannot_help_the_file_is_that_of_the_clipped_image(background):
    depth = depth_pass(background)[0]
    data, notices = noticed(xtcore.encode, depth)
    assert data == noticed(xtcore.encode, depth.clip(-65504, 65504))[0]
    assert "clipped to 65504" in notices and "profile" not in notices and "light" not in notices


@pytest.mark.parametrize("options", [{}, {"quality": 100}, {"profile": "B"}, {"profile": "C"}])
@pytest.mark.parametrize("background", [1e10, 6e4, 1000])
def test_what_lies_under_a_far_background_comes_back_or_its_loss_is_named(background, options):
    depth, is_ball = depth_pass(background)
    data, notices = noticed(xtcore.encode, depth, **options)
    is_lost = (abs(xtcore.decode(data) / depth - 1)[is_ball] > 0.1).mean() > 0.05
    assert ("of the samples around 4.3 come back over 10% off" in notices) == is_lost


def test_the_advice_works():
    depth, is_ball = depth_pass()
    assert (
        "lossless=True with image.clip(-6e4, 6e4)" in noticed(xtcore.encode, depth, profile="B")[1]
    )
    for data in (
        xtcore.encode(depth.clip(-6e4, 6e4).astype(np.float16), lossless=True),
        xtcore.encode(np.where(is_ball, depth, 6)),
    ):
        assert abs(xtcore.decode(data) / depth - 1)[is_ball].max() < 0.1


def test_a_scale_beyond_float32_is_refused():
    data = surgery.with_box(surgery.unchecked(xtcore.encode(sky())), "xSMP", b"\1\0\x71")
    with pytest.raises(xtcore.DecodeError, match="by 113 stops"):
        xtcore.decode(data)
