"""Signs that the walk over a file's segments has skipped some.

One wrong length can take it past all boxes, and into the gain map or an earlier version. That is a
sound JPEG, so no checksum would notice.
"""

import re
from collections.abc import Iterable

from ..codestream.segments import END_MARKER, JPEG_SIGNATURE, Segment

SKIPPED = "its segments do not follow each other, so some of them may be lost"

_SPECIFICATION = re.compile(rb"\xff\xeb..JP.{10}SPEC", re.DOTALL)  # the start of its segment


def has_junk(data: bytes, found: Iterable[Segment]) -> bool:
    """Whether anything but fill bytes stands between two segments before the first scan."""
    position = 2
    for _, start, end, intervals in found:
        if start > position and data[position:start].strip(b"\xff"):
            return True
        if intervals:
            break
        position = end
    return False


def first_specification(data: bytes, end: int) -> int | None:
    """Where a search of the bytes finds the file's own SPEC box. A thumbnail may have one too."""
    found = _SPECIFICATION.search(data, 0, end)
    if found is None:
        return None
    start = found.start()
    is_in_thumbnail = data.rfind(JPEG_SIGNATURE, 2, start) > data.rfind(END_MARKER, 2, start)
    return None if is_in_thumbnail else start
