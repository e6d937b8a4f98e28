"""Quantisation tables."""

import numpy as np

from .. import kernels
from ..codestream.tables import Steps

TUNE = dict(price=3.3, dc=1.0, tilt=0.0, key=30.0, k2=0.3, pen=0.5, over=0.03, tol=0.5, mul=1.0, res=None, rmul=1.0,
            fine=3.0, cap=3.0, sat=2.0, act=1.0, coarse=3.0, ab=2.0, cw=1.0, ls=None, lt=None, adapt=1, hid=None, r0=1.6, r1=1.3, r2=0.7, r3=0.45, re=2.5,ldrw=1.0)

# T.81 tables K.1 and K.2, row by row
_LUMINANCE = """
    16 11 10 16 24 40 51 61   12 12 14 19 26 58 60 55   14 13 16 24 40 57 69 56
    14 17 22 29 51 87 80 62   18 22 37 56 68 109 103 77   24 35 55 64 81 104 113 92
    49 64 78 87 103 121 120 101   72 92 95 98 112 100 103 99"""
_CHROMINANCE = """
    17 18 24 47 99 99 99 99   18 21 26 66 99 99 99 99   24 26 56 99 99 99 99 99
    47 66 99 99 99 99 99 99""" + 32 * " 99"

_POSITIONS = np.array(kernels.ZIGZAG)
_FREQUENCIES = (_POSITIONS // 8 + _POSITIONS % 8) / 14
# An even spread of thresholds over the positions, so that the mean step can lie between integers.
_DITHER = (np.arange(64) * 0.618034 + 0.5) % 1


def libjpeg_steps(quality: int, components: int) -> list[Steps]:
    """The tables that `quality` means in Pillow and most other JPEG writers."""
    percent = 5000 // quality if quality < 50 else 200 - 2 * quality
    tables = [np.array(text.split(), int)[_POSITIONS] for text in (_LUMINANCE, _CHROMINANCE)]
    luma, chroma = (tuple(np.clip((t * percent + 50) // 100, 1, 255).tolist()) for t in tables)
    return [luma, chroma, chroma][:components]


def flat_steps(step: float, largest: int) -> Steps:
    """Equal steps give the least squared error. The DC step is finer, as blocks are what shows."""
    steps = step * (1 + TUNE['tilt'] * (_FREQUENCIES - 0.3))
    steps[0] = step * TUNE['dc']
    return tuple(np.clip(np.floor(steps + _DITHER), 1, largest).astype(int).tolist())
