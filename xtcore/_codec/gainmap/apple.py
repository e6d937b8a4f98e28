"""Apple's own kind of gain map, whose headroom is in its XMP or in the Exif maker note."""

import math
import struct

from ...errors import DecodeError
from ..container import xmp
from ..container.xmp_pointers import APPLE_GAIN_MAP, APPLE_PIXELS
from .parameters import APPLE, Gains

POWER = 1.961  # a sample v multiplies the light by 1 + (headroom - 1) * v ** POWER
_NOTE_ID = b"Apple iOS\0\0\1MM"
_TAGS = (33, 48)
_SIGNED_FRACTION, _EXIF_DIRECTORY, _MAKER_NOTE = 10, 0x8769, 0x927C


def is_gain_map(found: dict[xmp.Name, xmp.Node]) -> bool:
    kind = found.get((APPLE_PIXELS, "AuxiliaryImageType"))
    is_named = kind is not None and kind.text.strip().endswith("hdrgainmap")
    return is_named or (APPLE_GAIN_MAP, "HDRGainMapVersion") in found


def parse(found: dict[xmp.Name, xmp.Node], exif: bytes | None) -> Gains:
    try:
        if stated := found.get((APPLE_GAIN_MAP, "HDRGainMapHeadroom")):
            stops = math.log2(float(stated.text))
        else:
            tags = {tag: a / b for tag, (a, b) in _headroom_tags(exif).items()}
            stops = _stops(tags[33], tags.get(48, 0))
    except (ValueError, KeyError, ZeroDivisionError):
        raise DecodeError(
            "Apple's gain map has no headroom: neither its XMP nor the Exif maker note gives one"
        ) from None
    stops, zeros = max(stops, 0), (0.0,) * 3
    return Gains(APPLE, zeros, (stops,) * 3, stops, base_offset=zeros, alternate_offset=zeros)


def _stops(first: float, second: float) -> float:
    if first < 1:
        return 1.8 - 20 * second if second <= 0.01 else 1.601 - 0.101 * second
    return 3 - 70 * second if second <= 0.01 else 2.303 - 0.303 * second


def _headroom_tags(exif: bytes | None) -> dict[int, tuple[int, int]]:
    """Offsets count from the note's start, so it can be read wherever it is found."""
    note = _NOTE_ID + (exif or b"").partition(_NOTE_ID)[2]
    try:
        (count,) = struct.unpack_from(">H", note, len(_NOTE_ID))
        entries = struct.iter_unpack(">HHII", note[len(_NOTE_ID) + 2 :][: 12 * count])
        return {
            tag: struct.unpack_from(">ii", note, offset)
            for tag, kind, _, offset in entries
            if tag in _TAGS and kind == _SIGNED_FRACTION
        }
    except struct.error:
        return {}


def keeping_headroom(old: bytes | None, new: bytes) -> bytes:
    """The Exif data `new`, with the two numbers of `old` that viewers need for the map."""
    tags = _headroom_tags(old)
    if not tags or _headroom_tags(new):
        return new
    start = len(_NOTE_ID) + 2 + 12 * len(tags) + 4
    note = _NOTE_ID + struct.pack(">H", len(tags))
    for number, tag in enumerate(tags):
        note += struct.pack(">HHII", tag, _SIGNED_FRACTION, 1, start + 8 * number)
    note += bytes(4) + b"".join(struct.pack(">ii", *fraction) for fraction in tags.values())
    from PIL import Image  # which decoding does not need

    exif = Image.Exif()
    try:
        exif.load(new)
        exif[_EXIF_DIRECTORY] = exif.get_ifd(_EXIF_DIRECTORY) | {_MAKER_NOTE: note}
        packed = exif.tobytes()
    except Exception as error:  # Pillow has no one error for bad Exif
        raise ValueError("exif is damaged, and cannot take the gain map's headroom") from error
    order = "<" if packed[6:8] == b"II" else ">"
    as_bytes, as_undefined = (struct.pack(order + "HHI", _MAKER_NOTE, k, len(note)) for k in (1, 7))
    return packed.replace(as_bytes, as_undefined)  # the type that browsers insist on
