"""The curves, tables and matrices that a merging specification refers to by index."""

import math
import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import DecodeError


class CurveType(IntEnum):
    ZERO = 0
    ONE = 1
    IDENTITY = 2
    GAMMA = 4
    RAMP = 5
    EXPONENTIAL = 6
    LOGARITHM = 7
    POWER = 8


class Curve(NamedTuple):
    """A CURV box. With `e` = 1 the largest sample stands for 1; with 0, the next power of two."""

    type: CurveType
    e: int
    p1: float = 0.0
    p2: float = 0.0
    p3: float = 0.0
    p4: float = 0.0

    def __call__(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """The curve's value. Wild parameters give infinities or NaN, without a warning."""
        p1, p2, p3, p4 = np.array(self[2:], np.float32).astype(np.float64)
        with np.errstate(all="ignore"):
            match self.type:
                case CurveType.ZERO | CurveType.ONE:
                    return np.full_like(x, self.type)
                case CurveType.IDENTITY:
                    return x
                case CurveType.GAMMA:
                    toe = ((p1 + p3) / (1 + p3)) ** p2 * x / p1
                    return np.where(x >= p1, ((x + p3) / (1 + p3)) ** p2, toe)
                case CurveType.RAMP:
                    return p1 + (p2 - p1) * x
                case CurveType.EXPONENTIAL:
                    return p3 * np.exp(p1 + (p2 - p1) * x) + p4
                case CurveType.LOGARITHM:
                    return (1 if p1 > 0 else -1) * np.log((abs(p1) * x) ** p2 + p3) + p4
                case CurveType.POWER:
                    return np.where(x > 0, p1 + (p2 - p1) * x**p3, p1)

    def pack(self, index: int) -> tuple[str, bytes]:
        return "CURV", struct.pack(">BB4f", index << 4 | self.type, self.e << 4, *self[2:])


@dataclass(frozen=True, eq=False)
class Table:
    """A TONE box with entries of `depth` bits, or an FTON box, whose depth is None."""

    entries: NDArray[Any]
    depth: int | None

    def pack(self, index: int) -> tuple[str, bytes]:
        assert self.depth is not None, "no profile that we write has a float table"
        return "TONE", bytes((index << 4 | self.depth - 8,)) + self.entries.astype(">u2").tobytes()


class Matrix(NamedTuple):
    """An MTRX box, whose entries are scaled by 8192, or an FTRX box."""

    entries: tuple[float, ...]
    is_float: bool


def parse_curve(payload: bytes) -> Curve:
    if len(payload) != 18:
        raise DecodeError(f"a CURV box has {len(payload)} bytes instead of 18")
    kind, e, *parameters = struct.unpack(">BB4f", payload)
    if kind & 15 == 3 or kind & 15 > CurveType.POWER or e not in (0, 0x10):
        raise DecodeError(f"a CURV box has the type {kind & 15} and the rounding {e:02x}")
    if not all(map(math.isfinite, parameters)):
        raise DecodeError(f"a CURV box has the parameters {parameters}")
    return Curve(CurveType(kind & 15), e >> 4, *parameters)


def parse_table(kind: str, payload: bytes) -> Table:
    dtype = np.dtype(">u2" if kind == "TONE" else ">f4")
    count, rest = divmod(len(payload) - 1, dtype.itemsize)
    if rest or not 256 <= count <= 65536 or count & (count - 1):
        raise DecodeError(f"a {kind} box has {len(payload)} bytes")
    entries = np.frombuffer(payload, dtype, offset=1)
    if kind == "FTON" and not np.isfinite(entries).all():
        raise DecodeError("an FTON box has entries that are not finite")
    return Table(entries, 8 + (payload[0] & 15) if kind == "TONE" else None)


def parse_matrix(kind: str, payload: bytes) -> Matrix:
    layout = struct.Struct(">x9h" if kind == "MTRX" else ">x9f")
    if len(payload) != layout.size:
        raise DecodeError(f"an {kind} box has {len(payload)} bytes instead of {layout.size}")
    entries = layout.unpack(payload)
    if payload[0] >> 4 < 5 or (kind == "MTRX" and payload[0] & 15 != 13):
        raise DecodeError(f"an {kind} box has the index and scale {payload[0]:02x}")
    if not all(map(math.isfinite, entries)):
        raise DecodeError(f"an FTRX box has the entries {entries}")
    return Matrix(entries, kind == "FTRX")
