"""Hue compensation, and the ascent on structural fidelity."""

import io
import math

import numpy as np
import pytest
from PIL import Image

from paper_inputs import crop, difference, photograph, scene
from xtcore import metrics, tonemap
from xtcore.colour import REC601_LUMA
from xtcore.tonemap import structure

pytestmark = pytest.mark.filterwarnings("error")
both_methods = pytest.mark.parametrize(
    "improve", [tonemap.compensate_hue, tonemap.optimize_structure]
)


def test_the_middle_sample_moves_to_the_hue_of_the_image():
    ldr, hdr = np.array([[[200, 180, 100]]], "u1"), [[[9.0, 3.0, 1.0]]]
    assert tonemap.compensate_hue(ldr, hdr).tolist() == [[[200, 125, 100]]]


def test_the_gamma_form_leaves_a_faithful_picture_alone_and_the_papers_does_not():
    ldr = np.random.default_rng(0).integers(0, 256, (20, 20, 3), "u1")
    hdr = 40 * (ldr / 255) ** 2.2
    assert np.array_equal(tonemap.compensate_hue(ldr, hdr, form="gamma"), ldr)
    assert difference(tonemap.compensate_hue(ldr, hdr), ldr).max() > 20


@pytest.mark.parametrize("form", ["paper", "gamma"])
def test_compensation_keeps_each_pixels_extremes_and_is_final(form):
    ldr = tonemap.apply(scene(), "mai11")
    once = tonemap.compensate_hue(ldr, scene(), form=form)
    assert np.array_equal(np.sort(once)[..., ::2], np.sort(ldr)[..., ::2])
    assert np.array_equal(tonemap.compensate_hue(once, scene(), form=form), once)
    assert metrics.delta_h(scene(), once, form=form) < 0.3


@pytest.mark.parametrize("value", [0.0, 3.0, np.nan])
def test_a_pixel_without_hue_in_the_image_keeps_its_colour(value):
    ldr = np.array([[[200, 180, 100]]], "u1")
    assert np.array_equal(tonemap.compensate_hue(ldr, np.full((1, 1, 3), value)), ldr)


def test_compensation_survives_jpeg_and_costs_little_tmqi():
    def through_jpeg(picture):
        file = io.BytesIO()
        Image.fromarray(picture).save(file, "JPEG", quality=90, subsampling="4:4:4")
        return np.asarray(Image.open(file))

    hdr = photograph("memorial")
    plain = tonemap.apply(hdr, "drago03")
    fixed = tonemap.compensate_hue(plain, hdr)
    assert abs(metrics.tmqi(hdr, fixed) - metrics.tmqi(hdr, plain)) <= 0.03
    for measure, share in [(metrics.delta_c, 0.3), (metrics.delta_h, 0.65)]:
        assert measure(hdr, through_jpeg(fixed)) <= share * measure(hdr, through_jpeg(plain))


def test_the_gradient_equals_central_differences():
    random = np.random.default_rng(2)
    fidelity = structure.Fidelity(structure.stretch(scene(14, 16)[..., 0].astype(float)))
    y = random.normal(100, 3, (14, 16))
    nudges = 1e-3 * np.eye(y.size).reshape(-1, *y.shape)
    slopes = [(fidelity.score(y + nudge) - fidelity.score(y - nudge)) / 2e-3 for nudge in nudges]
    windows = (14 - 10) * (16 - 10)
    assert fidelity.gradient(y).ravel() / windows == pytest.approx(slopes, abs=1e-7)


@pytest.mark.parametrize("shape", [(11, 20), (138, 139), (280, 150)])
def test_a_step_follows_the_gradient_of_the_whole_picture(shape):
    hdr = scene(*shape)[..., 0].astype(float)
    ldr = np.random.default_rng(3).integers(100, 108, hdr.shape, "u1")
    wanted = ldr + 100 * structure.Fidelity(structure.stretch(hdr)).gradient(ldr.astype(float))
    moved = tonemap.optimize_structure(ldr, hdr, iterations=1, step=100)
    assert difference(moved, wanted).max() <= 0.5 < difference(ldr, wanted).max()


def test_the_ascent_raises_fidelity_faintly_and_keeps_chroma():
    hdr = crop("Desk")
    start = tonemap.apply(hdr, "reinhard02", key=0.36, delta=0.01, white=math.inf)
    early, late = (tonemap.optimize_structure(start, hdr, iterations=n) for n in (10, 100))
    scores = [metrics.structural_fidelity(hdr, picture) for picture in (start, early, late)]
    assert scores == sorted(scores)
    assert scores[2] > scores[0] + 0.1
    assert difference(late @ REC601_LUMA, start @ REC601_LUMA).mean() < 2
    unclipped = (late.min(axis=2) > 0) & (late.max(axis=2) < 255)
    assert not np.ptp(late.astype(int) - start, axis=2)[unclipped].any()


@both_methods
@pytest.mark.parametrize("shape", [(1, 1, 3), (10, 40, 3), (20, 20), (20, 20, 3)])
@pytest.mark.parametrize("value", [0.0, 2.0, np.nan, np.inf])
def test_a_flat_picture_stays_as_it_is(improve, shape, value):
    ldr = np.full(shape, 77, "u1")
    assert np.array_equal(improve(ldr, np.full(shape, value)), ldr)


@both_methods
def test_deep_integers_and_alpha_are_accepted(improve):
    codes = np.rint((scene() / scene().max()) ** 0.4 * 1023).astype("u2")
    ldr = tonemap.apply(codes, "mai11", bits=10)
    improved = improve(ldr, np.dstack([codes, codes[..., 0]]), bits=10)
    assert np.array_equal(improved, improve(ldr, codes, bits=10))
    assert not np.array_equal(improved, ldr)


@both_methods
def test_swapped_or_unequal_images_are_refused(improve):
    ldr = tonemap.apply(scene(), "gamma")
    with pytest.raises(TypeError, match="ldr must be an 8-bit picture"):
        improve(scene(), ldr)
    with pytest.raises(ValueError, match=r"differ in shape: \(47, 64, 3\) and \(48, 64, 3\)"):
        improve(ldr[1:], scene())


@pytest.mark.parametrize(
    ("improve", "option", "value", "error"),
    [
        (tonemap.compensate_hue, "form", "linear", ValueError),
        (tonemap.optimize_structure, "iterations", -1, ValueError),
        (tonemap.optimize_structure, "iterations", 2.5, TypeError),
        (tonemap.optimize_structure, "step", math.nan, ValueError),
    ],
)
def test_wrong_options_are_named(improve, option, value, error):
    with pytest.raises(error, match=option):
        improve(tonemap.apply(scene(), "gamma"), scene(), **{option: value})
