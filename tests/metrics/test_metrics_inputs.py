"""What the metrics make of equal, empty, damaged and mismatched images."""

import math

import numpy as np
import pytest
from pytest import approx

from paper_inputs import scene
from xtcore import metrics, tonemap

pytestmark = pytest.mark.filterwarnings("error")

PERFECT = {
    metrics.psnr: math.inf,
    metrics.pu21_psnr: math.inf,
    metrics.snr: math.inf,
    metrics.ssim: 1,
    metrics.pu21_ssim: 1,
    metrics.fsim: 1,
    metrics.fsimc: 1,
    metrics.rmae: 0,
    metrics.mse_tm: 0,
}
OF_LEVELS = [metrics.psnr, metrics.ssim, metrics.fsim, metrics.fsimc]
OF_LIGHT = [measure for measure in PERFECT if measure not in OF_LEVELS]
OF_PICTURES = [
    metrics.tmqi,
    metrics.tmqi_fidelity,
    metrics.tmqi2,
    metrics.structural_fidelity,
    metrics.naturalness,
    metrics.delta_c,
    metrics.delta_h,
]
NOISE = np.random.default_rng(4).integers(0, 256, (2, 24, 31, 3), "u1")


@pytest.mark.parametrize("measure", PERFECT)
@pytest.mark.parametrize(
    "image", [NOISE[0], NOISE[0, ..., 0], NOISE[0] * 0, np.full((11, 11), 999, "u2")]
)
def test_equal_images_score_perfectly(measure, image):
    score = measure(image, image)
    assert type(score) is float
    assert score == approx(PERFECT[measure])


@pytest.mark.parametrize("measure", PERFECT)
def test_a_black_original_and_a_lit_copy_do_not(measure):
    score = measure(NOISE[0] * 0, NOISE[0])
    assert not math.isnan(score)
    assert score != approx(PERFECT[measure])


@pytest.mark.parametrize("measure", PERFECT)
def test_alpha_is_ignored(measure):
    assert measure(np.dstack([NOISE[0], NOISE[1, ..., 0]]), NOISE[1]) == approx(measure(*NOISE))


@pytest.mark.parametrize("measure", OF_LEVELS)
def test_every_depth_scores_alike(measure):
    wanted = approx(measure(*NOISE), abs=0.01)
    assert measure(*NOISE.astype("u2") * 257) == wanted
    assert measure(*np.rint(NOISE / 255 * 4095).astype("u2"), bits=12) == wanted
    assert measure(*NOISE / 255, peak=1) == wanted
    with pytest.raises(ValueError, match="need peak="):
        measure(*NOISE / 255)


@pytest.mark.parametrize("measure", OF_LIGHT)
def test_half_floats_do_not_overflow_and_nan_counts_as_black(measure):
    original = (scene() * 500).astype("f2")
    damaged, black = original.copy(), original.astype(float)
    damaged[4, -3:], black[4, -3:] = np.nan, 0
    assert measure(original, damaged) == approx(measure(original, black))
    assert measure(original, damaged) != approx(PERFECT[measure])


@pytest.mark.parametrize("measure", PERFECT)
def test_mismatched_images_are_refused(measure):
    with pytest.raises(ValueError, match="differ in shape"):
        measure(NOISE[0], NOISE[1, ..., 0])
    with pytest.raises(TypeError, match="uint8 and float64 samples are not on the same scale"):
        measure(NOISE[0], NOISE[1] / 255)


@pytest.mark.parametrize("measure", OF_PICTURES)
def test_a_pictures_score_does_not_depend_on_the_images_units(measure):
    hdr = scene(161, 161).astype(float)
    ldr = tonemap.apply(hdr, "drago03")
    score = measure(hdr, ldr)
    assert type(score) is float
    assert [measure(hdr * unit, ldr) for unit in (1e-20, 1e20)] == approx([score, score])
    with pytest.raises(TypeError, match="ldr must be an 8-bit picture"):
        measure(ldr, hdr)
    with pytest.raises(ValueError, match="differ in shape"):
        measure(hdr, ldr[1:])


@pytest.mark.parametrize("measure", OF_PICTURES)
@pytest.mark.parametrize(("light", "level"), [(0.0, 0), (2.0, 128), (np.nan, 255)])
def test_flat_grey_pictures_get_a_score_in_range(measure, light, level):
    assert 0 <= measure(np.full((161, 161), light), np.full((161, 161), level, "u1")) <= 1 + 1e-9


def test_a_negative_has_no_structural_fidelity():
    hdr = scene(161, 161)
    assert metrics.tmqi_fidelity(hdr, 255 - tonemap.apply(hdr, "drago03")) == 0


@pytest.mark.parametrize(
    ("measure", "side"),
    [(metrics.tmqi, 161), (metrics.tmqi2, 11), (metrics.ssim, 11), (metrics.fsim, 2)],
)
def test_the_least_size_works_and_one_row_less_is_refused(measure, side):
    image = tonemap.apply(scene(side, side), "drago03")
    assert 0 < measure(image, image) <= 1 + 1e-9
    with pytest.raises(ValueError, match=f"at least {side}x{side} pixels, not {side}x{side - 1}"):
        measure(image[1:], image[1:])
