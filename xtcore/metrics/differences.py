"""Measures of how far a decoded image is from its original."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import tonemap
from .._support.bands import for_each_band
from .._support.signatures import shows
from ..colour import REC601_LUMA, pu21
from ..tonemap import windows
from ..tonemap.banded import BandedLight
from ..tonemap.operators import OperatorParameters
from ..tonemap.samples import Floats, luminance
from ..tonemap.structure import similarity
from . import pairs

if TYPE_CHECKING:
    from typing_extensions import Unpack


_PU21_PEAK = 256  # the value of about 100 cd/m², the white of an ordinary display


def psnr(
    original: ArrayLike, test: ArrayLike, *, bits: int | None = None, peak: float | None = None
) -> float:
    """Peak signal-to-noise ratio in dB over all samples; infinite for equal images."""
    first, second = pairs.channels(original, test, bits)
    scale = 255 / pairs.white_of(first, bits, peak)
    if first.dtype.kind != "f":
        return _decibels(
            255**2,
            _banded_mean_square(
                first.shape, lambda rows: first[rows] * scale, lambda rows: second[rows] * scale
            ),
        )
    one, other = (BandedLight(image, None, np.float64) for image in (first, second))
    return _decibels(
        255**2,
        _banded_mean_square(
            first.shape, lambda rows: one[rows] * scale, lambda rows: other[rows] * scale
        ),
    )


def ssim(
    original: ArrayLike, test: ArrayLike, *, bits: int | None = None, peak: float | None = None
) -> float:
    """Structural similarity (Wang et al. 2004) of Rec. 601 luma, without downsampling."""
    first, second = pairs.shown(original, test, bits, peak)
    return _ssim(luminance(first, REC601_LUMA), luminance(second, REC601_LUMA), 255)


def pu21_psnr(
    original: ArrayLike, test: ArrayLike, *, scale: float | None = None, bits: int | None = None
) -> float:
    """PSNR in dB of the PU21-encoded samples.

    `scale` is the cd/m² of a sample of 1. By default it puts the 99.9th percentile of the
    original's luminance at 1000 cd/m², so that a few bright pixels cannot move it.
    """
    first, second = (
        BandedLight(image, bits, np.float64) for image in pairs.channels(original, test, bits)
    )
    in_nits = pairs.nits_of(first, scale)

    def encoder(light: BandedLight) -> Callable[[slice], Floats]:
        table = light.table(lambda values: pu21.encode(in_nits(values)))
        return (
            (lambda rows: pu21.encode(in_nits(light[rows])))
            if table is None
            else partial(light.through, table)
        )

    return _decibels(
        _PU21_PEAK**2, _banded_mean_square(first.shape, encoder(first), encoder(second))
    )


def pu21_ssim(
    original: ArrayLike, test: ArrayLike, *, scale: float | None = None, bits: int | None = None
) -> float:
    """SSIM of PU21-encoded luminance, with the `scale` of `pu21_psnr`."""
    images = [
        BandedLight(image, bits, np.float64) for image in pairs.channels(original, test, bits)
    ]
    in_nits = pairs.nits_of(images[0], scale)
    first, second = (
        light.plane(lambda band: pu21.encode(luminance(in_nits(band))), np.float64)
        for light in images
    )
    return _ssim(first, second, _PU21_PEAK)


def snr(original: ArrayLike, test: ArrayLike) -> float:
    """Signal-to-noise ratio in dB of the samples. In HDR images a few highlights decide it."""
    first, second = pairs.values(original, test)
    return _decibels(_mean_square(first, 0), _mean_square(first, second))


def rmae(original: ArrayLike, test: ArrayLike) -> float:
    """Mean absolute error, relative to each channel's range in the original.

    Any error in a constant channel makes it infinite.
    """
    first, second = pairs.values(original, test)
    errors = np.abs(first - second).mean(axis=(0, 1))
    with np.errstate(divide="ignore"):
        return float(np.mean(errors / np.where(errors > 0, np.ptp(first, axis=(0, 1)), 1)))


class _Parameters(OperatorParameters, total=False):
    bits: int | None


@overload
def mse_tm(
    original: ArrayLike, test: ArrayLike, operator: str = ..., **parameters: "Unpack[_Parameters]"
) -> float: ...
@overload
def mse_tm(
    original: ArrayLike, test: ArrayLike, operator: tonemap.Operator, **parameters: Any
) -> float: ...
@shows(_Parameters, is_open=True)
def mse_tm(
    original: ArrayLike,
    test: ArrayLike,
    operator: str | tonemap.Operator = "durand02",
    **parameters: Any,
) -> float:
    """Mean squared difference, in 8-bit units, once both images are tone-mapped."""
    first, second = (
        tonemap.apply(image, operator, **parameters).astype(np.float64)
        for image in pairs.channels(original, test)
    )
    return _mean_square(first, second)


def _banded_mean_square(
    shape: tuple[int, ...], first: Callable[[slice], Floats], second: Callable[[slice], Floats]
) -> float:
    sums = for_each_band(shape, lambda rows: np.square(first(rows) - second(rows)).sum(), None)
    return math.fsum(sums) / math.prod(shape)


def _mean_square(first: Floats, second: Floats | float) -> float:
    return float(np.mean((first - second) ** 2))


def _decibels(signal: float, noise: float) -> float:
    if noise == 0:
        return math.inf
    return 10 * math.log10(signal / noise) if signal else -math.inf


def _ssim(x: Floats, y: Floats, peak: float) -> float:
    windows.check_size(x, windows.SIDE, "SSIM")
    (mean_x, deviation_x), (mean_y, deviation_y) = windows.moments(x), windows.moments(y)
    covariance = windows.average(x * y) - mean_x * mean_y
    offset = (0.03 * peak) ** 2
    structure = (2 * covariance + offset) / (deviation_x**2 + deviation_y**2 + offset)
    return float(np.mean(similarity(mean_x, mean_y, (0.01 * peak) ** 2) * structure))
