"""A parsed file, and the ways to decode it."""

import operator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._support.caching import cached_property
from ._support.messages import warn
from .codestream.reader import Layer
from .container.boxes import Box
from .container.file import Container
from .decoder import legacy_hdr, pipeline
from .decoder.groups import StoredGroup, read_groups
from .info import Info, describe
from .kernels import IDENTITY, YCBCR
from .limits import MAX_PIXELS, check_pixels

Region: TypeAlias = tuple[int, int, int, int] | tuple[slice, slice]
_REGION_FORMS = "region must be (left, top, right, bottom), or a row slice and a column slice"


class XTFile:
    """A JPEG XT file, a JPEG-HDR or a plain JPEG, held in memory with its headers parsed.

    It keeps no file open, can be pickled, and may be used from several threads at once.
    """

    def __init__(self, data: bytes, *, max_pixels: int | None = MAX_PIXELS) -> None:
        self._container = Container(data)
        self._colour, self._alpha = read_groups(self._container)
        self._groups = [group for group in (self._colour, self._alpha) if group]
        self._max_pixels = max_pixels
        self._is_legacy = legacy_hdr.is_legacy(self._container)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.data,), {"_max_pixels": self._max_pixels}

    def __enter__(self) -> "XTFile":
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to close; `with` is accepted because other image files need it."""

    def __repr__(self) -> str:
        info = self.info
        return f"<XTFile {info.width}x{info.height}x{info.channels} {info.dtype}, {info.process}>"

    @property
    def data(self) -> bytes:
        """The whole file."""
        return self._container.data

    @cached_property
    def info(self) -> Info:
        return describe(self._colour, self._alpha)

    @property
    def boxes(self) -> tuple[Box, ...]:
        """The top-level boxes with their children, unknown ones included."""
        return self._container.boxes

    @property
    def layer_sizes(self) -> dict[str, int]:
        """The coded bytes of each layer."""
        return {name: size for group in self._groups for name, size in group.layer_sizes.items()}

    @property
    def layers(self) -> list[str]:
        """The names of the layers that are present, in frame order."""
        return list(self.layer_sizes)

    def verify(self) -> None:
        """Check all that can be checked without decoding; raise or warn as `decode` would."""
        self._check_size()
        if self._is_legacy:
            legacy_hdr.read_header(self._container)
            legacy_hdr.read_ratio_image(self._container)
        for group in self._groups:
            pipeline.merging_job(group)
        self._check_checksum()

    def decode(
        self,
        *,
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
        region: Region | None = None,
        threads: int | None = None,
    ) -> NDArray[Any]:
        """The full image, with alpha as its last channel. See `xtcore.decode`."""
        self._check_size()
        colour, frame = self._colour, self._container.frame
        left, top, right, bottom = parse_region(region, frame.width, frame.height)
        natural = np.dtype(np.float32) if colour.spec.half or self._is_legacy else colour.dtype
        wanted, produced = _choose_dtypes(natural, dtype, out)
        jobs = [pipeline.merging_job(colour)]
        if self._alpha:
            jobs.append(pipeline.alpha_job(self._alpha, colour.depth, produced))
        shape = (bottom - top, right - left, colour.components + len(jobs) - 1)
        result_shape = shape if shape[2] > 1 else shape[:2]
        if out is not None and (out.shape != result_shape or not out.flags.writeable):
            raise ValueError(f"out must be a writable array of shape {result_shape}")
        direct = out is not None and wanted == produced and out.flags.carray
        array = out if out is not None and direct else np.empty(result_shape, produced)
        if self._is_legacy:
            _fill(array, legacy_hdr.decode(self._container)[top:bottom, left:right])
        else:
            pipeline.run(jobs, np.asarray(array).reshape(shape), top, left, threads)
        if region is None:  # a region is meant not to touch the rest of the data
            self._check_checksum()
        if out is None:
            return array.astype(wanted, copy=False)
        if not direct:
            out[...] = array
        return out

    def base(self, *, threads: int | None = None) -> NDArray[Any]:
        """The image that a plain JPEG decoder shows."""
        return self.layer("base", threads=threads)

    def alpha(self, *, threads: int | None = None) -> NDArray[Any] | None:
        """Alpha at its own depth (half floats widened to float32), or None if there is none."""
        if self._alpha is None:
            return None
        dtype = np.float32 if self._alpha.spec.half else self._alpha.dtype
        return self._run(pipeline.merging_job(self._alpha), dtype, threads)

    def layer(self, name: str, *, threads: int | None = None) -> NDArray[Any]:
        """One layer's own samples, as unsigned integers of `layer_bits(name)` bits.

        For a refinement, the signed amount that it adds to the layer it refines, in units of the
        refined layer's last bit.
        """
        group, layer, is_refinement = self._find_layer(name)
        if name == "base":
            colour = IDENTITY if group.components == 1 or self._container.is_rgb else YCBCR
        elif name == "refinement":
            colour = IDENTITY if group.colour == IDENTITY else YCBCR
        else:  # the planes of profile A are a ratio and two corrections, not a colour
            is_ycbcr = group.residual_colour == YCBCR and group.spec.float_profile != "A"
            colour = YCBCR if is_ycbcr else IDENTITY
        dtype = self.layer_dtype(name)
        visible = pipeline.layer_job(layer.without_refinement(), colour)
        samples = self._run(visible, dtype, threads)
        if is_refinement:
            samples *= -(1 << layer.hidden_bits)
            samples += self._run(pipeline.layer_job(layer, colour), dtype, threads)
        return samples

    def layer_bits(self, name: str) -> int:
        """The depth of a layer; for a refinement, the number of bits that it adds."""
        _, layer, is_refinement = self._find_layer(name)
        return layer.hidden_bits if is_refinement else layer.frame.precision

    def layer_dtype(self, name: str) -> np.dtype[Any]:
        """The type of the array that `layer` returns."""
        _, layer, is_refinement = self._find_layer(name)
        if is_refinement:
            return np.dtype(np.int32)
        return np.min_scalar_type(2**layer.frame.precision - 1)

    def layer_shape(self, name: str) -> tuple[int, ...]:
        """The shape of the array that `layer` returns."""
        components = self._find_layer(name)[0].components
        return (self.info.height, self.info.width, components)[: 3 if components > 1 else 2]

    def _find_layer(self, name: str) -> tuple[StoredGroup, Layer, bool]:
        for group in self._groups:
            if name in group.layer_sizes:
                position = group.role.layers.index(name)
                if position == 0:
                    return group, group.visible_base(), False
                return group, group.base if position == 1 else group.residual, position != 2
        raise ValueError(f"the file has no layer {name!r}; it has {', '.join(self.layers)}")

    def _run(self, job: pipeline.Job, dtype: DTypeLike, threads: int | None) -> NDArray[Any]:
        frame = job.layers[0].frame
        check_pixels(frame.width, frame.height, self._max_pixels)
        array = np.empty((frame.height, frame.width, len(frame.sampling)), dtype)
        pipeline.run([job], array, 0, 0, threads)
        return array if array.shape[2] > 1 else array[..., 0]

    def _check_size(self) -> None:
        check_pixels(self._container.frame.width, self._container.frame.height, self._max_pixels)

    def _check_checksum(self) -> None:
        if self._colour.is_specified and self._container.base_was_edited():
            warn(
                "the base picture does not match its checksum: it was rewritten after encoding, "
                "and if it was also changed, the other layers no longer fit it"
            )


def _choose_dtypes(
    natural: np.dtype[Any], dtype: DTypeLike | None, out: NDArray[Any] | None
) -> tuple[np.dtype[Any], np.dtype[Any]]:
    """The type that the caller gets, and the one that the kernels write."""
    if out is not None and not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    wanted = np.dtype(dtype) if dtype is not None else natural if out is None else out.dtype
    if out is not None and out.dtype != wanted:
        raise ValueError(f"out has the type {out.dtype}, but dtype is {wanted}")
    if natural.kind == "f" and wanted.type is np.float16:
        return wanted, np.dtype(np.float16)
    if wanted.kind not in "iuf" or not np.can_cast(natural, wanted):
        raise ValueError(f"dtype {wanted} cannot hold the {natural} samples of this file")
    return wanted, natural


def _fill(array: NDArray[Any], light: NDArray[np.float32]) -> None:
    with np.errstate(over="ignore"):
        array[...] = light.reshape(array.shape)
    if array.itemsize == 2 and np.isinf(array).any():
        warn(pipeline.OVERFLOWED)


def parse_region(region: Region | None, width: int, height: int) -> tuple[int, ...]:
    if region is None:
        return 0, 0, width, height
    if not hasattr(region, "__len__"):
        raise TypeError(_REGION_FORMS)
    if len(region) == 2 and all(isinstance(part, slice) for part in region):
        top, bottom, row_step = region[0].indices(height)
        left, right, column_step = region[1].indices(width)
        if row_step != 1 or column_step != 1:
            raise ValueError("the slices of a region cannot have steps")
    elif len(region) == 4:
        left, top, right, bottom = map(operator.index, region)
    else:
        raise ValueError(_REGION_FORMS)
    if not (0 <= left < right <= width and 0 <= top < bottom <= height):
        raise ValueError(f"the region {region} is empty or outside the {width} x {height} image")
    return left, top, right, bottom
