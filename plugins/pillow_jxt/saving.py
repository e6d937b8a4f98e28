"""What is written for an image: its file's layers, its file's image coded anew, or its pixels."""

import io
import warnings
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

import xtcore
from xtcore.files import write_target

from .image import JxtJpegImageFile
from .options import changes_coding, encoder_options, with_jpeg_defaults

_LOSS = (
    "precision was lost: the layers of the JPEG XT file do not go with this picture any more, and "
    "only its 8-bit pixels were saved; pass hdr= to save a full image with it"
)
_DEEP_MODES = ("I;16", "I;16L", "I;16B", "I;16N", "F")
# For each 8-bit mode, what it is saved as: without transparency, and with.
_CONVERSIONS = {
    **dict.fromkeys(("1", "L", "LA"), ("L", "LA")),
    **dict.fromkeys(("P", "PA", "RGB", "RGBA"), ("RGB", "RGBA")),
}


def save(image: Image.Image, fp: IO[bytes], every_frame: bool) -> None:
    if image.mode not in (*_CONVERSIONS, *_DEEP_MODES):
        raise OSError(f"cannot write mode {image.mode} as JXT")
    options, hdr = encoder_options(image), image.encoderinfo.get("hdr")
    source = _unchanged_source(image) if hdr is None and (every_frame or not image.tell()) else None
    if every_frame:
        _check_is_one_picture(image, source)
    if source:  # these two describe the samples; Exif and XMP go unless asked for, as from a JPEG
        unnamed = {"dpi", "icc_profile"} - image.encoderinfo.keys()
        options |= {name: getattr(source.info, name) for name in unnamed}
    if hdr is not None:
        data = _encode_pair(image, hdr, options)
    elif source and changes_coding(image, options):
        data = _encode_again(source, options)
    elif source:
        old = source.info.metadata()
        new = {name: options.get(name) for name in old if options.get(name) != old[name]}
        data = xtcore.replace_metadata(source.data, **new)
    else:
        is_deep = image.mode in _DEEP_MODES
        data = xtcore.encode(_pixels(image), **options if is_deep else with_jpeg_defaults(options))
        if _loses_precision(image, options):
            has_own_save = isinstance(image, JxtJpegImageFile)
            warnings.warn(_LOSS, xtcore.XTWarning, stacklevel=5 if has_own_save else 4)
    write_target(fp, data)


def _unchanged_source(image: Image.Image) -> xtcore.XTFile | None:
    """The sound file that the image was opened from, if its current frame has not been edited."""
    if not isinstance(image, JxtJpegImageFile):
        return None
    try:
        image.xt.verify()
    except xtcore.DecodeError:
        return None
    fresh = type(image)(io.BytesIO(image.xt.data))
    fresh.seek(image.tell())
    if (fresh.mode, fresh.size) != (image.mode, image.size):
        return None
    return image.xt if fresh.tobytes() == image.tobytes() else None  # edits leave no other trace


def _check_is_one_picture(image: Image.Image, source: xtcore.XTFile | None) -> None:
    """The frames of the layered view count as one, and so do copies of them."""
    if isinstance(image, JxtJpegImageFile):
        is_one = source is not None or image.tell() == 0
    else:
        is_one = getattr(image, "n_frames", 1) == 1
    appended = image.encoderinfo.get("append_images") or ()
    if not is_one or any("layer_scaling" not in other.info for other in appended):
        raise ValueError("a JPEG XT file holds one picture; its other frames only show its layers")


def _encode_again(source: xtcore.XTFile, options: dict[str, Any]) -> bytes:
    """The full image, with the look of its old base."""
    info, full = source.info, source.decode()
    kept = _inherited(info.sample_facts(), full)
    if info.bits > 8 and "tonemap" not in options:
        kept["ldr"] = source.base()
    options = kept | options
    return xtcore.encode(full, **options if info.bits > 8 else with_jpeg_defaults(options))


def _encode_pair(image: Image.Image, hdr: ArrayLike, options: dict[str, Any]) -> bytes:
    full, picture = np.asarray(hdr), np.atleast_3d(_pixels(image))
    if full.ndim not in (2, 3) or full.shape[:2] != picture.shape[:2]:
        size = f"{image.width} x {image.height}"
        raise ValueError(f"hdr has the shape {full.shape}, but the picture is {size} pixels")
    if picture.dtype != np.uint8:
        raise ValueError(f"the picture that goes with hdr must have 8 bits, not mode {image.mode}")
    full = np.atleast_3d(full)
    options = _inherited(image.info, full) | options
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
    if "tonemap" not in options:
        options.setdefault("ldr", picture)
    return xtcore.encode(full, **options)


def _inherited(facts: dict[Any, Any], full: NDArray[Any]) -> dict[str, Any]:
    """The depth and the kind of alpha of the file that a picture came from, where they fit."""
    options, depth = {}, facts.get("bit_depth", 8)
    if full.dtype.type is np.uint16 and 8 < depth < 16 and full.max() < 2**depth:
        options["bits"] = depth
    if "alpha_mode" in facts and full.ndim == 3 and full.shape[2] % 2 == 0:
        options["alpha"] = facts.get("matte", facts["alpha_mode"])
    return options


def _pixels(image: Image.Image) -> NDArray[Any]:
    if image.mode in _DEEP_MODES:
        return np.asarray(image)
    mode = _CONVERSIONS[image.mode][image.has_transparency_data]
    return np.asarray(image if mode == image.mode else image.convert(mode))


def _loses_precision(image: Image.Image, options: dict[str, Any]) -> bool:
    """Whether the image stands for a file that held more than its pixels will."""
    facts: dict[Any, Any] = {}
    if not isinstance(image, JxtJpegImageFile):
        if image.info.get("layer") == "base":  # inherited through `resize`, `crop` and the like
            facts = image.info
    elif image.tell() == 0:
        try:
            info = image.xt.info
        except xtcore.DecodeError:
            return True
        if info.lossless and not options.get("lossless"):
            return True
        if info.alpha and not image.has_transparency_data:
            return True
        facts = info.sample_facts()
    return max(facts.get("bit_depth", 8), facts.get("alpha_bit_depth", 8)) > 8
