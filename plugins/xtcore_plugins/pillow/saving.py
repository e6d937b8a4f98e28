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
    OpenedImage,
    Provenance,
    attached,
    deferred,
    keeping_exact,
    needs_xt,
    private_parts,
    recoding,
    unpack,
    warn,
    warn_of_lost_precision,
    write_target,
)

from . import given_hdr, keeping
from .keeping.saving import edited_image, photograph_provenance, with_hdr_or_without
from .likeness import hides_detail, mismatch
from .options import (
    changes_coding,
    encoder_options,
    warn_of_options_beyond_jpeg,
    with_jpeg_defaults,
)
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


def save(image: Image.Image, fp: IO[bytes], every_frame: bool) -> None:
    if image.mode not in WRITABLE_MODES:
        raise OSError(f"cannot write mode {image.mode} as JXT")
    # Pillow has emptied the target by now, so a warning that is an error must not come first.
    with deferred(), keeping.unobserved():
        options, hdr = encoder_options(image.encoderinfo, image), given_hdr(image)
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
            data = _encode_pixels(image, options)
        if (source := Provenance.of_image(image)) and not private_parts(data):
            source.warn_of_private_parts()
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
        source.warn_of_private_parts()
        if lost := source.unshown or ["exact samples"] * source.is_exact:
            warn(_DROPPED.format(" and the ".join(lost)))
        warn_of_options_beyond_jpeg(image.encoderinfo)


def _from_file(image: Image.Image, file: xtcore.XTFile, options: dict[str, Any]) -> bytes:
    """For an image that is unchanged. Its layers are copied, unless an option is about them."""
    info, source = file.info, Provenance.of_file(file.info)
    # These two describe the samples. Exif and XMP go unless they are asked for, as from a JPEG.
    options = {"dpi": info.dpi, "icc_profile": info.icc_profile} | options
    options = {name: value for name, value in options.items() if not source.is_met(name, value)}
    old = info.metadata()
    old.pop("colour_space", None)  # it belongs to the layers
    if image.encoderinfo.get("xmp") and image.encoderinfo["xmp"] == image.info.get("xmp"):
        options["xmp"] = old["xmp"]  # Pillow's lacks the extended part
    if changes_coding(image, options) or not info.is_xt:
        full = file.decode()
        for lost in attached(file.data):
            warn(f"left out {lost}")
        return xtcore.encode(full, **with_jpeg_defaults(recoding(file, full, options), full))
    new = {name: value for name in old if (value := options.get(name) or None) != old[name]}
    return _with_gain_map(xtcore.replace_metadata(file.data, **new), file, options)


def _with_gain_map(data: bytes, source: xtcore.XTFile, options: dict[str, Any]) -> bytes:
    headroom, scale = options.get("gain_map_headroom"), options.get("gain_map_scale")
    if not options.get("gain_map", True):
        return xtcore.remove_gain_map(data)
    if headroom is None and scale is None and (source.info.gain_map or "gain_map" not in options):
        return data
    if source.info.bits == 8:
        warn("gain_map has no effect on an SDR image, which its base shows in full")
        return data
    return xtcore.add_gain_map(data, headroom=headroom, scale=scale, max_pixels=None)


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


def _encode_pixels(image: Image.Image, options: dict[str, Any]) -> bytes:
    pixels = pixels_of(image)
    warn_of_lost_precision(image)
    if source := Provenance.of_image(image):
        if options.get("colour_space") is source.colour_space:
            options.pop("colour_space", None)  # handed on with `info`, it is not the base's
        if source.is_exact:
            options = keeping_exact(pixels, options)
    return xtcore.encode(pixels, **with_jpeg_defaults(options, pixels))


def _encode_edited(image: Image.Image, options: dict[str, Any]) -> bytes:
    edited = edited_image(image)

    def plain(own: dict[str, Any]) -> bytes:
        pixels, rest = pixels_of(image), {n: options[n] for n in options.keys() - GAIN_MAP_OPTIONS}
        profile = edited.profile_for(len(image.getbands())) if edited else None
        return xtcore.encode(
            pixels, **with_jpeg_defaults({"icc_profile": profile} | rest | own, pixels)
        )

    def with_hdr() -> bytes:
        assert edited is not None
        if edited.needs_layers(options):
            return edited.with_layers(options)
        return edited.with_map(plain, options)

    return with_hdr_or_without(with_hdr, lambda: plain({})) if edited else plain({})


def _encode_pair(image: Image.Image, hdr: ArrayLike, options: dict[str, Any]) -> bytes:
    full, base = np.asarray(unpack(hdr, {})[0]), np.atleast_3d(pixels_of(image))
    if full.ndim not in (2, 3) or full.shape[:2] != base.shape[:2]:
        size = f"{image.width} x {image.height}"
        raise ValueError(f"hdr has the shape {full.shape}, but the picture is {size} pixels")
    if base.dtype != np.uint8:
        raise ValueError(f"the picture that goes with hdr must have 8 bits, not mode {image.mode}")
    full = np.atleast_3d(full)
    source = Provenance.of_image(image) or photograph_provenance(image) or Provenance()
    options = source.options_for(full) | options
    bits = options.get("bits", 8 * full.itemsize)
    if base.shape[2] % 2 == 0:
        base, opacity = base[..., :-1], base[..., -1]
        kind = options.get("alpha", "straight")
        if full.shape[2] % 2:  # the base's alpha is the only one
            scaled = (
                opacity / 255 if full.dtype.kind == "f" else np.rint(opacity / 255 * (2**bits - 1))
            )
            full = np.dstack([full, scaled.astype(full.dtype)])
        elif not isinstance(kind, str) or kind == "premultiplied":  # Pillow's pixels are straight
            matte = 0 if isinstance(kind, str) else kind
            base = np.broadcast_to(base, full[..., :-1].shape)
            base = xtcore.preview.blended_base(base, full, bits, matte)
    if not options.keys() & NEW_BASE:
        options["ldr"] = base
        if source.colour_space:
            options.setdefault("icc_profile", image.info.get("icc_profile"))  # the base needs it
    if source.is_exact:
        options = keeping_exact(full, options)
    data = xtcore.encode(full, **options)
    if options.get("ldr") is base and (fault := mismatch(base, full)):
        warn(_MISMATCH.format(_TURNED if fault == "turned" else ""))
    elif _is_unedited_hdr_of_edited(image, full) or hides_detail(base, full):
        warn(_HIDDEN)
    return data
