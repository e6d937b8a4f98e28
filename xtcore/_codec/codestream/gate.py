"""The limits that a JPEG must keep before another library decodes it.

Our own reader holds a file to the same limits, and to more rules than libjpeg has.
"""

import io
import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ... import _kernels as kernels
from ...errors import TooLargeError, TruncatedError
from ...limits import MAX_SCANS, MAX_SEGMENTS, check_pixels
from .segments import EOI, LEGACY_FRAMES, SOS, header_of

if TYPE_CHECKING:
    from PIL.JpegImagePlugin import JpegImageFile

_FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
# libjpeg passes over the others, or gives up. It never skips the bytes that they seem to claim.
_WITH_LENGTH = {*range(0xC0, 0xD0), *range(SOS, 0xFF)}
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")


def check_jpeg(data: bytes, max_pixels: int | None) -> tuple[int, int]:
    """The width and height of its frame, or zeros. Raises for a JPEG that asks for too much."""
    size = 0, 0
    scans = 0
    for marker, start, end in _frames_and_scans(data):
        if marker == SOS:
            scans += 1
        else:
            size = max(size, _checked_frame(marker, data, start, end, max_pixels), key=math.prod)
    if scans > MAX_SCANS:
        raise TooLargeError(f"the JPEG has more than {MAX_SCANS} scans")
    return size


def opened_by_pillow(data: bytes, max_pixels: int | None) -> "JpegImageFile":
    """Only its header has been read. `max_pixels` takes the place of Pillow's global limit."""
    from PIL.JpegImagePlugin import JpegImageFile

    check_jpeg(data, max_pixels)
    image = JpegImageFile(io.BytesIO(data))
    check_pixels(*image.size, max_pixels)  # Pillow has a parser of its own
    return image


def _checked_frame(
    marker: int, data: bytes, start: int, end: int, max_pixels: int | None
) -> tuple[int, int]:
    fields = data[start:end]
    height = int.from_bytes(fields[1:3], "big")
    width = int.from_bytes(fields[3:5], "big")
    check_pixels(width, height, max_pixels)
    # With Huffman codes each block costs a bit. Given too few, libjpeg makes up the rest.
    blocks = math.ceil(width / 8) * math.ceil(height / 8)
    if marker in LEGACY_FRAMES and blocks > 8 * len(data):
        raise TruncatedError(
            f"a JPEG of {len(data)} bytes is too short for {width} x {height} pixels"
        )
    return width, height


def _frames_and_scans(data: bytes) -> Iterator[tuple[int, int, int]]:
    """The marker of each, and where its payload starts and ends, as libjpeg would find them."""
    position = 2
    for marker, start, end, _ in header_of(data):  # which mostly has been walked already
        if marker not in _WITH_LENGTH:
            break
        if marker in _FRAMES:
            yield marker, start + 4, end
        position = end
    stream = kernels.Stream(data)
    for _ in range(MAX_SEGMENTS):
        found = _MARKER.search(data, position)
        if found is None or found[0][1] == EOI:
            return
        marker = found[0][1]
        position = found.end() + int.from_bytes(data[found.end() : found.end() + 2], "big")
        if marker == SOS or marker in _FRAMES:
            yield marker, found.end() + 2, position
        if marker == SOS and position <= len(data):
            position = stream.find_intervals(position).end  # much faster than the pattern
    raise TooLargeError(f"more than {MAX_SEGMENTS} marker segments")
