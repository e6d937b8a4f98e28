"""The steps that `transform` is asked for: their checks, and the edits that they make."""

import math
import operator
from dataclasses import dataclass
from typing import Any

from PIL import Image

from .._codec.encoder.inputs import MAX_SIDE
from .._image.orientation import TRANSPOSITIONS, Size
from .._recoding.source import Source
from .._support.messages import argument
from .._support.options import SWITCH, Number, OneOf
from .replay.edits import Edits
from .replay.steps import Resized

_FLIPS = {
    "horizontal": Image.Transpose.FLIP_LEFT_RIGHT,
    "vertical": Image.Transpose.FLIP_TOP_BOTTOM,
}
_TURNS = {
    90: Image.Transpose.ROTATE_90,
    180: Image.Transpose.ROTATE_180,
    270: Image.Transpose.ROTATE_270,
}


@dataclass(frozen=True)
class Geometry:
    """The steps of one call."""

    upright: bool
    crop: Any
    rotate: int
    flip: str | None
    size: Any
    fit: Any

    @classmethod
    def checked(
        cls, upright: Any, crop: Any, rotate: Any, flip: Any, size: Any, fit: Any
    ) -> "Geometry":
        if Number(-math.inf)("rotate", rotate or 0) % 90:
            raise ValueError(f"{argument('rotate')} must be a multiple of 90, not {rotate!r}")
        size = _numbers("size", size, "width, height")
        fit = _numbers("fit", fit, "width, height")
        if size is not None and not 1 <= min(size) <= max(size) <= MAX_SIDE:
            raise ValueError(f"{argument('size')} must have sides of 1 to {MAX_SIDE} pixels")
        if fit is not None and min(fit) < 1:
            raise ValueError(f"{argument('fit')} must have sides of at least 1 pixel")
        return cls(
            upright=SWITCH("upright", upright or False),
            crop=_numbers("crop", crop, "left, top, right, bottom"),
            rotate=int(rotate or 0) % 360,
            flip=flip and OneOf(tuple(_FLIPS))("flip", flip),
            size=size,
            fit=fit,
        )

    def applied(self, edits: Edits, orientation: int) -> Edits:
        """Steps that together change nothing are left out."""
        start = edits
        if self.upright:
            edits = edits.turned(TRANSPOSITIONS.get(orientation))
        if self.crop:
            self._check_crop(*edits.size)
            edits = edits.cropped(self.crop)
        edits = edits.turned(_TURNS.get(self.rotate))
        edits = edits.turned(_FLIPS.get(self.flip or ""))
        if (size := self._final_size(edits.size)) != edits.size:
            edits = edits.then(Resized((0, 0, *edits.size)), size)
        is_idle = edits.size == start.size and edits.reframing().keeps_frame
        return start if is_idle else edits

    def applied_to_size(self, size: Size, orientation: int) -> Edits:
        """For an image of which only the pixels are to be edited."""
        return self.applied(Edits(size, Source.of_array()), orientation)

    def _check_crop(self, width: int, height: int) -> None:
        left, top, right, bottom = self.crop
        if not (0 <= left < right <= width and 0 <= top < bottom <= height):
            raise ValueError(
                f"{argument('crop')} is {self.crop}, which is empty or reaches outside the "
                f"image of {width} x {height} pixels"
            )

    def _final_size(self, size: Size) -> Size:
        width, height = self.size or size
        scale = min(self.fit[0] / width, self.fit[1] / height) if self.fit else 1
        if scale >= 1:
            return width, height
        return max(round(width * scale), 1), max(round(height * scale), 1)


def _numbers(name: str, value: Any, parts: str) -> Any:
    if value is None:
        return None
    try:
        numbers = tuple(map(operator.index, value))
    except TypeError:
        numbers = ()
    if len(numbers) != len(parts.split()):
        raise ValueError(f"{argument(name)} must be the whole numbers ({parts}), not {value!r}")
    return numbers
