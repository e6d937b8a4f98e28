"""Reading and writing the picture files that people convert to and from JPEG XT."""

import warnings
from dataclasses import replace
from typing import get_args

import numpy as np

from ..errors import XTWarning
from ..files import Source, Target, read_source, write_target
from ..limits import MAX_PIXELS
from .fitting import fit
from .jobs import Reading, RowOrder, Window, Writing
from .picture import Array, Picture
from .table import FORMATS, Format, identify, output_format

__all__ = ["FORMATS", "Format", "Picture", "identify", "output_format", "read", "write"]


def read(
    source: Source,
    *,
    keep_samples: bool = False,
    drop_alpha: bool = False,
    part: int | str | None = None,
    layer: str | None = None,
    window: Window = "display",
    pfm_rows: RowOrder = "bottom-first",
    max_pixels: int | None = MAX_PIXELS,
) -> Picture:
    """Read a picture from a path, bytes or a binary stream, recognising it by its content.

    An `XTWarning` states each conversion and omission. Bad input raises `DecodeError`.

    Args:
        keep_samples: For lossless coding: convert no primaries and undo no exposure.
        drop_alpha: Leave out alpha, without touching the colours.
        part: The index or name of an OpenEXR part; by default the first with colour.
        layer: The name of an OpenEXR layer, or of one channel to read as grey.
        window: Which OpenEXR window to return, "display" or "data".
        pfm_rows: The order of a PFM file's rows, "bottom-first" or "top-first".
        max_pixels: Refuse a larger image before decoding it; None lifts the limit.
    """
    _check_choice("window", window, Window)
    _check_choice("pfm_rows", pfm_rows, RowOrder)
    job = Reading(read_source(source), keep_samples, part, layer, window, pfm_rows, max_pixels)
    with np.errstate(all="ignore"):  # NaN and infinity are samples like any other
        picture = identify(job.data).read(job)
    if drop_alpha:
        picture = picture.without_alpha()
    _announce(job.notices)
    return replace(picture, pixels=np.require(picture.pixels, requirements=["C", "W", "A"]))


def write(
    target: Target,
    picture: Picture | Array,
    *,
    format: str | None = None,
    bits: int | None = None,
    quality: int = 95,
    pfm_rows: RowOrder = "bottom-first",
) -> None:
    """Write a picture or an array to a binary stream, or replace the file at a path atomically.

    An `XTWarning` states each change that the format makes necessary.

    Args:
        format: The name of one of `FORMATS`; by default the target's extension decides.
        bits: Write integers of this depth; by default the nearest that the format can hold.
        quality: 1 to 100, for Ultra HDR and plain JPEG.
        pfm_rows: The order of a PFM file's rows, "bottom-first" or "top-first".
    """
    _check_choice("pfm_rows", pfm_rows, RowOrder)
    if quality not in range(1, 101):
        raise ValueError(f"quality must be a whole number from 1 to 100, not {quality!r}")
    entry = output_format(target, format)
    assert entry.write is not None
    if not isinstance(picture, Picture):
        picture = Picture(picture)
    job = Writing(bits, int(quality), pfm_rows)
    with np.errstate(all="ignore"):
        data = entry.write(fit(picture, entry.capacity, entry.title, job), job)
    _announce(job.notices)  # first, so that a warning made an error leaves the old file
    write_target(target, data)


def _check_choice(name: str, value: str, choices: object) -> None:
    if value not in get_args(choices):
        spelled = " or ".join(map(repr, get_args(choices)))
        raise ValueError(f"{name} must be {spelled}, not {value!r}")


def _announce(notices: list[str]) -> None:
    for notice in notices:
        warnings.warn(notice, XTWarning, stacklevel=3)
