"""Cropping, turning and resizing a file, so that it keeps its HDR, its depth and its metadata."""

import io
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from PIL import Image, JpegImagePlugin

from . import api, formats, preview
from ._edits.history import History
from ._edits.origin import Origin
from ._edits.saving import EditedImage
from ._edits.steps import Resized, Size, Turned
from ._image.orientation import TRANSPOSITIONS, exif_tags
from ._image.pillow_jpeg import small_jpeg
from ._support.files import Source, read_source
from ._support.messages import argument, deferred, remedy, warn
from ._support.options import SWITCH, Category, Number, OneOf, Option, OptionSet
from ._support.signatures import shows
from .codestream.segments import JPEG_SIGNATURE
from .encoder.options import METADATA, REENCODING, EncodeOptions
from .errors import UnsupportedError
from .formats.common.exif import after_editing, oriented
from .formats.jpeg.metadata import read_jpeg_metadata
from .gainmap import files
from .limits import MAX_PIXELS, check_pixels
from .xtfile import XTFile

if TYPE_CHECKING:
    from typing_extensions import Unpack

_FLIPS = {
    "horizontal": Image.Transpose.FLIP_LEFT_RIGHT,
    "vertical": Image.Transpose.FLIP_TOP_BOTTOM,
}
_TURNS = {
    90: Image.Transpose.ROTATE_90,
    180: Image.Transpose.ROTATE_180,
    270: Image.Transpose.ROTATE_270,
}
_LONGEST_SIDE = 65500
_DRAFT_GAP = 1.5  # the decoder shrinks no further than to this many times the size, or it blurs
# Pillow's faster encoder serves for a base without layers, unless another option is given.
_FOR_PILLOW = {"quality", "progressive", "threads", *METADATA, *REENCODING.names(Category.GAIN_MAP)}


class TransformOptions(EncodeOptions, total=False):
    """The further keywords of `transform`."""

    format: Annotated[
        str | None,
        Option(
            Category.WRITING,
            OneOf(("jxt", "ultrahdr")),
            "'ultrahdr' writes a JPEG with a gain map alone, for the web, and 'jxt' one with "
            "layers. By default the file stays the kind that it is.",
        ),
    ]
    max_pixels: Annotated[
        int | None,
        Option(
            Category.READING,
            Number(0),
            "Refuse a larger input or result. None lifts the limit.",
            MAX_PIXELS,
            if_none=None,
        ),
    ]


TRANSFORMING = OptionSet(TransformOptions, has_source=True)


@shows(TRANSFORMING)
def transform(
    source: Source,
    *,
    upright: bool = False,
    crop: Sequence[int] | None = None,
    rotate: int = 0,
    flip: str | None = None,
    size: Sequence[int] | None = None,
    fit: Sequence[int] | None = None,
    **options: "Unpack[TransformOptions]",
) -> bytes:
    """Crop, turn and resize a JPEG, with its layers, its gain map and its metadata.

    The steps apply in the order of the arguments. A lossless file stays lossless, and its samples
    stay exact unless it is resized.

    :param upright: Turn the image as its Exif orientation says, and reset that.
    :param crop: The part to keep, as (left, top, right, bottom).
    :param rotate: Degrees counter-clockwise, a multiple of 90.
    :param flip: "horizontal" or "vertical".
    :param size: The new (width, height).
    :param fit: The largest (width, height). The proportions stay, and nothing is enlarged.
    """
    with deferred():
        geometry = Geometry.checked(upright, crop, rotate, flip, size, fit)
        checked = TRANSFORMING.checked(options)
        limit, kind = checked.pop("max_pixels", MAX_PIXELS), checked.pop("format", None)
        origin = Origin(_opened(read_source(source), limit))
        history = geometry.applied(History.of(origin), origin)
        check_pixels(*history.size, limit)
        is_same_kind = kind in (
            None,
            "jxt" if origin.has_layers else origin.info.gain_map and "ultrahdr",
        )
        if not (history.steps or checked) and is_same_kind:
            return origin.file.data
        given = {name: checked.pop(name) for name in METADATA if name in checked}
        metadata = _metadata(origin, history, geometry.upright) | given
        image = _sdr_image(origin, history)
        edited = EditedImage(history, lambda: np.asarray(image))
        if kind == "jxt" or (kind is None and edited.needs_layers(checked)):
            if not origin.info.is_xt and origin.has_layers:
                warn("legacy JPEG-HDR was written as JPEG XT")
            return edited.with_layers(checked | {k: v for k, v in metadata.items() if v})
        if origin.info.alpha:
            warn("alpha was left out: Ultra HDR cannot hold it")
        return edited.with_map(
            lambda lower: _plain_jpeg(image, origin, history, checked | lower, metadata),
            checked,
            is_needed=kind == "ultrahdr",
        )


@dataclass(frozen=True)
class Geometry:
    """The steps of one call."""

    upright: bool
    crop: Any
    rotate: int
    flip: str | None
    size: Any
    fit: Any

    @classmethod
    def checked(
        cls, upright: Any, crop: Any, rotate: Any, flip: Any, size: Any, fit: Any
    ) -> "Geometry":
        if Number(-math.inf)("rotate", rotate or 0) % 90:
            raise ValueError(f"{argument('rotate')} must be a multiple of 90, not {rotate!r}")
        sizes = [
            _numbers(name, value, "width, height") for name, value in (("size", size), ("fit", fit))
        ]
        if size is not None and not 1 <= min(sizes[0]) <= max(sizes[0]) <= _LONGEST_SIDE:
            raise ValueError(f"{argument('size')} must have sides of 1 to {_LONGEST_SIDE} pixels")
        if fit is not None and min(sizes[1]) < 1:
            raise ValueError(f"{argument('fit')} must have sides of at least 1 pixel")
        return cls(
            SWITCH("upright", upright or False),
            _numbers("crop", crop, "left, top, right, bottom"),
            int(rotate or 0) % 360,
            flip and OneOf(tuple(_FLIPS))("flip", flip),
            *sizes,
        )

    def applied(self, history: History, origin: Origin) -> History:
        if self.upright:
            history = history.turned(
                TRANSPOSITIONS.get(exif_tags(origin.info).get("Orientation", 1))
            )
        if self.crop:
            (left, top, right, bottom), (width, height) = self.crop, history.size
            if not (0 <= left < right <= width and 0 <= top < bottom <= height):
                raise ValueError(
                    f"{argument('crop')} is {self.crop}, which is empty or reaches outside the "
                    f"image of {width} x {height} pixels"
                )
            history = history.cropped(self.crop)
        history = history.turned(_TURNS.get(self.rotate)).turned(_FLIPS.get(self.flip or ""))
        size: Size = self.size or history.size
        if self.fit and (scale := min(self.fit[0] / size[0], self.fit[1] / size[1])) < 1:
            size = max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)
        return (
            history if size == history.size else history.then(Resized((0, 0, *history.size)), size)
        )


def _numbers(name: str, value: Any, parts: str) -> Any:
    try:
        numbers = None if value is None else tuple(map(operator.index, value))
    except TypeError:
        numbers = ()
    if numbers is not None and len(numbers) != len(parts.split()):
        raise ValueError(f"{argument(name)} must be the whole numbers ({parts}), not {value!r}")
    return numbers


def _opened(data: bytes, max_pixels: int | None) -> XTFile:
    if not data.startswith(JPEG_SIGNATURE):
        raise UnsupportedError(
            f"only JPEG files are transformed, and this is {formats.identify(data).title}; "
            f"{remedy('formats.convert', 'jxt encode')} makes one of it"
        )
    file = XTFile(data, max_pixels=max_pixels)
    file.verify()
    if (found := files.find(data)) and found.has_hdr_base:
        raise UnsupportedError("a gain map that leads down from an HDR base is not transformed")
    return file


def _metadata(origin: Origin, history: History, is_upright: bool) -> dict[str, Any]:
    """Reading it warns of whatever else the file holds, such as a motion photo's video."""
    found = read_jpeg_metadata(origin.file.data)
    holder = formats.Picture(np.zeros((1, 1), np.uint8), **found)
    holder = oriented(holder, 1) if is_upright else holder
    if holder.exif and history.steps:
        holder = replace(holder, exif=after_editing(holder.exif, history.size))
    if holder.dpi and sum(isinstance(s, Turned) and s.swaps_sides for s in history.steps) % 2:
        holder = replace(holder, dpi=holder.dpi[::-1])
    return {name: getattr(holder, name) for name in METADATA} | {"icc_profile": history.profile}


def _sdr_image(origin: Origin, history: History) -> Image.Image:
    """The base after the steps. It is cropped and resized at once, and only then turned."""
    turns = [step for step in history.steps if isinstance(step, Turned)]
    box, size = (0, 0, *history.size), history.size
    for each in reversed(history.in_order()[1:]):  # from the result back to the file
        assert each.inputs[0] is not None
        if isinstance(each.step, Turned):
            box, size = (
                each.step.box_before(box, each.size),
                size[:: -1 if each.step.swaps_sides else 1],
            )  # type: ignore[assignment]
        elif isinstance(each.step, Resized):
            box = each.step.box_before(box, each.size)  # type: ignore[assignment]
    try:
        image: Image.Image = JpegImagePlugin.JpegImageFile(io.BytesIO(origin.file.data))
        shrinking = min((box[2] - box[0]) / size[0], (box[3] - box[1]) / size[1]) / _DRAFT_GAP
        wanted = [max(int(side / shrinking), 1) for side in image.size] if shrinking >= 2 else None
        drafted = wanted and image.draft(None, (wanted[0], wanted[1]))
        scale = drafted[1][2] / origin.info.width if drafted else 1
        image.load()
    except (OSError, SyntaxError):  # xtcore's decoder reads more, and names what is wrong
        image, scale = Image.fromarray(preview.layer_picture(origin.file, "base")[0]), 1
    part: Any = tuple(side * scale for side in box)
    is_cut = (part[2] - part[0], part[3] - part[1]) == size and scale == 1
    image = image.crop(part) if is_cut else image.resize(size, Image.Resampling.LANCZOS, part)
    for turn in turns:
        image = image.transpose(turn.method)
    image.info.clear()
    return image


def _plain_jpeg(
    image: Image.Image,
    origin: Origin,
    history: History,
    options: dict[str, Any],
    metadata: dict[str, Any],
) -> bytes:
    """A base that has not been resized keeps its quantisation tables, and so its quality."""
    coding = {
        name: options[name] for name in options.keys() - {*REENCODING.names(Category.GAIN_MAP)}
    }
    metadata = {name: value for name, value in metadata.items() if value}
    if options.keys() - _FOR_PILLOW or origin.has_layers:
        return api.encode(np.asarray(image), **coding, **metadata)
    old = JpegImagePlugin.JpegImageFile(io.BytesIO(origin.file.data))
    settings = {"quality": options.get("quality", REENCODING["quality"].default)}
    if "quality" not in options and not any(step.resamples for step in history.steps):
        settings = {"qtables": old.quantization}
    subsampling, progressive = JpegImagePlugin.get_sampling(old), bool(options.get("progressive"))
    data = small_jpeg(image, subsampling=subsampling, progressive=progressive, **settings)
    return api.replace_metadata(data, **metadata) if metadata else data
