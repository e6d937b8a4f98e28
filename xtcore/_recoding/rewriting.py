"""Changes of a file that leave its coded pixels as they are."""

from functools import partial
from typing import Any

import numpy as np

from .._codec.codestream.sniff import OVERVIEW_BOX
from .._codec.container import editing
from .._codec.container.boxes import pack_box
from .._codec.container.colour_box import implied_space
from .._codec.container.file import Container
from .._codec.decoder.image import StoredImage
from .._codec.encoder.gain_maps import FittedMap
from .._codec.encoder.image import encode_image
from .._codec.encoder.options import Options
from .._codec.encoder.overviews import overview_boxes
from .._codec.gainmap import files
from .._codec.gainmap.applying import GainImage
from .._codec.gainmap.making import Renditions
from .._file.xtfile import XTFile, limit_of
from .._image.signs import as_unsigned
from .._image.tiled import Tiled
from .._support.messages import warn
from ..colour.spaces import DEFAULT
from ..errors import DecodeError
from ..limits import MAX_UNLISTED_MAPS
from .bases import base_of


def with_metadata(data: bytes, changes: dict[str, Any]) -> bytes:
    """`changes` are checked values of the fields of metadata, or of `colour_space`."""
    container = Container(data)
    result = editing.replace_metadata(container, files.keeping_map(data, changes))
    if not (container.all(OVERVIEW_BOX) and changes.keys() & {"colour_space", "icc_profile"}):
        return result
    old, new = (StoredImage(each).kind for each in (container, Container(result)))
    if (old.curve, old.is_weighted) == (new.curve, new.is_weighted):
        return result
    warn("left out the overviews, whose light was averaged by the old colour space")
    return without_overviews(result)


def without_overviews(data: bytes) -> bytes:
    jpeg, extension = editing.split(Container(data), keeps_overviews=False)
    return editing.join(Container(jpeg), extension)


def with_overviews(data: bytes, options: Options) -> bytes:
    """`options` say how the file was coded."""
    jpeg, extension = editing.split(Container(data), keeps_overviews=False)
    parts: list[Any] = [extension]
    for kind, instance, chunks in overview_boxes(data, options, options.quality, encode_image):
        parts += pack_box(kind, chunks, instance)
    return editing.join(Container(jpeg), b"".join(parts))


def with_new_map(
    file: XTFile, headroom: float | None, scale: int | None, threads: int | None
) -> bytes:
    """For a file whose full image is more than its base."""
    info = file.info
    kind = info.kind
    full = np.atleast_3d(as_unsigned(file.decode(threads=threads), info.bits))
    space = kind.space or DEFAULT
    shown = implied_space(info.icc_profile) or DEFAULT
    both = Renditions(
        light=Tiled.light_of(
            full[..., :-1] if kind.alpha else full, kind.bits, space, shown.primaries
        ),
        base=Tiled.light_of(base_of(file, threads), 8, shown, shown.primaries),
        primaries=shown.primaries,
        has_fixed_exposure=space.transfer.peak > 1 if kind.bits else kind.display_referred,
    )
    found = info.gain_map
    old_map = partial(GainImage.decoded, found, limit_of(file), threads) if found else None
    return FittedMap(both.fitting(headroom, threads, old_map), scale).added_to(file.data)


def without_map(data: bytes) -> bytes:
    """Also without the announcement of one that is missing.

    An announcement in broken XMP cannot be taken out. Readers then search on, and may find a map
    that lay behind the first.
    """
    if not (files.is_announced(data) or files.has_map(data)):
        return data
    for _ in range(MAX_UNLISTED_MAPS):
        data = files.with_map(data, None)
        if not files.has_map(data):
            return data
    raise DecodeError(f"the file has more than {MAX_UNLISTED_MAPS} gain maps")
