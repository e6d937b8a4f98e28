"""JPEG XT (ISO/IEC 18477): HDR, 16-bit, lossless and transparent images in an ordinary JPEG."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._support import aliases as _aliases
from .errors import (
    DecodeError,
    TooLargeError,
    TruncatedError,
    UnsupportedError,
    WrongKeyError,
    XTWarning,
)

if TYPE_CHECKING:
    from . import (
        batch as batch,
        formats as formats,
        limits as limits,
        metrics as metrics,
        preview as preview,
        sheets as sheets,
        tonemap as tonemap,
    )
    from ._access.patches import Version
    from .api import (
        add_gain_map,
        decode,
        encode,
        join,
        open,
        read,
        remove_gain_map,
        replace_metadata,
        split,
        write,
    )
    from .colour.spaces import ColourSpace
    from .container.boxes import Box
    from .encoder.options import EncodeOptions, Options
    from .gainmap.files import GainMap
    from .hiding import hide, reveal
    from .history import add_version, remove_history
    from .info import Info
    from .resizing import resize
    from .transforming import transform
    from .xtfile import XTFile

__version__ = "0.3.0"
__all__ = [
    "Box",
    "ColourSpace",
    "DecodeError",
    "EncodeOptions",
    "GainMap",
    "Info",
    "Options",
    "TooLargeError",
    "TruncatedError",
    "UnsupportedError",
    "Version",
    "WrongKeyError",
    "XTFile",
    "XTWarning",
    "add_gain_map",
    "add_version",
    "decode",
    "encode",
    "hide",
    "join",
    "open",
    "read",
    "remove_gain_map",
    "remove_history",
    "replace_metadata",
    "resize",
    "reveal",
    "split",
    "transform",
    "write",
]

# Names are imported on first use, so that importing a plugin does not cost an import of NumPy.
_SUBPACKAGES = ("batch", "colour", "formats", "limits", "metrics", "preview", "sheets", "tonemap")
_MODULES = {
    "Box": ".container.boxes",
    "ColourSpace": ".colour.spaces",
    "EncodeOptions": ".encoder.options",
    "GainMap": ".gainmap.files",
    "Info": ".info",
    "Options": ".encoder.options",
    "XTFile": ".xtfile",
    "Version": "._access.patches",
    "add_version": ".history",
    "hide": ".hiding",
    "remove_history": ".history",
    "resize": ".resizing",
    "reveal": ".hiding",
    "transform": ".transforming",
}
_aliases.add_to(__path__)


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES or f"{__name__}.{name}" in _aliases.MOVED:
        return import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_MODULES.get(name, ".api"), __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_SUBPACKAGES})
