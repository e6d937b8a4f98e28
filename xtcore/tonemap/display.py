"""From samples in any colour space to something that the operators and JPEG viewers understand."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..colour.primaries import REC709
from ..colour.spaces import DEFAULT, ColourSpace, to_codes, to_light
from ..colour.transfer import rolled_off
from .samples import finite

# Primaries that lie this near to those of sRGB, like Display P3's and Adobe RGB's, still look
# right to a viewer that ignores the profile. Wider ones would look pale.
_NEAR_SRGB = 0.16


def base_space_for(space: ColourSpace, is_float: bool, depth: int, is_grey: bool) -> ColourSpace:
    """That of the base of such samples."""
    offsets = (np.array(space.primaries) - REC709).reshape(4, 2)
    # An 8-bit image is its own base, if a profile can put it right.
    keeps_primaries = is_grey or depth == 8 or np.hypot(*offsets.T).max() < _NEAR_SRGB
    if keeps_primaries and space.transfer.suits_viewers and not (is_float or space.is_narrow):
        return space
    return ColourSpace(space.primaries) if keeps_primaries and not is_grey else DEFAULT


def is_ready(space: ColourSpace, shown: ColourSpace, is_float: bool, is_grey: bool) -> bool:
    """Whether operators can take such samples as they are, for a base in the space `shown`."""
    if is_float:
        return not space.codes_floats and (is_grey or space.primaries == shown.primaries)
    return space == shown


def made_ready(
    samples: NDArray[Any],
    bits: int | None,
    space: ColourSpace,
    shown: ColourSpace,
    is_display_referred: bool,
) -> NDArray[Any]:
    """Linear light in the primaries of `shown`; or, if `is_display_referred`, 16-bit codes of that
    space.

    A display-referred image keeps its exposure, and only what exceeds white is bent.
    """
    clean = samples if bits else np.nan_to_num(samples)  # or the matrix would spread a NaN
    light = finite(to_light(clean, bits, space, shown.primaries))
    if not is_display_referred:
        return light
    peak = float(light.max()) if bits is None else min(float(light.max()), space.transfer.peak)
    return to_codes(rolled_off(light, peak), 16, shown)
