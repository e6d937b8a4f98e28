"""What a TIFF file says about its numbers: OME's and ImageJ's descriptions, GeoTIFF's tags, and
how the numbers are shown. They travel in the Exif data, whose first directory is a TIFF's own.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from PIL.ExifTags import Base

from ..._codec.container.exif import GEO_TAGS, GEO_TITLE, IMAGEJ_TITLE, OME_TITLE, title_of
from ..._support.messages import warn
from ..jobs import Reading
from ..picture import Picture

WHITE_IS_ZERO, PALETTE = 0, 3
_GDAL_TAGS = (42112, 42113)  # its metadata, and the value that marks missing data
_SIZE_TAGS = (Base.ImageWidth, Base.ImageLength)
_DISPLAY_TAGS = (Base.PhotometricInterpretation, Base.ColorMap)
TAGS = {*GEO_TAGS, *_GDAL_TAGS, *_SIZE_TAGS, *_DISPLAY_TAGS}

_IMAGEJ_EXTRAS = 50839
_ABOUT_THE_STACK = re.compile(r"^(images|channels|slices|frames|hyperstack|mode|loop)=.*\n?", re.M)
_IMAGEJ_CALIBRATION = re.compile(r"^(unit|spacing|cf|finterval)=", re.M)
_OME_TYPES = {"float32": "float"}


def tags_to_carry(file: Any, page: Any, is_stack: bool, job: Reading) -> dict[int, Any]:
    """They go only with samples that are kept as they are stored. A warning names the others."""
    is_kept = job.keep_samples or job.is_data
    tags = {
        tag: _plain(page.tags[tag].value) for tag in (*GEO_TAGS, *_GDAL_TAGS) if tag in page.tags
    }
    if tags and not is_kept:
        warn(f"left out {GEO_TITLE}")
    if description := _description(file.pages.first, page, is_stack, is_kept):
        tags[Base.ImageDescription] = description.encode()  # Pillow would make ASCII of text
    if not is_kept:
        return {}
    if tags:
        tags |= {Base.ImageWidth: page.imagewidth, Base.ImageLength: page.imagelength}
    if page.photometric in (WHITE_IS_ZERO, PALETTE):
        tags[Base.PhotometricInterpretation] = int(page.photometric)
    if page.photometric == PALETTE:
        tags[Base.ColorMap] = _plain(page.colormap)
    return tags


def _plain(value: Any) -> Any:
    return value if isinstance(value, str) else tuple(np.ravel(value).tolist())


def _description(first: Any, page: Any, is_stack: bool, is_kept: bool) -> str | None:
    """For this page alone. The first page has the description of the whole file."""
    if first.is_ome:
        if is_kept and not is_stack:
            return first.description
        if not is_stack or page.offset == first.offset or not is_kept:
            warn(f"left out {OME_TITLE}" + (", which is of the whole stack" if is_stack else ""))
    elif first.is_imagej:
        if is_kept and _IMAGEJ_EXTRAS in page.tags:
            warn("left out ImageJ's labels, overlays and colour tables")
        if is_kept:
            description = first.imagej_description
            return _ABOUT_THE_STACK.sub("", description) if is_stack else description
        if _IMAGEJ_CALIBRATION.search(first.imagej_description):
            warn(f"left out {IMAGEJ_TITLE}")
    return None


def is_described(tags: Mapping[int, Any]) -> bool:
    """Whether the file is for programs that go by one of these descriptions."""
    return bool(_title(tags) or tags.keys() & GEO_TAGS)


def _title(tags: Mapping[int, Any]) -> str | None:
    description = tags.get(Base.ImageDescription)
    return title_of(description) if isinstance(description, bytes) else None


def true_of(picture: Picture, tags: Mapping[int, Any]) -> dict[int, Any]:
    """The tags, less those that do not fit the picture. A program may have passed them on."""
    kept = dict(tags)
    size = tuple(kept.pop(tag, None) for tag in _SIZE_TAGS)
    if kept.keys() & GEO_TAGS and size != picture.size:
        warn(f"left out {GEO_TITLE}, since the image has another size")
        kept = {tag: value for tag, value in kept.items() if tag not in GEO_TAGS}
    if _title(kept) == OME_TITLE and not _fits_ome(picture, kept[Base.ImageDescription]):
        warn(f"left out {OME_TITLE}, since the image has another size or type")
        del kept[Base.ImageDescription]
    display = {tag: kept.pop(tag) for tag in _DISPLAY_TAGS if tag in kept}
    # Other programs leave such tags in the Exif data of pictures that they have converted.
    if picture.kind.is_data and picture.channels < 3:
        photometric = display.get(Base.PhotometricInterpretation)
        if photometric == WHITE_IS_ZERO:
            kept[Base.PhotometricInterpretation] = WHITE_IS_ZERO
        elif photometric == PALETTE:
            kept |= _palette(picture, np.ravel(display.get(Base.ColorMap, ())))
    return kept


def _palette(picture: Picture, entries: Any) -> dict[int, Any]:
    """The indices may have had fewer than 8 bits, and a TIFF has a colour for each that can be."""
    if picture.pixels.dtype != np.uint8 or len(entries) not in (3 << bits for bits in range(1, 9)):
        warn("left out the colour table, which does not fit the image")
        return {}
    colours = np.zeros((3, 256), int)
    colours[:, : len(entries) // 3] = entries.reshape(3, -1)
    return {Base.PhotometricInterpretation: PALETTE, Base.ColorMap: _plain(colours)}


def _fits_ome(picture: Picture, description: bytes) -> bool:
    name = picture.pixels.dtype.name
    width, height = picture.size
    facts = {"SizeX": width, "SizeY": height, "Type": _OME_TYPES.get(name, name)}
    return all(
        re.search(rf"""\s{key}=["']{value}["']""".encode(), description)
        for key, value in facts.items()
    )
