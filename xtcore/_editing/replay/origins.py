"""The HDR of a file that an edited image came from: its gain map, or else its layers."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._codec.container.colour_box import implied_space
from ..._codec.gainmap import making
from ..._codec.gainmap.fitting import Fitting
from ..._codec.gainmap.parameters import ISO, Gains
from ..._image.tiled import Tiled
from ..._recoding.source import Source
from ...colour.primaries import Primaries
from ...colour.spaces import DEFAULT
from .decoded import DecodedOrigin

# A base may be a stop brighter than its layers. Any more would only be its noise.
LAYERS_MODEL = Gains(ISO, (-1,) * 3, (0,) * 3, 0)
_LEAST_STOPS = 0.25  # less gain than this is only the noise of the base's coding
_SURVEYED_PIXELS = 2**17


class HdrOrigin(ABC):
    """Its light is linear, in the given primaries, and has SDR white at 1."""

    is_grey = False  # all channels have the same gain
    reduction = 1  # of `light`
    ceiling: float | None = None  # the most light that a map of it is to show

    def __init__(self, source: Source, primaries: Primaries, threads: int | None) -> None:
        self.source = source
        self.primaries = primaries
        self.threads = threads

    @abstractmethod
    def headroom(self) -> float:
        """In stops, and 0 if it is SDR."""

    @abstractmethod
    def shown(self) -> NDArray[np.uint8]:
        """(H, W, 1 or 3) pixels of the SDR image."""

    @abstractmethod
    def light(self, rows: slice, columns: slice, in_grey: bool) -> Tiled:
        """`in_grey` asks for the luminance, which is all that a grey map needs."""

    @abstractmethod
    def stops(self) -> NDArray[Any]:
        """(H, W, 1 or 3) gains that cover the image, at their own resolution."""

    def light_of(self, pixels: NDArray[np.uint8]) -> Tiled:
        """Of pixels in the colour space of the SDR image."""
        space = implied_space(self.source.info.icc_profile) or DEFAULT
        return Tiled.light_of(pixels, 8, space, self.primaries)


class MapOrigin(HdrOrigin):
    """With `most` stops, it is what a display of that headroom shows. `base` spares decoding."""

    def __init__(
        self,
        source: Source,
        primaries: Primaries,
        threads: int | None,
        most: float | None = None,
        base: NDArray[np.uint8] | None = None,
    ) -> None:
        super().__init__(source, primaries, threads)
        self._image = source.gain_image(threads)
        self._most = most
        self._base = base
        self.is_grey = self._image.is_grey

    def headroom(self) -> float:
        return self._image.gains.alternate_headroom

    def shown(self) -> NDArray[np.uint8]:
        if self._base is None:
            self._base = self.source.base_pixels(self.threads)
        return np.atleast_3d(self._base)

    def light(self, rows: slice, columns: slice, in_grey: bool) -> Tiled:
        info = self.source.info
        part = columns.start, rows.start, columns.stop, rows.stop
        image = self._image.under(part, (info.width, info.height))
        base = self.light_of(self.shown()[rows, columns])
        return image.applied_to(base.luminance(self.primaries) if in_grey else base, self._most)

    def stops(self) -> NDArray[Any]:
        return self._image.stops(self._most, self.threads)


class LayersOrigin(HdrOrigin):
    """With `most` stops, its light ends there."""

    def __init__(
        self, decoded: DecodedOrigin, primaries: Primaries, most: float | None = None
    ) -> None:
        super().__init__(decoded.origin, primaries, decoded.threads)
        self._decoded = decoded
        self.reduction = decoded.reduction
        self.ceiling = most and 2**most
        self._most = most

    def headroom(self) -> float:
        decoded = self._decoded
        if decoded.bits and decoded.space.transfer.peak <= 1:
            return 0
        fitting = self._fitting()
        top = float(np.percentile(fitting.pixel_stops().surveyed(_SURVEYED_PIXELS), 99.99))
        if top <= _LEAST_STOPS:  # the survey may have passed over a few lamps
            top = math.log2(max(fitting.light.extremes()[1], 1))
        if top <= _LEAST_STOPS:
            return 0
        return min(max(top, making.HEADROOMS.low), self._most or math.inf)

    def shown(self) -> NDArray[np.uint8]:
        return self._decoded.shown()

    def light(self, rows: slice, columns: slice, in_grey: bool) -> Tiled:
        light = self._decoded.light(self.primaries, (rows, columns))
        return light.luminance(self.primaries) if in_grey else light

    def stops(self) -> NDArray[Any]:
        return self._fitting().pixel_stops().array(np.float32, self.threads)

    def _fitting(self) -> Fitting:
        light = self._decoded.light(self.primaries)
        light = light.clipped(self.ceiling) if self.ceiling else light
        base = self.light_of(self._decoded.shown(self.reduction))
        return Fitting(light, base, self.primaries, LAYERS_MODEL)
