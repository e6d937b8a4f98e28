"""`transform` for an HEIC or an AVIF without a gain map, which `formats` reads as a `Picture`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._codec.container.xmp_pointers import portable
from .._codec.encoder.options import GAIN_MAP_OPTIONS
from .._codec.gainmap.readers import as_ultra_hdr, not_for_libultrahdr
from .._image.orientation import turned
from .._image.reframing import Reframing
from .._image.resizing import resize
from .._recoding.handing_on import handed_on
from .._recoding.recode import recode
from .._recoding.rules import TRANSFORM
from .._recoding.source import Source
from .._support.messages import argument, warn
from ..formats.fitting.capabilities import fit
from ..formats.fitting.colours import profile_for
from ..formats.jobs import Writing
from ..formats.picture import Picture
from ..formats.table import output_format
from ..limits import check_pixels
from .avif import as_avif
from .geometry import Geometry
from .replay.edits import Edits


def transformed(
    picture: Picture, geometry: Geometry, options: dict[str, Any], limit: int | None
) -> bytes:
    """For an image that is one rendition alone: SDR, or else in PQ or HLG."""
    kind = options.pop("format", None)
    edits = geometry.applied_to_size(picture.size, picture.metadata.orientation)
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
