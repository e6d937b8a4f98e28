"""The properties of a HEIF item that say how to show it: colours, light levels and geometry."""

import struct
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._codec.container.colour_box import implied_space
from ..._image.orientation import Size
from ..._support.messages import warn
from ...colour.spaces import ColourSpace, of_cicp
from ...colour.transfer import CAMERA_CODES
from ...errors import DecodeError
from .items import Item, Property

UNSPECIFIED, _SRGB = 2, 13
TRANSFORMS = (b"clap", b"irot", b"imir")
_REVERSIBLE_MATRICES = (b"\0\0", b"\0\x10", b"\0\x11")  # RGB, and two kinds of YCgCo-R
_NIT = 10000  # in the units of PNG's cLLI
# For each Exif orientation: quarter turns anticlockwise, and then the axis to mirror about.
_TURNS = {
    1: (0, None),
    2: (0, 1),
    3: (2, None),
    4: (0, 0),
    5: (1, 0),
    6: (3, None),
    7: (3, 0),
    8: (1, None),
}


class StatedColours(NamedTuple):
    space: ColourSpace | None
    profile: bytes | None
    tags: dict[str, bytes]  # code points that we do not understand, as `Picture` holds them


def _space_of(primaries: int, transfer: int) -> ColourSpace | None:
    """The cameras' curve of Rec. 601, 709 and 2020 is shown as sRGB in a still image."""
    transfer = _SRGB if transfer in (*CAMERA_CODES, UNSPECIFIED) else transfer
    primaries = 1 if primaries == UNSPECIFIED else primaries
    return of_cicp(_as_cicp(primaries, transfer))


def _as_cicp(primaries: int, transfer: int) -> bytes:
    return bytes((primaries % 256, transfer % 256, 0, 1))  # the libraries give full RGB


def colours(item: Item, in_stream: tuple[int, int] | None = None) -> StatedColours:
    """`in_stream` are the code points of the coded data, which count if the item has none."""
    profile = item.property(b"colr", (b"prof", b"rICC"))
    stated = item.property(b"colr", b"nclx")
    codes = struct.unpack_from(">HH", stated, 4) if stated else in_stream or (UNSPECIFIED,) * 2
    is_stated = set(codes) != {UNSPECIFIED}
    space = _space_of(*codes) if is_stated else None
    if profile and len(profile) > 4 and not (space and space.transfer.peak > 1):
        return StatedColours(implied_space(profile[4:]), profile[4:], {})
    if is_stated and space is None:
        warn(f"did not apply the colour space, whose code points {codes} are unknown")
        return StatedColours(None, None, {"cICP": _as_cicp(*codes)})
    return StatedColours(space, None, {})


def can_be_exact(item: Item) -> bool:
    """No header says that the coding was lossless, but that takes grey or a reversible matrix."""
    matrix = (item.property(b"colr", b"nclx") or b"")[8:10]
    is_grey = (item.property(b"pixi") or b"")[4:5] == b"\1"
    return is_grey or matrix in _REVERSIBLE_MATRICES


def light_levels(item: Item) -> dict[str, bytes]:
    """As PNG has them: in finer units, and with red first instead of green."""
    tags = {}
    content = item.property(b"clli") or b""
    display = item.property(b"mdcv") or b""
    if len(content) == 4 and any(content):
        tags["cLLI"] = struct.pack(">II", *(_NIT * nits for nits in struct.unpack(">HH", content)))
    if len(display) == 24:
        tags["mDCV"] = display[8:12] + display[:8] + display[12:]
    return tags


def of_light_levels(tags: Mapping[str, bytes]) -> list[Property]:
    found = []
    if content := tags.get("cLLI"):
        nits = (min(round(value / _NIT), 65535) for value in struct.unpack(">II", content))
        found.append((b"clli", struct.pack(">HH", *nits), False))
    if display := tags.get("mDCV"):
        found.append((b"mdcv", display[4:12] + display[:4] + display[12:], False))
    return found


def orientation(item: Item) -> int:
    def shown(steps: list[Property]) -> bytes:
        corners = np.arange(4).reshape(2, 2)
        for kind, value, _ in steps:
            if kind == b"irot":
                corners = np.rot90(corners, value[0])
            elif kind == b"imir":
                corners = np.flip(corners, value[0] & 1)
        return corners.tobytes()

    return next(n for n in _TURNS if shown(of_orientation(n)) == shown(item.properties))


def of_orientation(orientation: int) -> list[Property]:
    turns, axis = _TURNS[orientation]
    rotation = [(b"irot", bytes((turns,)), True)] if turns else []
    return rotation if axis is None else [*rotation, (b"imir", bytes((axis,)), True)]


def aperture(item: Item, size: Size) -> tuple[int, int, int, int]:
    """The part of an item's pixels that is to be shown, as Pillow's box."""
    columns, rows = size
    if (stated := item.property(b"clap")) is None:
        return 0, 0, columns, rows
    numbers = struct.unpack_from(">IIIIiIiI", stated)
    width, height, x, y = map(Fraction, numbers[::2], numbers[1::2])
    left, top = int(x + (columns - width) / 2), int(y + (rows - height) / 2)
    if not (0 <= left <= columns - width and 0 <= top <= rows - height and min(width, height) >= 1):
        raise DecodeError("the clean aperture lies outside the picture")
    return left, top, left + int(width), top + int(height)
