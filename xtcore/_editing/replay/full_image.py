"""The full image of an edited image: the file's own samples, or the SDR image times their gain."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._codec.container.colour_box import implied_space
from ..._codec.gainmap.applying import brightened
from ..._image.resizing import finite, with_gaps_kept
from ..._image.signs import make_signed
from ..._image.tiled import Tiled
from ..._recoding.source import Source
from ..._support.bands import bands_of
from ..._support.messages import warn
from ...colour import LARGEST_HALF
from ...colour.conversion import to_codes, to_light
from ...colour.spaces import DEFAULT, ColourSpace
from .decoded import DecodedOrigin
from .edits import Edits
from .gains import EditedGains
from .maps import EditedMap
from .origins import LAYERS_MODEL, HdrOrigin, LayersOrigin, MapOrigin
from .planes import Planes, scaled

Array = NDArray[Any]

_WHOLLY = 0.9999  # a share that differs from 1 only by the rounding of a filter
_SAME_ALPHA = 1.01 / 255
_LEAST_WEIGHT = 1e-6  # so that colour under an alpha of 0 stays where nothing is seen


def photograph_light(edits: Edits, pixels: Array, threads: int | None) -> tuple[Array, ColourSpace]:
    """For files without layers: the HDR image that goes with the edited SDR image, `pixels`."""
    gain_map = EditedMap(edits, {"threads": threads})
    colours = 3 if pixels.shape[2] > 2 else 1
    light = gain_map.light(pixels[..., :colours]).array(np.float32, threads)
    if pixels.shape[2] > colours:
        light = np.dstack([light, pixels[..., -1] / np.float32(255)])
    return light, ColourSpace(gain_map.primaries)


def _for_channels(planes: Planes, colours: int) -> Array:
    """(H, W, 1 or `colours`)."""
    planes = planes.mean(axis=0, keepdims=True) if len(planes) > colours else planes
    return planes.transpose(1, 2, 0)


class EditedLayers:
    """`pixels` are the edited SDR image, (H, W, 1 to 4), with straight alpha.

    For a file of 8 bits, a resized SDR image is as deep as the full one. It takes that one's place,
    unless `prefers_samples` is given.
    """

    def __init__(
        self, edits: Edits, pixels: Array, threads: int | None, prefers_samples: bool = False
    ) -> None:
        self.edits = edits
        self.pixels = pixels
        self.origin = edits.main_origin
        self.colours = 3 if pixels.shape[2] > 2 else 1
        self.is_resampled = any(step.resamples for step in edits.steps)
        self.source = DecodedOrigin(self.origin, edits, threads)
        self._threads = threads
        self._prefers_samples = prefers_samples

    def samples(self) -> Array:
        """(H, W, C), of the file's type and depth, and with its kind of alpha."""
        source = self.source
        moved = self._moved()
        is_intact = self._intact()
        result = np.empty((*self.pixels.shape[:2], self.colours + 1), source.samples.dtype)
        result[..., :-1] = _for_channels(moved[: source.colours], self.colours)
        shows_alpha = self.pixels.shape[2] > self.colours
        opacity = self.pixels[..., -1] / np.float32(255) if shows_alpha else np.float32(1)
        own = moved[-1] if source.kind.alpha else np.float32(source.white)
        alpha, is_same = self._alpha(own, opacity, is_intact)
        result[..., -1] = np.rint(alpha) if source.bits else alpha
        if source.kind.is_blended:
            is_intact &= is_same
        if not is_intact.all():
            if source.kind.is_data and source.bits != 8:
                count = np.count_nonzero(~is_intact)
                warn(f"{count} pixels of the data were edited as a picture, and lost their numbers")
            self._rebuild(result[..., :-1], ~is_intact, opacity)
        if source.info.dtype.kind == "i":
            result = make_signed(result, source.bits)
        has_unseen_alpha = source.kind.alpha and not self.origin.shows_alpha
        return result if shows_alpha or has_unseen_alpha else np.ascontiguousarray(result[..., :-1])

    def _alpha(self, own: Any, opacity: Any, is_intact: Array) -> tuple[Any, Any]:
        """From the file's `own` and the SDR image's. Also where the program has not changed it."""
        white = self.source.white
        if self.origin.shows_alpha:  # the file's deeper alpha stays wherever the image agrees
            is_same = abs(own / white - opacity) < _SAME_ALPHA
            return np.where(is_same & is_intact, own, opacity * white), is_same
        # The program has not seen the file's, so an alpha of its own goes on top.
        return own * opacity if np.ndim(opacity) else own, opacity == 1

    def _intact(self) -> Array:
        """True for the pixels that come from the main file alone, and have only been moved."""
        steps = self.edits.steps
        shape = self.pixels.shape[:2]
        if self.source.bits == 8 and self.is_resampled and not self._prefers_samples:
            return np.zeros(shape, bool)
        if not any(step.has_edges or step.alters for step in steps):
            return np.ones(shape, bool)
        shares = self.edits.replay(
            lambda origin, _: np.full((1, 1, 1), origin is self.origin, np.float32), True
        )
        return scaled(shares, self.edits.size)[0] > _WHOLLY

    def _moved(self) -> Planes:
        """The file's samples after the changes of geometry. Where they are not intact, alpha is
        opaque and the colour means nothing.
        """
        source = self.source
        kind = self.source.kind
        planes = source.samples.transpose(2, 0, 1)
        if kind.is_data:
            return self._moved_numbers(planes.astype("f4"))
        planes = finite(planes) if self.is_resampled and not source.bits else planes.astype("f4")
        colour, alpha = planes[: source.colours], planes[source.colours :]
        is_coded = self.is_resampled and bool(kind.bits) and not kind.is_blended
        is_weighted = self.is_resampled and kind.is_weighted
        if is_coded:
            codes = source.samples[..., : source.colours]
            light = to_light(codes, source.bits, source.space, source.space.primaries)
            colour[...] = light.transpose(2, 0, 1)
        if is_weighted:
            colour *= (alpha / source.white).clip(_LEAST_WEIGHT, 1)
        if kind.alpha and any(step.has_edges for step in self.edits.steps):
            planes = np.concatenate([planes, np.ones_like(alpha)])  # to find what is filled in
        starts = {self.origin: source.placed(planes)}
        count = len(planes)
        del planes, colour, alpha
        moved = self._replayed(starts, count)
        if len(moved) > source.info.channels:
            moved, share = moved[:-1], moved[-1]
            moved[-1] += np.where(share > _WHOLLY, 0, (1 - share) * source.white)
        if is_weighted:
            moved[:-1] /= (moved[-1] / source.white).clip(_LEAST_WEIGHT, 1)
        if is_coded:
            colour = moved[: source.colours].transpose(1, 2, 0)
            for rows in bands_of(colour.shape):
                colour[rows] = self._stored(colour[rows])
        return np.rint(moved.clip(0, source.white)) if source.bits else moved

    def _moved_numbers(self, planes: Planes) -> Planes:
        """For data, of which each channel gets its plain mean."""

        def replayed(numbers: Planes) -> Planes:
            return self._replayed({self.origin: self.source.placed(numbers)}, len(numbers))

        if self.source.bits:
            return np.rint(replayed(planes).clip(0, self.source.white))
        return with_gaps_kept(planes, replayed) if self.is_resampled else replayed(planes)

    def _replayed(self, starts: dict[Source, Any], count: int) -> Planes:
        """It takes the planes out of `starts`, so that their memory is freed as early as can be."""
        blank = np.zeros((count, 1, 1), np.float32)
        moved = self.edits.replay(lambda origin, _: starts.pop(origin, blank.copy()))
        return scaled(moved, self.edits.size)

    def _rebuild(self, colour: Array, is_wanted: Array, alpha: Any) -> None:
        """Fill these pixels with the SDR image, brightened by the gain that the edits left it."""
        source = self.source
        shown = implied_space(self.edits.profile) or DEFAULT
        tiles = None
        if source.bits != 8:
            base = Tiled.light_of(
                self.pixels[..., : self.colours], 8, shown, source.space.primaries
            )
            light = brightened(base, self._stops(), LAYERS_MODEL)
            tiles = light.clipped(self._ceiling, source.sdr_white).make()
        matte = np.resize(np.array(source.info.matte or 0, "f4"), self.colours)
        for rows in bands_of(colour.shape):
            if not is_wanted[rows].any():
                continue
            values = self.pixels[rows, :, : self.colours]
            if tiles is not None:
                band = np.empty(values.shape, np.float32)
                tiles.fill(band, rows.start)
                values = self._stored(band)
            if source.kind.is_blended and np.ndim(alpha):
                values = matte + (values - matte) * alpha[rows, :, None]
                values = np.rint(values) if source.bits else values
            np.copyto(colour[rows], values, "unsafe", is_wanted[rows, :, None])

    @property
    def _ceiling(self) -> float:
        return LARGEST_HALF if self.source.info.is_half else float(np.finfo(np.float32).max)

    def _stops(self) -> Array:
        """(H, W, 1 or `colours`), which cover the image."""
        origins = {source: self._hdr_of(source) for source in self.edits.origins}
        stops = EditedGains(self.edits, origins, LAYERS_MODEL).stops(may_be_coarse=False)
        return _for_channels(stops.transpose(2, 0, 1), self.colours)

    def _hdr_of(self, source: Source) -> HdrOrigin:
        primaries = self.source.space.primaries
        if not source.has_layers:
            return MapOrigin(source, primaries, self._threads)
        if source is self.origin:
            return LayersOrigin(self.source, primaries)
        return LayersOrigin(DecodedOrigin(source, self.edits, self._threads), primaries)

    def _stored(self, light: Array) -> Array:
        space = self.source.space
        bits = self.source.bits
        if bits:
            return to_codes(light, bits, space)
        return space.transfer.to_codes(light) if space.codes_floats else light
