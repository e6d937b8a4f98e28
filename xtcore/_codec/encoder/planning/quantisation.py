"""Quantisation tables."""

import numpy as np
from numpy.typing import NDArray

from .... import _kernels as kernels
from ...codestream.tables import QuantisationTable
from . import constants as tuned

# fmt: off
_LUMINANCE = (  # T.81 table K.1
    16, 11, 10, 16, 24, 40, 51, 61,         12, 12, 14, 19, 26, 58, 60, 55,
    14, 13, 16, 24, 40, 57, 69, 56,         14, 17, 22, 29, 51, 87, 80, 62,
    18, 22, 37, 56, 68, 109, 103, 77,       24, 35, 55, 64, 81, 104, 113, 92,
    49, 64, 78, 87, 103, 121, 120, 101,     72, 92, 95, 98, 112, 100, 103, 99,
)
_CHROMINANCE = (  # table K.2
    17, 18, 24, 47, 99, 99, 99, 99,         18, 21, 26, 66, 99, 99, 99, 99,
    24, 26, 56, 99, 99, 99, 99, 99,         47, 66, 99, 99, 99, 99, 99, 99,
) + (99,) * 32
# fmt: on

_POSITIONS = np.array(kernels.ZIGZAG)
FREQUENCIES = np.hypot(_POSITIONS // 8, _POSITIONS % 8)  # in half cycles across a block
_DIAGONALS = np.minimum(_POSITIONS // 8 + _POSITIONS % 8, tuned.TILT_DIAGONALS)
# Less than half the step at the lowest frequencies keeps blocks out of a coarse, even base.
TILTED = 1 + (_DIAGONALS * tuned.TILT_RISE - tuned.TILT_AT_DC)
# An even spread of thresholds over the positions, so that the mean step can lie between integers.
_DITHER = (np.arange(64) * 0.618034 + 0.5) % 1


def libjpeg_tables(quality: int, components: int) -> list[QuantisationTable]:
    """The tables that `quality` means in Pillow and most other JPEG writers."""
    percent = 5000 // quality if quality < 50 else 200 - 2 * quality
    tables = np.array([_LUMINANCE, _CHROMINANCE])[:, _POSITIONS]
    luma, chroma = (tuple(np.clip((t * percent + 50) // 100, 1, 255).tolist()) for t in tables)
    return [luma, chroma, chroma][:components]


def integer_table(steps: NDArray[np.float64], largest: int) -> QuantisationTable:
    return tuple(np.clip(np.floor(steps + _DITHER), 1, largest).astype(int).tolist())
