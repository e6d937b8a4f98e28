"""What an adjustment has done to an image, judged by a sample of its pixels before and after."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter

from xtcore._plugin_api import Adjusted

_SAMPLED_SIZE = 96, 96
_FLAT, _FAR = 0.5, 64  # a deviation and a difference, in 8-bit units
_LEAST_CORRELATION, _FEWEST_TONES = 0.5, 4
_FADED = 0.3  # with less than this share of its contrast left, the gain fades too
_UNRECOGNISABLE = "an adjustment has inverted it, or has taken away most of its tones"
_SHARPENING = (ImageFilter.UnsharpMask, ImageFilter.Color3DLUT)


def _sample(image: Image.Image) -> NDArray[np.float32]:
    small = image.resize(_SAMPLED_SIZE, Image.Resampling.NEAREST)
    small.info.clear()  # a transparent colour would only be warned of
    if small.mode in ("P", "PA", "YCbCr", "HSV"):
        small = small.convert("RGB")
    pixels = np.atleast_3d(np.asarray(small, np.float32))
    return pixels[..., : 3 if pixels.shape[2] > 2 and small.mode != "LAB" else 1]


def is_flat(image: Image.Image) -> bool:
    """Whether it is one colour, like what `ImageEnhance` blends an image with."""
    extrema: Any = image.getextrema()
    bands = extrema if isinstance(extrema[0], tuple) else [extrema]
    return all(low == high for low, high in bands[: 3 if len(bands) > 2 else 1])


def adjustment(before: Image.Image, after: Image.Image, most_strength: float = 1) -> Adjusted | str:
    """The step, or why the gain cannot go with the new image."""
    old, new = _sample(before), _sample(after)
    old_chroma, new_chroma = (float(np.ptp(each, axis=2).mean()) for each in (old, new))
    saturation = min(new_chroma / (_FADED * old_chroma), 1) if old_chroma > _FLAT else 1
    colours = old
    old = old.mean(axis=2).ravel()
    new = new.mean(axis=2).ravel()
    if old.std() < _FLAT:  # such as a clipped highlight, which only its gain gives any detail
        is_alike = abs(new.mean() - old.mean()) < _FAR
        return Adjusted(most_strength, saturation) if is_alike else _UNRECOGNISABLE
    if len(np.unique(new)) <= min(_FEWEST_TONES, len(np.unique(old)) / 2):
        return _UNRECOGNISABLE
    # A change of colour may weigh the channels in any way.
    greys = (grey for grey in (old, *colours.reshape(len(old), -1).T) if grey.std())
    if max(np.corrcoef(grey, new)[0, 1] for grey in greys) < _LEAST_CORRELATION:
        return _UNRECOGNISABLE
    return Adjusted(min(float(new.std() / old.std()) / _FADED, most_strength), saturation)


def filtering(kind: Any, before: Image.Image, after: Image.Image) -> Adjusted | str:
    """A blur must blur the gain too, or that would show what the blur is meant to hide."""
    if isinstance(kind, ImageFilter.GaussianBlur | ImageFilter.BoxBlur):
        across, down = np.broadcast_to(kind.radius, 2) * 2.5
        return Adjusted(blur=(round(across), round(down)))
    if isinstance(kind, ImageFilter.RankFilter | ImageFilter.ModeFilter):
        return Adjusted(blur=(kind.size, kind.size))
    if isinstance(kind, ImageFilter.BuiltinFilter) and min(kind.filterargs[3]) >= 0:
        return Adjusted(blur=(kind.filterargs[0][0] // 2 + 1,) * 2)
    if isinstance(kind, (ImageFilter.BuiltinFilter, *_SHARPENING)):
        return adjustment(before, after)
    return f"the filter {type(kind).__name__} is not one of Pillow's"
