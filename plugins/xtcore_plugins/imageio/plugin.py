"""The plugin, for both versions of imageio's API."""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable, Iterator
from functools import partial
from types import EllipsisType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from imageio.core.request import URI_BYTES, URI_FILENAME, Request
from imageio.core.v3_plugin_api import ImageProperties, PluginV3
from numpy.typing import NDArray

import xtcore
from xtcore._plugin_api import MAX_PIXELS, check_pixels, turned, warn, write_target

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from xtcore._plugin_api import Region

Index: TypeAlias = int | EllipsisType | None


class JxtPlugin(PluginV3):
    """Index 0 is the full image; the others, unless `has_layers` is false, are its layers.

    `is_like_png` is for the data view, in which `mode` and writing work as they do for PNG.
    """

    def __init__(
        self,
        request: Request,
        has_layers: bool = True,
        file: xtcore.XTFile | None = None,
        is_like_png: bool = False,
    ) -> None:
        super().__init__(request)
        self._is_like_png = is_like_png
        self._has_layers = has_layers
        self._has_written = False
        self._opened = file
        self._data: bytes | None = None
        self._start = request.get_file().tell() if request.mode.io_mode == "r" else 0

    @property
    def _file(self) -> xtcore.XTFile:
        """Opened on first use: imageio would reword an error of the constructor as "unknown"."""
        if self._opened is None:
            self.request.get_file().seek(self._start)
            source = self.request.get_file() if self._data is None else self._data
            self._opened = xtcore.open(source, lazy=True, max_pixels=None)
        return self._opened

    def _read_all(self) -> bytes:
        """Without parsing it, since Pillow may show the base of a file that xtcore refuses."""
        if self._data is None and self._opened is None:
            self.request.get_file().seek(self._start)
            self._data = self.request.get_file().read()
        return self._file.data if self._data is None else self._data

    @property
    def _names(self) -> list[str]:
        return self._file.layers if self._has_layers else ["base"]

    def read(
        self,
        *,
        index: Index = None,
        dtype: Any = None,
        region: Region | None = None,
        reduce: int | None = 1,
        version: int | None = 0,
        threads: int | None = None,
        max_pixels: int | None = MAX_PIXELS,
        rotate: bool = False,
        exifrotate: bool | None = None,
        mode: str | None = None,
        pilmode: str | None = None,
        apply_gamma: bool = False,
        writeable_output: bool = True,
    ) -> NDArray[Any]:
        """The full image, a layer's exact samples, or with `index=...` a stack of them all.

        :param dtype: of the full image. It, `threads` and `max_pixels` are as in `xtcore.decode`.
        :param region: as in `xtcore.decode`, like `reduce`. Only what the two need is read. A
            region is taken before the image is rotated.
        :param version: an earlier one from the file's history. It has no layers of its own.
        :param rotate: or `exifrotate`: apply the Exif orientation.
        :param mode: or `pilmode`: give the samples in this mode of Pillow's, or the 8-bit base if
            it cannot hold them.
        :param apply_gamma: has no effect, as for any JPEG; nor has `writeable_output`.
        """
        rotate = rotate if exifrotate is None else exifrotate
        if version:
            if index or mode or pilmode:
                raise ValueError("version gives a full image, and cannot go with index or mode")
            file = xtcore.open(self._read_all(), max_pixels=max_pixels)
            array = file.decode(
                dtype=dtype, region=region, reduce=reduce, version=version, threads=threads
            )
            return _upright(array, file) if rotate else array
        is_partial = region is not None or reduce not in (None, 1)
        if mode := pilmode or mode:
            if dtype is not None:
                warn(f"dtype has no effect beside mode={mode!r}")
            if is_partial:
                raise ValueError(f"region and reduce cannot be combined with mode={mode!r}")
            return self._read_in_mode(index, mode, rotate, max_pixels)
        if not is_partial:
            self._read_all()
        file = self._file
        check_pixels(file.info.width, file.info.height, max_pixels)

        def decode(position: int) -> NDArray[Any]:
            if position:
                array = file.layer(
                    self._names[position], region=region, reduce=reduce, threads=threads
                )
            else:
                array = file.decode(dtype=dtype, region=region, reduce=reduce, threads=threads)
            return _upright(array, file) if rotate else array

        if index is not Ellipsis:
            if dtype is not None and self._position(index):
                warn("dtype has no effect on a layer, which has its own type")
            return decode(self._position(index))
        positions = range(len(self._names))
        layouts = [self._layout(position, dtype) for position in positions]
        if len(set(layouts)) > 1:
            listed = ", ".join(f"{kind} {shape}" for shape, kind in layouts)
            raise ValueError(
                f"cannot stack an image and layers of {listed}; read each by its index"
            )
        return np.stack([decode(position) for position in positions])

    def iter(
        self,
        *,
        dtype: Any = None,
        region: Region | None = None,
        reduce: int | None = 1,
        version: int | None = 0,
        threads: int | None = None,
        max_pixels: int | None = MAX_PIXELS,
        rotate: bool = False,
        exifrotate: bool | None = None,
        mode: str | None = None,
        pilmode: str | None = None,
        apply_gamma: bool = False,
        writeable_output: bool = True,
    ) -> Iterator[NDArray[Any]]:
        """The full image and then each layer, with the options of `read`."""
        mode = pilmode or mode
        rotate = rotate if exifrotate is None else exifrotate
        read = partial(
            self.read,
            region=region,
            reduce=reduce,
            threads=threads,
            max_pixels=max_pixels,
            rotate=rotate,
            mode=mode,
        )
        yield read(index=0, dtype=dtype, version=version)
        for index in range(1, 1 if mode or version else len(self._names)):
            yield read(index=index)

    def _read_in_mode(
        self, index: Index, mode: str, rotate: bool, max_pixels: int | None
    ) -> NDArray[Any]:
        from .modes import in_mode  # with Pillow, which other calls do not need

        if index not in (None, ..., 0):
            raise EOFError(f"with mode={mode!r} a file has one image, and no index {index}")
        array = in_mode(self._read_all(), mode, rotate, max_pixels, self._is_like_png)
        return array[None] if index is Ellipsis else array

    def properties(self, index: Index = None, **options: Any) -> ImageProperties:
        """The shape and the type of what `read` returns with these options.

        Nothing is decoded, but for an earlier version.
        """
        from xtcore._plugin_api import Window

        inspect.signature(self.read).bind(**options)  # which refuses an unknown one
        if options.get("version"):
            image = self.read(index=index, **options)
            return ImageProperties(image.shape, image.dtype)
        shape, dtype = self._layout(self._position(index), options.get("dtype"))
        channels = shape[2:]
        if mode := options.get("pilmode") or options.get("mode"):
            from .modes import layout_in_mode

            channels, dtype = layout_in_mode(mode)
        sides = Window.of(options.get("region"), options.get("reduce"), (shape[1], shape[0])).shape
        exifrotate = options.get("exifrotate")
        if options.get("rotate") if exifrotate is None else exifrotate:
            sides = _upright(np.empty((*sides, 0)), self._file).shape[:2]
        if index is Ellipsis:
            count = 1 if mode else len(self._names)
            return ImageProperties((count, *sides, *channels), dtype, n_images=count, is_batch=True)
        return ImageProperties((*sides, *channels), dtype)

    def metadata(self, index: Index = None, exclude_applied: bool = True) -> dict[str, Any]:
        """Depth, alpha, layer names, Exif and the like. None of it counts as applied."""
        info = self._file.info
        position = self._position(index)
        stored = {name: value for name, value in info.metadata().items() if value is not None}
        metadata = info.metadata_record().exif_tags() | stored | info.facts()
        metadata["mode"] = ("L", "LA", "RGB", "RGBA")[info.channels - 1]
        if self._is_like_png:
            from ..pillow.data import deep_mode

            metadata["mode"] = deep_mode(info) or metadata["mode"]
        metadata.update(shape=(info.width, info.height), layers=self._file.layers)
        metadata["layer"] = self._names[position]
        if position:
            metadata["bit_depth"] = self._file.layer_bits(self._names[position])
        return metadata

    def write(
        self,
        ndimage: Any,
        *,
        is_batch: bool | None = None,
        optimize: bool = True,
        **options: Unpack[xtcore.EncodeOptions],
    ) -> bytes | None:
        """Write one image, with the options of `xtcore.encode` or with what `metadata` has given.

        :param optimize: is accepted as for JPEG. Huffman tables are always optimised.
        """
        from .writing import encoded

        if is_batch is None:
            shape = () if isinstance(ndimage, list | tuple) else np.shape(ndimage)
            is_batch = isinstance(ndimage, list | tuple) or len(shape) == 4
        images = ndimage if is_batch else [ndimage]
        if (count := len(images) + self._has_written) != 1:
            raise ValueError(f"a JPEG XT file holds one image, not {count}")
        result = deliver(self.request, encoded(images[0], dict(options), self._is_like_png))
        self._has_written = True
        return result

    def _position(self, index: Index) -> int:
        number = 0 if index is None or index is ... else operator.index(index)
        count = len(self._names)
        if not -count <= number < count:
            raise IndexError(f"index {number} is out of range; the last is {count - 1}")
        return number % count

    def _layout(self, position: int, dtype: Any = None) -> tuple[tuple[int, ...], np.dtype[Any]]:
        file = self._file
        name = self._names[position]
        if position:
            return file.layer_shape(name), file.layer_dtype(name)
        return file.shape, np.dtype(file.dtype if dtype is None else dtype)


def _upright(array: NDArray[Any], file: xtcore.XTFile) -> NDArray[Any]:
    return turned(array, file.info.metadata_record().orientation)


def deliver(
    request: Request, data: bytes, to_path: Callable[[str, bytes], None] = write_target
) -> bytes | None:
    """Write a finished file, and return what a plugin's `write` returns."""
    if request._uri_type == URI_FILENAME:  # which `get_file` would empty at once
        to_path(request.filename, data)
    else:
        write_target(request.get_file(), data)
    return data if request._uri_type == URI_BYTES else None


def pillow_plugin(request: Request) -> PluginV3:
    from imageio.plugins.pillow import PillowPlugin  # imported only if needed, as imageio does

    return PillowPlugin(request)
