"""How much of an old image is still there in a new one, around each pixel that has changed.

The measure is the slope of a straight line through the steps between neighbours, new against old.
It is 0.7 under a tint of 30 %, over 1 after sharpening, and 0 under a cover or a blur. Only changed
pixels count, so the edge of a letter does not darken what lies beside it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageChops, ImageFilter

from xtcore._plugin_api import bands_of

_CELL = 4  # pixels a side. The smallest window has three cells a side.
# A window's own slope counts as much as that of the next larger one, once the squares of its old
# steps add up to this many times the mean square of what its line does not explain.
_EVIDENCE = 200
_ROUNDING = 1.5  # the mean square of that alone
_LEAST_DETAIL = 50  # the sum of the squares of the steps in a window
# From a slope to the share of the gain that stays. Near 0 and 1 it is taken to be just that.
_SLOPES, _SHARES = (0.2, 0.35, 0.85, 0.95), (0, 0.35, 0.85, 1)
# From the least opacity that could explain a change to the share that is guessed from it.
_OPACITIES, _GUESSES = (0, 0.35, 0.48), (1, 0.65, 0)
_LEAST_ROOM = 48  # levels: a small change next to black or white is no sign of opaque paint
_CLEAR_CHANGE = 8  # levels
_SEAM = 9  # the curvature of lightness, above which neighbours are not the same smooth paint
_MOSTLY = 160  # a density
_LEAST_GAP, _GAPS_IN_A_SIDE = 32, 16

Array = NDArray[Any]


class Remains(NamedTuple):
    opacity: NDArray[np.uint8]  # of the paint. It is at least 1 for a pixel that has changed.
    # 255 where the old image had no detail, so that a tint and a cover would look the same.
    doubtful: NDArray[np.uint8]
    doubtful_size: int  # in pixels: about that of the largest detail that could be hidden there


def judge(
    old: Image.Image, new: Image.Image, tolerance: int, side: int, longer_side: int
) -> Remains | None:
    """None if no pixel differs by more than the tolerance.

    :param side: each pixel of the two is the mean of so many a side of the real image.
    :param longer_side: that of the real image, of which these may be a part.
    """
    distance = np.asarray(_largest_band(ImageChops.difference(old, new)))
    changed = distance > tolerance
    if not changed.any():
        return None
    before = np.atleast_3d(np.asarray(old))
    now = np.atleast_3d(np.asarray(new))
    lightness = _lightness(now)
    sums = _sums_of_cells(_lightness(before), lightness, changed)
    slopes, certainty, has_detail = _fitted_slopes(sums)
    opacity = np.zeros(changed.shape, np.uint8)
    doubtful = np.zeros(changed.shape, bool)
    for band in bands_of(before.shape):
        y, x = np.nonzero(changed[band])
        y += band.start
        cell = y // _CELL, x // _CELL
        guess = _guessed_share(before[y, x], now[y, x], side)
        share = np.interp(slopes[cell] + (1 - certainty[cell]) * guess, _SLOPES, _SHARES)
        opacity[y, x] = np.rint(255 * (1 - share)).clip(1)
        doubtful[y, x] = ~has_detail[cell]
    covered = opacity == 255
    if covered.any():
        longest_gap = max(_LEAST_GAP, longer_side // _GAPS_IN_A_SIDE) // side
        # A smooth slope looks alike after a blur, so it shares the fate of what is around it.
        reach = longest_gap // 2
        covered |= changed & (_density(covered, reach) > _density(changed, reach) // 2)
        opacity[_within_paint(covered, distance > _CLEAR_CHANGE, lightness, longest_gap)] = 255
    doubtful |= _density(doubtful, _CELL) > _MOSTLY  # a pattern leaves some pixels as they were
    size = side * _thickness(doubtful)
    doubtful &= opacity < 255
    return Remains(opacity, doubtful * np.uint8(255), size if doubtful.any() else 0)


def _largest_band(image: Image.Image) -> Image.Image:
    largest, *others = image.split()
    for band in others:
        largest = ImageChops.lighter(largest, band)
    return largest


def _lightness(pixels: Array) -> NDArray[np.int16]:
    """The sum of three channels. Rounding a mean would drown the small steps of a sky."""
    red, green, blue = np.broadcast_to(pixels, (*pixels.shape[:2], 3)).transpose(2, 0, 1)
    return red.astype(np.int16) + green + blue


def _sums_of_cells(old: Array, new: Array, changed: Array) -> Array:
    """Over the steps between changed neighbours: their count, and old², new² and old * new."""
    height, width = changed.shape
    sums = np.zeros((4, -(-height // _CELL), -(-width // _CELL)), np.float32)
    for band in bands_of(changed.shape):
        y, x = np.nonzero(changed[band])
        y += band.start
        for next_y, next_x in (y, x + 1), (y + 1, x):
            is_pair = (next_y < height) & (next_x < width)
            is_pair[is_pair] = changed[next_y[is_pair], next_x[is_pair]]
            here = y[is_pair], x[is_pair]
            there = next_y[is_pair], next_x[is_pair]
            old_step = old[there].astype(np.float32) - old[here]
            new_step = new[there].astype(np.float32) - new[here]
            first_row = band.start // _CELL
            part = sums[:, first_row : -(-band.stop // _CELL)]
            cells = (here[0] // _CELL - first_row) * part.shape[2] + here[1] // _CELL
            terms = None, old_step**2, new_step**2, old_step * new_step
            for total, term in zip(part, terms, strict=True):
                total += np.bincount(cells, term, total.size).reshape(total.shape)
    return sums


def _fitted_slopes(sums: Array) -> tuple[Array, Array, Array]:
    """For each cell, from windows of every size. A smaller one counts as far as it has evidence.

    The slope is already weighted by its certainty, which is from 0 to 1. The third array says
    whether the smallest window has evidence of its own.
    """
    count, old_squares, new_squares, products = _window_sums(sums)
    explained = products**2 / np.maximum(old_squares, 1)
    unexplained = (new_squares - explained).clip(0) / np.maximum(count, 1)
    doubt = _EVIDENCE * (unexplained + _ROUNDING)
    height, width = count.shape
    slopes: Any = 0
    certainty: Any = 0
    if max(height, width) > 1:
        wider = _fitted_slopes(_halved(sums))[:2]
        slopes, certainty = (each.repeat(2, 0).repeat(2, 1)[:height, :width] for each in wider)
    slopes = (products + doubt * slopes) / (old_squares + doubt)
    certainty = (old_squares + doubt * certainty) / (old_squares + doubt)
    return slopes, certainty, old_squares > _LEAST_DETAIL


def _window_sums(sums: Array) -> Array:
    padded = np.pad(sums, [(0, 0), (1, 1), (1, 1)])
    rows = padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]
    return rows[:, :, :-2] + rows[:, :, 1:-1] + rows[:, :, 2:]


def _halved(sums: Array) -> Array:
    padded = np.pad(sums, [(0, 0), (0, sums.shape[1] % 2), (0, sums.shape[2] % 2)])
    rows = padded[:, ::2] + padded[:, 1::2]
    return rows[:, :, ::2] + rows[:, :, 1::2]


def _guessed_share(old: Array, new: Array, side: int) -> Array:
    """For (N, C) pixels, by how far each has gone towards black or white.

    In the mean of many pixels, all of the change may be that of one.
    """
    change = new.astype(np.float32) - old
    room = np.maximum(np.where(change < 0, old, 255 - old), _LEAST_ROOM)
    least_opacity = np.maximum.reduce(list((abs(change) / room).T))
    return np.interp(least_opacity * side**2, _OPACITIES, _GUESSES)


def _within_paint(covered: Array, is_clear: Array, lightness: Array, longest_gap: int) -> Array:
    """Paint leaves no trace on pixels that had its colour, such as the white between letters.

    They are found because the same smooth paint leads from them to a cover on both sides.
    """
    result = covered.copy()
    all_seams = _seams(lightness), _seams(lightness.T)
    is_near_seam = _density(all_seams[0] | all_seams[1].T, 1) > 0
    # The faint rim of a letter is as smooth as the sky beside it, and must not lead into that.
    anchors = covered & (is_clear | ~is_near_seam)
    along_rows = anchors, all_seams[0], result
    along_columns = anchors.T, all_seams[1], result.T
    for ends, seams, filled in along_rows, along_columns:
        for band in bands_of(filled.shape):
            found = _between(ends[band], seams[band], longest_gap)
            ends[band] |= found
            rows = filled[band]
            rows[:, 1:-1] |= rows[:, :-2] & rows[:, 2:]  # a pixel may keep its value by chance
            rows |= found
    return result


def _density(mask: Array, radius: int) -> NDArray[np.uint8]:
    """Of the mask in a square around each pixel, from 0 to 255."""
    return np.asarray(Image.fromarray(mask * np.uint8(255)).filter(ImageFilter.BoxBlur(radius)))


def _seams(lightness: Array) -> Array:
    """Along each row."""
    seams = np.zeros(lightness.shape, bool)
    seams[:, 1:-1] = abs(np.diff(lightness, 2)) > _SEAM
    return seams


def _between(anchors: Array, is_seam: Array, longest_gap: int) -> Array:
    """Along each row: the pixels between two anchors that no seam parts."""
    places = np.arange(anchors.shape[1], dtype=np.int32)

    def distance_to_anchor(order: slice) -> Array:
        last_anchor = np.maximum.accumulate(np.where(anchors[:, order], places, -1), axis=1)
        last_seam = np.maximum.accumulate(np.where(is_seam[:, order], places, -1), axis=1)
        return np.where(last_anchor > last_seam, places - last_anchor, longest_gap + 1)[:, order]

    return distance_to_anchor(np.s_[:]) + distance_to_anchor(np.s_[::-1]) <= longest_gap


def _thickness(mask: Array) -> int:
    """The side of the largest square of a grid that is all in the mask. It is a power of two."""
    side = 0
    while mask.any():
        side = max(2 * side, 1)
        rows = mask[:-1:2] & mask[1::2]
        mask = rows[:, :-1:2] & rows[:, 1::2]
    return side
