"""The followers of Pillow's functions that change colours, and of its filters."""

from typing import Any

from PIL import Image

from xtcore._plugin_api import Adjusted, Edits, Pasted

from . import TRAIL, tones
from .changes import UNKNOWN_EDIT
from .trail import Past, after, first_of, past_of, trail_of, with_past
from .wrapping import Call

_SAME_COLOURS = ("RGB", "RGBA", "RGBX")


def convert(call: Call) -> Any:
    image, _, matrix = call.values(3)
    past = past_of(image)
    result = call()
    is_same = result.mode == image.mode or {image.mode, result.mode} <= {*_SAME_COLOURS}
    is_same |= image.mode in ("L", "LA") and result.mode in ("L", "LA", *_SAME_COLOURS)
    if is_same and not matrix:
        return with_past(result, past)
    if isinstance(matrix, tuple | list) and matrix and isinstance(past, Edits):
        past = past.then(tones.by_matrix(matrix))
    return _adjusted(result, past, image)


def _adjusted(result: Any, past: Past, before: Image.Image, most_strength: float = 1) -> Any:
    with_past(result, past)  # which ends the edits of an image that has no 8-bit mode
    trail = trail_of(result)
    if trail and isinstance(trail.past, Edits):
        may_mix = before.mode == result.mode and result.mode in tones.LIGHTNESS_BANDS
        step = tones.adjustment(tones.sample(before), tones.sample(result), most_strength, may_mix)
        trail.past = step if isinstance(step, str) else trail.past.then(step)
    return result


def adjusted(call: Call) -> Any:
    image = call.arguments[0]
    past = past_of(image)
    result = call()
    if result.size != image.size:
        return after(result, past, UNKNOWN_EDIT)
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
    return after(result, past, Adjusted())


def filtered(call: Call) -> Any:
    image, kind = call.values(2)
    past = past_of(image)
    result = call()
    if not isinstance(past, Edits):
        return with_past(result, past)
    return after(result, past, tones.filtering(kind() if callable(kind) else kind, image, result))


def putalpha(call: Call) -> None:
    image = call.arguments[0]
    past_of(image)
    call()
    if trail := trail_of(image):
        trail.watch(image)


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
        return after(result, Edits.joined(result.size, whole, under, over), Adjusted())
    if first_of(under, over) is over:
        return _adjusted(result, over, second, 1 if tones.is_flat(first) else share)
    return _adjusted(result, under, first, 1 if tones.is_flat(second) else 1 - share)


def calculated(image: Image.Image) -> None:
    """A result of `ImageMath`, whose numbers need not be a picture at all."""
    with_past(image, "its pixels went through ImageMath")
