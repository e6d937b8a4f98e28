"""The metadata of a `Picture`, out of and into any JPEG, however damaged."""

from typing import Any

from ..codestream.segments import header_of
from ..container.metadata import pack_field, read_metadata
from .capacity import ALL_METADATA, METADATA
from .picture import Picture
from .requests import Writing


def metadata(data: bytes) -> dict[str, Any]:
    """The metadata of `Picture`. Pillow reads and writes a JPEG's XMP only from version 11 on."""
    found = read_metadata(data, header_of(data))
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
