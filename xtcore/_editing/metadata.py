"""The metadata of the result. It states the new size, and has no preview of the old image."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import formats
from .._codec.codestream.segments import APP0, APP13, MAX_PAYLOAD, header_of, pack_segment
from .._codec.container import xmp
from .._codec.container.editing import edited_file
from .._codec.container.metadata import PHOTOSHOP_ID
from .._support.messages import warn
from ..formats.common.exif import after_editing, oriented
from ..formats.jpeg.metadata import fitting_metadata, read_jpeg_metadata
from .replay.edits import Edits
from .replay.origin import Origin
from .replay.steps import Turned

_RESOURCE = b"8BIM"
_CAPTIONS = (0x0404, 0x040A, 0x040B, 0x0425)  # IPTC, the copyright and its address, IPTC's digest
_PATHS = range(0x07D0, 0x0BB8)
_XMP_IMAGES = (
    "http://ns.google.com/photos/1.0/image/",
    "http://ns.google.com/photos/1.0/depthmap/",
)
_XMP_THUMBNAILS = "http://ns.adobe.com/xap/1.0/", "Thumbnails"


def new_metadata(origin: Origin, history: Edits, is_upright: bool) -> dict[str, Any]:
    """Reading it warns of whatever else the file holds, such as a motion photo's video."""
    found = read_jpeg_metadata(origin.file.data, keeps_iptc=True)
    holder = formats.Picture(np.zeros((1, 1), np.uint8), **found)
    holder = oriented(holder, 1) if is_upright else holder
    if holder.exif and history.steps:
        holder = replace(holder, exif=after_editing(holder.exif, history.size))
    names = xmp.properties(holder.xmp)
    if history.steps and any(map(_is_image, names)):
        if any(name[0] in _XMP_IMAGES for name in names):
            warn("left out the depth map or the second image in the XMP data")
        holder = replace(holder, xmp=xmp.without(holder.xmp, _is_image))
    if holder.dpi and sum(isinstance(s, Turned) and s.swaps_sides for s in history.steps) % 2:
        holder = replace(holder, dpi=holder.dpi[::-1])
    return fitting_metadata(holder)


def _is_image(name: xmp.Name) -> bool:
    return name[0] in _XMP_IMAGES or name == _XMP_THUMBNAILS


def iptc_segments(data: bytes) -> bytes:
    """The captions and rights among Photoshop's resources. The others belong to the old pixels."""
    resources = b"".join(
        data[s.start + 4 + len(PHOTOSHOP_ID) : s.end]
        for s in header_of(data)
        if s.marker == APP13 and data.startswith(PHOTOSHOP_ID, s.start + 4)
    )
    parts, start, has_paths = [], 0, False
    while resources.startswith(_RESOURCE, start) and start + 12 <= len(resources):
        length_at = start + 6 + (resources[start + 6] + 2) // 2 * 2  # after the padded name
        length = int.from_bytes(resources[length_at : length_at + 4], "big")
        end = length_at + 4 + length + length % 2
        kind = int.from_bytes(resources[start + 4 : start + 6], "big")
        if kind in _CAPTIONS:
            parts.append(resources[start:end])
        has_paths |= kind in _PATHS
        start = end
    if has_paths:
        warn("left out Photoshop's paths, which were drawn for the old image")
    kept, room = b"".join(parts), MAX_PAYLOAD - len(PHOTOSHOP_ID)
    pieces = (kept[at : at + room] for at in range(0, len(kept), room))
    return b"".join(pack_segment(APP13, PHOTOSHOP_ID + piece) for piece in pieces)


def with_segments(data: bytes, segments: bytes) -> bytes:
    position = next(s.start for s in header_of(data) if not APP0 <= s.marker < APP13)
    return edited_file(data, [(position, position, segments)]) if segments else data
