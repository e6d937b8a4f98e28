"""PNG. Pillow would cut 16-bit colour to 8 bits, so that goes through imagecodecs."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._codec.container.exif import EXIF_PREFIX
from .._support.messages import warn
from ..colour import icc
from ..colour.spaces import DEFAULT, ColourSpace, of_cicp, with_primaries
from ..colour.transfer import BT1886, SRGB, power_law
from ..errors import DecodeError, TooLargeError, TruncatedError, UnsupportedError
from . import pillow
from .common.libraries import decoding, held_log, require
from .fitting.colours import profile_for
from .jobs import Reading, Writing, listed, quoted
from .picture import Array, Picture

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER_END = 33  # the signature and IHDR
PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
XMP_KEYWORD = b"XML:com.adobe.xmp\0"
# Those that are read, and those that say nothing about the image itself.
_KNOWN_CHUNKS = {
    *PIXEL_CHUNKS,
    *(b"iCCP", b"cICP", b"sRGB", b"gAMA", b"cHRM", b"cLLI", b"mDCV", b"cLLi", b"mDCv"),
    *(b"eXIf", b"pHYs", b"tEXt", b"zTXt", b"iTXt", b"acTL", b"fcTL", b"fdAT"),
    *(b"bKGD", b"hIST", b"sBIT", b"sPLT", b"tIME", b"iDOT"),
}
_OF_THE_FILE = (b"Software", b"date:")  # text that would be wrong in another
# Where ImageMagick and older programs put these. A raw profile is a name, a length, and hex digits.
_RAW_PROFILE = b"Raw profile type "
_EXIF_TEXTS = (_RAW_PROFILE + b"exif",)
_XMP_TEXTS = (XMP_KEYWORD.rstrip(b"\0"), _RAW_PROFILE + b"xmp")
_INCH = 0.0254
MAX_METADATA = 2**24  # bytes, once inflated


def read(job: Reading) -> Picture:
    # Decoders see the pixel chunks alone, so that they all give the same metadata.
    essential: list[bytes | memoryview] = [SIGNATURE]
    chunks: dict[bytes, bytes] = {}
    texts: dict[bytes, tuple[bytes, bytes]] = {}
    for kind, whole in _chunks(job.data):
        body = b"" if kind == b"IDAT" else bytes(whole[8:-4])
        if kind in PIXEL_CHUNKS:
            essential.append(whole)
        is_usual_xmp = kind == b"iTXt" and body.startswith(XMP_KEYWORD)
        if kind in (b"tEXt", b"zTXt", b"iTXt") and not is_usual_xmp:
            texts.setdefault(body.partition(b"\0")[0], (kind, body))
        else:
            chunks.setdefault(kind, body)
    with decoding("PNG"):
        width, height, depth = struct.unpack_from(">IIB", chunks[b"IHDR"])
        job.check_size(width, height)
        pixels = _decode(b"".join(essential), depth, job)
        if b"acTL" in chunks:
            warn("read only the first of the file's frames")
        space, profile = _colour_space(chunks, job)
        comment = texts.pop(b"Comment", None) or texts.pop(b"comment", None)
        exif = chunks.get(b"eXIf") or _taken_from_text(texts, _EXIF_TEXTS)
        if b"iTXt" in chunks:
            packet: bytes | None = _text(b"iTXt", chunks[b"iTXt"])
        else:
            packet = _taken_from_text(texts, _XMP_TEXTS)
        if names := [key.decode("latin-1") for key in texts if not key.startswith(_OF_THE_FILE)]:
            warn(f"left out the text chunks {listed(names)}")
        if unread := [kind.decode("latin-1") for kind in chunks if kind not in _KNOWN_CHUNKS]:
            warn(f"left out the chunks {listed(unread)}")
        return Picture(
            pixels,
            colour_tags=_colour_tags(chunks),
            exif=exif,
            icc_profile=profile,
            colour_space=space,
            xmp=packet,
            comment=comment and _text(*comment),
            dpi=_resolution(chunks.get(b"pHYs", b"")),
        )


def write(picture: Picture, job: Writing) -> bytes:
    pixels = np.ascontiguousarray(picture.pixels)
    if picture.bits == 8:
        data: Any = pillow.save("PNG", Picture(pixels))
    else:
        # Its own estimate of the size forgets each row's filter byte.
        room = np.empty(int(1.02 * (pixels.nbytes + len(pixels))) + 4096, np.uint8)
        data = require("imagecodecs", "16-bit PNG").png_encode(pixels, 3, out=room)
    extra = b""
    space = picture.colour_space
    profile = profile_for(picture)
    # Browsers take the cameras' curve for sRGB, so only a profile can state a gamma of 2.4.
    codes = (
        space.cicp
        if space and space != DEFAULT and (space.transfer != BT1886 or space.is_narrow)
        else None
    )
    for tag, body in (
        {**picture.colour_tags, "cICP": codes} if codes else picture.colour_tags
    ).items():
        extra += _chunk(tag.encode(), body)
    if profile:
        extra += _chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(profile))
    elif space:
        extra += _chunk(b"sRGB", b"\0")
    if picture.exif:
        extra += _chunk(b"eXIf", picture.exif.removeprefix(EXIF_PREFIX))
    if picture.xmp:
        extra += _chunk(b"iTXt", XMP_KEYWORD + bytes(4) + picture.xmp)
    if picture.comment:
        text = picture.comment.decode(errors="replace").encode()
        extra += _chunk(b"iTXt", b"Comment" + bytes(5) + text)
    if picture.dpi:
        per_metre = (min(round(value / _INCH), 2**31 - 1) for value in picture.dpi)
        extra += _chunk(b"pHYs", struct.pack(">IIB", *per_metre, 1))
    whole = memoryview(data)
    return b"".join([whole[:HEADER_END], extra, whole[HEADER_END:]])


def _decode(data: bytes, depth: int, job: Reading) -> Array:
    try:
        imagecodecs = require("imagecodecs", "16-bit PNG")
    except UnsupportedError:
        if depth > 8:
            raise
        with pillow.open_image("PNG", data, job) as image:
            return pillow.to_picture(image).pixels
    try:
        with held_log("imagecodecs"):
            return imagecodecs.png_decode(data)
    except (imagecodecs.PngError, UnicodeDecodeError):
        # The text of its error is read from a stack frame that has ended, and can be anything.
        raise DecodeError("the PNG file's header or compressed pixels are damaged") from None


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each one's type, and all its bytes."""
    at = len(SIGNATURE)
    kind = b""
    view = memoryview(data)
    while kind != b"IEND":
        kind = data[at + 4 : at + 8]
        end = at + 8 + int.from_bytes(data[at : at + 4], "big")
        if end + 4 > len(data):
            raise TruncatedError("the PNG file ends before its IEND chunk")
        if (kind == b"IHDR") != (at == len(SIGNATURE)):
            raise DecodeError("the PNG file must have one IHDR chunk, at its start")
        if zlib.crc32(view[at + 4 : end]) != int.from_bytes(data[end : end + 4], "big"):
            raise DecodeError(f"the PNG chunk {quoted(kind)} has a wrong checksum")
        yield kind, view[at : end + 4]
        at = end + 4


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    inflated = inflater.decompress(data, MAX_METADATA + 1)
    if len(inflated) > MAX_METADATA:
        raise TooLargeError(f"the PNG file has more than {MAX_METADATA} bytes of metadata")
    if not inflater.eof:
        raise DecodeError("the PNG file's compressed metadata ends early")
    return inflated


def _icc_profile(body: bytes) -> bytes:
    return _inflate(body.partition(b"\0")[2][1:])


def _text(kind: bytes, body: bytes) -> bytes:
    """In UTF-8."""
    rest = body.partition(b"\0")[2]
    if kind != b"iTXt":
        return (_inflate(rest[1:]) if kind == b"zTXt" else rest).decode("latin-1").encode()
    text = rest[2:].split(b"\0", 2)[2]  # after the language and translation
    return _inflate(text) if rest[0] else text


def _taken_from_text(
    texts: dict[bytes, tuple[bytes, bytes]], keys: Sequence[bytes]
) -> bytes | None:
    """The first of these that is sound. The others stay in `texts`, to be named as left out."""
    for key in filter(texts.__contains__, keys):
        with suppress(DecodeError, ValueError, IndexError, zlib.error):
            text = _text(*texts[key])
            if key.startswith(_RAW_PROFILE):
                text = bytes.fromhex(text.split(maxsplit=2)[2].decode())
            del texts[key]
            return text
    return None


def _resolution(body: bytes) -> tuple[float, float] | None:
    x, y, is_metric = struct.unpack(">II?", body) if len(body) == 9 else (0, 0, False)
    return (round(x * _INCH, 1), round(y * _INCH, 1)) if is_metric and x and y else None


def _colour_tags(chunks: dict[bytes, bytes]) -> dict[str, bytes]:
    """A draft of the standard ended the names of the light levels in lower case."""
    sizes = {"cLLI": 8, "mDCV": 24, "cICP": 4}
    tags = {
        tag: chunks.get(tag.encode()) or chunks.get(tag.encode()[:3] + tag[3].lower().encode())
        for tag in sizes
    }
    if of_cicp(tags["cICP"] or b""):
        del tags["cICP"]
    return {tag: body for tag, body in tags.items() if body and len(body) == sizes[tag]}


def _colour_space(
    chunks: dict[bytes, bytes], job: Reading
) -> tuple[ColourSpace | None, bytes | None]:
    """And the ICC profile. In the specification's order: cICP, iCCP, sRGB, then cHRM and gAMA."""
    profile = _icc_profile(chunks[b"iCCP"]) if b"iCCP" in chunks else None
    if b"cICP" in chunks:
        if space := of_cicp(chunks[b"cICP"]):
            if profile and icc.space_of(profile) != space:
                warn(f"left out the ICC profile: cICP overrides it with {space}")
                profile = None
            return space, profile
        warn(f"did not apply cICP, whose code points {list(chunks[b'cICP'][:4])} are unknown")
    if profile or b"sRGB" in chunks:
        return None if profile else DEFAULT, profile
    gamma = int.from_bytes(chunks.get(b"gAMA", b"")[:4], "big") / 1e5
    stated = chunks.get(b"cHRM", b"")
    if not gamma and len(stated) != 32:
        return None, None
    numbers = tuple((np.frombuffer(stated, ">i4") / 1e5).tolist()) if len(stated) == 32 else ()
    try:
        space = with_primaries(numbers[2:] + numbers[:2]) if numbers else DEFAULT
    except DecodeError:
        warn("left out cHRM, which spans no colour space")
        space = DEFAULT
    return ColourSpace(space.primaries, power_law(1 / gamma) if 0.05 < gamma < 20 else SRGB), None
