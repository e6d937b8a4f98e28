"""The outermost codestream of a file: its segments, its frame and its boxes."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ... import _kernels as kernels
from ..._support.caching import cached_property
from ...errors import DecodeError, TruncatedError
from ..codestream import segments
from ..codestream.reader import Output, find_frame, read_layer
from ..codestream.segments import Segment
from ..codestream.sniff import DATA_BOXES, MERGING_BOXES, OVERVIEW_BOX, XT_BOXES
from ..codestream.tables import TYPICAL_HUFFMAN
from .boxes import Box
from .skipping import SKIPPED, first_specification, has_junk
from .survey import NO_END, survey_of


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
    """A file that is cut after its headers still parses; `check_whole` then raises.

    An outline is a file from which the entropy-coded data has been left out.
    """

    def __init__(self, data: bytes, is_outline: bool = False) -> None:
        self.data, self.is_outline = data, is_outline
        survey = survey_of(data)
        self.stream = survey.stream
        self.segments = survey.segments
        self.base_segments = survey.base_segments
        self.legacy_segments = survey.legacy_segments
        self.boxes = survey.boxes
        self._box_segments = survey.box_segments
        self._damage = survey.damage
        self._stated_transform = survey.stated_transform
        self.frame = find_frame(self.stream, self.base_segments, "base")
        if self.frame.marker not in segments.LEGACY_FRAMES:
            raise DecodeError(f"base: the frame type ff {self.frame.marker:02x} is for residuals")
        self.types = set() if self.is_stripped else set(self._box_segments)  # of those that count
        self._by_type: dict[str | None, list[Box]] = {}
        for box in self.boxes if self.types else ():
            self._by_type.setdefault(box.type, []).append(box)

    @cached_property
    def is_stripped(self) -> bool:
        """Whether it is a plain JPEG with what a tool left of its layers. Tools that remove all
        metadata stop at the first scan, so they take only the boxes that describe the layers.
        """
        kinds = self._box_segments.keys() & XT_BOXES
        is_only_data = bool(kinds) and kinds <= {*DATA_BOXES, "LCHK"}
        return is_only_data and kinds.isdisjoint(self.types_before_scans())

    def types_before_scans(self) -> set[str]:
        """Of the boxes that have a piece before the base's first scan."""
        first = self._first_scan
        return {kind for kind, pieces in self._box_segments.items() if pieces[0].start < first}

    @property
    def _first_scan(self) -> int:
        return next((s.start for s in self.base_segments if s.intervals), len(self.data))

    @property
    def may_have_lost_boxes(self) -> bool:
        """Damage can make the walk skip segments, or go on in an image inside the file."""
        if not XT_BOXES.isdisjoint(self._box_segments) and has_junk(self.data, self.segments):
            return True  # only plain JPEGs come with junk
        found = {segment.start for segment in self.segments_of(["SPEC"])}
        return first_specification(self.data, self._first_scan) not in {None, *found}

    def segments_of(self, kinds: Iterable[str]) -> list[Segment]:
        """Those that hold the boxes of these types."""
        return [segment for kind in kinds for segment in self._box_segments.get(kind, ())]

    @cached_property
    def end_of_cut_picture(self) -> int | None:
        """Where the base's last scan ends, if the file was cut in the boxes that follow it."""
        if self.is_ended or not self.all("SPEC"):
            return None
        end = max((s.intervals.end for s in self.base_segments if s.intervals), default=0)
        is_cut = self._damage is None or self._damage[0] is TruncatedError
        return end if is_cut and self.data[end : end + 2] == bytes((0xFF, segments.APP11)) else None

    def check_whole(self) -> None:
        """Some cameras leave out the end marker. No JPEG XT encoder does, so that file was cut."""
        if self._damage:
            raise self._damage[0](self._damage[1])
        order = [
            s.marker for s in self.base_segments if s.marker in (self.frame.marker, segments.SOS)
        ]
        if order[0] == segments.SOS:
            raise DecodeError("base: a scan comes before the frame header")
        if len(order) == 1:
            raise TruncatedError("base: all scans are missing")
        if not (self.is_ended or (not self.all("SPEC") and self._has_every_block)):
            raise TruncatedError(NO_END)

    def check_nothing_is_lost(self) -> None:
        """For a call that asks for a part which is not there. Damage may be the reason."""
        self.check_whole()
        if self.may_have_lost_boxes:
            raise DecodeError(f"the file is damaged: {SKIPPED}")

    def check_is_plain(self) -> None:
        """For a file without a SPEC box, which may have lost it."""
        self.check_nothing_is_lost()
        if others := (self.types & XT_BOXES) - {"ftyp"}:
            raise TruncatedError(f"the file has a {min(others)} box, but no SPEC box")

    @property
    def is_ended(self) -> bool:
        return bool(self.segments) and self.segments[-1].marker == segments.EOI

    @cached_property
    def _has_every_block(self) -> bool:
        """Without an end marker, only reading the scans tells a whole picture from a cut one."""
        frame = self.frame
        try:
            layer = read_layer(
                "base", frame, self.stream, self.base_segments, 0, (), False, TYPICAL_HUFFMAN
            )
            source = kernels.Prediction(kernels.LayerDecoder(layer), kernels.IDENTITY)
            corner = np.empty((1, 1, len(frame.sampling)), np.uint16)
            bottom, right = frame.height - 1, frame.width - 1
            renderer = kernels.Renderer(source, Output(16), corner, bottom, right, 0)
            renderer.render(bottom - bottom % 8, frame.height)
        except DecodeError:
            return False
        return True

    def all(self, kind: str | None) -> list[Box]:
        return sorted(self._by_type.get(kind, ()), key=lambda box: box.instance)

    def one(self, kind: str | None) -> Box | None:
        found = self._by_type.get(kind, ())
        if len(found) > 1:
            raise DecodeError(f"the file has {len(found)} {kind} boxes")
        return found[0] if found else None

    def find_segment(self, marker: int, signature: bytes) -> Segment | None:
        """The first segment of this kind whose payload starts with `signature`."""
        for segment in self.segments:
            if segment.marker == marker and self.data.startswith(signature, segment.start + 4):
                return segment
        return None

    @property
    def has_attachments(self) -> bool:
        """Whether anything follows the end of the picture."""
        return self.is_ended and self.segments[-1].end < len(self.data)

    @property
    def brands(self) -> tuple[str, ...]:
        """The profiles that the ftyp box lists."""
        box = self.one("ftyp")
        payload = box.stream().read(0, 256) if box else b"jpxt"
        if payload[:4] != b"jpxt":
            raise DecodeError(f"the ftyp box has the brand {payload[:4]!r}, not b'jpxt'")
        return tuple(payload[i : i + 4].decode("latin-1") for i in range(8, len(payload), 4))

    @property
    def is_adobe_rgb(self) -> bool:
        """Whether an Adobe segment says that the base has no colour transform. That is all that
        JPEG XT's reference decoders look at.
        """
        adobe = self.find_segment(segments.APP14, b"Adobe")
        return adobe is not None and adobe.payload(self.stream)[11:] == b"\0"

    @cached_property
    def is_rgb(self) -> bool:
        """Whether viewers take the base for RGB. By libjpeg's rules, JFIF means YCbCr; without it
        the last Adobe segment decides, and without that the names of the components.
        """
        transform = self._stated_transform
        is_named = self.frame.identifiers == b"RGB"
        return len(self.frame.sampling) == 3 and (is_named if transform is None else transform == 0)

    def checksum(self) -> bytes:
        """What the LCHK box should hold."""
        value = 0
        for segment in self.base_segments:
            if segment.intervals:
                value = segment.intervals.update_checksum(value)
        return value.to_bytes(4, "big")

    def digest(self) -> bytes:
        """The SHA-256 of all that the full image's samples depend on. It ties patches to them."""
        self.check_whole()
        digest, data = hashlib.sha256(), memoryview(self.data)
        for _, start, end, intervals in self.base_segments:
            digest.update(data[start : intervals.end if intervals else end])
        for kind in sorted((MERGING_BOXES | DATA_BOXES) - {OVERVIEW_BOX}):
            for box in self.all(kind):
                digest.update(box.payload)
        return digest.digest()
