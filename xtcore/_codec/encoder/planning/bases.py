"""The kinds of base: the image through tone curves, pixels of its own, or a JPEG that is kept."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .... import _kernels as kernels
from ...._image.tiled import Tiled
from ...._kernels import IDENTITY, YCBCR
from ...._support.caching import cached_property
from ....colour.conversion import light_of_codes, looked_up
from ....tonemap.channel_curves import ChannelCurve, TableCurve
from ...codestream.reader import Layer
from ...gainmap.making import Renditions
from ..groups import SampleGroup
from ..options import Options
from .colours import Colours, has_fixed_exposure

Selection: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]  # of some pixels of an array

_PATCH = 16


class Base(ABC):
    """The SDR image that goes with a group of samples, and the options to code both with."""

    is_callers = True  # it is not one of our own curves, so it may clip or leave values unused

    def __init__(self, group: SampleGroup, options: Options, colours: Colours) -> None:
        self.group, self.options, self.colours = group, options, colours
        self.colour_transform = YCBCR if group.components == 3 else IDENTITY

    @abstractmethod
    def samples(self) -> kernels.Samples:
        """What the kernels read to make the base."""

    @abstractmethod
    def tone_tables(self) -> NDArray[np.float64]:
        """The base's value, 0 to 1, for each code of `samples`: a row for all or for each."""

    @abstractmethod
    def pixels_in(self, rows: slice) -> NDArray[np.uint8]:
        """Before they are coded."""

    @abstractmethod
    def _light(self) -> Tiled: ...

    @property
    @abstractmethod
    def leaves_something_out(self) -> bool:
        """Whether no table can restore the image from the base, however finely that is coded."""

    @abstractmethod
    def _selected(self, select: Selection) -> "Base": ...

    def renditions(self) -> Renditions:
        """Both images, for a gain map. The base is the one before it is coded."""
        group = self.group
        primaries = self.colours.base.primaries
        bits = group.depth if group.white else None
        light = Tiled.light_of(group.array, bits, self.colours.image, primaries)
        is_exposed = has_fixed_exposure(group, self.options, self.colours)
        return Renditions(light, self._light(), primaries, is_exposed)

    def predictor(self, layer: Layer, tables: Sequence[NDArray[Any]] | None) -> kernels.Prediction:
        """What a decoder makes of the coded base."""
        return kernels.Prediction(kernels.LayerDecoder(layer), self.colour_transform, tables)

    def with_options(self, options: Options) -> "Base":
        """The same base, to be coded in another way."""
        other = copy.copy(self)
        other.options = options
        return other

    def excerpt(self, pixels: int) -> "Base":
        """About `pixels` pixels in patches from all over the image, to try settings on."""
        height, width, _ = self.group.array.shape
        across, down = width // _PATCH, height // _PATCH
        count = min(pixels // _PATCH**2, across * down)
        if self.group.pixels <= pixels or count < 8:
            return self
        # The golden ratio spreads the columns evenly, whatever the number of patches.
        order = np.arange(count - count % 8).reshape(-1, 1, 8, 1)
        tops = order * down // order.size * _PATCH
        lefts = (order * 0.618034 % 1 * across).astype(int) * _PATCH
        rows, columns = tops + np.arange(_PATCH)[:, None, None], lefts + np.arange(_PATCH)
        return self._selected(
            lambda array: array[rows, columns].reshape(-1, 8 * _PATCH, array.shape[2])
        )


class CurveBase(Base):
    """The image through one curve for all components, or one for each. The kernels apply them."""

    def __init__(
        self,
        group: SampleGroup,
        options: Options,
        colours: Colours,
        curves: Sequence[ChannelCurve],
        is_callers: bool = False,
    ) -> None:
        super().__init__(group, options, colours)
        self.curves, self.is_callers = curves, is_callers

    def samples(self) -> kernels.Samples:
        return self.group.samples()

    def tone_tables(self) -> NDArray[np.float64]:
        return self._tables

    @cached_property
    def _tables(self) -> NDArray[np.float64]:
        return np.array([self._tabulated(curve) for curve in self.curves])

    def _tabulated(self, curve: ChannelCurve) -> NDArray[np.float64]:
        group, top = self.group, self.group.top_code
        if isinstance(curve, TableCurve):
            return curve(group.values(np.arange(top + 1)))
        # Every 16th code is enough where a formula is smooth, that is, away from its black point.
        black = int(group.codes(np.array(curve.black)))
        is_knot = np.zeros(top + 1, bool)
        is_knot[::16] = is_knot[-16:] = is_knot[black : black + 1024] = True
        knots = np.flatnonzero(is_knot)
        return np.interp(np.arange(top + 1), knots, curve(group.values(knots)))

    def inverse_tables(self, hidden_bits: int) -> list[NDArray[np.int32]]:
        """For each component, the code that its curve takes to each sample of the base."""
        shown = np.minimum(np.arange(256 << hidden_bits) / (255 << hidden_bits), 1)
        codes = (self.group.codes(curve.inverse(shown)) for curve in self.curves)
        tables = [np.clip(table, 0, self.group.top_code) for table in codes]
        return tables * (self.group.components // len(tables))

    @property
    def leaves_something_out(self) -> bool:
        if not self.is_callers:
            return False
        ends = np.array([max(self.group.statistics.smallest, 0), self.group.statistics.largest])
        return not all(np.allclose(c.inverse(c(ends)), ends, rtol=0.01) for c in self.curves)

    @cached_property
    def _levels(self) -> NDArray[np.uint8]:
        return np.rint(255 * self._tables.clip(0, 1)).astype(np.uint8)

    def pixels_in(self, rows: slice) -> NDArray[np.uint8]:
        samples = self.group.array[rows]
        codes = self.group.excerpt(samples).samples().codes()
        return looked_up(codes.reshape(samples.shape), self._levels)

    def _light(self) -> Tiled:
        light = light_of_codes(8, self.colours.base)
        channels = range(self.group.components)
        tables = np.array(
            [light[c % len(light)][self._levels[c % len(self._levels)]] for c in channels]
        )
        samples = self.samples()
        return Tiled(lambda: kernels.CurveTiles(samples, tables))

    def _selected(self, select: Selection) -> Base:
        part = copy.copy(self)
        part.group, part._tables = self.group.excerpt(select(self.group.array)), self._tables
        return part


class PixelBase(Base):
    """8-bit pixels that are no function of each sample of the image."""

    def __init__(
        self, group: SampleGroup, options: Options, colours: Colours, pixels: NDArray[np.uint8]
    ) -> None:
        super().__init__(group, options, colours)
        self.pixels = pixels

    def samples(self) -> kernels.Samples:
        return kernels.Samples(self.pixels)

    def tone_tables(self) -> NDArray[np.float64]:
        return np.arange(256)[None] / 255

    @property
    def leaves_something_out(self) -> bool:
        return True

    def pixels_in(self, rows: slice) -> NDArray[np.uint8]:
        return self.pixels[rows]

    def _light(self) -> Tiled:
        return Tiled.of(self.pixels, light_of_codes(8, self.colours.base))

    def _selected(self, select: Selection) -> Base:
        group = self.group.excerpt(select(self.group.array))
        return PixelBase(group, self.options, self.colours, select(self.pixels))


class KeptBase(PixelBase):
    """The scans of a JPEG file, which go into the new file without being recoded."""

    def __init__(
        self,
        group: SampleGroup,
        options: Options,
        colours: Colours,
        layer: Layer,
        colour_transform: int,
    ) -> None:
        super().__init__(group, options, colours, np.asarray(options.ldr))
        self.layer, self.colour_transform = layer, colour_transform
