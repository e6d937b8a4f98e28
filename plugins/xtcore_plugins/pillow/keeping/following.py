"""For each of Pillow's editing functions: make the call, and add its step to the result's edits.

Nothing here changes what the call does. Arguments are looked at only in forms that Pillow takes.
"""

import copy as copying
import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from xtcore._plugin_api import Adjusted, Edits, Pasted, Resized, Step, Warped

from . import TRAIL, tones, unobserved
from .trail import UNKNOWN_EDIT, Past, RecordingPen, Trail, past_of, trail_of, with_past

_signature = cache(inspect.signature)
_NEAREST = Image.Resampling.NEAREST
_SAME_COLOURS = ("RGB", "RGBA", "RGBX")


class Call(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]

    def __call__(self) -> Any:
        return self.function(*self.arguments, **self.keywords)

    def values(self, count: int) -> list[Any]:
        """Of the first parameters, in their order, however they were passed."""
        bound = _signature(self.function).bind(*self.arguments, **self.keywords)
        bound.apply_defaults()
        return list(bound.arguments.values())[:count]


def _after(result: Any, past: Past, step: Step | str) -> Any:
    if isinstance(past, Edits):
        past = step if isinstance(step, str) else past.then(step, result.size)
    return with_past(result, past)


def _first(*pasts: Past) -> Past:
    return next(
        (past for past in pasts if isinstance(past, Edits)), next(filter(None, pasts), None)
    )


def derived(call: Call) -> Any:
    """Every function that we do not know ends here. What it has changed will count as painted."""
    result = call()
    trail = trail_of(call.arguments[0])
    if trail:
        past_of(call.arguments[0])
        vars(result)[TRAIL] = trail.inherited()
    return result


def copy(call: Call) -> Any:
    past = past_of(call.arguments[0])
    return with_past(call(), past)


def crop(call: Call) -> Any:
    result = call()
    image, box = call.values(2)
    box = (0, 0, *image.size) if box is None else tuple(map(int, map(round, box)))
    past = past_of(image, box) if min(result.size) else None
    return with_past(result, past.cropped(box) if isinstance(past, Edits) else past)


def _resized(result: Any, past: Past, box: Any, kernel: int | None) -> Any:
    if isinstance(past, Edits):
        box = tuple(map(float, box)) if box is not None else (0, 0, *past.size)
        if (box[2] - box[0], box[3] - box[1]) == result.size and not (box[0] % 1 or box[1] % 1):
            return with_past(result, past.cropped(tuple(map(int, box))))  # type: ignore[arg-type]
    if kernel == _NEAREST:
        return _after(result, past, Resized(box, resamples=False))
    return _after(result, past, Resized(box, filter=int(kernel or Image.Resampling.BICUBIC)))


def resize(call: Call) -> Any:
    image, _, kernel, box = call.values(4)
    past = past_of(image)
    return _resized(call(), past, box, _NEAREST if image.mode == "P" else kernel)


def reduce(call: Call) -> Any:
    image, factor, box = call.values(3)
    past = past_of(image)
    result = call()
    left, top = (box or (0, 0))[:2]
    across, down = np.broadcast_to(factor, 2).tolist()
    box = left, top, left + across * result.width, top + down * result.height
    return _resized(result, past, box, Image.Resampling.BOX)


def thumbnail(call: Call) -> None:
    """A file that is not decoded yet must stay so, for Pillow to decode it at a smaller size."""
    image, _, kernel = call.values(3)
    trail = vars(image)[TRAIL]
    size = image.size
    if trail.witness is None and isinstance(trail.past, Edits):
        trail = Trail(trail.past)
        trail.as_opened(image)
        kernel = None if kernel == _NEAREST else kernel  # the decoder averages nevertheless
    else:
        past_of(image)
    call()
    if image.size != size:
        image.load()
        _resized(image, trail.past, None, kernel)


def transpose(call: Call) -> Any:
    image, method = call.values(2)
    past = past_of(image)
    result = call()
    return with_past(result, past.turned(method) if isinstance(past, Edits) else past)


def transform(call: Call) -> Any:
    image, _, method, data, kernel = call.values(5)
    past = past_of(image)
    result = call()
    if hasattr(method, "getdata"):
        method, data = method.getdata()
    elif isinstance(method, Image.ImageTransformHandler):
        return _after(result, past, f"{type(method).__name__} is not one of Pillow's transforms")
    return _after(result, past, Warped(method, copying.deepcopy(data), kernel != _NEAREST))


def convert(call: Call) -> Any:
    image, _, matrix = call.values(3)
    past = past_of(image)
    result = call()
    is_same = result.mode == image.mode or {image.mode, result.mode} <= {*_SAME_COLOURS}
    is_same |= image.mode in ("L", "LA") and result.mode in ("L", "LA", *_SAME_COLOURS)
    if is_same and not matrix:
        return with_past(result, past)
    return _adjusted(result, past, image)


def _adjusted(result: Any, past: Past, before: Image.Image, most_strength: float = 1) -> Any:
    with_past(result, past)  # which ends the edits of an image that has no 8-bit mode
    trail = trail_of(result)
    if trail and isinstance(trail.past, Edits):
        step = tones.adjustment(before, result, most_strength)
        trail.past = step if isinstance(step, str) else trail.past.then(step)
    return result


def adjusted(call: Call) -> Any:
    image = call.arguments[0]
    past = past_of(image)
    result = call()
    if result.size != image.size:
        return _after(result, past, UNKNOWN_EDIT)
    profile = result.info.get("icc_profile")
    if isinstance(past, Edits) and profile != image.info.get("icc_profile"):
        past = past.described_by(profile)  # `point` takes a colour transform too
    return _adjusted(result, past, image)


def colour_managed(call: Call) -> Any:
    _, image = call.values(2)
    past = past_of(image)
    result = call()
    if isinstance(past, Edits):
        past = past.described_by(result.info["icc_profile"])
    return _after(result, past, Adjusted())


def filtered(call: Call) -> Any:
    image, kind = call.values(2)
    past = past_of(image)
    result = call()
    if not isinstance(past, Edits):
        return with_past(result, past)
    return _after(result, past, tones.filtering(kind() if callable(kind) else kind, image, result))


def putalpha(call: Call) -> None:
    image = call.arguments[0]
    past_of(image)
    call()
    if trail := trail_of(image):
        trail.watch(image)


def bands(call: Call) -> Any:
    past = past_of(call.arguments[0])
    result = call()
    for band in result if isinstance(result, tuple) else [result]:
        _after(band, past, Adjusted())
    return result


def merge(call: Call) -> Any:
    """The first band that has edits speaks for all. Alpha has no say."""
    _, parts = call.values(2)
    past = _first(*map(past_of, parts[: 3 if len(parts) > 2 else 1]))
    return with_past(call(), past)


def combined(call: Call) -> Any:
    """One of `ImageChops`. With a flat colour it is an adjustment, and otherwise it is paint."""
    first, second = call.values(2)
    image, other = (first, second) if trail_of(first) else (second, first)
    past = past_of(image)
    result = call()
    if result.size == image.size and tones.is_flat(other):
        return _adjusted(result, past, image)
    vars(result)[TRAIL] = vars(image)[TRAIL].inherited()
    return result


def blend(call: Call) -> Any:
    first, second, share = call.values(3)
    under = past_of(first)
    over = past_of(second)
    result = call()
    share = min(max(float(share), 0), 1)
    if isinstance(under, Edits) and isinstance(over, Edits):
        whole = Pasted((0, 0, result.width, result.height), 255 * share, has_edges=False)
        return _after(result, Edits.pasted(result.size, whole, under, over), Adjusted())
    if _first(under, over) is over:
        return _adjusted(result, over, second, 1 if tones.is_flat(first) else share)
    return _adjusted(result, under, first, 1 if tones.is_flat(second) else 1 - share)


def _pasted(size: tuple[int, int], under: Past, over: Past, box: Any, mask: Any) -> Past:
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
        return _first(under, over)
    return Edits.pasted(size, Pasted(box, opacity), *known)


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
    call()
    past = _pasted(image.size, under, over, box, mask)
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
    return with_past(result, _pasted(result.size, under, over, (0, 0, *result.size), second))


def start_drawing(call: Call) -> None:
    drawing, image = call.values(2)
    past_of(image, (0, 0, 0, 0))
    call()
    drawing.draw = RecordingPen(drawing.draw, vars(image)[TRAIL], image.size)


def get_state(call: Call) -> Any:
    """Pillow pickles no attributes, so the edits go in `info`: flat, as they may be very deep."""
    past = past_of(call.arguments[0])
    info, *rest = call()
    return [info | {TRAIL: past.in_order() if isinstance(past, Edits) else [past]}, *rest]


def restore(image: Image.Image) -> None:
    with unobserved():
        with_past(image, image.info.pop(TRAIL)[-1])
