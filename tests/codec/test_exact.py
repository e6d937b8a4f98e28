"""The guarantees of `lossless` and `max_error`."""

import numpy as np
import pytest
from synthetic import half_codes, of_depth, scene

import xtcore
from resources import PHOTOGRAPHS, exr_pixels

pytestmark = pytest.mark.filterwarnings("ignore:.*(has no effect|nearly black)")  # random cases
ALL_HALVES = np.arange(65536, dtype=np.uint16).view(np.float16).reshape(256, 256)


def restore(image, **options):
    return xtcore.decode(xtcore.encode(image, **options), dtype=image.dtype.newbyteorder("="))


def random_case(seed):
    """An image of random size, depth, content and memory layout, and options for it."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sides, depth = (1, 2, 3, 8, 15, 16, 17, 40, 263), pick(*range(8, 17), "half", "half", "half")
    image, options = of_depth(depth, pick(*sides), pick(*sides), pick(1, 2, 3, 4), seed)
    top = 0x7BFF if depth == "half" else 2**depth - 1
    noise = rng.integers(0, top + 1, image.shape)
    codes = pick(
        None, noise, noise % 2 * top, np.where(noise % 2, noise % 5, top - noise % 5), 0 * noise
    )
    if codes is not None:
        if depth == "half":
            codes |= rng.integers(0, 2, image.shape) * pick(0, 0x8000)
        image = codes.astype(f"u{image.itemsize}").view(image.dtype)
    image = pick(
        image,
        np.asfortranarray(image),
        image[::-1, ::-1],
        np.repeat(image, 2, axis=1)[:, ::2],
        image.astype(image.dtype.newbyteorder()),
    )
    options |= {
        "effort": pick(1, 2, 2, 3),
        "subsampling": pick(None, None, "4:2:0", "4:2:2"),
        "base_quality": pick(None, None, 5, 100),
        "refinement": pick(None, None, 2),
        "residual_refinement": pick(None, None, 1, 4),
        "tonemap": pick(None, None, None, "gamma"),
    }
    return image, options, pick


@pytest.mark.parametrize("seed", range(150))
def test_lossless_returns_every_bit(seed):
    image, options, pick = random_case(seed)
    restored = restore(image, lossless=True, lossless_transform=pick(None, "lifting"), **options)
    assert restored.shape == image.shape
    assert restored.astype(image.dtype).tobytes() == image.tobytes()


@pytest.mark.parametrize("seed", range(150, 300))
def test_no_sample_is_off_by_more_than_max_error(seed):
    image, options, pick = random_case(seed)
    limit = pick(0, 1, 2, 7, 100, 5000)
    restored = restore(image, max_error=limit, **options)
    if image.dtype.kind == "f":
        assert np.isfinite(restored).all()
        image, restored = half_codes(image.astype(np.float16)), half_codes(restored)
    assert np.abs(restored.astype(int) - image).max() <= limit


@pytest.mark.parametrize("depth", [8, 16, "half"])
def test_max_error_uses_its_allowance_even_with_samples_at_both_ends(depth):
    image, options = of_depth(depth, 200, 200)
    image[:20], image[-20:] = 0, 65504 if depth == "half" else 2**depth - 1
    restored = restore(image, max_error=4, **options)
    codes = half_codes if depth == "half" else np.int32
    assert np.abs(codes(restored) - codes(image)).max() == 4
    sizes = [len(xtcore.encode(image, max_error=n, **options)) for n in (0, 1, 4)]
    assert sizes[0] > sizes[1] > sizes[2]


@pytest.mark.parametrize("options", [{"lossless": True}, {"max_error": 3}])
def test_every_half_float_survives_with_its_nan_payload(options):
    image = np.dstack([ALL_HALVES, ALL_HALVES.T, ALL_HALVES[::-1], ALL_HALVES[:, ::-1]])
    assert restore(image, **options).tobytes() == image.tobytes()


def test_float32_output_widens_every_half_exactly():
    widened = xtcore.decode(xtcore.encode(ALL_HALVES, lossless=True))
    finite = np.isfinite(ALL_HALVES)
    assert widened[finite].tobytes() == ALL_HALVES[finite].astype(np.float32).tobytes()
    assert np.array_equal(widened[~finite], ALL_HALVES[~finite], equal_nan=True)


@pytest.mark.parametrize("name", [*PHOTOGRAPHS, "edge/AllHalfValues", "edge/WideColorGamut"])
def test_real_images_survive_with_their_alpha(name):
    image = exr_pixels(name)
    assert restore(image, lossless=True).tobytes() == image.tobytes()


def test_float32_that_is_exactly_half_is_accepted():
    image = scene().astype(np.float32)
    assert np.array_equal(restore(image, lossless=True), image)


@pytest.mark.parametrize("options", [{"lossless": True}, {"max_error": 1}])
def test_other_float32_is_refused_with_advice(options):
    image = scene().astype(np.float32)
    image[3, 4, 1] = 0.1
    with pytest.raises(ValueError, match=r"1 of these float32 samples.*astype\(np.float16\)"):
        xtcore.encode(image, **options)


def test_lifting_falls_back_to_bypass_when_its_dc_is_too_large_for_the_reference():
    image = np.kron(np.indices((4, 4)).sum(0) % 2, np.ones((8, 8))).astype(np.uint16) * 30000
    options = {"lossless": True, "lossless_transform": "lifting"}
    assert b"\xff\xb3\x00\x0b" in xtcore.encode(image, **options)
    assert b"\xff\xb1\x00\x0b" in xtcore.encode(image, ldr=np.zeros((32, 32), np.uint8), **options)
