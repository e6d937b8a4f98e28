"""Our own boxes that say where the parts of a file lie. docs/format.md has their layouts.

Positions count from the base's first table, so that editing the metadata does not move them.
"""

import struct
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from ... import _kernels as kernels
from ...errors import DecodeError, TooLargeError
from ...limits import MAX_BOXES, MAX_INDEX_ENTRIES, MAX_SCANS
from ..codestream import segments, syntax
from ..codestream.sniff import MERGING_BOXES
from .boxes import Placement, box_type
from .checksums import BASE, crc_of, sealed, unsealed

_VERSION = 1
_HEADER = struct.Struct(">BQI4sH")  # version, end marker, CRC of the merging boxes, LCHK, streams
_STREAM = struct.Struct(">4sHQQHH")  # type, instance, position, size, piece size, scans
_SCAN = struct.Struct(">IIH")  # bytes of the headers, intervals in an entry, entries
_ENTRY = struct.Struct(">II")  # length, CRC-32
_POINTER = struct.Struct(">BQQ")  # version, end of the base's scans, end marker


class IndexedScan(NamedTuple):
    headers: bytes  # all between the data of the scan before it and its own
    stride: int  # the restart intervals in each entry
    entries: Sequence[tuple[int, int]]  # length and CRC-32, with the restart marker at the end

    @property
    def size(self) -> int:
        """Of the entropy-coded data."""
        return sum(length for length, _ in self.entries)


class IndexedStream(NamedTuple):
    """The base, or a data box. An overview counts as one scan with one entry."""

    kind: str
    instance: int
    placement: Placement
    scans: Sequence[IndexedScan]


class FileIndex(NamedTuple):
    end_marker: int
    merging_crc: int
    checksum: bytes  # the payload of the LCHK box
    streams: Sequence[IndexedStream]


def index_scans(chunks: Sequence[bytes]) -> tuple[list[IndexedScan], int]:
    """The scans of a codestream, which is never joined into a copy, and the CRC of all of it.

    A chunk is whole marker segments with their scans. Or it is as the encoder leaves it: one
    restart interval, or one restart marker, of the scan whose header ended an earlier chunk.
    """
    scans: list[IndexedScan] = []
    headers = b""
    for are_segments, run in groupby(filter(None, chunks), segments.starts_with_marker):
        if not are_segments:
            if not scans:
                raise DecodeError("a layer does not begin with a marker")
            parts = list(run)
            stride = _stride(len(parts) // 2 + 1)
            entries = [
                _entry(parts[at : at + 2 * stride]) for at in range(0, len(parts), 2 * stride)
            ]
            scans[-1] = IndexedScan(scans[-1].headers, stride, entries)
        for data in run if are_segments else ():
            stream, position = kernels.Stream(data), 0
            start = 2 if data.startswith(segments.JPEG_SIGNATURE[:2]) else 0
            for segment in syntax.checked_segments(stream, start, "a layer", allows_junk=True):
                if intervals := segment.intervals:
                    stride = _stride(intervals.count)
                    starts = map(intervals.start_of, range(0, intervals.count, stride))
                    spans = pairwise([*starts, intervals.end])
                    entries = [(end - start, stream.crc(start, end)) for start, end in spans]
                    headers += data[position : segment.end]
                    scans.append(IndexedScan(headers, stride, entries))
                    position, headers = intervals.end, b""
            headers += data[position:]
    crc = 0
    for scan in scans:
        crc = kernels.append_crcs(kernels.crc32(scan.headers, crc), scan.entries)
    return scans, kernels.crc32(headers, crc)


def _stride(intervals: int) -> int:
    return -(-intervals // MAX_INDEX_ENTRIES)


def _entry(parts: Sequence[bytes]) -> tuple[int, int]:
    return sum(map(len, parts)), crc_of(parts)


def merging_crc(header: bytes, found: Iterable[segments.Segment]) -> int:
    """Of the segments that say how the layers are merged."""
    parts = (header[s.start : s.end] for s in found if box_type(header, s) in MERGING_BOXES)
    return crc_of(parts)


def pack_index(index: FileIndex) -> bytes:
    parts = [_HEADER.pack(_VERSION, *index[:3], len(index.streams))]
    for kind, instance, placement, scans in index.streams:
        parts.append(_STREAM.pack(kind.encode(), instance, *placement, len(scans)))
        for headers, stride, entries in scans:
            parts += _SCAN.pack(len(headers), stride, len(entries)), headers
            parts += (_ENTRY.pack(*entry) for entry in entries)
    return sealed(b"".join(parts))


def parse_index(payload: bytes) -> FileIndex:
    """Each scan is checked to lie inside its stream, and each stream before the end marker."""
    data, position = unsealed(payload, "the index", _VERSION), 0

    def take(size: int) -> bytes:
        nonlocal position
        if (position := position + size) > len(data):
            raise DecodeError("the index ends early")
        return data[position - size : position]

    def take_scan() -> IndexedScan:
        header_size, stride, count = _SCAN.unpack(take(_SCAN.size))
        if not (stride and 0 < count <= MAX_INDEX_ENTRIES):
            raise DecodeError(f"the index has {count} entries of {stride} intervals for a scan")
        return IndexedScan(take(header_size), stride, [*_ENTRY.iter_unpack(take(8 * count))])

    _, end_marker, crc, checksum, stream_count = _HEADER.unpack(take(_HEADER.size))
    if stream_count > MAX_BOXES:
        raise TooLargeError(f"the index lists more than {MAX_BOXES} boxes")
    streams, free = [], 0
    for _ in range(stream_count):
        kind, instance, *place, scan_count = _STREAM.unpack(take(_STREAM.size))
        placement, kind = Placement(*place), kind.decode("latin-1")
        if not (placement.piece_size and 0 < scan_count <= MAX_SCANS):
            raise DecodeError(f"the index has {scan_count} scans in pieces of {place[2]} bytes")
        scans = [take_scan() for _ in range(scan_count)]
        end = placement.position + placement.size if kind == BASE else placement.end
        used = sum(len(scan.headers) + scan.size for scan in scans)
        if not (free == placement.position and end <= end_marker and used <= placement.size):
            raise DecodeError(f"the index has no room for the box {kind!a}")
        streams.append(IndexedStream(kind, instance, placement, scans))
        free = end
    if [number for number, stream in enumerate(streams) if stream.kind == BASE] != [0]:
        raise DecodeError("the index does not begin with the base")
    return FileIndex(end_marker, crc, checksum, streams)


def pack_pointer(end_of_scans: int, end_marker: int) -> bytes:
    return sealed(_POINTER.pack(_VERSION, end_of_scans, end_marker))


def parse_pointer(payload: bytes) -> tuple[int, int]:
    """The end of the base's scans, and the position of the end marker."""
    data = unsealed(payload, "the pointer", _VERSION)
    if len(data) != _POINTER.size:
        raise DecodeError(f"the pointer has {len(data)} bytes")
    return _POINTER.unpack(data)[1:]
