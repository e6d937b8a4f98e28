"""Cropping, turning and resizing a file, so that it keeps its HDR, its depth and its metadata."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from .. import formats
from .._codec.codestream.segments import JPEG_SIGNATURE
from .._codec.container.metadata import NO_DPI
from .._codec.encoder.budget import with_room
from .._codec.encoder.options import METADATA, EncodeOptions
from .._codec.gainmap import files
from .._file.xtfile import XTFile
from .._recoding.plain import plain_jpeg, sdr_image
from .._support.caching import one_job
from .._support.files import Readable, read_source
from .._support.messages import deferred, remedy, warn
from .._support.options import Category, Number, OneOf, Option, OptionSet
from .._support.signatures import shows
from ..errors import UnsupportedError
from ..limits import MAX_PIXELS, check_pixels
from .geometry import Geometry
from .metadata import iptc_segments, new_metadata, with_segments
from .replay.edits import Edits
from .replay.origin import Origin
from .replay.saving import EditedImage

if TYPE_CHECKING:
    from typing_extensions import Unpack


class TransformOptions(EncodeOptions, total=False):
    """The further keywords of `transform`."""

    format: Annotated[
        str | None,
        Option(
            Category.WRITING,
            OneOf(("jxt", "ultrahdr")),
            "'ultrahdr' writes a JPEG with a gain map alone, for the web, and 'jxt' one with "
            "layers. By default the file stays the kind that it is.",
        ),
    ]
    max_pixels: Annotated[
        int | None,
        Option(
            Category.READING,
            Number(0),
            "Refuse a larger input or result. None lifts the limit.",
            MAX_PIXELS,
            if_none=None,
        ),
    ]


TRANSFORMING = OptionSet(TransformOptions, has_source=True)


@shows(TRANSFORMING)
@one_job
def transform(
    source: Readable,
    *,
    upright: bool = False,
    crop: Sequence[int] | None = None,
    rotate: int = 0,
    flip: str | None = None,
    size: Sequence[int] | None = None,
    fit: Sequence[int] | None = None,
    **options: "Unpack[TransformOptions]",
) -> bytes:
    """Crop, turn and resize a JPEG, with its layers, its gain map and its metadata.

    The steps apply in the order of the arguments. A lossless file stays lossless, and its samples
    stay exact unless it is resized.

    :param upright: Turn the image as its Exif orientation says, and reset that.
    :param crop: The part to keep, as (left, top, right, bottom).
    :param rotate: Degrees counter-clockwise, a multiple of 90.
    :param flip: "horizontal" or "vertical".
    :param size: The new (width, height).
    :param fit: The largest (width, height). The proportions stay, and nothing is enlarged.
    """
    with deferred():
        geometry = Geometry.checked(upright, crop, rotate, flip, size, fit)
        checked = TRANSFORMING.checked(options)
        limit, kind = checked.pop("max_pixels", MAX_PIXELS), checked.pop("format", None)
        origin = Origin(checked_file(read_source(source), limit))
        history = geometry.applied(Edits.of(origin), origin)
        check_pixels(*history.size, limit)
        own_kind = "jxt" if origin.has_layers else origin.info.gain_map and "ultrahdr"
        if not (history.steps or checked) and kind in (None, own_kind):
            return origin.file.data
        given = {name: checked.pop(name) for name in METADATA if name in checked}
        metadata = new_metadata(origin, history, geometry.upright) | given
        iptc = iptc_segments(origin.file.data) if given.get("xmp", True) else b""
        metadata = {name: value for name, value in metadata.items() if value and value != NO_DPI}
        return with_room(
            checked.get("max_bytes"),
            lambda limit: _coded(origin, history, kind, checked | limit, metadata),
            lambda data: with_segments(data, iptc),
        )


def _coded(
    origin: Origin,
    history: Edits,
    kind: str | None,
    options: dict[str, Any],
    metadata: dict[str, Any],
) -> bytes:
    image = sdr_image(origin, history)
    edited = EditedImage(history, lambda: np.asarray(image))
    if kind == "jxt" or (kind is None and edited.needs_layers(options)):
        if not origin.info.is_xt and origin.has_layers:
            warn("legacy JPEG-HDR was written as JPEG XT")
        return edited.with_layers({"icc_profile": None} | metadata | options)
    if kind and origin.info.alpha:
        warn("alpha was left out: Ultra HDR cannot hold it")
    return edited.with_map(
        lambda lower: plain_jpeg(image, origin, history, options | lower, metadata),
        ({"gain_map": True} if kind else {}) | options,
    )


def checked_file(data: bytes, max_pixels: int | None) -> XTFile:
    if not data.startswith(JPEG_SIGNATURE):
        raise UnsupportedError(
            f"only JPEG files are transformed, and this is {formats.identify(data).title}; "
            f"{remedy('formats.convert', 'jxt encode')} makes one of it"
        )
    file = XTFile(data, max_pixels=max_pixels)
    file.verify()
    if (found := file.info.gain_map or files.find(data)) and found.has_hdr_base:
        raise UnsupportedError("a gain map that leads down from an HDR base is not transformed")
    if found:
        check_pixels(found.width, found.height, max_pixels)
    return file
