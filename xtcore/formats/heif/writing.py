"""Writing AVIF. imagecodecs or Pillow codes the samples, and the container around them is ours."""

import struct
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._codec.container.colour_box import implied_space
from ..._codec.container.exif import exif_payload
from ..._codec.encoder.gain_maps import QUALITY as JPEG_MAP_QUALITY, quality_for_range
from ..._codec.gainmap.applying import GainImage
from ..._codec.gainmap.parameters import Gains, pack_iso
from ..._support.messages import argument, collected
from ...colour.primaries import Primaries
from ...colour.spaces import DEFAULT, ColourSpace
from ...colour.transfer import BT1886, PQ
from .. import pillow
from ..common.libraries import is_installed, require
from ..fitting.colours import profile_for
from ..jobs import Reading, Writing
from ..photograph import Photograph
from ..picture import Picture
from . import properties
from .decoding import decoded, stated_colours
from .items import AVIF_BRANDS, XMP_TYPE, Item, Items, Property, pack_items, parse_items
from .properties import TRANSFORMS, UNSPECIFIED

QUALITY = 90
_IDENTITY, _BT601, _BT2020 = 0, 6, 9  # matrices
_PIXEL_FORMATS = {"4:4:4": "YUV444", "4:2:2": "YUV422", "4:2:0": "YUV420"}
_SPEED = 6
# A map in AV1 is about as close to its samples as one in JPEG, at a quality this much lower.
_MAP_QUALITY_BELOW_JPEG = 20


def write_avif(picture: Picture, job: Writing) -> bytes:
    items = _coded(picture, job, *_colour_statement(picture))
    _add_metadata(items, picture)
    return pack_items(items, AVIF_BRANDS)


def write_photograph(photograph: Photograph, job: Writing) -> bytes:
    gain_map = _coded_map(photograph.gain_map, job)
    base = write_avif(photograph.base, job)
    return AvifMap(gain_map, photograph.gains, photograph.primaries).added_to(base)


class AvifMap(NamedTuple):
    """What `CodedMap` is for a JPEG."""

    item: Item
    gains: Gains
    primaries: Primaries | None  # in which it applies. By default they are the base's.

    @classmethod
    def of(
        cls,
        image: GainImage,
        threads: int | None,
        profile: bytes | None = None,
        quality: int = JPEG_MAP_QUALITY,
    ) -> "AvifMap":
        quality = quality_for_range(quality - _MAP_QUALITY_BELOW_JPEG, image.gains)
        item = _coded_map(Picture(image.samples), Writing(quality=quality, threads=threads))
        space = implied_space(profile)
        return cls(item, image.gains, space.primaries if space else None)

    @property
    def data(self) -> bytes:
        return self.item.data

    def added_to(self, data: bytes) -> bytes:
        """A still AVIF with the map, and with the item of ISO 21496-1 that joins the two."""
        items = _items_of(data)
        base = items.main
        turns = [each for each in base.properties if each[0] in TRANSFORMS]
        gain_map = replace(self.item, properties=[*self.item.properties, *turns], is_hidden=True)
        with collected():  # the base keeps whatever colours it states
            own = stated_colours(items, items.primary).space or DEFAULT
        alternate = ColourSpace(self.primaries or own.primaries, PQ)
        stand_in = Picture(np.zeros((1, 1, 3), np.uint8), colour_space=alternate)
        colours = _colour_properties(*_colour_statement(stand_in), b"\0\6\x80")
        joining = Item(
            b"tmap",
            data=b"\0" + pack_iso(self.gains),
            properties=[(b"ispe", base.property(b"ispe") or b"", False), *colours],
            references=[(b"dimg", items.primary), (b"dimg", items.add(gain_map))],
        )
        items.alternatives = [items.add(joining), items.primary]
        return pack_items(items, AVIF_BRANDS + b"tmap")


def base_of_avif(data: bytes, threads: int | None) -> NDArray[np.uint8]:
    """The colour of a file that has just been written with 8 bits, as it is stored."""
    items = _items_of(data)
    job = Reading(data, threads=threads, max_pixels=None)
    return decoded(items, items.primary, job).without_alpha().pixels


def with_other_metadata(data: bytes, exif: bytes | None, packet: bytes | None) -> bytes:
    """The file with this Exif data and this XMP packet. Nothing is coded anew."""
    items = _items_of(data)
    for number, item in list(items.by_number.items()):
        if item.kind == b"Exif" or item.content_type == XMP_TYPE:
            del items.by_number[number]
    _add_descriptions(items, exif, packet)
    joinings = [number for number, item in items.by_number.items() if item.kind == b"tmap"]
    items.alternatives = list(dict.fromkeys([*joinings, items.primary])) if joinings else []
    return pack_items(items, AVIF_BRANDS + b"tmap" if joinings else AVIF_BRANDS)


def _items_of(data: bytes) -> Items:
    items = parse_items(data)
    assert items is not None
    return items


def _coded_map(samples: Picture, job: Writing) -> Item:
    return _coded(samples, job, (UNSPECIFIED,) * 2, None).main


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
    quality = job.quality or QUALITY
    subsampling = job.subsampling or "4:4:4"
    if subsampling not in _PIXEL_FORMATS:
        raise ValueError(f"AVIF output cannot have {argument('subsampling', subsampling)}")
    suits_pillow = picture.bits == 8 and quality < 100  # which is not lossless there
    # imagecodecs codes grey losslessly at any quality, which makes a map five times as large.
    needs_pillow = picture.channels < 3 or not is_installed("imagecodecs")
    if suits_pillow and needs_pillow and pillow.writes("AVIF"):
        data = _by_pillow(picture, quality, subsampling, job.threads)
    else:
        data = _by_imagecodecs(picture, quality, subsampling, job.threads, codes)
    items = _items_of(data)
    main = items.main
    coding = (main.property(b"colr", b"nclx") or b"")[8:] or b"\0\6\x80"
    main.properties = [each for each in main.properties if each[0] != b"colr"]
    main.properties += _colour_properties(codes, profile, coding)
    main.properties += properties.of_light_levels(picture.colour_tags)
    return items


def _by_pillow(picture: Picture, quality: int, subsampling: str, threads: int | None) -> bytes:
    settings: dict[str, Any] = {"max_threads": threads} if threads else {}
    subsampling = subsampling if picture.channels > 2 else "4:0:0"
    bare = Picture(picture.pixels)
    return pillow.save("AVIF", bare, quality=quality, subsampling=subsampling, **settings)


def _by_imagecodecs(
    picture: Picture, quality: int, subsampling: str, threads: int | None, codes: tuple[int, ...]
) -> bytes:
    imagecodecs = require("imagecodecs", "writing AVIF")
    is_colour = picture.channels > 2
    matrix = _BT2020 if codes[0] == 9 else _BT601
    if quality == 100 and is_colour:
        matrix = _IDENTITY
        subsampling = "4:4:4"
    encode: Callable[..., Any] = imagecodecs.avif_encode
    settings: dict[str, Any] = {
        "bitspersample": picture.bits,
        "speed": _SPEED,
        "numthreads": threads,
    }
    if is_colour:
        settings["pixelformat"] = imagecodecs.AVIF.PIXEL_FORMAT[_PIXEL_FORMATS[subsampling]]
    pixels = np.ascontiguousarray(picture.pixels)
    primaries, transfer = (UNSPECIFIED,) * 2 if "cICP" in picture.colour_tags else codes
    try:
        data = encode(
            pixels, quality, primaries=primaries, transfer=transfer, matrix=matrix, **settings
        )
    except TypeError:  # older releases take no code points; the container's are what counts
        data = encode(pixels, quality, **settings)
    return bytes(data)


def _add_metadata(items: Items, picture: Picture) -> None:
    for item in items.by_number.values():  # alpha turns with the colour
        item.properties += properties.of_orientation(picture.metadata.orientation)
    _add_descriptions(items, picture.exif, picture.xmp)


def _add_descriptions(items: Items, exif: bytes | None, packet: bytes | None) -> None:
    payload = exif_payload(exif) if exif else b""
    for item in Item(b"Exif", b"", payload), Item(b"mime", XMP_TYPE, packet or b""):
        if item.data:
            item.references.append((b"cdsc", items.primary))
            items.add(item)
