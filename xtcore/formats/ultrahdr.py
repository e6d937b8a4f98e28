"""Ultra HDR: an SDR JPEG followed by a gain map, through imagecodecs and its libultrahdr.

The library's linear 1.0 is SDR white (203 cd/m2), like ours. Its primaries are not: it decodes to
those of the gain map's ICC profile, or else the base's, and imagecodecs does not say which.
"""

import struct

import numpy as np

from ..codestream.segments import APP1, APP2, EOI, JPEG_SIGNATURE, header_of, walk_bytes
from ..colour import icc, primaries
from ..colour.spaces import with_primaries
from ..colour.transfer import WHITE_NITS
from ..container.metadata import pack_field
from ..errors import TruncatedError, UnsupportedError
from . import jpeg_metadata, pillow
from .capacity import as_rgb
from .colours import clipped
from .libraries import decoding, require
from .picture import Picture
from .requests import Reading, Writing

CEILING = 10000 / WHITE_NITS
LIBRARYS_CODES = (1, 9, 12)  # Rec. 709, Rec. 2020 and Display P3
SIDES = range(8, 8193)

ISO_ID = b"urn:iso:std:iso:ts:21496:-1\0"
ICC_ID = b"ICC_PROFILE\0"
XMP_NAMESPACE = b"http://ns.adobe.com/hdr-gain-map/1.0/"
USES_BASE_PRIMARIES = 0x40  # a flag of ISO 21496-1, after two version numbers


def recognises(data: bytes) -> bool:
    return any(
        (s.marker == APP2 and data.startswith(ISO_ID, s.start + 4))
        or (s.marker == APP1 and data.find(XMP_NAMESPACE, s.start, s.end) >= 0)
        for s in header_of(data)
    )


def read(job: Reading) -> Picture:
    base = _first_image(job.data)
    if base and JPEG_SIGNATURE not in job.data[len(base) :] and _payload(base, b"MPF\0") is None:
        job.notices.append("read the SDR picture only: an editor has removed the gain map")
        return pillow.read("JPEG", job)
    gain_map = _first_image(job.data[max(job.data.find(JPEG_SIGNATURE, len(base)), len(base)) :])
    if not base or not gain_map:
        raise TruncatedError("the Ultra HDR file ends before its gain map is complete")
    imagecodecs = require("imagecodecs", "Ultra HDR")
    with (
        decoding("Ultra HDR"),
        pillow.open_image("JPEG", gain_map, job) as gain_image,
        pillow.open_image("JPEG", base, job) as base_image,
    ):
        source = _primaries(base_image.info.get("icc_profile"), job) or primaries.REC709
        applied = source
        if not _uses_base_primaries(gain_map):
            applied = _primaries(gain_image.info.get("icc_profile"), job) or source
        codes = (1, 1) if primaries.same(source, applied) else (_code(source), _code(applied))
        rgba = imagecodecs.ultrahdr_decode(
            _labelled(base, codes[0]) + _labelled(gain_map, codes[1])
        )
    metadata = jpeg_metadata.metadata(base)
    job.notices.append("the gain map was applied in full, giving linear light with SDR white at 1")
    xmp = metadata["xmp"]
    if xmp and XMP_NAMESPACE in xmp:
        job.notices.append("left out the XMP packet, which describes the gain map")
        xmp = None
    return Picture(
        rgba[..., :3], exif=metadata["exif"], xmp=xmp, colour_space=with_primaries(applied)
    )


def write(picture: Picture, job: Writing) -> bytes:
    imagecodecs = require("imagecodecs", "Ultra HDR")
    height, width = picture.pixels.shape[:2]
    if height not in SIDES or width not in SIDES:
        raise ValueError(f"Ultra HDR needs sides of 8 to 8192 pixels, not {width} x {height}")
    # The library's base picture is Display P3 whatever it is given. Converting first saves the
    # colours outside Rec. 709, whose negative samples it would clip.
    rgb = as_rgb(picture.pixels)
    is_finite = np.isfinite(rgb).all(axis=2, keepdims=True)  # the matrix would spread a NaN
    rgb = np.where(is_finite, primaries.convert(rgb, primaries.REC709, primaries.DISPLAY_P3), rgb)
    rgba = np.ones((height, width, 4), np.float16)
    rgba[..., :3] = rgb = clipped(rgb, CEILING, job.notices)
    data = imagecodecs.ultrahdr_encode(
        rgba,
        job.quality or pillow.JPEG_QUALITY,
        gamut=imagecodecs.ULTRAHDR.CG.DISPLAY_P3,
        # By default a viewer would apply the whole gain only on a display of 10,000 cd/m2.
        nits=min(WHITE_NITS * max(float(rgb.max()), 1.1), 10000),
    )
    exif = jpeg_metadata.fitting_metadata(picture, job).get("exif")
    return _with_exif(bytes(data), exif) if exif else bytes(data)


def _first_image(data: bytes) -> bytes:
    """The JPEG at the start of the data; nothing if it is not complete."""
    return next((data[: s.end] for s in walk_bytes(data) if s.marker == EOI), b"")


def _payload(jpeg: bytes, identifier: bytes) -> slice | None:
    """Where the first APP2 segment with this identifier has the rest of its bytes."""
    for segment in walk_bytes(jpeg):
        start = segment.start + 4
        if segment.marker == APP2 and jpeg.startswith(identifier, start, segment.end):
            return slice(start + len(identifier), segment.end)
    return None


def _uses_base_primaries(gain_map: bytes) -> bool:
    iso = _payload(gain_map, ISO_ID)
    return iso is None or bool(gain_map[iso][4] & USES_BASE_PRIMARIES)


def _primaries(profile: bytes | None, job: Reading) -> primaries.Primaries | None:
    found = icc.space_of(profile) if profile else None
    if profile and not found:
        job.notices.append("an ICC profile that states no primaries was ignored")
    return found.primaries if found else None


def _code(wanted: primaries.Primaries) -> int:
    for code in LIBRARYS_CODES:
        if primaries.same(wanted, primaries.CICP_CODES[code]):
            return code
    raise UnsupportedError(
        f"cannot apply a gain map across the primaries {primaries.spelled(wanted)}"
    )


def _labelled(jpeg: bytes, code: int) -> bytes:
    """The JPEG with its ICC profile overwritten by one that holds just a code for the primaries.

    The library knows a profile only by this code or by the exact numbers that it writes itself,
    and takes any other for sRGB, such as another maker's Display P3.
    """
    place = _payload(jpeg, ICC_ID)
    if place is None:
        return jpeg
    label = b"\1\1" + bytes(128) + struct.pack(">I4sII4s4xB3x", 1, b"cicp", 144, 12, b"cicp", code)
    size = place.stop - place.start
    return jpeg[: place.start] + label.ljust(size, b"\0")[:size] + jpeg[place.stop :]


def _with_exif(data: bytes, exif: bytes) -> bytes:
    segment = pack_field("exif", exif)
    # The multi-picture index has the first image's length; its offsets count from the index.
    length = len(_first_image(data))
    old, new = (struct.pack(">II", size, 0) for size in (length, length + len(segment)))
    return data[:2] + segment + data[2:].replace(old, new, 1)
