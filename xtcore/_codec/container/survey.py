"""The one walk over a file's segments, which sorts them for all who need only a few."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from ... import _kernels as kernels
from ..._support.caching import once_per_job, one_job
from ...errors import DecodeError, TruncatedError, UnsupportedError
from ..codestream import syntax
from ..codestream.segments import (
    APP0,
    APP11,
    APP14,
    EOI,
    FRAMES,
    SOS,
    Segment,
    from_header,
    header_of,
)
from ..codestream.sniff import LEGACY_HDR_ID, XT_BOXES
from .boxes import Box, box_type, boxes_from, piece_of

Damage: TypeAlias = tuple[type[DecodeError], str]

NO_END = "base: the data ends before the end-of-image marker"


class Survey(NamedTuple):
    stream: kernels.Stream
    segments: list[Segment]
    base_segments: list[Segment]  # without APPn and comments
    box_segments: dict[str, list[Segment]]  # by the type of their box
    legacy_segments: list[Segment]  # of JPEG-HDR
    boxes: tuple[Box, ...]
    damage: Damage | None  # that follows the first scan
    stated_transform: int | None  # of the base's colours


@once_per_job
@one_job
def survey_of(data: bytes) -> Survey:
    stream = kernels.Stream(data)
    found, damage = _until_damage(data, stream)
    base = [segment for segment in found if segment.marker < APP0]
    if not any(segment.marker in (SOS, EOI) for segment in base):
        raise TruncatedError(NO_END)
    frames = [position for position, segment in enumerate(base) if segment.marker in FRAMES]
    if len(frames) > 1 and any(segment.intervals for segment in base[: frames[1]]):
        base = base[: frames[1]]  # the second may be a layer's, whose box is damaged
        damage = DecodeError, "base: more than one frame header"

    by_type = defaultdict(list)
    pieces = []
    legacy = []
    for segment in [segment for segment in found if segment.marker == APP11]:
        if piece := piece_of(data, segment):
            by_type[piece.kind].append(segment)
            pieces.append(piece)
        elif data.startswith(LEGACY_HDR_ID, segment.start + 4, segment.end):
            legacy.append(segment)
    boxes = boxes_from(data, pieces)
    transform = from_header(_stated_transform, data)
    return Survey(stream, found, base, dict(by_type), legacy, boxes, damage, transform)


def _until_damage(data: bytes, stream: kernels.Stream) -> tuple[list[Segment], Damage | None]:
    """Damage before the first scan raises."""
    header = header_of(data)
    found: list[Segment] = []
    try:
        found.extend(syntax.checked_codestream(stream, "base", is_outermost=True, known=header))
    except DecodeError as error:
        is_damage = type(error) in (DecodeError, TruncatedError)
        if type(error) is UnsupportedError:  # a damaged box can look like any marker
            is_damage = _has_boxes(data, header)
        if not (is_damage and any(segment.intervals for segment in found)):
            raise
        return found, (type(error), str(error))
    return found, None


def _stated_transform(data: bytes, header: Sequence[Segment]) -> int | None:
    """As Adobe's segment numbers it: 0 is none, and 1 is YCbCr."""
    transform = None
    for marker, start, end, _ in header:
        if marker == APP0 and end - start >= 18 and data.startswith(b"JFIF\0", start + 4):
            return 1
        if marker == APP14 and end - start >= 16 and data.startswith(b"Adobe", start + 4):
            transform = data[start + 15]
    return transform


def _has_boxes(data: bytes, header: Sequence[Segment]) -> bool:
    return any(box_type(data, segment) in XT_BOXES for segment in header)
