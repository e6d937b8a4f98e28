"""What counts as an image, for every function that takes one."""

import os
import sys
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.messages import argument
from .._support.options import Whole
from .signs import is_signed, narrowed

if TYPE_CHECKING:
    from PIL import Image

DEPTHS = Whole(8, 16)
DEEP_MODES = ("I;16", "I;16L", "I;16B", "I;16N", "I", "F")  # of Pillow. All of them are grey


class SampleTypeError(TypeError, ValueError):
    """Both, because callers of the codec catch the one and those of the methods the other."""


def is_pillow_image(image: object) -> TypeGuard["Image.Image"]:
    """Without importing Pillow: a program that has one of its images has imported it."""
    pillow = sys.modules.get("PIL.Image")
    return pillow is not None and isinstance(image, pillow.Image)


def as_array(image: "ArrayLike | Image.Image") -> NDArray[Any]:
    """Refuses what `np.asarray` would silently misread."""
    if isinstance(image, str | os.PathLike):
        raise TypeError(f"an image must be an array, not the path {image!r}")
    mode = image.mode if is_pillow_image(image) else "L"
    if mode == "I":
        return narrowed(np.asarray(image), "the Pillow image")
    if mode not in ("L", "LA", "RGB", "RGBA", "F") and not mode.startswith("I;16"):
        raise ValueError(f"a Pillow image of mode {mode} must be converted first, as to RGB")
    if np.any(getattr(image, "mask", False)):
        raise ValueError("a mask cannot be stored: use filled(), and keep the mask as alpha")
    return np.asarray(image)


def check_samples(image: ArrayLike, name: str = "an image", widest: int = 16) -> NDArray[Any]:
    """An array of (H, W) or (H, W, 1 to 4) uint8, uint16, int16, or floats of at most `widest`
    bytes.
    """
    array = np.asarray(image)
    is_float = array.dtype.kind == "f" and array.itemsize <= widest
    if not is_float and array.dtype.type not in (np.uint8, np.uint16, np.int16):
        floats = "float" if widest > 4 else "float16 or float32"
        raise SampleTypeError(f"{name} must be uint8, uint16, int16 or {floats}, not {array.dtype}")
    if array.ndim not in (2, 3) or array.size == 0 or array.shape[2:] > (4,):
        raise ValueError(
            f"{name} must be (H, W) or (H, W, 1 to 4) and not empty; its shape is {array.shape}"
        )
    return array


def check_bits(array: NDArray[Any], bits: int | None) -> int | None:
    """The depth of integer samples, by default that of their type; None for floats."""
    if bits is None:
        return None if array.dtype.kind == "f" else 8 * array.itemsize
    given = argument("bits", bits)
    if array.dtype.kind == "f":
        raise ValueError(f"{given}: bits is for integer samples, but these are floats")
    if bits not in ((8,) if array.itemsize == 1 else range(9, 17)):
        raise ValueError(
            f"{given} does not go with {array.dtype}: bits must be 8 for uint8, 9 to 16 for others"
        )
    lowest = -(2 ** (bits - 1)) * is_signed(array)
    for sample in (int(array.max()), int(array.min())) if bits < 8 * array.itemsize else ():
        if not lowest <= sample < lowest + 2**bits:
            raise ValueError(f"the sample {sample} does not fit in {given}")
    return int(bits)
