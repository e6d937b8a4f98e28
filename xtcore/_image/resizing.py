"""Resizing that keeps an image's type, its range and the amount of light in it."""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _kernels as kernels
from .._support.bands import from_bands, readable
from .._support.messages import warn
from ..colour.conversion import light_of_codes, to_codes
from ..colour.spaces import DEFAULT
from .checks import as_array, check_bits, check_samples
from .signs import as_unsigned, is_signed, make_signed
from .statistics import gather_statistics


def resize(
    image: ArrayLike,
    size: tuple[int, int],
    *,
    bits: int | None = None,
    alpha: str | Sequence[float] | float | None = "straight",
    linear: bool = False,
    threads: int | None = None,
) -> NDArray[Any]:
    """A new array of the same type and channels, with `size` as its (width, height).

    Pixels are averaged as linear light, in float32, by a filter without negative lobes: those
    would draw black rings around highlights.

    :param bits: the depth of uint16 samples. Floats ignore it.
    :param alpha: as for `encode`, or "matte". Straight colour is weighted by alpha, so that what is
        hidden does not bleed into what is seen; the other kinds are weighted already.
    :param linear: integer samples are linear already. By default unsigned ones are taken as sRGB.
    :param threads: the most threads to use; by default one for each core, up to 8.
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
    samples, linear = readable(as_unsigned(array, bits)), linear or is_signed(array)
    is_straight = alpha is None or (isinstance(alpha, str) and alpha == "straight")
    resizer = _Resizer(samples, (width, height), white, is_straight, linear)
    result = resizer.result(threads)
    if not resizer.was_finite:  # which is too rare to spend a pass on beforehand
        result = _Resizer(
            samples, (width, height), white, is_straight, linear, _finite_range(samples)
        ).result(threads)
    result = make_signed(result, bits) if is_signed(array) else result
    return result.reshape(height, width, *array.shape[2:]).astype(array.dtype, copy=False)


def _white(array: NDArray[Any], bits: int | None) -> int:
    fits_a_byte = bits == 8 and array.max() < 256  # also as uint16
    depth = 8 if fits_a_byte else check_bits(array, bits) or 16
    return 2**depth - 1


def _finite_range(samples: NDArray[Any]) -> tuple[float, float]:
    """A single NaN or infinity would spread to every pixel that it has a share in."""
    channels = [gather_statistics(samples[..., c : c + 1]) for c in range(samples.shape[2])]
    if count := sum(each.nans + each.infinities for each in channels):
        warn(f"{count} samples were not finite: NaN became 0, infinities the finite extremes")
    return min(0, *(each.smallest for each in channels)), max(
        0, *(each.largest for each in channels)
    )


def finite(planes: NDArray[Any]) -> NDArray[np.float32]:
    """A copy of (C, H, W) floats that can be averaged."""
    light = planes.astype(np.float32)
    if not all(np.isfinite(plane).all() for plane in light):
        low, high = _finite_range(light.transpose(1, 2, 0))
        np.nan_to_num(light, copy=False, posinf=high, neginf=low)
    return light


def _taps(old: int, new: int, grows: bool) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """For each new sample along one side: the first old one that counts, and the weights from
    there.

    The filters are Pillow's bilinear and Hamming ones.
    """
    reach, centres = max(old / new, 1), (np.arange(new) + 0.5) * (old / new)
    count = min(math.ceil(2 * reach) + 1, old)
    starts = np.floor(centres - reach + 0.5).astype(np.int32).clip(0, old - count)
    distances = np.abs(starts[:, None] + np.arange(count) + 0.5 - centres[:, None]) / reach
    window = (
        1 - distances if grows else np.sinc(distances) * (0.54 + 0.46 * np.cos(np.pi * distances))
    )
    weights = np.where(distances < 1, window, 0)
    return starts, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


class _Resizer:
    """`white` is None for floats, which are clipped to `limits` if there are any."""

    def __init__(
        self,
        samples: NDArray[Any],
        size: tuple[int, int],
        white: int | None,
        is_straight: bool,
        is_linear: bool,
        limits: tuple[float, float] | None = None,
    ) -> None:
        height, width, channels = samples.shape
        grows, has_alpha = size[1] > height or size[0] > width, channels % 2 == 0
        self.down, self.across = _taps(height, size[1], grows), _taps(width, size[0], grows)
        self.shape, self.dtype, self.white = (*size[::-1], channels), samples.dtype, white
        self.was_finite = True
        # Integers that were multiplied by alpha were multiplied as codes, and must be averaged so.
        self.is_coded = bool(white) and not is_linear and (is_straight or not has_alpha)

        def source(part: NDArray[Any], is_coded: bool, span: Any = limits) -> kernels.LightSource:
            tables = light_of_codes(white.bit_length(), DEFAULT) if white and is_coded else None
            return kernels.LightSource(kernels.Samples(part, 1, *span or ()), tables, bool(span))

        self.colour = source(samples[..., : channels - has_alpha], self.is_coded)
        self.alpha = source(samples[..., -1:], False) if has_alpha else None
        is_weighted = has_alpha and is_straight
        self.coverage = source(samples[..., -1:], False, (0, white or 1)) if is_weighted else None

    def result(self, threads: int | None) -> NDArray[Any]:
        return from_bands(self.shape, self.dtype, self._band, threads)

    def _band(self, rows: slice) -> NDArray[Any]:
        taps = self.down[0][rows], self.down[1][rows], *self.across
        colour = kernels.resample(self.colour, self.coverage, *taps)
        if self.coverage:
            total = kernels.resample(self.coverage, None, *taps)
            # Where nothing is seen, the colours are averaged as they are.
            unseen = 0 if total.all() else kernels.resample(self.colour, None, *taps)
            colour = np.where(total > 0, colour / total, unseen)
        if self.white and self.is_coded:
            colour = to_codes(colour, self.white.bit_length(), DEFAULT)
        band = (
            np.dstack([colour, kernels.resample(self.alpha, None, *taps)]) if self.alpha else colour
        )
        if self.white:
            return band if band.dtype.kind == "u" else np.rint(band.clip(0, self.white))
        if not np.isfinite(band).all():
            self.was_finite = False
        if self.dtype == np.float16 and not self.alpha:  # NumPy's own rounding is slow
            return kernels.LightSource(kernels.Samples(band)).light(as_halves=True)
        return band
