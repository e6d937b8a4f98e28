"""Samples on a lattice cost no more than their real depth, and no setting costs more than a
stricter one.
"""

import io
from itertools import pairwise

import libjpeg
import numpy as np
import pytest
from format_samples import noticed
from synthetic import half_codes, integers, scene

import xtcore
from resources import external
from xtcore import formats


def noisy(bits, channels=3):
    y, x = np.mgrid[:160, :240]
    noise = np.random.default_rng(0).normal(1, 0.01, (160, 240, channels))
    light = (0.5 + 0.4 * np.sin(x / 19) * np.cos(y / 23))[..., None] * noise
    return np.rint(light * (2**bits - 1)).astype("u2").squeeze()


def assert_exact(tmp_path, data, samples):
    file = xtcore.open(data)
    assert file.info.lossless and np.array_equal(file.decode(), samples)
    colour, alpha = libjpeg.decode(tmp_path, data, bool(file.info.alpha))
    assert np.array_equal(
        np.dstack([colour, *[alpha] * bool(file.info.alpha)]), np.atleast_3d(samples)
    )


@pytest.mark.parametrize("effort", [1, 2, 3])
@pytest.mark.parametrize(
    ("bits", "step", "origin", "channels"),
    [(12, 16, 0, 3), (10, 64, 32, 1), (8, 257, 0, 3), (12, 10, 7, 1), (12, 16, 15, 4)],
)
def test_scaled_integers_cost_what_they_did_before(tmp_path, effort, bits, step, origin, channels):
    samples, options = noisy(bits, channels), {"lossless": True, "effort": effort}
    own = xtcore.encode(samples.astype("u1" if bits == 8 else "u2"), bits=bits, **options)
    scaled = xtcore.encode(samples * step + origin, **options)
    assert_exact(tmp_path, scaled, samples * step + origin)
    assert len(scaled) < 1.06 * len(own)


@pytest.mark.parametrize("name", ["memorial", "dani_synagogue"])
def test_radiance_files_are_smaller_than_with_piz(tmp_path, name):
    picture = noticed(formats.read, external(f"images/{name}.hdr"), keep_samples=True)[0]
    light = picture.pixels.astype("f2")
    formats.write(piz := io.BytesIO(), light, format="exr", compression="piz")
    assert_exact(tmp_path, data := xtcore.encode(light, lossless=True), light)
    assert len(data) < piz.tell()


@pytest.mark.parametrize("threads", [1, 2])
def test_one_sample_off_the_lattice_is_noticed_wherever_it_is(threads):
    samples = np.tile(noisy(12) * 16, (4, 3, 1))
    for place in (0, 0, 0), (333, 257, 1), (-1, -1, -1):
        changed = samples.copy()
        changed[place] += 4
        data = xtcore.encode(changed, lossless=True, threads=threads, effort=1)
        assert np.array_equal(xtcore.decode(data), changed)
        assert len(data) < 0.95 * len(
            xtcore.encode(changed | (changed >> 12), lossless=True, effort=1)
        )


@pytest.mark.parametrize(
    "samples",
    [
        np.random.default_rng(0).integers(0, 256, (40, 50, 3)).astype("u2") * 257,
        np.random.default_rng(0).integers(0, 2, (40, 50)).astype("u2") * 65535,
        np.random.default_rng(0).integers(0, 2, (40, 50, 2)).astype("u1") * 255,
        np.random.default_rng(0).choice([0, 1, 2.5, 6e4, np.inf], (40, 50)).astype("f2"),
        np.random.default_rng(0).choice([-1, -2, -3], (40, 50)).astype("f2"),
    ],
    ids=["noise", "mask", "8-bit mask", "infinity", "negative"],
)
@pytest.mark.parametrize("options", [{}, {"effort": 1}, {"ldr": np.zeros((40, 50), "u1")}])
@pytest.mark.filterwarnings("ignore:.*nearly black")
def test_lattices_whose_differences_wrap_around_stay_exact(samples, options):
    data = xtcore.encode(samples, lossless=True, **options)
    assert xtcore.open(data).info.lossless and np.array_equal(xtcore.decode(data), samples)


def smooth_scan():
    y, x = np.mgrid[:256, :256]
    noise = np.random.default_rng(0).normal(0, 96, (256, 256))
    for axis in (0, 1) * 3:
        noise = (noise + np.roll(noise, 1, axis) + np.roll(noise, 2, axis)) / 3
    return (500 + 400 * np.sin(x / 9) * np.cos(y / 13) + noise).clip(0).astype(np.uint16)


def stars():
    rng, sky = np.random.default_rng(0), np.zeros((256, 384, 3), np.float16)
    places = rng.integers(0, 256, 200), rng.integers(0, 384, 200)
    sky[places] = rng.uniform(0.3, 1, (200, 3)) * 10 ** rng.uniform(0, 2, (200, 1))
    return sky


IMAGES = {
    "smooth scan": smooth_scan,
    "ramp": lambda: np.add.outer(np.arange(200), 3 * np.arange(300)).astype("u2") * 59 + 1,
    "grey as colour": lambda: np.dstack([noisy(16, 1)] * 3),
    "lattice of 16": lambda: noisy(12) * 16,
    "lattice of 257": lambda: noisy(8) * 257,
    "stars": stars,
    "halves": lambda: scene(120, 160),
    "8 bits": lambda: integers(8, 120, 160),
}


@pytest.mark.parametrize("name", IMAGES)
def test_a_larger_error_gives_no_larger_file(name):
    image, sizes = IMAGES[name](), []
    codes = half_codes if image.dtype.kind == "f" else lambda samples: samples.astype(int)
    for error in 0, 1, 4, 8, 40:
        data = xtcore.encode(image, max_error=error)
        worst = abs(codes(xtcore.decode(data, dtype=image.dtype)) - codes(image)).max()
        assert worst <= error and (worst == 0 or not xtcore.open(data).info.lossless)
        sizes.append(len(data))
    assert max(sizes) == sizes[0] == len(xtcore.encode(image, lossless=True))
    assert all(larger <= 1.01 * smaller for smaller, larger in pairwise(sizes))


@pytest.mark.parametrize("name", sorted(IMAGES.keys() - {"8 bits"}))
@pytest.mark.parametrize("quality", [50, 85, 100])
def test_a_lossy_file_is_no_larger_than_the_lossless_one(name, quality):
    image = IMAGES[name]()
    assert len(xtcore.encode(image, quality=quality)) <= len(xtcore.encode(image, lossless=True))


@pytest.mark.parametrize("dtype", ["f2", "f4"])
def test_sparse_stars_come_back_as_they_are_unless_a_profile_is_named(dtype):
    sky = stars().astype(dtype)
    assert np.array_equal(xtcore.decode(xtcore.encode(sky)), sky)
    assert xtcore.open(xtcore.encode(sky, profile="C")).info.profile == "C"


@pytest.mark.parametrize("space", ["ACEScg", "Rec. 2020"])
@pytest.mark.parametrize("colour", [(0.8, 0.05, 0.03), (0.05, 0.8, 0.03)])
@pytest.mark.parametrize("backdrop", [0, 0.18])
def test_a_wide_gamut_label_does_not_make_a_flat_background_costly(space, colour, backdrop):
    y, x = np.mgrid[:128, :192]
    shading = np.clip(1 - ((x - 96) ** 2 + (y - 64) ** 2) / 900, 0, 1)[..., None]
    ball = np.where(shading > 0, shading * colour, backdrop).astype(np.float16)
    plain = xtcore.encode(ball, lossless=True)
    assert len(xtcore.encode(ball, lossless=True, colour_space=space)) < 1.5 * len(plain)
