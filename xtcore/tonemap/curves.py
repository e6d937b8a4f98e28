"""Global operators: one curve for the whole image."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..colour import REC601_LUMA, srgb_encode
from .samples import (
    MIN_LIGHT,
    Floats,
    Ldr,
    check_range,
    display,
    luminance,
    positive_luminance,
    quantise,
    working_light,
)

# Mai's histogram, in decades of luminance.
_MAI_LOW, _MAI_HIGH, _MAI_BINS_PER_DECADE = -5, 9, 10
_MAI_BINS = (_MAI_HIGH - _MAI_LOW) * _MAI_BINS_PER_DECADE


def log_average(plane: Floats, offset: float) -> float:
    """The geometric mean of luminance plus an offset, which keeps black from deciding it."""
    return math.exp(np.log(plane + offset).mean(dtype=np.float64))


def gamma(image: ArrayLike, bits: int | None = None, *, mean: float = 0.6) -> Ldr:
    """Plain exposure: bring the average sample to `mean`, clip, and apply the sRGB curve."""
    check_range("mean", mean, 1e-6, 1e6)
    light = working_light(image, bits)
    light *= mean / max(float(light.mean(dtype=np.float64)), MIN_LIGHT)
    return quantise(srgb_encode(light))


def drago03(image: ArrayLike, bits: int | None = None, *, bias: float = 0.85) -> Ldr:
    """Adaptive logarithmic mapping (Drago et al. 2003). A lower `bias` brightens the shadows."""
    check_range("bias", bias, 0.01, 1)
    light = working_light(image, bits)
    world = np.maximum(luminance(light), MIN_LIGHT)
    adapted = world / log_average(world, 1e-4)
    peak = float(adapted.max())
    log_base = np.log(2 + 8 * (adapted / peak) ** math.log(bias, 0.5))
    shown = np.log1p(adapted) / (log_base * (math.log1p(peak) / math.log(10)))
    light *= (shown / world)[..., None]
    return display(light)


def reinhard02(
    image: ArrayLike,
    bits: int | None = None,
    *,
    key: float = 0.18,
    white: float | None = None,
    delta: float = 1e-5,
) -> Ldr:
    """Photographic tone reproduction (Reinhard et al. 2002), the global form.

    The log average of luminance plus `delta` is exposed to `key`. The exposed luminance `white`
    becomes white: by default the largest one, while `math.inf` gives the plain L / (1 + L).
    """
    check_range("key", key, 1e-6, 100)
    check_range("delta", delta, MIN_LIGHT, 1e6)
    if white is not None:
        check_range("white", white, 1e-3, math.inf)
    light = working_light(image, bits)
    world = np.maximum(luminance(light), MIN_LIGHT)
    exposure = key / log_average(world, delta)
    exposed = world * exposure
    white = float(exposed.max()) if white is None else white
    light *= ((1 + exposed / white / white) / (1 + exposed) * exposure)[..., None]
    return display(light)


def mai11(image: ArrayLike, bits: int | None = None) -> Ldr:
    """The curve that loses least when the image is compressed and expanded (Mai et al. 2011)."""
    light = working_light(image, bits)
    world = luminance(light)
    bins = _mai_position(world).astype(np.intp)
    slopes = np.cbrt(np.bincount(bins.ravel(), minlength=_MAI_BINS + 1))
    # As in pfstmo, the curve rises by a bin's share over the bin before it.
    nodes = (np.cumsum(slopes) / slopes.sum()).astype(np.float32)
    rises = np.diff(nodes, append=nodes[-1])

    position = _mai_position(light)
    segment = position.astype(np.uint8)
    position -= segment
    position *= rises[segment]
    position += nodes[segment]
    position[world == 0] = 0
    return quantise(position)


def _mai_position(light: Floats) -> Floats:
    position = np.maximum(light, MIN_LIGHT)
    np.log10(position, out=position)
    position -= _MAI_LOW
    position *= _MAI_BINS_PER_DECADE
    return np.clip(position, 0, _MAI_BINS, out=position)


def duan_qiu(
    image: ArrayLike,
    bits: int | None = None,
    *,
    equalisation: float = 0.6,
    saturation: float = 0.5,
) -> Ldr:
    """A logarithmic curve, then a partly equalised histogram (after Duan, Qiu and Chen 2005).

    `equalisation` runs from 0, evenly spaced values, to 1, equally filled ones.
    """
    check_range("equalisation", equalisation, 0, 1)
    check_range("saturation", saturation, 0.01, 2)
    light = working_light(image, bits)
    world = positive_luminance(light, REC601_LUMA)
    brightness = _keyed_logarithm(world.astype(np.float64))
    level = np.searchsorted(_level_cuts(brightness, equalisation), brightness, side="right")
    light /= world[..., None]
    light **= saturation
    light *= (level.astype(np.float32) / 255)[..., None]
    return quantise(light)


def _keyed_logarithm(world: Floats) -> Floats:
    """log(world + offset) scaled to 0..1, with the offset that puts the log average at its key."""
    low, high, average = float(world.min()), float(world.max()), log_average(world, 0)
    if low == high:
        return np.full_like(world, 0.5)

    def curve(value: Floats | float, offset: float) -> Floats:
        return np.log1p((value - low) / (low + offset)) / math.log1p((high - low) / (low + offset))

    key = 0.4 * 2 ** (math.log(average**2 / (low * high)) / math.log(high / low))
    # The curve falls as the offset grows. Without a root, the search ends at the nearer bound.
    small, large = low * 1e-6, high * 1e6
    for _ in range(50):
        offset = math.sqrt(small * large)
        small, large = (offset, large) if curve(average, offset) > key else (small, offset)
    return curve(world, offset)


def _level_cuts(brightness: Floats, equalisation: float) -> Floats:
    """255 thresholds: each interval is cut between its middle and its median, eight times over."""
    ordered = np.sort(brightness, axis=None)
    edges = np.array([0.0, 1.0])
    for _ in range(8):
        bounds = np.concatenate([[0], np.searchsorted(ordered, edges[1:-1]), [ordered.size]])
        starts, stops = bounds[:-1], bounds[1:]
        central = ordered.take([(starts + stops - 1) // 2, (starts + stops) // 2], mode="clip")
        middles = (edges[:-1] + edges[1:]) / 2
        medians = np.where(stops > starts, central.mean(axis=0), middles)
        edges = np.sort(np.concatenate([edges, middles + equalisation * (medians - middles)]))
    return edges[1:-1]
