"""Cropping, turning and resizing a file, so that it keeps its HDR, its depth and its metadata."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from .. import formats, preview
from .._codec.codestream.gate import opened_by_pillow
from .._codec.codestream.segments import JPEG_SIGNATURE
from .._codec.container import editing
from .._codec.container.metadata import TITLES
from .._codec.encoder.options import ENCODING, NEW_BASE, NOT_CODING, EncodeOptions
from .._codec.gainmap import files
from .._file.xtfile import XTFile, contents_of, limit_of, verify_image
from .._image.orientation import turned
from .._recoding import rewriting
from .._recoding.bases import base_of, full_image
from .._recoding.copying import copied
from .._recoding.handing_on import handed_on, warn_of_private_parts
from .._recoding.rules import TRANSFORM
from .._recoding.source import Source
from .._support.caching import cached_property, one_job
from .._support.files import Readable, read_source
from .._support.messages import deferred, remedy, warn
from .._support.options import Category, Number, OneOf, Option, OptionSet, Trait
from .._support.signatures import shows
from ..colour.spaces import DATA, is_data
from ..errors import UnsupportedError
from ..formats import heif
from ..formats.jobs import Reading
from ..formats.picture import Picture
from ..limits import MAX_PIXELS, check_pixels
from ..tonemap.samples import public_shape
from . import avif, pictures
from .geometry import Geometry
from .replay.edits import Edits
from .replay.full_image import EditedLayers
from .replay.gains import resized_like_pillow
from .replay.heif_sources import HeifSource
from .replay.saving import EditedImage, edited_source
from .replay.steps import Resized, Turned

if TYPE_CHECKING:
    from typing_extensions import Unpack

_DRAFT_GAP = 1.5  # the decoder shrinks no further than to this many times the size, or it blurs
_CODE_THE_BASE = {"quality", "max_bytes", "progressive", *ENCODING.names(Trait.RECODES_BASE)}


class TransformOptions(EncodeOptions, total=False):
    """The further keywords of `transform`."""

    format: Annotated[
        str | None,
        Option(
            Category.WRITING,
            OneOf(("jxt", "ultrahdr", "avif")),
            "'ultrahdr' writes a JPEG with a gain map alone, for the web, 'avif' an AVIF with one, "
            "and 'jxt' a JPEG with layers. By default the file stays the kind that it is, and "
            "HEIC becomes a JPEG.",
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
@one_job
def transform(
    source: Readable,
    *,
    upright: bool = False,
    crop: Sequence[int] | None = None,
    rotate: int = 0,
    flip: str | None = None,
    size: Sequence[int] | None = None,
    fit: Sequence[int] | None = None,
    **options: "Unpack[TransformOptions]",
) -> bytes:
    """Crop, turn and resize a JPEG, an AVIF or an HEIC, with its HDR and its metadata.

    The steps apply in the order of the arguments. A lossless file stays lossless, and its samples
    stay exact unless it is resized. If no step changes a pixel and no option asks for another
    coding, the file's bytes are copied.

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
        limit = checked.pop("max_pixels", MAX_PIXELS)
        data = read_source(source)
        if heif.is_avif(data):
            checked.setdefault("format", "avif")
        if checked.get("format") == "avif":
            avif.check_avif_options(checked)
        if heif.is_avif(data) or heif.is_heic(data):
            return _of_heif(data, geometry, checked, limit)
        file = checked_file(data, limit)
        if is_data(checked.get("colour_space")) and not (size is None and fit is None):
            file = _as_data(file)
        return _of_source(Source.of_file(file), geometry, checked, limit)


def _of_heif(data: bytes, geometry: Geometry, options: dict[str, Any], limit: int | None) -> bytes:
    stays_avif = heif.is_avif(data) and options["format"] == "avif"
    if stays_avif and (copy := avif.copied_avif(data, geometry, options, limit)) is not None:
        return copy
    found = heif.read(Reading(data, max_pixels=limit, threads=options.get("threads")))
    if isinstance(found, Picture):
        return pictures.transformed(found, geometry, options, limit)
    origin = HeifSource.of_photograph(found, options.get("threads"))
    return _of_source(origin, geometry, {"format": "ultrahdr"} | options, limit)


def _of_source(
    origin: Source, geometry: Geometry, options: dict[str, Any], limit: int | None
) -> bytes:
    kind = options.get("format")
    # JPEG XT keeps the alpha of its own files apart from their SDR image.
    if kind == "avif" or (kind == "jxt" and not origin.file):
        origin = replace(origin, shows_alpha=preview.shows_alpha(origin.info))
    edits = geometry.applied(Edits.of(origin), origin.metadata.orientation)
    check_pixels(*edits.size, limit)
    if kind == "ultrahdr":
        pictures.drop_what_ultra_hdr_lacks(bool(origin.info.alpha), options)
    edited = edited_source(edits)
    if geometry.upright and origin.metadata.orientation != 1:
        edited = edited.with_metadata(origin.metadata.oriented(1))
    may_be_copied = origin.file and not edits.steps and kind != "avif"
    if may_be_copied and (data := copied(edited, options, TRANSFORM)) is not None:
        return data
    return _Transformed(edits, edited, options.get("threads")).file(options)


def _as_data(file: XTFile) -> XTFile:
    """For a file that does not say so itself, but is to be averaged as data."""
    if file.info.kind.is_data or not file.info.is_xt:
        return file
    data = rewriting.with_metadata(file.data, {"colour_space": DATA})
    return XTFile(data, max_pixels=limit_of(file))


class _Transformed(EditedImage):
    def __init__(self, edits: Edits, source: Source, threads: int | None) -> None:
        super().__init__(edits, self._sdr_pixels, source, TRANSFORM)
        self._threads = threads

    def _sdr_pixels(self) -> NDArray[np.uint8]:
        """A new gain map needs all of the base, so Pillow's smaller drafts would save nothing."""
        edits = self.edits
        source = self.source
        if source.shows_alpha:
            return np.asarray(_after_steps(Image.fromarray(source.shown_pixels()), 1, edits))
        if not (source.gains and any(step.resamples for step in edits.steps)):
            return np.asarray(sdr_image(edits))
        self._old_base = source.base_pixels(self._threads)
        box, size = edits.stored_part()
        pixels = resized_like_pillow(self._old_base, box, size, Resized.filter, self._threads)
        return turned(pixels, edits.reframing().orientation)

    def file(self, options: dict[str, Any]) -> bytes:
        kind = options.pop("format", None)
        if kind == "avif":
            return self._as_avif(options)
        old_scans = None if options.keys() - NOT_CODING else self._old_scans
        if kind == "ultrahdr":
            options = {"gain_map": True} | options
            if options.keys() & NEW_BASE:  # the encoder makes that, and a map to go with it
                return pictures.without_layers(partial(self.with_layers, options))
            source = self.source.with_facts(has_overviews=False)
            return self.coded(source, None, options, old_scans or self.pixels)
        if kind is None and not self.needs_layers(options):
            has_overviews = options.get("overviews", self.source.provenance.has_overviews)
            if old_scans and not has_overviews:
                return self.coded(self.source, None, options, old_scans)
            return self.coded(self.source, None, options, self.pixels)
        if self.source.has_layers and not self.source.info.is_xt:
            warn("legacy JPEG-HDR was written as JPEG XT")
        is_only_turned = all(isinstance(step, Turned) for step in self.edits.steps)
        if self.source.has_layers and is_only_turned and not options.keys() & NEW_BASE:
            return self._turned(options)
        if self.source.info.bits == 8:
            self.source = self.source.examined()
        keeps_base = self.source.info.gain_map and not options.keys() & _CODE_THE_BASE
        return self.with_layers(options, self._old_scans if keeps_base else None)

    def _as_avif(self, options: dict[str, Any]) -> bytes:
        warn_of_private_parts(self.source.provenance, TRANSFORM)
        metadata = handed_on(self.source, options, TRANSFORM)
        if metadata.iptc:
            warn(f"left out the {TITLES['iptc']}, which AVIF output does not carry")
        base = Picture(self.pixels, **metadata.fields())
        return self.over_avif(avif.as_avif(base, options), options)

    @cached_property
    def _old_scans(self) -> bytes | None:
        """The base as a bare JPEG, unless it has been edited."""
        if self.edits.steps or not self.source.file:
            return None
        container = contents_of(self.source.whole_file).container
        if container.frame.precision > 8 or container.is_rgb:  # which not every viewer shows
            return None
        return editing.bare_base(container)

    def _turned(self, options: dict[str, Any]) -> bytes:
        """The image has the same samples as before, so our own tone curve makes the same base.

        A new base is smaller than the old one coded again, and takes less time.
        """
        threads = options.get("threads")
        full = full_image(self.source.whole_file, threads)
        source = self.source.examined(full, threads)
        if source.reframing:
            full = turned(full, source.reframing.orientation)
        return self.coded(source, full, options, self.pixels if source.has_own_base else None)

    def _layers(self, threads: int | None) -> EditedLayers:
        """An image of 8 bits with a residual is better than its base, or is another."""
        has_residual = self.source.info.is_exact or "residual" in self.source.whole_file.layers
        prefers_samples = has_residual or self.source.kind.is_data
        return EditedLayers(self.edits, self.pixels, threads, prefers_samples)

    def _base(self, full: NDArray[Any]) -> NDArray[Any] | None:
        if self.source.kind.is_data:  # whose new base predicts it best
            return self.pixels if self.source.has_own_base else None
        return self.pixels if full.itemsize > 1 or self.source.has_own_base else None


def sdr_image(edits: Edits) -> Image.Image:
    """The base after the steps."""
    source = edits.main_origin
    if source.file is None:
        return _after_steps(Image.fromarray(public_shape(source.base_pixels(None))), 1, edits)
    (left, top, right, bottom), size = edits.stored_part()
    shrinking = min((right - left) / size[0], (bottom - top) / size[1]) / _DRAFT_GAP
    return _after_steps(*_decoded_base(source.file, shrinking), edits)


def _after_steps(image: Image.Image, scale: float, edits: Edits) -> Image.Image:
    """It is cropped and resized at once, and only then turned. `scale` is its share of the size."""
    box, size = edits.stored_part()
    left, top, right, bottom = box
    part: Any = tuple(side * scale for side in box)
    if scale == 1 and (right - left, bottom - top) == size:
        image = image.crop(part)
    else:
        image = image.resize(size, Image.Resampling.BICUBIC, part)
    for step in edits.steps:
        if isinstance(step, Turned):
            image = image.transpose(step.method)
    image.info.clear()
    return image


def _decoded_base(file: XTFile, shrinking: float) -> tuple[Image.Image, float]:
    """At most so many times smaller, and with the share of the full size that it has."""
    try:
        image = opened_by_pillow(file.data, limit_of(file))
        scale = 1.0
        if shrinking >= 2:
            width, height = (max(int(side / shrinking), 1) for side in image.size)
            if drafted := image.draft(None, (width, height)):
                scale = drafted[1][2] / file.info.width
        image.load()
    except (OSError, SyntaxError):  # xtcore's decoder reads more, and names what is wrong
        return Image.fromarray(base_of(file)), 1
    return image, scale


def checked_file(data: bytes, max_pixels: int | None) -> XTFile:
    if not data.startswith(JPEG_SIGNATURE):
        raise UnsupportedError(
            "only JPEG, AVIF and HEIC are transformed, and this is "
            f"{formats.identify(data).title}; "
            f"{remedy('formats.convert', 'jxt encode')} makes a JPEG of it"
        )
    file = XTFile(data, max_pixels=max_pixels)
    verify_image(file)
    if found := file.info.gain_map or files.find(data):  # which names any damage
        if found.has_hdr_base:
            raise UnsupportedError("a gain map that leads down from an HDR base is not transformed")
        files.check_map(found, max_pixels)
    return file
