"""The tables, curves and matrices of profiles A and B, in the form that the kernels take.

Values are on a scale where 65535 stands for 1. Whatever depends on one sample alone is tabulated
in double precision; the kernels do the rest in single.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels import IDENTITY, YCBCR, Shape
from ...colour import REC601_LUMA, YCBCR_TO_RGB
from ...errors import DecodeError
from ..codestream.reader import Layer
from ..container.curves import Curve, CurveType, Matrix, Table
from ..container.specification import Nonlinearity, Specification
from .groups import StoredGroup
from .tables import Colour, integer_colour

FloatTable = NDArray[np.float32]

_LARGEST = float(np.finfo(np.float32).max)


class KernelCurve(NamedTuple):
    shape: Shape
    gain: float
    offset: float = 0.0
    a: float = 1.0
    b: float = 0.0
    power: float = 1.0
    knee: float = 0.0
    toe: float = 0.0
    low: float = -_LARGEST
    high: float = _LARGEST


class Ramp(NamedTuple):
    centre: int
    gain: float
    offset: float


class FloatMerging(NamedTuple):
    colour: Colour
    base_tables: Sequence[FloatTable]
    primaries: Sequence[float] | None
    residual_matrix: Sequence[float]
    output_curves: Sequence[KernelCurve]
    # Profile A
    ratio_table: FloatTable | None = None
    corrections: Sequence[FloatTable | Ramp] = ()
    luma_weights: Sequence[float] = REC601_LUMA
    chroma_scale: KernelCurve | None = None
    # Profile B
    base_curves: Sequence[KernelCurve] = ()
    first_curves: Sequence[KernelCurve] = ()
    last_curves: Sequence[KernelCurve] = ()
    residual_primaries: Sequence[float] | None = None


def plan_float_merging(group: StoredGroup, base: Layer, residual: Layer) -> FloatMerging:
    spec = group.spec
    if spec.half or spec.clamps or spec.lossless:
        raise DecodeError(f"the flags of OCON do not go with profile {spec.float_profile}")
    curves = spec.curves.get("LPTS", (Curve(CurveType.IDENTITY, 1),) * group.components)
    merging = FloatMerging(
        integer_colour("LTRF", group.colour, (IDENTITY, YCBCR)),
        _for_each(curves, lambda curve: base_table(curve, base.precision)),
        _matrix(spec, "CTRF", IDENTITY),
        _matrix(spec, "RTRF", YCBCR) or YCBCR_TO_RGB,
        [_fold(curve, 1, 1) for curve in _curves(spec, "OCON")],
    )
    if spec.float_profile == "A":
        return _add_ratio(merging, spec, residual.precision)
    return _cancel_logarithms(_add_quotient(merging, spec))


def base_table(curve: Nonlinearity, precision: int) -> FloatTable:
    if isinstance(curve, Table):
        return _float_entries("LPTS", curve, precision).astype(np.float32)
    return _narrow(curve(np.arange(1 << precision) / ((1 << precision) - curve.e)), 65536 - curve.e)


def _add_ratio(merging: FloatMerging, spec: Specification, precision: int) -> FloatMerging:
    if "PPTS" not in spec.curves:
        raise DecodeError("profile A needs a PPTS box")
    samples = np.arange(16 << precision) / 16

    def correction(curve: Curve) -> FloatTable | Ramp:
        span = (1 << precision) - curve.e
        if curve.type != CurveType.RAMP:
            return _narrow(curve(samples / span), 65536 - curve.e, -32768)
        line = _fold(curve, 1 / (16 * span), 65536 - curve.e)
        zero = (32768 - line.offset) / (line.gain or math.inf)
        centre = round(min(max(zero, 0), len(samples)))
        return Ramp(centre, line.gain, line.offset - 32768 + centre * line.gain)

    (ratio,) = spec.curves["PPTS"]
    if isinstance(ratio, Table):
        entries = _float_entries("PPTS", ratio, precision)
        ratios = np.interp(samples, np.arange(1 << precision), entries)
    else:
        ratios = ratio(samples / ((1 << precision) - ratio.e))
    output = merging.output_curves[0]
    if output.shape == Shape.LINEAR and not output.offset and len(set(merging.output_curves)) == 1:
        ratios, merging = (
            _narrow(ratios) * np.float64(output.gain),
            merging._replace(output_curves=()),
        )
    merging = merging._replace(
        ratio_table=_narrow(ratios),
        corrections=[correction(curve) for curve in _curves(spec, "QPTS")],
    )
    if len(merging.base_tables) == 1:
        return merging
    (scale,) = _curves(spec, "SPTS")
    return merging._replace(
        luma_weights=(_matrix(spec, "STRF", YCBCR) or REC601_LUMA)[:3],
        chroma_scale=_fold(scale, 1 / (65536 - scale.e), 1)._replace(low=0, high=65535),
    )


def _add_quotient(merging: FloatMerging, spec: Specification) -> FloatMerging:
    def stage(name: str, offset: float = 0) -> list[KernelCurve]:
        folded = [_fold(c, 1 / (65536 - c.e), 65536 - c.e) for c in _curves(spec, name)]
        return [c._replace(offset=c.offset + offset, low=0, high=65535) for c in folded]

    tables = merging.base_tables
    if merging.primaries is None:
        tables = [
            _narrow(
                curve(np.clip(table, 0, 65535, dtype=float) / (65536 - curve.e)), 65536 - curve.e
            )
            for curve, table in zip(_curves(spec, "CPTS"), tables, strict=True)
        ]
    return merging._replace(
        base_tables=tables,
        base_curves=stage("CPTS"),
        first_curves=stage("DPTS"),
        last_curves=stage("RPTS", -32768),
        residual_primaries=_matrix(spec, "DTRF", IDENTITY) or merging.primaries,
    )


def _cancel_logarithms(merging: FloatMerging) -> FloatMerging:
    """In real files the output is exp(ln base - ln residual), and one division is much faster."""
    tables, divisors = [], []
    for table, last, output in zip(
        merging.base_tables, merging.last_curves, merging.output_curves, strict=True
    ):
        if (
            merging.primaries
            or (last.shape, last.power, output.shape) != (Shape.LOGARITHM, 1, Shape.EXPONENTIAL)
            or output.offset
            or abs(last.gain * output.a + 1) > 1e-7
        ):
            return merging
        exponents = (table.astype(np.float64) + last.offset) * output.a + output.b
        tables.append(_narrow(np.exp(np.minimum(exponents, 200)) * output.gain))
        divisors.append(last._replace(shape=Shape.LINEAR, gain=last.a, offset=last.b))
    return merging._replace(base_tables=tables, last_curves=divisors, output_curves=())


def _fold(curve: Curve, before: float, after: float) -> KernelCurve:
    """after * curve(before * x)"""
    p1, p2, p3, p4 = curve[2:]
    match curve.type:
        case CurveType.ZERO | CurveType.ONE:
            folded = KernelCurve(Shape.LINEAR, 0, curve.type)
        case CurveType.IDENTITY:
            folded = KernelCurve(Shape.LINEAR, before)
        case CurveType.RAMP:
            folded = KernelCurve(Shape.LINEAR, (p2 - p1) * before, p1)
        case CurveType.EXPONENTIAL:
            folded = KernelCurve(Shape.EXPONENTIAL, p3, p4, (p2 - p1) * before, p1)
        case CurveType.LOGARITHM:
            folded = KernelCurve(Shape.LOGARITHM, 1 if p1 > 0 else -1, p4, abs(p1) * before, p3, p2)
        case CurveType.POWER:
            folded = KernelCurve(Shape.POWER, p2 - p1, p1, before, 0, p3)
        case CurveType.GAMMA:
            span = 1 + p3 or math.nan
            toe = float(curve(np.array(p1))) / p1 * before if p1 else 0
            folded = KernelCurve(Shape.POWER, 1, 0, before / span, p3 / span, p2, p1 / before, toe)
    folded = folded._replace(
        gain=folded.gain * after, offset=folded.offset * after, toe=folded.toe * after
    )
    if not all(abs(value) <= _LARGEST for value in folded):
        raise DecodeError(f"the parameters {curve[2:]} of a curve are out of range")
    return folded


def _for_each(
    curves: Sequence[Nonlinearity], tabulate: Callable[[Nonlinearity], FloatTable]
) -> list[FloatTable]:
    tables = {curve: tabulate(curve) for curve in set(curves)}
    return [tables[curve] for curve in curves]


def _curves(spec: Specification, stage: str) -> list[Curve]:
    found = spec.curves.get(stage, ())
    curves = [curve for curve in found if isinstance(curve, Curve)]
    if not curves or len(curves) < len(found):
        raise DecodeError(f"profile {spec.float_profile} needs parametric curves in {stage}")
    return curves


def _matrix(spec: Specification, stage: str, default: int) -> tuple[float, ...] | None:
    """The stage's matrix, or None if it has its default."""
    value = spec.matrices.get(stage, default)
    if isinstance(value, Matrix) and value.is_float:
        return value.entries
    if value != default:
        raise DecodeError(f"{stage} names a transform that profile {spec.float_profile} lacks")
    return None


def _float_entries(stage: str, table: Table, precision: int) -> NDArray[np.float64]:
    if table.depth is not None or len(table.entries) != 1 << precision:
        raise DecodeError(f"{stage} needs a float table of {1 << precision} entries")
    return table.entries.astype(np.float64)


def _narrow(values: NDArray[np.float64], gain: float = 1, offset: float = 0) -> FloatTable:
    limit = _LARGEST / 2 / gain
    return (np.fmin(np.fmax(values, -limit), limit) * gain + offset).astype(np.float32)
