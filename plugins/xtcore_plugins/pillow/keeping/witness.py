"""Noticing what has changed in an image, by comparing it with a small copy from before.

Pillow's pixel access and its core objects write to an image without any call that we could see.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter

Rectangle: TypeAlias = tuple[int, int, int, int]

_CELLS = 2**20  # a larger image is averaged down to about so many
_GAP = 8  # in cells


class Change(NamedTuple):
    box: Rectangle
    cells: NDArray[np.bool_]
    side: int  # of a cell, in pixels

    def mask(self, known: Image.Image | None) -> NDArray[np.uint8]:
        """For each pixel of the box. Cells in which the mask `known` has paint are left to that."""
        cells = self.cells
        if known:
            part = known.crop(self.box).point(lambda level: 255 * bool(level))
            cells = cells & (np.asarray(part.reduce(self.side)) == 0)
        # Paint leaves no trace on pixels that had its colour already, such as those around letters.
        closed = ~_widened(~_widened(np.pad(cells, 2 * _GAP)))[
            2 * _GAP : -2 * _GAP, 2 * _GAP : -2 * _GAP
        ]
        left, top, right, bottom = self.box
        pixels = closed.repeat(self.side, axis=0).repeat(self.side, axis=1)
        return pixels[: bottom - top, : right - left] * np.uint8(255)


def _widened(cells: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.asarray(Image.fromarray(cells * np.uint8(255)).filter(ImageFilter.BoxBlur(_GAP))) > 0


class Witness:
    """`is_exact` makes it a full copy, for an image of which no single sample may be lost."""

    def __init__(self, image: Image.Image, is_exact: bool) -> None:
        self.form = image.mode, image.size
        is_copied = is_exact or image.mode in ("P", "PA")  # indices have no mean
        self.side = 1 if is_copied else math.isqrt(image.width * image.height // _CELLS) + 1
        self.cells = self._cells_of(image, (0, 0, *image.size))

    def _cells_of(self, image: Image.Image, box: Rectangle) -> NDArray[Any]:
        # The core's `reduce`, since the public one first multiplies the whole image by alpha.
        if self.side > 1:
            image = image._new(image.im.reduce((self.side, self.side), box))
        elif box != (0, 0, *image.size):
            image = image.crop(box)
        return np.atleast_3d(np.asarray(image))

    def _aligned(self, box: Rectangle | None) -> tuple[Rectangle, Any]:
        """The whole cells that a box touches: their pixels, and their index."""
        size = self.form[1]
        side = self.side
        left, top, right, bottom = np.clip(box or (0, 0, *size), 0, size * 2).tolist()
        left = left // side
        top = top // side
        right = -(-right // side)
        bottom = -(-bottom // side)
        pixels = left * side, top * side, min(right * side, size[0]), min(bottom * side, size[1])
        return pixels, np.s_[top:bottom, left:right]

    def change_in(self, image: Image.Image, box: Rectangle | None = None) -> Change | None:
        """Within the box, by default anywhere. The image must have this mode and size."""
        box, index = self._aligned(box)
        if not self.cells[index].size:
            return None
        now = self._cells_of(image, box)
        before = self.cells[index]
        differs = now != before
        rows = np.flatnonzero(differs.reshape(len(differs), -1).any(axis=1))
        if not rows.size:
            return None
        cells = differs[rows[0] : rows[-1] + 1].any(axis=2)  # which is slow for all rows
        columns = np.flatnonzero(cells.any(axis=0))
        corners = np.array([columns[0], rows[0], columns[-1] + 1, rows[-1] + 1]) * self.side
        tight: Any = tuple(np.minimum(corners + box[:2] * 2, box[2:] * 2).tolist())
        return Change(tight, cells[:, columns[0] : columns[-1] + 1], self.side)

    def share_of(self, change: Change | None) -> float:
        return np.count_nonzero(change.cells) / self.cells[..., 0].size if change else 0

    def refresh(self, image: Image.Image, box: Rectangle) -> None:
        box, index = self._aligned(box)
        if self.cells[index].size:
            self.cells = np.require(self.cells, requirements="W")
            self.cells[index] = self._cells_of(image, box)
