"""Reading AVIF and HEIC: the picture, its metadata and its gain map."""

import re
from dataclasses import replace

from ..._codec.container.exif import exif_of
from ..._codec.container.metadata import Metadata
from ..._recoding.pillow_images import DEEP_HEADERS
from ..._support.messages import LostHdr, warn
from ...errors import DecodeError, UnsupportedError
from .. import pillow
from ..common.libraries import decoding
from ..jobs import Reading
from ..photograph import Photograph
from ..picture import Picture
from . import properties
from .decoding import ALPHA, IMAGES, decoded, heic_library
from .gain_maps import StoredMap, is_other_map
from .items import XMP_TYPE, Items, parse_items


def _brands(data: bytes) -> set[bytes]:
    size = min(int.from_bytes(data[:4], "big"), 256) if data[4:8] == b"ftyp" else 0
    return {data[at : at + 4] for at in range(8, size, 4)}


def is_avif(data: bytes) -> bool:
    return bool(_brands(data) & {b"avif", b"avis"})


def is_heic(data: bytes) -> bool:
    return bool(_brands(data) & {b"heic", b"heix", b"heim", b"heis", b"hevc", b"mif1", b"msf1"})


def has_gain_map(data: bytes) -> bool:
    items = _items_if_sound(data)
    return items is not None and StoredMap.find(items) is not None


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
        heic_library()
    with decoding(title):
        try:
            items = still_items(job.data)
        except DecodeError as error:
            raise type(error)(f"{title}: {error}") from None
        if items is None:
            if title == "HEIC" or re.search(DEEP_HEADERS["AVIF"], job.data, re.S):
                raise UnsupportedError(f"this {title} file is a sequence without a still picture")
            return pillow.read("AVIF", job)
        picture = decoded(items, items.primary, job)
        _warn_of_omissions(items)
        picture = picture.with_metadata(metadata_of_items(items, picture.icc_profile))
        return _with_gain(picture, items, job) or _cropped(picture, items)


def still_items(data: bytes) -> Items | None:
    """As `parse_items`, but the primary item is the base, and never what joins it to its map."""
    items = parse_items(data)
    if items and items.with_inputs([items.primary])[items.primary].kind == b"tmap":
        items.primary = items.main.targets(b"dimg")[0]
    return items


def metadata_of_items(items: Items, profile: bytes | None) -> Metadata:
    """Its orientation is that of the item's properties, which is what viewers go by."""
    exif = exif_of(items.description(items.primary, b"Exif") or b"")
    packet = (items.description(items.primary, XMP_TYPE) or b"").rstrip(b"\0")
    metadata = Metadata.of_options({"exif": exif, "xmp": packet, "icc_profile": profile})
    return metadata.oriented(properties.orientation(items.main))


def _with_gain(picture: Picture, items: Items, job: Reading) -> Photograph | None:
    """None if the file has no gain map that can be applied. `picture` is not yet cropped."""
    if (stored := StoredMap.find(items)) is None:
        return None
    try:
        gains = stored.gains()
        gain_map = stored.decoded(job)
    except DecodeError as error:
        warn(LostHdr(f"left out the gain map: {error}"))
        return None
    space = stored.own_space(gains) or picture.space
    box = stored.box(gain_map.size, picture.size)
    return Photograph(_cropped(picture, items), gain_map, gains, space.primaries, box)


def _warn_of_omissions(items: Items) -> None:
    gain_map = StoredMap.find(items)
    inputs = {target for item in items.by_number.values() for target in item.targets(b"dimg")}
    others = [
        item
        for number, item in items.by_number.items()
        if item.kind in IMAGES
        and number not in (items.primary, gain_map and gain_map.number)
        and not (number in inputs or item.targets(b"thmb") or item.is_auxiliary(ALPHA))
    ]
    if any(map(is_other_map, others)) and not gain_map:
        warn(LostHdr("left out the gain map, which is of an unknown kind"))
    others = [item for item in others if not is_other_map(item)]
    if count := sum(bool(item.targets(b"auxl")) for item in others):
        warn(f"left out {count} auxiliary images, such as depth or mattes")
    if len(others) > count or b"moov" in items.other_boxes:
        warn("read only the first of the file's frames")
    aspect = items.main.property(b"pasp") or bytes(8)
    if aspect[:4] != aspect[4:8]:
        warn("the pixel aspect ratio was not applied")
    if b"mpvd" in items.other_boxes:
        warn("left out the motion photo's video")
    kinds = {item.kind for item in items.by_number.values() if item.content_type != XMP_TYPE}
    if b"sato" in kinds:
        warn("left out the further bits that a second picture holds")
    if kinds & {b"uri ", b"mime", b"iptc"}:
        warn("left out metadata other than Exif and XMP")


def _cropped(picture: Picture, items: Items) -> Picture:
    left, top, right, bottom = properties.aperture(items.main, picture.size)
    return replace(picture, pixels=picture.pixels[top:bottom, left:right])
