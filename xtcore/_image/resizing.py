"""Resizing that keeps an image's type, its range and the amount of light in it."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _kernels as kernels
from .._support.bands import from_bands, readable
from .._support.messages import warn
from ..colour.conversion import from_table_light, light_of_codes
from ..colour.spaces import SpaceLike, as_space
from .checks import as_array, check_bits, check_samples
from .filters import light_taps
from .kind import SampleKind
from .signs import as_unsigned, is_signed, make_signed
from .statistics import gather_statistics

_LEAST_SHARE = 1e-6  # what is under it comes from the rounding of a filter's weights


def resize(
    image: ArrayLike,
    size: tuple[int, int],
    *,
    bits: int | None = None,
    alpha: str | Sequence[float] | float | None = "straight",
    linear: bool = False,
    colour_space: SpaceLike | None = None,
    threads: int | None = None,
) -> NDArray[Any]:
    """A new array of the same type and channels, with `size` as its (width, height).

    Pixels are averaged as linear light, in float32, by a filter without negative lobes: those
    would draw black rings around highlights.

    :param bits: the depth of uint16 samples. Floats ignore it.
    :param alpha: as for `encode`, or "matte". Straight colour is weighted by alpha, so that what is
        hidden does not bleed into what is seen; the other kinds are weighted already.
    :param linear: integer samples are linear already. By default unsigned ones are taken as sRGB.
    :param colour_space: what the samples stand for. With "data" each channel gets its plain mean,
        and a NaN or an infinity reaches each pixel that it has a share in.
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
    samples = readable(as_unsigned(array, bits))
    is_straight = alpha is None or (isinstance(alpha, str) and alpha == "straight")
    alpha_kind = "straight" if is_straight else "premultiplied"
    kind = SampleKind(
        bits=None if array.dtype.kind == "f" else _depth(array, bits),
        space=None if colour_space is None else as_space(colour_space),
        alpha=alpha_kind if samples.shape[2] % 2 == 0 else None,
        is_plain_numbers=linear or is_signed(array),
    )
    resizer = _Resizer(samples, (width, height), kind)
    result = resizer.result(threads)
    if not resizer.was_finite:  # which is too rare to spend a pass on beforehand
        result = _despite_gaps(samples, (width, height), kind, threads)
    result = make_signed(result, bits) if is_signed(array) else result
    return result.reshape(height, width, *array.shape[2:]).astype(array.dtype, copy=False)


def _despite_gaps(
    samples: NDArray[Any], size: tuple[int, int], kind: SampleKind, threads: int | None
) -> NDArray[Any]:
    """For floats of which some are not finite."""
    if not kind.is_data:
        return _Resizer(samples, size, kind, _finite_range(samples)).result(threads)

    def resized(numbers: NDArray[Any]) -> NDArray[Any]:
        return _Resizer(numbers, size, kind).result(threads)

    return with_gaps_kept(samples, resized)


def with_gaps_kept(
    numbers: NDArray[Any], resample: Callable[[NDArray[Any]], NDArray[Any]]
) -> NDArray[Any]:
    """What `resample` makes of floats, with NaN and infinity wherever those have a share.

    A filter alone would also spread them through its weights of 0, and turn infinity into NaN.
    """
    if np.isfinite(numbers).all():
        return resample(numbers)
    result = resample(np.nan_to_num(numbers, posinf=0, neginf=0))
    for gap, is_gap in (np.inf, np.isposinf), (-np.inf, np.isneginf), (np.nan, np.isnan):
        if (places := is_gap(numbers)).any():
            with np.errstate(invalid="ignore"):  # where both infinities meet
                result[resample(places.astype(np.float32)) > _LEAST_SHARE] += gap
    return result


def _depth(array: NDArray[Any], bits: int | None) -> int:
    fits_a_byte = bits == 8 and array.max() < 256  # also as uint16
    return 8 if fits_a_byte else check_bits(array, bits) or 16


def _finite_range(samples: NDArray[Any]) -> tuple[float, float]:
    """A single NaN or infinity would spread to every pixel that it has a share in."""
    channels = [gather_statistics(samples[..., c : c + 1]) for c in range(samples.shape[2])]
    if count := sum(each.nans + each.infinities for each in channels):
        warn(f"{count} samples were not finite: NaN became 0, infinities the finite extremes")
    low = min(0, *(each.smallest for each in channels))
    high = max(0, *(each.largest for each in channels))
    return low, high


def finite(planes: NDArray[Any]) -> NDArray[np.float32]:
    """A copy of (C, H, W) floats that can be averaged."""
    light = planes.astype(np.float32)
    if not all(np.isfinite(plane).all() for plane in light):
        low, high = _finite_range(light.transpose(1, 2, 0))
        np.nan_to_num(light, copy=False, posinf=high, neginf=low)
    return light


class _Resizer:
    """Floats are clipped to `limits`, if there are any."""

    def __init__(
        self,
        samples: NDArray[Any],
        size: tuple[int, int],
        kind: SampleKind,
        limits: tuple[float, float] | None = None,
    ) -> None:
        height, width, channels = samples.shape
        new_width, new_height = size
        self.down = light_taps(height, new_height, (0, height))
        self.across = light_taps(width, new_width, (0, width))
        self.shape = new_height, new_width, channels
        self.dtype = samples.dtype
        self.kind = kind
        self.was_finite = True

        def source(part: NDArray[Any], span: Any, tables: Any = None) -> kernels.LightSource:
            return kernels.LightSource(kernels.Samples(part, 1, *span or ()), tables, bool(span))

        tables = light_of_codes(kind.bits, kind.coding) if kind.bits and kind.coding else None
        colour = samples[..., :-1] if kind.alpha else samples
        self.colour = source(colour, limits, tables)
        self.alpha = source(samples[..., -1:], limits) if kind.alpha else None
        self.coverage = source(samples[..., -1:], (0, kind.white)) if kind.is_weighted else None

    def result(self, threads: int | None) -> NDArray[Any]:
        return from_bands(self.shape, self.dtype, self._band, threads)

    def _band(self, rows: slice) -> NDArray[Any]:
        taps = self.down.starts[rows], self.down.weights[rows], *self.across

        def mean(source: kernels.LightSource, weights: kernels.LightSource | None = None) -> Any:
            coverage = kernels.ArrayTiles(weights) if weights else None
            return kernels.Resampler(kernels.ArrayTiles(source), coverage).resample(*taps)

        colour = mean(self.colour, self.coverage)
        if self.coverage:
            total = mean(self.coverage)
            # Where nothing is seen, the colours are averaged as they are.
            unseen = 0 if total.all() else mean(self.colour)
            colour = np.where(total > 0, colour / total, unseen)
        bits = self.kind.bits
        coding = self.kind.coding
        band = from_table_light(colour, bits, coding) if bits and coding else colour
        if self.alpha:
            band = np.dstack([band, mean(self.alpha)])
        if bits:
            return band if band.dtype.kind == "u" else np.rint(band.clip(0, self.kind.white))
        if not np.isfinite(band).all():
            self.was_finite = False
        if self.dtype == np.float16 and not self.alpha:  # NumPy's own rounding is slow
            return kernels.LightSource(kernels.Samples(band)).light(as_halves=True)
        return band
