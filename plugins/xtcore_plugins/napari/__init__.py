"""The napari reader: the full image on top, and under it each of the file's layers, hidden."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import xtcore
from xtcore._plugin_api import has_extension, sliced

Data: TypeAlias = "NDArray[Any] | list[_Level]"
Read: TypeAlias = Callable[..., NDArray[Any]]
LayerData: TypeAlias = tuple[Data, dict[str, Any], str]
Paths: TypeAlias = str | list[str]

_WHITE_PERCENTILE = 99
_MULTISCALE_PIXELS, _SMALLEST_SIDE = 2**22, 512
_STRIP_ROWS = 32


def get_reader(path: Paths) -> Callable[[Paths], list[LayerData]] | None:
    """napari's question whether we read these files."""
    return read if all(has_extension(each, ".jxt") for each in _listed(path)) else None


def read(paths: Paths) -> list[LayerData]:
    """The layers of each file, from the bottom up."""
    return [layer for path in _listed(paths) for layer in _layers(Path(path))]


def _listed(paths: Paths) -> list[str]:
    return paths if isinstance(paths, list) else [paths]


class _Level:
    """One size of a large image. napari indexes it for the part that is in view."""

    def __init__(self, read: Read, shape: tuple[int, ...], dtype: np.dtype[Any], factor: int):
        self._read = read
        self._factor = factor
        self.dtype = dtype
        self.shape = (-(-shape[0] // factor), -(-shape[1] // factor), *shape[2:])
        self.ndim = len(shape)
        self.size = math.prod(self.shape)

    def __getitem__(self, key: Any) -> Any:
        return sliced(key, self.shape, self.dtype, self._part)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)

    def _part(self, cells: tuple[slice, slice]) -> NDArray[Any]:
        region = [slice(part.start * self._factor, part.stop * self._factor) for part in cells]
        return self._read(region=region, reduce=self._factor)


def _layers(path: Path) -> list[LayerData]:
    # The user has chosen the file, and only the part in view is decoded, so there is no limit.
    file = xtcore.open(path, lazy=True, max_pixels=None)
    info = file.info
    layers = []
    for name in reversed(file.layers if info.is_xt else []):
        data = _data(partial(file.layer, name), file.layer_shape(name), file.layer_dtype(name))
        layers.append(_layer(data, f"{path.stem} {name}", _range(data, file, name), visible=False))

    def read(**window: Any) -> NDArray[Any]:
        image = file.decode(**window)
        # napari has no grey with alpha, which has a layer of its own anyway.
        return image[..., 0] if info.channels == 2 else image

    data = _data(read, info.shape[:2] if info.channels == 2 else info.shape, info.dtype)
    if info.dtype.kind != "f" and (info.bits == 8 or info.colour_space):
        return [*layers, _layer(data, path.stem, (0, 2**info.bits - 1), metadata=info.facts())]
    some = np.atleast_3d(data[-1][:] if isinstance(data, list) else data[::4, ::4])[..., :3]
    if info.dtype.kind != "f":  # measurements, which rarely fill their range
        limits = float(some.min()), float(some.max()) + 1
        return [*layers, _layer(data, path.stem, limits, metadata=info.facts())]
    lit = some[np.isfinite(some) & (some > 0)]
    white = float(np.percentile(lit, _WHITE_PERCENTILE)) if lit.size else 1.0
    return [*layers, _layer(data, path.stem, (0, white), metadata=info.facts(), gamma=1 / 2.2)]


def _data(read: Read, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Data:
    if shape[0] * shape[1] < _MULTISCALE_PIXELS:
        return read()
    levels = [_Level(read, shape, dtype, 1), _Level(read, shape, dtype, 2)]
    while max(levels[-1].shape[:2]) > _SMALLEST_SIDE:
        levels.append(_Level(read, shape, dtype, 2 ** len(levels)))
    return levels


def _range(data: Data, file: xtcore.XTFile, name: str) -> tuple[float, float]:
    """napari would take colour for 8 bits or for 0 to 1. Of a large layer, a strip is looked at."""
    if not isinstance(data, list):
        samples = data
    elif name in ("base", "alpha"):
        return 0, 2 ** file.layer_bits(name) - 1
    else:
        samples = data[0][len(file) // 2 : len(file) // 2 + _STRIP_ROWS]
    low, high = float(samples.min()), float(samples.max())
    return low, max(high, low + 1)


def _layer(data: Data, name: str, limits: tuple[float, float], **settings: Any) -> LayerData:
    if isinstance(data, list):
        settings["multiscale"] = True
    is_rgb = (data[0] if isinstance(data, list) else data).ndim == 3
    return data, {"name": name, "rgb": is_rgb, "contrast_limits": limits, **settings}, "image"
