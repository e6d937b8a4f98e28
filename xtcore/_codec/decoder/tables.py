"""The tables and matrices of the integer process, in the form that the kernels take."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._kernels import IDENTITY, REVERSIBLE, YCBCR
from ...errors import DecodeError
from ..codestream.reader import Layer
from ..container.curves import Curve, CurveType, Matrix, Table
from ..container.specification import Nonlinearity
from .groups import StoredGroup

Colour: TypeAlias = int | tuple[float, ...]
Tables: TypeAlias = list[NDArray[Any] | None]

_FULL_RANGE = Curve(CurveType.IDENTITY, 1)
_UNSCALED = (Curve(CurveType.IDENTITY, 0), Curve(CurveType.RAMP, 0, 0.0, 1.0))


class IntegerMerging(NamedTuple):
    colour: Colour
    base_tables: Tables
    primaries: Colour
    depth: int
    clamps: bool
    residual_colour: Colour = IDENTITY
    first_tables: Tables | None = None  # QPTS
    last_tables: Tables | None = None  # RPTS


def integer_colour(stage: str, value: int | Matrix, allowed: tuple[int, ...]) -> Colour:
    if isinstance(value, Matrix) and not value.is_float:
        return value.entries
    if isinstance(value, Matrix) or value not in allowed:
        raise DecodeError(f"{stage} names a colour transform that is not allowed there")
    return value


def plan_integer_merging(group: StoredGroup, base: Layer, residual: Layer | None) -> IntegerMerging:
    spec, depth, count = group.spec, group.depth, group.components
    curves = spec.curves.get("LPTS", (_FULL_RANGE,) * count)
    unchanged = (_FULL_RANGE,) if depth == base.precision else ()
    merging = IntegerMerging(
        integer_colour("LTRF", group.colour, (IDENTITY, YCBCR)),
        _tabulate_all("LPTS", curves, unchanged, (base.precision, 0), (depth, 0)),
        integer_colour("CTRF", spec.matrices.get("CTRF", IDENTITY), (IDENTITY,)),
        depth,
        spec.clamps,
    )
    if residual is None:
        return merging
    # Only whole-number residuals can wrap around, and the reversible transform must.
    if not (spec.clamps or (spec.lossless and residual.fraction == 0)):
        raise DecodeError("OCON does not clamp, but the residual is not that of a lossless file")
    allowed = (IDENTITY, YCBCR) if spec.clamps else (IDENTITY, REVERSIBLE)
    colour = integer_colour("RTRF", group.residual_colour, allowed)
    fraction = 1 if colour == REVERSIBLE else residual.fraction
    whole_bits = residual.precision - (colour == REVERSIBLE)
    first = spec.curves.get("QPTS", _UNSCALED[:1] * count)
    last = spec.curves.get("RPTS") if spec.clamps else None
    return merging._replace(
        residual_colour=colour,
        first_tables=_tabulate_all(
            "QPTS", first, _UNSCALED, (whole_bits, fraction), (depth, fraction)
        ),
        last_tables=_tabulate_all(
            "RPTS", last or _UNSCALED[:1] * count, _UNSCALED, (depth, fraction), (depth, 0)
        ),
    )


def _tabulate_all(
    stage: str,
    curves: tuple[Nonlinearity, ...],
    computed: tuple[Curve, ...],
    source: tuple[int, int],
    target: tuple[int, int],
) -> Tables:
    """A table for each component, or None where the kernel computes the curve itself."""
    tables = {c: _tabulate(stage, c, source, target) for c in set(curves) if c not in computed}
    return [tables.get(curve) for curve in curves]


def _tabulate(
    stage: str, curve: Nonlinearity, source: tuple[int, int], target: tuple[int, int]
) -> NDArray[np.int32]:
    """`source` and `target` are the whole and the fractional bits of the input and the output."""
    size = 1 << sum(source)
    if isinstance(curve, Table):
        if len(curve.entries) != size or curve.depth != sum(target):
            raise DecodeError(
                f"{stage} needs an integer table of {size} entries of {sum(target)} bits, "
                f"not {len(curve.entries)} of {curve.depth or 'float'}"
            )
        return curve.entries.astype(np.int32)
    values = curve(np.arange(size) / (((1 << source[0]) - curve.e) << source[1]))
    scale = ((1 << target[0]) - curve.e) << target[1]
    limit = 2**30 / scale
    return np.floor(np.fmin(np.fmax(values, -limit), limit) * scale + 0.5).astype(np.int32)
