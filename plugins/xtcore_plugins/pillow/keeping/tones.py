"""What an adjustment has done to an image, judged by a sample of its pixels before and after."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFilter

from xtcore._plugin_api import Adjusted

Sample: TypeAlias = NDArray[np.float32]  # some pixels of an image: (H, W, 1), or (H, W, 3) in RGB

LIGHTNESS_BANDS = {"YCbCr": 0, "LAB": 0, "HSV": 2}  # for each mode with other bands than RGB
_CHROMA_AXES = np.array([(1, -1, 0), (1, 1, -2)]).T / np.sqrt([2, 6])  # at right angles to grey
_SAME_HUES = 0.2  # about 12 degrees
_SAMPLED_SIZE = 96, 96
_FLAT, _FAR = 0.5, 64  # a deviation and a difference, in 8-bit units
_LEAST_CORRELATION, _FEWEST_TONES = 0.5, 4
_FADED = 0.3  # with less than this share of its contrast left, the gain fades too
_UNRECOGNISABLE = "an adjustment has inverted it, or has taken away most of its tones"
_SHARPENING = (ImageFilter.UnsharpMask, ImageFilter.Color3DLUT)


def sample(image: Image.Image) -> Sample:
    small = image.resize(_SAMPLED_SIZE, Image.Resampling.NEAREST)
    small.info.clear()  # a transparent colour would only be warned of
    if small.mode in ("P", "PA", *LIGHTNESS_BANDS):
        small = small.convert("RGB")
    pixels = np.atleast_3d(np.asarray(small, np.float32))
    return pixels[..., : 3 if pixels.shape[2] > 2 else 1]


def is_flat(image: Image.Image) -> bool:
    """Whether it is one colour, like what `ImageEnhance` blends an image with."""
    extrema: Any = image.getextrema()
    bands = extrema if isinstance(extrema[0], tuple) else [extrema]
    return all(low == high for low, high in bands[: 3 if len(bands) > 2 else 1])


def by_matrix(matrix: Sequence[float]) -> Adjusted:
    """For `convert`. Each channel gets the gain of those that it is made of."""
    weights = np.abs(np.reshape(matrix, (-1, 4))[:, :3]) + 1e-9
    return Adjusted(mixing=(weights / weights.sum(axis=1, keepdims=True)).tolist())


def recolouring(old: Sample, new: Sample, may_mix: bool = True) -> Adjusted:
    """What becomes of the colour of the gain. `may_mix` is False if no channel reads another."""
    old_chroma, new_chroma = (float(np.ptp(each, axis=2).mean()) for each in (old, new))
    saturation = min(new_chroma / (_FADED * old_chroma), 1) if old_chroma > _FLAT else 1
    has_colour = old.shape[2] == new.shape[2] == 3
    return Adjusted(1, saturation, mixing=_mixing(old, new) if may_mix and has_colour else None)


def _mixing(old: Sample, new: Sample) -> list[list[float]] | None:
    """The turn or the mirroring of hues that fits best. None if they have stayed."""
    before, after = (each.reshape(-1, 3) @ _CHROMA_AXES for each in (old, new))
    before -= before.mean(axis=0)
    unchanged = _FLAT * len(before) * np.eye(2)  # holds for hues that the image does not have
    to_new, moments, from_old = np.linalg.svd(after.T @ before + unchanged)
    old_moments = np.diag(from_old @ (before.T @ before + unchanged) @ from_old.T)
    turn = to_new * np.minimum(moments / (_FADED * old_moments), 1) @ from_old
    if abs(turn - np.eye(2)).max() < _SAME_HUES:
        return None
    return (1 / 3 + _CHROMA_AXES @ turn @ _CHROMA_AXES.T).tolist()


def adjustment(
    old: Sample, new: Sample, most_strength: float = 1, may_mix: bool = False
) -> Adjusted | str:
    """The step, or why the gain cannot go with the new image."""
    step = recolouring(old, new, may_mix)
    colours = old
    old = old.mean(axis=2).ravel()
    new = new.mean(axis=2).ravel()
    if old.std() < _FLAT:  # such as a clipped highlight, which only its gain gives any detail
        is_alike = abs(new.mean() - old.mean()) < _FAR
        return replace(step, strength=most_strength) if is_alike else _UNRECOGNISABLE
    if len(np.unique(new)) <= min(_FEWEST_TONES, len(np.unique(old)) / 2):
        return _UNRECOGNISABLE
    # A change of colour may weigh the channels in any way.
    greys = (grey for grey in (old, *colours.reshape(len(old), -1).T) if grey.std())
    if max(np.corrcoef(grey, new)[0, 1] for grey in greys) < _LEAST_CORRELATION:
        return _UNRECOGNISABLE
    return replace(step, strength=min(float(new.std() / old.std()) / _FADED, most_strength))


def blurring(radius: Any) -> Adjusted:
    across, down = np.broadcast_to(radius, 2) * 2.5
    return Adjusted(blur=(round(across), round(down)))


def filtering(kind: Any, before: Image.Image, after: Image.Image) -> Adjusted | str:
    """A blur must blur the gain too, or that would show what the blur is meant to hide."""
    if isinstance(kind, ImageFilter.GaussianBlur | ImageFilter.BoxBlur):
        return blurring(kind.radius)
    if isinstance(kind, ImageFilter.RankFilter | ImageFilter.ModeFilter):
        return Adjusted(blur=(kind.size, kind.size))
    if isinstance(kind, ImageFilter.BuiltinFilter) and min(kind.filterargs[3]) >= 0:
        return Adjusted(blur=(kind.filterargs[0][0] // 2 + 1,) * 2)
    if isinstance(kind, (ImageFilter.BuiltinFilter, *_SHARPENING)):
        may_mix = isinstance(kind, ImageFilter.Color3DLUT)
        return adjustment(sample(before), sample(after), may_mix=may_mix)
    return f"the filter {type(kind).__name__} is not one of Pillow's"
