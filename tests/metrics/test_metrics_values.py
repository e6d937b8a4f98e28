"""The metrics against their authors' programs, scikit-image, and sums done by hand."""

import math

import numpy as np
import pytest
from pytest import approx

from paper_inputs import CROPS, crop, expected, scene, stored_picture
from xtcore import colour, metrics
from xtcore.colour import pu21
from xtcore.metrics.hue import hue_difference, srgb_to_lab

every_crop = pytest.mark.parametrize("name", CROPS)


@every_crop
@pytest.mark.parametrize(
    # In flat JPEG blocks, the HDR image's huge deviation magnifies the rounding in the picture's.
    ("suffix", "first_tolerance", "second_tolerance"),
    [("ldr", 1e-6, 1e-6), ("ldr-q20", 1e-4, 5e-3)],
)
def test_both_tmqi_versions_equal_the_authors(name, suffix, first_tolerance, second_tolerance):
    hdr, ldr = crop(name), stored_picture(f"{name}-{suffix}")
    values = expected()["metrics"][name][f"{name}-{suffix}.png"]
    assert metrics.tmqi(hdr, ldr) == approx(values["tmqi_Q"], abs=first_tolerance)
    assert metrics.tmqi_fidelity(hdr, ldr) == approx(values["tmqi_S"], abs=first_tolerance)
    assert metrics.tmqi_naturalness(ldr) == approx(values["tmqi_N"], abs=1e-6)
    fidelity, naturalness = values["tmqi2_S"], values["tmqi2_N"]
    assert metrics.structural_fidelity(hdr, ldr) == approx(fidelity, abs=second_tolerance)
    assert metrics.naturalness(hdr, ldr) == approx(naturalness, abs=1e-6)
    assert metrics.tmqi2(hdr, ldr) == approx((fidelity + naturalness) / 2, abs=second_tolerance)


@every_crop
@pytest.mark.parametrize("measure", ["psnr", "ssim", "fsim", "fsimc"])
def test_picture_metrics_equal_the_independent_values(name, measure):
    pictures = stored_picture(f"{name}-ldr"), stored_picture(f"{name}-ldr-q20")
    wanted = expected()["metrics"][name]["q20_against_ldr"][measure]
    assert getattr(metrics, measure)(*pictures) == approx(wanted, abs=1e-6)


@every_crop
def test_pu21_psnr_equals_the_authors(name):
    hdr = np.maximum(crop(name), 0).astype(float)
    y, x, channel = np.indices(hdr.shape)
    rippled = hdr * (1 + 0.02 * ((x + 2 * y + 3 * channel) % 5 - 2))
    wanted = expected()["metrics"][name]["ripple_against_hdr"]["pu21_psnr"]
    assert metrics.pu21_psnr(hdr, rippled, scale=4000 / hdr.max()) == approx(wanted, abs=1e-4)


def test_the_pu21_encoding_equals_the_authors_and_clips():
    values = expected()["pu21"]
    assert pu21.encode(values["luminance"]) == approx(values["value"], abs=1e-6)
    assert pu21.encode([-1, 1e9]) == approx([0, values["value"][-1]], abs=1e-6)
    assert pu21.encode(np.array([100], "f2")) == approx([256.3839], abs=1e-3)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_pu21_shows_the_original_at_1000_nits_whatever_its_units(unit):
    original = np.full((20, 20, 3), float(unit))
    bright, dim = 420.0969213, 256.3838973  # the authors' values for 1000 and 100 cd/m²
    assert metrics.pu21_psnr(original, original / 10) == approx(
        20 * math.log10(256 / (bright - dim))
    )
    assert metrics.pu21_ssim(original, original / 10) == approx(
        (2 * bright * dim + 2.56**2) / (bright**2 + dim**2 + 2.56**2)
    )


def test_one_bright_pixel_does_not_move_the_pu21_scale():
    original = np.ones((50, 50))
    original[0, 0] = 1e4
    test = original * 1.1
    assert metrics.pu21_psnr(original, test) == approx(
        metrics.pu21_psnr(original, test, scale=1000)
    )


def test_the_hue_term_equals_sharmas_ciede2000_data():
    first, second, wanted = (
        np.array([pair[key] for pair in expected()["ciede2000"]])
        for key in ("lab1", "lab2", "abs_dH")
    )
    assert hue_difference(first, second) == approx(wanted, abs=1e-3)


def test_cielab_equals_scikit_images():
    values = expected()["srgb8_to_lab"]
    assert srgb_to_lab(np.array(values["rgb"]) / 255) == approx(np.array(values["lab"]), abs=0.02)


def test_the_srgb_curve_has_the_standards_values_both_ways():
    linear, coded = [0, 0.001, 0.18, 0.214041, 1], [0, 0.01292, 0.461356, 0.5, 1]
    assert colour.srgb_encode(linear) == approx(coded, abs=1e-6)
    assert colour.srgb_decode(coded) == approx(linear, abs=1e-6)


@every_crop
def test_the_hue_metrics_equal_a_separate_model_of_their_formulas(name):
    hdr, ldr = crop(name), stored_picture(f"{name}-ldr")
    values = expected()["metrics"][name][f"{name}-ldr.png"]["prototype"]
    assert metrics.delta_c(hdr, ldr) == approx(values["delta_c"], abs=1e-6)
    assert metrics.delta_h(hdr, ldr) == approx(values["delta_H"], abs=1e-3)


def test_delta_c_is_the_distance_of_saturated_colours():
    hdr = [[[9.0, 3.0, 1.0], [4.0, 0.0, 0.0]]]  # (1, 1/4, 0) and (1, 0, 0)
    ldr = np.array([[[200, 175, 100], [90, 90, 90]]], "u1")  # (1, 3/4, 0) and (0, 0, 0)
    assert metrics.delta_c(hdr, ldr) == approx((0.5 + 1) / 2)


def test_rmae_divides_by_each_channels_own_range():
    original = np.array([[[0.0, 1, 2], [10, 3, 6]]])
    assert metrics.rmae(original, original + 1) == approx((1 / 10 + 1 / 2 + 1 / 4) / 3)


def test_snr_has_the_original_in_its_numerator():
    assert metrics.snr(scene().astype(float), scene() * np.float64(1.1)) == approx(20, abs=1e-4)


def test_mse_tm_compares_the_two_pictures():
    def amplify(image, gain):
        return (image * gain).astype("u1")

    assert metrics.mse_tm([[1.0, 2.0]], [[1.0, 5.0]], amplify, gain=10) == 30**2 / 2
    assert metrics.mse_tm(scene(), scene() * 4) < 0.01 < metrics.mse_tm(scene(), scene() ** 0.9)
