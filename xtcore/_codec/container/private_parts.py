"""What a file holds that no viewer shows: earlier versions, and hidden regions."""

from ..codestream.segments import Segment, header_of
from ..codestream.sniff import HISTORY_BOX
from .boxes import box_type
from .protection import protection_segments

HISTORY, HIDDEN = "the history of earlier versions", "the encrypted regions"


def private_parts(data: bytes) -> list[str]:
    """In words. They fit only this very image, so whatever codes it anew leaves them out."""
    header: list[Segment] = list(header_of(data))
    found = []
    if any(box_type(data, segment) == HISTORY_BOX for segment in header):
        found.append(HISTORY)
    if protection_segments(data, header):
        found.append(HIDDEN)
    return found
