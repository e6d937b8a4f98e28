"""Moving a picture to another colour space, or between light and codes. Each gives a warning."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._image.signs import is_signed
from ..._support.bands import from_bands
from ..._support.messages import LostHdr, warn
from ...colour import icc
from ...colour.conversion import LightConverter, to_codes
from ...colour.primaries import Primaries, same, spelled
from ...colour.spaces import DEFAULT, SPACES, ColourSpace
from ...colour.transfer import LINEAR
from ...tonemap.samples import public_shape
from ..common.libraries import is_installed, require
from ..picture import Alpha, Array, Picture
from .alpha import straight_band, warn_of_glow


def is_plain(picture: Picture) -> bool:
    """Whether a reader that is told nothing takes the samples for what they are."""
    space = picture.space
    if space.is_data:
        return True
    if has_tables(picture):
        return False
    if picture.bits:
        return space == DEFAULT
    return not space.codes_floats and (picture.channels < 3 or space.primaries == DEFAULT.primaries)


def has_tables(picture: Picture) -> bool:
    """Whether only its ICC profile says what the samples mean, by look-up tables."""
    return picture.colour_space is None and bool(picture.icc_profile)


def as_light(picture: Picture, target: ColourSpace, threads: int | None = 1) -> Picture:
    """Linear floats in the target's primaries. Alpha is carried along."""
    if is_signed(picture.pixels):
        raise ValueError("signed integers are measurements, which no colour space can convert")
    source = picture.space
    is_moved = picture.channels > 2 and not same(source.primaries, target.primaries)
    label = replace(target, codes_floats=False, is_narrow=False)
    is_coded = bool(picture.bits) or source.codes_floats or has_tables(picture)
    if not (is_coded or is_moved):
        return (
            picture if source == label else replace(picture, colour_space=label, icc_profile=None)
        )
    light_of = _light_by_band(picture, target, picture.alpha)
    shape = np.atleast_3d(picture.pixels).shape
    pixels = from_bands(shape, np.float32, light_of, threads)
    return _relabelled(picture, pixels, None, label)


def as_codes(picture: Picture, bits: int, target: ColourSpace, threads: int | None = 1) -> Picture:
    """Premultiplied colours are divided by alpha before the curve, and multiplied after it."""
    peak = target.transfer.peak
    is_divided = picture.alpha == "premultiplied" and target.transfer != LINEAR
    if is_divided:
        warn_of_glow(picture, 1 if picture.bits else peak)
    light_of = _light_by_band(
        picture, target, "straight" if is_divided else picture.alpha, not is_divided
    )
    warn(f"linear samples from 0 to {peak:.4g} were written as {bits}-bit {target}")
    count = picture.channels - bool(picture.alpha)
    white = 2**bits - 1
    clipping = Clipping([peak] * count + [1] * bool(picture.alpha))

    def codes_of(rows: slice) -> Array:
        light = clipping(light_of(rows))
        codes = to_codes(light[..., :count], bits, target)
        if not picture.alpha:
            return codes
        opacity = np.rint(light[..., count:] * white)
        return np.dstack([np.rint(codes * (opacity / white)) if is_divided else codes, opacity])

    shape = np.atleast_3d(picture.pixels).shape
    pixels = from_bands(shape, np.uint8 if bits == 8 else np.uint16, codes_of, threads)
    clipping.warn()
    return _relabelled(picture, pixels, bits, replace(target, codes_floats=False))


def _relabelled(picture: Picture, pixels: Array, bits: int | None, space: ColourSpace) -> Picture:
    return replace(
        picture,
        pixels=pixels,
        bits=bits,
        colour_space=space,
        icc_profile=space.icc_profile if bits else None,
        display_referred=picture.display_referred or has_tables(picture),
        colour_tags={tag: body for tag, body in picture.colour_tags.items() if tag != "cICP"},
    )


def _light_by_band(
    picture: Picture, target: ColourSpace, alpha: Alpha | None, warns_of_glow: bool = True
) -> Callable[[slice], Array]:
    """What gives some rows as light in the target's primaries, with this kind of alpha."""
    samples = np.atleast_3d(picture.pixels)
    count = picture.channels - bool(picture.alpha)
    is_curved = has_tables(picture) or picture.space.transfer_of(not picture.bits) != LINEAR
    is_divided = picture.alpha == "premultiplied" and (is_curved or alpha == "straight")
    if is_divided and warns_of_glow:
        warn_of_glow(picture, 1 if picture.bits else np.inf)
    convert = _through_tables(picture, target) if has_tables(picture) else None
    if convert is None:
        if has_tables(picture):
            picture = replace(picture, colour_space=_in_place_of_tables(picture), icc_profile=None)
        convert = LightConverter(picture.bits, picture.space, target.primaries)
        is_moved = count == 3 and not same(picture.space.primaries, target.primaries)
        _warn_of_conversion(picture, target if is_moved else None)

    def light_of(rows: slice) -> Array:
        band = samples[rows]
        if not picture.alpha:
            return convert(band)
        band = straight_band(band, picture.peak) if is_divided else band
        light = convert(band[..., :count])
        opacity = band[..., count:] / np.float32(picture.peak)
        light = light * opacity if is_divided and alpha == "premultiplied" else light
        return np.dstack([light, opacity])

    return light_of


class Clipping:
    """Forces bands of floats into 0..ceiling and NaN to 0, and counts that for one warning."""

    def __init__(self, ceiling: float | list[float]) -> None:
        self._top = np.asarray(ceiling, np.float32)
        self._counts: list[list[Any]] = []  # a list, which threads can append to

    def __call__(self, band: Array) -> Array:
        band = band.astype(np.float32, copy=False)
        top = self._top
        if band.min() >= 0 and band.max() <= top.min():
            return band
        top = top.min() if top.min() == top.max() else top  # a scalar is several times faster
        self._counts.append(
            [np.count_nonzero(each) for each in (np.isnan(band), band < 0, band > top)]
        )
        return np.where(band > 0, np.minimum(band, top), np.float32(0))

    def warn(self) -> None:
        warn_of_clipping(np.sum([[0, 0, 0], *self._counts], axis=0).tolist(), self._top.max())


def warn_of_clipping(counts: list[int], ceiling: float) -> None:
    """`counts` are those of NaNs, of negative samples and of samples above the ceiling."""
    changes = (
        "NaN samples became 0",
        "negative samples became 0",
        f"samples above {ceiling:.4g} were clipped",
    )
    if any(counts):
        message = ", ".join(f"{n} {change}" for change, n in zip(changes, counts, strict=True) if n)
        is_cut_at_white = counts[2] and ceiling <= 1
        warn(LostHdr(message) if is_cut_at_white else message)


def profile_for(picture: Picture) -> bytes | None:
    """The ICC profile for a format that has no other way to state the picture's colour space."""
    space = picture.colour_space
    is_grey = picture.channels < 3
    if space is None or space.is_data:
        return picture.icc_profile
    transfer = space.transfer_of(picture.bits is None)
    own = picture.icc_profile or space.icc_profile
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
        warn_of_new_primaries(source.primaries, moved_to.primaries)


def warn_of_new_primaries(old: Primaries, new: Primaries) -> None:
    warn(f"colours were converted to {spelled(new)} from the primaries {spelled(old)}")


def _through_tables(picture: Picture, target: ColourSpace) -> Callable[[Array], Array] | None:
    """What gives light by LittleCMS; None if that is missing, or cannot apply the profile."""
    if not is_installed("imagecodecs"):
        return None
    imagecodecs = require("imagecodecs", "an ICC profile of look-up tables")
    is_grey = picture.channels < 3
    linear = icc.profile_of(replace(SPACES["linear sRGB"], primaries=target.primaries), is_grey)
    kind = "gray" if is_grey else "rgb"

    def convert(band: Array) -> Array:
        fractions = np.ascontiguousarray(public_shape(band / np.float32(picture.peak)), np.float32)
        spaces = {"colorspace": kind, "outcolorspace": kind, "intent": 1}
        return np.atleast_3d(
            imagecodecs.cms_transform(fractions, picture.icc_profile, linear, **spaces)
        )

    try:
        convert(np.zeros((2, 2, 1 if is_grey else 3), np.float32))
    except (imagecodecs.CmsError, ValueError):
        return None
    warn("the samples were made linear through their ICC profile")
    return convert


def _in_place_of_tables(picture: Picture) -> ColourSpace | None:
    if space := icc.nearest_space_of(picture.icc_profile):
        warn("the ICC profile's matrix was applied, since its look-up tables could not be")
        return replace(space, icc_profile=None, codes_floats=picture.bits is None)
    warn("the ICC profile was not applied, and left out: it no longer fits")
    return None
