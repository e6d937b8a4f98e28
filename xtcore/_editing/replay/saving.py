"""A file of an edited image that has what the image's own file had."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import preview
from ..._codec.container.exif import without_video_mark
from ..._codec.container.metadata import NO_DPI, Metadata, metadata_of
from ..._codec.container.xmp_pointers import portable
from ..._codec.encoder.options import ENCODING, NEW_BASE
from ..._codec.gainmap.readers import not_for_libultrahdr
from ..._file.xtfile import XTFile
from ..._image.halves import rounded_like_halves
from ..._image.kind import SampleKind
from ..._recoding.recode import AddMap, edited_map, recode
from ..._recoding.rules import SAVE_WITH_HDR, Rules
from ..._recoding.settings import asks_for_exactness, stays_exact
from ..._recoding.source import Source
from ..._support.caching import cached_property
from ..._support.options import Trait
from ...colour import icc
from .edits import Edits
from .full_image import EditedLayers, photograph_light
from .maps import JPEG, MapFormat, map_adder

_ASK_FOR_LAYERS = {*NEW_BASE, "profile", "bits", "overviews", *ENCODING.names(Trait.RESIDUAL)}
_QUALITY_OF_OWN_FILE = 97  # it will be coded once more


def edited_source(edits: Edits) -> Source:
    """The main file, as the edits have left it."""
    source = edits.main_origin.shrunk_to(edits.size)
    if any(origin.gains for origin in edits.origins):
        source = source.with_facts(has_gain_map=True)
    return source.reframed(edits.reframing()) if edits.steps else source


class EditedImage:
    """An SDR image and its edits. `read_pixels` gives it as uint8, with straight alpha."""

    def __init__(
        self, edits: Edits, read_pixels: Callable[[], NDArray[Any]], source: Source, rules: Rules
    ) -> None:
        self.edits = edits
        self.source = source
        self._read_pixels = read_pixels
        self._rules = rules
        self._old_base: NDArray[np.uint8] | None = None  # if the pixels have been made from it
        self.map_settings: Mapping[str, Any] = {}  # defaults for a map, which do not ask for one

    @cached_property
    def pixels(self) -> NDArray[Any]:
        return np.atleast_3d(self._read_pixels())

    def full(self, threads: int | None = None) -> tuple[NDArray[Any], Source]:
        """The full image, (H, W, C), and the source with the kind of these samples."""
        source = self.source
        info = self.source.info
        if source.gains and not source.has_layers:
            light, space = photograph_light(self.edits, self.pixels, threads)
            return light, source.with_kind(SampleKind(space=space, display_referred=True))
        if info.bits == 8 and self.edits.profile != info.icc_profile:
            source = source.with_facts(colour_space=None)  # the samples are the converted pixels
        return self._layers(threads).samples(), source

    def _layers(self, threads: int | None) -> EditedLayers:
        return EditedLayers(self.edits, self.pixels, threads)

    def needs_layers(self, options: Mapping[str, Any]) -> bool:
        asked = (options[name] is not False for name in options.keys() & _ASK_FOR_LAYERS)
        return self.source.has_layers or any(asked)

    def with_layers(self, options: Mapping[str, Any], jpeg: bytes | None = None) -> bytes:
        """JPEG XT. Its base is `jpeg`, which is not recoded, or else the pixels."""
        full, source = self.full(options.get("threads"))
        is_exact = stays_exact(source.provenance, options) or asks_for_exactness(options)
        if is_exact and full.dtype.kind == "f" and source.info.bits != 32:
            full = rounded_like_halves(full)  # which resizing has left
        if options.keys() & NEW_BASE:  # which the old map does not fit
            return recode(source, full, options, rules=self._rules)
        return self.coded(source, full, options, jpeg or self._base(full))

    def coded(
        self, source: Source, samples: NDArray[Any] | None, options: Mapping[str, Any], base: Any
    ) -> bytes:
        """As `recode`, with the maps of the image's files after its edits."""
        return recode(
            source,
            samples,
            options,
            rules=self._rules,
            base=base,
            make_map=partial(self._map_adder, options, JPEG),
        )

    def over_avif(self, avif: bytes, options: Mapping[str, Any]) -> bytes:
        """A still AVIF of the SDR image, with a gain map if there is any HDR."""
        from ...formats.heif.writing import AvifMap, base_of_avif  # which a JPEG need not wait for

        source = self.source.with_facts(has_gain_map=True)
        make_map = partial(self._map_adder, options, MapFormat(AvifMap.of, base_of_avif))
        add_map = edited_map(source, options, self._rules, make_map)
        return add_map(avif) if add_map else avif

    def _map_adder(self, options: Mapping[str, Any], format: MapFormat) -> AddMap | None:
        return map_adder(self.edits, {**self.map_settings, **options}, self._old_base, format)

    def _base(self, full: NDArray[Any]) -> NDArray[Any] | None:
        """None if the full image is its own base."""
        if full.itemsize == 1:
            return None
        base = self.pixels[..., : 3 if self.pixels.shape[2] > 2 else 1]
        kind = self.source.kind
        has_alpha = full.shape[2] % 2 == 0
        if kind.is_blended and has_alpha and self.source.shows_alpha:
            return preview.blended_base(base, full, self.source.info.bits, kind.matte or 0)
        return base


class EditedPillowImage(EditedImage):
    """For `keep_hdr`. The program decides on the metadata, as it does without that mode."""

    def __init__(self, edits: Edits, read_pixels: Callable[[], NDArray[Any]], bands: int) -> None:
        profile = edits.profile
        if profile and icc.is_for_grey(profile) != (bands < 3):
            profile = None
        self.profile = profile  # of the SDR image, to whose colours the gains belong
        source = edited_source(edits).with_metadata(Metadata(icc_profile=profile))
        # The SDR image is the base, whatever the old one was.
        super().__init__(edits, read_pixels, source.giving_up_its_base(), SAVE_WITH_HDR)

    def as_jpeg_xt(self, options: Mapping[str, Any], defaults: Mapping[str, Any]) -> bytes:
        """`defaults` are for an image that gets no layers."""
        options = self._kept_true(options)
        if options.keys() & NEW_BASE:
            self.source = self.source.with_metadata(Metadata())
        if self.needs_layers(options):
            return self.with_layers(options)
        source = self.source.with_kind(SampleKind(8))
        return self.coded(source, self.pixels, {**defaults, **options}, None)

    def own_file(self) -> Source:
        """A file with this image and its HDR, and nothing else of the files that it came from.

        Alpha that the program has added stays with the program.
        """
        if not self.source.shows_alpha or not self.source.has_layers:
            self.pixels = self.pixels[..., : 3 if self.pixels.shape[2] > 2 else 1]
        self.source = self.source.with_facts(earlier_versions=0, has_hidden_regions=False)
        options = {} if self.source.provenance.is_exact else {"quality": _QUALITY_OF_OWN_FILE}
        with not_for_libultrahdr():
            file = XTFile(self.as_jpeg_xt(options, {}), max_pixels=None)
        return Source.of_file(file, shows_alpha=self.pixels.shape[2] % 2 == 0)

    def over_jpeg(self, jpeg: bytes, options: Mapping[str, Any], map_only: bool) -> bytes:
        """The JPEG that Pillow has written, with the HDR added to it."""
        written = metadata_of(jpeg)
        written = written._replace(xmp=portable(written.xmp))  # it may describe the old file
        given = {name: value or b"" for name, value in written.fields().items()}
        options = self._kept_true({**given, "dpi": written.dpi or NO_DPI, **options})
        if self.needs_layers(options) and not map_only:
            return self.with_layers(options, jpeg)
        source = self.source.with_facts(has_gain_map=True)
        return self.coded(source, None, options, jpeg)

    def _kept_true(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Programs hand on the Exif data and the XMP that they found, which the edits outdate."""
        given = Metadata.of_options(options)
        if given.exif:  # no video is ever saved
            options = {**options, "exif": without_video_mark(given.exif)}
            given = Metadata.of_options(options)
        reframing = self.source.reframing
        if reframing is None or not (given.exif or given.xmp):
            return dict(options)
        old = self.source.info.metadata_record()
        stale = {name: getattr(given, name) for name in ("exif", "xmp") if given.repeats(old, name)}
        true = Metadata(**stale).after_editing(reframing, keeps_notes=True)
        true.warn_of_uncarried()
        return {**options, **{name: getattr(true, name) or b"" for name in stale}}
