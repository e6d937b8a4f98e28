"""The kernels give what the formulas of ISO 21496-1 do, in any layout and on any threads."""

import io
import tracemalloc

import numpy as np
import pytest
from colour_judges import colour
from format_samples import noticed, written
from numpy.testing import assert_allclose, assert_array_equal
from patchwork import phone
from photographs import adobe_map, primary, with_index
from PIL import Image

import xtcore
from xtcore import _kernels as kernels, formats
from xtcore._image.tiled import Tiled

CHANCE = np.random.default_rng(1)


def enlarged(samples, shape):
    """Bilinearly, between the centres of the cells."""
    for axis in 0, 1:
        old = samples.shape[axis]
        places = (np.arange(shape[axis]) + 0.5) * old / shape[axis] - 0.5
        samples = np.apply_along_axis(
            lambda line, x: np.interp(x, range(len(line)), line), axis, samples, places
        )
    return samples


@pytest.mark.parametrize("gamma", [1, 0.4])
@pytest.mark.parametrize("highest", [(3,), (4, 2.5, 1)], ids=str)
@pytest.mark.parametrize("channels", [(3, 1), (3, 3), (1, 1), (1, 3)], ids=str)
@pytest.mark.parametrize("cells", [(19, 531), (5, 133), (7, 300), (1, 1), (30, 700)], ids=str)
def test_applying_follows_the_formula(cells, channels, highest, gamma):
    base = CHANCE.integers(0, 256, (19, 531, channels[0])).squeeze()
    samples = CHANCE.integers(0, 256, (*cells, channels[1]))
    more = f'hdrgm:GainMapMin="-0.5" hdrgm:Gamma="{gamma}" hdrgm:OffsetSDR="0.1"'
    gain_map = adobe_map(samples if channels[1] == 3 else samples[..., 0], highest, more)
    data = with_index(primary(base), gain_map)
    shown = colour.models.eotf_sRGB(np.atleast_3d(xtcore.open(data).base()) / 255)
    shares = enlarged(np.atleast_3d(xtcore.decode(gain_map)) / 255, shown.shape)
    stops = -0.5 + (np.array(highest) + 0.5) * shares ** (1 / gamma)
    weight = 2 / max(highest)
    expected = (shown + 0.1) * 2 ** (weight * stops) - 1 / 64
    light = noticed(formats.read, data, headroom=2)[0].pixels
    assert_allclose(np.atleast_3d(light), expected, 1e-3)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f2", "f4"])
@pytest.mark.parametrize("layout", [(0, 1, 2), (2, 0, 1), (1, 0, 2)], ids=str)
def test_a_map_of_any_type_and_layout_is_enlarged_alike(dtype, layout):
    samples = CHANCE.integers(0, 256, (9, 70, 3)).astype(dtype)
    laid_out = samples.transpose(layout).copy().transpose(np.argsort(layout))[::-1]
    got = Tiled.enlarged(laid_out, (283, 37)).array(np.float32)
    assert_allclose(got, enlarged(samples[::-1].astype(float), (37, 283)), atol=1e-3)


def test_the_threads_do_not_change_a_byte():
    light = np.float32(CHANCE.uniform(0, 2, (700, 900, 3)) ** 4)
    results = []
    for threads in 1, 3:
        data = written(light, "ultrahdr", threads=threads)
        read = noticed(formats.read, data, threads=threads)[0].pixels.tobytes()
        small = xtcore.transform(data, fit=(500, 500), threads=threads)
        results.append((data, read, small, xtcore.encode(light, gain_map=True, threads=threads)))
    assert results[0] == results[1]


@pytest.mark.parametrize(
    "shrink",
    [
        lambda data: xtcore.transform(data, fit=(300, 300)),
        lambda data: noticed(formats.read, data, reduce=8),
        lambda data: noticed(formats.convert, data, io.BytesIO(), format="ultrahdr", reduce=8),
    ],
)
def test_a_smaller_copy_never_holds_the_full_hdr_image(shrink):
    sdr = np.asarray(Image.linear_gradient("L").resize((2400, 1600)).convert("RGB"))
    data = phone(sdr=sdr, gain=np.full((400, 600), 200))
    shrink(data)  # which imports what it needs
    tracemalloc.start()
    try:
        shrink(data)
        assert tracemalloc.get_traced_memory()[1] < 1.8 * sdr.nbytes  # halves alone take twice
    finally:
        tracemalloc.stop()


def test_clipping_counts_each_sample_once():
    light = np.zeros((3, 13, 3), np.float32)
    light[:, -1] = np.nan, -1, 9  # the last column is repeated to the end of its block
    tiles = Tiled.of(light).clipped(4).make()
    tiles.fill(out := np.empty_like(light), 0)
    assert (tiles.nans, tiles.negatives, tiles.excesses, tiles.largest) == (3, 3, 3, 4)
    assert_array_equal(out[0, -1], (0, 0, 4))


def test_the_kernels_refuse_what_does_not_fit():
    image, other = (Tiled.of(np.zeros((4, width, 3), "f4")) for width in (8, 9))
    offsets = (0, 0, 0)
    for call in [
        lambda: image.through(kernels.GainTiles, other, offsets, offsets),
        lambda: image.through(kernels.StopsTiles, other, offsets, offsets),
        lambda: image.make().fill(np.empty((4, 8, 3), "f4"), 1),
        lambda: image.make().fill(np.empty((4, 8, 3), "f8"), 0),
        lambda: kernels.compare_light(image.make(), image.make(), 1, np.int32([4])),
        lambda: kernels.Resampler(image.make(), other.make()),
    ]:
        with pytest.raises(ValueError):
            call()
