"""Where the pixels of an image have gone in an edit, so that its metadata can follow them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .orientation import Corners, Size, swaps_sides, turned_point, turned_size


class Reframing(NamedTuple):
    """A part of the old image was cut out, resized and then turned."""

    old_size: Size
    size: Size
    part: Corners | None  # in the old image's pixels. None if nobody knows where they have gone
    orientation: int = 1  # the turn, as the Exif orientation that asks for it

    @classmethod
    def resizing(cls, old_size: Size, size: Size) -> "Reframing":
        return cls(old_size, size, (0, 0, *old_size))

    @classmethod
    def turning(cls, old_size: Size, orientation: int) -> "Reframing":
        return cls(old_size, turned_size(old_size, orientation), (0, 0, *old_size), orientation)

    @property
    def swaps_sides(self) -> bool:
        return swaps_sides(self.orientation)

    @property
    def is_smaller(self) -> bool:
        return math.prod(self.size) < math.prod(self.old_size)

    @property
    def keeps_frame(self) -> bool:
        """Whether the image was at most resized, so that all is at the same share of its sides."""
        return self.part == (0, 0, *self.old_size) and self.orientation == 1

    @property
    def scales(self) -> tuple[float, float]:
        """The new pixels for each old one, along the old image's width and its height."""
        left, top, right, bottom = self.part or (0, 0, *self.old_size)
        width, height = turned_size(self.size, self.orientation)
        return width / (right - left), height / (bottom - top)

    @property
    def keeps_proportions(self) -> bool:
        """Apart from the rounding of each side to whole pixels."""
        across, down = self.scales
        return abs(across / down - 1) <= 1 / min(self.size)

    def moved(self, box: Corners) -> Corners | None:
        """Where a box has gone, cut to the new image. None if its centre is no longer shown.

        Both boxes are in shares of their image's width and height.
        """
        assert self.part is not None
        first_x, first_y = self._moved_point(box[0], box[1], self.part)
        second_x, second_y = self._moved_point(box[2], box[3], self.part)
        left, right = sorted((first_x, second_x))
        top, bottom = sorted((first_y, second_y))
        if not (0 <= (left + right) / 2 <= 1 and 0 <= (top + bottom) / 2 <= 1):
            return None
        return max(left, 0), max(top, 0), min(right, 1), min(bottom, 1)

    def moved_subject(self, numbers: Sequence[float]) -> list[int] | None:
        """For Exif's subject area, in pixels: a centre, with a diameter or with two sides or alone.

        None if it is no longer shown, or cannot be followed.
        """
        if self.part is None or not 2 <= len(numbers) <= 4:
            return None
        x, y, *extent = numbers
        width, height = (extent[0], extent[-1]) if extent else (0, 0)
        old_width, old_height = self.old_size
        box = self.moved(
            around(x / old_width, y / old_height, width / old_width, height / old_height)
        )
        if box is None:
            return None
        shares = centre_and_sides(box)
        x, y, width, height = (round(a * b) for a, b in zip(shares, self.size * 2, strict=True))
        if len(extent) == 1:
            return [x, y, min(width, height)]
        return [x, y, width, height] if extent else [x, y]

    def _moved_point(self, x: float, y: float, part: Corners) -> tuple[float, float]:
        left, top, right, bottom = part
        x = (x * self.old_size[0] - left) / (right - left)
        y = (y * self.old_size[1] - top) / (bottom - top)
        return turned_point(x, y, self.orientation)


def around(x: float, y: float, width: float, height: float) -> Corners:
    """The box with this centre and these sides."""
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2


def centre_and_sides(box: Corners) -> tuple[float, float, float, float]:
    left, top, right, bottom = box
    return (left + right) / 2, (top + bottom) / 2, right - left, bottom - top
