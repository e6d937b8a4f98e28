"""The default curve: a finished photograph of floats, and integers as they are."""

import numpy as np
import pytest
from skimage.color import rgb2lab

from paper_inputs import TEN_IMAGES, photograph
from xtcore import XTWarning, metrics, tonemap

RAMP = np.geomspace(1e-4, 1e3, 64 * 64).reshape(64, 64)
STOPS = np.random.default_rng(0).normal(0, 1, (96, 96))


def chroma(picture):
    return np.hypot(*rgb2lab(picture[::2, ::2])[..., 1:].T).mean()


def test_photographs_score_and_are_coloured_nearly_as_with_reinhard02():
    images = [photograph(name) for name in TEN_IMAGES]
    pictures = [tonemap.apply(image) for image in images]
    assert np.mean(list(map(metrics.tmqi, images, pictures))) >= 0.887
    reinhard = [tonemap.apply(image, "reinhard02") for image in images]
    assert sum(map(chroma, pictures)) >= 0.72 * sum(map(chroma, reinhard))


@pytest.mark.parametrize("parameters", [{}, {"exposure": 3}, {"contrast": 2}, {"contrast": 0.5}])
def test_the_curve_rises_from_black_to_white_without_a_jump(parameters):
    levels = tonemap.apply(RAMP, **parameters).ravel().astype(int)
    assert levels[0] < 12 and levels[-1] == 255
    assert set(np.diff(levels)) == {0, 1}


def test_night_stays_night_and_snow_stays_bright_whatever_a_sun_does():
    day = 2 ** (1.5 * STOPS)
    night = 2 ** (0.5 * STOPS + np.maximum(STOPS.T - 1, 0) * 4)
    snow = 2 ** (0.1 * STOPS - np.maximum(STOPS.T - 1, 0) * 4)
    means = [tonemap.apply(image).mean() for image in (night, day, snow)]
    assert means[0] < 85 and 105 < means[1] < 125 and means[2] > 160
    day[5, 5] = 60000
    assert tonemap.apply(day).mean() == pytest.approx(means[1], abs=25)


@pytest.mark.parametrize("image", [2**STOPS, (20000 + 3000 * STOPS).astype("u2")], ids=["f", "u"])
def test_exposure_is_in_stops_and_contrast_spreads_the_mid_tones(image):
    def light(**parameters):
        return (tonemap.apply(image, **parameters) / 255) ** 2.2

    for stops in -1, 1:
        assert np.log2(np.median(light(exposure=stops) / light())) == pytest.approx(stops, abs=0.5)
    spreads = [np.log(light(contrast=c) + 1e-3).std() for c in (0.6, 1, 1.5)]
    assert 1.1 * spreads[0] < spreads[1] < spreads[2] / 1.1


@pytest.mark.parametrize("bits", [8, 10, 16])
def test_integers_are_shown_as_they_are_and_soft_stretches_them(bits):
    sky = np.linspace((200, 220, 240), (210, 228, 246), 96)[None]
    codes = np.rint(sky / 255 * (2**bits - 1)).astype("u1" if bits == 8 else "u2")
    assert np.abs(tonemap.apply(codes, bits=bits) - sky).max() < 0.7
    assert np.ptp(tonemap.apply(codes, "soft", bits=bits)) == 255


@pytest.mark.parametrize("depth", [10, 12, 14])
def test_samples_of_an_unnamed_depth_are_stretched_unless_they_are_display_referred(depth):
    codes = np.linspace(0, 2**depth - 1, 256).astype("u2").reshape(16, 16)
    with pytest.warns(XTWarning, match=f"nearly black.*bits={depth}.*tonemap='soft'"):
        tonemap.apply(codes, display_referred=True)
    assert abs(tonemap.apply(codes) - np.arange(256).reshape(16, 16)).max() <= 1
    assert tonemap.apply(codes, bits=depth).max() == tonemap.apply(codes, "soft").max() == 255


def test_a_saturated_subject_keeps_contrast_in_its_brightest_channel():
    """Its blue lies nearly four stops above its luminance, far up on the shoulder."""
    texture = 2 ** (0.3 * STOPS)
    image = np.dstack([texture] * 3)
    image[:, 64:] *= (0.05, 0.05, 12)
    image[0, 0] = 100
    shown = tonemap.apply(image)
    assert shown[:, 64:, 2].std() > 0.55 * shown[:, :64, 2].std()
