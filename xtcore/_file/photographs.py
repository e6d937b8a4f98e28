"""The light of a JPEG whose HDR is in its gain map, or of a part of it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._codec.container.colour_box import implied_space
from .._codec.gainmap import files
from .._codec.gainmap.applying import GainImage
from .._image.tiled import Tiled
from .._image.windows import Window
from ..colour.primaries import Primaries
from ..colour.spaces import DEFAULT
from ..errors import DecodeError
from .xtfile import XTFile, limit_of


def map_primaries(found: files.GainMap, base_profile: bytes | None) -> Primaries:
    """Those in which the map applies."""
    own = files.own_profile(found)
    return (implied_space(own) or implied_space(base_profile) or DEFAULT).primaries


def rendered_photograph(
    file: XTFile,
    dtype: Any = None,
    out: NDArray[Any] | None = None,
    region: Any = None,
    reduce: int | None = 1,
    threads: int | None = None,
) -> NDArray[Any]:
    """Like `XTFile.decode`, for a file whose HDR is in its gain map alone."""
    found = files.find(file.data)  # which names any damage
    if found is None:
        raise DecodeError("the file has no gain map")
    wanted = np.dtype(dtype or (np.float32 if out is None else out.dtype))
    if wanted.kind != "f":
        raise ValueError(f"dtype {wanted} cannot hold the light of a photograph")
    info = file.info
    size = info.width, info.height
    window = Window.of(region, reduce, size)
    box: Any = window.in_cells_of(1, size)[:4]
    space = implied_space(info.icc_profile) or DEFAULT
    pixels = file.base(region=box, threads=threads)
    primaries = map_primaries(found, info.icc_profile)
    base = Tiled.light_of(pixels, file.layer_bits("base"), space, primaries)
    image = GainImage.decoded(found, limit_of(file), threads).under(box, size)
    computed = np.float16 if wanted == np.float16 else np.float32
    light = image.applied_to(base).reduced(window.factor, computed, threads)
    light = light if light.shape[2] > 1 else light[..., 0]
    if out is None:
        return light.astype(wanted, copy=False)
    if out.shape != light.shape:
        raise ValueError(f"out has the shape {out.shape}, but the result has {light.shape}")
    out[...] = light
    return out
