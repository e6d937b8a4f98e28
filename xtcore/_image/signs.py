"""Signed integers, which are coded as unsigned ones with half of their range added."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_signed(samples: NDArray[Any]) -> bool:
    return samples.dtype.kind == "i"


def as_unsigned(samples: NDArray[Any], bits: int | None = None) -> NDArray[Any]:
    """Samples of any other type stay as they are."""
    if not is_signed(samples):
        return samples
    return np.add(samples, _offset(bits), dtype=np.uint16, casting="unsafe")


def make_signed(codes: NDArray[Any], bits: int | None = None) -> NDArray[np.int16]:
    """The inverse of `as_unsigned`, in place."""
    unsigned = codes.view(np.uint16)
    return np.subtract(unsigned, _offset(bits), out=unsigned).view(np.int16)


def narrowed(samples: NDArray[Any], source: str) -> NDArray[Any]:
    """Integers of any width as uint16, or as int16 if some are negative. No value changes."""
    low, high = int(samples.min(initial=0)), int(samples.max(initial=0))
    for dtype in np.uint16, np.int16:
        if np.iinfo(dtype).min <= low and high <= np.iinfo(dtype).max:
            return samples.astype(dtype)
    raise ValueError(f"{source} has integers from {low} to {high}, which do not fit in 16 bits")


def _offset(bits: int | None) -> np.uint16:
    return np.uint16(1 << ((bits or 16) - 1))
