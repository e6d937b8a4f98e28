"""Markers, and the walk from one marker segment to the next (T.81 annex B)."""

from collections.abc import Iterator
from typing import NamedTuple

from .. import kernels
from ..errors import DecodeError, TooLargeError, TruncatedError, UnsupportedError
from ..limits import MAX_SCANS, MAX_SEGMENTS

BASELINE, EXTENDED, PROGRESSIVE = 0xC0, 0xC1, 0xC2
BYPASS_SEQUENTIAL, BYPASS_PROGRESSIVE, LARGE_RANGE = 0xB1, 0xB2, 0xB3
DHT, RST0, SOI, EOI, SOS, DQT, DNL, DRI = 0xC4, 0xD0, 0xD8, 0xD9, 0xDA, 0xDB, 0xDC, 0xDD
APP0, APP1, APP2, APP11, APP14, COM = 0xE0, 0xE1, 0xE2, 0xEB, 0xEE, 0xFE

LEGACY_FRAMES = (BASELINE, EXTENDED, PROGRESSIVE)
FRAMES = (*LEGACY_FRAMES, BYPASS_SEQUENTIAL, BYPASS_PROGRESSIVE, LARGE_RANGE)
MAX_PAYLOAD = 65533

_OTHER_PROCESSES = {
    0xC3: "predictive lossless JPEG",
    0xCB: "predictive lossless JPEG with arithmetic coding",
    **dict.fromkeys((0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF, 0xDE, 0xDF), "hierarchical JPEG"),
    **dict.fromkeys((0xC9, 0xCA, 0xB9, 0xBA, 0xBB), "arithmetic coding"),
    **dict.fromkeys((0xF7, 0xF8), "JPEG-LS"),
}


class Segment(NamedTuple):
    marker: int
    start: int  # of the marker
    end: int  # of the payload
    intervals: kernels.Intervals | None = None  # the entropy-coded data that follows an SOS

    def payload(self, stream: kernels.Stream) -> bytes:
        return stream.read(self.start + 4, self.end - self.start - 4)


def walk_codestream(stream: kernels.Stream, name: str) -> Iterator[Segment]:
    """The segments after SOI, up to and including EOI if there is one."""
    signature = stream.read(0, 2)
    if signature != b"\xff\xd8":
        if b"\xff\xd8".startswith(signature):
            raise TruncatedError(f"{name}: the data ends after {len(signature)} bytes")
        raise DecodeError(f"{name}: not a JPEG; it starts with {signature.hex(' ')}, not ff d8")
    return walk_segments(stream, 2, name)


def walk_segments(stream: kernels.Stream, position: int, name: str) -> Iterator[Segment]:
    scans = 0
    for _ in range(MAX_SEGMENTS):
        if position == stream.size:
            return
        head = stream.read(position, 4)
        if head[:2] == b"\xff\xff":
            position = _skip_fill(stream, position)
            head = stream.read(position, 4)
        if head[0] != 0xFF:
            raise DecodeError(f"{name}: expected a marker at byte {position}, not {head[0]:02x}")
        if head[:2] == b"\xff\xd9":
            yield Segment(EOI, position, position + 2)
            return
        if len(head) < 4:
            raise TruncatedError(f"{name}: the data ends inside the marker at byte {position}")
        marker, end = head[1], position + 2 + (head[2] << 8 | head[3])
        if marker in _OTHER_PROCESSES:
            raise UnsupportedError(f"{name}: {_OTHER_PROCESSES[marker]} is not supported")
        if marker < BYPASS_SEQUENTIAL or RST0 <= marker <= SOI or end < position + 4:
            raise DecodeError(f"{name}: invalid segment {head.hex(' ')} at byte {position}")
        if end > stream.size:
            raise TruncatedError(f"{name}: the data ends inside the segment at byte {position}")
        intervals = stream.find_intervals(end) if marker == SOS else None
        scans += marker == SOS
        if scans > MAX_SCANS:
            raise TooLargeError(f"{name}: more than {MAX_SCANS} scans")
        yield Segment(marker, position, end, intervals)
        position = end if intervals is None else intervals.end
    raise TooLargeError(f"{name}: more than {MAX_SEGMENTS} marker segments")


def _skip_fill(stream: kernels.Stream, position: int) -> int:
    """The position of the last FF in a run of them."""
    while True:
        chunk = stream.read(position + 1, 256)
        run = len(chunk) - len(chunk.lstrip(b"\xff"))
        position += run
        if run < 256:
            return position


def pack_segment(marker: int, payload: bytes) -> bytes:
    return bytes((0xFF, marker)) + (len(payload) + 2).to_bytes(2, "big") + payload
