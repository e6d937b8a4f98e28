"""Saving an image that has a trail, and handing out its edited HDR."""

import io
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from numpy.typing import NDArray
from PIL import Image

import xtcore
from xtcore._plugin_api import (
    GAIN_MAP_OPTIONS,
    REENCODING,
    SAVE_WITH_HDR,
    EditedPillowImage,
    Edits,
    Provenance,
    deferred,
    one_job,
    warn,
    warn_of_private_parts,
    write_target,
)

from .. import keeping
from ..pixels import pixels_of
from . import unobserved
from .trail import past_of

_LOST = "the HDR was left out, and only the 8-bit image was saved: {}"


def _with_edits(image: Image.Image, edits: Edits) -> EditedPillowImage:
    return EditedPillowImage(edits, lambda: pixels_of(image), len(image.getbands()))


def edited_image(image: Image.Image) -> EditedPillowImage | None:
    """None for an image whose edits are not known. It warns if they were, up to some point."""
    past = past_of(image)
    if isinstance(past, str):
        warn(_LOST.format(past))
    return _with_edits(image, past) if isinstance(past, Edits) else None


def photograph_provenance(image: Image.Image) -> Provenance | None:
    """For an image from a phone's photograph, whose `info` stays as it is without the mode."""
    past = past_of(image) if keeping.follows(image) else None
    if not isinstance(past, Edits) or past.origins[0].has_layers:
        return None
    return past.origins[0].provenance._replace(display_referred=True)


def edited_hdr(image: Image.Image) -> NDArray[Any]:
    past = past_of(image) if keeping.mode else None
    if past is None:
        raise ValueError("the image does not come from an HDR file that was opened with keep_hdr")
    if isinstance(past, str):
        raise ValueError(f"the image has lost its HDR: {past}")
    with unobserved():
        full = _with_edits(image, past).full()[0]
    return full if full.shape[2] > 1 else full[..., 0]


def with_hdr_or_without(with_hdr: Callable[[], bytes], without: Callable[[], bytes]) -> bytes:
    """A damaged layer or map must not stop a program that works without us."""
    try:
        with deferred():
            return with_hdr()
    except xtcore.DecodeError as error:
        warn(_LOST.format(f"its file is damaged ({error})"))
        return without()


@one_job
def save_as_jpeg(image: Image.Image, fp: IO[bytes], by_pillow: Callable[[IO[bytes]], None]) -> None:
    """Pillow's own writer makes the base, with the program's options. The HDR is added to that."""
    with deferred(), unobserved():
        edited = edited_image(image)
        given = image.encoderinfo
        if edited is None:
            return by_pillow(fp)
        if source := Provenance.of_image(image):
            warn_of_private_parts(source, SAVE_WITH_HDR)
        # Programs give every writer the same keywords, and Pillow's ignores those of others.
        options = REENCODING.checked({name: given.get(name) for name in GAIN_MAP_OPTIONS})
        if given.get("icc_profile") is None:  # the gains belong to these colours
            image.encoderinfo = given | {"icc_profile": edited.profile}
        by_pillow(stream := io.BytesIO())
        jpeg = stream.getvalue()
        # The program's quality is meant for a JPEG, and does not make a lossless file lossy.
        if given.get("quality") in range(1, 101) and not edited.source.provenance.is_exact:
            options["quality"] = given["quality"]
        with_hdr = partial(edited.over_jpeg, jpeg, options, map_only=keeping.mode == "gain-map")
        return write_target(fp, with_hdr_or_without(with_hdr, lambda: jpeg))
