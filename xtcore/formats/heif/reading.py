"""AVIF through imagecodecs and HEIC through pi-heif. They get one picture's items at a time."""

import math
import re
import struct
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..._codec.container import xmp
from ..._codec.container.exif import exif_of
from ..._codec.gainmap import apple
from ..._codec.gainmap.parameters import Gains, parse_iso
from ..._recoding.pillow_images import DEEP_HEADERS
from ..._support.messages import collected, warn
from ...errors import DecodeError, UnsupportedError
from .. import pillow
from ..common.iso_boxes import Cursor
from ..common.libraries import decoding, is_installed, require
from ..jobs import Reading
from ..photograph import Photograph
from ..picture import Picture
from . import av1, hevc, properties
from .items import AVIF_BRANDS, XMP_TYPE, Item, Items, pack_items, parse_items
from .streams import SequenceHeader

_HEIC_BRANDS = b"heic\0\0\0\0mif1heicheixmiaf"
_ALPHA = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
_APPLE_MAP = b"urn:com:apple:photo:2020:aux:hdrgainmap"
_OTHER_MAPS = re.compile(rb"gain.?map|21496", re.I)
_LONGEST_NAME = 256  # of a property, which thousands of items may share
_IMAGES = (b"av01", b"hvc1", b"grid", b"iovl", b"iden")
_TRANSFORMS = (b"clap", b"irot", b"imir")


def _brands(data: bytes) -> set[bytes]:
    size = min(int.from_bytes(data[:4], "big"), 256) if data[4:8] == b"ftyp" else 0
    return {data[at : at + 4] for at in range(8, size, 4)}


def is_avif(data: bytes) -> bool:
    return bool(_brands(data) & {b"avif", b"avis"})


def is_heic(data: bytes) -> bool:
    return bool(_brands(data) & {b"heic", b"heix", b"heim", b"heis", b"hevc", b"mif1", b"msf1"})


def has_gain_map(data: bytes) -> bool:
    items = _items_if_sound(data)
    return items is not None and _gain_map_of(items) is not None


def is_lossy(data: bytes) -> bool:
    items = _items_if_sound(data)
    main = items and items.by_number.get(items.primary)
    return not (main and properties.can_be_exact(main))


def _items_if_sound(data: bytes) -> Items | None:
    try:
        return parse_items(data)
    except DecodeError:  # which reading names
        return None


def read(job: Reading) -> Picture | Photograph:
    title = "AVIF" if is_avif(job.data) else "HEIC"
    if title == "HEIC":
        _heic_library()
    with decoding(title):
        try:
            items = parse_items(job.data)
        except DecodeError as error:
            raise type(error)(f"{title}: {error}") from None
        if items is None:
            if title == "HEIC" or re.search(DEEP_HEADERS["AVIF"], job.data, re.S):
                raise UnsupportedError(f"this {title} file is a sequence without a still picture")
            return pillow.read("AVIF", job)
        if (main := items.with_inputs([items.primary])[items.primary]).kind == b"tmap":
            items.primary = main.targets(b"dimg")[0]
        picture = _with_metadata(_decoded(items, items.primary, job), items)
        _warn_of_omissions(items)
        main = items.by_number[items.primary]
        picture = picture.with_metadata(picture.metadata.oriented(properties.orientation(main)))
        return _with_gain(picture, items, job) or _cropped(picture, main)


def _decoded(items: Items, number: int, job: Reading) -> Picture:
    """Neither cropped nor turned, since the libraries differ in what they would apply."""
    colour = items.with_inputs([number])  # the tiles of a grid may each have their own alpha
    alphas = [
        n
        for n, item in items.by_number.items()
        if _is_a(item, _ALPHA) and colour.keys() & item.targets(b"auxl")
    ]
    needed = items.with_inputs([number, *alphas])
    headers = {n: _sequence_headers(item) for n, item in needed.items()}
    sizes = [_checked_pixels(item, headers[n], n == number, job) for n, item in needed.items()]
    job.check_samples(sum(sizes))
    for n, item in needed.items():
        dropped = (*_TRANSFORMS, b"auxC") if n == number else _TRANSFORMS * (n in alphas)
        needed[n] = replace(item, properties=[p for p in item.properties if p[0] not in dropped])
    kinds = {item.kind for item in needed.values()}
    if not kinds <= set(_IMAGES):
        raise UnsupportedError(
            f"HEIF pictures of the type {min(kinds - set(_IMAGES))!r} are not read"
        )
    streams = [header for n in colour for header in headers[n]]
    alone = Items(needed, number)
    picture = _avif_pixels(alone, job) if b"av01" in kinds else _heic_pixels(alone)
    tiles = (colour[number], *colour.values())
    in_stream = next((each.code_points for each in streams if each.code_points), None)
    stated = properties.colours(
        next((i for i in tiles if i.property(b"colr")), tiles[0]), in_stream
    )
    tags = stated.tags | properties.light_levels(tiles[0])
    return replace(picture, colour_space=stated.space, icc_profile=stated.profile, colour_tags=tags)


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


def _is_a(item: Item, kinds: bytes | tuple[bytes, ...]) -> bool:
    return (item.property(b"auxC") or b"")[4:].startswith(kinds)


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


def _heic_library() -> Any:
    """pillow-heif is the same with an encoder, which is under the GPL; it serves if it is there."""
    has_only_that = not is_installed("pi_heif") and is_installed("pillow_heif")
    return require("pillow_heif" if has_only_that else "pi_heif", "HEIC", extra="heic")


def _heic_pixels(items: Items) -> Picture:
    data = pack_items(items, _HEIC_BRANDS)
    file = _heic_library().open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    pixels = np.array(file)
    return Picture(
        pixels,
        file.info["bit_depth"] if pixels.itemsize > 1 else 8,
        "premultiplied" if file.premultiplied_alpha else None,
    )


def _described(items: Items, number: int, kind: bytes) -> bytes | None:
    """The Exif or XMP item of a picture, or else one of no picture in particular."""
    own = items.referring(b"cdsc", number).values()
    loose = [item for item in items.by_number.values() if not item.targets(b"cdsc")]
    found = (item for item in (*own, *loose) if kind in (item.kind, item.content_type))
    return next((item.data for item in found), None)


def _with_metadata(picture: Picture, items: Items) -> Picture:
    exif = exif_of(_described(items, items.primary, b"Exif") or b"")
    packet = (_described(items, items.primary, XMP_TYPE) or b"").rstrip(b"\0")
    return replace(picture, exif=exif, xmp=packet or None)


def _gain_map_of(items: Items) -> tuple[int, Item | None] | None:
    """The number of its item, and the item with its ISO metadata unless it is Apple's kind."""
    for number, item in items.by_number.items():
        inputs = item.targets(b"dimg")
        if item.kind == b"tmap" and len(inputs) == 2 and items.primary in (number, inputs[0]):
            return inputs[1], item
    own = items.referring(b"auxl", items.primary)
    return next(((n, None) for n, item in own.items() if _is_a(item, _APPLE_MAP)), None)


def _with_gain(picture: Picture, items: Items, job: Reading) -> Photograph | None:
    """None if the file has no gain map that can be applied. `picture` is not yet cropped."""
    if (found := _gain_map_of(items)) is None:
        return None
    number, described = found
    try:
        with decoding("gain map's"), collected():  # what is said of its colours does not count
            gains = _gains(items, number, described, picture.exif)
            gain_map = _decoded(items, number, job)
    except DecodeError as error:
        warn(f"left out the gain map: {error}")
        return None
    other = properties.colours(described).space if described and gains.has_own_primaries else None
    main = items.by_number[items.primary]
    box: Any = _aperture(gain_map, items.by_number[number])
    if items.by_number[number].property(b"clap") is None:  # then it covers the uncropped base
        scales = np.divide(gain_map.pixels.shape[1::-1], picture.pixels.shape[1::-1])
        box = tuple((np.tile(scales, 2) * _aperture(picture, main)).tolist())
    return Photograph(
        _cropped(picture, main), gain_map, gains, (other or picture.space).primaries, box
    )


def _gains(items: Items, number: int, described: Item | None, exif: bytes | None) -> Gains:
    if described is None:
        return apple.parse(xmp.properties(_described(items, number, XMP_TYPE)), exif)
    if described.data[:1] != b"\0":
        raise UnsupportedError("its version is unknown")
    return parse_iso(described.data[1:])


def _warn_of_omissions(items: Items) -> None:
    gain_map = _gain_map_of(items)
    inputs = {target for item in items.by_number.values() for target in item.targets(b"dimg")}
    others = [
        item
        for number, item in items.by_number.items()
        if item.kind in _IMAGES
        and number not in (items.primary, gain_map and gain_map[0])
        and not (number in inputs or item.targets(b"thmb") or _is_a(item, _ALPHA))
    ]
    if any(map(_is_other_map, others)) and not gain_map:
        warn("left out the gain map, which is of an unknown kind")
    others = [item for item in others if not _is_other_map(item)]
    if count := sum(bool(item.targets(b"auxl")) for item in others):
        warn(f"left out {count} auxiliary images, such as depth or mattes")
    if len(others) > count or b"moov" in items.other_boxes:
        warn("read only the first of the file's frames")
    aspect = items.by_number[items.primary].property(b"pasp") or bytes(8)
    if aspect[:4] != aspect[4:8]:
        warn("the pixel aspect ratio was not applied")
    if b"mpvd" in items.other_boxes:
        warn("left out the motion photo's video")
    kinds = {item.kind for item in items.by_number.values() if item.content_type != XMP_TYPE}
    if b"sato" in kinds:
        warn("left out the further bits that a second picture holds")
    if kinds & {b"uri ", b"mime", b"iptc"}:
        warn("left out metadata other than Exif and XMP")


def _is_other_map(item: Item) -> bool:
    return bool(_OTHER_MAPS.search(item.property(b"auxC") or b"", 0, _LONGEST_NAME))


def _cropped(picture: Picture, item: Item) -> Picture:
    left, top, right, bottom = _aperture(picture, item)
    return replace(picture, pixels=picture.pixels[top:bottom, left:right])


def _aperture(picture: Picture, item: Item) -> tuple[int, int, int, int]:
    """The part of an item's pixels that is to be shown, as Pillow's box."""
    rows, columns = picture.pixels.shape[:2]
    if (aperture := item.property(b"clap")) is None:
        return 0, 0, columns, rows
    numbers = struct.unpack_from(">IIIIiIiI", aperture)
    width, height, x, y = map(Fraction, numbers[::2], numbers[1::2])
    left, top = int(x + (columns - width) / 2), int(y + (rows - height) / 2)
    if not (0 <= left <= columns - width and 0 <= top <= rows - height and min(width, height) >= 1):
        raise DecodeError("the clean aperture lies outside the picture")
    return left, top, left + int(width), top + int(height)
