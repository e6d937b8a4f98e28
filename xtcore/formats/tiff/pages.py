"""Finding the images of a TIFF file. Most are pages, but a stack may have only one of those."""

import copy
import io
import json
import math
import mmap
from contextlib import suppress
from itertools import islice
from typing import IO, Any, NamedTuple, cast

from .. import refusals
from ..common.libraries import require

_REDUCED, _MASK = 1, 4  # flags of a page
_MOST_SUBDIRECTORIES = 16


class Place(NamedTuple):
    """Where an image is. With it, one image of a stack is read without parsing the others."""

    offset: int  # of its page's directory
    number: Any  # of that page, as tifffile counts
    plane: int = 0  # among the images that share the page


class Listing(NamedTuple):
    pages: list[Any]  # tifffile's, but for reduced copies and masks
    has_masks: bool


def stream_of(data: Any) -> IO[bytes]:
    """Without a copy. The command maps a stack into memory, instead of reading it for each page."""
    if not isinstance(data, mmap.mmap):
        return io.BytesIO(data)
    data.seek(0)
    return cast(IO[bytes], data)


def opened(data: Any) -> Any:
    # With these left on, tifffile reads every page of a microscope's file at once.
    return require("tifffile", "TIFF").TiffFile(stream_of(data), is_lsm=False, is_ndpi=False)


def listed(file: Any, most: int) -> Listing:
    """Of at most so many pages."""
    pages = list(islice(file.pages, most))
    if pages[0].subifds:
        pages += islice(require("tifffile", "TIFF").TiffPages(pages[0]), _MOST_SUBDIRECTORIES)
    refusals.refuse_raw_tiff(pages)
    full = [page for page in pages if not page.subfiletype & (_REDUCED | _MASK)]
    return Listing(full or pages[:1], any(page.subfiletype & _MASK for page in pages))


def places_of(file: Any, pages: list[Any], most: int) -> list[Place]:
    """Of at most so many images."""
    places = (
        Place(page.offset, page.index, plane)
        for page in pages
        for plane in range(planes_of(file, page) if len(pages) == 1 else page.imagedepth)
    )
    return list(islice(places, most))


def planes_of(file: Any, page: Any) -> int:
    """How many images a file's only page stands for. ImageJ writes a large stack so."""
    if page.imagedepth > 1:
        return page.imagedepth
    count = 1
    with suppress(ValueError, TypeError, KeyError, ZeroDivisionError):
        if page.is_imagej:
            count = int((file.imagej_metadata or {}).get("images", 1))
        elif page.is_shaped and '"truncated": true' in page.description:
            count = int(math.prod(json.loads(page.description)["shape"]) // page.size)
    # An image that lies beyond the end is kept in the count, so that reading it names the damage.
    return max(min(count, file.filehandle.size // max(page.nbytes, 1) + 1), 1)


def page_at(file: Any, place: Place) -> Any:
    """tifffile's page. That of a plane which follows the first has its pixels moved to there."""
    file.filehandle.seek(place.offset)
    page = require("tifffile", "TIFF").TiffPage(file, index=place.number)
    if not place.plane or page.imagedepth > 1:
        return page
    if not page.is_contiguous:
        raise ValueError("the images of the stack have no pages, and are not stored side by side")
    moved = copy.copy(page)
    moved.dataoffsets = tuple(offset + place.plane * page.nbytes for offset in page.dataoffsets)
    return moved
