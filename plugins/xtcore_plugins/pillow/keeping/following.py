"""The followers of Pillow's functions that copy an image or move its pixels."""

import copy as copying
from typing import Any

import numpy as np
from PIL import Image

from xtcore._plugin_api import Edits, Resized, Warped

from . import TRAIL
from .trail import Past, Trail, after, past_of, trail_of, with_past
from .wrapping import Call

_NEAREST = Image.Resampling.NEAREST


def derived(call: Call) -> Any:
    """Every function that we do not know ends here. What it has changed is judged later."""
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
        return after(result, past, Resized(box, resamples=False))
    return after(result, past, Resized(box, filter=int(kernel or Image.Resampling.BICUBIC)))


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
        opened = vars(image)[TRAIL].past  # which loading may have ended
        _resized(image, opened if isinstance(opened, str) else trail.past, None, kernel)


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
        return after(result, past, f"{type(method).__name__} is not one of Pillow's transforms")
    return after(result, past, Warped(method, copying.deepcopy(data), kernel != _NEAREST))
