"""The napari reader. A file is its full image, over its hidden layers. Slices are one stack."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import xtcore
from xtcore._plugin_api import has_extension, warn

from .display import parts_of
from .levels import Data, Plane, data_of, survey

LayerData: TypeAlias = tuple[Data, dict[str, Any], str]
Paths: TypeAlias = str | list[str]

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
_STRIP_ROWS = 32


def get_reader(path: Paths) -> Callable[[Paths], list[LayerData]] | None:
    """napari's question whether we read these files, or this folder of them."""
    given = path if isinstance(path, list) else [path]
    if any(_URL.match(os.fspath(each)) for each in given):
        return None
    files = _files(path)
    return read if files and all(has_extension(each.name, ".jxt") for each in files) else None


def read(paths: Paths) -> list[LayerData]:
    """The layers from the bottom up. napari passes several paths only if they are to be a stack."""
    names = _files(paths)
    # The user has chosen the files, and only the part in view is decoded, so there is no limit.
    files = [xtcore.open(name, lazy=True, max_pixels=None) for name in names]
    if len(files) > 1 and len({_layout(file) for file in files}) == 1:
        return _image_layers(files, _name_of_stack(names))
    if len(files) > 1:
        warn("the files differ in their size or their kind of samples, so they were not stacked")
    layers = []
    for name, file in zip(names, files, strict=True):
        layers += _hidden_layers(file, name.stem) + _image_layers([file], name.stem)
    return layers


def _files(paths: Paths) -> list[Path]:
    """A folder stands for its .jxt files, with z2 before z10."""
    files = []
    for path in map(Path, paths if isinstance(paths, list) else [paths]):
        if not path.is_dir():
            files.append(path)
            continue
        inside = [each for each in path.iterdir() if has_extension(each.name, ".jxt")]
        files += sorted((each for each in inside if each.name[0] != "."), key=_natural_order)
    return files


def _natural_order(path: Path) -> list[Any]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]


def _name_of_stack(names: list[Path]) -> str:
    return names[0].stem.rstrip("0123456789_-. ") or names[0].absolute().parent.name


def _layout(file: xtcore.XTFile) -> tuple[Any, ...]:
    return file.shape, file.dtype, file.info.alpha, file.info.kind.is_data


def _image_layers(files: list[xtcore.XTFile], name: str) -> list[LayerData]:
    planes = [Plane(file.decode, file.shape, file.dtype) for file in files]
    if len(planes) == 1 and not planes[0].is_large:  # so that it is decoded only once
        image = files[0].decode()
        planes = [planes[0]._replace(read=lambda **window: image)]
    some = survey(planes)
    layers = []
    for suffix, of_image, settings in parts_of(files[0].info, some):
        parts = [plane.changed(of_image) for plane in planes]
        layers.append(_layer(parts, name + suffix, settings))
    return layers


def _hidden_layers(file: xtcore.XTFile, stem: str) -> list[LayerData]:
    layers = []
    for name in reversed(file.layers if file.info.is_xt else []):
        plane = Plane(partial(file.layer, name), file.layer_shape(name), file.layer_dtype(name))
        data, settings, kind = _layer([plane], f"{stem} {name}", {"visible": False})
        layers.append((data, settings | {"contrast_limits": _range(data, file, name)}, kind))
    return layers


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


def _layer(planes: list[Plane], name: str, settings: dict[str, Any]) -> LayerData:
    settings = {"name": name, "rgb": len(planes[0].shape) == 3, **settings}
    if planes[0].is_large:
        settings["multiscale"] = True
    return data_of(planes), settings, "image"
