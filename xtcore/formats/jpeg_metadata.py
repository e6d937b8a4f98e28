"""The metadata of a `Picture`, out of and into any JPEG, however damaged."""

from typing import Any

from ..codestream.segments import APP11, header_of
from ..container.metadata import metadata_of, pack_field
from ..container.xmp_pointers import lacks_its_extension, portable
from ..gainmap import files
from .capacity import ALL_METADATA, METADATA
from .picture import Picture
from .requests import Reading, Writing

_APP13 = 0xED
# By their marker, and by what their payload holds near its start.
_NOT_CARRIED = {
    "the IPTC and Photoshop data": (_APP13, b"Photoshop 3.0\0"),
    "the content credentials (C2PA), which would no longer match": (APP11, b"jumdc2pa"),
}


def metadata(job: Reading) -> dict[str, Any]:
    """The metadata of `Picture`, and a notice for what else the file has beside its picture."""
    data, found = job.data, metadata_of(job.data)
    lost = [
        title
        for title, (marker, sign) in _NOT_CARRIED.items()
        if any(s.marker == marker and sign in data[s.start : s.start + 40] for s in header_of(data))
    ]
    if lacks_its_extension(found.xmp):
        lost.append("the extended XMP data, which is incomplete")
    rest = files.parts_of(data)[1]
    if count := sum(each.is_picture and not files.is_map(each) for each in rest):
        lost.append(f"the {count} further pictures" if count > 1 else "the second picture")
    if others := b"".join(each.data for each in rest if each.is_data):
        is_video = b"ftyp" in others and b"moov" in others
        lost.append(
            "the motion photo's video" if is_video else f"{len(others)} bytes after the picture"
        )
    job.notices.extend(f"left out {title}" for title in lost)
    found = found._replace(xmp=portable(found.xmp))
    return {key: getattr(found, key) or None for key in METADATA}


def fitting_metadata(picture: Picture, job: Writing) -> dict[str, Any]:
    """The picture's metadata, less what is too long for a JPEG."""
    kept = {}
    for key, title in ALL_METADATA.items():
        if value := getattr(picture, key):
            try:
                pack_field(key, value)
            except ValueError:
                job.notices.append(f"left out the {title}, which is too long for a JPEG segment")
            else:
                kept[key] = value
    return kept
