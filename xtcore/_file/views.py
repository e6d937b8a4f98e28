"""What the viewer can show of a file."""

from functools import partial
from typing import Any, Protocol

import numpy as np

from .._codec.container.colour_box import implied_space
from .._image.windows import Window
from .._viewer.views import BASE, FULL, NUMBERS, Array, Subject, View, data_meaning, light_meaning
from ..colour.spaces import DEFAULT
from .info import Info


class Viewable(Protocol):
    """As much of `XTFile` as is needed here. That class imports this module, for notebooks."""

    @property
    def info(self) -> Info: ...
    @property
    def layers(self) -> list[str]: ...
    def decode(self, *, dtype: Any, region: Any, reduce: int, use_overviews: bool) -> Array: ...
    def layer(self, name: str, *, region: Any, reduce: int) -> Array: ...
    def layer_bits(self, name: str) -> int: ...
    def layer_dtype(self, name: str) -> np.dtype[Any]: ...


def as_arguments(window: Window, file: Viewable) -> dict[str, Any]:
    """The keywords by which a file decodes a window."""
    region = window.in_cells_of(1, (file.info.width, file.info.height))[:4]
    return {"region": region, "reduce": window.factor}


def subject_of_file(name: str, file: Viewable) -> Subject:
    """The full image and each layer. Nothing is decoded yet."""
    info = file.info
    kind = info.kind
    dtype = np.dtype(np.float16) if info.fits_half else info.dtype
    meaning = light_meaning(kind.bits, kind.space, kind.display_referred, kind.alpha, kind.matte)

    def read(window: Window, use_overviews: bool = True) -> Array:
        return file.decode(dtype=dtype, use_overviews=use_overviews, **as_arguments(window, file))

    meaning = data_meaning(kind) or meaning
    full = View(FULL, dtype, info.channels, meaning, read)
    exact = full._replace(read=partial(read, use_overviews=False))
    views = [full, *(_layer_view(file, layer) for layer in file.layers)]
    orientation = info.metadata_record().orientation
    is_photograph = info.gain_map and info.display_referred and kind.bits is None
    opening = BASE if is_photograph else FULL
    return Subject(name, (info.width, info.height), orientation, views, (), exact, opening)


def _layer_view(file: Viewable, name: str) -> View:
    """It uses only what the headers say, so that a damaged layer fails when it is shown."""
    meaning: dict[str, Any] = NUMBERS | {"largestCode": None}
    dtype: np.dtype[Any] = np.dtype(np.float32)
    if name == BASE:
        space = implied_space(file.info.icc_profile) or DEFAULT
        meaning = light_meaning(file.layer_bits(name), space)
        dtype = file.layer_dtype(name)
    elif name == "alpha":
        meaning["largestCode"] = 255
        dtype = np.dtype(np.uint8)
    elif name.endswith("refinement"):
        dtype = np.dtype(np.int16)

    def read(window: Window) -> Array:
        return file.layer(name, **as_arguments(window, file))

    is_grey = file.info.channels < 3 or name.startswith("alpha")
    return View(name, dtype, 1 if is_grey else 3, meaning, read)
