"""The picture of data: numbers of any type and sign, stretched over their usual range."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._image.signs import as_unsigned
from .._image.statistics import Statistics, gather_statistics
from .._image.usual_range import usual_range
from .._support.bands import from_bands, readable
from .channel_curves import ChannelCurve, TableCurve
from .counts import stretched_over
from .photographic import adjusted
from .samples import Ldr


def data_picture(image: NDArray[Any], exposure: float = 0, contrast: float = 1) -> Ldr:
    """Of (H, W, 1 or 3) samples, in that shape. The parameters are those of `default`."""
    samples = readable(as_unsigned(image))
    curve = data_curve(samples, gather_statistics(samples))
    return through_curve(samples, adjusted(curve, exposure, contrast))


def data_curve(samples: NDArray[Any], statistics: Statistics) -> TableCurve:
    """One for all channels. It always rises, so the encoder can undo it."""
    smallest, largest = statistics.smallest, statistics.largest
    if smallest == largest:  # which is shown as grey, unless it is 0
        ends = sorted((0.0, 2 * largest or 1))
        return TableCurve(np.array(ends), np.array([0.0, 1.0]))
    return stretched_over(usual_range(samples) or (smallest, largest), smallest, largest)


def through_curve(samples: NDArray[Any], curve: ChannelCurve) -> Ldr:
    """Of samples that the kernels can read. NaN is shown as black."""

    def shown(values: NDArray[Any]) -> Ldr:
        return (np.nan_to_num(curve(values)) * 255 + 0.5).astype(np.uint8)

    if samples.itemsize == 4:
        return from_bands(samples.shape, np.uint8, lambda rows: shown(samples[rows]))
    patterns = np.arange(256**samples.itemsize, dtype=f"u{samples.itemsize}")
    with np.errstate(invalid="ignore"):  # for signalling NaNs
        table = shown(patterns.view(samples.dtype).astype(np.float32))
    places = samples.view(patterns.dtype)
    return from_bands(samples.shape, np.uint8, lambda rows: table.take(places[rows], mode="wrap"))
