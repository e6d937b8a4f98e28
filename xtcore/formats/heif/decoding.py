"""AVIF through imagecodecs and HEIC through pi-heif. They get one picture's items at a time."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import UnsupportedError
from .. import pillow
from ..common.iso_boxes import Cursor
from ..common.libraries import is_installed, require
from ..jobs import Reading
from ..picture import Picture
from . import av1, hevc, properties
from .items import AVIF_BRANDS, Item, Items, pack_items
from .properties import TRANSFORMS
from .streams import SequenceHeader

ALPHA = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
IMAGES = (b"av01", b"hvc1", b"grid", b"iovl", b"iden")
_HEIC_BRANDS = b"heic\0\0\0\0mif1heicheixmiaf"


def decoded(items: Items, number: int, job: Reading) -> Picture:
    """Neither cropped nor turned, since the libraries differ in what they would apply."""
    colour = items.with_inputs([number])  # the tiles of a grid may each have their own alpha
    alphas = [
        n
        for n, item in items.by_number.items()
        if item.is_auxiliary(ALPHA) and colour.keys() & item.targets(b"auxl")
    ]
    needed = items.with_inputs([number, *alphas])
    headers = {n: _sequence_headers(item) for n, item in needed.items()}
    sizes = [_checked_pixels(item, headers[n], n == number, job) for n, item in needed.items()]
    job.check_samples(sum(sizes))
    for n, item in needed.items():
        dropped = (*TRANSFORMS, b"auxC") if n == number else TRANSFORMS * (n in alphas)
        needed[n] = replace(item, properties=[p for p in item.properties if p[0] not in dropped])
    kinds = {item.kind for item in needed.values()}
    if not kinds <= set(IMAGES):
        raise UnsupportedError(
            f"HEIF pictures of the type {min(kinds - set(IMAGES))!r} are not read"
        )
    alone = Items(needed, number)
    picture = _avif_pixels(alone, job) if b"av01" in kinds else _heic_pixels(alone)
    stated = stated_colours(items, number)
    tags = stated.tags | properties.light_levels(colour[number])
    return replace(picture, colour_space=stated.space, icc_profile=stated.profile, colour_tags=tags)


def stated_colours(items: Items, number: int) -> properties.StatedColours:
    """Those of the item, or else of its first tile that has any, or else of its coded data."""
    tiles = [items.by_number[number], *items.with_inputs([number]).values()]
    described = next((tile for tile in tiles if tile.property(b"colr")), tiles[0])
    headers = (header for tile in tiles for header in _sequence_headers(tile))
    in_stream = next((each.code_points for each in headers if each.code_points), None)
    return properties.colours(described, in_stream)


def _checked_pixels(item: Item, headers: list[SequenceHeader], is_main: bool, job: Reading) -> int:
    """The most that an item can have. Its property, its stream and its grid each state a size."""
    sizes = [(header.width, header.height) for header in headers]
    if item.property(b"ispe") or is_main:
        sizes.append(item.size())
    if item.kind in (b"grid", b"iovl"):
        fields = Cursor(item.data)
        length = 4 if fields.number(2) & 1 else 2
        fields.take(2 if item.kind == b"grid" else 8)  # the counts of tiles, or a colour
        sizes.append((fields.number(length), fields.number(length)))
    for size in sizes:
        job.check_size(*size)
    return max(map(math.prod, sizes), default=0)


def _sequence_headers(item: Item) -> list[SequenceHeader]:
    configuration = item.property(b"hvcC")
    if item.kind == b"hvc1" and configuration:
        return hevc.sequence_headers(configuration, item.data)
    return av1.sequence_headers(item.data) if item.kind == b"av01" else []


def _avif_pixels(items: Items, job: Reading) -> Picture:
    data = pack_items(items, AVIF_BRANDS)
    flags = max(
        Cursor(c[2:]).number(1) & 0x60
        for i in items.by_number.values()
        if (c := i.property(b"av1C"))
    )
    bits = {0x40: 10, 0x60: 12}.get(flags, 8)
    if bits == 8 and not is_installed("imagecodecs"):
        with pillow.open_image("AVIF", data, job) as image:
            return Picture(pillow.to_picture(image).pixels)
    imagecodecs = require("imagecodecs", f"AVIF of {bits} bits")
    return Picture(imagecodecs.avif_decode(data, numthreads=job.threads), bits)


def heic_library() -> Any:
    """pillow-heif is the same with an encoder, which is under the GPL; it serves if it is there."""
    has_only_that = not is_installed("pi_heif") and is_installed("pillow_heif")
    return require("pillow_heif" if has_only_that else "pi_heif", "HEIC", extra="heic")


def _heic_pixels(items: Items) -> Picture:
    data = pack_items(items, _HEIC_BRANDS)
    file = heic_library().open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    pixels = np.array(file)
    return Picture(
        pixels,
        file.info["bit_depth"] if pixels.itemsize > 1 else 8,
        "premultiplied" if file.premultiplied_alpha else None,
    )
