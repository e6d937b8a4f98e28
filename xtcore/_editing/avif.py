"""AVIF as the output of `transform`: its options, its coding, and copying it."""

from typing import Any

from .._codec.encoder.options import GAIN_MAP_OPTIONS, METADATA
from .._support.messages import argument, remedy
from ..formats.common.libraries import decoding
from ..formats.heif import properties
from ..formats.heif.items import XMP_TYPE
from ..formats.heif.reading import metadata_of_items, still_items
from ..formats.heif.writing import with_other_metadata
from ..formats.jobs import Writing
from ..formats.picture import Picture
from ..formats.table import output_format
from ..formats.writing import packed
from ..limits import check_pixels
from .geometry import Geometry

_AVIF_CODING = {"quality": 75, "subsampling": "4:2:0", "threads": None}  # as in Pillow
_FOR_AVIF = {"format", *_AVIF_CODING, *METADATA, *GAIN_MAP_OPTIONS}
_WITHOUT_CODING = {"format", "threads", "exif", "xmp"}
_PLAIN_BOXES = {b"ftyp", b"meta", b"mdat", b"free"}
_PLAIN_ITEMS = {b"av01", b"grid", b"tmap", b"Exif", XMP_TYPE}


def check_avif_options(options: dict[str, Any]) -> None:
    for name in sorted(options.keys() - _FOR_AVIF):
        if options[name] is not False:
            in_command = f"{argument(name)} is for JPEG output, not AVIF"
            raise TypeError(remedy(f"AVIF output has no option {name}", in_command))


def as_avif(picture: Picture, options: dict[str, Any]) -> bytes:
    """Without a gain map. The picture has been given its metadata already."""
    coding = {name: options.get(name, usual) for name, usual in _AVIF_CODING.items()}
    return packed(picture, Writing(**coding), output_format("", "avif"))


def copied_avif(
    data: bytes, geometry: Geometry, options: dict[str, Any], limit: int | None
) -> bytes | None:
    """The file's own coded pictures, unless the steps or the options ask for others."""
    if options.keys() - _WITHOUT_CODING:
        return None
    with decoding("AVIF"):
        items = still_items(data)
        if items is None:
            return None
        left, top, right, bottom = properties.aperture(items.main, items.main.size())
        metadata = metadata_of_items(items, None)
    check_pixels(*items.main.size(), limit)
    edits = geometry.applied_to_size((right - left, bottom - top), metadata.orientation)
    if edits.steps or (geometry.upright and metadata.orientation != 1):
        return None
    given: Any = {name: options[name] or None for name in options.keys() & {"exif", "xmp"}}
    if not given:
        return data
    kinds = {item.content_type or item.kind for item in items.by_number.values()}
    if items.other_boxes - _PLAIN_BOXES or kinds - _PLAIN_ITEMS:  # which may have metadata too
        return None
    metadata = metadata._replace(**given)
    with decoding("AVIF"):
        return with_other_metadata(data, metadata.exif, metadata.xmp)
