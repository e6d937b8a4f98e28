"""Coding the base, with quantisation tables for each of the aims that it can have."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .... import _kernels as kernels
from ...._kernels import Rounding
from ....colour import YCBCR_TO_RGB
from ...codestream import segments
from ...codestream.tables import QuantisationTable
from ..options import SUBSAMPLINGS
from ..planning import constants as tuned
from ..planning.bases import Base, CurveBase, KeptBase
from ..planning.quantisation import integer_table, libjpeg_tables
from ..planning.sensitivity import EVEN, Sensitivity
from ..planning.visibility import CODES, pack_weights
from .effort import complete, quantiser_for
from .layers import CodedLayer, LayerPlan, encode_layer, make_frame


def encode_like_libjpeg(base: Base, quality: int) -> CodedLayer:
    tables = libjpeg_tables(quality, base.group.components)
    return _encode(base, 255 * base.tone_tables(), tables, None, 0)


def encode_evenly(
    base: Base, step: float, sensitivity: Sensitivity, hidden_bits: int = 0, floor: float = 0
) -> CodedLayer:
    """A base whose errors the residual corrects, so that they weigh the same everywhere.

    It gets the tables of `base_quality` instead, if there is one. Samples are raised to `floor`.
    """
    if isinstance(base, KeptBase):
        return CodedLayer.of_given(base.layer)
    tones = np.maximum(255 * base.tone_tables(), floor)
    if quality := base.options.base_quality:
        return _encode(
            base, tones, libjpeg_tables(quality, base.group.components), None, hidden_bits
        )
    slopes = np.full(len(CODES), 1 / step)
    return _encode_with_step(base, tones, step, slopes, sensitivity, hidden_bits)


def encode_weighted(
    base: Base, step: float, slopes: NDArray[np.float64], sensitivity: Sensitivity, hidden_bits: int
) -> CodedLayer:
    """`step` is in 8-bit units. `slopes` says for each code how visible an error of 1 is."""
    return _encode_with_step(base, 255 * base.tone_tables(), step, slopes, sensitivity, hidden_bits)


def _encode_with_step(
    base: Base,
    tones: NDArray[np.float64],
    step: float,
    slopes: NDArray[np.float64],
    sensitivity: Sensitivity,
    hidden_bits: int,
) -> CodedLayer:
    if isinstance(base, CurveBase):
        # The decoder clips, so pushing the two ends outward brings black back exactly.
        margin = min(step, tuned.LARGEST_END_MARGIN)
        margin *= 1 if base.options.is_exact else tuned.END_MARGIN
        tones = tones + margin * ((tones >= 255).astype(float) - (tones <= 0))
    shapes = sensitivity.shapes[: base.group.components]
    tables = [integer_table(step * 2**hidden_bits * shape, 255) for shape in shapes]
    weights = pack_weights(slopes / 2**hidden_bits)
    return _encode(base, tones, tables, weights, hidden_bits, sensitivity)


def _encode(
    base: Base,
    tones: NDArray[np.float64],
    tables: Sequence[QuantisationTable],
    weights: NDArray[np.float32] | None,
    hidden_bits: int,
    sensitivity: Sensitivity = EVEN,
) -> CodedLayer:
    """`tones` are the base's tone tables, scaled to 8-bit samples."""
    group, options, samples = base.group, base.options, base.samples()
    centred = ((tones - 128) * 2**hidden_bits).astype(np.float32)
    sampling = SUBSAMPLINGS[options.subsampling or "4:4:4"]
    is_rough = options.effort == 1 or options.is_exact
    plan = LayerPlan(
        make_frame(segments.EXTENDED, 8, group.array.shape, sampling),
        tables,
        (),
        lambda: kernels.BaseSource(samples, centred, weights, 8 if is_rough else 4),
        hidden_bits,
        quantiser=Rounding.ROUND if weights is None else quantiser_for(options),
        to_rgb=YCBCR_TO_RGB,
        sensitivity=sensitivity,
        is_base=True,
    )
    return encode_layer(complete(plan, options, group.threads), group.threads)
