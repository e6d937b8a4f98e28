"""Saving an image that has a trail, and handing out its edited HDR."""

import io
from collections.abc import Callable
from typing import IO, Any

from numpy.typing import NDArray
from PIL import Image

import xtcore
from xtcore._plugin_api import (
    GAIN_MAP_OPTIONS,
    REENCODING,
    EditedImage,
    Edits,
    Provenance,
    deferred,
    one_job,
    warn,
    write_target,
)

from .. import keeping
from ..pixels import pixels_of
from . import unobserved
from .trail import past_of

_LOST = "the HDR was left out, and only the 8-bit image was saved: {}"


def edited_image(image: Image.Image) -> EditedImage | None:
    """None for an image without a history. It warns if the image has lost the one that it had."""
    past = past_of(image)
    if isinstance(past, str):
        warn(_LOST.format(past))
    return EditedImage(past, lambda: pixels_of(image)) if isinstance(past, Edits) else None


def photograph_provenance(image: Image.Image) -> Provenance | None:
    """For an image from a phone's photograph, whose `info` stays as it is without the mode."""
    past = past_of(image) if keeping.follows(image) else None
    if not isinstance(past, Edits) or past.origins[0].has_layers:
        return None
    return Provenance.of_file(past.origins[0].info)._replace(display_referred=True)


def edited_hdr(image: Image.Image) -> NDArray[Any]:
    past = past_of(image) if keeping.mode else None
    if past is None:
        raise ValueError("the image does not come from an HDR file that was opened with keep_hdr")
    if isinstance(past, str):
        raise ValueError(f"the image has lost its HDR: {past}")
    with unobserved():
        full = EditedImage(past, lambda: pixels_of(image)).full()[0]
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
        edited, given = edited_image(image), image.encoderinfo
        if edited is None:
            return by_pillow(fp)
        if source := Provenance.of_image(image):
            source.warn_of_private_parts()
        # Programs give every writer the same keywords, and Pillow's ignores those of others.
        options = REENCODING.checked({name: given.get(name) for name in GAIN_MAP_OPTIONS})
        if given.get("icc_profile") is None:  # the gains belong to these colours
            profile = edited.profile_for(len(image.getbands()))
            image.encoderinfo = given | {"icc_profile": profile}
        by_pillow(stream := io.BytesIO())
        jpeg = stream.getvalue()

        def with_hdr() -> bytes:
            if keeping.mode == "gain-map" or not edited.needs_layers(options):
                return edited.with_map(lambda _: jpeg, options, is_needed=True)
            # The program's quality is meant for a JPEG, and does not make a lossless file lossy.
            is_usable = given.get("quality") in range(1, 101) and not edited.origin.info.is_exact
            return edited.with_layers(
                options | ({"quality": given["quality"]} if is_usable else {}), jpeg
            )

        return write_target(fp, with_hdr_or_without(with_hdr, lambda: jpeg))
