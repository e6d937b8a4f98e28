"""The caller's array: checked, brought into the range that the format has, and taken apart."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._image.checks import as_array, check_bits, check_samples
from ..._image.halves import count_inexact, stops_to_fit, stops_to_fit_image, to_halves
from ..._image.signs import as_unsigned, is_signed
from ..._support.bands import from_bands, readable
from ..._support.messages import argument, remedy
from ...colour import LARGEST_HALF
from ..container.file import ALPHA, COLOUR
from ..container.sample_box import MAX_SCALE_STOPS
from .groups import SampleGroup
from .options import FLOAT32_PROFILES, Options

MAX_SIDE = 65500  # libjpeg's limit, beyond which viewers would not show the base
# Scaling costs nothing while the median of the other pixels stays 4 stops above the subnormal half
# floats, and is within the reach of a viewer who exposes for the whole image.
_DARKEST_MEDIAN, _FURTHEST_MEDIAN = 2.0**-10, 2.0**-10


class Input(NamedTuple):
    colour: SampleGroup
    alpha: SampleGroup | None
    given: SampleGroup  # the colour before any clipping
    scale_stops: int  # for the file's record


def check_image(image: ArrayLike) -> NDArray[Any]:
    """The array, if a JPEG can be that large."""
    array = as_array(image)
    if array.ndim > 1:
        check_sides(array.shape)
    return check_samples(array)


def check_sides(shape: tuple[int, ...]) -> None:
    if not 0 < min(shape[:2]) <= max(shape[:2]) <= MAX_SIDE:
        raise ValueError(f"an image must have sides of 1 to {MAX_SIDE} pixels, not {shape}")


def take_in(array: NDArray[Any], options: Options, threads: int, must_scale: bool) -> Input:
    """With `must_scale`, floats beyond 65504 are never clipped."""
    depth, has_sign, stops = _depth(array, options), is_signed(array), 0
    if options.is_exact and array.dtype.kind == "f" and array.itemsize > 2:
        array, stops = _exactly_half(array, options)
    array = readable(as_unsigned(array, depth))
    count = 3 if array.shape[2] > 2 else 1
    colour = given = SampleGroup(array[..., :count], depth, threads, COLOUR, has_sign)
    has_alpha = array.shape[2] > count
    alpha = SampleGroup(array[..., count:], depth, threads, ALPHA, False) if has_alpha else None
    if options.profile in FLOAT32_PROFILES:
        colour.scale = _scale_for_indexing(colour)
    elif array.itemsize > 2 and colour.magnitudes.largest > LARGEST_HALF:
        stops = min(stops_to_fit(colour.magnitudes.largest), MAX_SCALE_STOPS)
        if colour.statistics.beyond_half and (must_scale or _is_free_to_scale(colour, stops)):
            colour.scale = 2.0**-stops
        else:
            colour, stops = _clipped(colour), 0
    return Input(colour, alpha, given, stops)


def _depth(array: NDArray[Any], options: Options) -> int:
    if options.profile and array.dtype.kind != "f":
        raise ValueError(f"profile {options.profile} is for float images, not {array.dtype}")
    return check_bits(array, options.bits) or 16


def _exactly_half(array: NDArray[Any], options: Options) -> tuple[NDArray[np.float16], int]:
    stops = stops_to_fit_image(array)
    if changed := count_inexact(array, stops):
        coding = f"{argument('lossless')} and {argument('max_error')}"
        way = "use lossy profile 'A' or 'B' for the range of float32"
        if options.is_data:
            coding = f"data is lossless by default; {coding}"
            way = f"allow some loss with {argument('quality', 100)}"
        raise ValueError(
            f"{coding} need half floats, and {changed} of these {array.dtype} samples are not "
            f"exactly half; round them yourself with "
            f"{remedy('image.astype(np.float16)', '--half')}, or {way}"
        )
    return to_halves(array, stops), stops


def _scale_for_indexing(colour: SampleGroup) -> float:
    """Profiles A and B take any float32; this moves the image to where halves can index it."""
    if not colour.statistics.counts.size:
        return 1.0
    return 2.0 ** min(max(-math.floor(math.log2(colour.statistics.percentile(99))), -120), 120)


def _is_free_to_scale(colour: SampleGroup, stops: int) -> bool:
    whole = colour.magnitudes
    rest = whole.below(LARGEST_HALF)
    if not rest.counts.size:
        return True
    least = max(_DARKEST_MEDIAN * 2**stops, _FURTHEST_MEDIAN * whole.percentile(50))
    return rest.percentile(50) >= least


def _clipped(colour: SampleGroup) -> SampleGroup:
    """All planning then sees what is coded, and the file is that of a caller who had clipped."""
    samples = colour.array
    array = from_bands(
        samples.shape, np.float32, lambda rows: samples[rows].clip(-LARGEST_HALF, LARGEST_HALF)
    )
    return SampleGroup(array, colour.depth, colour.threads, COLOUR, False)
