"""JPEG XL, through imagecodecs. The header and the boxes are ours."""

import struct
from dataclasses import replace
from typing import Any

import numpy as np

from ..._codec.container.colour_box import implied_space
from ..._codec.container.exif import exif_of, exif_payload
from ..._codec.gainmap.parameters import pack_iso, parse_iso
from ..._support.messages import LostHdr, collected, warn
from ...colour.spaces import DEFAULT, SPACES, ColourSpace
from ...colour.transfer import LINEAR, SRGB, WHITE_NITS
from ...errors import DecodeError, UnsupportedError
from ..common.iso_boxes import Cursor, box, boxes
from ..common.libraries import decoding, require
from ..fitting.capabilities import at_supported_depth
from ..fitting.colours import as_codes, as_light
from ..jobs import Reading, Writing
from ..jpeg import ultrahdr, xt
from ..photograph import Photograph
from ..picture import Array, Picture
from . import library as libjxl
from .header import (
    ALPHA,
    BLACK,
    SIGNATURE,
    USUAL_NITS,
    ImageHeader,
    can_state,
    parse_header,
    relabelled,
)

QUALITY = 90
_CONTAINER = box(b"JXL ", b"\r\n\x87\n")
_LARGEST_METADATA = 2**24  # bytes, once decompressed
_NOT_CARRIED = {b"jumb": "the JUMBF metadata, such as content credentials"}


def recognises(data: bytes) -> bool:
    return data.startswith((SIGNATURE, _CONTAINER))


def has_gain_map(data: bytes) -> bool:
    return b"jhgm" in unpacked(data)[1]


def is_lossy(data: bytes) -> bool:
    """A recompressed JPEG has the losses of that JPEG."""
    with decoding("JPEG XL"):
        codestream, others = unpacked(data)
        return b"jbrd" in others or parse_header(codestream).is_xyb


def unpacked(data: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    """The codestream, and the first of each other box. A compressed one keeps its 'brob'."""
    if not data.startswith(_CONTAINER):
        return data, {}
    parts = list[tuple[int, bytes]]()
    others = dict[bytes, bytes]()
    for kind, payload in boxes(data):
        if kind == b"jxlc":
            parts.append((0, payload))
        elif kind == b"jxlp":  # its counter gives its place; the top bit marks the last
            parts.append((int.from_bytes(payload[:4], "big") & 0x7FFFFFFF, payload[4:]))
        else:
            others.setdefault(kind + payload[:4] if kind == b"brob" else kind, payload)
    return b"".join(part for _, part in sorted(parts, key=lambda part: part[0])), others


def read(job: Reading) -> Picture | Photograph:
    imagecodecs = require("imagecodecs", "JPEG XL")
    with decoding("JPEG XL"):
        codestream, others = unpacked(job.data)

        def content(kind: bytes) -> bytes:
            if packed := others.get(b"brob" + kind):
                return bytes(imagecodecs.brotli_decode(packed[4:], out=_LARGEST_METADATA))
            return others.get(kind, b"")

        header = checked_header(codestream, job)
        if b"jbrd" in others and (found := _from_original_jpeg(job)):
            return found
        picture = _decoded(codestream, header, job)
        picture = replace(picture, exif=exif_of(content(b"Exif")), xmp=content(b"xml ") or None)
        for kind, title in _NOT_CARRIED.items():
            if {kind, b"brob" + kind} & others.keys():
                warn(f"left out {title}")
        picture = picture.with_metadata(picture.metadata.oriented(header.orientation))
        bundle = content(b"jhgm")
        return _with_gain(picture, bundle, job) if bundle else picture


def _from_original_jpeg(job: Reading) -> Picture | Photograph | None:
    """A recompressed JPEG keeps its gain map or its layers only in the data that restores it."""
    imagecodecs = require("imagecodecs", "JPEG XL")
    try:
        original = replace(job, data=bytes(imagecodecs.jpegxl_decode_jpeg(job.data)))
    except (RuntimeError, ValueError):
        warn("left out the data that restores the original JPEG, which is damaged")
        return None
    if xt.recognises(original.data):
        return xt.read(original)
    return ultrahdr.read(original) if ultrahdr.recognises(original.data) else None


def checked_header(codestream: bytes, job: Reading) -> ImageHeader:
    header = parse_header(codestream)
    channels = 3 + len(header.extra_channels)
    total = 0
    library = libjxl.load()
    job.check_size(header.width, header.height)
    job.check_samples(header.width * header.height * channels)
    for width, height in libjxl.layer_sizes(library, codestream) if library else ():
        job.check_size(max(width, 1), max(height, 1))
        job.check_samples(total := total + width * height * channels)
    return header


def _decoded(codestream: bytes, header: ImageHeader, job: Reading) -> Picture:
    alpha = next((each for each in header.extra_channels if each[0] == ALPHA), None)
    if any(kind == BLACK for kind, _, _ in header.extra_channels):
        raise UnsupportedError("JPEG XL in CMYK is not supported")
    if unused := len(header.extra_channels) - bool(alpha):
        job.leave_out_samples(f"{unused} extra channels")
    if header.is_animated:
        warn("read only the first of the file's frames")
    pixels, profile = _pixels(codestream, header, bool(alpha), job)
    space = header.space or implied_space(profile)
    picture = Picture(pixels, alpha="premultiplied" if alpha and alpha[2] else None)
    if picture.bits:
        picture = at_supported_depth(picture, header.bits)
    elif space and space.transfer != LINEAR:
        space = replace(space, codes_floats=True)
    if header.white_nits > USUAL_NITS and not (space and space.transfer.peak > 1):
        warn(f"did not apply the intensity target: a sample of 1 is {header.white_nits:g} cd/m²")
    is_display_referred = not header.is_float  # though the library may hand over floats
    return replace(
        picture, colour_space=space, icc_profile=profile, display_referred=is_display_referred
    )


def _pixels(
    codestream: bytes, header: ImageHeader, has_alpha: bool, job: Reading
) -> tuple[Array, bytes | None]:
    """And the ICC profile that describes them, if the header does not."""
    is_usual = not header.is_animated and len(header.extra_channels) == has_alpha
    if header.space and is_usual and header.bits in ((16, 32) if header.is_float else range(17)):
        imagecodecs = require("imagecodecs", "JPEG XL")
        return imagecodecs.jpegxl_decode(
            codestream, keeporientation=True, numthreads=job.threads
        ), None
    if (library := libjxl.load()) is None:
        raise UnsupportedError(
            "this imagecodecs reads no JPEG XL with an ICC profile, frames or extra channels"
        )
    # Lossy files with a profile decode to linear light, for which 8 bits would be too few.
    is_float = header.is_float or header.bits > 16 or (header.is_xyb and not header.space)
    dtype: Any = np.float32 if is_float else np.uint16 if header.bits > 8 else np.uint8
    pixels = np.empty(
        (header.height, header.width, (1 if header.is_grey else 3) + has_alpha), dtype
    )
    profile = libjxl.decode_into(library, codestream, pixels)
    return pixels, None if header.space else profile


def _with_gain(picture: Picture, bundle: bytes, job: Reading) -> Picture | Photograph:
    try:
        with decoding("gain map's"), collected():
            fields = Cursor(bundle)
            if fields.number(1):
                raise UnsupportedError("its version is unknown")
            gains = parse_iso(fields.take(fields.number(2)))
            has_own_space = [fields.take(fields.number(size)) for size in (1, 4)] != [b"", b""]
            if gains.has_own_primaries and has_own_space:
                raise UnsupportedError("it applies in a colour space of its own")
            codestream = unpacked(fields.rest())[0]
            gain_map = _decoded(codestream, checked_header(codestream, job), job)
    except DecodeError as error:
        warn(LostHdr(f"left out the gain map: {error}"))
        return picture
    return Photograph(picture, gain_map, gains, picture.space.primaries)


def write_photograph(photograph: Photograph, job: Writing) -> bytes:
    """Viewers show only the base, so that is the HDR image, and the map leads down from it."""
    gains = photograph.gains.reversed()
    full = photograph.rendered(None, job.threads)  # in the primaries in which the map applies
    metadata = pack_iso(replace(gains, has_own_primaries=False))
    samples = unpacked(write(photograph.gain_map, job))[0]
    return write(full, job, struct.pack(">xH", len(metadata)) + metadata + bytes(5) + samples)


def write(picture: Picture, job: Writing, gain_map: bytes | None = None) -> bytes:
    imagecodecs = require("imagecodecs", "writing JPEG XL")
    quality = job.quality or (100 if picture.is_exact else QUALITY)
    picture = _in_a_space_that_can_be_stated(picture)
    space = replace(picture.space, transfer=picture.space.transfer_of(picture.bits is None))
    if picture.channels < 3:  # grey has no primaries, and libjxl would darken one of another white
        space = replace(space, primaries=DEFAULT.primaries)
    pixels = picture.pixels
    settings: dict[str, Any] = {"bitspersample": picture.bits, "lossless": True}
    if quality < 100:
        settings = {"bitspersample": picture.bits, "distance": _distance(quality)}
        if not (space == DEFAULT and picture.bits == 8):
            pixels = _as_libjxl_light(picture)
            settings["bitspersample"] = None
    elif _has_halves_that_would_change(pixels):
        pixels = pixels.astype(np.float32)
    data = imagecodecs.jpegxl_encode(
        np.ascontiguousarray(pixels), numthreads=job.threads, **settings
    )
    codestream, others = unpacked(bytes(data))
    depth = picture.bits if pixels.dtype.kind == "f" else None
    codestream = relabelled(codestream, space, picture.metadata.orientation, depth)
    exif = picture.exif and exif_payload(picture.exif)
    extras = {b"jxll": others.get(b"jxll"), b"Exif": exif, b"xml ": picture.xmp, b"jhgm": gain_map}
    if not any(extras.values()):
        return codestream
    head = _CONTAINER + box(b"ftyp", b"jxl \0\0\0\0jxl ")
    listed = (box(kind, payload) for kind, payload in extras.items() if payload)
    return b"".join([head, *listed, box(b"jxlc", codestream)])


def _has_halves_that_would_change(pixels: Array) -> bool:
    """libjxl loses the highest bit of a subnormal half float."""
    if pixels.dtype != np.float16:
        return False
    sizes = pixels.view(np.uint16) & 0x7FFF
    return bool(((sizes >= 0x200) & (sizes < 0x400)).any())


def _distance(quality: int) -> float:
    """As libjxl's own programs have it."""
    return (
        0.1 + (100 - quality) * 0.09
        if quality >= 30
        else (53 * quality - 3450) * quality / 3000 + 25
    )


def _in_a_space_that_can_be_stated(picture: Picture) -> Picture:
    """imagecodecs embeds no ICC profile."""
    space = picture.colour_space
    if picture.bits is None and (space is None or space.codes_floats or not can_state(space)):
        return as_light(picture, _stated(picture.space))
    if picture.bits and not (can_state(space) if space else not picture.icc_profile):
        return as_codes(picture, picture.bits, _stated(picture.space))
    return picture


def _stated(space: ColourSpace) -> ColourSpace:
    transfer = space.transfer if space.transfer.peak > 1 else SRGB
    own = ColourSpace(space.primaries, transfer)
    return own if can_state(own) else DEFAULT


def _as_libjxl_light(picture: Picture) -> Array:
    """Lossy coding takes linear sRGB, whatever the header is to say. HDR counts in its own nits."""
    with collected():  # the file gives the samples back as they were
        light = as_light(picture, SPACES["linear sRGB"]).pixels
    if not (picture.bits and picture.space.transfer.peak > 1):
        return light
    colour = light[..., :-1] if picture.alpha else light
    colour *= WHITE_NITS / USUAL_NITS
    return light
