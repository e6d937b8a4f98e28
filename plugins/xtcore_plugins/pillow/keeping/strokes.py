"""What has been drawn on an image. Comparing pixels would miss white paint on a clipped highlight,
whose HDR still has detail.
"""

from typing import Any

import numpy as np
from PIL import Image

from xtcore._plugin_api import Pasted

from .witness import Witness

# For each function of Pillow's drawing core, where its ink is among the arguments.
INK_PLACES = {"draw_bitmap": 2, **dict.fromkeys(("draw_arc", "draw_chord", "draw_pieslice"), 3)}
INK_PLACES |= {
    f"draw_{shape}": 1
    for shape in ("ellipse", "lines", "outline", "points", "polygon", "rectangle")
}


_pen_on = Image.core.draw  # type: ignore[attr-defined]


class Strokes:
    """Each stroke is drawn in white on a black mask too, with the alpha of its own ink.

    A translucent stroke does not explain all that changes under it. So with `may_blend`, the
    strokes are also drawn on a copy of the image, which shows what they alone have done.
    """

    def __init__(self, image: Image.Image, may_blend: bool) -> None:
        self._mask = Image.new("RGB" if may_blend else "L", image.size)
        self._copy = image.copy() if may_blend else None
        self.may_blend = may_blend
        self.single_pixels = 0

    def add(self, name: str, arguments: tuple[Any, ...], blends: bool) -> None:
        place = INK_PLACES[name]
        pen = _pen_on(self._mask.im, blends)
        if self._copy:
            getattr(_pen_on(self._copy.im, blends), name)(*arguments)
            # An ink is the four bytes of a pixel, read as one number.
            alpha = np.array([arguments[place]]).astype(np.int32).view(np.uint8)[3]
            white = pen.draw_ink((255, 255, 255, int(alpha)))
        else:
            white = 255
        getattr(pen, name)(*arguments[:place], white, *arguments[place + 1 :])

    def add_pixel(self, place: Any) -> None:
        self._mask.im.putpixel(place, (255, 255, 255) if self.may_blend else 255)
        self.single_pixels += 1

    def explain(self, image: Image.Image, witness: Witness) -> Pasted | None:
        """The paint, if there is any. The witness then no longer sees it as a change."""
        box = self._mask.getbbox()
        if box is None:
            return None
        opacity = self._mask.crop(box).getchannel(0)
        if self._copy:
            witness.refresh(self._copy, box)
            witness.refresh(image, box, where=opacity.point(lambda level: 255 * (level == 255)))
        else:
            witness.refresh(image, box, where=opacity)
        return Pasted(box, np.asarray(opacity))
