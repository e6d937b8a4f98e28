"""From a base and its gain map to linear light, for a display of any headroom."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..._support.parallel import map_in_threads, thread_count
from ...colour import LARGEST_HALF
from ...colour.conversion import to_light
from ...colour.primaries import Primaries
from ...colour.spaces import ColourSpace
from ...errors import DecodeError
from ..codestream.gate import opened_by_pillow
from . import apple
from .files import GainMap
from .parameters import APPLE, ISO, Gains

_BAND_PIXELS = 2**16


def rendered(
    base: NDArray[Any],
    bits: int | None,
    space: ColourSpace,
    samples: NDArray[Any],
    gains: Gains,
    primaries: Primaries,
    headroom: float | None = None,
    threads: int | None = None,
    map_box: tuple[float, float, float, float] | None = None,
) -> NDArray[Any]:
    """(H, W, 1 or 3) light in `primaries`, as half floats unless it could exceed them.

    The map's `samples` run from 0 to 1. `map_box` is the part of them that covers the base.
    """
    base, samples, weight = np.atleast_3d(base), np.atleast_3d(samples), gains.weight(headroom)
    height, width, _ = base.shape
    is_grey = samples.shape[2] == 1 and not gains.is_per_channel
    count = 1 if is_grey and base.shape[2] == 1 else 3
    most = max(weight * stops for stops in (*gains.lowest, *gains.highest))
    brightest = (2 * space.transfer.peak + max(map(abs, gains.base_offset))) * 2**most
    brightest *= 1 if bits else max(float(base.max()), 1)
    light = np.empty((height, width, count), np.float16 if brightest < LARGEST_HALF else np.float32)
    planes = [Image.fromarray(samples[..., c].astype(np.float32)) for c in range(samples.shape[2])]
    whole = 0, 0, samples.shape[1], len(samples)
    map_left, map_top, map_right, map_bottom = np.clip(map_box or whole, 0, whole[2:] * 2).tolist()
    rows, ratio = _BAND_PIXELS // width + 1, (map_bottom - map_top) / height

    def render_band(top: int) -> None:
        bottom = min(top + rows, height)
        box = map_left, map_top + top * ratio, map_right, min(map_top + bottom * ratio, map_bottom)
        shown = to_light(base[top:bottom], bits, space, primaries)
        if not weight:  # the offsets do not apply either
            light[top:bottom] = shown
            return
        size = width, bottom - top
        enlarged = [np.asarray(p.resize(size, Image.Resampling.BILINEAR, box)) for p in planes]
        for c in range(count):
            if c == 0 or not is_grey:
                factors = np.exp2(weight * _stops(enlarged[c % len(planes)], gains, c))
            own = shown[..., c % shown.shape[2]] + gains.base_offset[c]
            light[top:bottom, :, c] = own * factors - gains.alternate_offset[c]

    map_in_threads(
        lambda: render_band, range(0, height, rows), thread_count(threads, height * width)
    )
    return light


def small_map(found: GainMap, shape: tuple[int, ...], max_pixels: int | None) -> NDArray[Any]:
    """The map's samples, 0 to 1, at about this size."""
    return _decoded(found, shape, max_pixels).astype(np.float32) / 255


def stops_of(found: GainMap, shape: tuple[int, ...], max_pixels: int | None) -> NDArray[np.float32]:
    """The map's gains, (1 or 3, H, W). They are at least of this shape, if the map is."""
    samples = np.atleast_3d(_decoded(found, shape, max_pixels))
    shares = np.linspace(0, 1, 256, dtype="f4")
    channels = range(3 if found.gains.is_per_channel else samples.shape[2])
    tables = [np.float32(_stops(shares, found.gains, c)) for c in channels]
    return np.stack([np.take(tables[c], samples[..., c % samples.shape[2]]) for c in channels])


def _decoded(found: GainMap, shape: tuple[int, ...], max_pixels: int | None) -> NDArray[np.uint8]:
    try:
        image = opened_by_pillow(found.jpeg, max_pixels)
        image.draft(None, (shape[1], shape[0]))
        return np.asarray(image if image.mode == "L" else image.convert("RGB"))
    except DecodeError as error:
        raise type(error)(f"gain map: {error}") from None
    except (OSError, SyntaxError) as error:
        raise DecodeError(f"gain map: {error!a}") from None


def in_iso_form(samples: NDArray[Any], gains: Gains) -> tuple[NDArray[Any], Gains]:
    """Samples from 0 to 1 and their meaning, with Apple's curve replaced by the standard's."""
    if gains.kind == APPLE and gains.highest[0]:
        samples = _stops(samples, gains, 0) / gains.highest[0]
    return samples, replace(gains, kind=ISO)


def _stops(samples: NDArray[np.float32], gains: Gains, c: int) -> NDArray[Any]:
    lowest, highest, gamma = gains.lowest[c], gains.highest[c], gains.gamma[c]
    if gains.kind == APPLE:
        return np.log2(1 + (2**highest - 1) * samples**apple.POWER)
    shares = samples if gamma == 1 else samples.clip(0, 1) ** (1 / gamma)
    return lowest + (highest - lowest) * shares
