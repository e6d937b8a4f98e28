"""The part of an image that a caller asks for, and how many times smaller."""

import operator
from typing import NamedTuple, TypeAlias

from .._support.options import PowerOfTwo

Region: TypeAlias = tuple[int, int, int, int] | tuple[slice, slice]

_REGION_FORMS = "region must be (left, top, right, bottom), or a row slice and a column slice"
REDUCTIONS = PowerOfTwo(1, 2**16)


class Window(NamedTuple):
    """A box of cells. They have `factor` pixels a side, and begin at the corner of the image."""

    left: int
    top: int
    right: int
    bottom: int
    factor: int = 1

    @classmethod
    def of(cls, region: Region | None, reduce: int | None, size: tuple[int, int]) -> "Window":
        """The cells that a region touches, in an image of this width and height."""
        n = 1 if reduce is None else REDUCTIONS("reduce", reduce)
        left, top, right, bottom = _parse_region(region, *size)
        return cls(left // n, top // n, -(-right // n), -(-bottom // n), n)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def in_cells_of(self, factor: int, size: tuple[int, int]) -> "Window":
        """The same part in smaller cells. With 1, they are the pixels."""
        ratio, (width, height) = self.factor // factor, (-(-side // factor) for side in size)
        right, bottom = min(self.right * ratio, width), min(self.bottom * ratio, height)
        return Window(self.left * ratio, self.top * ratio, right, bottom, factor)


def _parse_region(region: Region | None, width: int, height: int) -> tuple[int, ...]:
    if region is None:
        return 0, 0, width, height
    if not hasattr(region, "__len__"):
        raise TypeError(_REGION_FORMS)
    if len(region) == 2 and all(isinstance(part, slice) for part in region):
        top, bottom, row_step = region[0].indices(height)
        left, right, column_step = region[1].indices(width)
        if row_step != 1 or column_step != 1:
            raise ValueError("the slices of a region cannot have steps")
    elif len(region) == 4:
        left, top, right, bottom = map(operator.index, region)
    else:
        raise ValueError(_REGION_FORMS)
    if not (0 <= left < right <= width and 0 <= top < bottom <= height):
        raise ValueError(f"the region {region} is empty or outside the {width} x {height} image")
    return left, top, right, bottom
