"""What `quality` and the other lossy options promise."""

import io

import numpy as np
import pytest
from PIL import Image, JpegImagePlugin
from synthetic import integers, psnr, scene

import xtcore
from resources import exr_pixels
from xtcore import metrics, tonemap

PROFILES = [None, "A", "B", "C", "D"]


def restore(image, **options):
    return xtcore.decode(xtcore.encode(image, **options))


def relative_error(image, restored):
    """Of each pixel, against its largest component."""
    image = np.atleast_3d(image).astype(np.float64)
    return np.abs(np.atleast_3d(restored) - image).max(axis=2) / np.abs(image).max(axis=2)


@pytest.mark.parametrize("profile", PROFILES)
def test_size_and_fidelity_rise_with_quality(profile):
    image = scene(200, 300)
    files = [
        xtcore.encode(image, quality=q, profile=profile) for q in (1, 20, 40, 60, 75, 85, 92, 100)
    ]
    fidelities = [metrics.pu21_psnr(image, xtcore.decode(data)) for data in files]
    assert np.all(np.diff([len(data) for data in files]) > 0)
    assert np.all(np.diff(fidelities) > 0)
    assert fidelities[5] > 42
    assert fidelities[-1] > 58
    assert xtcore.open(files[5]).info.profile in ((profile,) if profile else "CD")


@pytest.mark.parametrize("bits", [9, 12, 16])
def test_quality_means_the_same_at_every_integer_depth(bits):
    image = integers(bits, 120, 160)
    assert 49 < psnr(image, restore(image, bits=bits), 2**bits - 1) < 57
    assert psnr(image, restore(image, bits=bits, quality=100), 2**bits - 1) > 61


def test_integer_quality_follows_the_range_that_is_used():
    thermal = 30000 + integers(10, channels=1)
    assert psnr(thermal, restore(thermal), 1023) > 48


@pytest.mark.parametrize("quality", [10, 75, 95])
def test_quality_of_an_8_bit_image_means_what_it_means_in_pillow(quality):
    stream = io.BytesIO()
    Image.fromarray(integers(8)).save(stream, "JPEG", quality=quality)
    ours = io.BytesIO(xtcore.encode(integers(8), quality=quality))
    stream.seek(0)
    tables = [JpegImagePlugin.JpegImageFile(file).quantization for file in (ours, stream)]
    assert tables[0] == tables[1]


@pytest.mark.filterwarnings("ignore:profile D has no residual")
@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("name", ["default", "lin-zhang", "drago03"])
def test_base_is_the_tone_mappers_picture(profile, name):
    image = scene(120, 160)
    base = xtcore.open(xtcore.encode(image, profile=profile, tonemap=name)).base()
    assert psnr(tonemap.apply(image, name), base, 255) > 32


@pytest.mark.parametrize("profile", [None, "A", "B"])
def test_base_is_the_callers_picture(profile):
    image = scene(120, 160)
    ldr = tonemap.apply(image * np.float16([1, 0.7, 0.4]), "gamma")
    file = xtcore.open(xtcore.encode(image, ldr=Image.fromarray(ldr), profile=profile))
    assert psnr(ldr, file.base(), 255) > 32
    assert metrics.pu21_psnr(image, file.decode()) > 40


def test_base_improvements_reach_the_file():
    image = scene(120, 160)
    plain = tonemap.apply(image)
    for option, expected in [
        ({"hue_compensation": True}, tonemap.compensate_hue(plain, image)),
        ({"hue_compensation": "gamma"}, tonemap.compensate_hue(plain, image, form="gamma")),
        ({"optimize_structure": True}, tonemap.optimize_structure(plain, image)),
    ]:
        assert xtcore.encode(image, **option) == xtcore.encode(image, ldr=expected)


@pytest.mark.parametrize("profile", [None, "A", "B"])
@pytest.mark.parametrize("side", [1, 3, 12, 60])
def test_a_sun_keeps_its_light_and_the_sky_its_detail(profile, side):
    image = scene(256, 320).astype(np.float32) ** 0.3
    image[101 : 101 + side, 53 : 53 + side] = 10000
    restored = restore(image, profile=profile)
    assert restored.sum(dtype=float) == pytest.approx(image.sum(dtype=float), rel=0.01)
    assert np.median(relative_error(image, restored)) < 0.04


@pytest.mark.parametrize("profile", PROFILES)
def test_black_and_saturated_colours_come_back(profile):
    colours = np.float32([[0, 0, 0], [4, 0, 0], [0, 4, 0], [0, 0, 4], [9, 9, 0], [0.2, 0.2, 0.2]])
    image = np.repeat(np.repeat(colours[None], 30, axis=1), 30, axis=0)
    restored = restore(image, profile=profile, quality=90)
    assert np.abs(restored[:, :28]).max() < 0.01
    assert np.percentile(relative_error(image[:, 30:], restored[:, 30:]), 95) < 0.05


@pytest.mark.parametrize("profile", ["A", "B"])
@pytest.mark.parametrize("unit", [1e-20, 1e-7, 1e7, 1e25])
def test_profiles_a_and_b_have_the_range_of_float32(profile, unit):
    image = scene().astype(np.float32) * np.float32(unit)
    assert np.median(relative_error(image, restore(image, profile=profile))) < 0.03


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (20, 30, 3)])
@pytest.mark.parametrize("value", [0, 1e-4, 0.18, 65504])
def test_constant_images_come_back(profile, shape, value):
    image = np.full(shape, value, np.float16)
    assert np.allclose(restore(image, profile=profile), image, rtol=0.02, atol=1e-7)


@pytest.mark.parametrize("profile", [None, "C"])
def test_colours_outside_the_gamut_survive(profile):
    image = scene(96, 96)
    image[20:60, 20:60, 2] *= -0.3
    restored = restore(image, profile=profile, quality=90)
    assert np.median(np.abs(restored / image - 1)[20:60, 20:60, 2]) < 0.05


@pytest.mark.parametrize("profile", ["A", "B", "D"])
def test_profiles_without_negative_samples_count_what_they_lose(profile):
    image = scene()
    image[5, :7, 0] = -1
    with pytest.warns(xtcore.XTWarning, match=f"7 negative samples.*profile {profile}"):
        xtcore.encode(image, profile=profile)


@pytest.mark.parametrize(
    "image",
    [-scene(), np.full((8, 8), -5.0), np.full((8, 8, 3), (1e-4, 0, -0.5))],
    ids=["scene", "constant", "colour"],
)
def test_an_image_that_is_mostly_negative_comes_back(image):
    assert np.percentile(relative_error(image, restore(image)), 95) < 0.08


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(
    "image",
    [
        np.pad(np.full((20, 20), 350.0), 22, constant_values=300),
        np.array([[1.0, 2.0]]),
        1 + np.random.default_rng(0).random((64, 64)),
        1 + np.maximum(scene() - 0.2, 0),
    ],
    ids=["square", "pair", "noise", "haze"],
)
def test_an_image_whose_black_is_far_above_zero_comes_back(profile, image):
    assert relative_error(image, restore(image, profile=profile)).max() < 0.25


@pytest.mark.parametrize("profile", ["A", "B"])
def test_the_largest_floats_can_be_written(profile):
    image = np.geomspace(1e38, 1e300, 64).reshape(8, 8)
    assert restore(image, profile=profile, quality=1).min() > 1e37


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::xtcore.XTWarning")
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
@pytest.mark.parametrize(
    "options", [{"hue_compensation": True}, {"gain_map": True, "ldr": integers(8, 7, 9)[::-1]}]
)
def test_a_signalling_nan_is_like_any_other(dtype, options):
    quiet = scene(7, 9).astype(dtype)
    quiet[0, 0], quiet[-1, -3:] = np.finfo(dtype).max, np.nan
    signalling = quiet.copy()
    signalling[-1, -3:] = np.inf
    signalling.view(f"u{quiet.itemsize}")[-1, -3:] += 1
    assert xtcore.encode(signalling, **options) == xtcore.encode(quiet, **options)


@pytest.mark.filterwarnings("ignore:.*nearly black")
def test_a_hot_pixel_does_not_coarsen_the_rest():
    image = 800 + integers(9, 200, 200, channels=1)
    hot = image.copy()
    hot[7, 7] = 65535
    assert psnr(image[8:], restore(hot)[8:], 511) > psnr(image[8:], restore(image)[8:], 511) - 8


def test_profile_d_warns_that_it_cannot_undo_another_tone_mapper():
    with pytest.warns(xtcore.XTWarning, match="profile D has no residual"):
        xtcore.encode(scene(), profile="D", tonemap="reinhard02")


def test_float32_alpha_that_no_half_can_hold_is_counted():
    image = scene(channels=2).astype(np.float32)
    image[0, :3, 1] = 1e6, -1, np.nan
    with pytest.warns(xtcore.XTWarning, match="1 NaN sample was.*1 sample was clipped"):
        assert restore(image)[0, :3, 1].tolist() == [65504, -1, 0]


def test_small_negative_samples_need_no_fuss():
    image = scene()
    image[::3, ::5, 2] = -1e-4
    assert xtcore.encode(image) == xtcore.encode(np.maximum(image, 0))


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
@pytest.mark.parametrize("profile", PROFILES)
def test_nan_becomes_zero_and_infinity_the_largest_sample_with_one_warning(dtype, profile):
    clean = scene().astype(dtype)
    image = clean.copy()
    image[8:16, 8:16], image[32:40, 48:56, 0] = np.nan, np.inf
    with pytest.warns(xtcore.XTWarning, match="192 NaN samples.*64 infinite") as caught:
        restored = restore(image, profile=profile, quality=95)
    assert len(caught) == 1
    assert np.abs(restored[8:16, 8:16]).max() < 0.01
    assert np.allclose(restored[32:40, 48:56, 0], clean.max(), rtol=0.05)
    assert np.median(relative_error(clean, restored)) < 0.02


def test_values_beyond_half_are_clipped_and_counted():
    image = scene().astype(np.float32)
    image[:8, :8] = 1e12  # too far above the rest for scaling
    with pytest.warns(xtcore.XTWarning, match="192 samples were clipped to 65504"):
        assert np.allclose(restore(image)[:8, :8], 65504, rtol=0.02)


def test_an_image_too_dark_for_halves_warns():
    with pytest.warns(xtcore.XTWarning, match="too dark for half floats"):
        xtcore.encode(scene().astype(np.float32) * 1e-9)


@pytest.mark.parametrize("image", [scene(150, 200), integers(16, 150, 200, 4)], ids=["half", "16"])
@pytest.mark.parametrize("extra", [2000, 9000, 30000])
def test_max_bytes_gives_a_file_that_just_fits(image, extra):
    limit = len(xtcore.encode(image, quality=1)) + extra
    assert 0.92 * limit < len(xtcore.encode(image, max_bytes=limit)) <= limit


def test_max_bytes_does_not_go_above_a_given_quality():
    assert xtcore.encode(scene(), max_bytes=10**6, quality=60) == xtcore.encode(scene(), quality=60)


def test_max_bytes_that_cannot_be_met_is_refused():
    with pytest.raises(ValueError, match="quality 1 takes"):
        xtcore.encode(scene(), max_bytes=300)


def test_expert_options_decide_the_layers():
    options = {
        "refinement": 3,
        "residual_refinement": 2,
        "subsampling": "4:2:0",
        "progressive": True,
    }
    data = xtcore.encode(scene(), **options)
    file, base = xtcore.open(data), JpegImagePlugin.JpegImageFile(io.BytesIO(data))
    assert [file.layer_bits(name) for name in file.layers] == [8, 3, 12, 2]
    assert (JpegImagePlugin.get_sampling(base), base.info["progressive"]) == (2, 1)


@pytest.mark.parametrize("depth", ["half", 16])
def test_alpha_is_lossless_unless_it_is_given_a_quality(depth):
    image = scene(channels=4) if depth == "half" else integers(16, channels=4)
    white = image[..., 3].max().astype(float)
    exact, lossy = (
        xtcore.encode(image, quality=20),
        xtcore.encode(image, quality=20, alpha_quality=85),
    )
    assert np.array_equal(xtcore.decode(exact)[..., 3], image[..., 3])
    assert 45 < psnr(image[..., 3], xtcore.decode(lossy)[..., 3], white) < 90
    assert len(lossy) < len(exact)


def test_a_matte_colour_is_kept_in_the_range_of_the_image():
    info = xtcore.open(xtcore.encode(scene(channels=4), alpha=(0.5, 2, 0))).info
    assert (info.alpha, info.matte) == ("matte", (0.5, 2, 0))


@pytest.mark.parametrize("name", ["Desk", "StillLife"])
def test_quality_spans_its_range_on_photographs(name):
    image = np.maximum(exr_pixels(name)[..., :3], 0)
    assert 8 * len(xtcore.encode(image, quality=1)) < 0.6 * image[..., 0].size
    assert metrics.pu21_psnr(image, restore(image, quality=100)) > 60
    assert restore(image).sum(dtype=float) == pytest.approx(image.sum(dtype=float), rel=0.01)
