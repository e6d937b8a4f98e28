"""Each operator against pfstmo's picture, or against what its formula implies."""

import math

import numpy as np
import pytest

from paper_inputs import crop, difference, expected, photograph, scene, stored_picture
from xtcore import tonemap
from xtcore.tonemap.bilateral import bilateral_filter


def coded(light):
    return 255 * np.clip(light, 0, 1) ** (1 / 2.2)


@pytest.mark.parametrize(
    ("name", "statistic", "limit"),
    [
        ("drago03", np.max, 1),
        ("reinhard02", np.max, 1),
        ("mai11", np.max, 1),
        ("mantiuk06", np.mean, 1),
        ("durand02", np.mean, 1.5),
        ("reinhard02-local", np.mean, 8),  # pfstmo blurs with a rough pyramid
    ],
)
def test_the_picture_is_that_of_pfstmo(name, statistic, limit):
    picture = tonemap.apply(crop("Desk"), name)
    assert statistic(difference(picture, stored_picture(f"Desk-{name}"))) <= limit


def test_mai11_counts_the_faintest_light_in_its_first_bin():
    # Equally full bins at 1e-5, 1e-3 and 1e-1 take a third of the levels each.
    picture = tonemap.apply(np.array([[1e-9, 1.1e-3, 0.11, 1e-5, 1.1e-3, 0.11]], "f4"), "mai11")
    assert picture.tolist() == [[85, 170, 255] * 2]


def test_gamma_exposes_the_mean_and_applies_the_srgb_curve():
    image = np.array([[0.002, 0.18, 0.5, 1.718]]) * 37  # the mean is 0.6 * 37
    assert tonemap.apply(image, "gamma").tolist() == [[7, 118, 188, 255]]


def test_integers_are_srgb_codes():
    codes = np.array([[0, 7, 118, 188, 255]], "u1")
    mean = (0.002125 + 0.181164 + 0.502886 + 1) / 5
    assert np.array_equal(tonemap.apply(codes, "gamma", mean=mean), codes)


@pytest.mark.parametrize("name", ["dani_synagogue", "memorial", "Desk"])
def test_gamma_clips_as_many_pixels_as_the_default_of_profile_b(name):
    # 255 also holds the values that round up to it.
    white = np.mean(tonemap.apply(photograph(name), "gamma").max(axis=2) == 255)
    assert 0 <= white - expected()["default_tmo"][name]["profile_b_pixels_clipped"] < 0.01


def test_reinhard_without_a_white_point_is_the_plain_curve():
    exposed = 0.36 * np.array([[0.1, 1, 10]])
    picture = tonemap.apply(exposed * 50, "reinhard02", key=0.36, white=math.inf)
    assert difference(picture, coded(exposed / (1 + exposed))).max() <= 0.5


def test_local_reinhard_is_the_plain_curve_in_even_areas_and_has_no_halo():
    exposed = np.tile(np.repeat([0.18 / 30, 0.18 * 30], 60), (20, 1))
    error = difference(tonemap.apply(exposed, "reinhard02-local"), coded(exposed / (1 + exposed)))
    assert error[:, [0, -1]].max() <= 0.5
    assert error[:, :60].max() < 6


def test_local_reinhard_keeps_more_texture_in_highlights_than_the_global_form():
    image = scene()[..., 0]
    local, plain = (
        tonemap.apply(image, "reinhard02-local")[:, -20:-10],
        tonemap.apply(image, "reinhard02", white=math.inf)[:, -20:-10],
    )
    assert local.std(axis=0).mean() > 1.3 * plain.std(axis=0).mean()


def test_duan_qiu_never_darkens_a_brighter_pixel():
    grey = scene()[..., 0]
    levels = tonemap.apply(grey, "duan-qiu").ravel()[np.argsort(grey, axis=None)]
    assert (levels[0], levels[-1]) == (0, 255)
    assert np.all(levels[1:] >= levels[:-1])


def test_duan_qiu_fully_equalised_uses_every_level_equally():
    picture = tonemap.apply(scene()[..., 0], "duan-qiu", equalisation=1)
    assert np.bincount(picture.ravel()).tolist() == [12] * 256


def test_duan_qiu_unequalised_puts_a_central_log_average_at_0_4():
    picture = tonemap.apply([[0.01, 1.0, 100.0]], "duan-qiu", equalisation=0)
    assert picture.tolist() == [[0, int(256 * 0.4), 255]]


@pytest.mark.parametrize("sigma_space", [2, 12.7])
def test_the_fast_bilateral_filter_is_close_to_the_definition(sigma_space):
    plane = np.log(scene(30, 41)[..., 0])
    places, values = np.argwhere(np.isfinite(plane)), plane.ravel()
    distances = ((places[:, None] - places) ** 2).sum(axis=2) / sigma_space**2
    weights = np.exp(-0.5 * (distances + ((values[:, None] - values) / 0.283) ** 2))
    exact = (weights @ values / weights.sum(axis=1)).reshape(plane.shape)
    error = difference(bilateral_filter(plane, sigma_space, 0.283), exact)
    assert error.mean() < 0.2 * difference(plane, exact).mean()


def test_chen_qiu_squared_has_the_colour_ratios_of_the_image():
    image = scene()
    light = tonemap.apply(image, "chen-qiu").astype(float) ** 2
    precise = (light.min(axis=2) > 50**2) & (light.max(axis=2) < 255**2)
    gain = (light / image)[precise]
    assert precise.mean() > 0.3
    assert np.all(gain.max(axis=1) / gain.min(axis=1) < 1.04)


def test_chen_qiu_compresses_steps_and_keeps_detail():
    steps = np.tile(np.repeat([0.0, 10.0], 60), (60, 1))
    detail = 0.05 * (-1) ** np.indices(steps.shape).sum(axis=0)
    picture = tonemap.apply(np.exp(steps + detail), "chen-qiu", contrast=1)
    # The picture is the square root of light. Bright pixels with positive detail clip.
    wanted = np.minimum(255 * np.exp((steps / 10 - 1 + detail) / 2), 255)
    assert difference(picture, wanted).max() <= 1.5
