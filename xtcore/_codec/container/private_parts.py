"""What a file holds that no viewer shows: earlier versions, and hidden regions."""

from collections.abc import Sequence

from ..codestream.segments import APP11, Segment, from_header
from ..codestream.sniff import HISTORY_BOX
from .boxes import box_type
from .protection import protection_segments

HISTORY, HIDDEN = "the history of earlier versions", "the encrypted regions"


def private_parts(data: bytes) -> list[str]:
    """In words. They fit only this very image, so whatever codes it anew leaves them out."""
    return [*from_header(_private_parts, data)]


def _private_parts(data: bytes, header: Sequence[Segment]) -> list[str]:
    boxes = [segment for segment in header if segment.marker == APP11]
    found = []
    if any(box_type(data, segment) == HISTORY_BOX for segment in boxes):
        found.append(HISTORY)
    if protection_segments(data, boxes):
        found.append(HIDDEN)
    return found
