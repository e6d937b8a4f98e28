"""What `tune="visual"` does with the bytes, and that `tune="psnr"` is the encoder of 0.1."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter
from synthetic import integers, scene

import xtcore
from resources import PHOTOGRAPHS, exr_pixels
from xtcore import metrics
from xtcore.colour import REC709_LUMA

IMAGE = scene(256, 384)


def at_equal_size(image, size, **options):
    files = (xtcore.encode(image, max_bytes=size, tune=t, **options) for t in ("visual", "psnr"))
    return [xtcore.decode(data).astype(float) for data in files]


@pytest.mark.parametrize("kind", [None, "A", "B", "C", "D", "integers"])
def test_at_equal_size_errors_of_luminance_move_from_low_frequencies_to_high_ones(kind):
    image, profile = (integers(16, 256, 384), None) if kind == "integers" else (IMAGE, kind)
    restored = at_equal_size(image, 40000, profile=profile)
    errors = [np.log((each @ REC709_LUMA) / (image @ np.array(REC709_LUMA))) for each in restored]
    visual, psnr = (np.abs(gaussian_filter(error, 2)).mean() for error in errors)
    assert visual < 0.95 * psnr


def test_a_noisy_sky_has_smaller_steps_between_its_blocks():
    y, x = np.mgrid[:256, :256]
    sky = 2 ** ((y + 0.3 * x)[..., None] / [200, 240, 300])
    image = (sky * np.random.default_rng(0).normal(1, 0.02, sky.shape)).astype("f4")
    seams = [
        np.diff((each / sky) @ REC709_LUMA, axis=0)[7::8] for each in at_equal_size(image, 4000)
    ]
    visual, psnr = (np.abs(gaussian_filter(each, (0, 2))).mean() for each in seams)
    assert visual < 0.9 * psnr


def test_faint_detail_is_dropped_in_texture_and_kept_in_smooth_parts_and_beside_edges(monkeypatch):
    def errors():
        restored = xtcore.decode(xtcore.encode(image, tonemap="soft", quality=60, refinement=1))
        return ((restored.astype(float) - image) ** 2).reshape(3, -1).mean(axis=1)

    rng, x = np.random.default_rng(0), np.arange(256)
    faint = rng.normal(30000, 500, (3, 64, 256))
    faint[1] += 4000 * (x % 8 < 2)
    faint[2] += rng.normal(0, 4000, (64, 256))
    image = faint.reshape(-1, 256).astype(np.uint16)
    masked = errors()
    monkeypatch.setattr("xtcore._codec.encoder.planning.constants.MASKING_CONTRAST", np.inf)
    smooth, edged, textured = masked / errors() - 1
    assert textured > 2 * max(smooth, edged) and textured > 0.05


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_size_and_fidelity_rise_steadily_and_85_keeps_the_light(name):
    image = np.maximum(exr_pixels(name)[:384, :512, :3], 0)
    files = [xtcore.encode(image, quality=quality) for quality in range(5, 101, 5)]
    restored = [xtcore.decode(data) for data in files]
    assert (np.diff([len(data) for data in files]) > 0).all()
    assert (np.diff([metrics.pu21_psnr(image, each) for each in restored]) > 0).all()
    assert restored[16].sum(dtype=float) == pytest.approx(image.sum(dtype=float), rel=0.01)


@pytest.mark.parametrize("name", ["MtTamWest", "Tree"])
def test_the_default_keeps_a_second_hidden_bit_that_is_smaller_and_as_good(name):
    image = np.maximum(exr_pixels(name)[..., :3], 0)
    chosen, faster = xtcore.encode(image), xtcore.encode(image, refinement=1)
    assert len(chosen) < len(faster)
    ours, theirs = (metrics.pu21_psnr(image, xtcore.decode(data)) for data in (chosen, faster))
    assert ours > theirs - 0.05


# What version 0.1.0 gave by default: bytes and PU21-PSNR.
@pytest.mark.parametrize(
    ("name", "size", "decibels"),
    [("Cannon", 278721, 44.05), ("Desk", 316227, 46.69), ("StillLife", 1280939, 48.79)],
)
def test_soft_and_psnr_are_the_defaults_of_the_first_release(name, size, decibels):
    image = np.maximum(exr_pixels(name)[..., :3], 0)
    data = xtcore.encode(image, tonemap="soft", tune="psnr")
    assert len(data) == pytest.approx(size, rel=0.01)
    assert metrics.pu21_psnr(image, xtcore.decode(data)) == pytest.approx(decibels, abs=0.05)


def test_psnr_has_equal_steps_and_visual_ones_that_rise_with_frequency():
    def table(tune):
        return Image.open(io.BytesIO(xtcore.encode(IMAGE, quality=60, tune=tune))).quantization[0]

    assert np.ptp(table("psnr")) <= 1
    assert table("visual")[63] > 2 * table("visual")[2] > 2 * table("visual")[0]


def test_a_size_that_only_the_plainer_settings_reach_is_still_met():
    ramp = np.geomspace((0.01, 0.02, 0.04), (900, 500, 200), 200 * 300).reshape(200, 300, 3)
    with pytest.warns(xtcore.XTWarning, match="too few for the defaults.*'psnr'.*'soft'"):
        assert len(xtcore.encode(ramp, max_bytes=2500)) <= 2500
    with pytest.raises(ValueError, match="quality 1 takes"):
        xtcore.encode(ramp, max_bytes=250)


def test_a_residual_does_not_mend_the_ringing_around_dark_specks(monkeypatch):
    """A ratio to a sample that has rung down to black is huge, and costs many bytes."""

    def residual_and_score():
        file = xtcore.open(xtcore.encode(image, quality=50, profile="C"))
        return file.layer_sizes["residual"], metrics.hdr_vdp2(image, file.decode())

    image = np.where(np.random.default_rng(0).random(IMAGE.shape) < 0.02, IMAGE / 30, IMAGE)
    size, score = residual_and_score()
    monkeypatch.setattr("xtcore._codec.encoder.planning.constants.DARK_TOLERANCE", 0.1)
    mending_size, mending_score = residual_and_score()
    assert size < 0.7 * mending_size and score > mending_score - 0.3
