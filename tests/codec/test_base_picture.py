"""What viewers are shown, and what the caller's own look costs."""

import io
from functools import partial

import numpy as np
import pytest
from PIL import Image
from synthetic import integers, psnr, scene

import xtcore
from resources import PHOTOGRAPHS, exr_pixels
from xtcore import metrics, tonemap

IMAGE = scene(240, 320)


def shown(data):
    return np.asarray(Image.open(io.BytesIO(data)))


def codes(fractions, dtype=np.uint8):
    return np.rint(np.clip(fractions, 0, 1) * np.iinfo(dtype).max).astype(dtype)


def filmic(image, dtype=np.uint8):
    light = image.astype(float)
    return codes((light / (light + 1)) ** 0.5, dtype)


@pytest.mark.parametrize("options", [{}, {"lossless": True}, {"max_error": 9}, {"effort": 1}])
@pytest.mark.parametrize("grain", [0, 6000])
def test_the_base_of_a_16_bit_photograph_is_that_photograph(options, grain):
    noise = np.random.default_rng(0).uniform(-grain, grain, IMAGE.shape)
    image = (integers(16, 240, 320) * 0.6 + 15000 + noise).astype(np.uint16)
    assert psnr(image / 257, shown(xtcore.encode(image, **options)), 255) >= 36


def test_a_nearly_black_base_is_reported_unless_the_picture_was_chosen():
    with pytest.warns(xtcore.XTWarning, match="nearly black.*bits=12.*'soft'"):
        xtcore.encode(integers(12), colour_space="sRGB")
    for remedy in {}, {"bits": 12}, {"tonemap": "soft"}, {"ldr": integers(8)}:
        assert shown(xtcore.encode(integers(12), **remedy)).max() > 240


def test_ldr_may_have_16_bits_or_the_depth_of_the_image():
    assert xtcore.encode(IMAGE, ldr=filmic(IMAGE).astype("u2") * 257) == xtcore.encode(
        IMAGE, ldr=filmic(IMAGE)
    )
    image = integers(12)
    assert psnr(image / 4095 * 255, shown(xtcore.encode(image, bits=12, ldr=image)), 255) > 36


LOOKS = {
    "ours": tonemap.apply,
    "filmic": filmic,
    "16 bits": partial(filmic, dtype=np.uint16),
    "white balance": lambda image: filmic(image * np.float32([1.3, 1, 0.7])),
    "dithered": lambda image: codes(
        filmic(image, np.uint16) / 65535
        + np.random.default_rng(0).uniform(-1, 1, image.shape) / 255
    ),
}


@pytest.mark.parametrize("name", LOOKS)
def test_a_picture_that_is_a_curve_costs_hardly_more_than_ours(name):
    built_in, picture = xtcore.encode(IMAGE), LOOKS[name](IMAGE)
    # Curves that differ by channel turn grey texture into chroma, which has to be coded too.
    allowance = 1.25 if name == "white balance" else 1.1
    data = xtcore.encode(IMAGE, ldr=picture, max_bytes=int(allowance * len(built_in)))
    wanted, reached = (metrics.pu21_psnr(IMAGE, xtcore.decode(each)) for each in (built_in, data))
    assert reached > wanted - 0.3
    assert psnr(picture / (257 if name == "16 bits" else 1), shown(data), 255) > 36


def test_a_function_is_as_cheap_as_its_picture():
    assert xtcore.encode(IMAGE, tonemap=filmic) == xtcore.encode(IMAGE, ldr=filmic(IMAGE))


@pytest.mark.parametrize("options", [{}, {"lossless": True}])
def test_what_a_camera_curve_clips_at_both_ends_comes_back(options):
    picture = codes(np.maximum(IMAGE.astype(float) - 0.05, 0) ** 0.45)
    assert (picture == 0).mean() > 0.05 < (picture == 255).mean()
    data = xtcore.encode(IMAGE, ldr=picture, **options)
    assert psnr(picture, shown(data), 255) > 33
    for clipped in picture == 0, picture == 255:
        assert np.median(np.abs(xtcore.decode(data) / IMAGE - 1)[clipped]) < 0.05
    with pytest.warns(xtcore.XTWarning, match="profile D has no residual"):
        xtcore.encode(IMAGE, ldr=picture, profile="D")


def test_a_small_mark_on_a_large_picture_is_not_taken_for_part_of_a_curve():
    image = np.tile(IMAGE, (4, 3, 1))
    picture = filmic(image)
    picture[304:312, 104:112] = 255 * (picture[308, 108] < 128)
    base = shown(xtcore.encode(image, ldr=picture)).astype(int)
    assert np.abs(base - picture)[304:312, 104:112].max() < 20


@pytest.mark.parametrize("parameters", [{"exposure": -1}, {"exposure": 1, "contrast": 1.2}])
def test_exposure_and_contrast_change_the_picture_alone_and_cost_no_residual(parameters):
    data = xtcore.encode(IMAGE, **parameters)
    assert psnr(tonemap.apply(IMAGE, **parameters), shown(data), 255) > 36
    assert psnr(tonemap.apply(IMAGE), shown(data), 255) < 25
    assert len(data) < 1.25 * len(xtcore.encode(IMAGE))
    assert xtcore.decode(data).sum() == pytest.approx(IMAGE.sum(dtype=float), rel=0.01)
    for operator in tonemap.apply, tonemap.OPERATORS["default"]:
        assert xtcore.encode(IMAGE, tonemap=partial(operator, **parameters)) == data


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_the_default_base_of_a_photograph_is_within_32_db_of_its_tone_mapping(name):
    image = np.maximum(exr_pixels(name)[..., :3], 0)
    assert psnr(tonemap.apply(image), shown(xtcore.encode(image)), 255) > 32


@pytest.mark.parametrize("other", [{"tonemap": "soft"}, {"ldr": integers(8, 240, 320)}])
def test_exposure_is_refused_beside_another_picture(other):
    with pytest.raises(ValueError, match="exposure is for the default tone curve"):
        xtcore.encode(IMAGE, exposure=1, **other)
