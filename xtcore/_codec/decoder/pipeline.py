"""Builds the kernels for a job, and drives them down the image in bands."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _kernels as kernels
from ..._image.halves import clipped_to_half
from ..._support.messages import warn
from ..._support.parallel import map_in_threads, thread_count
from ...colour import LARGEST_HALF_CODE
from ..codestream.reader import Layer, Output
from ..container.file import Container
from .float_tables import plan_float_merging
from .groups import StoredGroup, read_groups
from .tables import Colour, plan_integer_merging

BAND_PIXELS = 2**17
OVERFLOWED = "values beyond 65504 became infinite in float16"


class Job(NamedTuple):
    """What to write into some channels of the result. Each thread makes its own kernels."""

    layers: Sequence[Layer]
    merge: Callable[..., kernels.Prediction]  # takes a decoder for each layer
    output: Output

    def make_source(self) -> kernels.Prediction:
        return self.merge(*map(kernels.LayerDecoder, self.layers))


def layer_job(layer: Layer, colour: Colour) -> Job:
    """One layer by itself, at its own precision."""
    return Job([layer], lambda base: kernels.Prediction(base, colour), Output(layer.precision))


def merging_job(group: StoredGroup) -> Job:
    base, residual = group.layers()
    spec = group.spec
    if residual and spec.float_profile:
        floats = plan_float_merging(group, base, residual)
        merger = kernels.RatioMerger if spec.float_profile == "A" else kernels.QuotientMerger
        return Job(
            [base, residual],
            lambda first, second: merger(first, second, floats),
            Output(16, is_float=True),
        )
    merging = plan_integer_merging(group, base, residual)
    output = Output(group.depth, is_half=spec.half)
    if spec.clamps and spec.half:
        output = output._replace(low=-LARGEST_HALF_CODE - 1, high=LARGEST_HALF_CODE)
    elif spec.clamps:
        output = output._replace(low=0, high=2**group.depth - 1)
    if residual is None:
        return Job([base], lambda first: kernels.Prediction(first, *merging[:3]), output)
    return Job(
        [base, residual],
        lambda first, second: kernels.IntegerMerger(first, second, merging),
        output,
    )


def colour_job(colour: StoredGroup, dtype: np.dtype[Any]) -> Job:
    """The colour, at the scale that it had before encoding. In float16 that is clipped."""
    job = merging_job(colour)
    if not (stops := colour.record.scale_stops):
        return job
    halves = np.arange(2**16, dtype=np.uint16).view(np.float16)
    with np.errstate(invalid="ignore"):  # for signalling NaNs
        light = np.multiply(halves, 2.0**stops, dtype=np.float32)
        table = (clipped_to_half(light) if dtype.itemsize == 2 else light).astype(dtype)
    return job._replace(
        output=job.output._replace(table=table.view(f"u{dtype.itemsize}").astype("u4"))
    )


def alpha_job(alpha: StoredGroup, colour_depth: int, dtype: np.dtype[Any]) -> Job:
    """Alpha, scaled to the type and the range of the colour."""
    job = merging_job(alpha)
    if alpha.spec.half == (dtype.kind == "f") and alpha.depth == colour_depth:
        return job
    stored = np.arange(1 << alpha.depth, dtype=np.uint16)
    opacity: NDArray[np.floating]
    if alpha.spec.half:
        opacity = np.where(stored <= 0x7C00, np.minimum(stored, 0x3C00), 0).view(np.float16)
    else:
        opacity = stored / (len(stored) - 1)
    if dtype.kind == "f":
        table = opacity.astype(dtype).view(f"u{dtype.itemsize}")
    else:
        table = np.floor(opacity.astype(np.float64) * (2**colour_depth - 1) + 0.5)
    return job._replace(output=job.output._replace(table=table.astype(np.uint32)))


def run(
    jobs: Sequence[Job],
    array: NDArray[Any],
    top: int,
    left: int,
    threads: int | None,
    meanwhile: Callable[[], None] | None = None,
) -> None:
    """Fill `array`, (rows, columns, channels), with the part of the image from `top`, `left`.

    `meanwhile` is as for `map_in_threads`.
    """
    height, width, _ = array.shape
    layers = [layer for job in jobs for layer in job.layers]
    tops, threads = plan_bands(layers, layers[0].frame.width, top, (height, width), threads)
    renderers: list[kernels.Renderer] = []

    def make_worker() -> Callable[[int], None]:
        own, channel = [], 0
        for job in jobs:
            own.append(kernels.Renderer(job.make_source(), job.output, array, top, left, channel))
            channel += len(job.layers[0].frame.sampling)
        renderers.extend(own)

        def render_band(band_top: int) -> None:
            for renderer in own:
                renderer.render(band_top, band_top + tops.step)

        return render_band

    map_in_threads(make_worker, tops, threads, meanwhile)
    if any(renderer.overflowed for renderer in renderers):
        warn(OVERFLOWED)


def viewers_colour(container: Container) -> int:
    """The transform from the base's components to what a plain JPEG decoder shows."""
    is_plain = len(container.frame.sampling) == 1 or container.is_rgb
    return kernels.IDENTITY if is_plain else kernels.YCBCR


def whole_layer(layer: Layer, colour: Colour, threads: int | None) -> NDArray[Any]:
    """(H, W, 1 or 3) samples of the layer's own precision."""
    frame = layer.frame
    shape = frame.height, frame.width, len(frame.sampling)
    array = np.empty(shape, np.uint8 if frame.precision == 8 else np.uint16)
    run([layer_job(layer, colour)], array, 0, 0, threads)
    return array


def shown_base(container: Container, threads: int | None) -> NDArray[Any]:
    """What a plain JPEG decoder shows of the file, as `whole_layer` gives it."""
    layer = read_groups(container)[0].visible_base()
    return whole_layer(layer, viewers_colour(container), threads)


def plan_bands(
    layers: Sequence[Layer], full_width: int, top: int, shape: tuple[int, int], threads: int | None
) -> tuple[range, int]:
    """The tops of the bands that cover so many rows and columns, and the threads to use."""
    height, width = shape
    threads = thread_count(threads, height * width)
    rows = _round_up(BAND_PIXELS // full_width + 1, 8)
    if threads > 1 and layers:
        entry_rows = _entry_rows(layers)
        if entry_rows <= height // 2:
            rows = _round_up(rows, entry_rows)
        else:  # each thread has to read all entropy-coded data, so that many gain little
            threads = min(threads, 3)
    return range(top - top % rows, top + height, rows), threads


def _entry_rows(layers: Sequence[Layer]) -> int:
    """A height of bands at which every scan restarts."""
    heights = [8 * layer.frame.largest_sampling[1] for layer in layers]
    rows = math.lcm(*(h * layer.entry_period for h, layer in zip(heights, layers, strict=True)))
    # Upsampling needs the row above a band, and so the interval before it: make that a small part.
    return rows if max(heights) == 8 else 4 * rows


def _round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple
