"""Decoding a window of the full image, or of a layer, into an array."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._codec.decoder import legacy_hdr, pipeline
from .._codec.decoder.pipeline import Job
from .._codec.decoder.reducing import Reducer, reduced
from .._image.halves import clipped_to_half
from .._image.kind import SampleKind, plain_numbers
from .._image.signs import is_signed, make_signed
from .._image.windows import Window
from .._support.bands import for_each_band
from .._support.messages import warn
from ..colour.constants import LARGEST_HALF
from .contents import Contents

Array: TypeAlias = NDArray[Any]

_CLIPPED = "values beyond 65504 were clipped in float16; float32 holds them"


class ImageRequest(NamedTuple):
    """The arguments of `decode`, apart from its window."""

    dtype: DTypeLike | None
    out: Array | None
    threads: int | None

    def decoded(self, file: Contents, window: Window, kind: SampleKind | None = None) -> Array:
        """`kind` takes the place of the file's own, which only reducing needs."""
        if kind is None:
            kind = file.kind if window.factor > 1 else plain_numbers()
        if file.is_legacy:
            return self.taken_from(legacy_hdr.decode(file.container), window, kind)
        out = self.out
        shape = (*window.shape, file.channels)
        natural = file.dtype
        file.integrity.check_description()  # or the arguments would get the blame for its damage
        wanted, produced = self._checked(natural, shape)
        is_scaled = produced == np.float16 and file.record.scale_stops > 0
        may_overflow = produced == np.float16 and (is_scaled or not file.colour.spec.half)
        if window.factor > 1 and may_overflow:
            means = self._replace(dtype=None, out=None).decoded(file, window, kind)
            return self._delivered(_as_halves(means, is_scaled), wanted)
        jobs = file.image_jobs(file.dtype if window.factor > 1 else produced)
        jobs = _with_data(file, jobs, window)
        is_direct = out is not None and wanted == produced and out.flags.carray
        array = out if out is not None and is_direct else np.empty(_public(shape), produced)
        _fill(
            np.asarray(array).reshape(shape),
            jobs,
            window,
            kind,
            self.threads,
            file.integrity.read_ahead,
        )
        file.integrity.check_image()  # only now, since an error of the decoder says more
        if is_scaled and any(for_each_band(shape, lambda rows: LARGEST_HALF in abs(array[rows]))):
            warn(_CLIPPED)
        return array if is_direct else self._delivered(array, wanted)

    def taken_from(
        self, image: Array, window: Window, kind: SampleKind, clips: bool = False
    ) -> Array:
        """For an image that had to be put together in full. `clips` is for a scaled file."""
        image = np.atleast_3d(image)
        shape = (*window.shape, image.shape[2])
        wanted, produced = self._checked(image.dtype, shape)
        part = reduced(image, window, kind, self.threads).reshape(_public(shape))
        part = _as_halves(part, clips) if produced == np.float16 else np.ascontiguousarray(part)
        return self._delivered(part, wanted)

    def _checked(self, natural: np.dtype[Any], shape: tuple[int, ...]) -> tuple[Any, Any]:
        dtypes = _choose_dtypes(natural, self.dtype, self.out)
        out = self.out
        if out is not None and (out.shape != _public(shape) or not out.flags.writeable):
            raise ValueError(f"out must be a writable array of shape {_public(shape)}")
        return dtypes

    def _delivered(self, array: Array, wanted: np.dtype[Any]) -> Array:
        with np.errstate(invalid="ignore"):  # a lossless file may hold a signalling NaN
            if self.out is None:
                return array.astype(wanted, copy=False)
            self.out[...] = array
        return self.out


def _public(shape: tuple[int, ...]) -> tuple[int, ...]:
    return shape if shape[2] > 1 else shape[:2]


def _as_halves(light: Array, clips: bool) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        halves = light.astype(np.float16)
    if (np.isinf(halves) != np.isinf(light)).any():
        warn(_CLIPPED if clips else pipeline.OVERFLOWED)
        return clipped_to_half(light).astype(np.float16) if clips else halves
    return halves


def layer_samples(file: Contents, name: str, window: Window, threads: int | None) -> Array:
    _, layer, is_refinement = file.find_layer(name)
    is_mean = is_refinement and window.factor > 1  # rounding first would swamp the difference
    dtype = np.dtype(np.float32) if is_mean else layer_dtype(file, name)
    samples, *refined = (
        one_group(file, job, window, plain_numbers(job.output.depth), dtype, threads)
        for job in file.layer_jobs(name)
    )
    file.check_layer(name)
    if is_refinement:
        samples *= -(1 << layer.hidden_bits)
        samples += refined[0]
    return np.rint(samples).astype(np.int32) if is_mean else samples


def layer_dtype(file: Contents, name: str) -> np.dtype[Any]:
    _, layer, is_refinement = file.find_layer(name)
    return np.dtype(np.int32) if is_refinement else np.min_scalar_type(2**layer.frame.precision - 1)


def one_group(
    file: Contents,
    job: Job,
    window: Window,
    kind: SampleKind,
    dtype: DTypeLike,
    threads: int | None,
) -> Array:
    jobs = _with_data(file, [job], window)
    array = np.empty((*window.shape, len(job.layers[0].frame.sampling)), dtype)
    _fill(array, jobs, window, kind, threads)
    return array if array.shape[2] > 1 else array[..., 0]


def _with_data(file: Contents, jobs: list[Job], window: Window) -> list[Job]:
    pixels = window.in_cells_of(1, file.size)
    return file.with_data(jobs, pixels.top, pixels.bottom)


def _fill(
    array: Array,
    jobs: list[Job],
    window: Window,
    kind: SampleKind,
    threads: int | None,
    meanwhile: Callable[[], None] | None = None,
) -> None:
    if window.factor == 1:
        pipeline.run(jobs, array, window.top, window.left, threads, meanwhile)
        if is_signed(array) and array.itemsize == 2:
            make_signed(array, jobs[0].output.depth)
    else:
        Reducer(jobs, kind, threads).fill(array, window)


def _choose_dtypes(
    natural: np.dtype[Any], dtype: DTypeLike | None, out: NDArray[Any] | None
) -> tuple[np.dtype[Any], np.dtype[Any]]:
    """The type that the caller gets, and the one that the kernels write."""
    if out is not None and not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if dtype is None:
        dtype = natural if out is None else out.dtype
    wanted = np.dtype(dtype)
    if out is not None and out.dtype != wanted:
        raise ValueError(f"out has the type {out.dtype}, but dtype is {wanted}")
    if natural.kind == "f" and wanted.type is np.float16:
        return wanted, np.dtype(np.float16)
    if wanted.kind not in "iuf" or not np.can_cast(natural, wanted):
        raise ValueError(f"dtype {wanted} cannot hold the {natural} samples of this file")
    return wanted, natural
