"""HDR-VDP-2. The scores are those of the authors' program 2.2.1 under GNU Octave."""

import numpy as np
import pytest
from pytest import approx
from scipy.ndimage import gaussian_filter

from paper_inputs import photograph
from xtcore import metrics
from xtcore.colour import REC709_LUMA, srgb_decode

pytestmark = pytest.mark.filterwarnings("error")

Y, X = np.mgrid[:96, :128]
LIGHT = (2 ** (X / 12 - 3) * (1 + 0.3 * np.sin(Y / 3) * np.cos(X / 5)))[..., None] * (1, 0.8, 0.5)
SPOT = (abs(X - 90) < 6) & (abs(Y - 30) < 6)
DAMAGED = {
    "ripple": LIGHT * (1 + 0.03 * np.sin(X * Y * 0.37))[..., None],
    "bands": 2 ** (np.rint(np.log2(LIGHT) * 4) / 4),
    "spot": LIGHT * (1 + 0.5 * SPOT)[..., None],
}


def damaged(nits, kind):
    if kind == "noise":
        return nits * (1 + 0.02 * np.sin(0.618 * np.arange(nits.size) ** 2)).reshape(nits.shape)
    if kind == "blur":
        return gaussian_filter(nits, (0.7, 0.7, 0))
    return nits * (1.05, 1, 0.9) if kind == "tint" else np.exp2(np.rint(6 * np.log2(nits)) / 6)


def assert_like_the_authors(pair, density, quality, mean_probability):
    viewing = {"scale": 1, "pixels_per_degree": density}
    assert metrics.hdr_vdp2(*pair, **viewing) == approx(quality, abs=0.01)
    assert metrics.hdr_vdp2_map(*pair, **viewing).mean() == approx(mean_probability, abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "density", "quality", "mean_probability"),
    [
        ("ripple", 20, 78.666, 0.20736),
        ("ripple", 60, 68.126, 0.00164),
        ("bands", 20, 77.067, 0.34524),
        ("bands", 60, 64.624, 0.00055),
        ("spot", 20, 71.275, 0.02214),
        ("spot", 60, 47.991, 0.06022),
    ],
)
def test_a_synthetic_scene(kind, density, quality, mean_probability):
    assert_like_the_authors((LIGHT, DAMAGED[kind]), density, quality, mean_probability)


@pytest.mark.parametrize(
    ("name", "kind", "peak", "density", "quality", "mean_probability"),
    [
        ("Desk", "noise", 4000, 60, 85.449, 0.00192),
        ("Desk", "blur", 4000, 60, 55.566, 0.38770),
        ("Desk", "bands", 4000, 60, 74.065, 0.03416),
        ("Desk", "tint", 4000, 60, 86.443, 0.00000),
        ("Tree", "noise", 200, 30, 74.862, 0.09521),
        ("Tree", "blur", 200, 30, 67.125, 0.38693),
        ("Tree", "bands", 200, 30, 66.864, 0.28229),
        ("Tree", "tint", 200, 30, 91.691, 0.00000),
        ("StillLife", "noise", 4000, 30, 84.639, 0.00009),
        ("GoldenGate", "bands", 1000, 60, 56.04, 0.16205),
    ],
)
def test_a_photograph(name, kind, peak, density, quality, mean_probability):
    part = np.maximum(photograph(name)[200:456, 200:584], 0).astype(np.float64)
    nits = np.minimum(part / np.percentile(part @ REC709_LUMA, 99.9), 1) * peak + 0.03
    assert_like_the_authors((nits, damaged(nits, kind)), density, quality, mean_probability)


def test_equal_images_score_100_and_show_nothing():
    for image in LIGHT, np.zeros((17, 17)), np.full((20, 30, 3), 1e30):
        assert metrics.hdr_vdp2(image, image) == 100
        assert not metrics.hdr_vdp2_map(image, image).any()


def test_the_map_shows_where_the_difference_lies():
    probabilities = metrics.hdr_vdp2_map(LIGHT, DAMAGED["spot"], scale=1)
    assert probabilities.shape == SPOT.shape
    assert probabilities[SPOT].mean() > 0.9 and probabilities[60:, :50].max() < 0.1


def test_without_a_scale_the_units_do_not_matter():
    nits = 1000 / np.percentile(LIGHT @ REC709_LUMA, 99.9)
    expected = metrics.hdr_vdp2(LIGHT, DAMAGED["bands"], scale=nits)
    for unit in 1e-6, 1, 1e6:
        assert metrics.hdr_vdp2(LIGHT * unit, DAMAGED["bands"] * unit) == approx(expected, abs=0.01)


def test_integers_are_srgb_and_alpha_is_ignored():
    codes = np.random.default_rng(0).integers(0, 1024, (2, 40, 50, 4), np.uint16)
    expected = metrics.hdr_vdp2(*srgb_decode(codes[..., :3] / 1023))
    assert metrics.hdr_vdp2(*codes, bits=10) == approx(expected, abs=0.01)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1, 0, 1e30])
def test_an_extreme_sample_gives_a_finite_score_and_map(value):
    test = LIGHT.copy()
    test[40, 100] = value
    assert -1000 < metrics.hdr_vdp2(LIGHT, test) < 100
    assert np.isfinite(metrics.hdr_vdp2_map(LIGHT, test)).all()


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="pixels_per_degree"):
        metrics.hdr_vdp2(LIGHT, LIGHT, pixels_per_degree=0)
    with pytest.raises(ValueError, match="17"):
        metrics.hdr_vdp2(LIGHT[:16], LIGHT[:16])
