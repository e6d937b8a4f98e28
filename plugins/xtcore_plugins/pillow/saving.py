"""What is written for an image: its file's layers, its file's image coded anew, or its pixels."""

from collections.abc import Callable
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

import xtcore
from xtcore._image import originals
from xtcore._support.files import write_target
from xtcore._support.notices import collected, note
from xtcore.gainmap.files import attached

from .image import JxtJpegImageFile
from .likeness import mismatch
from .options import changes_coding, encoder_options, with_jpeg_defaults

_DROPPED = (
    "the JPEG writer has left out the {} of this JPEG XT image; "
    "save it with format='JXT', or pass hdr="
)
_MISMATCH = (
    "hdr= does not look like the picture that it is saved with{}; viewers will show the one and "
    "JPEG XT decoders the other"
)
_TURNED = " (one is mirrored or turned; hdr(rotate=True) goes with ImageOps.exif_transpose)"
_DEEP_MODES = ("I;16", "I;16L", "I;16B", "I;16N", "F")
# For each 8-bit mode, what it is saved as: without transparency, and with.
_CONVERSIONS = {
    **dict.fromkeys(("1", "L", "LA"), ("L", "LA")),
    **dict.fromkeys(("P", "PA", "RGB", "RGBA"), ("RGB", "RGBA")),
}


def save(image: Image.Image, fp: IO[bytes], every_frame: bool) -> None:
    if image.mode not in (*_CONVERSIONS, *_DEEP_MODES):
        raise OSError(f"cannot write mode {image.mode} as JXT")
    options, hdr = encoder_options(image.encoderinfo, image), image.encoderinfo.get("hdr")
    source = None
    if isinstance(image, JxtJpegImageFile) and hdr is None and (every_frame or not image.tell()):
        source = image.unchanged_file()
    if every_frame:
        _check_is_one_picture(image, source)
    if source:  # these two describe the samples; Exif and XMP go unless asked for, as from a JPEG
        unnamed = {"dpi", "icc_profile"} - image.encoderinfo.keys()
        options |= {name: getattr(source.info, name) for name in unnamed}
        if options.get("xmp") and options["xmp"] == image.info.get("xmp"):
            options["xmp"] = source.info.xmp  # Pillow's lacks the extended part
    # Pillow has emptied the target by now, so a warning that is an error must not come first.
    with collected() as notes:
        if source and options.get("colour_space") == source.info.colour_space:
            options.pop("colour_space", None)
        if hdr is not None:
            data = _encode_pair(image, hdr, options)
        elif source and (changes_coding(image, options) or not source.info.is_xt):
            full = source.decode()
            for lost in attached(source.data):
                note(f"left out {lost}")
            options = originals.recoding(source, full, options)
            data = xtcore.encode(full, **with_jpeg_defaults(options, full))
        elif source:
            old = source.info.metadata()
            old.pop("colour_space", None)  # it belongs to the layers
            if options.get("xmp") == source.info.xmp:
                options["xmp"] = old["xmp"]
            new = {name: options.get(name) for name in old if options.get(name) != old[name]}
            data = _with_gain_map(xtcore.replace_metadata(source.data, **new), source, options)
        else:
            data = _encode_pixels(image, options)
    write_target(fp, data)
    for message in notes:
        note(message, stacklevel=5 if isinstance(image, JxtJpegImageFile) else 4)


def save_as_jpeg(
    image: Image.Image, fp: IO[bytes], has_hdr: bool, by_pillow: Callable[[], None]
) -> None:
    """JPEG XT, which is a JPEG too, if the options call for it; otherwise say what is left out."""
    if has_hdr or originals.asks_for_layers(image.encoderinfo):
        save(image, fp, every_frame=False)
        return
    by_pillow()
    is_opened = isinstance(image, JxtJpegImageFile)
    lost = originals.beyond_picture(image.info) or ["exact samples"] * ("is_exact" in image.info)
    if lost:
        note(_DROPPED.format(" and the ".join(lost)), stacklevel=5 if is_opened else 4)


def _with_gain_map(data: bytes, source: xtcore.XTFile, options: dict[str, Any]) -> bytes:
    headroom, scale = options.get("gain_map_headroom"), options.get("gain_map_scale")
    if not options.get("gain_map", True):
        return xtcore.remove_gain_map(data)
    if headroom is None and scale is None and (source.info.gain_map or "gain_map" not in options):
        return data
    if source.info.bits == 8:
        note("gain_map has no effect on an SDR image, which its base shows in full")
        return data
    return xtcore.add_gain_map(data, headroom=headroom, scale=scale, max_pixels=None)


def _check_is_one_picture(image: Image.Image, source: xtcore.XTFile | None) -> None:
    """The frames of the layered view count as one, and so do copies of them."""
    if isinstance(image, JxtJpegImageFile):
        is_one = source is not None or image.tell() == 0
    else:
        is_one = getattr(image, "n_frames", 1) == 1
    appended = image.encoderinfo.get("append_images") or ()
    if not is_one or any("layer_scaling" not in other.info for other in appended):
        raise ValueError("a JPEG XT file holds one picture; its other frames only show its layers")


def _encode_pixels(image: Image.Image, options: dict[str, Any]) -> bytes:
    pixels = _pixels(image)
    if "bit_depth" in image.info and options.get("colour_space") is image.info.get("colour_space"):
        options.pop("colour_space", None)  # handed on with `info`, it is not the picture's
    if message := originals.loss(image):
        note(message)
    if image.info.get("is_exact"):
        options = originals.keeping_exact(pixels, options)
    return xtcore.encode(pixels, **with_jpeg_defaults(options, pixels))


def _encode_pair(image: Image.Image, hdr: ArrayLike, options: dict[str, Any]) -> bytes:
    full, picture = np.asarray(originals.unpack(hdr, {})[0]), np.atleast_3d(_pixels(image))
    if full.ndim not in (2, 3) or full.shape[:2] != picture.shape[:2]:
        size = f"{image.width} x {image.height}"
        raise ValueError(f"hdr has the shape {full.shape}, but the picture is {size} pixels")
    if picture.dtype != np.uint8:
        raise ValueError(f"the picture that goes with hdr must have 8 bits, not mode {image.mode}")
    full = np.atleast_3d(full)
    options = originals.inherited(image.info, full) | options
    bits = options.get("bits", 8 * full.itemsize)
    if picture.shape[2] % 2 == 0:
        picture, opacity = picture[..., :-1], picture[..., -1]
        kind = options.get("alpha", "straight")
        if full.shape[2] % 2:  # the picture's alpha is the only one
            scaled = (
                opacity / 255 if full.dtype.kind == "f" else np.rint(opacity / 255 * (2**bits - 1))
            )
            full = np.dstack([full, scaled.astype(full.dtype)])
        elif not isinstance(kind, str) or kind == "premultiplied":  # Pillow's pixels are straight
            matte = 0 if isinstance(kind, str) else kind
            picture = np.broadcast_to(picture, full[..., :-1].shape)
            picture = xtcore.preview.blended_base(picture, full, bits, matte)
    if not options.keys() & originals.PICTURE_OPTIONS:
        options["ldr"] = picture
        if "colour_space" in image.info and "icc_profile" not in image.encoderinfo:
            options["icc_profile"] = image.info.get("icc_profile")  # which the picture needs
    if image.info.get("is_exact"):
        options = originals.keeping_exact(full, options)
    data = xtcore.encode(full, **options)
    if options.get("ldr") is picture and (fault := mismatch(picture, full)):
        note(_MISMATCH.format(_TURNED if fault == "turned" else ""))
    return data


def _pixels(image: Image.Image) -> NDArray[Any]:
    if image.mode in _DEEP_MODES:
        return np.asarray(image)
    mode = _CONVERSIONS[image.mode][image.has_transparency_data]
    return np.asarray(image if mode == image.mode else image.convert(mode))
