"""Fitting a picture to what a format can hold. Every change gives a warning."""

from dataclasses import dataclass, replace

import numpy as np

from ..._image.halves import light_beyond_half
from ..._image.signs import as_unsigned, is_signed
from ..._support.bands import from_bands
from ..._support.messages import argument, remedy, warn
from ...colour.spaces import DATA, DEFAULT, ColourSpace, is_data
from ...errors import UnsupportedError
from ..jobs import Reading, Writing
from ..picture import Alpha, Array, Picture
from .alpha import premultiplied, straightened, warn_of_glow
from .colours import as_codes, as_light, has_tables, is_plain
from .data import warn_of_changed_mark, warn_of_idle_conversion, with_depth
from .metadata import turned_upright, with_held_metadata


@dataclass(frozen=True)
class Capabilities:
    """What a format can hold."""

    floats: bool = False
    depths: tuple[int, ...] = ()  # of integer samples
    alphas: tuple[Alpha, ...] = ()
    metadata: tuple[str, ...] = ()  # keys of ALL_METADATA
    states_space: bool = False  # whether a file can say which colour space it has
    light_as: ColourSpace | None = None  # what floats become by default, in place of sRGB
    states_orientation: bool = False  # whether viewers turn a file as its Exif data asks
    states_referral: bool = False  # whether a file can say that floats are display-referred
    signed: bool = False  # whether it holds int16
    keeps_data: bool = False  # whether its writer treats data in a way of its own


def fit(picture: Picture, capabilities: Capabilities, title: str, job: Writing) -> Picture:
    """The nearest picture that the format called `title` can hold."""
    if is_data(job.target_space):
        picture = replace(picture, colour_space=DATA)
    if picture.alpha and not capabilities.alphas:
        channel = "the last channel" if picture.kind.is_data else "alpha"
        warn(f"{channel} was left out: {title} cannot hold it")
        picture = picture.without_alpha()
    if not capabilities.states_orientation:
        picture = turned_upright(picture, f"{title} output cannot state it")
    if picture.kind.is_data:
        return _fitted_data(picture, capabilities, title, job)
    if is_signed(picture.pixels):
        picture = _with_held_sign(picture, capabilities, title, job)
    bits, target = _planned_coding(picture, capabilities, title, job)
    is_marked = picture.display_referred and picture.bits is None
    if picture.alpha == "premultiplied" and picture.alpha not in capabilities.alphas:
        warn("premultiplied alpha was made straight")
        ceiling = (target or DEFAULT).transfer.peak if bits else np.inf
        warn_of_glow(picture, 1 if picture.bits else ceiling)
        picture = straightened(picture)
    picture = _recoded(picture, capabilities, bits, target, job.threads)
    if picture.alpha and picture.alpha not in capabilities.alphas:
        warn("straight alpha was multiplied into the colours")
        picture = premultiplied(picture)
    if picture.bits and picture.bits not in capabilities.depths:
        depth = picture.bits
        warn(f"{depth}-bit samples were written unscaled in 16 bits, so viewers show them dark")
        picture = replace(picture, bits=16)
    if target and picture.colour_space is None:
        picture = replace(picture, colour_space=target)
    if is_marked and not (
        picture.bits or picture.space.codes_floats or capabilities.states_referral
    ):
        warn(f"{title} output cannot say that the floats are display-referred")
    return with_held_metadata(picture, capabilities.metadata, capabilities.states_space, title)


def _fitted_data(picture: Picture, capabilities: Capabilities, title: str, job: Writing) -> Picture:
    warn_of_idle_conversion(job.target_space)
    job = replace(job, colour_space=None)
    old = picture
    bits = _target_depth(picture, capabilities, title, job)
    if is_signed(picture.pixels) and bits and bits >= (picture.bits or 16):
        picture = _with_held_sign(picture, capabilities, title, job)
    picture = with_depth(picture, bits if bits in (None, *capabilities.depths) else 16)
    if (old.pixels.dtype, old.bits) != (picture.pixels.dtype, picture.bits):
        warn_of_changed_mark(old, picture)
    picture = with_held_metadata(picture, capabilities.metadata, False, title)
    return picture if capabilities.keeps_data else replace(picture, colour_space=None)


def _with_held_sign(
    picture: Picture, capabilities: Capabilities, title: str, job: Writing
) -> Picture:
    """Measurements keep their values wherever the format lets them."""
    pixels = picture.pixels
    bits = picture.bits
    if capabilities.signed and job.bits in (None, bits) and not job.target_space:
        return picture if bits in capabilities.depths else replace(picture, bits=16)
    if capabilities.floats and not (capabilities.depths or picture.alpha):
        warn("the signed integers were written as floats of the same values")
        return replace(picture, pixels=pixels.astype(np.float32), bits=None, display_referred=False)
    if pixels.min() >= 0:
        warn("the signed samples were written as unsigned, with the same values")
        return replace(picture, pixels=pixels.view(np.uint16))
    offset = 2 ** ((bits or 16) - 1)
    warn(f"{offset} was added to the signed samples, as this {title} output has no sign")
    return replace(picture, pixels=as_unsigned(pixels, bits))


def holds_only_sdr(capabilities: Capabilities, title: str, job: Writing) -> bool:
    """Whether floats would be written as codes that end at SDR white."""
    bits, target = _planned_coding(Picture(np.zeros((1, 1), np.float32)), capabilities, title, job)
    return bits is not None and (target or DEFAULT).transfer.peak == 1


def _planned_coding(
    picture: Picture, capabilities: Capabilities, title: str, job: Writing
) -> tuple[int | None, ColourSpace | None]:
    """The depth to write, which is None for floats; and the space to convert to, if any."""
    bits = _target_depth(picture, capabilities, title, job)
    target = job.target_space
    if picture.bits is None and bits and bits > 8:
        keeps_own = capabilities.states_space and picture.space.transfer.peak > 1
        target = target or (picture.space if keeps_own else capabilities.light_as)
    return bits, target


def _recoded(
    picture: Picture,
    capabilities: Capabilities,
    bits: int | None,
    target: ColourSpace | None,
    threads: int | None,
) -> Picture:
    if bits is None:
        is_held = picture.bits is None and (
            is_plain(picture) or _holds_floats(capabilities, picture)
        )
        return picture if is_held and not target else as_light(picture, target or DEFAULT, threads)
    if picture.bits is None or (target and (target != picture.space or has_tables(picture))):
        return as_codes(picture, bits, target or DEFAULT, threads)
    if bits == picture.bits:
        return picture
    warn(f"{picture.bits}-bit samples were scaled to {bits} bits")
    if bits == 8 and picture.is_hdr_coded:
        way = remedy("xtcore.tonemap", "'jxt tonemap'")
        warn(f"most viewers show {picture.space} pale; {way} makes a picture of it")
    if picture.space.is_narrow:  # whose black and white do not scale with the range
        return as_codes(
            picture, bits, replace(picture.space, is_narrow=False, icc_profile=None), threads
        )
    return replace(picture, pixels=rescaled(picture.pixels, picture.peak, bits), bits=bits)


def _holds_floats(capabilities: Capabilities, picture: Picture) -> bool:
    """In their own colour space. Only a profile can say that floats are not linear."""
    is_linear = not (picture.space.codes_floats or has_tables(picture))
    return capabilities.states_space and (is_linear or "icc_profile" in capabilities.metadata)


def rescaled(samples: Array, peak: int, bits: int) -> Array:
    """Integers of 0..peak, spread over the full range of a depth."""
    return _codes(np.arange(peak + 1) / peak, bits)[samples.astype(np.uint16, copy=False)]


def at_supported_depth(picture: Picture, bits: int) -> Picture:
    """Integers that have so many bits, unscaled."""
    if bits >= 8:
        return replace(picture, bits=bits)
    return replace(picture, pixels=rescaled(picture.pixels, 2**bits - 1, 8), bits=8)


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
    counts = []

    def halves_of(rows: slice) -> Array:
        band = pixels[rows]
        beyond = np.isfinite(band) & (np.abs(band) > largest)
        counts.append(np.count_nonzero(beyond))
        return np.where(beyond, np.copysign(largest, band), band)

    halves = from_bands(pixels.shape, np.float16, halves_of)
    if count := sum(counts):
        share = [] if picture.kind.is_data else light_beyond_half(picture.without_alpha().pixels)
        warn("; ".join([f"{count} samples beyond {largest:g} were clipped", *share]))
    warn_of_changed_mark(picture, rounded := replace(picture, pixels=halves))
    return rounded


def as_rgb(colour: Array) -> Array:
    """Grey as three equal channels."""
    return np.dstack([colour] * 3) if colour.ndim == 2 else colour


def _target_depth(
    picture: Picture, capabilities: Capabilities, title: str, job: Writing
) -> int | None:
    bits = job.bits
    if bits is not None:
        is_unscaled = bits == picture.bits and 16 in capabilities.depths
        if bits not in capabilities.depths and not is_unscaled:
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
