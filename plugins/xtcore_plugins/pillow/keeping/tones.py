"""What an adjustment has done to an image, judged by a sample of its pixels before and after."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter

from xtcore.plugin_api import Adjusted

_SAMPLED_SIZE = 96, 96
_FLAT = 0.5  # a deviation in 8-bit units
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
    old, new = old.mean(axis=2).ravel(), new.mean(axis=2).ravel()
    if old.std() < _FLAT:
        return Adjusted(most_strength, saturation)
    has_lost_tones = len(np.unique(new)) <= _FEWEST_TONES < len(np.unique(old)) / 4
    if not new.std() or has_lost_tones:
        return _UNRECOGNISABLE
    # A grey image weighs the channels in its own way, and so do other changes of colour.
    greys = [old, *_sample(before).reshape(len(old), -1).T, _luma(before)]
    if max(np.corrcoef(grey, new)[0, 1] for grey in greys if grey.std()) < _LEAST_CORRELATION:
        return _UNRECOGNISABLE
    return Adjusted(min(float(new.std() / old.std()) / _FADED, most_strength), saturation)


def _luma(image: Image.Image) -> NDArray[np.float32]:
    pixels = _sample(image)
    return (pixels @ np.float32([0.3, 0.59, 0.11]) if pixels.shape[2] == 3 else pixels).ravel()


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
