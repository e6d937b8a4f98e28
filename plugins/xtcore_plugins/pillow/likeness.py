"""Whether a base can be a rendering of a full image at all.

Tone mappers differ, but hardly ever about which of two neighbours is the brighter.
"""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

_CELLS, _SAMPLES_PER_CELL = 32, 8  # along each side
_VISIBLE_STEP = 1.5  # in 8-bit units
_PLAIN_CONTRAST = 32
_FEWEST_STEPS = 16
# Agreement runs from -1 to 1. Unrelated photographs give about 0, and tone mappers over 0.7.
_LEAST_AGREEMENT, _CLEARLY_BETTER = 0.4, 0.15
_MOST_SAMPLES, _BLOCK, _FEWEST_BLOCKS = 2**21, 12, 2
_PLAIN_DETAIL, _TRACE = 12, 0.08  # a deviation in 8-bit units, and a share of it


def mismatch(base: NDArray[Any], image: NDArray[Any]) -> Literal["turned", "other"] | None:
    """How two arrays of (H, W, C) plainly differ, if they do."""
    shown = _cells(base)
    light = _cells(image)
    if (np.ptp(shown) == 0 and light.max() > 4 * light.min() >= 0) or (
        np.ptp(light) == 0 and np.ptp(shown) > _PLAIN_CONTRAST
    ):
        return "other"  # one of them is blank
    forms = [light, light[::-1], light[:, ::-1], light[::-1, ::-1]]
    if base.shape[0] == base.shape[1]:
        forms += [form.T for form in forms]
    own, *others = (_agreement(shown, form) for form in forms)
    if own is None:
        return None
    if max(other or 0 for other in others) > max(own + _CLEARLY_BETTER, _LEAST_AGREEMENT):
        return "turned"
    return "other" if own < _LEAST_AGREEMENT else None


def _cells(array: NDArray[Any]) -> NDArray[np.float64]:
    """The median brightness in a coarse grid, which no curve and no highlight can reorder."""
    counts = [min(side, _CELLS) for side in array.shape[:2]]
    rows, columns = (
        ((np.arange(count * _SAMPLES_PER_CELL) + 0.5) * side / (count * _SAMPLES_PER_CELL))
        for count, side in zip(counts, array.shape, strict=False)
    )
    some = array[rows.astype(int)[:, None], columns.astype(int), : 3 if array.shape[2] > 2 else 1]
    grey = np.nan_to_num(some.astype(np.float64), posinf=1e30, neginf=0).mean(axis=2)
    return np.median(grey.reshape(counts[0], _SAMPLES_PER_CELL, counts[1], -1), axis=(1, 3))


def _agreement(shown: NDArray[np.float64], light: NDArray[np.float64]) -> float | None:
    """None where there is too little to go by."""
    steps, rises = (
        np.concatenate([np.diff(cells, axis=axis).ravel() for axis in (0, 1)])
        for cells in (shown, light)
    )
    votes = (np.sign(steps) * np.sign(rises))[(np.abs(steps) >= _VISIBLE_STEP) & (rises != 0)]
    return float(votes.mean()) if votes.size >= _FEWEST_STEPS else None


def hides_detail(base: NDArray[Any], image: NDArray[Any]) -> bool:
    """Whether, somewhere, the full image has plain detail of which the base has no trace.

    Highlights that the base clips do not count, as the estimated tone curve clips them too.
    """
    step = math.isqrt(base.shape[0] * base.shape[1] // _MOST_SAMPLES) + 1
    shown, light = (a[::step, ::step, : 3 if a.shape[2] > 2 else 1] for a in (base, image))
    rows, columns = (side // _BLOCK for side in shown.shape[:2])
    if not rows * columns:
        return False
    grey = _mean(shown)
    light = np.nan_to_num(_mean(light), posinf=1e30, neginf=0)
    ranks = 50 - 50 * np.cos(np.linspace(0, np.pi, 129))  # closer at the ends, where a base clips
    values, tones = (np.percentile(each[::3, ::3], ranks) for each in (light, grey))
    expected = np.interp(light, values, tones).astype(np.float32)

    def deviations(plane: NDArray[Any]) -> NDArray[np.float32]:
        part = plane[: rows * _BLOCK, : columns * _BLOCK].astype(np.float32)
        blocks = part.reshape(rows, _BLOCK, columns, _BLOCK).swapaxes(1, 2).reshape(-1, _BLOCK**2)
        return blocks - blocks.mean(axis=1, keepdims=True)

    detail = deviations(expected)
    is_plain = detail.std(axis=1) > _PLAIN_DETAIL
    detail = detail[is_plain]
    # How much of the detail each channel of the base has: 1 for all of it, 0 for none.
    shares = [
        abs((deviations(shown[..., c])[is_plain] * detail).sum(axis=1)) / (detail**2).sum(axis=1)
        for c in range(shown.shape[2])
    ]
    return int(np.count_nonzero(np.max(shares, axis=0) < _TRACE)) >= _FEWEST_BLOCKS


def _mean(samples: NDArray[Any]) -> NDArray[np.float32]:
    with np.errstate(all="ignore"):
        planes = [samples[..., c].astype(np.float32) for c in range(samples.shape[2])]
        return np.add.reduce(planes) / np.float32(len(planes))
