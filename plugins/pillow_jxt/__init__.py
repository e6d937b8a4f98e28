"""JPEG XT for Pillow. Importing this package registers it."""

from xtcore_plugins import autoload as _autoload
from xtcore_plugins.pillow.data import JxtDataImageFile
from xtcore_plugins.pillow.image import GainMapImageFile, JxtImageFile, JxtJpegImageFile, edited_hdr
from xtcore_plugins.pillow.registration import register, unregister

__all__ = [
    "GainMapImageFile",
    "JxtDataImageFile",
    "JxtImageFile",
    "JxtJpegImageFile",
    "edited_hdr",
    "register",
    "unregister",
]

register(view=_autoload.chosen_view or "auto")
