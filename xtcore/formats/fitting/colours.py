"""Moving a picture to another colour space, or between light and codes. Each gives a warning."""

from dataclasses import replace

import numpy as np

from ..._support.messages import warn
from ...colour import icc
from ...colour.primaries import same, spelled
from ...colour.spaces import DEFAULT, SPACES, ColourSpace, to_codes, to_light
from ...colour.transfer import LINEAR
from ..common.libraries import is_installed, require
from ..picture import Array, Picture


def is_plain(picture: Picture) -> bool:
    """Whether a reader that is told nothing takes the samples for what they are."""
    space = picture.space
    if picture.bits:
        return space == DEFAULT
    return not space.codes_floats and (picture.channels < 3 or space.primaries == DEFAULT.primaries)


def as_light(picture: Picture, target: ColourSpace) -> Picture:
    """Linear floats in the target's primaries. Alpha, if straight, is carried along."""
    source, samples = picture.space, np.atleast_3d(picture.pixels)
    count = picture.channels - bool(picture.alpha)
    is_moved = count == 3 and not same(source.primaries, target.primaries)
    label = replace(target, codes_floats=False, is_narrow=False)
    if not (picture.bits or source.codes_floats or is_moved):
        return (
            picture if source == label else replace(picture, colour_space=label, icc_profile=None)
        )
    light = _through_tables(picture, samples[..., :count], target)
    if light is None:
        light = to_light(samples[..., :count], picture.bits, source, target.primaries)
        _warn_of_conversion(picture, target if is_moved else None)
    opacity = samples[..., count:] / np.float32(picture.peak)
    pixels = np.dstack([light, opacity.astype(np.float32)])
    return replace(picture, pixels=pixels, bits=None, colour_space=label, icc_profile=None)


def as_codes(picture: Picture, bits: int, target: ColourSpace) -> Picture:
    light, peak = as_light(picture, target), target.transfer.peak
    warn(f"linear samples from 0 to {peak:.4g} were written as {bits}-bit {target}")
    ceilings = [peak] * (light.channels - bool(light.alpha)) + [1] * bool(light.alpha)
    samples = clipped(np.atleast_3d(light.pixels), ceilings)
    count = light.channels - bool(light.alpha)
    codes = to_codes(samples[..., :count], bits, target)
    opacity = np.rint(samples[..., count:] * (2**bits - 1)).astype(codes.dtype)
    space = replace(target, codes_floats=False)
    pixels = np.dstack([codes, opacity])
    return replace(
        light, pixels=pixels, bits=bits, colour_space=space, icc_profile=space.icc_profile
    )


def clipped(samples: Array, ceiling: float | list[float]) -> Array:
    """Floats forced into 0..ceiling, NaN to 0, with one warning that counts the changes."""
    samples, top = samples.astype(np.float32, copy=False), np.asarray(ceiling, np.float32)
    counts = {
        "NaN samples became 0": np.count_nonzero(np.isnan(samples)),
        "negative samples became 0": np.count_nonzero(samples < 0),
        f"samples above {top.max():.4g} were clipped": np.count_nonzero(samples > top),
    }
    if not any(counts.values()):
        return samples
    warn(", ".join(f"{count} {change}" for change, count in counts.items() if count))
    return np.where(samples > 0, np.minimum(samples, top), np.float32(0))


def profile_for(picture: Picture) -> bytes | None:
    """The ICC profile for a format that has no other way to state the picture's colour space."""
    space, is_grey = picture.colour_space, picture.channels < 3
    if space is None:
        return picture.icc_profile
    transfer = space.transfer_of(picture.bits is None)
    if transfer == space.transfer and (picture.icc_profile or space.icc_profile):
        return picture.icc_profile or space.icc_profile
    if is_plain(picture) and not picture.icc_profile:
        return None
    return icc.profile_of(replace(space, transfer=transfer, icc_profile=None), is_grey)


def _warn_of_conversion(picture: Picture, moved_to: ColourSpace | None) -> None:
    source = picture.space
    if picture.bits or source.codes_floats:
        kind = f"{picture.bits}-bit samples" if picture.bits else "the floats"
        peak = source.transfer.peak
        made = "floats" if source.transfer == LINEAR else "linear"
        warn(f"{kind} were taken as {source} and made {made}, 0 to {peak:.4g}")
    if moved_to:
        target, old = spelled(moved_to.primaries), spelled(source.primaries)
        warn(f"colours were converted to {target} from the primaries {old}")


def _through_tables(picture: Picture, samples: Array, target: ColourSpace) -> Array | None:
    """Light by LittleCMS, for a profile that is not a matrix and curves; None for any other."""
    if picture.colour_space or not picture.icc_profile:
        return None
    if samples.shape[2] == 3 and is_installed("imagecodecs"):
        imagecodecs = require("imagecodecs", "an ICC profile of look-up tables")
        linear = icc.profile_of(replace(SPACES["linear sRGB"], primaries=target.primaries))
        fractions = np.ascontiguousarray(samples / np.float32(picture.peak), np.float32)
        try:
            light = imagecodecs.cms_transform(
                fractions,
                picture.icc_profile,
                linear,
                colorspace="rgb",
                outcolorspace="rgb",
                intent=1,
            )
        except (imagecodecs.CmsError, ValueError):
            pass
        else:
            warn("the samples were made linear through their ICC profile")
            return light
    warn("the ICC profile was not applied, and left out: it no longer fits")
    return None
