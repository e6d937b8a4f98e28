"""Exif in TIFF files, where its tags share a directory with those that describe the pixels."""

import io
import struct
from collections.abc import Collection
from typing import Any

from PIL import Image
from PIL.ExifTags import IFD, Base

from ..._codec.container.exif import EXIF_PREFIX
from ..._support.messages import warn
from ..jobs import Reading

DESCRIPTIVE_TAGS = {
    *(Base.DocumentName, Base.ImageDescription, Base.Make, Base.Model, Base.Orientation),
    *(Base.Software, Base.DateTime, Base.Artist, Base.HostComputer, Base.Copyright),
    *(Base.Rating, Base.RatingPercent, Base.XPTitle, Base.XPComment, Base.XPAuthor),
    *(Base.XPKeywords, Base.XPSubject, IFD.Exif, IFD.GPSInfo),
}
RESOLUTION_TAGS = {Base.XResolution, Base.YResolution, Base.ResolutionUnit}


def extract_exif(page: Any, job: Reading) -> bytes | None:
    """The Exif data of tifffile's first page, if it says more than every TIFF does."""
    # Such descriptions give the layout of this very file, and would mislead in another.
    ignored = [Base.ImageDescription] if page.is_shaped or page.is_imagej or page.is_ome else []
    telling = {tag for tag in DESCRIPTIVE_TAGS - {Base.Software, *ignored} if tag in page.tags}
    if page.tags.valueof(Base.Orientation) == 1:
        telling.remove(Base.Orientation)
    if not telling:
        return None
    try:
        return _descriptive(job.data, ignored).tobytes()
    except Exception:  # Pillow has no one error for bad Exif, and does not parse BigTIFF's
        warn("left out the Exif data, which could not be read")
        return None


def attach_exif(tiff: bytes, exif: bytes) -> bytes:
    """A little-endian, one-page TIFF, with a new directory that also has the tags of `exif`."""
    tiff += bytes(len(tiff) % 2)
    # Pillow lays out its directory for the given offset, after a prefix and a header of 8 bytes.
    added = _descriptive(exif).tobytes(offset=len(tiff))[len(EXIF_PREFIX) + 8 :]
    entries = _entries(tiff, int.from_bytes(tiff[4:8], "little")) | _entries(added, 0)
    added += bytes(len(added) % 2)
    directory = struct.pack("<H", len(entries)) + b"".join(entries[tag] for tag in sorted(entries))
    pointer = struct.pack("<I", len(tiff) + len(added))
    return b"".join([tiff[:4], pointer, tiff[8:], added, directory, bytes(4)])


def _descriptive(data: bytes, ignored: Collection[int] = ()) -> Image.Exif:
    source = Image.Exif()
    kept = Image.Exif()
    source.load_from_fp(io.BytesIO(data.removeprefix(EXIF_PREFIX)))
    kept.endian = "<"
    for tag in (DESCRIPTIVE_TAGS | RESOLUTION_TAGS).intersection(source).difference(ignored):
        kept[tag] = source.get_ifd(tag) if tag in (IFD.Exif, IFD.GPSInfo) else source[tag]
    if IFD.Interop in kept.get(IFD.Exif, ()):
        kept[IFD.Exif][IFD.Interop] = source.get_ifd(IFD.Interop)
    return kept


def _entries(data: bytes, at: int) -> dict[int, bytes]:
    (count,) = struct.unpack_from("<H", data, at)
    entries = (data[start : start + 12] for start in range(at + 2, at + 2 + 12 * count, 12))
    return {int.from_bytes(entry[:2], "little"): entry for entry in entries}
