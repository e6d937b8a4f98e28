"""Resizing that keeps an image's type, its range and the amount of light in it."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from ._image.checks import as_array, check_bits, check_samples
from ._support.messages import warn
from .colour import srgb_decode, srgb_encode


def resize(
    image: ArrayLike,
    size: tuple[int, int],
    *,
    bits: int | None = None,
    alpha: str | Sequence[float] | float | None = "straight",
    linear: bool = False,
) -> NDArray[Any]:
    """A new array of the same type and channels, with `size` as its (width, height).

    Pixels are averaged as linear light, in float32, by a filter without negative lobes: those
    would draw black rings around highlights.

    :param bits: the depth of uint16 samples. Floats ignore it.
    :param alpha: as for `encode`, or "matte". Straight colour is weighted by alpha, so that what is
        hidden does not bleed into what is seen; the other kinds are weighted already.
    :param linear: integer samples are linear already. By default they are taken as sRGB.
    """
    array = check_samples(as_array(image))
    if np.shape(size) != (2,):
        raise TypeError(f"size must be (width, height), not {size!r}")
    width, height = map(operator.index, size)
    if min(width, height) < 1:
        raise ValueError(f"size must be a width and a height of at least 1, not {size}")
    if isinstance(alpha, str) and alpha not in ("straight", "premultiplied", "matte"):
        raise ValueError(f"alpha must be 'straight', 'premultiplied' or a matte, not {alpha!r}")
    white = None if array.dtype.kind == "f" else _white(array, bits)
    samples = np.atleast_3d(array)
    planes = samples.transpose(2, 0, 1)
    light = finite(planes) if white is None else planes.astype(np.float32) / white
    has_alpha = len(light) % 2 == 0
    colours = len(light) - has_alpha
    is_straight = has_alpha and (alpha is None or (isinstance(alpha, str) and alpha == "straight"))
    # Integers that were multiplied by alpha were multiplied as codes, and must be averaged so.
    is_coded = white is not None and not linear and (is_straight or not has_alpha)
    if is_coded:
        light[:colours] = srgb_decode(light[:colours])

    result = _resample(light, width, height)
    if is_straight:
        weights = light[-1:].clip(0, 1)
        weighted = _resample(light[:-1] * weights, width, height)
        total = _resample(weights, width, height)
        np.divide(weighted, total, out=result[:-1], where=total > 0)
    if is_coded:
        result[:colours] = srgb_encode(result[:colours])
    if white is not None:
        result = np.rint(result.clip(0, 1) * white)
    pixels = result.transpose(1, 2, 0).reshape(height, width, *array.shape[2:])
    return np.ascontiguousarray(pixels, array.dtype)


def _white(array: NDArray[Any], bits: int | None) -> int:
    fits_a_byte = bits == 8 and array.max() < 256  # also as uint16
    depth = 8 if fits_a_byte else check_bits(array, bits) or 16
    return 2**depth - 1


def finite(planes: NDArray[Any]) -> NDArray[np.float32]:
    """A single NaN or infinity would spread to every pixel that it has a share in."""
    with np.errstate(over="ignore"):
        light = planes.astype(np.float32)
    is_finite = np.isfinite(light)
    if count := is_finite.size - np.count_nonzero(is_finite):
        message = f"{count} samples were not finite: NaN became 0, infinities the finite extremes"
        warn(message)
        low, high = light.min(where=is_finite, initial=0), light.max(where=is_finite, initial=0)
        np.nan_to_num(light, copy=False, posinf=float(high), neginf=float(low))
    return light


def _resample(planes: NDArray[Any], width: int, height: int) -> NDArray[np.float32]:
    grows = height > planes.shape[1] or width > planes.shape[2]
    kernel = Image.Resampling.BILINEAR if grows else Image.Resampling.HAMMING
    resized = (Image.fromarray(plane).resize((width, height), kernel) for plane in planes)
    return np.stack([np.asarray(plane) for plane in resized])
