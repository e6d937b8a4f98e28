"""All that the plugins use of xtcore beyond its public API. Programs should not rely on it.

Each name is imported on first use, so that registering a plugin costs no import of NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._edits.full_image import rendered_photograph as rendered_photograph
    from ._edits.history import History as History
    from ._edits.origin import Origin as Origin
    from ._edits.saving import EditedImage as EditedImage
    from ._edits.steps import (
        Adjusted as Adjusted,
        Pasted as Pasted,
        Resized as Resized,
        Step as Step,
        Warped as Warped,
    )
    from ._image.checks import as_array as as_array
    from ._image.orientation import (
        TRANSPOSITIONS as TRANSPOSITIONS,
        exif_tags as exif_tags,
        upright as upright,
    )
    from ._image.slicing import sliced as sliced
    from ._provenance import INFO_KEY as INFO_KEY, OpenedImage as OpenedImage
    from ._provenance.losses import warn_of_lost_precision as warn_of_lost_precision
    from ._provenance.recoding import (
        inheriting as inheriting,
        keeping_exact as keeping_exact,
        needs_xt as needs_xt,
        recoding as recoding,
        unpack as unpack,
    )
    from ._provenance.record import (
        Provenance as Provenance,
        file_of as file_of,
    )
    from ._support.caching import cached_property as cached_property, one_job as one_job
    from ._support.files import (
        overwrite as overwrite,
        replacing as replacing,
        write_target as write_target,
    )
    from ._support.messages import deferred as deferred, warn as warn
    from ._support.options import Category as Category
    from .codestream.segments import JPEG_SIGNATURE as JPEG_SIGNATURE
    from .codestream.sniff import (
        JPEG_EXTENSIONS as JPEG_EXTENSIONS,
        has_extension as has_extension,
        has_jpeg_name as has_jpeg_name,
        has_legacy_segment as has_legacy_segment,
        is_xt as is_xt,
        may_have_gain_map as may_have_gain_map,
    )
    from .container.private_parts import private_parts as private_parts
    from .encoder.options import (
        GAIN_MAP_OPTIONS as GAIN_MAP_OPTIONS,
        NEW_BASE as NEW_BASE,
        REENCODING as REENCODING,
    )
    from .gainmap.files import attached as attached, has_map as has_map
    from .limits import MAX_PIXELS as MAX_PIXELS, check_pixels as check_pixels
    from .versions import version_file as version_file
    from .xtfile import Region as Region, picture_of_cut_file as picture_of_cut_file

_NAMES_BY_MODULE = {
    "._edits.full_image": ("rendered_photograph",),
    "._edits.history": ("History",),
    "._edits.origin": ("Origin",),
    "._edits.saving": ("EditedImage",),
    "._edits.steps": ("Adjusted", "Pasted", "Resized", "Step", "Warped"),
    "._image.checks": ("as_array",),
    "._image.orientation": ("TRANSPOSITIONS", "exif_tags", "upright"),
    "._image.slicing": ("sliced",),
    "._provenance": ("INFO_KEY", "OpenedImage"),
    "._provenance.losses": ("warn_of_lost_precision",),
    "._provenance.recoding": ("inheriting", "keeping_exact", "needs_xt", "recoding", "unpack"),
    "._provenance.record": ("Provenance", "file_of"),
    "._support.caching": ("cached_property", "one_job"),
    "._support.files": ("overwrite", "replacing", "write_target"),
    "._support.messages": ("deferred", "warn"),
    "._support.options": ("Category",),
    ".codestream.segments": ("JPEG_SIGNATURE",),
    ".codestream.sniff": (
        "JPEG_EXTENSIONS",
        "has_extension",
        "has_jpeg_name",
        "has_legacy_segment",
        "is_xt",
        "may_have_gain_map",
    ),
    ".container.private_parts": ("private_parts",),
    ".encoder.options": ("GAIN_MAP_OPTIONS", "NEW_BASE", "REENCODING"),
    ".gainmap.files": ("attached", "has_map"),
    ".versions": ("version_file",),
    ".limits": ("MAX_PIXELS", "check_pixels"),
    ".xtfile": ("Region", "picture_of_cut_file"),
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_MODULES[name], __package__), name)
    return value
