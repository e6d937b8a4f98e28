"""Fitting the tables that undo the tone mapping: from each sample of the base to a code."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .... import _kernels as kernels
from ....colour import LARGEST_HALF_CODE
from ...codestream.reader import Layer, Output
from ...gainmap.parameters import USUAL_OFFSET
from ..planning import constants as tuned
from ..planning.bases import Base, CurveBase, KeptBase
from ..planning.visibility import entry_of
from .layers import spread_bands

Tables: TypeAlias = list[NDArray[np.int32]]  # one for each component

_BACKGROUND_SHARE = 0.01
_SIGN_OFFSET = 2**15


def fit_tables(base: Base, layer: Layer, weights: NDArray[Any] | None = None) -> Tables:
    """The code that each decoded sample of the base most likely stands for.

    Where a curve is steep, its inverse would magnify the base's noise, for the residual to take
    back. A table that is fitted to the decoded base does not.
    """
    group = base.group
    if isinstance(base, CurveBase) and (group.is_alpha or group.depth == 8 or group.pixels < 4096):
        return base.inverse_tables(layer.hidden_bits)
    if base.options.is_exact and base.colours.image.is_data and group.statistics.smallest < 0:
        return _signed_tables(base, layer)
    decoded, codes = sample_pairs(base, layer)
    shown, codes = decoded.astype(np.intp), np.maximum(codes, 0)
    trust = np.ones(codes.shape) if weights is None else weights[entry_of(codes)]

    def fitted(priors: list[Any], are_separate: bool) -> Tables:
        parts: list[Any] = (
            [np.s_[:, c] for c in range(group.components)] if are_separate else [np.s_[:, :]]
        )
        tables = (
            _fit(shown[part].ravel(), codes[part].ravel(), trust[part].ravel(), prior)
            for part, prior in zip(parts, priors, strict=False)
        )
        whole = [np.clip(np.rint(table), 0, group.top_code).astype(np.int32) for table in tables]
        return whole if are_separate else whole * group.components

    if isinstance(base, CurveBase):
        inverses = base.inverse_tables(layer.hidden_bits)
        tables = fitted(inverses, len(base.curves) > 1)
        for table, inverse in zip(tables, inverses, strict=True):  # the ends are hit exactly
            table[[0, -1]] = inverse[[0, -1]]
        if base.is_callers or base.options.is_exact:
            _keep_background(tables, shown, codes, base.options.is_exact)
        return tables
    means = _mean_codes(shown.ravel(), codes.ravel(), trust.ravel(), 1 << layer.precision)
    tables = fitted([means] * 3, group.pixels > 2 * tuned.FITTED_PIXELS)
    _keep_background(tables, shown, codes, base.options.is_exact)
    if not (isinstance(base, KeptBase) and group.is_float):
        return tables

    def roughness(tables: Tables) -> float:
        left = codes - np.stack([t[shown[:, c]] for c, t in enumerate(tables)], axis=1)
        return float(np.log1p(np.diff(left, axis=0) ** 2 * trust[1:]).sum())

    return min(tables, _display_tables(base, shown, codes), key=roughness)


def _signed_tables(base: Base, layer: Layer) -> Tables:
    """A table has no sign. But exact decoding wraps around, so its upper half is negative."""
    decoded, codes = sample_pairs(base, layer, negatives=True)
    shown = decoded.astype(np.intp)
    lifted = codes + _SIGN_OFFSET
    trust = np.ones(codes.size)
    means = _mean_codes(shown.ravel(), lifted.ravel(), trust, 1 << layer.precision)
    tables = [np.rint(means).astype(np.int32)] * base.group.components
    _keep_background(tables, shown, lifted, is_exact=True)
    return [tables[0] - _SIGN_OFFSET] * len(tables)


def sample_pairs(
    base: Base, layer: Layer, negatives: bool = False
) -> tuple[NDArray[np.uint16], NDArray[np.int32]]:
    """Decoded samples of the base and the codes that they stand for, as (pixels, components).

    They come from the rows that follow restart markers, which are quick to reach.
    """
    group, frame = base.group, layer.frame
    interval = min(layer.entry_period * 8 * frame.largest_sampling[1], frame.height)
    starts = range(0, frame.height, interval)
    starts = starts[:: -(-len(starts) // 12)]
    rows = min(-(-tuned.FITTED_PIXELS // (frame.width * len(starts))), interval)
    if len(starts) < 4:  # too few places, but then the image is small enough to be read whole
        starts, rows = spread_bands(frame, 8, tuned.FITTED_PIXELS), 8
    source = base.predictor(layer, None)
    shown, values = [], []
    for top in starts:
        values.append(group.array[top : top + rows])
        shown.append(np.empty(values[-1].shape, np.uint16))
        kernels.Renderer(source, Output(16), shown[-1], top, 0, 0).render(top, top + rows)
    shape = (-1, group.components)
    codes = group.excerpt(np.concatenate(values)).samples(negatives).codes()
    return np.concatenate(shown).reshape(shape), codes.reshape(shape)


def _mean_codes(
    shown: NDArray[Any], codes: NDArray[Any], trust: NDArray[Any], size: int
) -> NDArray[np.float64]:
    totals, sums = np.bincount(shown, trust, size), np.bincount(shown, trust * codes, size)
    seen = np.flatnonzero(totals)
    return np.interp(np.arange(size), seen, sums[seen] / totals[seen])


def _keep_background(
    tables: Tables, shown: NDArray[Any], codes: NDArray[Any], is_exact: bool
) -> None:
    """A mean would lift a black background, for the sake of the few lit pixels at its edge. Exact
    coding would pay for that in every pixel, so there a background of any colour counts.
    """
    size = len(tables[0])
    for table in {id(table): table for table in tables}.values():
        channels = [c for c, each in enumerate(tables) if each is table]
        part = np.s_[:, channels[0] : channels[-1] + 1]
        own_shown, own_codes = shown[part].ravel(), codes[part].ravel()
        counts = (
            np.bincount(own_codes) if is_exact else np.array([np.count_nonzero(own_codes == 0)])
        )
        for code in np.flatnonzero(counts > own_codes.size * _BACKGROUND_SHARE):
            totals = np.bincount(own_shown, minlength=size)
            table[2 * np.bincount(own_shown[own_codes == code], minlength=size) > totals] = code


def _fit(
    shown: NDArray[Any], codes: NDArray[Any], trust: NDArray[Any], prior: NDArray[Any]
) -> NDArray[np.float64]:
    """The prior, plus a smooth correction that fades out where there are few samples."""
    size = len(prior)
    window = np.hanning(size // 32 + 3)

    def smooth(values: NDArray[Any] | None) -> NDArray[np.float64]:
        return np.convolve(np.bincount(shown, values, size), window, "same")

    seen = smooth(None)
    correction = smooth(trust * (codes - prior[shown])) / (smooth(trust) + 1e-30)
    return prior + correction * seen / (seen + 8)


def _display_tables(base: Base, shown: NDArray[Any], codes: NDArray[Any]) -> Tables:
    """The light that a display makes of each sample, times the usual gain.

    Where the image came from a gain map, these leave the residual that smooth map, and none of
    the texture.
    """
    group, transfer = base.group, base.colours.base.transfer
    light = transfer.to_light(np.arange(256)[:, None] / 255)[:, 0]
    ratios = (group.values(codes) + USUAL_OFFSET) / (light[shown] + USUAL_OFFSET)
    dark = light[shown] <= np.percentile(light[shown], 25)  # where the offset matters
    values = (light + USUAL_OFFSET) * np.median(ratios[dark]) - USUAL_OFFSET
    return [np.clip(group.codes(values), 0, LARGEST_HALF_CODE)] * group.components
