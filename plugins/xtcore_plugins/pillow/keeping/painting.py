"""The followers of Pillow's functions that cover pixels: pasting, drawing and writing to them."""

from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from xtcore._plugin_api import Edits, Pasted

from . import tones, unobserved
from .strokes import INK_PLACES
from .trail import Past, first_of, past_of, trail_of, with_past
from .witness import Witness
from .wrapping import Call


def _pasted(
    canvas: Image.Image, was_blank: bool, under: Past, over: Past, box: Any, mask: Any
) -> Past:
    size = canvas.size
    opacity: Any = 255
    if mask is not None:
        plane = (
            mask.convert("L")
            if mask.mode in ("1", "L")
            else mask.getchannel(len(mask.getbands()) - 1)
        )
        low, high = plane.getextrema()
        opacity = low if low == high else np.asarray(plane)
    is_opaque = np.ndim(opacity) == 0 and opacity == 255
    left, top, right, bottom = box
    if is_opaque and max(left, top) <= 0 and right >= size[0] and bottom >= size[1]:
        if isinstance(over, Edits):
            return over.cropped((-left, -top, size[0] - left, size[1] - top))
        return over or (under and "another image was pasted over all of it")
    known = [past if isinstance(past, Edits) else None for past in (under, over)]
    if not any(known):
        return first_of(under, over)
    step = Pasted(box, opacity)
    past = Edits.joined(size, step, *known)
    if known[0] or (was_blank and _fills_most(box, size)):
        return past
    return replace(past, profile=canvas.info.get("icc_profile") or None)


def _is_blank(canvas: Image.Image, past: Past) -> bool:
    """Whether it is one grey without a profile, and so looks the same under a photograph's."""
    if past or canvas.info.get("icc_profile") or not min(canvas.size):
        return False
    return tones.is_flat(canvas) and not np.ptp(tones.sample(canvas))


def _fills_most(box: Any, size: tuple[int, int]) -> bool:
    """Whether the rest is only a border or a pair of bars."""
    left, top, right, bottom = np.clip(box, 0, size * 2).tolist()
    across = (right - left) / size[0]
    down = (bottom - top) / size[1]
    return max(across, down) == 1 or across * down > 0.5


def paste(call: Call) -> None:
    image, source, box, mask = call.values(4)
    if isinstance(box, Image.Image):
        box, mask = None, box
    box = (0, 0) if box is None else tuple(box)
    sized = source if isinstance(source, Image.Image) else mask
    if len(box) == 2 and isinstance(sized, Image.Image):
        box += box[0] + sized.width, box[1] + sized.height
    if len(box) != 4 or not (trail_of(image) or trail_of(source)):  # an error, or only the mask's
        return call()
    under, over = past_of(image, box), past_of(source)
    was_blank = _is_blank(image, under)
    call()
    past = _pasted(image, was_blank, under, over, box, mask)
    trail = trail_of(image)
    if trail and trail.witness and past and isinstance(under, Edits):
        trail.past = past
        trail.witness.refresh(image, box)
    else:
        with_past(image, past)
    return None


def alpha_composite(call: Call) -> Any:
    first, second = call.values(2)
    under = past_of(first)
    over = past_of(second)
    result = call()
    whole = 0, 0, *result.size
    return with_past(result, _pasted(first, _is_blank(first, under), under, over, whole, second))


def putpixel(call: Call) -> None:
    image, place = call.values(2)
    trail = trail_of(image)
    strokes = trail.strokes_on(image) if trail else None
    call()
    if strokes:
        strokes.add_pixel(place)


def written_back(call: Call) -> None:
    """All pixels are replaced, as a rule by a filtered copy. Each of them is compared."""
    image = call.arguments[0]
    trail = trail_of(image)
    # Without a witness it is a plugin that loads its file.
    if trail and trail.witness and isinstance(past_of(image), Edits):
        trail.witness = Witness(image, is_exact=True)
        try:
            call()
        finally:
            past_of(image)
            trail.watch(image)
    else:
        call()


class RecordingPen:
    """Stands in for the core of an `ImageDraw`, and tells the image's trail of each stroke."""

    def __init__(self, drawing: Any) -> None:
        self._drawing = drawing

    def __getattr__(self, name: str) -> Any:
        drawing = self._drawing
        image = drawing._image
        function = getattr(vars(drawing)["draw"], name)
        trail = trail_of(image)
        # After `thumbnail`, an older drawing still has the pixels from before.
        if name not in INK_PLACES or trail is None or drawing.im is not image.im:
            return function

        def draw(*arguments: Any) -> Any:
            blends = drawing.mode != image.mode
            with unobserved():
                strokes = trail.strokes_on(image, blends)
                result = function(*arguments)
                if strokes:
                    strokes.add(name, arguments, blends)
            return result

        return draw
