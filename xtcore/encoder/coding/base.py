"""The base picture: how it is coded and what it predicts."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import kernels
from ..._support.caching import cached_property
from ...codestream import segments
from ...codestream.reader import Layer, Output
from ...codestream.tables import Steps
from ...colour import LARGEST_HALF_CODE, YCBCR_TO_RGB
from ...colour.spaces import looked_up
from ...gainmap.making import Grid, Scene
from ...gainmap.parameters import USUAL_OFFSET
from ...kernels import IDENTITY, YCBCR, Rounding
from ...tonemap.channel_curves import ChannelCurve, TableCurve
from ...tonemap.display import is_ready
from ..given_jpeg import GivenJpeg
from ..groups import SampleGroup
from ..options import SUBSAMPLINGS, Options
from ..planning import constants as tuned
from ..planning.colours import Colours
from ..planning.look import Look, choose_look
from ..planning.sensitivity import EVEN, Sensitivity
from ..planning.steps import libjpeg_steps, whole_steps
from ..planning.visibility import CODES, entry_of, pack_weights
from .effort import complete, quantiser_for
from .layers import CodedLayer, LayerPlan, encode_layer, make_frame, spread_bands

_PATCH = 16


class BasePicture:
    """Either a curve that the kernels apply to each sample, or 8-bit pixels of their own."""

    def __init__(
        self, group: SampleGroup, options: Options, colours: Colours, jpeg: GivenJpeg | None = None
    ) -> None:
        self.group = group
        self.options = options
        self.kept = jpeg.kept_layer(options, group.components) if jpeg else None
        self.colour = YCBCR if group.components == 3 else IDENTITY
        if jpeg and self.kept:
            self.colour, look = jpeg.colour, Look((), np.asarray(options.ldr), is_callers=True)
        else:
            look = choose_look(group, options, colours)
        self.curves, self.pixels, self.is_callers = look
        self.colours = colours

    @cached_property
    def _levels(self) -> NDArray[np.float64]:
        """For each curve, and each code of the samples that the base is made from: 0 to 1."""
        if self.pixels is not None:
            return np.arange(256)[None] / 255
        return np.array([self._levels_of(curve) for curve in self.curves])

    def _levels_of(self, curve: ChannelCurve) -> NDArray[np.float64]:
        group, top = self.group, self.group.top_code
        if isinstance(curve, TableCurve):
            return curve(group.values(np.arange(top + 1)))
        # Every 16th code is enough where a formula is smooth, that is, away from its black point.
        black = int(group.codes(np.array(curve.black)))
        is_knot = np.zeros(top + 1, bool)
        is_knot[::16] = is_knot[-16:] = is_knot[black : black + 1024] = True
        knots = np.flatnonzero(is_knot)
        return np.interp(np.arange(top + 1), knots, curve(group.values(knots)))

    @property
    def leaves_something_out(self) -> bool:
        """Whether no table can restore the image from the picture, however finely it is coded."""
        if self.pixels is not None or not self.is_callers:
            return self.is_callers
        ends = np.array([max(self.group.census.smallest, 0), self.group.census.largest])
        return not all(np.allclose(c.inverse(c(ends)), ends, rtol=0.01) for c in self.curves)

    def scene(self) -> Scene:
        """The image and the picture, for a gain map. The picture's coding errors would average out
        in that, so the time to decode it is saved.
        """
        group, colours, bits = self.group, self.colours, self.group.white and self.group.depth
        if self.pixels is not None:
            return Scene(group.array, bits, colours.image, self.pixels.__getitem__, colours.base)
        levels = np.rint(255 * self._levels.clip(0, 1)).astype(np.uint8)

        def codes_at(grid: Grid) -> NDArray[np.int32]:
            samples = group.array[grid]
            return group.excerpt(samples).samples().codes().reshape(samples.shape)

        def base_at(grid: Grid) -> NDArray[np.uint8]:
            return looked_up(codes_at(grid), levels)

        scene = Scene(group.array, bits, colours.image, base_at, colours.base)
        if bits or not is_ready(colours.image, colours.base, True, group.components == 1):
            return scene
        values = np.repeat(group.values(np.arange(levels.shape[1]))[:, None, None], len(levels), 2)
        all_codes = scene._replace(samples=values, base_at=levels.T[:, None].__getitem__)
        return scene._replace(by_code=(codes_at, all_codes))

    def with_options(self, options: Options) -> "BasePicture":
        """The same picture, to be coded in another way."""
        other = copy.copy(self)
        other.options = options
        return other

    def excerpt(self, pixels: int) -> "BasePicture":
        """About `pixels` pixels in patches from all over the picture, to try settings on."""
        height, width, _ = self.group.array.shape
        across, down = width // _PATCH, height // _PATCH
        count = min(pixels // _PATCH**2, across * down)
        if self.group.pixels <= pixels or count < 8:
            return self
        # The golden ratio spreads the columns evenly, whatever the number of patches.
        order = np.arange(count - count % 8).reshape(-1, 1, 8, 1)
        tops = order * down // order.size * _PATCH
        lefts = (order * 0.618034 % 1 * across).astype(int) * _PATCH
        rows, columns = tops + np.arange(_PATCH)[:, None, None], lefts + np.arange(_PATCH)

        def patches(array: NDArray[Any]) -> NDArray[Any]:
            return array[rows, columns].reshape(-1, 8 * _PATCH, array.shape[2])

        part = copy.copy(self)
        part.group, part._levels = self.group.excerpt(patches(self.group.array)), self._levels
        part.kept, part.colour = None, YCBCR if self.group.components == 3 else IDENTITY
        part.pixels = None if self.pixels is None else patches(self.pixels)
        return part

    def encode_evenly(
        self, step: float, sensitivity: Sensitivity, hidden_bits: int = 0, floor: float = 0
    ) -> CodedLayer:
        """A base whose errors the residual corrects, so that they weigh the same everywhere; or
        one with the tables of `base_quality`, if that is given. Levels are raised to `floor`.
        """
        if self.kept:
            return CodedLayer.of_given(self.kept)
        levels = np.maximum(255 * self._levels, floor)
        if quality := self.options.base_quality:
            steps = libjpeg_steps(quality, self.group.components)
            return self._encode(levels, steps, None, hidden_bits)
        slopes = np.full(len(CODES), 1 / step)
        return self._encode_in_steps(levels, step, slopes, sensitivity, hidden_bits)

    def encode_like_libjpeg(self, quality: int) -> CodedLayer:
        steps = libjpeg_steps(quality, self.group.components)
        return self._encode(255 * self._levels, steps, None, 0)

    def encode_weighted(
        self, step: float, slopes: NDArray[np.float64], sensitivity: Sensitivity, hidden_bits: int
    ) -> CodedLayer:
        """`step` is in 8-bit levels; `slopes` says for each code how visible one level is."""
        return self._encode_in_steps(255 * self._levels, step, slopes, sensitivity, hidden_bits)

    def _encode_in_steps(
        self,
        levels: NDArray[np.float64],
        step: float,
        slopes: NDArray[np.float64],
        sensitivity: Sensitivity,
        hidden_bits: int,
    ) -> CodedLayer:
        if self.pixels is None:
            # The decoder clips, so pushing the two ends outward brings black back exactly.
            margin = min(step, tuned.LARGEST_END_MARGIN)
            margin *= 1 if self.options.is_exact else tuned.END_MARGIN
            levels = levels + margin * ((levels >= 255).astype(float) - (levels <= 0))
        shapes = sensitivity.shapes[: self.group.components]
        steps = [whole_steps(step * 2**hidden_bits * shape, 255) for shape in shapes]
        weights = pack_weights(slopes / 2**hidden_bits)
        return self._encode(levels, steps, weights, hidden_bits, sensitivity)

    def _encode(
        self,
        levels: NDArray[np.float64],
        steps: Sequence[Steps],
        weights: NDArray[np.float32] | None,
        hidden_bits: int,
        sensitivity: Sensitivity = EVEN,
    ) -> CodedLayer:
        group, options = self.group, self.options
        table = ((levels - 128) * 2**hidden_bits).astype(np.float32)
        samples = group.samples() if self.pixels is None else kernels.Samples(self.pixels)
        sampling = SUBSAMPLINGS[options.subsampling or "4:4:4"]
        is_rough = options.effort == 1 or options.is_exact
        plan = LayerPlan(
            make_frame(segments.EXTENDED, 8, group.array.shape, sampling),
            steps,
            (),
            lambda: kernels.PictureSource(samples, table, weights, 8 if is_rough else 4),
            hidden_bits,
            quantiser=Rounding.ROUND if weights is None else quantiser_for(options),
            to_rgb=YCBCR_TO_RGB,
            sensitivity=sensitivity,
            is_base=True,
        )
        return encode_layer(complete(plan, options, group.threads), group.threads)

    def predictor(self, base: Layer, tables: Sequence[NDArray[Any]] | None) -> kernels.Prediction:
        return kernels.Prediction(kernels.LayerDecoder(base), self.colour, tables)

    def inverse(self, hidden_bits: int) -> list[NDArray[np.int32]]:
        """For each component, the code that its curve takes to each level."""
        levels = np.minimum(np.arange(256 << hidden_bits) / (255 << hidden_bits), 1)
        codes = (self.group.codes(curve.inverse(levels)) for curve in self.curves)
        tables = [np.clip(table, 0, self.group.top_code) for table in codes]
        return tables * (self.group.components // len(tables))

    def fit_tables(
        self, base: Layer, weights: NDArray[Any] | None = None
    ) -> list[NDArray[np.int32]]:
        """For each component, the code that each decoded level most likely stands for.

        Where the curve is steep, its inverse would magnify the base's noise, for the residual to
        take back; a table fitted to the decoded base does not.
        """
        group, size = self.group, 1 << base.precision
        if self.pixels is None and (group.is_alpha or group.depth == 8 or group.pixels < 4096):
            return self.inverse(base.hidden_bits)
        levels, codes = self.sample(base)
        levels, codes = levels.astype(np.intp), np.maximum(codes, 0)
        trust = np.ones(codes.shape) if weights is None else weights[entry_of(codes)]
        priors: list[Any]
        if self.pixels is None:
            priors = self.inverse(base.hidden_bits)
        else:
            totals = np.bincount(levels.ravel(), trust.ravel(), size)
            sums = np.bincount(levels.ravel(), (trust * codes).ravel(), size)
            seen = np.flatnonzero(totals)
            priors = [np.interp(np.arange(size), seen, sums[seen] / totals[seen])] * 3
        separate = len(self.curves) > 1 or (
            self.pixels is not None and group.pixels > 2 * tuned.FITTED_PIXELS
        )
        parts: list[Any] = (
            [np.s_[:, c] for c in range(group.components)] if separate else [np.s_[:, :]]
        )
        tables: list[NDArray[np.int32]] = []
        for part, prior in zip(parts, priors, strict=False):
            fitted = _fit(levels[part].ravel(), codes[part].ravel(), trust[part].ravel(), prior)
            tables.append(np.clip(np.rint(fitted), 0, group.top_code).astype(np.int32))
            if self.pixels is None:  # the ends are hit exactly
                tables[-1][[0, -1]] = prior[[0, -1]]
        tables = tables if separate else tables * group.components
        if not (self.kept and group.is_float):
            return tables

        def roughness(tables: list[NDArray[np.int32]]) -> float:
            left = codes - np.stack([t[levels[:, c]] for c, t in enumerate(tables)], axis=1)
            return float(np.log1p(np.diff(left, axis=0) ** 2 * trust[1:]).sum())

        return min(tables, self._display_tables(levels, codes), key=roughness)

    def _display_tables(self, levels: NDArray[Any], codes: NDArray[Any]) -> list[NDArray[np.int32]]:
        """The light that a display makes of each level, times the usual gain. Where the image came
        from a gain map, these leave the residual that smooth map, and none of the texture.
        """
        group, transfer = self.group, self.colours.base.transfer
        light = transfer.to_light(np.arange(256)[:, None] / 255)[:, 0]
        ratios = (group.values(codes) + USUAL_OFFSET) / (light[levels] + USUAL_OFFSET)
        dark = light[levels] <= np.percentile(light[levels], 25)  # where the offset matters
        values = (light + USUAL_OFFSET) * np.median(ratios[dark]) - USUAL_OFFSET
        return [np.clip(group.codes(values), 0, LARGEST_HALF_CODE)] * group.components

    def sample(self, base: Layer) -> tuple[NDArray[np.uint16], NDArray[np.int32]]:
        """Decoded levels and the codes that they stand for, (pixels, components), from the rows
        that follow restart markers.
        """
        group, frame = self.group, base.frame
        interval = min(base.entry_period * 8 * frame.largest_sampling[1], frame.height)
        starts = range(0, frame.height, interval)
        starts = starts[:: -(-len(starts) // 12)]
        rows = min(-(-tuned.FITTED_PIXELS // (frame.width * len(starts))), interval)
        if len(starts) < 4:  # too few places, but then the image is small enough to be read whole
            starts, rows = spread_bands(frame, 8, tuned.FITTED_PIXELS), 8
        source = self.predictor(base, None)
        levels, values = [], []
        for top in starts:
            values.append(group.array[top : top + rows])
            levels.append(np.empty(values[-1].shape, np.uint16))
            kernels.Renderer(source, Output(16), levels[-1], top, 0, 0).render(top, top + rows)
        shape = (-1, group.components)
        codes = group.excerpt(np.concatenate(values)).samples().codes()
        return np.concatenate(levels).reshape(shape), codes.reshape(shape)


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
