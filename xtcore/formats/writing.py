"""Writing a picture in any format."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._image import originals
from .._support.files import Target, write_target
from .._support.notices import note
from .._support.signatures import shows
from ..colour.spaces import ColourSpace, SpaceLike
from ..encoder.options import Options, XTOptions
from .arguments import (
    SOURCE,
    announce,
    check_choice,
    idle,
    target_space,
    unusual_rows,
)
from .capacity import fit
from .picture import Array, Picture
from .reading import read
from .requests import RowOrder, Writing
from .table import output_format, target_name

if TYPE_CHECKING:
    from typing_extensions import Unpack


@shows(XTOptions, Options)
def write(
    target: Target,
    picture: Picture | Array,
    *,
    format: str | None = None,
    bits: int | None = None,
    quality: int | None = None,
    colour_space: SpaceLike | None = None,
    compression: str | None = None,
    pfm_rows: RowOrder = "bottom-first",
    threads: int | None = None,
    **encoder_options: "Unpack[XTOptions]",
) -> None:
    """Write a picture or an array to a binary stream, or replace the file at a path atomically.

    An `XTWarning` states each change that the format makes necessary.

    Args:
        format: The name of one of `FORMATS`; by default the target's extension decides.
        bits: Write integers of this depth; by default the nearest that the format can hold.
        quality: 1 to 100; by default the encoder's own for JPEG XT, 95 for Ultra HDR and JPEG,
            90 for AVIF and JPEG XL, which are lossless at 100.
        colour_space: Convert a `Picture` to this space. An array is taken to be in it already.
        compression: For OpenEXR, one of the library's methods, like "piz"; by default "zip".
        pfm_rows: The order of a PFM file's rows, "bottom-first" or "top-first".
        threads: The most threads for encoding JPEG XT.
        encoder_options: For JPEG XT, the other options of `xtcore.encode`.
    """
    check_choice("pfm_rows", pfm_rows, RowOrder)
    if quality is not None and quality not in range(1, 101):
        raise ValueError(f"quality must be a whole number from 1 to 100, not {quality!r}")
    entry = output_format(target, format)
    assert entry.write is not None
    if encoder_options and entry.name != "jxt":
        raise TypeError(f"{entry.title} output has no option {min(encoder_options)}")
    wanted = target_space(colour_space)
    if not isinstance(picture, Picture):
        picture = _as_picture(picture, wanted)
        # Floats stay floats, as for `encode`, wherever the format has them.
        wanted = (
            None
            if entry.capacity.floats and bits is None and picture.colour_space == wanted
            else wanted
        )
    job = Writing(
        bits,
        quality and int(quality),
        pfm_rows,
        threads,
        dict(encoder_options),
        wanted,
        compression,
    )
    chosen = {"quality": quality, "compression": compression, "pfm_rows": unusual_rows(pfm_rows)}
    job.notices.extend(idle(entry, chosen, "output"))
    with np.errstate(all="ignore"):
        data = entry.write(fit(picture, entry.capacity, entry.title, job), job)
    announce(job.notices)  # first, so that a warning made an error leaves the old file
    store(target, data)


def store(target: Target, data: bytes) -> None:
    try:
        write_target(target, data)
    except OSError as error:
        if error.errno and not error.filename:  # a full disk names no file
            error.filename = target_name(target) or None
        raise


def _as_picture(image: Any, space: ColourSpace | None) -> Picture:
    if file := originals.file_of(image):
        return read(file.data, colour_space=SOURCE, max_pixels=None)
    if message := originals.loss(image):
        note(message, stacklevel=3)
    return Picture(image, colour_space=space)
