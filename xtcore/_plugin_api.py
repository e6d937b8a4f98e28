"""All that the plugins use of xtcore beyond its public API. Programs should not rely on it.

Each name is imported on first use, so that registering a plugin costs no import of NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._codec.codestream.segments import JPEG_SIGNATURE as JPEG_SIGNATURE
    from ._codec.codestream.sniff import (
        JPEG_EXTENSIONS as JPEG_EXTENSIONS,
        has_extension as has_extension,
        has_jpeg_name as has_jpeg_name,
        has_legacy_segment as has_legacy_segment,
        is_hdr_png as is_hdr_png,
        is_xt as is_xt,
        may_have_gain_map as may_have_gain_map,
    )
    from ._codec.container.metadata import Metadata as Metadata
    from ._codec.encoder.inputs import check_image as check_image
    from ._codec.encoder.options import (
        GAIN_MAP_OPTIONS as GAIN_MAP_OPTIONS,
        NEW_BASE as NEW_BASE,
        REENCODING as REENCODING,
    )
    from ._codec.gainmap.files import has_map as has_map
    from ._editing.replay.edits import Edits as Edits
    from ._editing.replay.heif_sources import opened_heif as opened_heif
    from ._editing.replay.saving import EditedPillowImage as EditedPillowImage
    from ._editing.replay.steps import (
        Adjusted as Adjusted,
        Band as Band,
        Merged as Merged,
        Pasted as Pasted,
        Resized as Resized,
        Step as Step,
        Warped as Warped,
    )
    from ._file.photographs import rendered_photograph as rendered_photograph
    from ._file.xtfile import (
        Region as Region,
        picture_of_cut_file as picture_of_cut_file,
        verify_image as verify_image,
        warn_of_damaged_base as warn_of_damaged_base,
    )
    from ._image.checks import DEEP_MODES as DEEP_MODES, as_array as as_array
    from ._image.halves import count_inexact as count_inexact
    from ._image.orientation import TRANSPOSITIONS as TRANSPOSITIONS, turned as turned
    from ._image.slicing import sliced as sliced
    from ._image.usual_range import usual_range as usual_range
    from ._image.windows import Window as Window
    from ._recoding import INFO_KEY as INFO_KEY, TRAIL as TRAIL, OpenedImage as OpenedImage
    from ._recoding.earlier import version_file as version_file
    from ._recoding.handing_on import warn_of_private_parts as warn_of_private_parts
    from ._recoding.pillow_images import (
        file_of as file_of,
        unpack as unpack,
        warn_of_lost_precision as warn_of_lost_precision,
    )
    from ._recoding.provenance import Provenance as Provenance
    from ._recoding.recode import recode as recode, recode_file as recode_file
    from ._recoding.rules import (
        PIXELS_ONLY as PIXELS_ONLY,
        SAVE as SAVE,
        SAVE_WITH_HDR as SAVE_WITH_HDR,
    )
    from ._recoding.settings import (
        kind_options as kind_options,
        nearest_exact as nearest_exact,
        needs_xt as needs_xt,
        stays_exact as stays_exact,
    )
    from ._recoding.source import Source as Source
    from ._support.bands import bands_of as bands_of
    from ._support.caching import cached_property as cached_property, one_job as one_job
    from ._support.files import (
        SEEK_FAILURES as SEEK_FAILURES,
        can_seek as can_seek,
        overwrite as overwrite,
        replacing as replacing,
        write_target as write_target,
    )
    from ._support.messages import LostHdr as LostHdr, deferred as deferred, warn as warn
    from ._support.options import Category as Category
    from .colour.constants import LARGEST_HALF_CODE as LARGEST_HALF_CODE
    from .limits import MAX_PIXELS as MAX_PIXELS, check_pixels as check_pixels

_NAMES_BY_MODULE = {
    "._codec.codestream.segments": ("JPEG_SIGNATURE",),
    "._codec.codestream.sniff": (
        "JPEG_EXTENSIONS",
        "has_extension",
        "has_jpeg_name",
        "has_legacy_segment",
        "is_hdr_png",
        "is_xt",
        "may_have_gain_map",
    ),
    "._codec.container.metadata": ("Metadata",),
    "._codec.encoder.inputs": ("check_image",),
    "._codec.encoder.options": ("GAIN_MAP_OPTIONS", "NEW_BASE", "REENCODING"),
    "._codec.gainmap.files": ("has_map",),
    "._editing.replay.edits": ("Edits",),
    "._editing.replay.heif_sources": ("opened_heif",),
    "._file.photographs": ("rendered_photograph",),
    "._editing.replay.saving": ("EditedPillowImage",),
    "._editing.replay.steps": ("Adjusted", "Band", "Merged", "Pasted", "Resized", "Step", "Warped"),
    "._file.xtfile": ("Region", "picture_of_cut_file", "verify_image", "warn_of_damaged_base"),
    "._image.checks": ("DEEP_MODES", "as_array"),
    "._image.halves": ("count_inexact",),
    "._image.orientation": ("TRANSPOSITIONS", "turned"),
    "._image.slicing": ("sliced",),
    "._image.usual_range": ("usual_range",),
    "._image.windows": ("Window",),
    "._recoding": ("INFO_KEY", "TRAIL", "OpenedImage"),
    "._recoding.earlier": ("version_file",),
    "._recoding.handing_on": ("warn_of_private_parts",),
    "._recoding.pillow_images": ("file_of", "unpack", "warn_of_lost_precision"),
    "._recoding.recode": ("recode", "recode_file"),
    "._recoding.rules": ("PIXELS_ONLY", "SAVE", "SAVE_WITH_HDR"),
    "._recoding.settings": ("kind_options", "nearest_exact", "needs_xt", "stays_exact"),
    "._recoding.provenance": ("Provenance",),
    "._recoding.source": ("Source",),
    "._support.bands": ("bands_of",),
    "._support.caching": ("cached_property", "one_job"),
    "._support.files": ("SEEK_FAILURES", "can_seek", "overwrite", "replacing", "write_target"),
    "._support.messages": ("LostHdr", "deferred", "warn"),
    "._support.options": ("Category",),
    ".colour.constants": ("LARGEST_HALF_CODE",),
    ".limits": ("MAX_PIXELS", "check_pixels"),
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_MODULES[name], __package__), name)
    return value
