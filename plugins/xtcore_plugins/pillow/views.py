"""Which view of a JPEG XT file a call of `Image.open` gets."""

import sys
from collections.abc import Iterator
from types import FrameType
from typing import Literal, TypeAlias

from PIL import Image

from xtcore.codestream import sniff

from . import EXTENSION, FORMAT

View: TypeAlias = Literal["auto", "named", "layers", "jpeg"]


def has_layers(view: View, name: object, is_asked_for: bool) -> bool:
    """`is_asked_for`: the caller's `formats` led to our own opener, and not to JPEG's."""
    if view == "named":
        return is_asked_for or (sniff.has_extension(name, EXTENSION) and _caller_takes_layers())
    if view == "auto":
        return not sniff.has_jpeg_name(name) and (is_asked_for or _caller_takes_layers())
    return view == "layers"


def _caller_takes_layers() -> bool:
    """Pillow tells an opener nothing about its caller, so two kinds are found on the stack.

    One lists "JPEG" and not "JXT" in `formats`, or calls the JPEG factory directly. The other is
    imageio's Pillow plugin, which would return the layers as further pictures. Neither is looked
    for at a fixed depth, so wrappers around `Image.open` make no difference.
    """
    formats = None
    for frame in _frames():
        if frame.f_globals.get("__name__") == "imageio.plugins.pillow":
            return False
        if formats is None and frame.f_globals is vars(Image) and frame.f_code.co_name == "open":
            formats = frame.f_locals.get("formats") or Image.ID
    return FORMAT in map(str.upper, formats or ())


def _frames() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(1)
    while frame:
        yield frame
        frame = frame.f_back
