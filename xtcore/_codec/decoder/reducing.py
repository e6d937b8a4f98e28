"""An image made a power of two smaller. Each new pixel is the mean of the light in its cell."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ... import _kernels as kernels
from ..._image.kind import SampleKind
from ..._image.signs import as_unsigned, is_signed, make_signed
from ..._image.windows import Window
from ..._support.bands import bands_of, readable
from ..._support.caching import cached_property
from ..._support.parallel import map_in_threads
from ...colour.conversion import from_table_light, light_of_codes
from ..codestream.reader import Layer
from .pipeline import Job, plan_bands

Array: TypeAlias = NDArray[Any]
Sums: TypeAlias = NDArray[np.float32]  # as `kernels.CellSums` gives them

_LARGEST_CELL = 8  # of the kernel; larger ones are put together from these


class Reducer:
    """It reads the image a tile at a time, from a file's layers or from an array."""

    def __init__(
        self, source: Sequence[Job] | Array, kind: SampleKind, threads: int | None
    ) -> None:
        self._bits, self._coding = kind.bits, kind.coding
        self._threads = threads
        self._has_alpha = kind.alpha is not None
        self._opaque = kind.white if kind.is_weighted else 0
        self._layers: list[Layer] = []
        self._source: Sequence[Job] | Array
        if isinstance(source, np.ndarray):
            self._source = readable(as_unsigned(source, self._bits))
            height, width, channels = self._source.shape
            self._size, self._colours = (width, height), channels - self._has_alpha
        else:
            self._source, self._layers = source, [layer for job in source for layer in job.layers]
            frame = self._layers[0].frame
            self._size, self._colours = (frame.width, frame.height), len(frame.sampling)

    def fill(self, out: Array, window: Window) -> None:
        """`out` has the shape (rows, columns, channels) of the window, and the samples' type."""
        if window.factor > _LARGEST_CELL:
            sums = self._sums(window.in_cells_of(_LARGEST_CELL, self._size))
            for _ in range(_LARGEST_CELL.bit_length(), window.factor.bit_length()):
                sums = _halved(sums)
            self._finish(sums, window, out)
            return
        is_direct = out.dtype == np.float32 and not self._opaque

        def fill_band(kernel: kernels.CellSums, band: Window) -> None:
            part = out[band.top - window.top : band.bottom - window.top]
            sums = part if is_direct else self._new_sums(band)
            kernel.fill(sums, band.top, band.left)
            self._finish(sums, band, part)

        self._for_each_band(window, fill_band)

    def levels(self, factor: int, dtype: np.dtype[Any]) -> Iterator[tuple[int, Array]]:
        """The whole image reduced by `factor`, by twice that, and so on. It is read only once."""
        sums = self._sums(Window.of(None, factor, self._size))
        while True:
            image = np.empty((*sums.shape[:2], self._colours + self._has_alpha), dtype)
            for rows in bands_of(sums.shape):
                part = sums[rows].copy()
                band = Window(0, rows.start, part.shape[1], rows.start + len(part), factor)
                self._finish(part, band, image[rows])
            yield factor, image
            factor, sums = 2 * factor, _halved(sums)

    def _new_sums(self, window: Window) -> Sums:
        channels = self._colours + self._has_alpha + bool(self._opaque)
        return np.empty((*window.shape, channels), np.float32)

    def _sums(self, window: Window) -> Sums:
        sums = self._new_sums(window)

        def fill_band(kernel: kernels.CellSums, band: Window) -> None:
            kernel.fill(sums[band.top - window.top : band.bottom - window.top], band.top, band.left)

        self._for_each_band(window, fill_band)
        return sums

    def _for_each_band(
        self, window: Window, work: Callable[[kernels.CellSums, Window], None]
    ) -> None:
        pixels, factor = window.in_cells_of(1, self._size), window.factor
        tops, threads = plan_bands(
            self._layers, self._size[0], pixels.top, pixels.shape, self._threads
        )

        def make_worker() -> Callable[[int], None]:
            colour, *alpha = self._tiles()
            kernel = kernels.CellSums(colour, alpha[0] if alpha else None, factor, self._opaque)
            return lambda top: work(
                kernel,
                window._replace(
                    top=max(top // factor, window.top),
                    bottom=min((top + tops.step) // factor, window.bottom),
                ),
            )

        map_in_threads(make_worker, tops, threads)

    def _tiles(self) -> list[kernels.Tiles]:
        source, tables, is_float = self._source, (self._light_of_values, None), not self._bits
        if not isinstance(source, np.ndarray):
            return [
                kernels.DecodedTiles(job.make_source(), job.output, is_float, own)
                for job, own in zip(source, tables, strict=False)
            ]
        parts = [source[..., : self._colours], source[..., -1:]][: 1 + self._has_alpha]
        if is_float and self._coding:  # the tables are for half floats
            parts[0] = parts[0].astype(np.float16, copy=False).view(np.uint16)
        return [
            kernels.ArrayTiles(kernels.LightSource(kernels.Samples(part), own))
            for part, own in zip(parts, tables, strict=False)
        ]

    @cached_property
    def _light_of_values(self) -> NDArray[np.float32] | None:
        if self._coding is None or self._bits:
            return light_of_codes(self._bits, self._coding) if self._bits and self._coding else None
        halves = np.arange(2**16, dtype=np.uint16).view(np.float16)
        with np.errstate(all="ignore"):
            codes = np.repeat(halves.astype(np.float64)[:, None], self._colours, 1)
            return self._coding.transfer.to_light(codes).T.astype(np.float32, "C")

    def _finish(self, sums: Sums, window: Window, out: Array) -> None:
        """It changes `sums`, which may be `out` itself."""
        (width, height), factor, colours = self._size, window.factor, self._colours
        if is_signed(out):
            self._finish(sums, window, out.view(np.uint16))
            make_signed(out, self._bits)
            return
        with np.errstate(all="ignore"):  # NaN and infinity are samples like any other
            if window.right * factor > width:  # the last cells reach beyond the image
                sums[:, -1] *= factor / (width % factor)
            if window.bottom * factor > height:
                sums[-1] *= factor / (height % factor)
            colour = sums[..., :colours]
            if self._opaque:
                colour = colour / sums[..., -1:]
            if self._coding and self._bits:
                out[..., :colours] = from_table_light(colour, self._bits, self._coding)
            elif self._coding:
                out[..., :colours] = self._coding.transfer.to_codes(colour)
            elif sums is not out:
                _store(out[..., :colours], colour)
            if self._has_alpha and sums is not out:
                _store(out[..., colours:], sums[..., colours : colours + 1])


def _store(out: Array, means: Sums) -> None:
    if out.dtype.kind != "f":
        np.add(means, 0.5, out=out, casting="unsafe")
    elif out.itemsize == 2 and np.isfinite(means.sum()):  # NumPy's own rounding is slow
        out[...] = kernels.LightSource(kernels.Samples(means)).light(as_halves=True)
    else:
        out[...] = means


def _halved(sums: Sums) -> Sums:
    result = np.zeros((-(-len(sums) // 2), -(-sums.shape[1] // 2), sums.shape[2]), np.float32)
    with np.errstate(all="ignore"):
        for y, x in np.ndindex(2, 2):
            part = sums[y::2, x::2]
            result[: len(part), : part.shape[1]] += part * np.float32(0.25)
    return result


def reduced(image: Array, window: Window, kind: SampleKind, threads: int | None = None) -> Array:
    """A window of an array, with the array's type and axes."""
    if window.factor == 1:
        return image[window.slices]
    result = np.empty((*window.shape, *image.shape[2:]), image.dtype)
    Reducer(image, kind, threads).fill(np.atleast_3d(result), window)
    return result
