"""The metadata of a `Picture`, out of and into any JPEG, however damaged."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..._codec.codestream.segments import APP0, APP15, MAX_PAYLOAD, header_of
from ..._codec.codestream.sniff import LEGACY_HDR_ID
from ..._codec.container.attachments import ISO_GAIN_MAP_ID, MPF_ID
from ..._codec.container.metadata import PHOTOSHOP_ID, metadata_field, metadata_of, pack_field
from ..._codec.container.private_parts import private_parts
from ..._codec.container.protection import protection_segments
from ..._codec.container.xmp_pointers import lacks_its_extension, portable
from ..._codec.gainmap import files
from ..._support.messages import warn
from ..common.exif import orientation_of, oriented, shortened
from ..fitting.metadata import ALL_METADATA, METADATA, TEXT
from ..picture import Picture

# What the payloads of application segments start with, if they are read or need not be.
_KNOWN = (b"JFIF", b"JFXX", b"AVI1", b"Adobe", b"JP", LEGACY_HDR_ID, MPF_ID, ISO_GAIN_MAP_ID)


def _unread_segments(data: bytes, keeps_iptc: bool) -> Iterator[str]:
    ours = set(protection_segments(data, header_of(data)))
    for segment in (each for each in header_of(data) if each not in ours):
        start = data[segment.start + 4 : min(segment.start + 44, segment.end)]
        if not APP0 <= segment.marker <= APP15 or metadata_field(data, segment):
            continue
        if start.startswith(PHOTOSHOP_ID):
            yield from () if keeps_iptc else ["the IPTC and Photoshop data"]
        elif start.startswith(b"JP") and start[12:16] == b"jumb":
            yield "the JUMBF metadata, such as content credentials"
        elif start.strip(b"\0") and not start.startswith(_KNOWN):
            yield f"a maker's own data in APP{segment.marker - APP0}"


def read_jpeg_metadata(data: bytes, keeps_iptc: bool = False) -> dict[str, Any]:
    """The metadata of `Picture`, and a warning for what else the file has beside its picture."""
    found = metadata_of(data)
    lost = list(dict.fromkeys(_unread_segments(data, keeps_iptc)))
    if lacks_its_extension(found.xmp):
        lost.append("the extended XMP data, which is incomplete")
    lost += files.attached(data) + private_parts(data)
    for title in lost:
        warn(f"left out {title}")
    found = found._replace(xmp=portable(found.xmp))
    return {key: getattr(found, key) or None for key in METADATA | TEXT}


def fitting_metadata(picture: Picture) -> dict[str, Any]:
    """The picture's metadata, less what is too long for a JPEG."""
    if picture.exif and len(picture.exif) > MAX_PAYLOAD:
        exif, lost = shortened(picture.exif, MAX_PAYLOAD)
        if lost:
            warn(
                f"left out the {' and '.join(lost)} of the Exif data, which is too long for a JPEG"
            )
        if exif is None:  # the orientation at least is found without parsing the rest
            warn("left out the Exif data, which is too long for a JPEG segment")
            exif = oriented(replace(picture, exif=None), orientation_of(picture.exif)).exif
        picture = replace(picture, exif=exif)
    kept = {}
    for key, title in ALL_METADATA.items():
        if value := getattr(picture, key):
            try:
                pack_field(key, value)
            except ValueError:
                fault = "out of range" if key == "dpi" else "too long"
                warn(f"left out the {title}, which is {fault} for a JPEG segment")
            else:
                kept[key] = value
    return kept
