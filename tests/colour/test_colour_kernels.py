"""The kernels' transfer functions and filters, against colour-science and Pillow."""

import numpy as np
import pytest
from colour_judges import colour, hlg_codes, moved, pq_codes
from numpy.testing import assert_allclose, assert_array_equal

import xtcore
from filters_by_hand import FINE, resized
from xtcore.colour.conversion import to_codes, to_light
from xtcore.colour.spaces import SPACES

SHARES = 2 ** np.random.default_rng(0).uniform(-20, 0, (40, 301, 3)).astype(np.float32)
ENCODERS = {
    "sRGB": lambda light: 65535 * colour.models.eotf_inverse_sRGB(light),
    "DCI-P3": lambda light: 65535 * light ** (1 / 2.6),
    "Rec. 2100 PQ": pq_codes,
    "Rec. 2100 HLG": lambda light: np.minimum(hlg_codes(light / 3), 65535),
}


@pytest.mark.parametrize("name", ENCODERS)
def test_codes_of_16_bits_are_within_one_of_the_formula(name):
    light = SHARES * SPACES[name].transfer.peak
    got = to_codes(light / (3 if "HLG" in name else 1), 16, SPACES[name])
    assert abs(got - np.float64(ENCODERS[name](light.astype(float)))).max() <= 1


@pytest.mark.parametrize("name", SPACES)
def test_every_code_comes_back_from_its_light(name):
    codes, space = np.arange(2**16, dtype=np.uint16).reshape(256, 256, 1), SPACES[name]
    is_lit = codes > (300 if "HLG" in name else 0)  # under which its system gamma has a floor
    assert_array_equal(
        to_codes(to_light(codes, 16, space, space.primaries), 16, space)[is_lit], codes[is_lit]
    )


def test_values_that_are_no_light_become_black_or_white():
    values = np.float32([np.nan, -np.inf, -1, -0.0, 1e-45, 2, np.inf]).reshape(1, -1, 1)
    assert to_codes(values, 8, SPACES["sRGB"]).ravel().tolist() == [0, 0, 0, 0, 0, 255, 255]


def test_primaries_are_converted_whatever_the_strides_and_the_threads():
    image = np.tile(SHARES, (24, 2, 1))[::-1, ::2]
    got = to_light(image, None, SPACES["ACEScg"], SPACES["sRGB"].primaries, threads=2)
    assert_allclose(got, moved(image, "ACEScg", "sRGB"), atol=1e-5)


@pytest.mark.parametrize("size", [(100, 13), (1, 1), (301, 7), (300, 39), (700, 41), (5, 90)])
def test_resizing_has_its_documented_filters(size):
    assert_allclose(xtcore.resize(SHARES, size), resized(SHARES, size), atol=0.25 / FINE)
