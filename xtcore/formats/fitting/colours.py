"""Moving a picture to another colour space, or between light and codes. Each gives a warning."""

from dataclasses import replace

import numpy as np

from ..._support.messages import warn
from ...colour import icc
from ...colour.primaries import same, spelled
from ...colour.spaces import DEFAULT, SPACES, ColourSpace, to_codes, to_light
from ...colour.transfer import LINEAR
from ...tonemap.samples import public_shape
from ..common.libraries import is_installed, require
from ..picture import Array, Picture
from .alpha import premultiplied, straightened, warn_of_glow


def is_plain(picture: Picture) -> bool:
    """Whether a reader that is told nothing takes the samples for what they are."""
    space = picture.space
    if has_tables(picture):
        return False
    if picture.bits:
        return space == DEFAULT
    return not space.codes_floats and (picture.channels < 3 or space.primaries == DEFAULT.primaries)


def has_tables(picture: Picture) -> bool:
    """Whether only its ICC profile says what the samples mean, by look-up tables."""
    return picture.colour_space is None and bool(picture.icc_profile)


def as_light(picture: Picture, target: ColourSpace) -> Picture:
    """Linear floats in the target's primaries. Alpha is carried along."""
    source, samples = picture.space, np.atleast_3d(picture.pixels)
    count = picture.channels - bool(picture.alpha)
    is_moved = count == 3 and not same(source.primaries, target.primaries)
    label = replace(target, codes_floats=False, is_narrow=False)
    is_coded = bool(picture.bits) or source.codes_floats or has_tables(picture)
    if not (is_coded or is_moved):
        return (
            picture if source == label else replace(picture, colour_space=label, icc_profile=None)
        )
    if is_coded and picture.alpha == "premultiplied" and source.transfer != LINEAR:
        warn_of_glow(picture, 1 if picture.bits else np.inf)
        return premultiplied(as_light(straightened(picture), target))
    light = _through_tables(picture, samples[..., :count], target) if has_tables(picture) else None
    if light is None:
        if has_tables(picture):
            picture = replace(picture, colour_space=_in_place_of_tables(picture), icc_profile=None)
        light = to_light(samples[..., :count], picture.bits, picture.space, target.primaries)
        _warn_of_conversion(picture, target if is_moved else None)
    opacity = samples[..., count:] / np.float32(picture.peak)
    return replace(
        picture,
        pixels=np.dstack([light, opacity.astype(np.float32)]),
        bits=None,
        colour_space=label,
        icc_profile=None,
        display_referred=picture.display_referred or is_coded,
        colour_tags={tag: body for tag, body in picture.colour_tags.items() if tag != "cICP"},
    )


def as_codes(picture: Picture, bits: int, target: ColourSpace) -> Picture:
    if picture.alpha == "premultiplied" and target.transfer != LINEAR:
        warn_of_glow(picture, 1 if picture.bits else target.transfer.peak)
        return premultiplied(as_codes(straightened(picture), bits, target))
    light, peak = as_light(picture, target), target.transfer.peak
    warn(f"linear samples from 0 to {peak:.4g} were written as {bits}-bit {target}")
    count = light.channels - bool(light.alpha)
    samples = clipped(np.atleast_3d(light.pixels), [peak] * count + [1] * bool(light.alpha))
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
    transfer, own = (
        space.transfer_of(picture.bits is None),
        picture.icc_profile or space.icc_profile,
    )
    # Viewers ignore a profile for grey on colour, and one for colour on grey: they assume sRGB.
    if (
        own
        and transfer == space.transfer
        and (icc.is_for_grey(own) == is_grey or is_plain(picture))
    ):
        return own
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
    """Light by LittleCMS; None if that is missing, or cannot apply the profile to such samples."""
    if not is_installed("imagecodecs"):
        return None
    imagecodecs, is_grey = (
        require("imagecodecs", "an ICC profile of look-up tables"),
        samples.shape[2] == 1,
    )
    linear = icc.profile_of(replace(SPACES["linear sRGB"], primaries=target.primaries), is_grey)
    fractions = np.ascontiguousarray(samples / np.float32(picture.peak), np.float32)
    kind = "gray" if is_grey else "rgb"
    try:
        light = imagecodecs.cms_transform(
            public_shape(fractions),
            picture.icc_profile,
            linear,
            colorspace=kind,
            outcolorspace=kind,
            intent=1,
        )
    except (imagecodecs.CmsError, ValueError):
        return None
    warn("the samples were made linear through their ICC profile")
    return np.atleast_3d(light)


def _in_place_of_tables(picture: Picture) -> ColourSpace | None:
    if space := icc.nearest_space_of(picture.icc_profile):
        warn("the ICC profile's matrix was applied, since its look-up tables could not be")
        return replace(space, icc_profile=None, codes_floats=picture.bits is None)
    warn("the ICC profile was not applied, and left out: it no longer fits")
    return None
