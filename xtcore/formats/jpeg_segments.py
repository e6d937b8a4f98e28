"""The segments of any JPEG, however damaged: enough to tell its kind and find its metadata."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from ..codestream.segments import EOI, SOS, Segment
from ..container.metadata import pack_field, read_metadata
from .fitting import METADATA
from .jobs import Writing
from .picture import Picture

START = b"\xff\xd8\xff"
MARKER = re.compile(rb"\xff([^\0\xff\xd0-\xd7])")


def segments(data: bytes) -> Iterator[Segment]:
    """Each segment up to the end marker; none if the data is not a JPEG."""
    end = 2 if data.startswith(START) else len(data)
    while found := MARKER.search(data, end):
        marker, (start, end) = found[1][0], found.span()
        if marker == EOI:
            yield Segment(marker, start, end)
            return
        end += int.from_bytes(data[end : end + 2], "big")
        yield Segment(marker, start, end)


def header(data: bytes) -> Iterator[Segment]:
    """The whole segments before the first scan."""
    return takewhile(lambda found: found.marker != SOS and found.end <= len(data), segments(data))


def metadata(data: bytes) -> dict[str, Any]:
    """The metadata of `Picture`. Pillow reads and writes a JPEG's XMP only from version 11 on."""
    found = read_metadata(data, header(data))
    return {key: getattr(found, key) or None for key in METADATA}


def fitting_metadata(picture: Picture, job: Writing) -> dict[str, bytes]:
    """The picture's metadata, less what is too long for a JPEG."""
    kept = {}
    for key, title in METADATA.items():
        if value := getattr(picture, key):
            try:
                pack_field(key, value)
            except ValueError:
                job.notices.append(f"left out the {title}, which is too long for a JPEG segment")
            else:
                kept[key] = value
    return kept
