"""Fitting a picture to what a format can hold. Every change leaves a notice."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.notices import argument
from ..colour import srgb_decode, srgb_encode
from ..errors import UnsupportedError
from .picture import Alpha, Array, Picture
from .requests import Reading, Writing

METADATA = {"exif": "Exif data", "icc_profile": "ICC profile", "xmp": "XMP packet"}


@dataclass(frozen=True)
class Capacity:
    """What a format can hold."""

    floats: bool = False
    depths: tuple[int, ...] = ()  # of integer samples
    alphas: tuple[Alpha, ...] = ()
    metadata: tuple[str, ...] = ()  # keys of METADATA


def fit(picture: Picture, capacity: Capacity, title: str, job: Writing) -> Picture:
    """The nearest picture that the format called `title` can hold."""
    if picture.alpha and not capacity.alphas:
        job.notices.append(f"alpha was left out: {title} cannot hold it")
        picture = picture.without_alpha()
    bits = _target_depth(picture, capacity, title, job.bits)
    changes_curve = (bits is None) != (picture.bits is None)
    if picture.alpha == "premultiplied" and (changes_curve or picture.alpha not in capacity.alphas):
        picture = _straightened(picture, capacity, job)
    if bits is None:
        picture = _linearised(picture, job) if changes_curve else picture
    elif changes_curve:
        picture = _quantised(picture, bits, job)
    elif bits != picture.bits:
        job.notices.append(f"{picture.bits}-bit samples were scaled to {bits} bits")
        picture = replace(picture, pixels=rescaled(picture.pixels, picture.peak, bits), bits=bits)
    if picture.alpha and picture.alpha not in capacity.alphas:
        picture = _premultiplied(picture, job)
    lost = [key for key in METADATA if getattr(picture, key) and key not in capacity.metadata]
    if lost:
        names = " and ".join(METADATA[key] for key in lost)
        job.notices.append(f"left out the {names}, which {title} output does not carry")
    blanks: dict[str, Any] = dict.fromkeys(lost)
    return replace(picture, **blanks)


def rescaled(samples: Array, peak: int, bits: int) -> Array:
    """Integers of 0..peak, spread over the full range of a depth."""
    return _codes(np.arange(peak + 1) / peak, bits)[samples.astype(np.uint16, copy=False)]


def clipped(samples: Array, ceiling: float, notices: list[str]) -> Array:
    """Floats forced into 0..ceiling, NaN to 0, with one notice that counts the changes."""
    samples = samples.astype(np.float32, copy=False)
    counts = {
        "NaN samples became 0": np.count_nonzero(np.isnan(samples)),
        "negative samples became 0": np.count_nonzero(samples < 0),
        f"samples above {ceiling:.4g} were clipped": np.count_nonzero(samples > ceiling),
    }
    if not any(counts.values()):
        return samples
    notices.append(", ".join(f"{count} {change}" for change, count in counts.items() if count))
    return np.where(samples > 0, np.minimum(samples, np.float32(ceiling)), np.float32(0))


def as_float32(samples: Array, job: Reading) -> Array:
    """Wider samples rounded to float32, or refused if the job keeps samples and any would move."""
    narrow = samples.astype(np.float32)
    if job.keep_samples and not np.array_equal(narrow, samples, equal_nan=True):
        raise UnsupportedError(f"the {samples.dtype} samples cannot be kept exactly in float32")
    return narrow


def halved(picture: Picture, job: Reading) -> Picture:
    """Float32 rounded to float16, where no finite sample becomes infinite."""
    pixels = picture.pixels
    if picture.bits:
        job.notices.append(f"{argument('half', True)} has no effect on integer samples")
    if pixels.dtype != np.float32:
        return picture
    largest = float(np.finfo(np.float16).max)
    beyond = np.isfinite(pixels) & (np.abs(pixels) > largest)
    if count := np.count_nonzero(beyond):
        job.notices.append(f"{count} samples beyond {largest:g} were clipped")
    pixels = np.where(beyond, np.copysign(largest, pixels), pixels)
    return replace(picture, pixels=pixels.astype(np.float16))


def as_rgb(colour: Array) -> Array:
    """Grey as three equal channels."""
    return np.dstack([colour] * 3) if colour.ndim == 2 else colour


def _target_depth(picture: Picture, capacity: Capacity, title: str, bits: int | None) -> int | None:
    if bits is not None:
        if bits not in capacity.depths:
            raise ValueError(f"{title} cannot hold integers of {argument('bits', bits)}")
        return bits
    if not capacity.depths or (picture.bits is None and capacity.floats):
        return None
    return picture.bits if picture.bits in capacity.depths else max(capacity.depths)


def _codes(fractions: Array, bits: int) -> Array:
    return np.rint(fractions * (2**bits - 1)).astype(np.uint8 if bits == 8 else np.uint16)


def _without_profile(picture: Picture, job: Writing) -> Picture:
    if picture.icc_profile:
        job.notices.append("the ICC profile was not applied, and left out: it no longer fits")
    return replace(picture, icc_profile=None)


def _linearised(picture: Picture, job: Writing) -> Picture:
    job.notices.append(f"{picture.bits}-bit samples were taken as sRGB and made linear, 0 to 1")
    light = srgb_decode(np.arange(picture.peak + 1) / picture.peak).astype(np.float32)
    pixels = light[picture.pixels]
    if picture.alpha:
        pixels[..., -1] = picture.pixels[..., -1] / picture.peak
    return replace(_without_profile(picture, job), pixels=pixels, bits=None)


def _quantised(picture: Picture, bits: int, job: Writing) -> Picture:
    job.notices.append(f"linear samples from 0 to 1 were written as {bits}-bit sRGB")
    light = clipped(picture.pixels, 1, job.notices)
    fractions = srgb_encode(light)
    if picture.alpha:
        fractions[..., -1] = light[..., -1]
    return replace(_without_profile(picture, job), pixels=_codes(fractions, bits), bits=bits)


def _straightened(picture: Picture, capacity: Capacity, job: Writing) -> Picture:
    """Divide by alpha, unless that would lose light: a flame has colour and hardly any alpha."""
    pixels = picture.pixels.astype(np.float32)
    colour, alpha = pixels[..., :-1], pixels[..., -1:] / picture.peak
    excess = np.minimum(colour / picture.peak, 1) - alpha
    if glowing := np.count_nonzero((excess > 1 / 512).any(axis=-1)):
        job.notices.append(
            f"the colours stay multiplied by alpha, as {glowing} pixels have more light than "
            "alpha: viewers may show transparent parts too dark"
        )
        return picture if picture.alpha in capacity.alphas else replace(picture, alpha="straight")
    job.notices.append("premultiplied alpha was made straight")
    np.divide(colour, alpha, out=colour, where=alpha > 0)
    if picture.bits:
        pixels = np.rint(np.minimum(pixels, picture.peak)).astype(picture.pixels.dtype)
    return replace(picture, pixels=pixels, alpha="straight")


def _premultiplied(picture: Picture, job: Writing) -> Picture:
    job.notices.append("straight alpha was multiplied into the colours")
    pixels = picture.pixels.copy()
    pixels[..., :-1] *= pixels[..., -1:]
    return replace(picture, pixels=pixels, alpha="premultiplied")
