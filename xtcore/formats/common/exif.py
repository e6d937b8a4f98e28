"""Editing Exif data: its orientation, and making it short enough for a JPEG segment."""

import struct
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from ..._codec.container import xmp
from ..._support.messages import warn
from ..picture import EXIF_PREFIX, Picture

_ORIENTATION = ExifTags.Base.Orientation
_XMP_ORIENTATION = ("http://ns.adobe.com/tiff/1.0/", "Orientation")
_SIDES = (0x0100, 0xA002), (0x0101, 0xA003)  # the tags of the width, and of the height
_THUMBNAIL = 0x0201, 0x0202  # its offset and its length
_SUBDIRECTORIES = (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo)


def exif_of(payload: bytes) -> bytes | None:
    """From a HEIF item or a JPEG XL box, which starts with the offset of the TIFF header."""
    return payload[4 + int.from_bytes(payload[:4], "big") :].removeprefix(EXIF_PREFIX) or None


def exif_payload(exif: bytes) -> bytes:
    return bytes(4) + exif.removeprefix(EXIF_PREFIX)


class _Directory:
    """Where the fields of one directory lie, so that they can be changed in place.

    Writing Exif data anew would move the maker note, whose own offsets would then be wrong.
    """

    def __init__(self, exif: bytes | bytearray, pointer: int = len(EXIF_PREFIX) + 4) -> None:
        """`pointer` is the position of the directory's offset."""
        order, start = "<" if exif[6:8] == b"II" else ">", len(EXIF_PREFIX)
        self.fields: dict[int, tuple[str, int]] = {}  # by tag: a format for `struct`, a position
        self.next_pointer = 0
        with suppress(struct.error):
            if offset := struct.unpack_from(order + "I", exif, pointer)[0]:
                table = start + offset + 2
                end = table + 12 * struct.unpack_from(order + "H", exif, table - 2)[0]
                for at in range(table, end, 12):
                    tag, kind = struct.unpack_from(order + "HH8x", exif, at)
                    self.fields.setdefault(tag, (order + ("I" if kind == 4 else "H"), at + 8))
                self.next_pointer = end if end + 4 <= len(exif) else 0


def _orientation_field(exif: bytes) -> tuple[str, int] | None:
    return _Directory(exif).fields.get(_ORIENTATION)


def after_editing(exif: bytes, size: tuple[int, int]) -> bytes:
    """With this size, and without the thumbnail, which would show what has been cropped away."""
    patched, first = bytearray(exif), _Directory(exif)
    fields = dict(first.fields)
    if ExifTags.IFD.Exif in fields:
        fields |= _Directory(exif, fields[ExifTags.IFD.Exif][1]).fields
    for tags, side in zip(_SIDES, size, strict=True):
        for form, at in filter(None, map(fields.get, tags)):
            struct.pack_into(form, patched, at, side)
    if first.next_pointer:
        found = _Directory(exif, first.next_pointer).fields
        patched[first.next_pointer : first.next_pointer + 4] = bytes(4)
        if found.keys() >= set(_THUMBNAIL):
            start, length = (
                struct.unpack_from(f, exif, at)[0] for f, at in map(found.__getitem__, _THUMBNAIL)
            )
            start += len(EXIF_PREFIX)
            if exif.startswith(b"\xff\xd8", start):
                length = min(length, len(exif) - start)
                is_last = not exif[start + length :].strip(b"\0")
                patched[start : None if is_last else start + length] = bytes(
                    0 if is_last else length
                )
    return bytes(patched)


def orientation_of(exif: bytes | None) -> int:
    found = _orientation_field(exif := exif or b"")
    value = struct.unpack_from(found[0], exif, found[1])[0] if found else 1
    return value if 1 <= value <= 8 else 1


def oriented(picture: Picture, orientation: int) -> Picture:
    """With Exif data and XMP that state this orientation. The pixels stay as they are."""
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
    packet = picture.xmp
    if packet and b"Orientation" in packet:
        packet = xmp.with_values(packet, _XMP_ORIENTATION, lambda old: str(orientation))
    return replace(picture, exif=exif, xmp=packet)


def with_orientation(metadata: Mapping[str, Any], orientation: int) -> dict[str, Any]:
    """The Exif data and the XMP among these options, changed to state this orientation."""
    old = Picture(np.zeros((1, 1), np.uint8), exif=metadata.get("exif"), xmp=metadata.get("xmp"))
    new = oriented(old, orientation)
    return {name: value for name in ("exif", "xmp") if (value := getattr(new, name))}


def states_adobe_rgb(exif: bytes | None) -> bool:
    """Cameras embed no profile for it. They name the option file of the DCF standard instead."""
    if not exif or b"R03" not in exif:
        return False
    tags = Image.Exif()
    try:
        tags.load(exif)
        return tags.get_ifd(ExifTags.IFD.Interop).get(ExifTags.Interop.InteropIndex) == "R03"
    except Exception:  # Pillow has no one error for bad Exif
        return False


def shortened(exif: bytes, limit: int) -> tuple[bytes | None, list[str]]:
    """Exif data of at most `limit` bytes, and the names of what was left out, the longest first.

    Data that cannot be parsed gives None.
    """
    tags, lost = Image.Exif(), []
    try:
        tags.load(exif)
        if tags.get_ifd(ExifTags.IFD.IFD1):  # which Pillow does not write
            lost.append("thumbnail")
        inner = {key: dict(tags.get_ifd(key)) for key in _SUBDIRECTORIES if key in tags}
        if ExifTags.IFD.Interop in inner.get(ExifTags.IFD.Exif, ()):
            inner[ExifTags.IFD.Exif][ExifTags.IFD.Interop] = tags.get_ifd(ExifTags.IFD.Interop)
        kept = Image.Exif()
        kept.endian = tags.endian
        kept.update(dict(tags) | inner)
        excess = len(kept.tobytes()) - limit
        directories: list[Any] = [kept, *inner.values()]
        fields = [(each, tag) for each in directories for tag in each if tag not in inner]
        for directory, tag in sorted(fields, key=lambda field: -_length(field[0][field[1]])):
            if excess > 0:
                excess -= _length(directory.pop(tag))
                lost.append(ExifTags.TAGS.get(tag, f"tag {tag}"))
        packed = kept.tobytes()
    except Exception:  # Pillow has no one error for bad Exif
        return None, []
    return (packed, lost) if len(packed) <= limit else (None, [])


def _length(value: Any) -> int:
    """No more than the bytes that it takes."""
    return len(value) if isinstance(value, bytes | str | tuple) else 0
