"""What is written for an image: its file's layers, its file's image coded anew, or its pixels."""

from collections.abc import Callable
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

import xtcore
from xtcore._plugin_api import (
    GAIN_MAP_OPTIONS,
    NEW_BASE,
    PIXELS_ONLY,
    SAVE,
    SAVE_WITH_HDR,
    LostHdr,
    Metadata,
    OpenedImage,
    Provenance,
    Source,
    deferred,
    kind_options,
    nearest_exact,
    needs_xt,
    one_job,
    recode,
    recode_file,
    stays_exact,
    unpack,
    warn,
    warn_of_lost_precision,
    warn_of_private_parts,
    write_target,
)

from . import given_hdr, keeping
from .keeping.saving import edited_image, photograph_provenance, with_hdr_or_without
from .likeness import hides_detail, mismatch
from .options import encoder_options, jpeg_defaults, warn_of_options_beyond_jpeg
from .pixels import WRITABLE_MODES, pixels_of
from .workarounds import is_shown_in_notebook

_DROPPED = (
    "the JPEG writer has left out the {} of this JPEG XT image; "
    "call pillow_jxt.register(keep_hdr=True), or save it with format='JXT', or pass hdr="
)
_MISMATCH = (
    "hdr= does not look like the picture that it is saved with{}; viewers will show the one and "
    "JPEG XT decoders the other"
)
_HIDDEN = (
    "hdr= shows what the picture no longer shows: a part that was painted over or blurred comes "
    "back in HDR; edit both alike, or call pillow_jxt.register(keep_hdr=True) and pass no hdr="
)
_TURNED = " (one is mirrored or turned; hdr(rotate=True) goes with ImageOps.exif_transpose)"


@one_job
def save(image: Image.Image, fp: IO[bytes], every_frame: bool, is_like_png: bool = False) -> None:
    """With `is_like_png`, the image's own pixels are coded losslessly unless an option says no."""
    if image.mode not in WRITABLE_MODES:
        raise OSError(f"cannot write mode {image.mode} as JXT")
    # Pillow has emptied the target by now, so a warning that is an error must not come first.
    with deferred(), keeping.unobserved():
        options = encoder_options(image.encoderinfo, image)
        hdr = given_hdr(image)
        file = None
        if isinstance(image, OpenedImage) and hdr is None and (every_frame or not image.tell()):
            file = image.unchanged_file()
        if every_frame:
            _check_is_one_image(image, file)
        if hdr is not None:
            data = _encode_pair(image, hdr, options)
        elif file:
            data = _from_file(image, file, options)
        elif keeping.follows(image):
            data = _encode_edited(image, options)
        else:
            data = _encode_pixels(image, options, is_like_png)
        write_target(fp, data)


def save_as_jpeg(image: Image.Image, fp: IO[bytes], by_pillow: Callable[[], None]) -> None:
    """JPEG XT, which is a JPEG too, if the options call for it; otherwise say what is left out."""
    source = Provenance.of_image(image)
    if source and source.layer != "base":
        source = None
    if given_hdr(image) is not None or (source and needs_xt(image.encoderinfo)):
        save(image, fp, every_frame=False)
        return
    by_pillow()
    if source and not is_shown_in_notebook():
        warn_of_private_parts(source, PIXELS_ONLY)
        if source.unshown or source.is_exact:
            message = _DROPPED.format(" and the ".join(source.unshown or ["exact samples"]))
            warn(LostHdr(message) if source.is_hdr else message)
        warn_of_options_beyond_jpeg(image.encoderinfo)


def _from_file(image: Image.Image, file: xtcore.XTFile, options: dict[str, Any]) -> bytes:
    """For an image that is unchanged. Its layers are copied, unless an option is about them."""
    source = Source.of_file(file)
    given = image.encoderinfo
    if given.get("xmp") and given["xmp"] == image.info.get("xmp"):
        del options["xmp"]  # Pillow's lacks the extended part
        if source.metadata.xmp:
            options["xmp"] = source.metadata.xmp
    defaults = _defaults(image, source, options) if file.info.bits == 8 else {}
    if given.get("quality") == "keep":  # which a copy does best
        for name in options.keys() & {"quality", "subsampling"}:
            defaults[name] = options.pop(name)
    return recode_file(source, options, SAVE, defaults)


def _defaults(image: Image.Image, source: Source, options: dict[str, Any]) -> dict[str, Any]:
    is_grey = image.mode in ("1", "L", "LA")
    return jpeg_defaults(options, is_grey, stays_exact(source.provenance, options))


def _is_unedited_hdr_of_edited(image: Image.Image, full: NDArray[Any]) -> bool:
    """Whether an opened file has been painted on, and `full` is still the file's image."""
    if not isinstance(image, OpenedImage) or image.tell() or not image.is_painted():
        return False
    own = np.atleast_3d(image.hdr())  # type: ignore[attr-defined]
    return np.array_equal(own, full[..., : own.shape[2]], equal_nan=True)


def _check_is_one_image(image: Image.Image, source: xtcore.XTFile | None) -> None:
    """The frames of the layered view count as one, and so do copies of them."""
    if isinstance(image, OpenedImage):
        is_one = source is not None or image.tell() == 0
    else:
        is_one = getattr(image, "n_frames", 1) == 1
    appended = image.encoderinfo.get("append_images") or ()
    if not is_one or not all(_shows_a_layer(other) for other in appended):
        raise ValueError("a JPEG XT file holds one picture; its other frames only show its layers")


def _shows_a_layer(image: Image.Image) -> bool:
    source = Provenance.of_image(image)
    return source is not None and source.layer != "base"


def _encode_pixels(image: Image.Image, options: dict[str, Any], is_like_png: bool) -> bytes:
    warn_of_lost_precision(image)
    provenance = Provenance.of_image(image)
    of_full_image = None if not provenance or provenance.shows_samples else provenance.colour_space
    if options.get("colour_space") is of_full_image:
        options.pop("colour_space", None)  # handed on with `info`, it is not the base's
    return _as_it_looks(image, Source.of_pillow_image(image), options, is_like_png)


def _as_it_looks(
    image: Image.Image, source: Source, options: dict[str, Any], is_like_png: bool = False
) -> bytes:
    pixels = pixels_of(image)
    if is_like_png:
        source = source.with_facts(is_exact=True)
        pixels = nearest_exact(pixels, options)
    defaults = _defaults(image, source, options) if pixels.itemsize == 1 else {}
    return recode(source, pixels, defaults | options, rules=PIXELS_ONLY)


def _encode_edited(image: Image.Image, options: dict[str, Any]) -> bytes:
    """Only its layers would make it as exact as its file was."""
    edited = edited_image(image, options)
    source = Source.of_pillow_image(image).with_facts(is_exact=False)
    without_map = {name: options[name] for name in options.keys() - GAIN_MAP_OPTIONS}
    if edited is None:
        return _as_it_looks(image, source, without_map)
    return with_hdr_or_without(
        lambda: edited.as_jpeg_xt(options, _defaults(image, source, options)),
        lambda: _as_it_looks(image, source, {"icc_profile": edited.profile} | without_map),
    )


def _encode_pair(image: Image.Image, hdr: ArrayLike, options: dict[str, Any]) -> bytes:
    full = unpack(hdr)[0] if isinstance(hdr, Image.Image) else np.asarray(hdr)
    base = np.atleast_3d(pixels_of(image))
    if full.ndim not in (2, 3) or full.shape[:2] != base.shape[:2]:
        size = f"{image.width} x {image.height}"
        raise ValueError(f"hdr has the shape {full.shape}, but the picture is {size} pixels")
    if base.dtype != np.uint8:
        raise ValueError(f"the picture that goes with hdr must have 8 bits, not mode {image.mode}")
    full = np.atleast_3d(full)
    provenance = Provenance.of_image(image) or photograph_provenance(image) or Provenance()
    if base.shape[2] % 2 == 0:
        full, base = _with_alpha_in_full(full, base, kind_options(provenance.kind, full) | options)
    source = Source.of_array(provenance)
    is_base = not options.keys() & NEW_BASE
    if is_base and provenance.colour_space:  # then the base needs its profile
        source = source.with_metadata(Metadata(icc_profile=image.info.get("icc_profile")))
    data = recode(source, full, options, rules=SAVE_WITH_HDR, base=base)
    if is_base and (fault := mismatch(base, full)):
        warn(_MISMATCH.format(_TURNED if fault == "turned" else ""))
    elif _is_unedited_hdr_of_edited(image, full) or hides_detail(base, full):
        warn(_HIDDEN)
    return data


def _with_alpha_in_full(
    full: NDArray[Any], shown: NDArray[Any], options: dict[str, Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The full image and its base, from an SDR image that has straight alpha."""
    base = shown[..., :-1]
    opacity = shown[..., -1] / 255
    bits = options.get("bits", 8 * full.itemsize)
    if full.shape[2] % 2:  # the SDR image's alpha is the only one
        alpha = opacity if full.dtype.kind == "f" else np.rint(opacity * (2**bits - 1))
        return np.dstack([full, alpha.astype(full.dtype)]), base
    kind = options.get("alpha", "straight")
    if kind == "straight":
        return full, base
    matte = 0 if kind == "premultiplied" else kind
    base = np.broadcast_to(base, full[..., :-1].shape)
    return full, xtcore.preview.blended_base(base, full, bits, matte)
