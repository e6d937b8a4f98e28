"""Fitting a picture to what a format can hold. Every change gives a warning."""

from dataclasses import dataclass, replace

import numpy as np

from ..._image.checks import light_beyond_half
from ..._support.messages import argument, remedy, warn
from ...colour.spaces import DEFAULT, ColourSpace
from ...errors import UnsupportedError
from ..jobs import Reading, Writing
from ..picture import Alpha, Array, Picture
from .colours import as_codes, as_light, is_plain
from .metadata import with_held_metadata


@dataclass(frozen=True)
class Capabilities:
    """What a format can hold."""

    floats: bool = False
    depths: tuple[int, ...] = ()  # of integer samples
    alphas: tuple[Alpha, ...] = ()
    metadata: tuple[str, ...] = ()  # keys of ALL_METADATA
    states_space: bool = False  # whether a file can say which colour space it has
    light_as: ColourSpace | None = None  # what floats become by default, in place of sRGB


def fit(picture: Picture, capabilities: Capabilities, title: str, job: Writing) -> Picture:
    """The nearest picture that the format called `title` can hold."""
    if picture.alpha and not capabilities.alphas:
        warn(f"alpha was left out: {title} cannot hold it")
        picture = picture.without_alpha()
    bits, target = _target_depth(picture, capabilities, title, job), job.target_space
    if picture.bits is None and bits and bits > 8 and picture.space.transfer.peak == 1:
        target = target or capabilities.light_as
    changes_curve = (bits is None) != (picture.bits is None) or bool(
        bits and target and target != picture.space
    )
    if picture.alpha == "premultiplied" and (
        changes_curve or picture.alpha not in capabilities.alphas
    ):
        picture = _straightened(picture, capabilities)
    if bits is None:
        if (
            target
            or changes_curve
            or not (is_plain(picture) or _holds_floats(capabilities, picture))
        ):
            picture = as_light(picture, target or DEFAULT)
    elif changes_curve:
        is_for_hdr = capabilities.states_space and bits > 8 and picture.space.transfer.peak > 1
        picture = as_codes(picture, bits, target or (picture.space if is_for_hdr else DEFAULT))
    elif bits != picture.bits:
        warn(f"{picture.bits}-bit samples were scaled to {bits} bits")
        if bits == 8 and picture.space.transfer.peak > 1:
            way = remedy("xtcore.tonemap", "'jxt tonemap'")
            warn(f"most viewers show {picture.space} pale; {way} makes a picture of it")
        picture = replace(picture, pixels=rescaled(picture.pixels, picture.peak, bits), bits=bits)
    if picture.alpha and picture.alpha not in capabilities.alphas:
        picture = _premultiplied(picture)
    if target and picture.colour_space is None:
        picture = replace(picture, colour_space=target)
    return with_held_metadata(picture, capabilities.metadata, capabilities.states_space, title)


def _holds_floats(capabilities: Capabilities, picture: Picture) -> bool:
    """In their own colour space. Only a profile can say that floats are not linear."""
    is_linear = not picture.space.codes_floats
    return capabilities.states_space and (is_linear or "icc_profile" in capabilities.metadata)


def rescaled(samples: Array, peak: int, bits: int) -> Array:
    """Integers of 0..peak, spread over the full range of a depth."""
    return _codes(np.arange(peak + 1) / peak, bits)[samples.astype(np.uint16, copy=False)]


def as_float32(samples: Array, job: Reading) -> Array:
    """Wider samples rounded to float32, or refused if the job keeps samples and any would move."""
    narrow = samples.astype(np.float32)
    if job.keep_samples and not np.array_equal(narrow, samples, equal_nan=True):
        raise UnsupportedError(f"the {samples.dtype} samples cannot be kept exactly in float32")
    return narrow


def halved(picture: Picture) -> Picture:
    """Float32 rounded to float16, where no finite sample becomes infinite."""
    pixels = picture.pixels
    if picture.bits:
        warn(f"{argument('half', True)} has no effect on integer samples")
    if pixels.dtype != np.float32:
        return picture
    largest = float(np.finfo(np.float16).max)
    beyond = np.isfinite(pixels) & (np.abs(pixels) > largest)
    if count := np.count_nonzero(beyond):
        share = light_beyond_half(picture.without_alpha().pixels)
        warn("; ".join([f"{count} samples beyond {largest:g} were clipped", *share]))
    pixels = np.where(beyond, np.copysign(largest, pixels), pixels)
    return replace(picture, pixels=pixels.astype(np.float16))


def as_rgb(colour: Array) -> Array:
    """Grey as three equal channels."""
    return np.dstack([colour] * 3) if colour.ndim == 2 else colour


def _target_depth(
    picture: Picture, capabilities: Capabilities, title: str, job: Writing
) -> int | None:
    bits = job.bits
    if bits is not None:
        if bits not in capabilities.depths:
            raise ValueError(f"{title} cannot hold integers of {argument('bits', bits)}")
        return bits
    wants_codes = job.target_space is not None and job.target_space.transfer.peak > 1
    if not capabilities.depths or (
        picture.bits is None and capabilities.floats and not wants_codes
    ):
        return None
    is_enough = picture.bits in capabilities.depths and not (
        wants_codes and picture.bits == 8 and job.target_space != picture.space
    )
    return picture.bits if is_enough else max(capabilities.depths)


def _codes(fractions: Array, bits: int) -> Array:
    return np.rint(fractions * (2**bits - 1)).astype(np.uint8 if bits == 8 else np.uint16)


def _straightened(picture: Picture, capabilities: Capabilities) -> Picture:
    """Divide by alpha, unless that would lose light: a flame has colour and hardly any alpha."""
    pixels = picture.pixels.astype(np.float32)
    colour, alpha = pixels[..., :-1], pixels[..., -1:] / picture.peak
    excess = np.minimum(colour / picture.peak, 1) - alpha
    if glowing := np.count_nonzero((excess > 1 / 512).any(axis=-1)):
        warn(
            f"the colours stay multiplied by alpha, as {glowing} pixels have more light than "
            "alpha: viewers may show transparent parts too dark"
        )
        return (
            picture if picture.alpha in capabilities.alphas else replace(picture, alpha="straight")
        )
    warn("premultiplied alpha was made straight")
    np.divide(colour, alpha, out=colour, where=alpha > 0)
    if picture.bits:
        pixels = np.rint(np.minimum(pixels, picture.peak)).astype(picture.pixels.dtype)
    return replace(picture, pixels=pixels, alpha="straight")


def _premultiplied(picture: Picture) -> Picture:
    warn("straight alpha was multiplied into the colours")
    pixels = picture.pixels.copy()
    pixels[..., :-1] *= pixels[..., -1:]
    return replace(picture, pixels=pixels, alpha="premultiplied")
