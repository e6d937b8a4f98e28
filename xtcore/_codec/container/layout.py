"""The order of the boxes in a file that we write.

The small boxes stand before the base, and the large ones after its last scan. A viewer can then
show the picture while the layers are still on their way.
"""

from collections.abc import Sequence
from typing import NamedTuple
from zlib import crc32

from ..._support.files import Fragments, size_of
from ..codestream.frames import Frame
from ..codestream.segments import END_MARKER, walk_bytes
from ..codestream.sniff import INDEX_BOX, OVERVIEW_BOX, POINTER_BOX
from .boxes import Placement, pack_box
from .index import (
    BASE,
    FileIndex,
    IndexedScan,
    IndexedStream,
    index_scans,
    merging_crc,
    pack_index,
    pack_pointer,
)

INDEXED_PIXELS = 3_000_000  # from here on, the index costs well under 1 % of a photograph
_POINTED_BYTES = 2**15  # a smaller file is read whole, in less time than finding its boxes takes


class DataBox(NamedTuple):
    kind: str
    instance: int
    chunks: Sequence[bytes]  # of its payload


class Extension(NamedTuple):
    """All that JPEG XT adds to a base."""

    small_boxes: bytes  # as segments
    data_boxes: Sequence[DataBox]
    checksum: bytes  # the payload of the LCHK box


def extended(codestream: Sequence[bytes], frame: Frame, extension: Extension) -> Fragments:
    """What follows a file's metadata. `codestream` is the base, from its first table to its end
    marker, which is left out.
    """
    end_of_scans = position = sum(map(len, codestream))
    tail: Fragments = []
    placements = []
    for kind, instance, chunks in extension.data_boxes:
        placements.append(Placement.of_new_box(position, sum(map(len, chunks))))
        tail += pack_box(kind, chunks, instance)
        position = placements[-1].end
    tail += checksum_box(extension.checksum)
    end_marker, locator = end_of_scans + size_of(tail), Fragments()
    has_overviews = any(box.kind == OVERVIEW_BOX for box in extension.data_boxes)
    if has_overviews or frame.width * frame.height >= INDEXED_PIXELS:
        streams = [IndexedStream(BASE, 0, Placement(0, end_of_scans, 1), index_scans(codestream))]
        streams += map(_indexed, extension.data_boxes, placements)
        header = b"\xff\xd8" + extension.small_boxes
        crc = merging_crc(header, walk_bytes(header))
        index = FileIndex(end_marker, crc, extension.checksum, streams)
        locator += pack_box(INDEX_BOX, [pack_index(index)])
    elif extension.data_boxes and end_marker > _POINTED_BYTES:
        locator += pack_box(POINTER_BOX, [pack_pointer(end_of_scans, end_marker)])
    return [extension.small_boxes, *locator, *codestream, *tail, END_MARKER]


def checksum_box(checksum: bytes) -> Fragments:
    return [*pack_box("LCHK", [checksum])]


def _indexed(box: DataBox, placement: Placement) -> IndexedStream:
    if box.kind != OVERVIEW_BOX:
        return IndexedStream(box.kind, box.instance, placement, index_scans(box.chunks))
    whole = IndexedScan(b"", 1, [(placement.size, crc32(b"".join(box.chunks)))])
    return IndexedStream(box.kind, box.instance, placement, [whole])
