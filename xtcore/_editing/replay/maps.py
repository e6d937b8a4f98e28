"""The gain map of an edited image."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from ..._codec.container.colour_box import implied_space
from ..._codec.gainmap import files, making
from ..._codec.gainmap.parameters import ISO, Gains
from ..._image.pillow_jpeg import small_jpeg
from ...colour.spaces import DEFAULT
from .decoded import DecodedOrigin
from .edits import Advanced, Edits
from .origin import Origin
from .steps import Planes, scaled

_QUALITY = 85
_SHARE, _FREE_BYTES = 0.22, 12_000  # that a map may add to a file before it is made coarser
_SHRINKINGS = (1, 2, 4)
_NO_GAIN = np.zeros((1, 1, 1), np.float32)
_LEAST_STOPS = 0.25  # less gain than this is only the noise of the base's coding


class EditedMap:
    """The maps of the image's files after its edits. Layers serve for a file that has none."""

    def __init__(self, history: Edits, options: dict[str, Any]) -> None:
        self.history, self._threads = history, options.get("threads")
        self._scale, self._most = options.get("gain_map_scale"), options.get("gain_map_headroom")
        with_map = (origin for origin in history.origins if origin.info.gain_map)
        self.origin = next(with_map, None)
        self.profile = self.origin.map_profile if self.origin else None
        self._headrooms: list[float] = []
        self.stops = history.replay(self._start)

    def _start(self, origin: Origin, density: float) -> Planes | Advanced:
        if found := origin.info.gain_map:
            self._headrooms.append(found.headroom)
            return origin.map_stops(density)
        decoded = DecodedOrigin(origin, self.history, self._threads)
        if decoded.bits and decoded.space.transfer.peak <= 1:
            return _NO_GAIN.copy()
        stops = decoded.stops((implied_space(self.history.profile) or DEFAULT).primaries)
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
        found = self.origin and self.origin.info.gain_map
        return replace(
            found.gains if found else Gains(ISO, (0,) * 3, (0,) * 3, 0),
            kind=ISO,
            lowest=(lowest,) * 3,
            highest=(highest,) * 3,
            gamma=(1.0,) * 3,
            alternate_headroom=max(self._headrooms, default=0),
        )

    def added_to(self, data: bytes) -> bytes:
        """The file with this map, as fine as it can be without adding much to the file."""
        gains, stops, steps = self.gains, self.stops, self.history.steps
        if self._most and self._most < gains.alternate_headroom:
            stops = stops * np.float32(gains.weight(self._most))  # what such a display shows
            gains = replace(gains, alternate_headroom=self._most)
        if self._scale:
            width, height = (math.ceil(side / self._scale) for side in self.history.size)
            stops = scaled(stops, (width, height))
        lowest, highest = gains.lowest[0], gains.highest[0]
        samples = (
            ((stops - lowest) * (255 / (highest - lowest)) + 0.5).clip(0, 255).astype(np.uint8)
        )
        image = Image.fromarray(np.dstack(list(samples)) if len(samples) > 1 else samples[0])
        # A coarser map would let the gain spill over the edge of what is painted. One that has
        # only been cropped or turned keeps the detail that its maker chose.
        is_fixed = self._scale or any(step.has_edges for step in steps)
        is_fixed = is_fixed or bool(self.origin and not any(step.resamples for step in steps))
        for shrinking in _SHRINKINGS[:1] if is_fixed else _SHRINKINGS:
            smaller = image.resize(
                [math.ceil(n / shrinking) for n in image.size], Image.Resampling.BOX
            )
            jpeg = small_jpeg(smaller, quality=_QUALITY, subsampling=0, icc_profile=self.profile)
            if len(jpeg) <= max(_SHARE * len(data), _FREE_BYTES):
                break
        return files.with_map(data, files.described(jpeg, gains))
