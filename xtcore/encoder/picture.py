"""The base picture: where it comes from, how it is coded, and what it predicts."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import kernels, tonemap
from ..census import readable
from ..codestream import segments
from ..codestream.reader import Layer
from ..codestream.tables import Steps
from ..container.specification import IDENTITY, YCBCR
from ..decoder.float_tables import YCBCR_TO_RGB
from ..decoder.pipeline import Output
from ..tonecurve import CURVES, ToneCurve, linear_curve
from .layers import CodedLayer, LayerPlan, Quantiser, encode_layer, make_frame, spread_bands
from .options import SUBSAMPLINGS, Options
from .signal import Signal
from .tuning import quantiser_for, tune

_FITTED_PIXELS = 2**16


class Picture:
    """Either a curve that the kernels apply to each sample, or 8-bit pixels of their own."""

    def __init__(self, signal: Signal, options: Options) -> None:
        self.signal = signal
        self.options = options
        self.colour = YCBCR if signal.components == 3 else IDENTITY
        self.pixels = None if signal.is_alpha else _own_pixels(signal, options)

    @cached_property
    def curve(self) -> ToneCurve:
        """The curve, if there are no pixels."""
        signal, name = self.signal, self.options.tonemap
        if signal.is_alpha or (signal.depth == 8 and name is None):
            return linear_curve(signal.white or 1)
        census = signal.census
        if signal.is_float:  # what does not fit a half is clipped before it is looked up
            census = census._replace(largest=min(census.largest, 65504 / signal.scale))
        return CURVES[str(name or "default")](census, signal.white)

    @cached_property
    def _levels(self) -> NDArray[np.float64]:
        """For each code of what `_samples` reads, from 0 to 1."""
        if self.pixels is not None:
            return np.arange(256) / 255
        # Every 16th code is enough where the curve is smooth, that is, away from its black point.
        signal, top = self.signal, self.signal.top_code
        black = int(signal.codes(np.array(self.curve.black)))
        knots = np.union1d(np.arange(0, top + 16, 16), np.arange(black, black + 1024))
        knots = np.union1d(knots[knots < top], np.arange(max(top - 16, 0), top + 1))
        return np.interp(np.arange(top + 1), knots, self.curve(signal.values(knots)))

    def encode(
        self,
        steps: Sequence[Steps],
        hidden_bits: int = 0,
        weights: NDArray[np.float32] | None = None,
        floor: float = 0.0,
    ) -> CodedLayer:
        """Without weights, coefficients are simply rounded. No sample goes below level `floor`."""
        return encode_layer(self.plan(steps, hidden_bits, weights, floor), self.signal.threads)

    def plan(
        self,
        steps: Sequence[Steps],
        hidden_bits: int = 0,
        weights: NDArray[np.float32] | None = None,
        floor: float = 0.0,
    ) -> LayerPlan:
        signal, options = self.signal, self.options
        levels = np.maximum(self._levels * largest_level(hidden_bits), floor) - (128 << hidden_bits)
        table = levels.astype(np.float32)
        samples = signal.samples() if self.pixels is None else kernels.Samples(self.pixels)
        sampling = SUBSAMPLINGS[options.subsampling or "4:4:4"]
        plan = LayerPlan(
            make_frame(segments.EXTENDED, 8, signal.array.shape, sampling),
            steps,
            (),
            lambda: kernels.PictureSource(samples, table, weights, True),
            hidden_bits,
            quantiser=Quantiser.ROUND if weights is None else quantiser_for(options),
            to_rgb=YCBCR_TO_RGB,
        )
        return tune(plan, options, signal.threads)

    def inverse(self, hidden_bits: int) -> NDArray[np.int32]:
        """The code that the curve takes to each level."""
        levels = np.arange(256 << hidden_bits) / largest_level(hidden_bits)
        codes = self.signal.codes(self.curve.inverse(np.minimum(levels, 1)))
        return np.clip(codes, 0, self.signal.top_code)

    def fit_tables(
        self, base: Layer, weights: NDArray[Any] | None = None
    ) -> list[NDArray[np.int32]]:
        """For each component, the code that each decoded level most likely stands for.

        Where the curve is steep, its inverse would magnify the base's noise, for the residual to
        take back; a table fitted to the decoded base does not.
        """
        signal, size = self.signal, 1 << base.precision
        if self.pixels is None and (signal.is_alpha or signal.pixels < 4096):
            return [self.inverse(base.hidden_bits)] * signal.components
        levels, codes = self.sample(base)
        codes = np.maximum(codes, 0)
        trust = np.ones(codes.shape) if weights is None else weights[(codes + 32768) >> 4]
        if self.pixels is None:
            prior = self.inverse(base.hidden_bits)
        else:
            totals = np.bincount(levels.ravel(), trust.ravel(), size)
            sums = np.bincount(levels.ravel(), (trust * codes).ravel(), size)
            seen = np.flatnonzero(totals)
            prior = np.interp(np.arange(size), seen, sums[seen] / totals[seen])
        separate = self.pixels is not None and signal.pixels > _FITTED_PIXELS
        parts = [np.s_[:, c] for c in range(signal.components)] if separate else [np.s_[:, :]]
        fitted = [_fit(levels[p].ravel(), codes[p].ravel(), trust[p].ravel(), prior) for p in parts]
        tables = [np.clip(np.rint(table), 0, signal.top_code).astype(np.int32) for table in fitted]
        return tables if separate else tables * signal.components

    def sample(self, base: Layer) -> tuple[NDArray[np.uint16], NDArray[np.int32]]:
        """Decoded levels and the codes that they stand for, (pixels, components), from the rows
        that follow restart markers.
        """
        signal, frame = self.signal, base.frame
        interval = min(base.entry_period * 8 * frame.largest_sampling[1], frame.height)
        starts = range(0, frame.height, interval)
        starts = starts[:: -(-len(starts) // 12)]
        rows = min(-(-_FITTED_PIXELS // (frame.width * len(starts))), interval)
        if len(starts) < 4:  # too few places, but then the image is small enough to be read whole
            starts, rows = spread_bands(frame, 8, _FITTED_PIXELS), 8
        source = kernels.Prediction(kernels.LayerDecoder(base), self.colour)
        levels, values = [], []
        for top in starts:
            values.append(signal.array[top : top + rows])
            levels.append(np.empty(values[-1].shape, np.uint16))
            kernels.Renderer(source, Output(16), levels[-1], top, 0, 0).render(top, top + rows)
        shape = (-1, signal.components)
        codes = signal.samples(part=np.concatenate(values)).codes()
        return np.concatenate(levels).reshape(shape), codes.reshape(shape)


def largest_level(hidden_bits: int) -> int:
    """White, such that a decoder that ignores the hidden bits sees 255."""
    return 255 << hidden_bits


def _fit(
    levels: NDArray[Any], codes: NDArray[Any], trust: NDArray[Any], prior: NDArray[Any]
) -> NDArray[np.float64]:
    """The prior, plus a smooth correction that fades out where there are few samples."""
    size = len(prior)
    window = np.hanning(size // 32 + 3)

    def smooth(values: NDArray[Any] | None) -> NDArray[np.float64]:
        return np.convolve(np.bincount(levels, values, size), window, "same")

    seen = smooth(None)
    correction = smooth(trust * (codes - prior[levels])) / (smooth(trust) + 1e-30)
    return prior + correction * seen / (seen + 8)


def _own_pixels(signal: Signal, options: Options) -> NDArray[np.uint8] | None:
    is_curve = options.tonemap is None or (
        isinstance(options.tonemap, str) and options.tonemap in CURVES
    )
    if options.ldr is None and is_curve and not (options.hue_compensation or options.optimize_structure):
        return None
    image = signal.array if signal.components == 3 else signal.array[..., 0]
    if options.ldr is not None:
        pixels = _check_ldr(np.asarray(options.ldr), image.shape)
    elif signal.depth == 8 and options.tonemap is None:
        pixels = image
    else:
        pixels = tonemap.apply(image, options.tonemap or "default", bits=options.bits)
    if options.optimize_structure:
        pixels = tonemap.optimize_structure(pixels, image)
    if options.hue_compensation and signal.components == 3:
        form = "gamma" if options.hue_compensation == "gamma" else "paper"
        pixels = tonemap.compensate_hue(pixels, image, form=form)
    return readable(pixels)


def _check_ldr(ldr: NDArray[Any], shape: tuple[int, ...]) -> NDArray[np.uint8]:
    """Its alpha, if it has any, is left out: the image's own is what counts."""
    if ldr.dtype != np.uint8:
        raise ValueError(f"ldr must be uint8, not {ldr.dtype}")
    if ldr.ndim == 3 and ldr.shape[2] in (1, 2, 4):
        ldr = ldr[..., :3] if ldr.shape[2] == 4 else ldr[..., 0]
    if ldr.ndim == 2 and len(shape) == 3 and ldr.shape == shape[:2]:
        return np.broadcast_to(ldr[..., None], shape)
    if ldr.shape != shape:
        raise ValueError(f"ldr has the shape {ldr.shape}, but the image's colour has {shape}")
    return ldr
