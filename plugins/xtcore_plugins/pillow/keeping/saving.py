"""Saving an image that has a trail, and handing out its edited HDR."""

import io
import os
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
    LostHdr,
    OpenedImage,
    Provenance,
    deferred,
    one_job,
    overwrite,
    warn,
    warn_of_private_parts,
    write_target,
)

from .. import FORMAT, keeping
from ..pixels import pixels_of
from ..workarounds import format_to_save, is_shown_in_notebook
from . import unobserved
from .trail import Past, past_of
from .wrapping import Call

_LOST = "the HDR was left out, and only the 8-bit image was saved: {}"


def with_edits(image: Image.Image, edits: Edits) -> EditedPillowImage:
    return EditedPillowImage(edits, lambda: pixels_of(image), len(image.getbands()))


def _is_too_small(image: Image.Image, given: dict[str, Any]) -> bool:
    """`given` are the options of `save`, by which a program can still ask for a map."""
    return max(image.size) < keeping.settings.get("hdr_min_side", 0) and not given.get("gain_map")


def edited_image(image: Image.Image, given: dict[str, Any]) -> EditedPillowImage | None:
    """None for an image that is to be saved as SDR. If that is a loss, `save` has said so."""
    return _edited(image, past_of(image), given)


def _edited(image: Image.Image, past: Past, given: dict[str, Any]) -> EditedPillowImage | None:
    if not isinstance(past, Edits) or (_is_too_small(image, given) and past.is_hdr):
        return None
    edited = with_edits(image, past)
    settings = keeping.settings
    edited.map_settings = {name: settings[name] for name in settings.keys() & GAIN_MAP_OPTIONS}
    return edited


def save(call: Call) -> None:
    """Follows `Image.save`. It warns first, so that a warning that is an error leaves no file."""
    image, target, format = call.values(3)
    format = format_to_save(target, format)
    given = call.keywords
    if format is None or is_shown_in_notebook():
        return call()
    past = past_of(image)  # once, as it compares all pixels
    if not _is_too_small(image, given) and (loss := _loss_in_saving(image, past, format, given)):
        warn(loss)
    elif format == "AVIF" and (edited := _edited(image, past, given)):
        return _save_as_avif(image, edited, target, call)
    return call()


def _loss_in_saving(
    image: Image.Image, past: Past, format: str, given: dict[str, Any]
) -> str | None:
    """The warning, if one is due."""
    if format in ("JPEG", FORMAT):
        has_other_hdr = not isinstance(given.get("hdr"), bool | None)
        if has_other_hdr or not isinstance(past, str):
            return None
        if format == FORMAT and isinstance(image, OpenedImage) and image.unchanged_file():
            return None  # the file is copied
        return LostHdr(_LOST.format(past)) if _has_had_hdr(image, past) else _LOST.format(past)
    appended = given.get("append_images")
    frames = appended if isinstance(appended, list | tuple) else ()
    if not (_has_had_hdr(image, past) or any(_has_had_hdr(each, past_of(each)) for each in frames)):
        return None
    if isinstance(past, str):
        return LostHdr(_LOST.format(past))
    if format != "AVIF":
        return LostHdr(_LOST.format(f"{format} output has no gain map, unlike JPEG and AVIF"))
    if appended or (given.get("save_all") and getattr(image, "n_frames", 1) > 1):
        return LostHdr(_LOST.format("an animation has no gain map"))
    return None


def _has_had_hdr(image: Image.Image, past: Past) -> bool:
    """The mode also follows files that only have more depth, alpha or exact samples."""
    if isinstance(past, Edits):
        return past.is_hdr
    provenance = Provenance.of_image(image)
    if provenance and provenance.bit_depth and not provenance.is_hdr:
        return False
    return past is not None


@one_job
def _save_as_avif(image: Image.Image, edited: EditedPillowImage, target: Any, call: Call) -> None:
    """Pillow's own writer makes the base, with the program's options. The map is added to that."""
    given = {name: call.keywords[name] for name in call.keywords.keys() - {"fp", "format"}}
    with deferred():
        options = _options_of_map(image, given)
        if given.get("icc_profile", image.info.get("icc_profile")) is None:
            given["icc_profile"] = edited.profile  # the gains belong to these colours
        call.function(image, stream := io.BytesIO(), "AVIF", **given)
        avif = stream.getvalue()
        data = with_hdr_or_without(partial(edited.over_avif, avif, options), lambda: avif)
    if isinstance(target, str | bytes | os.PathLike):
        overwrite(os.fsdecode(target), data)
    else:
        write_target(target.buffer if isinstance(target, io.TextIOWrapper) else target, data)


def _options_of_map(image: Image.Image, given: dict[str, Any]) -> dict[str, Any]:
    """It also warns of the private parts that the new file will lack."""
    if source := Provenance.of_image(image):
        warn_of_private_parts(source, SAVE_WITH_HDR)
    # Programs give every writer the same keywords, and Pillow's ignores those of others.
    return REENCODING.checked({name: given.get(name) for name in GAIN_MAP_OPTIONS})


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
        full = with_edits(image, past).full()[0]
    return full if full.shape[2] > 1 else full[..., 0]


def with_hdr_or_without(with_hdr: Callable[[], bytes], without: Callable[[], bytes]) -> bytes:
    """A damaged layer or map must not stop a program that works without us."""
    try:
        with deferred():
            return with_hdr()
    except xtcore.DecodeError as error:
        warn(LostHdr(_LOST.format(f"its file is damaged ({error})")))
        return without()


@one_job
def save_as_jpeg(image: Image.Image, fp: IO[bytes], by_pillow: Callable[[IO[bytes]], None]) -> None:
    """Pillow's own writer makes the base, with the program's options. The HDR is added to that."""
    with deferred(), unobserved():
        given = image.encoderinfo
        edited = edited_image(image, given)
        if edited is None:
            return by_pillow(fp)
        options = _options_of_map(image, given)
        if given.get("icc_profile") is None:  # the gains belong to these colours
            image.encoderinfo = given | {"icc_profile": edited.profile}
        by_pillow(stream := io.BytesIO())
        jpeg = stream.getvalue()
        # The program's quality is meant for a JPEG, and does not make a lossless file lossy.
        if given.get("quality") in range(1, 101) and not edited.source.provenance.is_exact:
            options["quality"] = given["quality"]
        with_hdr = partial(edited.over_jpeg, jpeg, options, map_only=keeping.mode == "gain-map")
        return write_target(fp, with_hdr_or_without(with_hdr, lambda: jpeg))
