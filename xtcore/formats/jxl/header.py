"""The image header of a JPEG XL codestream (ISO/IEC 18181-1), which imagecodecs does not show."""

import struct
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...colour import primaries as gamuts, transfer as transfers
from ...colour.spaces import DEFAULT, ColourSpace
from ...errors import DecodeError, TruncatedError, UnsupportedError

SIGNATURE = b"\xff\x0a"
USUAL_NITS = 255
ALPHA, BLACK = 0, 4  # kinds of extra channel

Choices = tuple[tuple[int, int], ...]  # of a number: for each selector, an offset and its bits
_SIDE: Choices = ((1, 9), (1, 13), (1, 18), (1, 30))
_ENUM: Choices = ((0, 0), (1, 0), (2, 4), (18, 6))
_DEPTH: Choices = ((8, 0), (10, 0), (12, 0), (1, 6))
_COORDINATE: Choices = ((0, 19), (2**19, 19), (2**20, 20), (2**21, 21))
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_D65, _CUSTOM, _GREY = 1, 2, 1
_WHITES = {_D65: gamuts.D65, 10: (1 / 3, 1 / 3), 11: gamuts.DCI_P3[6:]}
_PRIMARIES = {1: gamuts.REC709[:6], 9: gamuts.REC2020[:6], 11: gamuts.DISPLAY_P3[:6]}
_CODES = np.linspace(0, 1, 1025)
# libjxl means the cameras' curve of Rec. 709 itself, and not what a display makes of it.
_CAMERA = np.where(_CODES < 0.081, _CODES / 4.5, ((_CODES + 0.099) / 1.099) ** (1 / 0.45))
_TRANSFERS = {
    1: transfers.Transfer("table", tables=(tuple(_CAMERA.tolist()),)),
    8: transfers.LINEAR,
    13: transfers.SRGB,
    16: transfers.PQ,
    17: transfers.power_law(2.6),
    18: transfers.HLG,
}
_LONGEST = 2**16  # bytes of a header


class ImageHeader(NamedTuple):
    width: int
    height: int
    orientation: int
    is_animated: bool
    bits: int
    is_float: bool
    extra_channels: list[tuple[int, int, bool]]  # kind, bits, and whether it premultiplies
    is_xyb: bool  # lossy, in a space of its own; `space` then only says what to decode to
    is_grey: bool
    space: ColourSpace | None  # None if an ICC profile follows
    # The fields that `relabelled` copies: the size, and from the depth to the colour encoding.
    size_bits: str
    sample_bits: str
    size: int  # in bytes, if nothing unusual follows the colour encoding
    white_nits: float = USUAL_NITS  # its intensity target


class _Bits:
    """As text, the first bit first; numbers have their lowest bit first."""

    def __init__(self, data: bytes) -> None:
        self.text = f"{int.from_bytes(data, 'little'):0{8 * len(data)}b}"[::-1]
        self.position = 0

    def take(self, count: int = 1) -> int:
        start = self.position
        self.position += count
        if self.position > len(self.text):
            raise TruncatedError("the JPEG XL file ends inside its header")
        return int(self.text[start : self.position][::-1] or "0", 2)

    def number(self, choices: Choices) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)

    def sides(self, small: Choices | None = None, large: Choices = _SIDE) -> tuple[int, int]:
        is_eighths = self.take()

        def side() -> int:
            if is_eighths:
                return 8 * (self.number(small) if small else 1 + self.take(5))
            return self.number(large)

        height = side()
        ratio = self.take(3)
        return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side(), height

    def depth(self) -> tuple[int, bool]:
        if not self.take():
            return self.number(_DEPTH), False
        bits = self.number(((32, 0), (16, 0), (24, 0), (1, 6)))
        self.take(4)
        return bits, True

    def coordinates(self, count: int) -> tuple[float, ...]:
        packed = (self.number(_COORDINATE) for _ in range(count))
        return tuple(((value >> 1) ^ -(value & 1)) / 1e6 for value in packed)


def parse_header(codestream: bytes) -> ImageHeader:
    if not codestream.startswith(SIGNATURE):
        raise DecodeError("the JPEG XL file has no codestream")
    bits = _Bits(codestream[2:_LONGEST])
    width, height = bits.sides()
    size_bits = bits.text[: bits.position]
    if bits.take():  # all is as usual
        size = 2 + (bits.position + 8) // 8
        return ImageHeader(
            width, height, 1, False, 8, False, [], True, False, DEFAULT, size_bits, "0001001", size
        )
    has_more = bits.take()
    orientation, is_animated = _further_fields(bits) if has_more else (1, False)
    start = bits.position
    depth, is_float = bits.depth()
    bits.take()
    extras = [_extra_channel(bits) for _ in range(bits.number(((0, 0), (1, 0), (2, 4), (1, 12))))]
    is_xyb = bool(bits.take())
    sample_bits = bits.text[start : bits.position]
    is_grey, space = _colour_encoding(bits)
    nits = float(USUAL_NITS)
    if has_more and not bits.take():  # the tone mapping
        nits = struct.unpack("<e", bits.take(16).to_bytes(2, "little"))[0]
        bits.take(33)
    size = 2 + (bits.position + 3 + 7) // 8  # after no extensions, and the usual transform
    fields = orientation, is_animated, depth, is_float, extras, is_xyb, is_grey, space
    return ImageHeader(width, height, *fields, size_bits, sample_bits, size, nits)


def _further_fields(bits: _Bits) -> tuple[int, bool]:
    orientation = 1 + bits.take(3)
    if bits.take():  # a size to show it at
        bits.sides()
    if bits.take():  # a preview
        bits.sides(((16, 0), (32, 0), (1, 5), (33, 9)), ((1, 6), (65, 8), (321, 10), (1345, 12)))
    if is_animated := bool(bits.take()):
        bits.number(((100, 0), (1000, 0), (1, 10), (1, 30)))
        bits.number(((1, 0), (1001, 0), (1, 8), (1, 10)))
        bits.number(((0, 0), (0, 3), (0, 16), (0, 32)))
        bits.take()
    return orientation, is_animated


def _extra_channel(bits: _Bits) -> tuple[int, int, bool]:
    if bits.take():
        return ALPHA, 8, False
    kind = bits.number(_ENUM)
    depth, _ = bits.depth()
    bits.number(((0, 0), (3, 0), (4, 0), (1, 3)))  # its subsampling
    bits.take(8 * bits.number(((0, 0), (0, 4), (16, 5), (48, 10))))  # its name
    if kind == 2:  # a spot colour
        bits.take(64)
    elif kind == 5:  # a colour filter array
        bits.number(((1, 0), (0, 2), (3, 4), (19, 8)))
    return kind, depth, kind == ALPHA and bool(bits.take())


def _colour_encoding(bits: _Bits) -> tuple[bool, ColourSpace | None]:
    if bits.take():
        return False, DEFAULT
    has_profile = bits.take()
    kind = bits.number(_ENUM)
    if has_profile:
        return kind == _GREY, None
    if kind > _GREY:
        raise UnsupportedError("JPEG XL that is neither RGB nor grey is not supported")
    code = bits.number(_ENUM)
    white = bits.coordinates(2) if code == _CUSTOM else _WHITES.get(code)
    code = 1 if kind == _GREY else bits.number(_ENUM)
    corners = bits.coordinates(6) if code == _CUSTOM else _PRIMARIES.get(code)
    gamma = max(bits.take(24), 1e5) if bits.take() else None
    transfer = transfers.power_law(1e7 / gamma) if gamma else _TRANSFERS.get(bits.number(_ENUM))
    bits.number(_ENUM)  # the rendering intent
    if not (white and corners and transfer):
        raise UnsupportedError("the JPEG XL file has an unknown white, primaries or transfer")
    gamuts.to_d65_xyz(primaries := gamuts.snapped((*corners, *white)))
    return kind == _GREY, ColourSpace(primaries, transfer)


def can_state(space: ColourSpace) -> bool:
    is_known = space.transfer in _TRANSFERS.values() or space.transfer.power > 1
    return is_known and not space.is_narrow and space.primaries != gamuts.XYZ


def relabelled(codestream: bytes, space: ColourSpace, orientation: int, depth: int | None) -> bytes:
    """imagecodecs' plain codestream with another header. The frames start at a whole byte.

    A lossy one of float32 may get the `depth` of integers, which only says what to decode to.
    """
    old = parse_header(codestream)
    samples = "0" + _number(depth, _DEPTH) + old.sample_bits[7:] if depth else old.sample_bits
    text = old.size_bits + "01" + _field(orientation - 1, 3) + "000" + samples
    text += (
        "00"
        + _number(_GREY if old.is_grey else 0, _ENUM)
        + _coordinates(_WHITES, space.primaries[6:])
    )
    text += "" if old.is_grey else _coordinates(_PRIMARIES, space.primaries[:6])
    code = next((code for code, known in _TRANSFERS.items() if known == space.transfer), None)
    text += (
        "0" + _number(code, _ENUM) if code else "1" + _field(round(1e7 / space.transfer.power), 24)
    )
    nits = {"PQ": 0x70E2, "HLG": 0x63D0}.get(space.transfer.kind)  # 10,000 and 1,000, as halves
    text += _number(1, _ENUM) + ("0" + _field(nits, 49) if nits else "1") + "001"
    header = int(text[::-1], 2).to_bytes(-(-len(text) // 8), "little")
    return SIGNATURE + header + codestream[old.size :]


def _field(value: int, count: int) -> str:
    return f"{value:0{count}b}"[::-1] if count else ""


def _number(value: int, choices: Choices) -> str:
    selector = next(i for i, (low, count) in enumerate(choices) if low <= value < low + 2**count)
    return _field(selector, 2) + _field(value - choices[selector][0], choices[selector][1])


def _coordinates(known: Mapping[int, tuple[float, ...]], values: tuple[float, ...]) -> str:
    code = next((code for code, each in known.items() if gamuts.same(each, values)), _CUSTOM)
    whole = [round(1e6 * value) for value in values] if code == _CUSTOM else []
    packed = (2 * value if value >= 0 else -2 * value - 1 for value in whole)
    return _number(code, _ENUM) + "".join(_number(value, _COORDINATE) for value in packed)
