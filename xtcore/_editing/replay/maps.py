"""The gain map of an edited image."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PIL import Image

from ..._codec.container import editing
from ..._codec.container.colour_box import implied_space
from ..._codec.container.file import Container
from ..._codec.container.metadata import metadata_of
from ..._codec.encoder.options import GAIN_MAP_SETTINGS
from ..._codec.gainmap import applying, files, making
from ..._codec.gainmap.parameters import APPLE, ISO, Gains
from ..._file.xtfile import limit_of
from ..._image.pillow_jpeg import small_jpeg
from ..._recoding.source import Source
from ...colour.spaces import DEFAULT
from .decoded import DecodedOrigin
from .edits import Advanced, Edits
from .steps import Planes, scaled

_QUALITY = 85
# A map may add this share to a file, or else so many bytes, before it is made coarser.
_SHARE = 0.22
_FREE_BYTES = 12_000
_SHRINKINGS = (1, 2, 4)
_NO_GAIN = np.zeros((1, 1, 1), np.float32)
_LEAST_STOPS = 0.25  # less gain than this is only the noise of the base's coding


def map_stops(origin: Source, density: float) -> Planes:
    """The gain map of a file that has one."""
    info = origin.info
    assert info.gain_map is not None
    shape = math.ceil(density * info.height), math.ceil(density * info.width)
    return applying.stops_of(info.gain_map, shape, limit_of(origin.whole_file))


def map_adder(edits: Edits, options: Mapping[str, Any]) -> Callable[[bytes], bytes] | None:
    """What gives a file the map of this image. None if all of the image's files are SDR."""
    found = edits.main_origin.info.gain_map
    is_changed = bool(edits.steps) or any(name in options for name in GAIN_MAP_SETTINGS)
    if found and not is_changed and found.gains.kind != APPLE:  # whose samples have another curve
        # Its own metadata stays behind, as it may repeat what the new file is not to have.
        bare = editing.bare_picture(Container(found.jpeg))
        return partial(files.with_map, jpeg=files.described(bare, found.gains))
    edited = EditedMap(edits, options)
    return edited.added_to if edited.exists else None


class EditedMap:
    """The maps of the image's files after its edits. Layers serve for a file that has none."""

    def __init__(self, edits: Edits, options: Mapping[str, Any]) -> None:
        self.edits = edits
        self._threads = options.get("threads")
        self._scale = options.get("gain_map_scale")
        self._most = options.get("gain_map_headroom")
        maps = (origin.info.gain_map for origin in edits.origins)
        self._first = next(filter(None, maps), None)
        self.profile = None  # in whose primaries the map applies, if they are not the base's
        if self._first and self._first.gains.has_own_primaries:
            self.profile = metadata_of(self._first.jpeg).icc_profile
        self._headrooms: list[float] = []
        self.stops = edits.replay(self._start)

    def _start(self, origin: Source, density: float) -> Planes | Advanced:
        if found := origin.info.gain_map:
            self._headrooms.append(found.headroom)
            return map_stops(origin, density)
        decoded = DecodedOrigin(origin, self.edits, self._threads)
        if decoded.bits and decoded.space.transfer.peak <= 1:
            return _NO_GAIN.copy()
        stops = decoded.stops((implied_space(self.edits.profile) or DEFAULT).primaries)
        most = making.DISPLAY_HEADROOM if origin.info.display_referred else making.HEADROOM
        top = min(float(np.percentile(stops[:, ::4, ::4], 99.99)), self._most or most)
        if top > _LEAST_STOPS:
            self._headrooms.append(max(top, making.HEADROOMS.low))
        return decoded.placed(stops.clip(-1, self._most or most, out=stops))

    @property
    def exists(self) -> bool:
        """False if all of the image's files are SDR."""
        return bool(self._headrooms)

    @property
    def gains(self) -> Gains:
        """With the headroom and the offsets of the photograph, and a range that suits `stops`."""
        lowest, highest = making.coded_range(float(self.stops.min()), float(self.stops.max()))
        return replace(
            self._first.gains if self._first else Gains(ISO, (0,) * 3, (0,) * 3, 0),
            kind=ISO,
            lowest=(lowest,) * 3,
            highest=(highest,) * 3,
            gamma=(1.0,) * 3,
            alternate_headroom=max(self._headrooms, default=0),
        )

    def added_to(self, data: bytes) -> bytes:
        """The file with this map, as fine as it can be without adding much to the file."""
        gains = self.gains
        stops = self.stops
        if self._most and self._most < gains.alternate_headroom:
            stops = stops * np.float32(gains.weight(self._most))  # what such a display shows
            gains = replace(gains, alternate_headroom=self._most)
        if self._scale:
            width, height = (math.ceil(side / self._scale) for side in self.edits.size)
            stops = scaled(stops, (width, height))
        lowest, highest = gains.lowest[0], gains.highest[0]
        levels = (stops - lowest) * (255 / (highest - lowest)) + 0.5
        samples = levels.clip(0, 255).astype(np.uint8)
        image = Image.fromarray(np.dstack(list(samples)) if len(samples) > 1 else samples[0])
        for shrinking in _SHRINKINGS if self._may_shrink else [1]:
            size = [math.ceil(side / shrinking) for side in image.size]
            smaller = image.resize(size, Image.Resampling.BOX)
            jpeg = small_jpeg(smaller, quality=_QUALITY, subsampling=0, icc_profile=self.profile)
            if len(jpeg) <= max(_SHARE * len(data), _FREE_BYTES):
                break
        return files.with_map(data, files.described(jpeg, gains))

    @property
    def _may_shrink(self) -> bool:
        """A coarser map would let the gain spill over the edge of what is painted. One that has
        only been cropped or turned keeps the detail that its maker chose.
        """
        steps = self.edits.steps
        if self._scale or any(step.has_edges for step in steps):
            return False
        return self._first is None or any(step.resamples for step in steps)
