"""JPEG XT (ISO/IEC 18477): HDR, 16-bit, lossless and transparent images in an ordinary JPEG."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._support import aliases as _aliases
from .errors import (
    DecodeError,
    HDRLossWarning,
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
    from ._api import (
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
    from ._codec.container.boxes import Box
    from ._codec.encoder.options import EncodeOptions, Options
    from ._codec.gainmap.files import GainMap
    from ._editing.hiding import hide, reveal
    from ._editing.transform import transform
    from ._editing.versions import add_version, remove_history
    from ._file.info import Info
    from ._file.patches import Version
    from ._file.xtfile import XTFile
    from ._image.resizing import resize
    from .colour.spaces import ColourSpace

__version__ = "0.3.0"
__all__ = [
    "Box",
    "ColourSpace",
    "DecodeError",
    "EncodeOptions",
    "GainMap",
    "HDRLossWarning",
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
    "Box": "._codec.container.boxes",
    "ColourSpace": ".colour.spaces",
    "EncodeOptions": "._codec.encoder.options",
    "GainMap": "._codec.gainmap.files",
    "Info": "._file.info",
    "Options": "._codec.encoder.options",
    "XTFile": "._file.xtfile",
    "Version": "._file.patches",
    "add_version": "._editing.versions",
    "hide": "._editing.hiding",
    "remove_history": "._editing.versions",
    "resize": "._image.resizing",
    "reveal": "._editing.hiding",
    "transform": "._editing.transform",
}
_aliases.add_to(__path__)


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES or _aliases.is_old_name(f"{__name__}.{name}"):
        return import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_MODULES.get(name, "._api"), __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_SUBPACKAGES})
