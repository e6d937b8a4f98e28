"""The gain map of an edited image."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._codec.container import editing
from ..._codec.container.colour_box import implied_space
from ..._codec.container.file import Container
from ..._codec.encoder.gain_maps import CodedMap, FittedMap, MapCoder, NewMap
from ..._codec.encoder.options import GAIN_MAP_SETTINGS
from ..._codec.gainmap import making
from ..._codec.gainmap.applying import brightened
from ..._codec.gainmap.fitting import Fitting, proportioned, quantised
from ..._codec.gainmap.parameters import APPLE
from ..._file.xtfile import XTFile
from ..._image.tiled import Tiled
from ..._recoding.bases import base_of
from ..._recoding.source import Source
from ..._support.caching import cached_property
from ...colour.spaces import DEFAULT
from .decoded import DecodedOrigin
from .edits import Edits
from .gains import EditedGains
from .origins import LAYERS_MODEL, HdrOrigin, LayersOrigin, MapOrigin
from .painting import is_only_painted, painted_map


class MapFormat(NamedTuple):
    """The format of the file that is to get a map."""

    coder: MapCoder
    base_of: Callable[[bytes, int | None], NDArray[np.uint8]]  # decodes it, with so many threads


def _base_of_jpeg(data: bytes, threads: int | None) -> NDArray[np.uint8]:
    return base_of(XTFile(data, max_pixels=None), threads)


JPEG = MapFormat(CodedMap.of, _base_of_jpeg)


def map_adder(
    edits: Edits,
    options: Mapping[str, Any],
    base: NDArray[np.uint8] | None = None,
    format: MapFormat = JPEG,
) -> Callable[[bytes], bytes] | None:
    """What gives a file the map of this image. None if all of the image's files are SDR."""
    source = edits.main_origin
    gains = source.gains
    # Apple's samples have another curve, which the new file could not state.
    if gains and gains.kind != APPLE and not options.keys() & {*GAIN_MAP_SETTINGS}:
        found = source.info.gain_map
        if found and format is JPEG and not edits.steps:
            # Its own metadata stays behind, as it may repeat what the new file is not to have.
            return CodedMap(editing.bare_picture(Container(found.jpeg)), gains).added_to
        if "max_bytes" not in options and is_only_painted(edits, gains):
            threads = options.get("threads")
            image = painted_map(source.gain_image(threads), edits, threads)
            return format.coder(image, threads, source.map_profile).added_to
    edited = EditedMap(edits, options, base, format)
    return edited.added_to if edited.exists else None


class EditedMap:
    """The maps of the image's files after its edits. Layers serve for a file that has none."""

    def __init__(
        self,
        edits: Edits,
        options: Mapping[str, Any],
        base: NDArray[np.uint8] | None = None,
        format: MapFormat = JPEG,
    ) -> None:
        """`base` is that of the only file, if it has been decoded already."""
        self.edits = edits
        self._format = format
        self._threads = options.get("threads")
        self._scale = options.get("gain_map_scale")
        self._most = options.get("gain_map_headroom")
        self._max_bytes = options.get("max_bytes")
        first = next((origin for origin in edits.origins if origin.gains), None)
        self._profile = first.map_profile if first else None
        self._base_space = implied_space(edits.profile) or DEFAULT
        self.primaries = (implied_space(self._profile) or self._base_space).primaries
        origins = {source: self._origin(source, base) for source in edits.origins}
        headrooms = {source: origin.headroom() for source, origin in origins.items()}
        origins = {source: origins[source] for source in origins if headrooms[source]}
        self.exists = bool(first or origins)  # False if all of the image's files are SDR
        self._is_grey = all(origin.is_grey for origin in origins.values())
        model = (first and first.gains) or LAYERS_MODEL
        self._model = replace(model, alternate_headroom=max(headrooms.values())).within(self._most)
        self._gains = EditedGains(edits, origins, self._model)

    def _origin(self, source: Source, base: NDArray[np.uint8] | None) -> HdrOrigin:
        if source.gains:
            return MapOrigin(source, self.primaries, self._threads, self._most, base)
        usual = making.DISPLAY_HEADROOM if source.info.display_referred else making.HEADROOM
        decoded = DecodedOrigin(source, self.edits, self._threads)
        return LayersOrigin(decoded, self.primaries, self._most or usual)

    @cached_property
    def stops(self) -> NDArray[Any]:
        """(H, W, 1 or 3) gains that cover the image."""
        return self._gains.stops(may_be_coarse=not self._scale)

    def light(self, pixels: NDArray[np.uint8]) -> Tiled:
        """The HDR image that goes with these (H, W, 1 or 3) pixels of the SDR image."""
        if light := self._gains.light():
            return light
        stops = self._gains.stops(may_be_coarse=False)
        if stops.shape[2] > pixels.shape[2]:
            stops = stops.mean(axis=2, keepdims=True, dtype=np.float32)
        return brightened(self._light_of(pixels), stops, self._model)

    def added_to(self, data: bytes) -> bytes:
        if not (self._shrunk_light or self._scale):
            # A coarser map would spill over the edges of paint, so that is the last resort.
            coded = self._as_they_are
            if not self._max_bytes or len(coded.data) <= self._max_bytes / 2:
                return coded.added_to(data)
        # The map makes up for what the file's own base has lost.
        base = self._light_of(self._format.base_of(data, self._threads))
        light = self._shrunk_light or brightened(base, self.stops, self._model)
        fitting = Fitting(light, base, self.primaries, self._model, self._threads)
        if self._is_grey:
            fitting = fitting.in_grey()
        coder = self._format.coder
        fitted = FittedMap(fitting, self._scale, self._max_bytes, self._profile, coder=coder)
        return fitted.added_to(data)

    @cached_property
    def _shrunk_light(self) -> Tiled | None:
        return self._gains.light(self._is_grey)

    @cached_property
    def _as_they_are(self) -> NewMap:
        """A map of `stops`, which keeps their resolution."""
        stops = self.stops
        height, width, _ = stops.shape
        size = proportioned((width, height), self.edits.size)
        if size != (width, height):
            stops = Tiled.of(stops).resized(size)
        image = quantised(stops, self._model, self._threads)
        return self._format.coder(image, self._threads, self._profile)

    def _light_of(self, pixels: NDArray[np.uint8]) -> Tiled:
        return Tiled.light_of(pixels, 8, self._base_space, self.primaries)
