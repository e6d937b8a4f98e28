"""Moving samples between codes and light, and between primaries. The kernels do the work."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _kernels as kernels
from .._support.bands import from_bands, readable
from . import primaries as gamuts
from .primaries import Primaries
from .spaces import ColourSpace
from .transfer import HLG, HLG_GAMMA, LINEAR, hlg_codes_of_scene, hlg_scene_of_codes

Array = NDArray[Any]

_NARROW_BLACK, _NARROW_RANGE = 16, 219  # of 8 bits


def to_light(
    samples: Array,
    bits: int | None,
    space: ColourSpace,
    primaries: Primaries,
    threads: int | None = 1,
) -> NDArray[np.float32]:
    """(H, W, 1 or 3) samples, floats if `bits` is None, as linear light in these primaries."""
    convert = LightConverter(bits, space, primaries)
    return from_bands(samples.shape, np.float32, lambda rows: convert(samples[rows]), threads)


def to_codes(light: Array, bits: int, space: ColourSpace) -> Array:
    """(H, W, 1 or 3) light in the space's primaries as its integers, clipped to their range."""
    source = kernels.LightSource(kernels.Samples(readable(light)))
    power = 1 / HLG_GAMMA - 1 if space.transfer == HLG else 0
    return source.codes(_coding_curves(bits, space), 1 / space.transfer.peak, power, bits == 8)


def from_table_light(light: Array, bits: int, space: ColourSpace) -> Array:
    """The inverse of `light_of_codes`, which differs from `to_codes` only for HLG."""
    peak = HLG.peak ** (1 / HLG_GAMMA) if space.transfer == HLG else space.transfer.peak
    source = kernels.LightSource(kernels.Samples(readable(light)))
    return source.codes(_coding_curves(bits, space), 1 / peak, 0, bits == 8)


class LightConverter:
    """`to_light` for one band at a time."""

    def __init__(self, bits: int | None, space: ColourSpace, primaries: Primaries) -> None:
        self._bits, self._space = bits, space
        is_moved = not gamuts.same(space.primaries, primaries)
        self._matrix = (
            gamuts.matrix_between(space.primaries, primaries).tolist() if is_moved else None
        )

    def __call__(self, band: Array, ceiling: float = 0, as_halves: bool = False) -> Array:
        """With a `ceiling` the light is finite, and clipped to the range from 0 to that."""
        bits, transfer = self._bits, self._space.transfer_of(self._bits is None)
        if bits is None and transfer != LINEAR:
            band = transfer.to_light(band.astype(np.float64))
        samples = kernels.Samples(readable(band), low=-ceiling, high=ceiling)
        source = kernels.LightSource(
            samples, light_of_codes(bits, self._space) if bits else None, bool(ceiling)
        )
        power = HLG_GAMMA - 1 if bits and transfer == HLG else 0
        return source.light(power, self._matrix, ceiling, as_halves)


@lru_cache(maxsize=4)
def light_of_codes(bits: int, space: ColourSpace) -> NDArray[np.float32]:
    """For each 16-bit value, a row for each channel or one for all. HLG lacks its system gamma."""
    black, span = _code_range(bits, space)
    codes = np.repeat(np.arange(2**bits)[:, None], max(len(space.transfer.tables), 1), 1)
    fractions = np.maximum((codes - black) / span, 0)
    if space.transfer == HLG:  # scaled so that the system gamma takes its largest value to the peak
        light = hlg_scene_of_codes(fractions) * HLG.peak ** (1 / HLG_GAMMA)
    else:
        light = space.transfer.to_light(fractions)
    return np.pad(light.T.astype(np.float32), ((0, 0), (0, 2**16 - 2**bits)), "edge").copy("C")


def tabulated(curve: Callable[[Array], Array], channels: int = 1) -> NDArray[np.float32]:
    """A curve from 0..1 to codes, as the kernels take it. It gets its channels last."""
    knots = (np.arange(kernels.KNOTS, dtype=np.uint32) << kernels.KNOT_SHIFT).view(np.float32)
    shares = np.repeat(np.minimum(knots, 1).astype(np.float64)[:, None], channels, 1)
    return curve(shares).T.astype(np.float32, "C")


@lru_cache(maxsize=4)
def _coding_curves(bits: int, space: ColourSpace) -> NDArray[np.float32]:
    (black, span), transfer = _code_range(bits, space), space.transfer

    def curve(shares: Array) -> Array:
        is_hlg = transfer == HLG
        return black + span * (
            hlg_codes_of_scene(shares) if is_hlg else transfer.to_codes(shares * transfer.peak)
        )

    return tabulated(curve, max(len(transfer.tables), 1))


def looked_up(codes: Array, tables: Array) -> Array:
    """(H, W, C) codes through a table for each channel, or through one for all."""
    if len(tables) == 1:
        return tables[0].take(codes, mode="clip")
    return np.dstack([tables[c].take(codes[..., c], mode="clip") for c in range(codes.shape[2])])


def _code_range(bits: int, space: ColourSpace) -> tuple[int, int]:
    shift = bits - 8
    return (_NARROW_BLACK << shift, _NARROW_RANGE << shift) if space.is_narrow else (0, 2**bits - 1)
