"""The segments of a codestream that is to be decoded, which has to keep the rules."""

from collections.abc import Iterator, Sequence

from ... import _kernels as kernels
from ...errors import DecodeError, TooLargeError, TruncatedError, UnsupportedError
from ...limits import MAX_SCANS
from .segments import BYPASS_SEQUENTIAL, EOI, SOI, Segment, walk

_GAP_BYTES = 4096
_OTHER_PROCESSES = {
    0xC3: "predictive lossless JPEG",
    0xCB: "predictive lossless JPEG with arithmetic coding",
    **dict.fromkeys((0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF, 0xDE, 0xDF), "hierarchical JPEG"),
    **dict.fromkeys((0xC9, 0xCA, 0xB9, 0xBA, 0xBB), "arithmetic coding"),
    **dict.fromkeys((0xF7, 0xF8), "JPEG-LS"),
}
_ALLOWED = set(range(BYPASS_SEQUENTIAL, 0xFF)) - {SOI, *_OTHER_PROCESSES}


def checked_codestream(
    stream: kernels.Stream, name: str, is_outermost: bool = False, known: Sequence[Segment] = ()
) -> Iterator[Segment]:
    """The segments after SOI, up to and including EOI if there is one. `known` is as for `walk`.

    Cameras and editors leave junk between those of the outermost, which viewers pass over.
    """
    signature = stream.read(0, 2)
    if signature != b"\xff\xd8":
        if b"\xff\xd8".startswith(signature):
            raise TruncatedError(f"{name}: the data ends after {len(signature)} bytes")
        raise DecodeError(f"{name}: not a JPEG; it starts with {signature.hex(' ')}, not ff d8")
    return checked_segments(stream, 2, name, is_outermost, known)


def checked_segments(
    stream: kernels.Stream,
    position: int,
    name: str,
    allows_junk: bool = False,
    known: Sequence[Segment] = (),
) -> Iterator[Segment]:
    def find_intervals(start: int) -> kernels.Intervals | None:
        return stream.find_intervals(start) if start <= size else None

    scans, size = 0, stream.size
    try:
        for segment in walk(stream.read, position, find_intervals, known):
            marker, start, end, intervals = segment
            if start > position and not allows_junk:
                _check_gap(stream, position, start)
            if marker == EOI:
                yield segment
                return
            if marker not in _ALLOWED or not start + 4 <= end <= size:
                raise _fault(stream, segment)
            if intervals and (scans := scans + 1) > MAX_SCANS:
                raise TooLargeError(f"more than {MAX_SCANS} scans")
            yield segment
            position = intervals.end if intervals else end
        if position < stream.size and not allows_junk:
            _check_gap(stream, position, stream.size)
            raise TruncatedError(f"the data ends inside the marker at byte {position}")
    except DecodeError as error:
        raise type(error)(f"{name}: {error}") from None


def _check_gap(stream: kernels.Stream, start: int, end: int) -> None:
    """Only fill bytes may precede a marker."""
    for position in range(start, end, _GAP_BYTES):
        chunk = stream.read(position, min(end - position, _GAP_BYTES))
        if rest := chunk.lstrip(b"\xff"):
            place = position + len(chunk) - len(rest)
            raise DecodeError(f"expected a marker at byte {place}, not {rest[0]:02x}")


def _fault(stream: kernels.Stream, segment: Segment) -> DecodeError:
    marker, start, end, _ = segment
    if start + 4 > stream.size:
        return TruncatedError(f"the data ends inside the marker at byte {start}")
    if marker in _OTHER_PROCESSES:
        return UnsupportedError(f"{_OTHER_PROCESSES[marker]} is not supported")
    if marker not in _ALLOWED or end < start + 4:
        return DecodeError(f"invalid segment {stream.read(start, 4).hex(' ')} at byte {start}")
    return TruncatedError(f"the data ends inside the segment at byte {start}")
