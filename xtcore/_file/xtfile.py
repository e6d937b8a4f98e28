"""A parsed file, and the ways to decode it."""

import math
import os
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._codec.codestream.segments import END_MARKER
from .._codec.container.boxes import Box
from .._codec.decoder import pipeline
from .._image.kind import plain_numbers
from .._image.slicing import sliced
from .._image.windows import Region as Region, Window
from .._support.caching import cached_property, one_job
from ..limits import MAX_PIXELS, check_pixels
from . import patches, rendering
from .contents import Contents
from .info import Info
from .patches import Version
from .ranges import PathRanges, Ranges, StreamRanges
from .store import Store

_CHUNK_ROWS = 256


class XTFile:
    """A JPEG XT file, a JPEG-HDR or a plain JPEG, with its headers parsed. It is also an array of
    the full image, of which indexing decodes only the part that is asked for.

    It keeps no file open, can be pickled, and may be used from several threads at once.
    """

    def __init__(self, data: bytes, *, max_pixels: int | None = MAX_PIXELS) -> None:
        self._store = Store.of_bytes(data)
        self._max_pixels = max_pixels

    @classmethod
    def _lazy(cls, ranges: Ranges, max_pixels: int | None) -> "XTFile":
        file = cls.__new__(cls)
        file._store = Store(ranges)
        file._max_pixels = max_pixels
        file._store.describing(lambda contents: None)  # so that opening raises for a wrong file
        return file

    def __reduce__(self) -> tuple[Any, ...]:
        ranges = self._store.ranges
        if isinstance(ranges, PathRanges):
            return self._lazy, (ranges, self._max_pixels)
        # The files of fsspec know how to open themselves again.
        if isinstance(ranges, StreamRanges) and hasattr(ranges.stream, "fs"):
            return _reopened, (ranges.stream, ranges.origin, self._max_pixels)
        return type(self), (self.data,), {"_max_pixels": self._max_pixels}

    def __dask_tokenize__(self) -> Any:
        """Without this, dask would pickle the file to name it, and so read all of a stream."""
        ranges = self._store.ranges
        if isinstance(ranges, PathRanges):
            return ranges.path, ranges.version
        return self._random_name if isinstance(ranges, StreamRanges) else self.data

    @cached_property
    def _random_name(self) -> str:
        return os.urandom(16).hex()

    def __enter__(self) -> "XTFile":
        return self

    def __exit__(self, *exception: object) -> None:
        """There is nothing to close; `with` is accepted because other image files need it."""

    def __repr__(self) -> str:
        info = self.info
        return f"<XTFile {info.width}x{info.height}x{info.channels} {info.dtype}, {info.process}>"

    def _repr_html_(self) -> str:
        """For notebooks: the picture, with a slider for its exposure."""
        from .._viewer.embedded import notebook_frame
        from .views import subject_of_file

        return notebook_frame(subject_of_file(repr(self), self))

    @property
    def data(self) -> bytes:
        """The whole file."""
        return self._store.whole.container.data

    @cached_property
    @one_job
    def info(self) -> Info:
        return self._store.describing(lambda file: file.info)

    @property
    def boxes(self) -> tuple[Box, ...]:
        """The top-level boxes with their children, unknown ones included."""
        return self._store.whole.container.boxes

    @property
    def layer_sizes(self) -> dict[str, int]:
        """The coded bytes of each layer."""
        return self._store.decoding(lambda file: file.layer_sizes)

    @property
    def layers(self) -> list[str]:
        """The names of the layers that are present, in frame order."""
        return self._store.describing(lambda file: list(file.layer_sizes))

    @property
    def overviews(self) -> list[int]:
        """The factors by which the stored smaller versions are reduced, such as [4, 8, 16]."""
        return self._store.overview_factors

    @property
    def versions(self) -> list[Version]:
        """The present image, and then the earlier ones in its history, from the newest."""
        return self._store.describing(patches.list_versions)

    @property
    def shape(self) -> tuple[int, ...]:
        """(H, W) or (H, W, C), as `decode` returns it."""
        (width, height), channels = self._store.describing(lambda f: (f.size, f.channels))
        return (height, width, channels) if channels > 1 else (height, width)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type that `decode` returns by default."""
        return self._store.describing(lambda file: file.dtype)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of samples, as for an array."""
        return math.prod(self.shape)

    @property
    def chunks(self) -> tuple[int, ...]:
        """A shape that is cheap to read, for dask: the file is stored in bands of rows."""
        return min(_CHUNK_ROWS, len(self)), *self.shape[1:]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        return sliced(key, self.shape, self.dtype, lambda region: self.decode(region=region))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("an XTFile has to be decoded, so it cannot be viewed with copy=False")
        return np.asarray(self.decode(), dtype)

    def verify(self) -> None:
        """Check all that can be checked without decoding; raise or warn as `decode` would.

        The history, the hidden regions, the overviews and the index are checked too.
        """
        verify_image(self)
        self._store.warn_of_failed_entries()
        self._store.whole.integrity.check_other_parts()

    def decode(
        self,
        *,
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
        region: Region | None = None,
        reduce: int | None = 1,
        threads: int | None = None,
        version: int | None = 0,
        use_overviews: bool = True,
    ) -> NDArray[Any]:
        """The full image, with alpha as its last channel. See `xtcore.decode`.

        :param use_overviews: with False, `reduce` averages the full image, whatever is stored.
        """
        store = self._store
        request = rendering.ImageRequest(dtype, out, threads)
        if version is not None and (number := patches.VERSIONS("version", version)):
            start, steps = patches.steps_back(store.whole, number)
            image = patches.earlier_image(start, steps, self._max_pixels, threads)
            window = Window.of(region, reduce, (image.shape[1], len(image)))
            return request.taken_from(image, window, start.kind, clips=start.info.bits < 32)
        window = self._window(region, reduce)
        if use_overviews and window.factor > 1:
            array = self._from_overview(request, window, is_region=region is not None)
            if array is not None:
                return array
        if region is not None:  # which is meant not to touch the rest of the data
            array = store.decoding(partial(request.decoded, window=window))
            store.warn_of_failed_entries()
            return array
        array = request.decoded(store.whole, window)
        store.whole.warn_of_editing()
        return array

    def _from_overview(
        self, request: rendering.ImageRequest, window: Window, is_region: bool
    ) -> NDArray[Any] | None:
        """From the smallest sound one that can serve."""
        self._store.warn_of_lost_overviews()
        for factor in reversed(self.overviews):
            # An overview cannot be reduced further if its last cells stand for fewer pixels.
            is_even = not any(side % factor for side in self.shape[:2])
            if factor == window.factor or (factor < window.factor and is_even):
                rest = window._replace(factor=window.factor // factor)
                kind = self._store.describing(lambda file: file.kind)
                work = partial(request.decoded, window=rest, kind=kind)
                array = self._store.decoding_overview(factor, is_region, work)
                if array is not None:
                    return array
        return None

    def base(
        self, *, region: Region | None = None, reduce: int | None = 1, threads: int | None = None
    ) -> NDArray[Any]:
        """The image that a plain JPEG decoder shows."""
        return self.layer("base", region=region, reduce=reduce, threads=threads)

    def alpha(self, *, threads: int | None = None) -> NDArray[Any] | None:
        """Alpha at its own depth (half floats widened to float32), or None if there is none."""

        def decoded(file: Contents) -> NDArray[Any]:
            assert file.alpha is not None
            job = pipeline.merging_job(file.alpha)
            window = self._window(None, None)
            dtype = np.float32 if file.alpha.spec.half else file.alpha.dtype
            array = rendering.one_group(file, job, window, plain_numbers(), dtype, threads)
            file.check_alpha()
            return array

        if self._store.describing(lambda file: file.alpha):
            return self._store.decoding(decoded)
        self._store.describing(Contents.check_alpha)  # damage may be why there is none
        return None

    def layer(
        self,
        name: str,
        *,
        region: Region | None = None,
        reduce: int | None = 1,
        threads: int | None = None,
    ) -> NDArray[Any]:
        """One layer's own samples, as unsigned integers of `layer_bits(name)` bits.

        For a refinement, the signed amount that it adds to the layer it refines, in units of the
        refined layer's last bit. `reduce` gives the means of these numbers.
        """
        window = self._window(region, reduce)
        array = self._store.decoding(lambda f: rendering.layer_samples(f, name, window, threads))
        if region is not None:
            self._store.warn_of_failed_entries()
        return array

    def layer_bits(self, name: str) -> int:
        """The depth of a layer; for a refinement, the number of bits that it adds."""
        _, layer, is_refinement = self._store.describing(lambda file: file.find_layer(name))
        return layer.hidden_bits if is_refinement else layer.frame.precision

    def layer_dtype(self, name: str) -> np.dtype[Any]:
        """The type of the array that `layer` returns."""
        return self._store.describing(lambda file: rendering.layer_dtype(file, name))

    def layer_shape(self, name: str) -> tuple[int, ...]:
        """The shape of the array that `layer` returns."""
        components = self._store.describing(lambda file: file.find_layer(name))[0].components
        height, width = self.shape[:2]
        return (height, width, components) if components > 1 else (height, width)

    def _window(self, region: Region | None, reduce: int | None) -> Window:
        size = self._store.describing(lambda file: file.size)
        check_pixels(*size, self._max_pixels)
        return Window.of(region, reduce, size)


def contents_of(file: XTFile) -> Contents:
    """For the rest of xtcore, which need not parse the file again."""
    return file._store.whole


def limit_of(file: XTFile) -> int | None:
    """The `max_pixels` that it was opened with, which holds for each image inside it too."""
    return file._max_pixels


def verify_image(file: XTFile) -> None:
    """`verify`, for those who can do without the history and the other parts beside the image."""
    file._window(None, None)
    file._store.whole.verify()


def warn_of_damaged_base(file: XTFile) -> None:
    """For those who give the base to another decoder."""
    contents_of(file).integrity.warn_of_damaged_base()


def picture_of_cut_file(file: XTFile) -> bytes | None:
    """The base as a whole JPEG, if the file was cut in the boxes after its last scan."""
    end = contents_of(file).container.end_of_cut_picture
    return file.data[:end] + END_MARKER if end else None


def _reopened(stream: IO[bytes], origin: int, max_pixels: int | None) -> XTFile:
    stream.seek(origin)
    return XTFile._lazy(StreamRanges(stream), max_pixels)
