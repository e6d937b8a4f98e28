"""The order of the boxes in a file that we write.

The small boxes stand before the base, and the large ones after its last scan. A viewer can then
show the picture while the layers are still on their way.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..._support.files import Fragments, size_of
from ..codestream.frames import Frame
from ..codestream.segments import END_MARKER, walk_bytes
from ..codestream.sniff import INDEX_BOX, OVERVIEW_BOX, POINTER_BOX, XT_BOXES
from .boxes import Placement, boxes_in, pack_box
from .checksums import BASE, Checksums, checksums_of, checksums_of_boxes, crc_of, pack_checksums
from .index import (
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
    private_boxes: bytes = b""  # the history and the hidden regions, as segments


def extended(
    codestream: Sequence[bytes], frame: Frame, extension: Extension, known: Checksums | None = None
) -> Fragments:
    """What follows a file's metadata. `codestream` is the base, from its first table to its end
    marker, which is left out. `known` checksums take the place of those of these bytes.
    """
    end_of_scans = position = sum(map(len, codestream))
    tail: Fragments = []
    placements = [Placement(0, end_of_scans, 1)]
    for kind, instance, chunks in extension.data_boxes:
        placements.append(Placement.of_new_box(position, sum(map(len, chunks))))
        tail += pack_box(kind, chunks, instance)
        position = placements[-1].end
    tail += standard_checksum_box(extension.checksum)
    end_marker = end_of_scans + size_of(tail)

    parts = [DataBox(BASE, 0, codestream), *extension.data_boxes]
    has_overviews = any(box.kind == OVERVIEW_BOX for box in parts)
    locator = Fragments()
    if has_overviews or frame.width * frame.height >= INDEXED_PIXELS:
        streams, crcs = zip(*map(_indexed, parts, placements), strict=True)
        locator += _index_box(end_marker, extension, streams)
    else:
        crcs = tuple(crc_of(part.chunks) for part in parts)
        if extension.data_boxes and end_marker > _POINTED_BYTES:
            locator += pack_box(POINTER_BOX, [pack_pointer(end_of_scans, end_marker)])
    checksums = pack_checksums({**_checksums(extension, crcs), **(known or {})})
    header = [extension.small_boxes, checksums, *locator, extension.private_boxes]
    return [*header, *codestream, *tail, END_MARKER]


def standard_checksum_box(checksum: bytes) -> Fragments:
    return [*pack_box("LCHK", [checksum])]


def _indexed(box: DataBox, placement: Placement) -> tuple[IndexedStream, int]:
    """With the CRC of all its bytes, which is made from those in the index."""
    if box.kind == OVERVIEW_BOX:
        crc = crc_of(box.chunks)
        scans = [IndexedScan(b"", 1, [(placement.size, crc)])]
    else:
        scans, crc = index_scans(box.chunks)
    return IndexedStream(box.kind, box.instance, placement, scans), crc


def _index_box(
    end_marker: int, extension: Extension, streams: Sequence[IndexedStream]
) -> Fragments:
    header = b"\xff\xd8" + extension.small_boxes
    crc = merging_crc(header, walk_bytes(header))
    index = FileIndex(end_marker, crc, extension.checksum, streams)
    return [*pack_box(INDEX_BOX, [pack_index(index)])]


def _checksums(extension: Extension, crcs: Sequence[int]) -> Checksums:
    """`crcs` are those of the base and of each data box."""
    base_crc, *payload_crcs = crcs
    pairs = zip(extension.data_boxes, payload_crcs, strict=True)
    boxes = [(box.kind, box.instance, crc) for box, crc in pairs]
    boxes.append(("LCHK", 1, crc_of([extension.checksum])))
    small = boxes_in(extension.small_boxes + extension.private_boxes)
    small = tuple(box for box in small if box.type in XT_BOXES)
    return {BASE: base_crc, **checksums_of_boxes(small), **checksums_of(boxes)}
