"""Our own box for the colour space of the full image. docs/format.md has its layout."""

import struct

from ...colour import icc
from ...colour.primaries import to_d65_xyz
from ...colour.spaces import DATA, ColourSpace
from ...colour.transfer import KINDS, POWERS, Transfer
from ...errors import DecodeError, UnsupportedError

COLOUR_BOX = "xCOL"
_LAYOUT = struct.Struct(">BBB8dd")  # version, flags, kind of transfer, primaries, power
_VERSION = 1
_CODES_FLOATS, _NARROW, _DATA = 1, 2, 4


def pack_colour_space(space: ColourSpace) -> bytes:
    transfer = space.transfer
    flags = _CODES_FLOATS * space.codes_floats | _NARROW * space.is_narrow | _DATA * space.is_data
    fields = _VERSION, flags, KINDS.index(transfer.kind), *space.primaries, transfer.power
    profile = space.icc_profile or (icc.profile_of(space) if transfer.tables else b"")
    return _LAYOUT.pack(*fields) + profile


def parse_colour_space(payload: bytes) -> ColourSpace:
    if payload[:1] > bytes((_VERSION,)):
        raise UnsupportedError(f"the {COLOUR_BOX} box has the version {payload[0]}")
    if len(payload) < _LAYOUT.size:
        raise DecodeError(f"the {COLOUR_BOX} box has only {len(payload)} bytes")
    _, flags, kind, *primaries, power = _LAYOUT.unpack_from(payload)
    if kind >= len(KINDS) or not POWERS[0] <= power <= POWERS[1]:
        raise DecodeError(f"the {COLOUR_BOX} box has the transfer {kind} and the power {power}")
    to_d65_xyz(tuple(primaries))
    if flags & _DATA:
        return DATA
    profile, transfer = payload[_LAYOUT.size :] or None, Transfer(KINDS[kind], power)
    if transfer.kind == "table":
        if (tabulated := icc.nearest_space_of(profile or b"")) is None:
            raise DecodeError(f"the {COLOUR_BOX} box lacks the profile that holds its curves")
        transfer = tabulated.transfer
    return ColourSpace(
        tuple(primaries), transfer, bool(flags & _CODES_FLOATS), bool(flags & _NARROW), profile
    )


def implied_space(profile: bytes | None) -> ColourSpace | None:
    """That of a file without the box, which is its base's."""
    return icc.space_of(profile) if profile else None
