"""Reading a picture of any format."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._support.files import Source, read_source
from .._support.notices import argument
from ..colour.spaces import DEFAULT, SpaceLike, as_space
from ..container.xmp_pointers import portable
from ..limits import MAX_PIXELS
from ..xtfile import XTFile
from .arguments import (
    announce,
    check_choice,
    check_headroom,
    idle,
    target_space,
    unusual_rows,
)
from .capacity import halved
from .colours import as_light, is_plain
from .picture import Picture
from .requests import Reading, RowOrder, Window
from .table import identify, output_format

if TYPE_CHECKING:
    pass


def read(
    source: Source,
    *,
    keep_samples: bool = False,
    drop_alpha: bool = False,
    exposure: float = 0,
    half: bool = False,
    used_bits: int | None = None,
    part: int | str | None = None,
    layer: str | None = None,
    window: Window | None = None,
    colour_space: SpaceLike | None = None,
    source_space: SpaceLike | None = None,
    headroom: float | None = None,
    pfm_rows: RowOrder = "bottom-first",
    max_pixels: int | None = MAX_PIXELS,
    threads: int | None = None,
) -> Picture:
    """Read a picture from a path, bytes or a binary stream, recognising it by its content.

    An `XTWarning` states each conversion and omission. Bad input raises `DecodeError`.

    Args:
        keep_samples: For lossless coding: convert no primaries and undo no exposure.
        drop_alpha: Leave out alpha, without touching the colours.
        exposure: Brighten float samples by this many stops.
        half: Round float32 samples to half floats, which lossless JPEG XT can hold.
        used_bits: The depth, 9 to 16, of samples that a 16-bit file holds unscaled.
        part: The index or name of an OpenEXR part; by default the first with colour. For a
            TIFF, the index of a page.
        layer: The name of an OpenEXR layer, or of one channel to read as grey.
        window: Which OpenEXR window to return, "display" or "data". By default the first, unless
            that would crop samples that are to be kept.
        colour_space: Convert to this space, as floats; "source" keeps the file's. By default
            floats are converted to the primaries of sRGB, and integers stay as they are.
        source_space: What the samples are in, if the file is silent or wrong. They are kept in it.
        headroom: Render a gain map for a display with so many stops above SDR white. By default
            all of it applies, and a JPEG XT file gives its full image instead.
        pfm_rows: The order of a PFM file's rows, "bottom-first" or "top-first".
        max_pixels: Refuse a larger image before decoding it; None lifts the limit.
        threads: The most threads for decoding JPEG XT.
    """
    check_choice("window", "display" if window is None else window, Window)
    wanted = target_space(colour_space)
    if wanted and keep_samples:
        raise ValueError("colour_space changes the samples, so it cannot go with keep_samples")
    check_choice("pfm_rows", pfm_rows, RowOrder)
    if not -100 <= exposure <= 100:
        raise ValueError(f"exposure must be from -100 to 100 stops, not {exposure!r}")
    if exposure and keep_samples:
        raise ValueError("exposure changes the samples, so it cannot go with lossless coding")
    check_headroom(headroom)
    data = read_source(source)
    job = Reading(data, keep_samples, part, layer, window, pfm_rows, max_pixels, threads, headroom)
    with np.errstate(all="ignore"):  # NaN and infinity are samples like any other
        entry = identify(data)
        is_rendered = headroom is not None and entry.has_gain_map(data)
        if is_rendered and entry.name == "jxt":
            entry = output_format("", "ultrahdr")
            job.notices.extend(["alpha was left out"] * bool(XTFile(data).info.alpha))
        picture = entry.read(job)
        picture = replace(picture, xmp=portable(picture.xmp)) if picture.xmp else picture
        if headroom is not None and not is_rendered:
            job.notices.append(f"{argument('headroom', headroom)} has no effect without a gain map")
        chosen = {
            "part": part,
            "layer": layer,
            "window": None if window == "display" else window,
        }
        job.notices.extend(idle(entry, chosen | {"pfm_rows": unusual_rows(pfm_rows)}, "input"))
        if used_bits is not None:
            picture = replace(picture, bits=used_bits)
        if source_space is not None:
            picture = replace(picture, colour_space=as_space(source_space), icc_profile=None)
        is_kept = keep_samples or colour_space is not None or source_space is not None
        if wanted or not (is_kept or picture.bits or is_plain(picture)):
            picture = as_light(picture, wanted or DEFAULT, job.notices)
        elif exposure and picture.space.codes_floats:
            picture = as_light(picture, picture.space, job.notices)
        if exposure:
            picture = picture.exposed(exposure)
        if half:
            picture = halved(picture, job)
    if drop_alpha:
        picture = picture.without_alpha()
    announce(job.notices)
    return replace(picture, pixels=np.require(picture.pixels, requirements=["C", "W", "A"]))
