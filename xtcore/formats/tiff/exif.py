"""Exif in TIFF files, where its tags share a directory with those that describe the pixels."""

import io
import struct
from collections.abc import Collection, Mapping
from typing import IO, Any

from PIL import Image
from PIL.ExifTags import IFD, Base
from PIL.TiffImagePlugin import IFDRational

from ..._codec.container.exif import EXIF_PREFIX
from ..._support.messages import warn
from ..jobs import Reading
from . import descriptions
from .pages import stream_of

DESCRIPTIVE_TAGS = {
    *(Base.DocumentName, Base.ImageDescription, Base.Make, Base.Model, Base.Orientation),
    *(Base.Software, Base.DateTime, Base.Artist, Base.HostComputer, Base.Copyright),
    *(Base.Rating, Base.RatingPercent, Base.XPTitle, Base.XPComment, Base.XPAuthor),
    *(Base.XPKeywords, Base.XPSubject, IFD.Exif, IFD.GPSInfo),
}
RESOLUTION_TAGS = {Base.XResolution, Base.YResolution, Base.ResolutionUnit}


def extract_exif(page: Any, job: Reading, more: Mapping[int, Any]) -> bytes | None:
    """That of the file's first page, with `more`. None if it says no more than any TIFF does."""
    # Such descriptions give the layout of this very file, and would mislead in another.
    first = page.parent.pages.first
    is_layout = first.is_shaped or first.is_imagej or first.is_ome
    ignored = {Base.ImageDescription} if is_layout else set()
    telling = {tag for tag in DESCRIPTIVE_TAGS - {Base.Software, *ignored} if tag in page.tags}
    if page.tags.valueof(Base.Orientation) == 1:
        telling.remove(Base.Orientation)
    tags: dict[int, Any] = {}
    if telling:
        try:
            tags = _tags_in(stream_of(job.data), (DESCRIPTIVE_TAGS | RESOLUTION_TAGS) - ignored)
            _packed(tags)
        except Exception:  # Pillow has no one error for bad Exif, and does not parse BigTIFF's
            warn("left out the Exif data, which could not be read")
            tags = {}
    if more:
        tags |= _resolution(page) | dict(more)
    return _packed(tags) if tags else None


def _resolution(page: Any) -> dict[int, Any]:
    """ImageJ keeps the size of a pixel there, in a unit that its description names."""
    tags: dict[int, Any] = {Base.ResolutionUnit: int(page.resolutionunit)}
    for tag in Base.XResolution, Base.YResolution:
        tags[tag] = IFDRational(*page.tags.valueof(tag, (1, 1))[:2])
    return tags


def tags_for_tiff(exif: bytes | None) -> dict[int, Any]:
    """Those that a TIFF file may get from this data."""
    if not exif:
        return {}
    wanted = DESCRIPTIVE_TAGS | RESOLUTION_TAGS | descriptions.TAGS
    try:
        tags = _tags_in(io.BytesIO(exif.removeprefix(EXIF_PREFIX)), wanted)
        _packed(tags)
    except Exception:  # Pillow has no one error for bad Exif
        warn("left out the Exif data, which is damaged")
        return {}
    return tags


def attach_tags(tiff: bytes, tags: Mapping[int, Any]) -> bytes:
    """A little-endian, one-page TIFF, with a new directory that also has these tags."""
    tiff += bytes(len(tiff) % 2)
    # Pillow lays out its directory for the given offset, after a prefix and a header of 8 bytes.
    added = _packed(tags, offset=len(tiff))[len(EXIF_PREFIX) + 8 :]
    entries = _entries(tiff, int.from_bytes(tiff[4:8], "little")) | _entries(added, 0)
    added += bytes(len(added) % 2)
    directory = struct.pack("<H", len(entries)) + b"".join(entries[tag] for tag in sorted(entries))
    pointer = struct.pack("<I", len(tiff) + len(added))
    return b"".join([tiff[:4], pointer, tiff[8:], added, directory, bytes(4)])


def _tags_in(stream: IO[bytes], wanted: Collection[int]) -> dict[int, Any]:
    source = Image.Exif()
    source.load_from_fp(stream)
    tags = {
        tag: source.get_ifd(tag) if tag in (IFD.Exif, IFD.GPSInfo) else source[tag]
        for tag in source
        if tag in wanted
    }
    if IFD.Interop in tags.get(IFD.Exif, ()):
        tags[IFD.Exif][IFD.Interop] = source.get_ifd(IFD.Interop)
    # Pillow reads text as Latin-1, and would write a question mark for all that is not ASCII.
    if isinstance(description := tags.get(Base.ImageDescription), str):
        tags[Base.ImageDescription] = description.encode("latin-1")
    return tags


def _packed(tags: Mapping[int, Any], offset: int = 8) -> bytes:
    exif = Image.Exif()
    exif.endian = "<"
    exif.update(tags)
    return exif.tobytes(offset)


def _entries(data: bytes, at: int) -> dict[int, bytes]:
    (count,) = struct.unpack_from("<H", data, at)
    entries = (data[start : start + 12] for start in range(at + 2, at + 2 + 12 * count, 12))
    return {int.from_bytes(entry[:2], "little"): entry for entry in entries}
