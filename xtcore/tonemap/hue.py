"""Hue compensation on the constant-hue plane of RGB (Kobayashi and Kiya)."""

from functools import reduce
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .banded import linear_light
from .samples import (
    DISPLAY_GAMMA,
    Floats,
    Ldr,
    Samples,
    check_same_shape,
    quantise,
    sdr_channels,
)

Form: TypeAlias = Literal["paper", "gamma"]


def compensate_hue(
    ldr: ArrayLike, hdr: ArrayLike, *, form: Form = "paper", bits: int | None = None
) -> Ldr:
    """Give each pixel of the SDR image `ldr` the hue that it has in `hdr`.

    A pixel keeps its least and its largest sample, so nothing clips. The "paper" form copies the
    hue of linear light into the coded SDR image, which shifts the colour on a display; the "gamma"
    form codes the light first.
    """
    coded, hue = sdr_and_hue(ldr, hdr, form, bits)
    return quantise(with_hue(coded, hue))


def sdr_and_hue(
    ldr: ArrayLike, hdr: ArrayLike, form: Form, bits: int | None
) -> tuple[Floats, Floats]:
    """The SDR image scaled to 0..1, and the saturated colours that it ought to have."""
    if form not in ("paper", "gamma"):
        raise ValueError(f'form must be "paper" or "gamma", not {form!r}')
    sdr, light = sdr_channels(ldr), linear_light(hdr, bits)
    check_same_shape(sdr, light)
    if form == "gamma":
        light **= 1 / DISPLAY_GAMMA
    return sdr / 255, saturated_colour(light)


def saturated_colour(image: Floats) -> Floats:
    """Each pixel stretched to span 0..1, which leaves only its hue. Grey gives zeros."""
    least, span = _least_and_span(image)
    return (image - least) / np.where(span > 0, span, 1)


def with_hue(coded: Floats, hue: Floats) -> Floats:
    """Pixels with their saturated colour replaced, except where `hue` is grey."""
    least, span = _least_and_span(coded)
    return np.where(hue.any(axis=2, keepdims=True), least + span * hue, coded)


def _least_and_span(image: Samples) -> tuple[Floats, Floats]:
    # Plane by plane is several times faster than a reduction over the short last axis.
    planes = np.split(image, image.shape[2], axis=2)
    least = reduce(np.minimum, planes)
    return least, reduce(np.maximum, planes) - least
