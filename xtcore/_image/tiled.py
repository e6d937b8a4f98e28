"""An image that the kernels compute a tile at a time, so that only the last step needs memory."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import _kernels as kernels
from .._support.bands import BAND_PIXELS, readable
from .._support.parallel import map_in_threads, thread_count
from ..colour.conversion import light_of_codes, to_light
from ..colour.primaries import Primaries, matrix_between, same, to_d65_xyz
from ..colour.spaces import ColourSpace
from ..colour.transfer import HLG, HLG_GAMMA, LINEAR
from .filters import Span, Taps, block_taps, light_taps, picking_taps
from .orientation import Corners, Size

_SURVEYED_PIXELS = 2**15


class Tiled:
    """`make` builds the kernels. Each thread calls it for a set of its own."""

    def __init__(self, make: Callable[[], kernels.FreeTiles]) -> None:
        self.make = make
        first = make()
        self.width = first.width
        self.height = first.height
        self.channels = first.components

    @property
    def size(self) -> Size:
        return self.width, self.height

    @classmethod
    def of(cls, array: NDArray[Any], tables: NDArray[np.float32] | None = None) -> "Tiled":
        """(H, W, 1 or 3) numbers as they are, or integers through a table for each channel."""
        source = kernels.LightSource(kernels.Samples(readable(array)), tables)
        return cls(lambda: kernels.ArrayTiles(source))

    @classmethod
    def light_of(
        cls, samples: NDArray[Any], bits: int | None, space: ColourSpace, primaries: Primaries
    ) -> "Tiled":
        """What `to_light` gives."""
        transfer = space.transfer_of(bits is None)
        if bits is None and transfer != LINEAR:  # for which the kernels have no table
            return cls.of(to_light(np.atleast_3d(samples), bits, space, primaries))
        light = cls.of(samples, light_of_codes(bits, space) if bits else None)
        if transfer == HLG:
            light = light.through(kernels.ConvertedTiles, HLG_GAMMA - 1, None)
        return light.converted(space.primaries, primaries)

    @classmethod
    def enlarged(cls, samples: NDArray[Any], size: Size, box: Corners | None = None) -> "Tiled":
        """The samples, or their part in `box`, as a viewer stretches a gain map to this size."""
        source = kernels.Samples(readable(samples))
        box = box or (0, 0, samples.shape[1], len(samples))
        return cls(lambda: kernels.EnlargedTiles(source, *size, box))

    def through(self, kernel: Callable[..., kernels.FreeTiles], *arguments: Any) -> "Tiled":
        """The kernel reads this image. Its further arguments may be such images too."""

        def make() -> kernels.FreeTiles:
            others = [each.make() if isinstance(each, Tiled) else each for each in arguments]
            return kernel(self.make(), *others)

        return Tiled(make)

    def converted(self, old: Primaries, new: Primaries) -> "Tiled":
        if self.channels == 1 or same(old, new):
            return self
        return self.through(kernels.ConvertedTiles, 0, matrix_between(old, new).tolist())

    def luminance(self, primaries: Primaries) -> "Tiled":
        if self.channels == 1:
            return self
        return self.through(kernels.LuminanceTiles, to_d65_xyz(primaries)[1].tolist())

    def clipped(self, ceiling: float, factor: float = 1) -> "Tiled":
        """Times the factor, and then from 0 to the ceiling. NaN becomes 0."""
        return self.through(kernels.ClippedTiles, factor, ceiling)

    def array(self, dtype: DTypeLike, threads: int | None = 1) -> NDArray[Any]:
        """(H, W, C) floats, or bytes, which are rounded and clipped."""
        result = np.empty((self.height, self.width, self.channels), dtype)
        rows = 8 * (BAND_PIXELS // self.width + 1)

        def make_worker() -> Callable[[int], None]:
            tiles = self.make()
            return lambda top: tiles.fill(result[top : top + rows], top)

        map_in_threads(make_worker, range(0, self.height, rows), self._thread_count(threads))
        return result

    def filtered(
        self, across: Taps, down: Taps, dtype: DTypeLike = np.float32, threads: int | None = 1
    ) -> NDArray[Any]:
        width, height = len(across.starts), len(down.starts)
        result = np.empty((height, width, self.channels), dtype)
        rows = kernels.RESAMPLED_ROWS * (BAND_PIXELS // (8 * width) + 1)

        def make_worker() -> Callable[[int], None]:
            resampler = kernels.Resampler(self.make())

            def fill_band(top: int) -> None:
                band = np.s_[top : top + rows]
                taps = down.starts[band], down.weights[band], *across
                if result.dtype == np.float32:
                    resampler.resample(*taps, result[band])
                else:
                    Tiled.of(resampler.resample(*taps)).make().fill(result[band], 0)

            return fill_band

        map_in_threads(make_worker, range(0, height, rows), self._thread_count(threads))
        return result

    def resized(
        self,
        size: Size,
        box: Corners | None = None,
        taps: Callable[[int, int, Span], Taps] = light_taps,
        dtype: DTypeLike = np.float32,
        threads: int | None = 1,
    ) -> NDArray[Any]:
        """The part in `box`, which by default is all."""
        left, top, right, bottom = box or (0, 0, *self.size)
        across = taps(self.width, size[0], (left, right))
        down = taps(self.height, size[1], (top, bottom))
        return self.filtered(across, down, dtype, threads)

    def reduced(self, factor: int, dtype: DTypeLike, threads: int | None) -> NDArray[Any]:
        """The mean of each cell of so many pixels a side."""
        if factor == 1:
            return self.array(dtype, threads)
        taps = block_taps(self.width, factor), block_taps(self.height, factor)
        return self.filtered(*taps, dtype, threads)

    def surveyed(self, pixels: int = _SURVEYED_PIXELS) -> NDArray[np.float32]:
        """At most about so many pixels, from an even grid."""
        step = math.isqrt(self.width * self.height // pixels) + 1
        return self.filtered(picking_taps(self.width, step), picking_taps(self.height, step))

    def extremes(self) -> tuple[float, float]:
        return self.make().extremes()

    def _thread_count(self, threads: int | None) -> int:
        return thread_count(threads, self.width * self.height)
