"""8-bit images of a file and of its layers, made to be looked at."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._file.info import Info
from ._file.xtfile import XTFile
from ._image.alpha import Matte as Matte, divided_by_alpha
from ._image.signs import as_unsigned
from ._support.messages import warn
from .colour import LARGEST_HALF
from .errors import DecodeError

Pixels: TypeAlias = NDArray[np.uint8]

_SAMPLED_PIXELS = 2**16


def picture(file: XTFile, read_base: Callable[[], Pixels] | None = None) -> Pixels:
    """The file's SDR image, (H, W) or (H, W, 2 to 4), with straight alpha if it has any.

    That is the full image if this is 8 bits deep, and otherwise the base, which `read_base` may
    supply. A damaged layer is left out with a warning.
    """
    info = file.info
    is_blended = info.kind.is_blended
    full = damage = None
    if info.bits == 8 or is_blended:
        try:
            full = file.decode()
        except DecodeError as error:
            damage = error
    if full is not None and info.bits == 8:
        pixels = full
    else:
        pixels = read_base() if read_base else layer_picture(file, "base")[0]
        if shows_alpha(info):
            try:
                opacity = _opacity(file)
            except DecodeError as error:
                opacity = np.full(pixels.shape[:2], 255, np.uint8)
                damage = error
            pixels = np.dstack([pixels, opacity])
    if damage:
        warn(f"the picture lacks a layer: {damage}")
    if full is not None and is_blended:
        stored, straight = _both_forms(as_unsigned(full, info.bits), info.bits, info.matte or 0)
        shown = pixels[..., :-1]
        shown[...] = _as_bytes(straight) if info.bits == 8 else _follow(shown, stored, straight)
    return pixels


def shows_alpha(info: Info) -> bool:
    """Whether `picture` has alpha. The last channel of deep data is a number, and no opacity."""
    return bool(info.alpha) and not (info.kind.is_data and info.bits > 8)


def blended_base(straight: Pixels, image: NDArray[Any], bits: int, matte: Matte) -> Pixels:
    """The inverse of `picture`: the base for an image that is premultiplied (a matte of 0) or
    blended with a matte, given the colour of its straight SDR image, (H, W, 1 or 3).
    """
    stored, colour = _both_forms(image, bits, matte)
    return _follow(straight, colour, stored)


def unblended(image: NDArray[Any], bits: int, matte: Matte) -> NDArray[Any]:
    """The straight colour of an image that is premultiplied (a matte of 0) or blended."""
    return _both_forms(image, bits, matte)[1]


def layer_picture(file: XTFile, name: str, *, reduce: int = 1) -> tuple[Pixels, str]:
    """A layer as 8 bits, (H, W) or (H, W, 3), and a sentence that says how it was scaled.

    Residuals and refinements are stretched around mid-grey, since they would look flat otherwise.
    """
    samples = file.layer(name, reduce=reduce)
    if name in ("base", "alpha"):
        shift = file.layer_bits(name) - 8
        scaling = f"level = sample / {1 << shift}" if shift else "level = sample"
        return (samples >> shift).astype(np.uint8), scaling
    some = _some(samples).astype(np.int64)
    centre = round(float(np.median(some)))
    usual, rare = np.percentile(np.abs(some - centre), (90, 99))
    spread = min(rare, 4 * usual or rare)  # a patch of outliers must not flatten the rest
    gain = float(f"{127 / max(spread, 1):.3g}")  # rounded, so that the sentence is exact
    tones = _as_bytes((samples.astype(np.float32) - centre) * gain + 128)
    offset = f"{'-' if centre >= 0 else '+'} {abs(centre)}"
    return tones, f"level = 128 + {gain:g} * (sample {offset}), clipped to 0..255"


def _opacity(file: XTFile) -> Pixels:
    alpha = file.alpha()
    assert alpha is not None and file.info.alpha_bits
    opaque = 1 if alpha.dtype.kind == "f" else 2**file.info.alpha_bits - 1
    return _as_bytes(np.nan_to_num(alpha.clip(0, opaque)) * np.float32(255 / opaque))


def _both_forms(image: NDArray[Any], bits: int, matte: Matte) -> tuple[NDArray[Any], NDArray[Any]]:
    """The colour as it is stored, and with the matte taken out. Where alpha is 0 they are equal."""
    samples = np.nan_to_num(image.astype(np.float32), posinf=LARGEST_HALF, neginf=0)
    opaque = 1 if image.dtype.kind == "f" else 2**bits - 1
    np.minimum(samples[..., -1], opaque, out=samples[..., -1])  # as the picture's own alpha is
    return samples[..., :-1], divided_by_alpha(samples, opaque, matte)[..., :-1]


def _follow(shown: Pixels, before: NDArray[Any], after: NDArray[Any]) -> Pixels:
    """Change `shown`, a rendering of `before`, into a like rendering of `after`.

    A file does not say how its base was made, so the tone curve is estimated by matching ranks.
    """
    values, first, counts = np.unique(
        np.sort(_some(before), axis=None), return_index=True, return_counts=True
    )
    tones = np.sort(_some(shown), axis=None)[first + counts // 2].astype(np.float64)
    if values[0] > 0:
        values = np.append(0, values)
        tones = np.append(0, tones)
    if 0 < tones[-1] < 255:  # beyond the brightest sample, go on in proportion
        values = np.append(values, values[-1] * 255 / tones[-1])
        tones = np.append(tones, 255)
    changed = before != after
    result = shown.copy()
    change = np.interp(after[changed], values, tones) - np.interp(before[changed], values, tones)
    result[changed] = _as_bytes(shown[changed] + change)
    return result


def _some(image: NDArray[Any]) -> NDArray[Any]:
    """An even sample of the pixels. An odd step does not lock on to the 8 x 8 blocks."""
    step = int((image.shape[0] * image.shape[1] / _SAMPLED_PIXELS) ** 0.5) | 1
    return image[::step, ::step]


def _as_bytes(values: NDArray[Any]) -> Pixels:
    return np.rint(np.clip(values, 0, 255)).astype(np.uint8)
