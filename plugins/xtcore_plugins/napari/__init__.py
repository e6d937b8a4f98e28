"""The napari reader: the full image on top, and under it each of the file's layers, hidden."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import xtcore
from xtcore.plugin_api import has_extension

LayerData: TypeAlias = tuple[NDArray[Any], dict[str, Any], str]
Paths: TypeAlias = str | list[str]

_WHITE_PERCENTILE = 99


def get_reader(path: Paths) -> Callable[[Paths], list[LayerData]] | None:
    """napari's question whether we read these files."""
    return read if all(has_extension(each, ".jxt") for each in _listed(path)) else None


def read(paths: Paths) -> list[LayerData]:
    """The layers of each file, from the bottom up."""
    return [layer for path in _listed(paths) for layer in _layers(Path(path))]


def _listed(paths: Paths) -> list[str]:
    return paths if isinstance(paths, list) else [paths]


def _layers(path: Path) -> list[LayerData]:
    file = xtcore.open(path)
    info, image = file.info, file.decode()
    layers = [
        _layer(file.layer(name), f"{path.stem} {name}", visible=False)
        for name in reversed(file.layers if info.is_xt else [])
    ]
    if info.channels == 2:  # napari has no grey with alpha, which has a layer of its own anyway
        image = image[..., 0]
    if info.dtype.kind == "f":  # linear light
        some = image[::4, ::4, :3] if image.ndim == 3 else image[::4, ::4]
        lit = some[np.isfinite(some) & (some > 0)]
        white = float(np.percentile(lit, _WHITE_PERCENTILE)) if lit.size else 1.0
        display = {"contrast_limits": (0, white), "gamma": 1 / 2.2}
    else:
        display = {"contrast_limits": (0, 2**info.bits - 1)}
    return [*layers, _layer(image, path.stem, metadata=info.facts(), **display)]


def _layer(samples: NDArray[Any], name: str, **settings: Any) -> LayerData:
    if "contrast_limits" not in settings:  # napari would take colour for 8 bits or for 0 to 1
        low, high = float(samples.min()), float(samples.max())
        settings["contrast_limits"] = (low, max(high, low + 1))
    return samples, {"name": name, "rgb": samples.ndim == 3, **settings}, "image"
