"""HDR-VDP-2.2.1: Mantiuk et al. 2011, with the quality score of Narwaria et al. 2015.

Planes are float32. That is precise enough because the test image goes through each linear filter
as its difference from the original, so that both have the same rounding errors.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support.bands import bands_of, from_bands
from ...tonemap.banded import BandedLight
from ...tonemap.samples import check_range
from ...tonemap.windows import check_size
from .. import pairs
from . import eye
from .pyramid import LEAST_SIDE, Plane, Pyramid, composed, decomposed, resized

_MOST_NITS = 1e10
_LEAST_CHANGE = 1e-3  # a pixel that differs by a smaller share does not lower the quality
_LARGEST_MASK = 1e15  # whose square float32 still holds
_DIFFERENCE_POWER, _MASK_POWER = 3.5, 10**0.49576
# How much a band is masked by itself, by the other orientations, and by the neighbouring levels.
_BY_ITSELF, _BY_ORIENTATIONS, _BY_LEVELS = 10**0.189065, 10**0.449199, 10**1.52512
_FREQUENCIES = (0.2344, 0.4688, 0.9375, 1.875, 3.75, 7.5, 15, 30, 60)
_WEIGHTS = (0, 0.0003, 0.0003, 0.0398, 0.2690, 0.2142, 0.2832, 0.2832, 0)
_NO_DIFFERENCE = 1e-12


class _Seen(NamedTuple):
    """What the retina makes of two images."""

    original: Plane  # its response, less the mean
    difference: Plane  # of the test image's response from that
    log_adaptation: Plane
    mean_adaptations: list[float]  # of each image
    is_changed: Plane


def hdr_vdp2(
    original: ArrayLike,
    test: ArrayLike,
    *,
    scale: float | None = None,
    pixels_per_degree: float = 60,
    bits: int | None = None,
) -> float:
    """The quality Q of HDR-VDP-2.2.1. It is 100 for equal images, and falls as differences show.

    `scale` is the cd/m² of a sample of 1, as for `pu21_psnr`. `pixels_per_degree` says how far
    away the viewer is: 60 is a 1080-line display from about three times its height.
    """
    check_range("pixels_per_degree", pixels_per_degree, 1, 1000)
    seen, loss = _seen(original, test, scale, pixels_per_degree, bits), 0.0
    for level, bands in enumerate(_visible_differences(seen, pixels_per_degree)):
        weight = np.interp(_frequency(level, pixels_per_degree), _FREQUENCIES, _WEIGHTS)
        is_changed = resized(seen.is_changed, bands[0].shape)
        for band in bands:
            pooled = _norm(band * is_changed) / band.size
            loss += weight * math.log1p(pooled / _NO_DIFFERENCE)
    return float(100 - loss)


def hdr_vdp2_map(
    original: ArrayLike,
    test: ArrayLike,
    *,
    scale: float | None = None,
    pixels_per_degree: float = 60,
    bits: int | None = None,
) -> Plane:
    """For each pixel, the probability that a viewer sees a difference there. See `hdr_vdp2`."""
    check_range("pixels_per_degree", pixels_per_degree, 1, 1000)
    seen = _seen(original, test, scale, pixels_per_degree, bits)
    contrast = abs(composed(list(_visible_differences(seen, pixels_per_degree))))
    # A difference is seen more easily if it covers a larger area.
    contrast *= float(contrast.sum(dtype=np.float64) / (contrast.max() + _NO_DIFFERENCE))
    return 1 - np.exp2(-contrast)


def _norm(plane: Plane) -> float:
    parts = (np.square(plane[rows], dtype=np.float64).sum() for rows in bands_of(plane.shape))
    return math.sqrt(math.fsum(parts))


def _frequency(level: int, pixels_per_degree: float) -> float:
    return pixels_per_degree / 2 ** (level + 1)


def _seen(
    original: ArrayLike, test: ArrayLike, scale: float | None, density: float, bits: int | None
) -> _Seen:
    images = [BandedLight(each, bits, np.float64) for each in pairs.channels(original, test, bits)]
    check_size(images[0].samples[..., 0], LEAST_SIDE, "HDR-VDP-2")
    in_nits, shape = pairs.nits_of(images[0], scale), images[0].shape
    light, change = np.empty((2, *shape), np.float32)
    is_changed = np.empty(shape[:2], np.float32)
    for rows in bands_of(shape):
        first, second = (np.minimum(in_nits(image[rows]), _MOST_NITS) for image in images)
        light[rows], change[rows] = first - eye.DARKEST, second - first
        is_changed[rows] = (abs(second - first) > _LEAST_CHANGE * first).any(axis=2)
    scattered = eye.fourier_filter(shape[:2], density, eye.optical_gain)
    for image in light, change:
        for c in range(shape[2]):
            image[..., c] = scattered(image[..., c])
    response, difference, log_adaptation = (np.empty(shape[:2], np.float32) for _ in range(3))
    totals = np.zeros(2)
    for rows in bands_of(shape):
        retinal = light[rows].astype(np.float64) + eye.DARKEST
        absorbed = eye.absorbed(np.array([retinal, retinal + change[rows]]))
        first, second = eye.response(absorbed)
        response[rows], difference[rows] = first, second - first
        adaptations = absorbed[..., 0] + absorbed[..., 1]
        log_adaptation[rows] = np.log10(adaptations.mean(axis=0).clip(eye.DARKEST, eye.BRIGHTEST))
        totals += adaptations.sum(axis=(1, 2))
    for plane in response, difference:
        plane -= plane.mean(dtype=np.float64)
    return _Seen(response, difference, log_adaptation, list(totals / response.size), is_changed)


def _visible_differences(seen: _Seen, density: float) -> Iterator[list[Plane]]:
    """For each band of each level: the difference, over the noise and the masking that hide it."""
    masks, differences = _masks_and_differences(seen, density)
    base = len(masks) - 1
    for level, (own_masks, bands) in enumerate(zip(masks, differences, strict=True)):
        shape, unit, total = bands[0].shape, 2.0**level, sum(own_masks)
        sensitivity = _sensitivity(seen, shape, _frequency(level, density)) if level < base else 1
        neighbours = [other for other in (level - 1, level + 1) if 0 <= other < base]
        visible = []
        for turn, (mask, band) in enumerate(zip(own_masks, bands, strict=True)):
            nearby = sum(
                resized(masks[other][turn % len(masks[other])], shape).clip(0) / 2**other
                for other in neighbours
            )
            parts = mask / unit, (total - mask).clip(0) / unit, nearby
            masking = sum(
                strength * (part * sensitivity) ** _MASK_POWER
                for strength, part in zip(
                    (_BY_ITSELF, _BY_ORIENTATIONS, _BY_LEVELS), parts, strict=True
                )
            )
            masking = np.minimum(unit * masking * sensitivity**_DIFFERENCE_POWER, _LARGEST_MASK)
            excitation = unit * (abs(band) * sensitivity / unit) ** _DIFFERENCE_POWER
            visible.append(np.copysign(excitation, band) / np.sqrt(1 + masking**2))
        yield visible


def _sensitivity(seen: _Seen, shape: tuple[int, ...], frequency: float) -> Any:
    logs = np.linspace(np.log10(eye.DARKEST), np.log10(eye.BRIGHTEST), 256)
    table, adaptation = eye.neural_sensitivity(frequency, logs), resized(seen.log_adaptation, shape)
    return from_bands(shape, np.float32, lambda rows: np.interp(adaptation[rows], logs, table))


def _masks_and_differences(seen: _Seen, density: float) -> tuple[Pyramid, Pyramid]:
    """Only contrast that both images have can mask a difference."""
    from scipy.ndimage import uniform_filter

    bands, differences = decomposed(seen.original), decomposed(seen.difference)
    # The base spans many frequencies, so each of them gets its own sensitivity.
    first = bands[-1][0] - bands[-1][0].mean()
    base_density = 2 * math.sqrt(2) * _frequency(len(bands) - 1, density)
    first, second = (
        eye.fourier_filter(
            plane.shape,
            base_density,
            partial(eye.neural_sensitivity, log_luminances=math.log10(mean)),
        )(plane)
        for plane, mean in zip(
            (first, first + differences[-1][0]), seen.mean_adaptations, strict=True
        )
    )
    bands[-1], differences[-1] = [first], [second - first]
    for level, changes in zip(bands, differences, strict=True):
        for band, change in zip(level, changes, strict=True):
            shared = np.minimum(abs(band), abs(band + change))
            band[...] = uniform_filter(shared, 3, mode="constant").clip(0)
    return bands, differences
