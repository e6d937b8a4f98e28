"""Automatic dodging and burning: the local form of Reinhard's photographic operator."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .._support.packages import needing
from .banded import working_light
from .curves import log_average
from .samples import Ldr, check_range, display, luminance

_SCALES = [1.6**step for step in range(9)]


def reinhard02_local(
    image: ArrayLike,
    bits: int | None = None,
    *,
    key: float = 0.18,
    sharpening: float = 8.0,
    threshold: float = 0.05,
) -> Ldr:
    """Photographic tone reproduction (Reinhard et al. 2002), the local form.

    Each pixel adapts to the largest surrounding whose contrast stays under `threshold`. More
    `sharpening` admits larger surroundings, and with them halos.
    """
    with needing("SciPy", "local dodging and burning"):
        from scipy.ndimage import gaussian_filter

    check_range("key", key, 1e-6, 100)
    check_range("sharpening", sharpening, 0, 32)
    check_range("threshold", threshold, 0, 1)
    light = working_light(image, bits)
    world = luminance(light)
    exposure = key / log_average(world, 1e-5)
    exposed = world * exposure

    centre = gaussian_filter(exposed, _SCALES[0] / 4)
    adaptation = centre.copy()
    even = np.ones(world.shape, bool)
    for scale, next_scale in pairwise(_SCALES):
        surround = gaussian_filter(exposed, next_scale / 4)
        even &= np.abs(centre - surround) < threshold * (2**sharpening * key / scale**2 + centre)
        np.copyto(adaptation, centre, where=even)
        centre = surround
    light *= (exposure / (1 + adaptation))[..., None]
    return display(light)
