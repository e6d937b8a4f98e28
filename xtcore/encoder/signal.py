"""The caller's array, checked and taken apart into colour and alpha."""

import copy
import math
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import kernels
from ..caching import cached_property
from ..census import Census, readable, take_census
from ..colour import LARGEST_HALF, LARGEST_HALF_CODE
from .options import Options

MAX_SIDE = 65500  # libjpeg's limit, beyond which viewers would not show the base


class Signal:
    """The colour or the alpha of an image: (H, W, 1 or 3) samples, and their codes.

    The code of an integer is itself. That of a float is the order-preserving number of the half
    nearest to `scale` times it.
    """

    def __init__(
        self, array: NDArray[Any], depth: int, threads: int, is_alpha: bool, rescale: bool
    ) -> None:
        self.array = array
        self.components = array.shape[2]
        self.is_float = array.dtype.kind == "f"
        self.depth = depth
        self.threads = threads
        self.is_alpha = is_alpha
        self._rescale = rescale

    @property
    def pixels(self) -> int:
        return self.array.shape[0] * self.array.shape[1]

    def excerpt(self, array: NDArray[Any]) -> "Signal":
        """Some of the samples, coded as they would be in the whole image."""
        part = copy.copy(self)
        part.array, part.threads, part.census = array, 1, self.census
        return part

    @cached_property
    def census(self) -> Census:
        return take_census(self.array, self.threads)

    @cached_property
    def magnitudes(self) -> Census:
        """The census that says how large errors may be: of absolute values, if the negative ones
        are the larger.
        """
        if -self.census.smallest <= self.census.largest:
            return self.census
        return take_census(np.abs(self.array), self.threads)

    @cached_property
    def scale(self) -> float:
        """Profiles A and B take any float32; this moves the image to where halves can index it."""
        if not self._rescale or not self.census.counts.size:
            return 1.0
        return 2.0 ** min(max(-math.floor(math.log2(self.census.percentile(99))), -120), 120)

    @property
    def white(self) -> int | None:
        return None if self.is_float else 2**self.depth - 1

    @cached_property
    def top_code(self) -> int:
        return self.white or int(self.codes(np.array(max(self.census.largest, 0))))

    def samples(self, exact: bool = False, negatives: bool = False) -> kernels.Samples:
        """A reader for the kernels. Infinities become the finite extremes unless it is exact."""
        if not self.is_float or exact:
            return kernels.Samples(self.array, low=-LARGEST_HALF, exact=exact)
        low = min(self.census.smallest, 0) * self.scale if negatives else 0
        high = min(max(self.census.largest, 0) * self.scale, 1e30)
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


def as_array(image: ArrayLike) -> NDArray[Any]:
    """Refuses what `np.asarray` would silently misread."""
    if isinstance(image, str | os.PathLike):
        raise TypeError(f"an image must be an array, not the path {image!r}")
    mode = getattr(image, "mode", "L") if hasattr(image, "getbands") else "L"
    if mode not in ("L", "LA", "RGB", "RGBA", "F") and not mode.startswith("I;16"):
        raise ValueError(f"a Pillow image of mode {mode} must be converted first, as to RGB")
    if np.any(getattr(image, "mask", False)):
        raise ValueError("a mask cannot be stored: use filled(), and keep the mask as alpha")
    return np.asarray(image)


def check_image(image: ArrayLike) -> NDArray[Any]:
    array = as_array(image)
    if array.dtype.type not in (np.uint8, np.uint16, np.float16, np.float32, np.float64):
        raise ValueError(f"an image must be uint8, uint16 or float, not {array.dtype}")
    if array.ndim not in (2, 3) or (array.ndim == 3 and not 1 <= array.shape[2] <= 4):
        raise ValueError(f"an image must be (H, W) or (H, W, 1 to 4), not {array.shape}")
    if not 0 < min(array.shape[:2]) <= max(array.shape[:2]) <= MAX_SIDE:
        raise ValueError(f"an image must have sides of 1 to {MAX_SIDE} pixels, not {array.shape}")
    return array


def split_signals(
    array: NDArray[Any], options: Options, threads: int
) -> tuple[Signal, Signal | None]:
    depth = _depth(array, options)
    if options.is_exact and array.dtype.kind == "f" and array.itemsize > 2:
        array = _exactly_half(array)
    array = readable(array)
    components = 3 if array.shape[2] > 2 else 1
    rescale = options.profile in ("A", "B")
    colour = Signal(array[..., :components], depth, threads, False, rescale)
    if array.shape[2] == components:
        return colour, None
    return colour, Signal(array[..., components:], depth, threads, True, False)


def _depth(array: NDArray[Any], options: Options) -> int:
    bits = options.bits
    if array.dtype.kind == "f":
        if bits:
            raise ValueError("bits gives the depth of integer samples, but these are floats")
        return 16
    if options.profile:
        raise ValueError(f"profile {options.profile} is for float images, not {array.dtype}")
    if bits is None or bits == 8 * array.itemsize:
        return 8 * array.itemsize
    if array.itemsize == 1 or bits == 8:
        raise ValueError(f"bits={bits} does not go with {array.dtype}; uint16 holds 9 to 16 bits")
    if (largest := int(array.max())) >= 2**bits:
        raise ValueError(f"the image holds the sample {largest}, which does not fit bits={bits}")
    return bits


def count_inexact(array: NDArray[Any], halves: NDArray[np.float16] | None = None) -> int:
    """How many of these floats are not half floats. `halves` receives them, rounded."""
    rows, changed = 2**20 // array[0].size + 1, 0
    with np.errstate(all="ignore"):
        for top in range(0, len(array), rows):
            part = array[top : top + rows]
            rounded = part.astype(np.float16)
            restored, as_bits = rounded.astype(array.dtype), f"u{array.itemsize}"
            changed += int(np.count_nonzero(restored.view(as_bits) != part.view(as_bits)))
            if halves is not None:
                halves[top : top + rows] = rounded
    return changed


def _exactly_half(array: NDArray[Any]) -> NDArray[np.float16]:
    halves = np.empty(array.shape, np.float16)
    if changed := count_inexact(array, halves):
        raise ValueError(
            f"lossless and max_error need half floats, and {changed} of these {array.dtype} "
            "samples are not exactly half; round them yourself with image.astype(np.float16), or "
            "use lossy profile 'A' or 'B' for the range of float32"
        )
    return halves
