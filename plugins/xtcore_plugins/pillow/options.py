"""From the keywords of `Image.save` to the options of `xtcore.encode`."""

import io
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

from numpy.typing import NDArray
from PIL import Image, JpegImagePlugin
from PIL.JpegPresets import presets

import xtcore
from xtcore._support.notices import note

_NOT_CODING: tuple[str, ...] = (
    "dpi",
    "exif",
    "xmp",
    "icc_profile",
    "comment",
    "exr_attributes",
    "threads",
)
_NOT_CODING += ("gain_map", "gain_map_headroom", "gain_map_scale")
_KNOWN = {field.name for field in fields(xtcore.Options)}
_HEEDED = {"progression"}
_JPEG_ONLY = (
    *("qtables", "keep_rgb", "smooth", "streamtype", "extra"),
    *("restart_marker_blocks", "restart_marker_rows"),
)
_PILLOW_QUALITY, _PILLOW_SUBSAMPLING = 75, "4:2:0"


def encoder_options(keywords: dict[str, Any], image: Image.Image | None) -> dict[str, Any]:
    """Unknown keywords are left out, as in all of Pillow's writers; so are None and -1."""
    given = {"comment": image.info.get("comment") if image else None, **keywords}
    _note_idle_keywords(given)
    if given.get("progression"):
        given["progressive"] = True
    options = {name: given[name] for name in given.keys() & _KNOWN if given[name] is not None}
    quality = options.get("quality")
    if isinstance(quality, str) and (quality == "keep" or quality in presets):
        options["quality"], options["subsampling"] = _nearest_quality(image, quality), quality
        if image and Image.getmodebase(image.mode) == "L":
            options["subsampling"] = -1
    elif quality == 0:
        options["quality"] = 1
    subsampling = options.get("subsampling")
    if subsampling == "keep":
        options["subsampling"] = JpegImagePlugin.get_sampling(_as_jpeg(image))
    elif subsampling == "4:1:1":  # Pillow's old name
        options["subsampling"] = "4:2:0"
    elif subsampling in presets:
        options["subsampling"] = presets[subsampling]["subsampling"]
    for name in ("quality", "subsampling"):
        if options.get(name) == -1:
            del options[name]
    return options


def _note_idle_keywords(given: dict[str, Any]) -> None:
    """Programs pass one set of keywords to every writer, so only two kinds are worth a word."""
    for name in sorted(given.keys() - _KNOWN - _HEEDED):
        if name in _JPEG_ONLY and given[name]:
            note(f"{name} has no effect on JPEG XT", stacklevel=6)
        elif close := get_close_matches(name, _KNOWN, 1, 0.85):
            note(f"the unknown option {name} has no effect; did you mean {close[0]}?", stacklevel=6)


def changes_coding(image: Image.Image, options: dict[str, Any]) -> bool:
    """Whether the caller asks for more than new metadata."""
    is_kept = image.encoderinfo.get("quality") == "keep"
    kept = ("quality", "subsampling") if is_kept else ()
    return bool(options.keys() - {*_NOT_CODING, *kept})


def with_jpeg_defaults(options: dict[str, Any], pixels: NDArray[Any]) -> dict[str, Any]:
    """An 8-bit picture is coded as Pillow would code it, unless the caller has another aim."""
    has_own_aim = options.get("lossless") or options.keys() & {"max_error", "max_bytes"}
    if has_own_aim or pixels.itemsize > 1:
        return options
    defaults: dict[str, Any] = {} if "base_quality" in options else {"quality": _PILLOW_QUALITY}
    if pixels.shape[2:] > (2,):
        defaults["subsampling"] = _PILLOW_SUBSAMPLING
    return defaults | options


def _nearest_quality(image: Image.Image | None, name: str) -> int:
    """The encoder takes no tables, so find the quality whose luminance table is most alike."""
    tables: Any = _as_jpeg(image).quantization if name == "keep" else presets[name]["quantization"]
    wanted = sum(tables[0])

    def distance(quality: int) -> int:
        stream = io.BytesIO()
        Image.new("L", (1, 1)).save(stream, "JPEG", quality=quality)
        stream.seek(0)
        return abs(sum(JpegImagePlugin.JpegImageFile(stream).quantization[0]) - wanted)

    return min(range(1, 101), key=distance)


def _as_jpeg(image: Image.Image | None) -> JpegImagePlugin.JpegImageFile:
    if not isinstance(image, JpegImagePlugin.JpegImageFile):
        raise ValueError("cannot use 'keep' when the original image is not a JPEG")
    return image
