"""The parts of `transform` that go through `formats`: AVIF output, and HEIF without a gain map."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._codec.container.xmp_pointers import portable
from .._codec.encoder.options import GAIN_MAP_OPTIONS, METADATA
from .._codec.gainmap.readers import as_ultra_hdr, not_for_libultrahdr
from .._image.orientation import turned
from .._image.reframing import Reframing
from .._image.resizing import resize
from .._recoding.handing_on import handed_on
from .._recoding.recode import recode
from .._recoding.rules import TRANSFORM
from .._recoding.source import Source
from .._support.messages import argument, remedy, warn
from ..formats import heif
from ..formats.common.libraries import decoding
from ..formats.fitting.capabilities import fit
from ..formats.fitting.colours import profile_for
from ..formats.heif import properties
from ..formats.heif.items import XMP_TYPE
from ..formats.heif.reading import metadata_of_items, still_items
from ..formats.heif.writing import with_other_metadata
from ..formats.jobs import Writing
from ..formats.picture import Picture
from ..formats.table import output_format
from ..formats.writing import packed
from ..limits import check_pixels
from .geometry import Geometry
from .replay.edits import Edits

_AVIF_CODING = {"quality": 75, "subsampling": "4:2:0", "threads": None}  # as in Pillow
_FOR_AVIF = {"format", *_AVIF_CODING, *METADATA, *GAIN_MAP_OPTIONS}
_WITHOUT_CODING = {"format", "threads", "exif", "xmp"}
_PLAIN_BOXES = {b"ftyp", b"meta", b"mdat", b"free"}
_PLAIN_ITEMS = {b"av01", b"grid", b"tmap", b"Exif", XMP_TYPE}


def check_avif_options(options: dict[str, Any]) -> None:
    for name in sorted(options.keys() - _FOR_AVIF):
        if options[name] is not False:
            in_command = f"{argument(name)} is for JPEG output, not AVIF"
            raise TypeError(remedy(f"AVIF output has no option {name}", in_command))


def as_avif(picture: Picture, options: dict[str, Any]) -> bytes:
    """Without a gain map. The picture has been given its metadata already."""
    coding = {name: options.get(name, usual) for name, usual in _AVIF_CODING.items()}
    return packed(picture, Writing(**coding), output_format("", "avif"))


def copied_avif(
    data: bytes, geometry: Geometry, options: dict[str, Any], limit: int | None
) -> bytes | None:
    """The file's own coded pictures, unless the steps or the options ask for others."""
    if options.keys() - _WITHOUT_CODING or not heif.is_avif(data):
        return None
    with decoding("AVIF"):
        items = still_items(data)
        if items is None:
            return None
        left, top, right, bottom = properties.aperture(items.main, items.main.size())
        metadata = metadata_of_items(items, None)
    check_pixels(*items.main.size(), limit)
    edits = _edits_of((right - left, bottom - top), geometry, metadata.orientation)
    if edits.steps or (geometry.upright and metadata.orientation != 1):
        return None
    given: Any = {name: options[name] or None for name in options.keys() & {"exif", "xmp"}}
    if not given:
        return data
    kinds = {item.content_type or item.kind for item in items.by_number.values()}
    if items.other_boxes - _PLAIN_BOXES or kinds - _PLAIN_ITEMS:  # which may have metadata too
        return None
    metadata = metadata._replace(**given)
    with decoding("AVIF"):
        return with_other_metadata(data, metadata.exif, metadata.xmp)


def _edits_of(size: tuple[int, int], geometry: Geometry, orientation: int) -> Edits:
    return geometry.applied(Edits(size, Source.of_array()), orientation)


def transformed(
    picture: Picture, geometry: Geometry, options: dict[str, Any], limit: int | None
) -> bytes:
    """For an image that is one rendition alone: SDR, or else in PQ or HLG."""
    kind = options.pop("format", None)
    edits = _edits_of(picture.size, geometry, picture.metadata.orientation)
    check_pixels(*edits.size, limit)
    if edits.steps:
        picture = _after_steps(picture, edits, options.get("threads"))
    metadata = picture.metadata._replace(xmp=portable(picture.xmp))
    picture = picture.with_metadata(metadata.oriented(1) if geometry.upright else metadata)
    reframing = edits.reframing() if edits.steps else None
    if kind != "avif":
        return _as_jpeg(picture, reframing, kind, options)
    for name in sorted(options.keys() & GAIN_MAP_OPTIONS):
        if options[name] is not False:
            warn(f"{argument(name, options[name])} has no effect on an AVIF without a gain map")
    source = replace(Source.of_picture(picture), reframing=reframing)
    if options.get("icc_profile"):  # which says that the picture's own space is wrong
        picture = replace(picture, colour_space=None)
    return as_avif(picture.with_metadata(handed_on(source, options, TRANSFORM)), options)


def _after_steps(picture: Picture, edits: Edits, threads: int | None) -> Picture:
    box, size = edits.stored_part()
    left, top, right, bottom = map(round, box)
    pixels = picture.pixels[top:bottom, left:right]
    if size != (right - left, bottom - top):
        meaning: Any = {"alpha": picture.alpha, "colour_space": picture.colour_space}
        pixels = resize(pixels, size, bits=picture.bits, threads=threads, **meaning)
    return replace(picture, pixels=turned(pixels, edits.reframing().orientation))


def _as_jpeg(
    picture: Picture, reframing: Reframing | None, kind: str | None, options: dict[str, Any]
) -> bytes:
    if kind != "jxt":
        drop_what_ultra_hdr_lacks(bool(picture.alpha), options)
        picture = picture.without_alpha()
    # Of PQ and HLG, the encoder makes an SDR image and a map to go with that.
    needs_layers = kind == "jxt" or picture.is_hdr_coded
    output = output_format("", "jxt" if needs_layers else "jpeg")
    picture = fit(picture, output.capacity, output.title, Writing())
    if picture.is_hdr_coded:
        options.setdefault("gain_map", True)
    else:
        picture = replace(picture, icc_profile=profile_for(picture))
    source = replace(Source.of_picture(picture), reframing=reframing)
    if not needs_layers:
        return recode(source, None, options, rules=TRANSFORM, base=picture.pixels)
    with_layers = partial(recode, source, picture.pixels, options, rules=TRANSFORM)
    return with_layers() if kind == "jxt" else without_layers(with_layers)


def drop_what_ultra_hdr_lacks(has_alpha: bool, options: dict[str, Any]) -> None:
    if has_alpha:
        warn("alpha was left out: Ultra HDR cannot hold it")
    if options.pop("overviews", None):
        warn(f"{argument('overviews', True)} has no effect on Ultra HDR output")


def without_layers(make_file: Callable[[], bytes]) -> bytes:
    """Ultra HDR, from a file that is made with layers and a gain map."""
    with not_for_libultrahdr():
        data = make_file()
    return as_ultra_hdr(data)
