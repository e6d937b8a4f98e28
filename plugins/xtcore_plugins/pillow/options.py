"""From the keywords of `Image.save` to the options of `xtcore.encode`."""

import io
from difflib import get_close_matches
from typing import Any

from PIL import Image, JpegImagePlugin
from PIL.JpegPresets import presets

from xtcore._plugin_api import REENCODING, Category, warn

_HEEDED = {"progression"}
_JPEG_ONLY = (
    *("qtables", "keep_rgb", "smooth", "streamtype", "extra"),
    *("restart_marker_blocks", "restart_marker_rows"),
)
PILLOWS_OWN = {"quality", "subsampling", "progressive", *REENCODING.names(Category.METADATA)}
_PILLOW_QUALITY, _PILLOW_SUBSAMPLING = 75, "4:2:0"


def encoder_options(keywords: dict[str, Any], image: Image.Image | None) -> dict[str, Any]:
    """The checked options. Unknown keywords are left out, as in all of Pillow's writers."""
    given = {"comment": image.info.get("comment") if image else None, **keywords}
    _warn_of_idle_keywords(given)
    if given.get("progression"):
        given["progressive"] = True
    options = {name: given[name] for name in given.keys() & REENCODING.keys()}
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
    elif isinstance(subsampling, str) and subsampling in presets:
        options["subsampling"] = presets[subsampling]["subsampling"]
    for name in ("quality", "subsampling"):
        if options.get(name) == -1:
            del options[name]
    return REENCODING.checked(options)


def _warn_of_idle_keywords(given: dict[str, Any]) -> None:
    """Programs pass one set of keywords to every writer, so only two kinds are worth a word."""
    for name in sorted(given.keys() - REENCODING.keys() - _HEEDED):
        if name in _JPEG_ONLY and given[name]:
            warn(f"{name} has no effect on JPEG XT")
        elif close := get_close_matches(name, REENCODING, 1, 0.85):
            warn(f"the unknown option {name} has no effect; did you mean {close[0]}?")


def jpeg_defaults(options: dict[str, Any], is_grey: bool, is_exact: bool) -> dict[str, Any]:
    """An 8-bit image is coded as Pillow would code it, unless the caller has another aim.

    `is_exact` is true if it comes from a lossless file, and stays lossless.
    """
    if is_exact or options.get("lossless") or options.keys() & {"max_error", "max_bytes"}:
        return {}
    defaults: dict[str, Any] = {} if "base_quality" in options else {"quality": _PILLOW_QUALITY}
    if not is_grey:
        defaults["subsampling"] = _PILLOW_SUBSAMPLING
    return defaults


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


def warn_of_options_beyond_jpeg(keywords: dict[str, Any]) -> None:
    """For an image from JPEG XT that goes to Pillow's own JPEG writer, which would ignore them."""
    for name in keywords.keys() & REENCODING.keys() - PILLOWS_OWN:
        value = keywords[name]
        if value is not None and not _is_harmless(name, value):
            warn(f"{name} has no effect on a plain JPEG; save it with format='JXT', or pass hdr=")


def _is_harmless(name: str, value: Any) -> bool:
    option = REENCODING[name]
    is_default = value is False or (
        isinstance(value, str | int | float) and value == option.default
    )
    return is_default or option.category in (Category.SAMPLES, Category.RESOURCES)
