"""The merging specification: the SPEC and ASPC boxes, which say how layers make an image."""

import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from ..._kernels import BYPASS, FIXED_POINT, IDENTITY, LIFTING, REVERSIBLE, YCBCR
from ...errors import DecodeError
from .boxes import Box, pack_inner_box
from .curves import Curve, CurveType, Matrix, Table, parse_curve, parse_matrix, parse_table

ALPHA_MODES = (None, "straight", "premultiplied", "matte")

_MATRIX_STAGES = ("LTRF", "CTRF", "RTRF", "STRF", "DTRF")
_CURVE_STAGES = ("LPTS", "QPTS", "RPTS", "DPTS", "CPTS", "SPTS", "PPTS")
_SIZES = {
    **dict.fromkeys((*_MATRIX_STAGES, "RSPC", "LDCT", "RDCT"), 1),
    **dict.fromkeys(_CURVE_STAGES, 2),
    "OCON": 3,
    "AMUL": 10,
}

Nonlinearity: TypeAlias = Curve | Table


@dataclass(frozen=True)
class Specification:
    """Stages are keyed by their box type, with indices resolved. Absent boxes are absent here."""

    extra_bits: int = 0
    lossless: bool = False
    half: bool = False
    clamps: bool = True
    base_hidden_bits: int = 0
    residual_hidden_bits: int = 0
    transforms: Mapping[str, int] = field(default_factory=dict)  # LDCT, RDCT
    shaping: bool = False
    matrices: Mapping[str, int | Matrix] = field(default_factory=dict)
    curves: Mapping[str, tuple[Nonlinearity, ...]] = field(default_factory=dict)  # also OCON's
    alpha_mode: str | None = None
    matte: tuple[int, ...] = (0, 0, 0)

    @property
    def float_profile(self) -> str | None:
        """The profile, "A" or "B", if the layers are merged in floating point."""
        if "PPTS" in self.curves or "SPTS" in self.curves or "STRF" in self.matrices:
            return "A"
        return "B" if "CPTS" in self.curves else None

    @property
    def announces_residual(self) -> bool:
        return bool(
            self.float_profile
            or not self.clamps
            or self.residual_hidden_bits
            or self.transforms.get("RDCT")
            or "RTRF" in self.matrices
            or self.curves.keys() & {"QPTS", "RPTS"}
        )


def parse_specification(superbox: Box, top_level: Iterable[Box], components: int) -> Specification:
    name = superbox.type
    fields: dict[str, bytes] = {}
    for box in superbox.children:
        if box.type in _SIZES:
            if box.type in fields:
                raise DecodeError(f"{name} holds more than one {box.type} box")
            if box.size != _SIZES[box.type]:
                raise DecodeError(f"{name} holds a {box.type} box of {box.size} bytes")
            fields[box.type] = box.payload
    scope = _Scope(name, superbox.children, top_level)

    output = fields.get("OCON", b"\2\0\0")
    flags = output[0]
    hidden = divmod(fields.get("RSPC", b"\0")[0], 16)
    transforms = {kind: fields[kind][0] for kind in ("LDCT", "RDCT") if kind in fields}
    alpha_mode, *matte = struct.unpack(">Bx3H2x", fields.get("AMUL", bytes(10)))
    if flags >> 4 > 8:
        raise DecodeError(f"{name} asks for {flags >> 4} extra bits; the most is 8")
    if max(hidden) > 4:
        raise DecodeError(f"{name} asks for {max(hidden)} hidden bits; the most is 4")
    for kind, value in transforms.items():
        if value not in (FIXED_POINT, LIFTING << 4) and (
            kind == "LDCT" or value >> 1 != BYPASS << 3
        ):
            raise DecodeError(f"{name} has the unknown transform {value:02x} in {kind}")
    if alpha_mode >> 4 >= len(ALPHA_MODES) or ("AMUL" in fields) != (name == "ASPC"):
        raise DecodeError(f"{name} has a missing, misplaced or unknown alpha mode (AMUL)")

    curves = {
        stage: scope.curves(fields[stage], 1 if stage in ("SPTS", "PPTS") else components)
        for stage in _CURVE_STAGES
        if stage in fields
    }
    if flags & 1:
        curves["OCON"] = scope.curves(output[1:], components)
    return Specification(
        extra_bits=flags >> 4,
        lossless=bool(flags & 8),
        half=bool(flags & 4),
        clamps=bool(flags & 2),
        base_hidden_bits=hidden[0],
        residual_hidden_bits=hidden[1],
        transforms={kind: value >> 4 for kind, value in transforms.items()},
        shaping=bool(transforms.get("RDCT", 0) & 1),
        matrices={s: scope.matrix(fields[s][0] >> 4) for s in _MATRIX_STAGES if s in fields},
        curves=curves,
        alpha_mode=ALPHA_MODES[alpha_mode >> 4],
        matte=tuple(matte),
    )


class _Scope:
    """Finds what an index names: inside the superbox first, then at the top level."""

    def __init__(self, name: str, inner: Iterable[Box], outer: Iterable[Box]) -> None:
        self.name = name
        self.curve_boxes = _index(outer, ("CURV", "TONE", "FTON")) | _index(inner, ("CURV",))
        self.matrix_boxes = _index(outer, ("MTRX",)) | _index(inner, ("MTRX", "FTRX"))

    def curves(self, selectors: bytes, count: int) -> tuple[Nonlinearity, ...]:
        indices = (selectors[0] >> 4, selectors[0] & 15, selectors[1] >> 4)[:count]
        parsed = {index: self.curve(index) for index in set(indices)}
        return tuple(parsed[index] for index in indices)

    def curve(self, index: int) -> Nonlinearity:
        box = self.curve_boxes.get(index)
        if box is None:
            raise DecodeError(f"{self.name} uses curve or table {index}, which is not defined")
        if box.type != "CURV":
            return parse_table(box.type, box.payload)
        curve = parse_curve(box.payload)
        falls = curve.p2 < curve.p1 or (curve.p2 == curve.p1 and curve.type != CurveType.RAMP)
        if falls and curve.type in (CurveType.RAMP, CurveType.EXPONENTIAL):
            raise DecodeError(f"curve {index} of {self.name} runs from {curve.p1} to {curve.p2}")
        return curve

    def matrix(self, index: int) -> int | Matrix:
        if index in (IDENTITY, YCBCR, REVERSIBLE):
            return index
        box = self.matrix_boxes.get(index)
        if box is None:
            raise DecodeError(f"{self.name} uses matrix {index}, which is not defined")
        return parse_matrix(box.type, box.payload)


def _index(boxes: Iterable[Box], kinds: tuple[str, ...]) -> dict[int, Box]:
    indexed: dict[int, Box] = {}
    for box in boxes:
        if box.type in kinds:
            if box.size < 1:
                raise DecodeError(f"a {box.type} box is empty")
            index = box.payload[0] >> 4
            if indexed.setdefault(index, box) is not box:
                raise DecodeError(f"index {index} is defined twice, by a {box.type} box")
    return indexed


def pack_specification(spec: Specification, tables: list[Table]) -> bytes:
    """The superbox's payload. Tables belong at the top level: they are appended to `tables`,
    where their position is their index.
    """
    used = list(dict.fromkeys(curve for stage in spec.curves.values() for curve in stage))
    tables += [table for table in used if isinstance(table, Table)]
    own_curves = [curve for curve in used if isinstance(curve, Curve)]
    indices = {curve: index for index, curve in enumerate([*tables, *own_curves])}

    def selectors(stage: str) -> bytes:
        nibbles = [*(indices[curve] for curve in spec.curves.get(stage, ())), 0, 0, 0]
        return bytes((nibbles[0] << 4 | nibbles[1], nibbles[2] << 4))

    flags = spec.lossless << 3 | spec.half << 2 | spec.clamps << 1 | ("OCON" in spec.curves)
    boxes = [("OCON", bytes((spec.extra_bits << 4 | flags,)) + selectors("OCON"))]
    if spec.base_hidden_bits or spec.residual_hidden_bits:
        boxes.append(("RSPC", bytes((spec.base_hidden_bits << 4 | spec.residual_hidden_bits,))))
    for kind, value in (*spec.transforms.items(), *spec.matrices.items()):
        assert isinstance(value, int), "no file that we write has a matrix of its own"
        boxes.append((kind, bytes((value << 4,))))
    boxes += [(stage, selectors(stage)) for stage in spec.curves if stage != "OCON"]
    boxes += [curve.pack(indices[curve]) for curve in own_curves]
    if spec.alpha_mode:
        mode = ALPHA_MODES.index(spec.alpha_mode) << 4
        boxes.append(("AMUL", struct.pack(">Bx3H2x", mode, *spec.matte)))
    if len(boxes) == 1:  # alone it is under `SHORTEST_PIECE`; this one states the default
        boxes.append(("LDCT", bytes((FIXED_POINT << 4,))))
    return b"".join(pack_inner_box(*box) for box in boxes)
