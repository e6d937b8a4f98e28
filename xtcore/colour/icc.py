"""ICC profiles that are a matrix and curves, in both directions (ICC.1:2022).

LittleCMS applies such a profile, but does not say which space it is, and Pillow's binding makes
none but sRGB.
"""

import struct
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import DecodeError
from . import primaries as gamuts
from .spaces import ColourSpace, of_cicp
from .transfer import SRGB, Transfer, power_law, rolled_off, srgb_decode

_D50 = np.array([0.9642, 1.0, 0.8249])
_HEADER_SIZE, _MOST_TAGS = 128, 256
_CODES = np.linspace(0, 1, 1025)  # at which curves are compared and tabulated
_SAME_CURVE = 6e-4  # in light; tables of 16 bits and of few entries pass
_TABLE_TAGS = {b"A2B0", b"A2B1", b"D2B0", b"D2B1"}
_PARAMETER_COUNTS = (1, 3, 4, 5, 7)  # by the type of a parametric curve
_SRGB_PARAMETERS = (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)


def space_of(profile: bytes) -> ColourSpace | None:
    """None for a profile that is damaged, is not RGB or grey, or is applied by look-up tables."""
    space = nearest_space_of(profile)
    if space is None or not (tags := _tags(profile)).keys() & _TABLE_TAGS:
        return space
    # Code points go before the tables, and those before the matrix.
    return space if b"cicp" in tags and of_cicp(bytes(tags[b"cicp"][8:12])) else None


def is_for_grey(profile: bytes) -> bool:
    return profile[16:20] == b"GRAY"


@lru_cache(maxsize=4)
def nearest_space_of(profile: bytes) -> ColourSpace | None:
    """The same by its matrix and curves, which look-up tables beside them usually refine."""
    if profile[36:40] != b"acsp" or profile[16:20] not in (b"RGB ", b"GRAY"):
        return None
    try:
        with np.errstate(all="ignore"):
            space = _parse(profile, _tags(profile))
    except (KeyError, IndexError, ValueError, struct.error, DecodeError):
        return None
    return replace(space, icc_profile=profile)


def _tags(profile: bytes) -> dict[bytes, memoryview]:
    (count,) = struct.unpack_from(">I", profile, _HEADER_SIZE)
    start, view = _HEADER_SIZE + 4, memoryview(profile)
    table = struct.iter_unpack(">4sII", profile[start : start + 12 * min(count, _MOST_TAGS)])
    return {name: view[offset : offset + size] for name, offset, size in table}


def _numbers(tag: memoryview, count: int, offset: int = 8) -> NDArray[np.float64]:
    return np.frombuffer(tag, ">i4", count, offset) / 65536


def _parse(profile: bytes, tags: dict[bytes, memoryview]) -> ColourSpace:
    if b"cicp" in tags and (space := of_cicp(bytes(tags[b"cicp"][8:12]))):
        return space
    if is_for_grey(profile):
        is_lightness = profile[20:24] == b"Lab "
        curve = _curve(tags[b"kTRC"])
        return ColourSpace(transfer=_transfer([_of_lightness(curve) if is_lightness else curve]))
    colorants = np.array([_numbers(tags[c + b"XYZ"], 3) for c in (b"r", b"g", b"b")]).T
    if b"chad" in tags:  # from the space's own white to D50
        candidates = [_numbers(tags[b"chad"], 9).reshape(3, 3)]
    else:  # older profiles state that white; some state D50 though they mean D65
        whites = (
            _numbers(tags[b"wtpt"], 3) if b"wtpt" in tags else _D50,
            gamuts.white_of(gamuts.D65),
        )
        candidates = [gamuts.adaptation(white, _D50) for white in whites]
    found = [_primaries(np.linalg.solve(adapting, colorants)) for adapting in candidates]
    primaries = next((each for each in found if each in gamuts.NAMES), found[0])
    gamuts.to_d65_xyz(primaries)
    return ColourSpace(primaries, _transfer([_curve(tags[c + b"TRC"]) for c in (b"r", b"g", b"b")]))


def _primaries(rgb_to_xyz: NDArray[Any]) -> gamuts.Primaries:
    xyz = np.column_stack([rgb_to_xyz, rgb_to_xyz.sum(axis=1)])
    return gamuts.snapped(tuple((xyz[:2] / xyz.sum(axis=0)).T.ravel().tolist()))


def _curve(tag: memoryview) -> NDArray[np.float64]:
    """The light at each of _CODES."""
    if bytes(tag[:4]) == b"curv":
        entries = np.frombuffer(tag, ">u2", int.from_bytes(tag[8:12], "big"), 12)
        if len(entries) < 2:
            return _CODES ** (entries[0] / 256 if len(entries) else 1)
        return np.interp(_CODES, np.linspace(0, 1, len(entries)), entries / 65535)
    if bytes(tag[:4]) != b"para":
        raise ValueError("not a curve")
    kind = tag[9]
    power, a, b, c, d, e, f = np.pad(_numbers(tag, _PARAMETER_COUNTS[kind], 12), (0, 6))[:7]
    if kind == 0:
        return _CODES**power
    upper = np.maximum(a * _CODES + b, 0) ** power
    return upper + c if kind < 3 else np.where(d <= _CODES, upper + e, c * _CODES + f)


def _of_lightness(curve: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(curve > 0.08, ((curve + 0.16) / 1.16) ** 3, curve * 27 / 243.89)


def _transfer(curves: list[NDArray[np.float64]]) -> Transfer:
    light = np.array(curves)
    if not (np.isfinite(light).all() and (light[:, -1] > light[:, 0]).all()):
        raise ValueError("a curve does not rise")
    power = float(np.log2(light[0, len(_CODES) // 2]) * -1)
    for known, curve in (SRGB, srgb_decode(_CODES)), (power_law(power), _CODES**power):
        if 0 < power < 100 and np.abs(light - curve).max() < _SAME_CURVE:
            return known
    tables = np.maximum.accumulate(light.clip(0, 1), axis=1).tolist()
    return Transfer("table", tables=tuple(map(tuple, tables)))


def profile_of(space: ColourSpace, is_grey: bool = False) -> bytes:
    """The profile that the space came from, or else a display profile of version 4.4 for it."""
    kind = b"GRAY" if is_grey else b"RGB "
    if space.icc_profile and space.icc_profile[16:20] == kind:
        return space.icc_profile
    tags = {b"desc": _text(space.name), b"cprt": _text("No copyright"), b"wtpt": _xyz(_D50)}
    if is_grey:
        tags[b"kTRC"] = _curve_tag(space, 0)
    else:
        to_d50 = gamuts.adaptation(gamuts.white_of(gamuts.D65), _D50)
        colorants = to_d50 @ gamuts.to_d65_xyz(space.primaries)
        adapting = colorants @ np.linalg.inv(gamuts.rgb_to_xyz(space.primaries))
        tags[b"chad"] = b"sf32\0\0\0\0" + _fixed(adapting.ravel())
        for c, letter in enumerate((b"r", b"g", b"b")):
            tags |= {letter + b"XYZ": _xyz(colorants[:, c]), letter + b"TRC": _curve_tag(space, c)}
    if space.cicp and (space.transfer.peak > 1 or space.is_narrow):
        tags[b"cicp"] = b"cicp\0\0\0\0" + space.cicp
    start, body, table = _HEADER_SIZE + 4 + 12 * len(tags), b"", b""
    places: dict[bytes, int] = {}
    for name, tag in tags.items():
        if tag not in places:
            places[tag], body = start + len(body), body + tag + bytes(-len(tag) % 4)
        table += struct.pack(">4sII", name, places[tag], len(tag))
    date = (2026, 1, 1, 0, 0, 0)  # fixed, so that equal images give equal files
    fields = start + len(body), 0x04400000, b"mntr", kind, b"XYZ ", *date, b"acsp"
    header = struct.pack(">I4xI4s4s4s6H4s28x", *fields) + _fixed(_D50)
    return header.ljust(_HEADER_SIZE, b"\0") + struct.pack(">I", len(tags)) + table + body


def _fixed(values: Any) -> bytes:
    return np.rint(np.asarray(values) * 65536).astype(">i4").tobytes()


def _xyz(values: NDArray[Any]) -> bytes:
    return b"XYZ \0\0\0\0" + _fixed(values)


def _text(text: str) -> bytes:
    coded = text.encode("utf-16-be")
    return struct.pack(">4s4xII4sII", b"mluc", 1, 12, b"enUS", len(coded), 28) + coded


def _curve_tag(space: ColourSpace, channel: int) -> bytes:
    transfer = space.transfer
    if transfer == SRGB:
        return b"para\0\0\0\0\0\3\0\0" + _fixed(_SRGB_PARAMETERS)
    if transfer.kind in ("linear", "power"):
        return b"para" + bytes(8) + _fixed([transfer.power])
    light = transfer.to_light(np.repeat(_CODES[:, None], 3, axis=1))[:, channel]
    # Readers that do not know the code points of PQ and HLG at least get a fair picture.
    entries = np.rint(65535 * rolled_off(light, transfer.peak)).astype(">u2")
    return struct.pack(">4s4xI", b"curv", len(entries)) + entries.tobytes()
