"""The full image of an edited image: the file's own samples, or the SDR image times their gain."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._codec.container.colour_box import implied_space
from ..._codec.decoder.reducing import Averaging, reduced
from ..._codec.gainmap import files
from ..._codec.gainmap.parameters import USUAL_OFFSET
from ..._file.xtfile import XTFile
from ..._image.resizing import finite
from ..._image.signs import make_signed
from ..._image.windows import Window
from ..._support.bands import bands_of
from ...colour import LARGEST_HALF
from ...colour.conversion import to_codes, to_light
from ...colour.spaces import DEFAULT, ColourSpace
from .decoded import DecodedOrigin
from .edits import Advanced, Edits
from .maps import EditedMap
from .origin import Origin
from .steps import Planes, scaled

Array = NDArray[Any]

_WHOLLY = 0.9999  # a share that differs from 1 only by the rounding of a filter
_SAME_ALPHA = 1.01 / 255
_LEAST_WEIGHT = 1e-6  # so that colour under an alpha of 0 stays where nothing is seen


def main_origin(history: Edits) -> Origin:
    """The file whose kind the saved image has. Of several, it is the first one with layers."""
    origins = history.origins
    return next((origin for origin in origins if origin.has_layers), origins[0])


def photograph_light(history: Edits, pixels: Array, box: Any = None) -> tuple[Array, ColourSpace]:
    """For files without layers: what viewers make of `pixels` with the edited map.

    `box` is the part of the image that they are, by default all of it.
    """
    gain_map, shown = EditedMap(history, {}), implied_space(history.profile) or DEFAULT
    own = implied_space(gain_map.profile) or shown
    gains, colours = gain_map.gains, 3 if pixels.shape[2] > 2 else 1
    light = to_light(pixels[..., :colours], 8, shown, own.primaries)
    light += np.array(gains.base_offset[:colours], "f4")
    scales = np.tile(np.divide(gain_map.stops.shape[:0:-1], history.size), 2)
    box = box and tuple((box * scales).clip(0, gain_map.stops.shape[:0:-1] * 2).tolist())
    stops = scaled(gain_map.stops, (pixels.shape[1], len(pixels)), box)
    light *= np.exp2(_for_channels(stops, colours))
    light -= np.array(gains.alternate_offset[:colours], "f4")
    if pixels.shape[2] > colours:
        light = np.dstack([light, pixels[..., -1] / np.float32(255)])
    return light, ColourSpace(own.primaries)


def _for_channels(planes: Planes, colours: int) -> Array:
    """(H, W, 1 or `colours`)."""
    planes = planes.mean(axis=0, keepdims=True) if len(planes) > colours else planes
    return planes.transpose(1, 2, 0)


class EditedLayers:
    """`pixels` are the edited SDR image, (H, W, 1 to 4), with straight alpha."""

    def __init__(self, history: Edits, pixels: Array, threads: int | None) -> None:
        self.history, self.pixels, self._threads = history, pixels, threads
        self.origin = main_origin(history)
        self.colours = 3 if pixels.shape[2] > 2 else 1
        self.is_resampled = any(step.resamples for step in history.steps)
        self.source = DecodedOrigin(self.origin, history, threads)

    def samples(self) -> Array:
        """(H, W, C), of the file's type and depth, and with its kind of alpha."""
        source, moved = self.source, self._moved()
        colour = _for_channels(moved[: source.colours], self.colours)
        result = np.empty((*self.pixels.shape[:2], self.colours + 1), source.samples.dtype)
        result[..., :-1], is_intact = colour, self._intact()
        alpha: Any
        own = moved[-1] if source.info.alpha else np.float32(source.white)
        shown = self.pixels[..., -1] if self.pixels.shape[2] > self.colours else np.uint8(255)
        shares = shown / np.float32(255)
        if self.origin.shows_alpha:  # the file's deeper alpha stays wherever the image agrees
            is_same = abs(own / source.white - shares) < _SAME_ALPHA
            alpha = np.where(is_same & is_intact, own, shares * source.white)
        else:  # the program has not seen it, so an alpha of its own goes on top
            is_same, alpha = shares == 1, own * shares if np.ndim(shown) else own
        result[..., -1] = np.rint(alpha) if source.bits else alpha
        if source.is_blended:
            is_intact &= is_same
        if not is_intact.all():
            self._rebuild(result[..., :-1], ~is_intact, shares)
        result = make_signed(result, source.bits) if source.is_signed else result
        is_hidden = source.info.alpha and not self.origin.shows_alpha
        return result if is_hidden or np.ndim(shown) else np.ascontiguousarray(result[..., :-1])

    def _intact(self) -> Array:
        """True for the pixels that come from the main file alone, and have only been moved."""
        steps, shape = self.history.steps, self.pixels.shape[:2]
        if self.source.bits == 8 and self.is_resampled:  # the SDR image is as deep, and is to count
            return np.zeros(shape, bool)
        if not any(step.has_edges or step.alters for step in steps):
            return np.ones(shape, bool)
        shares = self.history.replay(
            lambda origin, _: np.full((1, 1, 1), origin is self.origin, np.float32), True
        )
        return scaled(shares, self.history.size)[0] > _WHOLLY

    def _moved(self) -> Planes:
        """The file's samples after the changes of geometry. Where they are not intact, alpha is
        opaque and the colour means nothing.
        """
        source, has_alpha = self.source, bool(self.source.info.alpha)
        planes = source.samples.transpose(2, 0, 1)
        planes = finite(planes) if self.is_resampled and not source.bits else planes.astype("f4")
        colour, alpha = planes[: source.colours], planes[source.colours :]
        # Samples that were multiplied by alpha were multiplied as codes, and must be averaged so.
        is_coded = self.is_resampled and bool(source.bits) and not source.is_blended
        is_weighted = self.is_resampled and has_alpha and not source.is_blended
        if is_coded:
            codes = source.samples[..., : source.colours]
            light = to_light(codes, source.bits, source.space, source.space.primaries)
            colour[...] = light.transpose(2, 0, 1)
        if is_weighted:
            colour *= (alpha / source.white).clip(_LEAST_WEIGHT, 1)
        if has_alpha and any(step.has_edges for step in self.history.steps):
            planes = np.concatenate([planes, np.ones_like(alpha)])  # to find what is filled in
        blank = np.zeros((len(planes), 1, 1), np.float32)
        starts = {self.origin: source.placed(planes)}
        del planes, colour, alpha
        moved = self.history.replay(lambda origin, _: starts.pop(origin, blank.copy()))
        moved = scaled(moved, self.history.size)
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

    def _rebuild(self, colour: Array, is_wanted: Array, alpha: Any) -> None:
        """Fill these pixels with the SDR image, brightened by the gain that the edits left it."""
        source, primaries = self.source, self.source.space.primaries
        shown, stops = implied_space(self.history.profile) or DEFAULT, None
        if source.bits != 8:
            stops = self.history.replay(self._stops)
            stops = _for_channels(scaled(stops, self.history.size), self.colours)
        matte = np.resize(np.array(source.info.matte or 0, "f4"), self.colours)
        for rows in bands_of(colour.shape):
            if not is_wanted[rows].any():
                continue
            values = self.pixels[rows, :, : self.colours]
            if stops is not None:
                light = to_light(values, 8, shown, primaries) + np.float32(USUAL_OFFSET)
                light = (light * np.exp2(stops[rows]) - USUAL_OFFSET) * np.float32(source.sdr_white)
                values = self._stored(light.clip(0, self._ceiling))
            if source.is_blended and np.ndim(alpha):
                values = matte + (values - matte) * alpha[rows, :, None]
                values = np.rint(values) if source.bits else values
            np.copyto(colour[rows], values, "unsafe", is_wanted[rows, :, None])

    @property
    def _ceiling(self) -> float:
        return LARGEST_HALF if self.source.info.is_half else float(np.finfo(np.float32).max)

    def _stops(self, origin: Origin, density: float) -> Planes | Advanced:
        if not origin.has_layers:
            return origin.map_stops(density)
        is_main = origin is self.origin
        decoded = self.source if is_main else DecodedOrigin(origin, self.history, self._threads)
        return decoded.placed(decoded.stops(self.source.space.primaries))

    def _stored(self, light: Array) -> Array:
        space, bits = self.source.space, self.source.bits
        if bits:
            return to_codes(light, bits, space)
        return space.transfer.to_codes(light) if space.codes_floats else light


def rendered_photograph(
    file: XTFile,
    dtype: Any = None,
    out: Array | None = None,
    region: Any = None,
    reduce: int | None = 1,
    threads: int | None = None,
) -> Array:
    """Like `XTFile.decode`, for a file whose HDR is in its gain map alone."""
    files.find(file.data)  # which names any damage
    wanted = np.dtype(dtype or (np.float32 if out is None else out.dtype))
    if wanted.kind != "f":
        raise ValueError(f"dtype {wanted} cannot hold the light of a photograph")
    size = file.info.width, file.info.height
    window = Window.of(region, reduce, size)
    box: Any = window.in_cells_of(1, size)[:4]
    pixels = np.atleast_3d(file.decode(region=box, threads=threads))
    light = photograph_light(Edits.of(Origin(file)), pixels, box)[0]
    light = reduced(light, Window.of(None, reduce, pixels.shape[1::-1]), Averaging(), threads)
    light = light if light.shape[2] > 1 else light[..., 0]
    if out is None:
        return light.astype(wanted, copy=False)
    if out.shape != light.shape:
        raise ValueError(f"out has the shape {out.shape}, but the result has {light.shape}")
    out[...] = light
    return out
