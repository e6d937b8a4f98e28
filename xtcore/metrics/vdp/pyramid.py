"""The steerable pyramid of four orientations (Simoncelli and Freeman 1995), and resizing bands."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Plane: TypeAlias = NDArray[np.float32]
Pyramid: TypeAlias = list[list[Plane]]  # the high-pass band, four for each level, and the base

_TAP_UNIT = 1e-8


def _with_eight_symmetries(*rows: Sequence[int]) -> Plane:
    """From the taps between the axis and the diagonal, beginning at the centre."""
    distances = [abs(n) for n in range(1 - len(rows), len(rows))]
    taps = [[rows[max(y, x)][min(y, x)] for x in distances] for y in distances]
    return np.float32(_TAP_UNIT) * np.array(taps, np.float32)


def _odd(*rows: Sequence[int]) -> Plane:
    """From the upper rows. Turned by half a circle, the filter is its own negative."""
    upper = np.float32(_TAP_UNIT) * np.array(rows, np.float32)
    return np.concatenate([upper, -upper[-2::-1, ::-1]])


# The taps are those of the published set "sp3".
_FIRST_LOW_PASS = _with_eight_symmetries(
    (43762499,),
    (18116030, 4381320),
    (-3297137, -3769487, -706129),
    (110762, 822442, 752272, 292158),
    (252401, -50337, -160126, -135428, -8701),
)
_HIGH_PASS = _with_eight_symmetries(
    (73038661,),
    (-15541416, -7950164),
    (-938122, 780463, 1396236),
    (730326, 536322, -275560, -632227),
    (-510145, -457518, -312953, -49274, 129610),
    (-83369, 33578, 211453, 222534, 140510, 117932),
    (197551, 228922, 256265, 217507, 158744, 77435, -32735),
    (208987, 206875, 192360, 154508, 88387, -3783, -62596, -40484),
)
_LOW_PASS = _with_eight_symmetries(
    (21203744,),
    (17736512, 14454998),
    (9058014, 6806584, 2190660),
    (1438512, 395566, -1109170, -2022938),
    (-1648568, -1750818, -1884744, -1260420, -353064),
    (-963722, -905692, -743170, -177748, 318468, 317578),
    (55382, 222122, 411220, 308098, 376136, 216054, 146078),
    (558940, 428728, 288986, 232554, -13688, 56216, -58146, 44606),
    (126200, -42020, -25168, -159704, -80064, -12434, -67714, 12078, -4350),
)
_ACROSS = _odd(
    (-81125, 391035, 134627, 74701, 0, -74701, -134627, -391035, 81125),
    (444516, 445654, -377407, -36522, 0, 36522, 377407, -445654, -444516),
    (1231698, -587243, 825816, -2252268, 0, 2252268, -825816, 587243, -1231698),
    (1395588, -287608, 3944228, -11056907, 0, 11056907, -3944228, 287608, -1395588),
    (1417945, 852676, 5360564, -17684193, 0, 17684193, -5360564, -852676, -1417945),
)
_DIAGONAL = _odd(
    (0, 82847, 5711, -4011, -466709, -808719, -1480761, -862044, 312215),
    (-82847, 0, 97480, 697190, 208656, -232988, 448149, -1491750, -862044),
    (-5711, -97480, 0, 1214554, 2442729, -5079706, -3278587, 448149, -1480761),
    (4011, -697190, -1214554, 0, 15105556, 8249550, -5079706, -232988, -808719),
    (466709, -208656, -2442729, -15105556, 0, 15105556, 2442729, 208656, -466709),
)
_ORIENTED = _ACROSS, _DIAGONAL, -_ACROSS.T, _DIAGONAL[:, ::-1]
LEAST_SIDE = len(_LOW_PASS)


def _convolved(plane: Plane, taps: Plane) -> Plane:
    from scipy.signal import fftconvolve

    return fftconvolve(np.pad(plane, len(taps) // 2, "reflect"), taps, "valid")


def decomposed(plane: Plane) -> Pyramid:
    levels, low = [[_convolved(plane, _HIGH_PASS)]], _convolved(plane, _FIRST_LOW_PASS)
    side = min(plane.shape)
    while side >= LEAST_SIDE:
        levels.append([_convolved(low, -taps) for taps in _ORIENTED])
        low, side = _convolved(low, _LOW_PASS)[::2, ::2], side // 2
    return [*levels, [low]]


def composed(levels: Pyramid) -> Plane:
    low = levels[-1][0]
    for bands in levels[-2:0:-1]:
        spread = np.zeros_like(bands[0])
        spread[::2, ::2] = low
        low = _convolved(spread, _LOW_PASS)
        for band, taps in zip(bands, _ORIENTED, strict=True):
            low += _convolved(band, taps)
    return _convolved(low, _FIRST_LOW_PASS) + _convolved(levels[0][0], _HIGH_PASS)


def resized(plane: Plane, shape: tuple[int, ...]) -> Plane:
    """By a cubic filter that is mirrored at the edges. The metric was calibrated with this one."""
    if plane.shape == shape:
        return plane
    down, across = map(_cubic_weights, plane.shape, shape)
    return np.ascontiguousarray((across @ (down @ plane).T).T)


def _cubic_weights(old: int, new: int) -> Any:
    from scipy.sparse import csr_array

    stretch = max(old / new, 1)
    centres = (np.arange(new)[:, None] + 0.5) * old / new - 0.5
    places = np.floor(centres - 2 * stretch).astype(int) + np.arange(int(4 * stretch) + 2)
    x = np.minimum(abs(places - centres) / stretch, 2)
    weights = np.where(x < 1, (1.5 * x - 2.5) * x**2 + 1, ((2.5 - x / 2) * x - 4) * x + 2)
    weights /= weights.sum(axis=1, keepdims=True)
    places %= 2 * old
    rows, columns = np.indices(places.shape)[0], np.minimum(places, 2 * old - 1 - places)
    return csr_array((weights.ravel(), (rows.ravel(), columns.ravel())), (new, old), np.float32)
