"""Which view of a JPEG XT file a call of `Image.open` gets."""

from typing import Literal, TypeAlias

from xtcore._plugin_api import has_extension, has_jpeg_name

from . import EXTENSION, FORMAT
from .workarounds import formats_being_tried, is_called_by_imageio

View: TypeAlias = Literal["auto", "named", "layers", "jpeg", "data"]


def leaves_jpeg_view(view: View, name: object, is_asked_for: bool) -> bool:
    """Whether the file gets the layered view or the data view.

    `is_asked_for`: the caller's `formats` led to our own opener, and not to JPEG's.
    """
    if view == "named":
        return is_asked_for or (has_extension(name, EXTENSION) and _caller_takes_layers())
    if view in ("auto", "data"):
        return not has_jpeg_name(name) and (is_asked_for or _caller_takes_layers())
    return view == "layers"


def _caller_takes_layers() -> bool:
    return FORMAT in formats_being_tried() and not is_called_by_imageio()
