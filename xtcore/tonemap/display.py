"""From samples in any colour space to something that the operators and JPEG viewers understand."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _kernels as kernels
from .._support.bands import for_each_band, from_bands
from ..colour import LARGEST_HALF
from ..colour.conversion import LightConverter, tabulated
from ..colour.primaries import REC709
from ..colour.spaces import DEFAULT, ColourSpace
from ..colour.transfer import rolled_off

# Primaries that lie this near to those of sRGB, like Display P3's and Adobe RGB's, still look
# right to a viewer that ignores the profile. Wider ones would look pale.
_NEAR_SRGB = 0.16
_LARGEST_LIGHT = 1e37  # which no matrix takes to infinity


def base_space_for(space: ColourSpace, is_float: bool, depth: int, is_grey: bool) -> ColourSpace:
    """That of the base of such samples."""
    if space.is_data:
        return DEFAULT
    offsets = (np.array(space.primaries) - REC709).reshape(4, 2)
    # An 8-bit image is its own base, if a profile can put it right.
    keeps_primaries = is_grey or depth == 8 or np.hypot(*offsets.T).max() < _NEAR_SRGB
    if keeps_primaries and space.transfer.suits_viewers and not (is_float or space.is_narrow):
        return space
    return ColourSpace(space.primaries) if keeps_primaries and not is_grey else DEFAULT


def is_ready(space: ColourSpace, shown: ColourSpace, is_float: bool, is_grey: bool) -> bool:
    """Whether operators can take such samples as they are, for a base in the space `shown`."""
    if space.is_data:  # which nothing converts
        return True
    if is_float:
        return not space.codes_floats and (is_grey or space.primaries == shown.primaries)
    return space == shown


def made_ready(
    samples: NDArray[Any],
    bits: int | None,
    space: ColourSpace,
    shown: ColourSpace,
    is_display_referred: bool,
    threads: int | None = 1,
) -> NDArray[Any]:
    """Linear light in the primaries of `shown`; or, if `is_display_referred`, 16-bit codes of that
    space.

    A display-referred image keeps its exposure, and only what exceeds white is bent.
    """
    convert, is_half = LightConverter(bits, space, shown.primaries), samples.dtype == np.float16
    ceiling = LARGEST_HALF if is_half else _LARGEST_LIGHT
    if not is_display_referred:
        dtype = np.float16 if is_half else np.float32
        return from_bands(
            samples.shape, dtype, lambda rows: convert(samples[rows], ceiling, is_half), threads
        )
    peak = space.transfer.peak if bits else ceiling
    if peak > 1:
        tops = for_each_band(
            samples.shape, lambda rows: convert(samples[rows], peak).max(), threads
        )
        peak = max(float(max(tops)), 1)
    curves = tabulated(
        lambda shares: 65535 * shown.transfer.to_codes(rolled_off(shares * peak, peak)),
        max(len(shown.transfer.tables), 1),
    )

    def codes_of(rows: slice) -> NDArray[Any]:
        return kernels.LightSource(kernels.Samples(convert(samples[rows], peak))).codes(
            curves, 1 / peak
        )

    return from_bands(samples.shape, np.uint16, codes_of, threads)
