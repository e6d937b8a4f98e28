"""Making the map that takes a base back to its full image, as far as a display can show it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._image.pillow_jpeg import small_jpeg
from ..._support.bands import bands_of, for_each_band
from ..._support.options import Number, Whole
from ..._support.parallel import map_in_threads
from ...colour.conversion import looked_up, to_light
from ...colour.primaries import to_d65_xyz
from ...colour.spaces import ColourSpace
from ...colour.transfer import LINEAR, PQ
from .files import described, find_if_sound, with_map
from .parameters import ISO, USUAL_OFFSET, Gains

Grid: TypeAlias = tuple[slice, slice]

HEADROOM, SCALE = 4.0, 4  # the defaults
DISPLAY_HEADROOM = math.log2(PQ.peak)  # that for a display-referred image, which no display exceeds
HEADROOMS, SCALES = Number(0.5, 16, "stops"), Whole(1, 16)
_MID_TONES = (0.05, 0.35)  # of the base's luminance: there the two renditions are to be alike
_SURVEYED_PIXELS, _BAND_CELLS = 2**15, 2**15
_LEAST_RANGE = 1.0  # in stops: a finer map would only code the rounding of its base
_SHARPENING = 0.12  # which makes up for the blur of averaging and of a viewer's enlarging
_OTHER_STOPS = 0.2  # by which a quarter of the samples differ, if a map is of another image
_SHARE = 0.095  # of a file's size, that the map may add
# Tried in turn until the map fits: its JPEG quality, and by how much it is shrunk further.
_SETTINGS = ((85, 1), (70, 1), (50, 1), (70, 2), (50, 2), (50, 4))
_ANNOUNCEMENT_BYTES = 1500
_NEGLIGIBLE_BYTES = 1500  # for the samples of a map: about what its metadata takes anyway


class Renditions(NamedTuple):
    """An image, (H, W, 1 or 3), and the base that viewers show of it."""

    samples: NDArray[Any]
    bits: int | None
    space: ColourSpace
    base_at: Callable[[Grid], NDArray[np.uint8]]
    base_space: ColourSpace
    has_fixed_exposure: bool = False  # if not, the map exposes the image like its base
    # A shortcut, where each sample has a code that gives both: the codes, and renditions with a row
    # for each.
    by_code: tuple[Callable[[Grid], NDArray[np.int32]], "Renditions"] | None = None

    def light_at(self, grid: Grid) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Of both, in the base's primaries. NaN and negative samples count as 0."""
        primaries = self.base_space.primaries
        light = to_light(self.samples[grid], self.bits, self.space, primaries)
        light[~(light > 0)] = 0  # `fmax` would let signalling NaNs through
        return light, to_light(self.base_at(grid), 8, self.base_space, primaries)


class OldFile(NamedTuple):
    """A file of the same base, which may have a map."""

    data: bytes
    max_pixels: int | None  # for that map


class NewMap:
    """The samples of a map, which are coded to suit the size of the file that they go with."""

    def __init__(
        self,
        both: Renditions,
        headroom: float | None,
        scale: int | None,
        threads: int,
        old: OldFile | None = None,
    ) -> None:
        """If `old` has a map, that sets the exposure."""
        from PIL import Image  # which coding without a map does not need

        self.is_scale_chosen = scale is not None
        most = headroom or (DISPLAY_HEADROOM if both.has_fixed_exposure else HEADROOM)
        exposure, top = _survey(both, most, old)
        # The survey passes over the few brightest pixels, which a display-referred image keeps.
        ceiling = 2 ** (most if both.has_fixed_exposure else top)
        stops = _mean_gains(both, exposure, ceiling, scale or SCALE, threads)
        stops = stops if scale == 1 else _sharpened(stops)
        some = np.sort(stops.ravel()[:: stops.size // _SURVEYED_PIXELS * 3 + 1])
        largest = max(for_each_band(stops.shape, lambda rows: stops[rows].astype("f4").max()))
        lowest, highest = coded_range(float(some[len(some) // 10000]), float(largest))
        self.gains = Gains(ISO, (lowest,) * 3, (highest,) * 3, round(top, 3))
        factor, offset = 255 / (highest - lowest), 0.5 - 255 * lowest / (highest - lowest)
        # The bytes take the place of the floats, whose rows have been read by then.
        samples: NDArray[Any] = stops.reshape(-1).view(np.uint8)[: stops.size].reshape(stops.shape)
        for rows in bands_of(stops.shape):
            samples[rows] = (stops[rows].astype(np.float32) * factor + offset).clip(0, 255)
        self.image = Image.fromarray(samples if samples.shape[2] == 3 else samples[..., 0])

    def added_to(self, data: bytes) -> bytes:
        for quality, shrinking in _SETTINGS[:1] if self.is_scale_chosen else _SETTINGS:
            samples = small_jpeg(self.image.reduce(shrinking), quality=quality, subsampling=0)
            jpeg = described(samples, self.gains)
            fits = len(jpeg) + _ANNOUNCEMENT_BYTES <= _SHARE * len(data)
            if fits or len(samples) < _NEGLIGIBLE_BYTES:
                break
        return with_map(data, jpeg)


def coded_range(least: float, most: float) -> tuple[float, float]:
    """The stops that a map's samples span, for gains between these. It includes no gain at all."""
    lowest = round(min(least, 0), 3)
    return lowest, round(max(most, lowest + _LEAST_RANGE), 3)


def _survey(both: Renditions, most_stops: float, old: OldFile | None) -> tuple[float, float]:
    """The factor that exposes the scene like its base, and the headroom that it then needs."""
    (light, shown), count = _surveyed(both), both.samples.shape[2]
    weights = np.array(to_d65_xyz(both.base_space.primaries)[1] if count == 3 else [1], "f4")
    own, base = light @ weights, shown @ weights
    chosen = (own > 0) & (base > _MID_TONES[0]) & (base < _MID_TONES[1])
    if chosen.mean() < 0.01:
        chosen = (own > 0) & (base > 0)
    if both.has_fixed_exposure:
        exposure = 1.0
    elif (stops := _stops_to_old_map(both, old)).size:  # a photograph keeps its brightness
        exposure = float(2 ** np.median(stops))
    else:
        exposure = (
            float(np.median(base[chosen] / own[chosen].astype(float))) if chosen.any() else 1.0
        )
    brightest = np.maximum.reduce([light[..., c] for c in range(count)])
    peak = exposure * float(np.percentile(brightest, 99.99))
    return min(exposure, 1e30), min(math.log2(max(peak, 2**HEADROOMS.low)), most_stops)


def _surveyed(both: Renditions) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    height, width, _ = both.samples.shape
    step = math.isqrt(height * width // _SURVEYED_PIXELS) + 1
    light, shown = both.light_at(np.s_[::step, ::step])
    return np.minimum(light, 1e30, out=light), shown


def _stops_to_old_map(both: Renditions, old: OldFile | None) -> NDArray[Any]:
    """From some samples of the full image to what viewers make of its base with a file's map, if
    any.
    """
    if old is None or (found := find_if_sound(old.data)) is None:
        return np.empty(0)
    from . import applying  # which needs Pillow

    (light, shown), linear = _surveyed(both), ColourSpace(transfer=LINEAR)
    samples = applying.small_map(found, light.shape[:2], old.max_pixels)
    seen = applying.rendered(shown, None, linear, samples, found.gains, linear.primaries)
    light, seen = np.broadcast_arrays(light, seen)
    lit = (light > 0) & (seen > _MID_TONES[0])
    return np.log2(seen[lit] / light[lit].astype(float))


def is_contradicted(both: Renditions, old: OldFile) -> bool:
    """Whether the map of a file leads to another image than the full image, at any exposure."""
    stops = _stops_to_old_map(both, old)
    return bool(stops.size and np.percentile(abs(stops - np.median(stops)), 75) > _OTHER_STOPS)


def _gains_at(both: Renditions, exposure: float, ceiling: float) -> Callable[[Grid], NDArray[Any]]:
    def computed(grid: Grid) -> NDArray[Any]:
        light, shown = both.light_at(grid)
        np.minimum(light, ceiling / exposure, out=light)
        light *= exposure
        return np.log2((light + USUAL_OFFSET) / (shown + USUAL_OFFSET))

    if both.by_code is None:
        return computed
    codes_at, all_codes = both.by_code
    tables = _gains_at(all_codes, exposure, ceiling)(np.s_[:, :])[:, 0].T.copy()
    return lambda grid: looked_up(codes_at(grid), tables)


def _mean_gains(
    both: Renditions, exposure: float, ceiling: float, scale: int, threads: int
) -> NDArray[Any]:
    """In stops, for each cell of `scale` pixels a side: the mean of one pixel in each of its rows
    and columns. Those of a larger cell than 2 x 2 lie off the diagonal.
    """
    gains_at = _gains_at(both, exposure, ceiling)
    height, width, count = both.samples.shape
    shape = -(-height // scale), -(-width // scale)
    columns = [1, 3, 0, 2] if scale == 4 else [*range(1, scale, 2), *range(0, scale, 2)]
    dtype = np.float16 if scale == 1 else np.float32  # which is precise enough, and half as large
    stops, rows = np.empty((*shape, count), dtype), _BAND_CELLS // shape[1] + 1

    def fill_band(top: int) -> None:
        band: NDArray[Any] = np.zeros(stops[top : top + rows].shape, np.float32)
        for y, x in enumerate(columns):
            first_row, first_column = min(top * scale + y, height - 1), min(x, width - 1)
            grid = np.s_[first_row : (top + rows) * scale : scale, first_column::scale]
            gains = gains_at(grid)
            lacking = [(0, a - b) for a, b in zip(band.shape, gains.shape, strict=True)]
            band += gains if gains.shape == band.shape else np.pad(gains, lacking, "edge")
        stops[top : top + rows] = band / scale

    map_in_threads(lambda: fill_band, range(0, shape[0], rows), threads)
    if scale == 1 or shape == (height / scale, width / scale):
        return stops
    from PIL import Image

    # Viewers stretch the map over the base, but the last cells reach beyond its edges.
    box = 0, 0, width / scale, height / scale
    planes = (Image.fromarray(stops[..., c]) for c in range(count))
    return np.dstack(
        [np.asarray(p.resize(shape[::-1], Image.Resampling.BICUBIC, box)) for p in planes]
    )


def _sharpened(stops: NDArray[np.float32]) -> NDArray[np.float32]:
    result = stops * np.float32(1 + 4 * _SHARPENING)
    share = stops * np.float32(_SHARPENING)
    for own, theirs in (result, share), (result.swapaxes(0, 1), share.swapaxes(0, 1)):
        own[1:] -= theirs[:-1]
        own[:-1] -= theirs[1:]
        own[0] -= theirs[0]
        own[-1] -= theirs[-1]
    return result.clip(stops.min(), stops.max(), out=result)
