"""Bringing the small ratio image of JPEG-HDR to the size of its base."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Taps = tuple[NDArray[np.intp], NDArray[np.float64]]  # (taps, outputs): what to take, and its weight

_BAND_PIXELS = 2**18


def enlarged(
    codes: NDArray[Any], shape: tuple[int, ...], is_first_version: bool = False
) -> NDArray[np.uint8]:
    """By Catmull-Rom, with the library's coarse weights and its way with the top rows."""

    def taps(old: int, new: int, is_vertical: bool) -> Taps:
        centre, unit = (0, 256) if is_first_version else (0.5, 1024)
        position = (np.arange(new) + centre) * old / new - centre
        first = np.floor(position).astype(np.intp)
        t = position - first
        weights = np.array(
            [-(t**3) + 2 * t**2 - t, 3 * t**3 - 5 * t**2 + 2, -3 * t**3 + 4 * t**2 + t, t**3 - t**2]
        )
        first = np.maximum(first, 0) if is_vertical else first
        return first + np.arange(-1, 3)[:, None], np.rint(weights * unit / 2) / unit

    down, across = taps(len(codes), shape[0], True), taps(codes.shape[1], shape[1], False)
    return _filtered(codes, down, across, rounding=0 if is_first_version else 0.5)


def _reduced(luma: NDArray[Any], shape: tuple[int, ...]) -> NDArray[np.uint8]:
    def taps(old: int, new: int) -> Taps:
        share = new / old
        centres, reach = (np.arange(new) + 0.5) / share, math.floor(1.5 / share + 0.5)
        taken = np.floor(centres).astype(np.intp) + np.arange(-reach, reach + 1)[:, None]
        weights = np.exp(-(((taken + 0.5 - centres) * share / 0.6) ** 2))
        return taken, weights / weights.sum(axis=0)

    # Just enough is added for a flat area to keep its value.
    return _filtered(luma, taps(len(luma), shape[0]), taps(luma.shape[1], shape[1]), rounding=1e-6)


def _filtered(plane: NDArray[Any], down: Taps, across: Taps, rounding: float) -> NDArray[np.uint8]:
    result = np.empty((down[0].shape[1], across[0].shape[1]), np.uint8)
    columns = across[0].clip(0, plane.shape[1] - 1)
    rows = _BAND_PIXELS // max(len(down[0]) * plane.shape[1], columns.size) + 1
    for top in range(0, len(result), rows):
        taken, weights = (part[:, top : top + rows] for part in down)
        band = np.einsum(
            "trx,tr->rx", plane[taken.clip(0, len(plane) - 1).astype(np.intp)], weights
        )
        band = np.einsum("rtx,tx->rx", band[:, columns], across[1])
        result[top : top + rows] = (band + rounding).clip(0, 255)
    return result


def post_corrected(small: NDArray[Any], luma: NDArray[Any]) -> NDArray[np.uint8]:
    """Enlarged, and given the fine detail that the base's luma has and they lack."""
    codes = enlarged(small, luma.shape)
    blurred = enlarged(_reduced(luma, small.shape), luma.shape)
    reach = luma.shape[1] // small.shape[1]
    if min(luma.shape) <= 2 * reach:
        return codes
    inner = np.s_[reach:-reach, reach:-reach]
    own, smooth = codes[inner].astype(np.float32), blurred[inner].astype(np.float32)
    own_range, smooth_range = _local_range(codes, reach), _local_range(blurred, reach)
    with np.errstate(all="ignore"):
        power = np.minimum(own_range * smooth / (smooth_range * own), 1)
        corrected = np.minimum(np.floor(own * (luma[inner] / smooth) ** power + 0.5), 255)
    codes[inner] = np.where((own > 0) & (smooth > 0) & (smooth_range > 3), corrected, own)
    return codes


def _local_range(plane: NDArray[np.uint8], reach: int) -> NDArray[np.uint8]:
    """Over the nine positions that are 0 or `reach` away, for all but the border."""
    height, width = (side - 2 * reach for side in plane.shape)
    steps = (0, reach, 2 * reach)
    views = [plane[y : y + height, x : x + width] for y in steps for x in steps]
    return np.maximum.reduce(views) - np.minimum.reduce(views)
