"""The caller's array, checked and taken apart into colour and alpha."""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import kernels
from .._image.checks import as_array, check_bits, check_samples, count_inexact
from .._image.statistics import Statistics, gather_statistics
from .._support.bands import readable
from .._support.caching import cached_property
from .._support.messages import argument, remedy
from ..colour import LARGEST_HALF, LARGEST_HALF_CODE
from ..container.file import ALPHA, COLOUR, ChannelGroup
from .options import Options

MAX_SIDE = 65500  # libjpeg's limit, beyond which viewers would not show the base


class SampleGroup:
    """The colour or the alpha of an image: (H, W, 1 or 3) samples, and their codes.

    The code of an integer is itself. That of a float is the order-preserving number of the half
    nearest to `scale` times it.
    """

    def __init__(
        self, array: NDArray[Any], depth: int, threads: int, role: ChannelGroup, rescale: bool
    ) -> None:
        self.array = array
        self.components = array.shape[2]
        self.is_float = array.dtype.kind == "f"
        self.depth = depth
        self.threads = threads
        self.role = role
        self._rescale = rescale

    @property
    def is_alpha(self) -> bool:
        return self.role is ALPHA

    @property
    def pixels(self) -> int:
        return self.array.shape[0] * self.array.shape[1]

    def excerpt(self, array: NDArray[Any]) -> "SampleGroup":
        """Some of the samples, coded as they would be in the whole image."""
        part = copy.copy(self)
        part.array, part.threads, part.statistics = array, 1, self.statistics
        return part

    @cached_property
    def statistics(self) -> Statistics:
        return gather_statistics(self.array, self.threads)

    @cached_property
    def magnitudes(self) -> Statistics:
        """The statistics that say how large errors may be: of absolute values, if the negative ones
        are the larger.
        """
        if -self.statistics.smallest <= self.statistics.largest:
            return self.statistics
        return gather_statistics(np.abs(self.array), self.threads)

    @cached_property
    def scale(self) -> float:
        """Profiles A and B take any float32; this moves the image to where halves can index it."""
        if not self._rescale or not self.statistics.counts.size:
            return 1.0
        return 2.0 ** min(max(-math.floor(math.log2(self.statistics.percentile(99))), -120), 120)

    @property
    def white(self) -> int | None:
        return None if self.is_float else 2**self.depth - 1

    @cached_property
    def top_code(self) -> int:
        return self.white or int(self.codes(np.array(max(self.statistics.largest, 0))))

    def samples(self, exact: bool = False, negatives: bool = False) -> kernels.Samples:
        """A reader for the kernels. Infinities become the finite extremes unless it is exact."""
        if not self.is_float or exact:
            return kernels.Samples(self.array, low=-LARGEST_HALF, exact=exact)
        low = min(self.statistics.smallest, 0) * self.scale if negatives else 0
        high = min(max(self.statistics.largest, 0) * self.scale, 1e30)
        return kernels.Samples(self.array, self.scale, low, high)

    def codes(self, values: NDArray[Any]) -> NDArray[np.int32]:
        if self.white:
            return np.clip(np.rint(values), 0, self.white).astype(np.int32)
        halves = np.clip(values * self.scale, -LARGEST_HALF, LARGEST_HALF).astype(np.float16)
        bits = halves.view(np.int16).astype(np.int32)
        return bits ^ (bits >> 15 & 0x7FFF)

    def values(self, codes: NDArray[Any]) -> NDArray[np.float64]:
        if self.white:
            return codes.astype(np.float64)
        limited = np.clip(codes, -LARGEST_HALF_CODE - 1, LARGEST_HALF_CODE).astype(np.int16)
        return (limited ^ (limited >> 15 & 0x7FFF)).view(np.float16).astype(np.float64) / self.scale


def check_image(image: ArrayLike) -> NDArray[Any]:
    """The array, if a JPEG can be that large."""
    array = as_array(image)
    if array.ndim > 1 and not 0 < min(array.shape[:2]) <= max(array.shape[:2]) <= MAX_SIDE:
        raise ValueError(f"an image must have sides of 1 to {MAX_SIDE} pixels, not {array.shape}")
    return check_samples(array)


def split_groups(
    array: NDArray[Any], options: Options, threads: int
) -> tuple[SampleGroup, SampleGroup | None]:
    depth = _depth(array, options)
    if options.is_exact and array.dtype.kind == "f" and array.itemsize > 2:
        array = _exactly_half(array)
    array = readable(array)
    components = 3 if array.shape[2] > 2 else 1
    rescale = options.profile in ("A", "B")
    colour = SampleGroup(array[..., :components], depth, threads, COLOUR, rescale)
    if array.shape[2] == components:
        return colour, None
    return colour, SampleGroup(array[..., components:], depth, threads, ALPHA, False)


def _depth(array: NDArray[Any], options: Options) -> int:
    if options.profile and array.dtype.kind != "f":
        raise ValueError(f"profile {options.profile} is for float images, not {array.dtype}")
    return check_bits(array, options.bits) or 16


def _exactly_half(array: NDArray[Any]) -> NDArray[np.float16]:
    halves = np.empty(array.shape, np.float16)
    if changed := count_inexact(array, halves):
        raise ValueError(
            f"{argument('lossless')} and {argument('max_error')} need half floats, and {changed} "
            f"of these {array.dtype} samples are not exactly half; round them yourself with "
            f"{remedy('image.astype(np.float16)', '--half')}, or "
            "use lossy profile 'A' or 'B' for the range of float32"
        )
    return halves
