"""Noticing what has changed in an image, by comparing it with a small copy from before.

Pillow's pixel access and its core objects write to an image without any call that we could see.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Rectangle: TypeAlias = tuple[int, int, int, int]

_CELLS = 2**20  # a larger image is averaged down to about so many


class Change(NamedTuple):
    """The smallest box around it, and the colours of that box with one pixel for each cell."""

    box: Rectangle
    old: Image.Image
    new: Image.Image
    side: int  # of a cell, in pixels


class Witness:
    """`is_exact` makes it a full copy, for an image of which no single sample may be lost."""

    def __init__(self, image: Image.Image, is_exact: bool) -> None:
        self.form = image.mode, image.size
        self.side = 1 if is_exact else math.isqrt(image.width * image.height // _CELLS) + 1
        self.cells = self._cells_of(image, (0, 0, *image.size))

    def _cells_of(self, image: Image.Image, box: Rectangle) -> NDArray[Any]:
        if image.mode in ("P", "PA"):  # an index is no colour
            image = image.crop(box)
            image.info.clear()  # a transparent colour would only be warned of
            image = image.convert("RGB")
            box = (0, 0, *image.size)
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
        down = slice(rows[0], rows[-1] + 1)
        columns = np.flatnonzero(differs[down].any(axis=0).any(axis=1))
        across = slice(columns[0], columns[-1] + 1)
        corners = np.array([across.start, down.start, across.stop, down.stop]) * self.side
        tight: Any = tuple(np.minimum(corners + box[:2] * 2, box[2:] * 2).tolist())
        return Change(tight, _colours(before[down, across]), _colours(now[down, across]), self.side)

    def share_changed(self, image: Image.Image) -> float:
        """Of its cells. It is 1 for an image of another mode or size."""
        if (image.mode, image.size) != self.form:
            return 1
        return float((self._cells_of(image, (0, 0, *image.size)) != self.cells).any(axis=2).mean())

    def refresh(self, image: Image.Image, box: Rectangle, where: Image.Image | None = None) -> None:
        """Take the image as it is now in the box, or only in the cells that a mask touches."""
        aligned, index = self._aligned(box)
        if not self.cells[index].size:
            return
        self.cells = np.require(self.cells, requirements="W")
        is_taken: Any = True
        if where:
            mask = where.crop(tuple(np.subtract(aligned, box[:2] * 2).tolist()))
            touched = mask.point(lambda level: 255 * bool(level)).reduce(self.side)
            is_taken = np.asarray(touched, bool)[..., None]
        np.copyto(self.cells[index], self._cells_of(image, aligned), where=is_taken)


def _colours(cells: NDArray[Any]) -> Image.Image:
    return Image.fromarray(np.array(cells[..., :3] if cells.shape[2] > 2 else cells[..., 0]))
