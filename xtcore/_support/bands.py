"""Working on an array a few rows at a time, so that no step needs a copy of all of it."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .parallel import map_in_threads, thread_count

Result = TypeVar("Result")

BAND_PIXELS = 2**15  # whose floats stay in a processor's cache


def bands_of(shape: tuple[int, ...]) -> list[slice]:
    rows = BAND_PIXELS // max(shape[1], 1) + 1
    return [slice(top, top + rows) for top in range(0, shape[0], rows)]


def for_each_band(
    shape: tuple[int, ...], work: Callable[[slice], Result], threads: int | None = 1
) -> list[Result]:
    """The results, from the top down. NaN and infinity are samples like any other here."""

    def quietly(rows: slice) -> Result:
        with np.errstate(all="ignore"):  # which no thread inherits
            return work(rows)

    count = thread_count(threads, shape[0] * shape[1])
    return map_in_threads(lambda: quietly, bands_of(shape), count)


def from_bands(
    shape: tuple[int, ...], dtype: DTypeLike, make: Callable[[slice], Any], threads: int | None = 1
) -> NDArray[Any]:
    """A new array, each of whose bands is what `make` gives for its rows."""
    result = np.empty(shape, dtype)
    for_each_band(shape, lambda rows: result.__setitem__(rows, make(rows)), threads)
    return result


def readable(image: NDArray[Any]) -> NDArray[Any]:
    """The image as the kernels read it: three axes, native and aligned, at most 32 bits wide."""
    dtype = image.dtype.newbyteorder("=")
    if dtype.kind == "f" and dtype.itemsize > 4:
        dtype = np.dtype(np.float32)
    try:
        with np.errstate(over="raise", under="ignore", invalid="ignore"):
            image = np.require(image, dtype, ["ALIGNED"])
    except FloatingPointError:  # what is finite stays so
        largest = np.finfo(np.float32).max
        with np.errstate(invalid="ignore"):  # for signalling NaNs
            image = np.where(np.isfinite(image), image.clip(-largest, largest), image).astype(dtype)
    return image if image.ndim == 3 else image[..., None]
