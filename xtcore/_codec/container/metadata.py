"""JFIF density, Exif, ICC profile, XMP, comment and OpenEXR segments, in both directions."""

import struct
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..._support.caching import once_per_job
from ..._support.messages import warn
from ..codestream.segments import (
    APP0,
    APP1,
    APP2,
    APP15,
    COM,
    MAX_PAYLOAD,
    Segment,
    header_of,
    pack_segment,
)
from . import xmp_pointers

# For each field, the marker of its segments and what their payload starts with.
_SIGNATURES = {
    "dpi": (APP0, b"JFIF\0"),
    "exif": (APP1, b"Exif\0\0"),
    "xmp": (APP1, xmp_pointers.STANDARD_ID),
    "icc_profile": (APP2, b"ICC_PROFILE\0"),
    "comment": (COM, b""),
    "exr_attributes": (APP15, b"xtcore EXR\0\1"),  # ours; the last byte is a version
}
_XMP_EXTENSION = xmp_pointers.EXTENSION_ID
_CHUNKED = ("icc_profile", "exr_attributes")  # whose signatures are equally long
_CHUNK = MAX_PAYLOAD - 14
_SHORTEST_EXIF = 14  # a TIFF header and an empty directory; the reference refuses less
NO_DPI = (0, 0)
PHOTOSHOP_ID = b"Photoshop 3.0\0"


class Metadata(NamedTuple):
    """The values have the form that Pillow gives them in `Image.info`."""

    dpi: tuple[float, float] | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    icc_profile: bytes | None = None
    comment: bytes | None = None
    exr_attributes: bytes | None = None


def metadata_field(data: bytes, segment: Segment) -> str | None:
    """The field of `Metadata` that a segment belongs to, if any."""
    if segment.marker == APP1 and data.startswith(_XMP_EXTENSION, segment.start + 4, segment.end):
        return "xmp"
    for name, (marker, signature) in _SIGNATURES.items():
        if segment.marker == marker and data.startswith(signature, segment.start + 4, segment.end):
            return name
    return None


def read_metadata(data: bytes, segments: Iterable[Segment]) -> Metadata:
    found: dict[str, list[bytes]] = {}
    pieces = []  # of extended XMP
    for segment in segments:
        name, payload_start = metadata_field(data, segment), segment.start + 4
        if name and data.startswith(_SIGNATURES[name][1], payload_start):
            start = payload_start + len(_SIGNATURES[name][1])
            found.setdefault(name, []).append(data[start : segment.end])
        elif name:
            pieces.append(data[payload_start + len(_XMP_EXTENSION) : segment.end])
    return Metadata(
        dpi=_read_density(found["dpi"][0]) if "dpi" in found else None,
        exif=_SIGNATURES["exif"][1] + b"".join(found["exif"]) if "exif" in found else None,
        xmp=xmp_pointers.joined(found.get("xmp", []), pieces),
        icc_profile=_joined(found.get("icc_profile", [])),
        exr_attributes=_joined(found.get("exr_attributes", [])),
        comment=found["comment"][-1] if "comment" in found else None,
    )


@once_per_job
def metadata_of(data: bytes) -> Metadata:
    """Of any JPEG, however damaged."""
    return read_metadata(data, header_of(data))


def _joined(chunks: list[bytes]) -> bytes | None:
    """Each chunk starts with its number and their count."""
    is_whole = chunks and all(chunk[1:2] == bytes((len(chunks) % 256,)) for chunk in chunks)
    return b"".join(chunk[2:] for chunk in sorted(chunks)) if is_whole else None


def _read_density(jfif: bytes) -> tuple[float, float] | None:
    if len(jfif) < 7 or jfif[2] not in (1, 2):
        return None
    x, y = struct.unpack_from(">HH", jfif, 3)
    return (x, y) if jfif[2] == 1 else (x * 2.54, y * 2.54)


def pack_field(name: str, value: Any) -> bytes:
    """The segments for one field of `Metadata`. Text and Pillow's `Exif` are accepted too."""
    marker, signature = _SIGNATURES[name]
    if name == "dpi":
        return pack_segment(marker, signature + b"\1\1" + _pack_density(value) + b"\0\0")
    payload = as_bytes(name, value)
    if not payload.removeprefix(signature):
        return b""
    if name in _CHUNKED:
        _check_size(name, payload, 255 * _CHUNK)
        chunks = [payload[i : i + _CHUNK] for i in range(0, len(payload), _CHUNK)]
        return b"".join(
            pack_segment(marker, signature + bytes((number, len(chunks))) + chunk)
            for number, chunk in enumerate(chunks, 1)
        )
    if name == "xmp":
        return b"".join(pack_segment(marker, part) for part in xmp_pointers.payloads(payload))
    if name == "exif":
        payload = payload.removeprefix(signature).ljust(_SHORTEST_EXIF, b"\0")
    _check_size(name, payload, MAX_PAYLOAD - len(signature))
    return pack_segment(marker, signature + payload)


def _pack_density(dpi: tuple[float, float] | None) -> bytes:
    if dpi is not None and not hasattr(dpi, "__len__"):
        raise TypeError(f"dpi must be two numbers, not {dpi!r}")
    if dpi is None or tuple(dpi) == NO_DPI:
        return struct.pack(">BHH", 0, 1, 1)
    if len(dpi) != 2 or not all(1 <= value <= 65535 for value in dpi):
        raise ValueError(f"dpi must be two numbers from 1 to 65535, not {dpi!r}")
    return struct.pack(">BHH", 1, round(dpi[0]), round(dpi[1]))


def as_bytes(name: str, value: Any) -> bytes:
    if value is None:
        return b""
    if isinstance(value, str) and name in ("xmp", "comment"):
        return value.encode()
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    if name == "exif" and hasattr(value, "get_ifd"):
        return value.tobytes()
    raise TypeError(f"{name} must be bytes, not {type(value).__name__}")


def check_field(name: str, value: Any) -> bytes | tuple[float, ...]:
    """A caller's value for a field of `Metadata`, in the form that Pillow gives it."""
    if name == "dpi":
        _pack_density(value)
        return tuple(value)
    data = as_bytes(name, value)
    if name == "xmp" and xmp_pointers.lacks_its_extension(data):
        warn("xmp lacks the extended part that it announces; `Info.xmp` has both")
    return xmp_pointers.portable(data) or b"" if name == "xmp" else data


def _check_size(name: str, payload: bytes, limit: int) -> None:
    if len(payload) > limit:
        raise ValueError(f"{name} has {len(payload)} bytes; a JPEG holds at most {limit}")
