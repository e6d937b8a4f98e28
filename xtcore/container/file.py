"""The outermost codestream of a file: its segments, its frame and its boxes."""

from typing import NamedTuple

from .. import kernels
from ..codestream import segments, syntax
from ..codestream.reader import find_frame
from ..errors import DecodeError, TruncatedError
from .boxes import Box, read_boxes


class ChannelGroup(NamedTuple):
    """The colour of an image, or its alpha. They are built alike, from boxes and layers of these
    names. The encoder takes a `SampleGroup` to a `CodedGroup`; the decoder reads a `StoredGroup`.
    """

    specification: str
    boxes: tuple[str | None, str, str, str]  # base (None: the file itself), FINE, RESI, RFIN
    layers: tuple[str, str, str, str]


COLOUR = ChannelGroup(
    "SPEC",
    (None, "FINE", "RESI", "RFIN"),
    ("base", "refinement", "residual", "residual-refinement"),
)
ALPHA = ChannelGroup(
    "ASPC",
    ("ALFA", "AFIN", "ARES", "ARRF"),
    ("alpha", "alpha-refinement", "alpha-residual", "alpha-residual-refinement"),
)


class Container:
    """A file that is cut after its headers still parses; `check_whole` then raises."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.stream = kernels.Stream(data)
        self.segments: list[segments.Segment] = []
        self._damage: tuple[type[DecodeError], str] | None = None
        try:
            for segment in syntax.checked_codestream(self.stream, "base"):
                self.segments.append(segment)
            if not self.segments or self.segments[-1].marker != segments.EOI:
                raise TruncatedError("base: the data ends before the end-of-image marker")
        except DecodeError as error:
            has_scan = any(segment.intervals for segment in self.segments)
            if not has_scan or type(error) not in (DecodeError, TruncatedError):
                raise
            self._damage = type(error), str(error)
        self.frame = find_frame(self.stream, self.segments, "base")
        if self.frame.marker not in segments.LEGACY_FRAMES:
            raise DecodeError(f"base: the frame type ff {self.frame.marker:02x} is for residuals")
        self.boxes = read_boxes(data, self.segments)
        self._by_type: dict[str | None, list[Box]] = {}
        for box in self.boxes:
            self._by_type.setdefault(box.type, []).append(box)

    def check_whole(self) -> None:
        if self._damage:
            raise self._damage[0](self._damage[1])

    def all(self, kind: str | None) -> list[Box]:
        return sorted(self._by_type.get(kind, ()), key=lambda box: box.instance)

    def one(self, kind: str | None) -> Box | None:
        found = self._by_type.get(kind, ())
        if len(found) > 1:
            raise DecodeError(f"the file has {len(found)} {kind} boxes")
        return found[0] if found else None

    def find_segment(self, marker: int, signature: bytes) -> segments.Segment | None:
        """The first segment of this kind whose payload starts with `signature`."""
        for segment in self.segments:
            if segment.marker == marker and self.data.startswith(signature, segment.start + 4):
                return segment
        return None

    @property
    def has_attachments(self) -> bool:
        """Whether anything follows the end of the picture."""
        return self.segments[-1].end < len(self.data)

    @property
    def brands(self) -> tuple[str, ...]:
        """The profiles that the ftyp box lists."""
        box = self.one("ftyp")
        payload = box.stream().read(0, 256) if box else b"jpxt"
        if payload[:4] != b"jpxt":
            raise DecodeError(f"the ftyp box has the brand {payload[:4]!r}, not b'jpxt'")
        return tuple(payload[i : i + 4].decode("latin-1") for i in range(8, len(payload), 4))

    @property
    def is_rgb(self) -> bool:
        """Whether an Adobe segment says that the base has no colour transform."""
        adobe = self.find_segment(segments.APP14, b"Adobe")
        return adobe is not None and adobe.payload(self.stream)[11:] == b"\0"

    def checksum(self) -> bytes:
        """What the LCHK box should hold."""
        value = 0
        for segment in self.segments:
            if segment.intervals:
                value = segment.intervals.update_checksum(value)
        return value.to_bytes(4, "big")

    def base_was_edited(self) -> bool:
        box = self.one("LCHK")
        return box is not None and box.payload != self.checksum()
