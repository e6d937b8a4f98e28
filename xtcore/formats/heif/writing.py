"""Writing AVIF. imagecodecs codes the samples, and the container around them is ours."""

import struct
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._codec.container.exif import exif_payload
from ..._codec.gainmap.parameters import pack_iso
from ...colour.spaces import ColourSpace
from ...colour.transfer import BT1886, PQ
from ..common.libraries import require
from ..fitting.colours import profile_for
from ..jobs import Writing
from ..photograph import Photograph
from ..picture import Picture
from . import properties
from .items import AVIF_BRANDS, XMP_TYPE, Item, Items, Property, pack_items, parse_items
from .properties import UNSPECIFIED

QUALITY = 90
_IDENTITY, _BT601, _BT2020 = 0, 6, 9  # matrices


def write_avif(picture: Picture, job: Writing) -> bytes:
    items = _coded(picture, job, *_colour_statement(picture))
    _add_metadata(items, picture)
    return pack_items(items, AVIF_BRANDS)


def write_photograph(photograph: Photograph, job: Writing) -> bytes:
    """The SDR image, its gain map, and the item of ISO 21496-1 that joins them."""
    base = photograph.base
    items = _coded(base, job, *_colour_statement(base))
    coded_map = _coded(photograph.gain_map, job, (UNSPECIFIED,) * 2, None)
    map_number = items.add(replace(coded_map.by_number[coded_map.primary], is_hidden=True))
    _add_metadata(items, base)  # which turns the map with the base
    alternate = ColourSpace(photograph.primaries, PQ)
    codes, profile = _colour_statement(replace(base, colour_space=alternate, icc_profile=None))
    size = items.by_number[items.primary].property(b"ispe") or b""
    joining = Item(
        b"tmap",
        data=b"\0" + pack_iso(photograph.gains),
        properties=[(b"ispe", size, False), *_colour_properties(codes, profile, b"\0\6\x80")],
        references=[(b"dimg", items.primary), (b"dimg", map_number)],
    )
    items.alternatives = [items.add(joining), items.primary]
    return pack_items(items, AVIF_BRANDS + b"tmap")


def _colour_statement(picture: Picture) -> tuple[tuple[int, ...], bytes | None]:
    """The code points of the primaries and the transfer, and the profile if one is needed."""
    space = picture.space
    profile = profile_for(picture)
    if unknown := picture.colour_tags.get("cICP"):
        return tuple(unknown[:2]), profile
    codes = None if space.is_narrow or picture.colour_space is None else space.cicp
    # Viewers take the cameras' curve for sRGB, so only a profile can state a gamma of 2.4.
    if codes and space.transfer != BT1886 and (space.transfer.peak > 1 or not picture.icc_profile):
        profile = None
    return (UNSPECIFIED,) * 2 if profile else tuple((codes or (1, 13))[:2]), profile


def _colour_properties(
    codes: tuple[int, ...], profile: bytes | None, coding: bytes
) -> list[Property]:
    """`coding` is the matrix and the range."""
    stated = [
        b"nclx" + struct.pack(">HH", *codes) + coding,
        *([b"prof" + profile] if profile else []),
    ]
    return [(b"colr", payload, False) for payload in stated]


def _coded(picture: Picture, job: Writing, codes: tuple[int, ...], profile: bytes | None) -> Items:
    imagecodecs = require("imagecodecs", "writing AVIF")
    quality = job.quality or QUALITY
    is_colour = picture.channels > 2
    matrix = _IDENTITY if quality == 100 and is_colour else _BT2020 if codes[0] == 9 else _BT601
    encode: Callable[..., Any] = imagecodecs.avif_encode
    settings: dict[str, Any] = {
        "bitspersample": picture.bits,
        "speed": 6,
        "numthreads": job.threads,
    }
    settings |= {"pixelformat": imagecodecs.AVIF.PIXEL_FORMAT.YUV444} if is_colour else {}
    pixels = np.ascontiguousarray(picture.pixels)
    in_stream = (UNSPECIFIED,) * 2 if "cICP" in picture.colour_tags else codes
    try:
        data = encode(
            pixels,
            quality,
            primaries=in_stream[0],
            transfer=in_stream[1],
            matrix=matrix,
            **settings,
        )
    except TypeError:  # older releases take no code points; the container's are what counts
        data = encode(pixels, quality, **settings)
    items = parse_items(bytes(data))
    assert items is not None
    main = items.by_number[items.primary]
    coding = (main.property(b"colr", b"nclx") or b"")[8:] or b"\0\6\x80"
    main.properties = [each for each in main.properties if each[0] != b"colr"]
    main.properties += _colour_properties(codes, profile, coding)
    main.properties += properties.of_light_levels(picture.colour_tags)
    return items


def _add_metadata(items: Items, picture: Picture) -> None:
    for item in items.by_number.values():  # alpha turns with the colour
        item.properties += properties.of_orientation(picture.metadata.orientation)
    exif = picture.exif and exif_payload(picture.exif)
    for item in Item(b"Exif", b"", exif or b""), Item(b"mime", XMP_TYPE, picture.xmp or b""):
        if item.data:
            item.references.append((b"cdsc", items.primary))
            items.add(item)
