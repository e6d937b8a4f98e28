"""The layers of napari that show a full image, with their contrast limits and their blending."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xtcore import Info
from xtcore._plugin_api import usual_range

_WHITE_PERCENTILE = 99
_GAMMA = 1 / 2.2


class Part(NamedTuple):
    """One layer of napari."""

    suffix: str  # of its name
    of_image: Callable[[NDArray[Any]], NDArray[Any]]
    settings: dict[str, Any]


def parts_of(info: Info, some: NDArray[Any]) -> list[Part]:
    """From the bottom up. `some` is (H, W, C), and has pixels that are typical of the image."""
    colour = some[..., : 3 if info.channels > 2 else 1]
    settings = _contrast(info, colour) | {"metadata": info.facts()}
    if not info.alpha:
        return [Part("", lambda image: image, settings)]
    if info.kind.is_data:
        own = {"contrast_limits": _limits(some[..., -1:]), "visible": False}
        last = Part(f" channel {info.channels}", lambda image: image[..., -1], own)
        return [last, Part("", _colour, settings)]
    if info.channels == 2:  # napari has no grey with alpha, which has a layer of its own anyway
        return [Part("", _colour, settings)]
    if info.alpha == "premultiplied" or (info.matte and not any(info.matte)):
        # No blending of napari's is for such colour. Black covers what lies below, and it is added.
        cover = Part(" cover", lambda image: _cover(image, info), {"contrast_limits": (0, 255)})
        return [cover, Part("", _colour, settings | {"blending": "additive"})]
    if info.matte:  # which the colour shows already
        return [Part("", _colour, settings)]
    return [Part("", lambda image: _with_full_alpha(image, info), settings)]


def _contrast(info: Info, colour: NDArray[Any]) -> dict[str, Any]:
    is_float = info.dtype.kind == "f"
    is_picture = info.dtype.kind == "u" and (info.bits == 8 or info.colour_space)
    if info.kind.is_data or not (is_float or is_picture):
        return {"contrast_limits": _limits(colour)}
    if is_picture:
        return {"contrast_limits": (0, info.kind.white)}
    lit = colour[np.isfinite(colour) & (colour > 0)]
    if not lit.size:  # which cannot be light
        return {"contrast_limits": _limits(colour)}
    return {"contrast_limits": (0, float(np.percentile(lit, _WHITE_PERCENTILE))), "gamma": _GAMMA}


def _limits(numbers: NDArray[Any]) -> tuple[float, float]:
    low, high = usual_range(numbers) or (0, 1)
    return (low, high) if low < high else (low - abs(low), high + (abs(high) or 1))


def _colour(image: NDArray[Any]) -> NDArray[Any]:
    return image[..., 0] if image.shape[2] == 2 else image[..., :3]


def _opacity(image: NDArray[Any], info: Info) -> NDArray[np.float32]:
    alpha = image[..., -1].astype(np.float32)
    if info.dtype.kind == "i":  # whose lowest value is transparent
        alpha += 2 ** (info.bits - 1)
    return np.nan_to_num(alpha / info.kind.white).clip(0, 1)


def _cover(image: NDArray[Any], info: Info) -> NDArray[np.uint8]:
    black = np.zeros(image.shape, np.uint8)
    black[..., -1] = np.rint(255 * _opacity(image, info))
    return black


def _with_full_alpha(image: NDArray[Any], info: Info) -> NDArray[Any]:
    """napari takes the largest value of a type for opaque, whatever the depth is."""
    if info.dtype.kind == "f" or (info.dtype.kind == "u" and info.bits in (8, 16)):
        return image
    result = image.astype(np.float32 if info.dtype.kind == "i" else np.uint16)
    opacity = _opacity(image, info)
    result[..., -1] = opacity if info.dtype.kind == "i" else np.rint(65535 * opacity)
    return result
