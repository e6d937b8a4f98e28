"""Global operators: one curve for the whole image."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.bands import for_each_band
from ..colour import REC601_LUMA, srgb_encode
from .banded import WorkingLight
from .samples import (
    MIN_LIGHT,
    Floats,
    Ldr,
    check_range,
    display,
    luminance,
    quantise,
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
    light = WorkingLight(image, bits)
    factor = mean / max(light.mean(lambda band: band) / light.shape[2], MIN_LIGHT)
    return light.rendered(lambda band: quantise(srgb_encode(band * factor)))


def _world(band: Floats) -> Floats:
    return np.maximum(luminance(band), MIN_LIGHT)


def _average_and_peak(light: WorkingLight, offset: float) -> tuple[float, float]:
    """Of the luminance: its `log_average`, and its largest value."""
    peaks = []

    def logarithms(band: Floats) -> Floats:
        world = _world(band)
        peaks.append(float(world.max()))
        return np.log(world + offset)

    return math.exp(light.mean(logarithms)), max(peaks)


def drago03(image: ArrayLike, bits: int | None = None, *, bias: float = 0.85) -> Ldr:
    """Adaptive logarithmic mapping (Drago et al. 2003). A lower `bias` brightens the shadows."""
    check_range("bias", bias, 0.01, 1)
    light = WorkingLight(image, bits)
    average, brightest = _average_and_peak(light, 1e-4)
    peak = brightest / average

    def show(band: Floats) -> Ldr:
        world = _world(band)
        adapted = world / average
        log_base = np.log(2 + 8 * (adapted / peak) ** math.log(bias, 0.5))
        shown = np.log1p(adapted) / (log_base * (math.log1p(peak) / math.log(10)))
        return display(band * (shown / world)[..., None])

    return light.rendered(show)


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
    light = WorkingLight(image, bits)
    average, brightest = _average_and_peak(light, delta)
    exposure = key / average
    top = brightest * exposure if white is None else white

    def show(band: Floats) -> Ldr:
        exposed = _world(band) * exposure
        return display(band * ((1 + exposed / top / top) / (1 + exposed) * exposure)[..., None])

    return light.rendered(show)


def mai11(image: ArrayLike, bits: int | None = None) -> Ldr:
    """The curve that loses least when the image is compressed and expanded (Mai et al. 2011)."""
    light = WorkingLight(image, bits)

    def histogram(band: Floats) -> Any:
        bins = _mai_position(luminance(band)).astype(np.intp)
        return np.bincount(bins.ravel(), minlength=_MAI_BINS + 1)

    slopes = np.cbrt(np.sum(light.each(histogram), axis=0))
    # As in pfstmo, the curve rises by a bin's share over the bin before it.
    nodes = (np.cumsum(slopes) / slopes.sum()).astype(np.float32)
    rises = np.diff(nodes, append=nodes[-1])

    def show(band: Floats) -> Ldr:
        position = _mai_position(band)
        segment = position.astype(np.uint8)
        position -= segment
        position *= rises.take(segment)
        position += nodes.take(segment)
        position[luminance(band) == 0] = 0
        return quantise(position)

    return light.rendered(show)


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
    light = WorkingLight(image, bits)
    plane = light.plane(lambda band: luminance(band, REC601_LUMA))
    ordered = plane.ravel()
    ordered.sort()
    high = max(float(ordered[-1]), MIN_LIGHT)
    low = float(
        ordered[min(int(np.searchsorted(ordered, np.float32(MIN_LIGHT))), ordered.size - 1)]
    )
    low = low if low >= MIN_LIGHT / 2 else high  # black is raised to the least value above it
    np.maximum(ordered, low, out=ordered)
    sums = for_each_band(plane.shape, lambda rows: np.log(plane[rows], dtype=np.float64).sum())
    brightness = _keyed_logarithm(
        float(ordered[0]), float(ordered[-1]), math.exp(math.fsum(sums) / plane.size)
    )
    for_each_band(plane.shape, lambda rows: np.copyto(plane[rows], brightness(plane[rows])))
    cuts = _level_cuts(ordered, equalisation)

    def show(band: Floats) -> Ldr:
        world = np.maximum(luminance(band, REC601_LUMA), low)
        level = np.searchsorted(cuts, brightness(world), side="right")
        band /= world[..., None]
        band **= saturation
        band *= (level.astype(np.float32) / 255)[..., None]
        return quantise(band)

    return light.rendered(show)


def _keyed_logarithm(low: float, high: float, average: float) -> Callable[[Floats], Floats]:
    """log(world + offset) scaled to 0..1, with the offset that puts the log average at its key."""
    if low == high:
        return lambda world: np.full_like(world, 0.5)

    def curve(value: Floats | float, offset: float) -> Floats:
        return np.log1p((value - low) / (low + offset)) / math.log1p((high - low) / (low + offset))

    key = 0.4 * 2 ** (math.log(average**2 / (low * high)) / math.log(high / low))
    # The curve falls as the offset grows. Without a root, the search ends at the nearer bound.
    small, large = low * 1e-6, high * 1e6
    for _ in range(50):
        offset = math.sqrt(small * large)
        small, large = (offset, large) if curve(average, offset) > key else (small, offset)
    return lambda world: curve(world.astype(np.float64), offset).astype(np.float32)


def _level_cuts(ordered: Floats, equalisation: float) -> Floats:
    """255 thresholds: each interval is cut between its middle and its median, eight times over."""
    edges = np.array([0.0, 1.0])
    for _ in range(8):
        bounds = np.concatenate(
            [[0], np.searchsorted(ordered, edges[1:-1].astype(ordered.dtype)), [ordered.size]]
        )
        starts, stops = bounds[:-1], bounds[1:]
        central = ordered.take([(starts + stops - 1) // 2, (starts + stops) // 2], mode="clip")
        middles = (edges[:-1] + edges[1:]) / 2
        medians = np.where(stops > starts, central.mean(axis=0), middles)
        edges = np.sort(np.concatenate([edges, middles + equalisation * (medians - middles)]))
    return edges[1:-1]
