"""Following a change of pixels that no call has announced, by comparing the old with the new.

First a blur is fitted to the change, and tone curves too if it is all over the image. They explain
most filters. The rest is paint, and `remains` judges how much of the image is left under that.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageChops, ImageFilter, ImageStat

from xtcore._plugin_api import Adjusted, Edits, Pasted

from . import remains, tones
from .witness import Change

UNKNOWN_EDIT = "most of its pixels were changed in a way that cannot be followed"

_NEARLY_ALL = 0.75  # of the area or of the pixels, for a filter of the whole image
_MOSTLY = 0.5
_RADII = [0.7 * 2 ** (step / 2) for step in range(16)]
_BLUR_LEAVES = 0.4  # at most, of the change, if the image counts as blurred
_NEAR = 2  # pixels
_KNOTS = 64  # of a tone curve
_FARTHEST_FROM_LINE = 40  # levels. A curve that bends more could pass paint off as a tone.
_LEAST_TOLERANCE, _MOST_TOLERANCE = 10, 32  # levels
_TOLERANCE_PER_MEDIAN = 4.5  # which is three standard deviations of Gaussian noise


def after_change(past: Edits, change: Change) -> Edits | str:
    """The edits with the steps that make this change, or why there are none."""
    left, top, right, bottom = change.box
    area = math.prod(past.size)
    is_of_the_whole = (right - left) * (bottom - top) > _NEARLY_ALL * area
    expected = change.old
    if radius := _blur_radius(expected, change.new):
        expected = expected.filter(ImageFilter.GaussianBlur(radius))
        blur = tones.blurring(radius * change.side)
        past = past.then(blur) if is_of_the_whole else _within(past, Pasted(change.box), blur)
    if is_of_the_whole and _has_changed_all_over(change):
        toned = _toned_like(expected, change.new)
        step = tones.adjustment(tones.sample(expected), tones.sample(toned), may_mix=True)
        if isinstance(step, str):
            return step
        expected = toned
        past = past.then(step)
    tolerance = 0 if expected is change.old else _tolerance(expected, change.new)
    found = remains.judge(expected, change.new, tolerance, change.side, max(past.size))
    if found is None:
        return past
    if np.count_nonzero(found.opacity == 255) * change.side**2 > _MOSTLY * area:
        return UNKNOWN_EDIT
    if found.doubtful_size > 1:
        blur = Adjusted(blur=(found.doubtful_size, found.doubtful_size))
        past = _within(past, _as_paint(found.doubtful, change), blur)
    return past.painted(_as_paint(found.opacity, change))


def _as_paint(cells: NDArray[np.uint8], change: Change) -> Pasted:
    """In the smallest box that holds it."""
    side = change.side
    left, top, right, bottom = change.box
    pixels = cells.repeat(side, axis=0).repeat(side, axis=1)[: bottom - top, : right - left]
    x0, y0, x1, y1 = Image.fromarray(pixels).getbbox() or (0, 0, 1, 1)
    return Pasted((left + x0, top + y0, left + x1, top + y1), pixels[y0:y1, x0:x1].copy())


def _within(past: Edits, where: Pasted, step: Adjusted) -> Edits:
    return Edits.joined(past.size, where, past, past.cropped(where.box).then(step))


def _blur_radius(old: Image.Image, new: Image.Image) -> float:
    """That of the Gaussian blur which explains the change best, or 0 if none explains much."""
    old = old.convert("L")
    new = new.convert("L")

    def distance(image: Image.Image) -> float:
        """Whatever the two differ by in all pixels alike does not count."""
        return ImageStat.Stat(ImageChops.subtract(image, new, offset=128)).stddev[0]

    unblurred = least = distance(old)
    best = 0.0
    for radius in _RADII:
        found = distance(old.filter(ImageFilter.GaussianBlur(radius)))
        if found >= least:
            break
        least = found
        best = radius
    # Flat paint is like a very wide blur, but it has no contrast left to explain.
    contrast = ImageStat.Stat(new).stddev[0]
    return best if least < _BLUR_LEAVES * min(unblurred, contrast) else 0


def _has_changed_all_over(change: Change) -> bool:
    """Nearly every pixel is near a changed one. Black and white may be left alone by any filter."""
    difference = ImageChops.difference(change.old, change.new)
    changed = difference.point(lambda level: 255 * bool(level))
    is_near_a_change: Any = _rows(changed.filter(ImageFilter.BoxBlur(_NEAR))).any(axis=1)
    new = _rows(change.new)
    is_unclipped = ((new > 0) & (new < 255)).any(axis=1)
    return bool(is_unclipped.any() and is_near_a_change[is_unclipped].mean() > _NEARLY_ALL)


def _toned_like(old: Image.Image, new: Image.Image) -> Image.Image:
    """The old image through the matrix and the tone curves that bring it closest to the new."""
    before = _rows(old)
    after = _rows(new)
    candidates = [old]
    if old.mode == "RGB":
        matrix = [_robust_line(before, channel) for channel in after.T]
        candidates.append(old.convert("RGB", tuple(np.ravel(matrix).tolist())))
    toned = []
    for candidate in candidates:
        curves = map(_tone_curve, _rows(candidate).T, after.T)
        toned.append(candidate.point([level for curve in curves for level in curve]))
    return min(toned, key=lambda image: abs(_rows(image) - after).mean())


def _rows(image: Image.Image) -> NDArray[np.float32]:
    """A sample, with one row for each pixel."""
    pixels = tones.sample(image)
    return pixels.reshape(-1, pixels.shape[2])


def _robust_line(inputs: NDArray[Any], output: NDArray[Any]) -> NDArray[Any]:
    """The factors and the offset with the least absolute error, which paint does not sway."""
    is_unclipped = (output > 0) & (output < 255)
    if np.count_nonzero(is_unclipped) > _KNOTS:
        inputs = inputs[is_unclipped]
        output = output[is_unclipped]
    terms = np.column_stack([inputs, np.ones(len(inputs))])
    weights = np.ones(len(output))
    for _ in range(6):
        weighted = terms.T * weights
        line = np.linalg.lstsq(weighted @ terms, weighted @ output, rcond=None)[0]
        weights = 1 / np.maximum(abs(terms @ line - output), 0.5)
    return line


def _tone_curve(old: NDArray[Any], new: NDArray[Any]) -> list[int]:
    """A straight line, bent to the median of the new samples at each of some old levels."""
    slope, offset = _robust_line(old, new)
    levels = np.arange(256)
    straight = (slope * levels + offset).clip(0, 255)
    deviations = new - straight[old.astype(int)]
    groups = old.astype(int) * _KNOTS // 256
    members = [groups == group for group in np.unique(groups)]
    knots = [np.median(old[each]) for each in members]
    bends = np.array([np.median(deviations[each]) for each in members])
    bends = bends.clip(-_FARTHEST_FROM_LINE, _FARTHEST_FROM_LINE)
    bent = straight + np.interp(levels, knots, bends)
    return np.rint(bent.clip(0, 255)).astype(int).tolist()


def _tolerance(expected: Image.Image, new: Image.Image) -> int:
    """How many levels a pixel may be off, as the fit is not exact and the filter may add noise."""
    usual = float(np.median(abs(_rows(expected) - _rows(new))))
    return round(min(_LEAST_TOLERANCE + _TOLERANCE_PER_MEDIAN * usual, _MOST_TOLERANCE))
