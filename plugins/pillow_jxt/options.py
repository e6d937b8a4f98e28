"""From the keywords of `Image.save` to the options of `xtcore.encode`."""

import io
from dataclasses import fields
from typing import Any

from PIL import Image, JpegImagePlugin
from PIL.JpegPresets import presets

import xtcore

_NOT_CODING = ("dpi", "exif", "xmp", "icc_profile", "comment", "threads")
_KNOWN = {field.name for field in fields(xtcore.Options)}
_PILLOW_QUALITY, _PILLOW_SUBSAMPLING = 75, "4:2:0"


def encoder_options(image: Image.Image) -> dict[str, Any]:
    """Unknown keywords are left out, as in all of Pillow's writers; so are None and -1."""
    given = {"comment": image.info.get("comment"), **image.encoderinfo}
    if given.get("progression"):
        given["progressive"] = True
    options = {name: given[name] for name in given.keys() & _KNOWN if given[name] is not None}
    quality = options.get("quality")
    if isinstance(quality, str) and (quality == "keep" or quality in presets):
        options["quality"], options["subsampling"] = _nearest_quality(image, quality), quality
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


def changes_coding(image: Image.Image, options: dict[str, Any]) -> bool:
    """Whether the caller asks for more than new metadata."""
    is_kept = image.encoderinfo.get("quality") == "keep"
    kept = ("quality", "subsampling") if is_kept else ()
    return bool(options.keys() - {*_NOT_CODING, *kept})


def with_jpeg_defaults(options: dict[str, Any]) -> dict[str, Any]:
    """An 8-bit picture is coded as Pillow would code it, unless the caller has another aim."""
    if options.get("lossless") or options.keys() & {"max_error", "max_bytes"}:
        return options
    return {"quality": _PILLOW_QUALITY, "subsampling": _PILLOW_SUBSAMPLING, **options}


def _nearest_quality(image: Image.Image, name: str) -> int:
    """The encoder takes no tables, so find the quality whose luminance table is most alike."""
    tables: Any = _as_jpeg(image).quantization if name == "keep" else presets[name]["quantization"]
    wanted = sum(tables[0])

    def distance(quality: int) -> int:
        stream = io.BytesIO()
        Image.new("L", (1, 1)).save(stream, "JPEG", quality=quality)
        stream.seek(0)
        return abs(sum(JpegImagePlugin.JpegImageFile(stream).quantization[0]) - wanted)

    return min(range(1, 101), key=distance)


def _as_jpeg(image: Image.Image) -> JpegImagePlugin.JpegImageFile:
    if not isinstance(image, JpegImagePlugin.JpegImageFile):
        raise ValueError("cannot use 'keep' when the original image is not a JPEG")
    return image
