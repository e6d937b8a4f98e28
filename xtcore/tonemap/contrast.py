"""Contrast mapping: shrink the perceived contrasts at every scale, then rebuild the image."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.packages import needing
from .banded import working_light
from .samples import (
    MIN_LIGHT,
    Floats,
    Ldr,
    check_range,
    display,
    luminance,
)

# The transducer: contrasts in decades, and the visual response to each. The first pair continues
# the proportional part towards zero.
_LOG_CONTRASTS = np.log(
    [4.32e-12, 0.00432, 0.0091, 0.0181, 0.0379, 0.0928, 0.182, 0.321, 0.785, 1.47, 2.3, 4.02]
)
_LOG_RESPONSES = np.log([1e-9, 1, 2, 4, 8, 16, 24, 32, 48, 64, 80, 106])

_DISPLAY_DECADES = 2.3
_FLAT = 1e-5  # in decades: a smaller range is rounding
_TOLERANCE = 1e-3
_MAX_STEPS = 200


def mantiuk06(
    image: ArrayLike, bits: int | None = None, *, factor: float = 0.1, saturation: float = 0.8
) -> Ldr:
    """Contrast mapping (Mantiuk et al. 2006). A lower `factor` brings out more fine detail."""
    check_range("factor", factor, 0.001, 1)
    check_range("saturation", saturation, 0, 2)
    light = working_light(image, bits)
    world = luminance(light)
    floor = max(1e-7 * float(world.max()), MIN_LIGHT)
    black = world == 0
    world = np.maximum(world, floor)

    mapped = _map_contrasts(np.log10(world), factor)
    low, high = np.percentile(mapped, [0.1, 99.9]).tolist()
    if high - low > _FLAT:
        mapped = _DISPLAY_DECADES * (mapped - high) / (high - low)
    else:
        mapped = mapped - high
    shown = 10 ** np.minimum(mapped, 20)
    shown[black] = 0
    return display((np.maximum(light, floor) / world[..., None]) ** saturation * shown[..., None])


def _map_contrasts(logarithm: Floats, factor: float) -> Floats:
    """The plane whose contrasts come closest to the reduced ones, by weighted least squares."""
    with needing("SciPy", "mantiuk06"):
        from scipy.sparse.linalg import LinearOperator, cg

    shape = logarithm.shape
    start = logarithm - logarithm.mean()
    pyramid = _Pyramid(shape)
    targets = [_reduce(contrast, factor) for contrast in pyramid.contrasts(start)]
    # Faint contrasts are the most visible. A coarse one counts for all the pixels that it covers.
    weights = [
        np.maximum(np.abs(target), 0.001) ** -0.537756 * (start.size / target[0].size)
        for target in targets
    ]

    def project(contrasts: list[Floats]) -> Floats:
        return pyramid.transpose([c * w for c, w in zip(contrasts, weights, strict=True)]).ravel()

    normal = LinearOperator(
        (start.size, start.size),
        lambda plane: project(pyramid.contrasts(plane.reshape(shape))),
        dtype=np.float32,
    )
    solution, _ = cg(normal, project(targets), start.ravel(), rtol=_TOLERANCE, maxiter=_MAX_STEPS)
    return solution.reshape(shape)


def _reduce(contrast: Floats, factor: float) -> Floats:
    size = np.log(np.maximum(np.abs(contrast), MIN_LIGHT))
    response = np.interp(size, _LOG_CONTRASTS, _LOG_RESPONSES) + np.log(factor)
    reduced = np.exp(np.interp(response, _LOG_RESPONSES, _LOG_CONTRASTS), dtype=np.float32)
    return np.sign(contrast) * reduced


class _Pyramid:
    """The linear map from a plane to its forward differences at every scale, and its transpose."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._halvings = []
        height, width = shape
        while min(height, width) // 2 >= 3:
            self._halvings.append((_halving(height), _halving(width)))
            height, width = height // 2, width // 2

    def contrasts(self, plane: Floats) -> list[Floats]:
        """For each level, finest first, a (2, h, w) array of differences downwards and across."""
        levels = [_differences(plane)]
        for rows, columns in self._halvings:
            plane = rows @ plane @ columns.T
            levels.append(_differences(plane))
        return levels

    def transpose(self, levels: list[Floats]) -> Floats:
        plane = _transposed_differences(levels[-1])
        for (rows, columns), level in zip(self._halvings[::-1], levels[-2::-1], strict=True):
            plane = rows.T @ (plane @ columns) + _transposed_differences(level)
        return plane


def _halving(length: int) -> Any:
    """The sparse matrix that averages `length` samples, by area, down to half as many."""
    with needing("SciPy", "mantiuk06"):
        from scipy.sparse import csr_array

    half = length // 2
    span = length / half
    outputs = np.repeat(np.arange(half), 3)
    inputs = 2 * outputs + np.tile(np.arange(3), half)
    overlap = np.minimum(inputs + 1, (outputs + 1) * span) - np.maximum(inputs, outputs * span)
    used = (overlap > 0) & (inputs < length)
    entries = (overlap[used] / span, (outputs[used], inputs[used]))
    return csr_array(entries, shape=(half, length), dtype=np.float32)


def _differences(plane: Floats) -> Floats:
    differences = np.zeros((2, *plane.shape), plane.dtype)
    np.subtract(plane[1:], plane[:-1], out=differences[0, :-1])
    np.subtract(plane[:, 1:], plane[:, :-1], out=differences[1, :, :-1])
    return differences


def _transposed_differences(differences: Floats) -> Floats:
    down, across = differences
    plane = -(down + across)
    plane[1:] += down[:-1]
    plane[:, 1:] += across[:, :-1]
    return plane
