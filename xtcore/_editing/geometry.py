"""The steps that `transform` is asked for: their checks, and the history that they make."""

import math
import operator
from dataclasses import dataclass
from typing import Any

from PIL import Image

from .._codec.encoder.inputs import MAX_SIDE
from .._image.orientation import TRANSPOSITIONS
from .._support.messages import argument
from .._support.options import SWITCH, Number, OneOf
from .replay.edits import Edits
from .replay.origin import Origin
from .replay.steps import Resized, Size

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
        sizes = [
            _numbers(name, value, "width, height") for name, value in (("size", size), ("fit", fit))
        ]
        if size is not None and not 1 <= min(sizes[0]) <= max(sizes[0]) <= MAX_SIDE:
            raise ValueError(f"{argument('size')} must have sides of 1 to {MAX_SIDE} pixels")
        if fit is not None and min(sizes[1]) < 1:
            raise ValueError(f"{argument('fit')} must have sides of at least 1 pixel")
        return cls(
            SWITCH("upright", upright or False),
            _numbers("crop", crop, "left, top, right, bottom"),
            int(rotate or 0) % 360,
            flip and OneOf(tuple(_FLIPS))("flip", flip),
            *sizes,
        )

    def applied(self, history: Edits, origin: Origin) -> Edits:
        if self.upright:
            history = history.turned(TRANSPOSITIONS.get(origin.orientation))
        if self.crop:
            (left, top, right, bottom), (width, height) = self.crop, history.size
            if not (0 <= left < right <= width and 0 <= top < bottom <= height):
                raise ValueError(
                    f"{argument('crop')} is {self.crop}, which is empty or reaches outside the "
                    f"image of {width} x {height} pixels"
                )
            history = history.cropped(self.crop)
        history = history.turned(_TURNS.get(self.rotate)).turned(_FLIPS.get(self.flip or ""))
        size: Size = self.size or history.size
        if self.fit and (scale := min(self.fit[0] / size[0], self.fit[1] / size[1])) < 1:
            size = max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)
        return (
            history if size == history.size else history.then(Resized((0, 0, *history.size)), size)
        )


def _numbers(name: str, value: Any, parts: str) -> Any:
    try:
        numbers = None if value is None else tuple(map(operator.index, value))
    except TypeError:
        numbers = ()
    if numbers is not None and len(numbers) != len(parts.split()):
        raise ValueError(f"{argument(name)} must be the whole numbers ({parts}), not {value!r}")
    return numbers
