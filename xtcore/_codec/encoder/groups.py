"""The colour or the alpha of an image, as the encoder reads it."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _kernels as kernels
from ..._image.statistics import Statistics, gather_statistics
from ..._support.caching import cached_property
from ...colour import LARGEST_HALF, LARGEST_HALF_CODE
from ..container.file import ALPHA, ChannelGroup


class SampleGroup:
    """The colour or the alpha of an image: (H, W, 1 or 3) samples, and their codes.

    The code of an integer is itself. That of a float is the order-preserving number of the half
    nearest to `scale` times it.
    """

    def __init__(
        self, array: NDArray[Any], depth: int, threads: int, role: ChannelGroup, is_signed: bool
    ) -> None:
        self.array = array
        self.components = array.shape[2]
        self.is_float = array.dtype.kind == "f"
        self.depth = depth
        self.threads = threads
        self.role = role
        self.is_signed = is_signed  # and so the array is the caller's after `as_unsigned`
        self.scale = 1.0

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
        return gather_statistics(self.array, self.threads, self.is_signed)

    @cached_property
    def magnitudes(self) -> Statistics:
        """The statistics that say how large errors may be: of absolute values, if the negative ones
        are the larger.
        """
        if -self.statistics.smallest <= self.statistics.largest:
            return self.statistics
        return gather_statistics(np.abs(self.array), self.threads)

    @property
    def white(self) -> int | None:
        return None if self.is_float else 2**self.depth - 1

    @cached_property
    def top_code(self) -> int:
        return self.white or int(self.codes(np.array(max(self.statistics.largest, 0))))

    @cached_property
    def code_range(self) -> tuple[int, int]:
        """What the result of exact coding must stay within."""
        if self.is_float and self.array.view(f"i{self.array.itemsize}").min() < 0:
            return -LARGEST_HALF_CODE - 1, LARGEST_HALF_CODE
        return 0, self.white or LARGEST_HALF_CODE

    def exact_samples(self) -> kernels.Samples:
        """A reader that keeps every bit. Only lossy coding brings float32 here, to be rounded."""
        if self.array.itemsize > 2 and not self.is_alpha:
            return self.samples(negatives=True)
        return kernels.Samples(self.array, low=-LARGEST_HALF, exact=True)

    def samples(self, negatives: bool = False) -> kernels.Samples:
        """A reader for the kernels. NaN becomes 0, and infinities become the finite extremes."""
        if not self.is_float:
            return kernels.Samples(self.array)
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
