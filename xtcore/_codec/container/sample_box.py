"""Our own box for facts about the full image's samples. docs/format.md has its layout."""

import struct
from typing import NamedTuple

from ...errors import DecodeError, UnsupportedError
from .boxes import SHORTEST_PIECE

SAMPLE_BOX = "xSMP"
MAX_SCALE_STOPS = 112  # which take the largest half float to the end of float32
_VERSION = 1
_DISPLAY_REFERRED, _ON_LATTICE, _SIGNED = 1, 2, 4


class SampleRecord(NamedTuple):
    display_referred: bool = False
    is_on_lattice: bool = False  # the residual's step loses nothing, so the file is lossless
    is_signed: bool = False  # half of the integers' range was added to them
    scale_stops: int = 0  # the colour's floats were divided by 2 to this power

    def pack(self) -> bytes:
        flags = _DISPLAY_REFERRED * self.display_referred | _ON_LATTICE * self.is_on_lattice
        fields = struct.pack("BBB", _VERSION, flags | _SIGNED * self.is_signed, self.scale_stops)
        return fields.ljust(SHORTEST_PIECE, b"\0")


def parse_sample_record(payload: bytes) -> SampleRecord:
    if payload[:1] > bytes((_VERSION,)):
        raise UnsupportedError(f"the {SAMPLE_BOX} box has the version {payload[0]}")
    if len(payload) < 2:
        raise DecodeError(f"the {SAMPLE_BOX} box has only {len(payload)} bytes")
    _, flags, stops = payload[:3].ljust(3, b"\0")
    if stops > MAX_SCALE_STOPS:
        raise DecodeError(f"the {SAMPLE_BOX} box scales the samples by {stops} stops")
    return SampleRecord(
        bool(flags & _DISPLAY_REFERRED), bool(flags & _ON_LATTICE), bool(flags & _SIGNED), stops
    )
