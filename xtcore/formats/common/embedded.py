"""What AVIF, HEIC and JPEG XL have in common beside their pixels: Exif and orientation."""

import re
import struct
from dataclasses import replace

from PIL import Image

from ..._support.messages import warn
from ..fitting.capabilities import rescaled
from ..picture import EXIF_PREFIX, Picture

_ORIENTATION = 0x0112
_IN_XMP = re.compile(rb"""(:Orientation(?:\s*=\s*["']|>))[1-8]\b""")


def exif_of(payload: bytes) -> bytes | None:
    """From an item or a box, which starts with the offset of the TIFF header."""
    return payload[4 + int.from_bytes(payload[:4], "big") :].removeprefix(EXIF_PREFIX) or None


def exif_payload(exif: bytes) -> bytes:
    return bytes(4) + exif.removeprefix(EXIF_PREFIX)


def _orientation_field(exif: bytes) -> tuple[str, int] | None:
    """Its format for `struct`, and its position."""
    order, start = "<" if exif[6:8] == b"II" else ">", len(EXIF_PREFIX)
    try:
        table = start + struct.unpack_from(order + "I", exif, start + 4)[0] + 2
        for at in range(
            table, table + 12 * struct.unpack_from(order + "H", exif, table - 2)[0], 12
        ):
            tag, kind = struct.unpack_from(order + "HH8x", exif, at)
            if tag == _ORIENTATION:
                return order + ("I" if kind == 4 else "H"), at + 8
    except struct.error:
        pass
    return None


def orientation_of(picture: Picture) -> int:
    found = _orientation_field(exif := picture.exif or b"")
    value = struct.unpack_from(found[0], exif, found[1])[0] if found else 1
    return value if 1 <= value <= 8 else 1


def oriented(picture: Picture, orientation: int) -> Picture:
    """These formats state the orientation themselves, and what their metadata says does not count.
    Elsewhere it would, so it is made to agree.
    """
    exif = picture.exif
    if exif and (found := _orientation_field(exif)):
        patched = bytearray(exif)
        struct.pack_into(found[0], patched, found[1], orientation)
        exif = bytes(patched)
    elif orientation != 1:
        tags = Image.Exif()
        try:
            tags.load(exif or b"")
            tags[_ORIENTATION] = orientation
            exif = tags.tobytes()
        except Exception:  # Pillow has no one error for bad Exif
            warn("left out the Exif data, which is damaged")
            return oriented(replace(picture, exif=None), orientation)
    xmp = picture.xmp and _IN_XMP.sub(rb"\g<1>%d" % orientation, picture.xmp)
    return replace(picture, exif=exif, xmp=xmp)


def at_supported_depth(picture: Picture, bits: int) -> Picture:
    """Integers that have so many bits, unscaled."""
    if bits >= 8:
        return replace(picture, bits=bits)
    return replace(picture, pixels=rescaled(picture.pixels, 2**bits - 1, 8), bits=8)
