"""Writing Ultra HDR: an SDR image, and a gain map that leads from it to the light."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import _kernels as kernels
from ..._api import replace_metadata
from ..._codec.container.colour_box import implied_space
from ..._codec.encoder.gain_maps import CodedMap, FittedMap
from ..._codec.encoder.given_jpeg import GivenJpeg, is_file
from ..._codec.encoder.options import METADATA
from ..._codec.encoder.planning.tone_mapping import checked_ldr
from ..._codec.gainmap.making import Renditions
from ..._image.checks import as_array
from ..._image.tiled import Tiled
from ..._support.messages import argument, warn
from ...colour import LARGEST_HALF, icc
from ...colour.spaces import DEFAULT, SPACES, ColourSpace
from ...colour.transfer import PQ, SRGB
from ...tonemap.data import data_picture
from ...tonemap.photographic import rolling_off_curve
from ..fitting.colours import warn_of_clipping
from ..jobs import Writing
from ..photograph import Photograph
from ..picture import Array, Picture
from . import plain

_OWN_SPACE = SPACES["Display P3"]  # of a base that we make
_RECODED_MAP_QUALITY = 90


def write_photograph(photograph: Photograph, job: Writing) -> bytes:
    """Its alpha, if it has any, is not written."""
    profile = None
    if photograph.gains.has_own_primaries:
        profile = icc.profile_of(ColourSpace(photograph.primaries))
    new_map = CodedMap.of(photograph.gain_image, job.threads, profile, _RECODED_MAP_QUALITY)
    return new_map.added_to(plain.write(photograph.base.without_alpha(), job))


def write(picture: Picture, job: Writing) -> bytes:
    """The map is all that leads back to the samples. So they are taken for display-referred, and
    by default the map has their size.
    """
    if picture.kind.is_data:
        warn("data is not light, so it was written as a stretched picture without a gain map")
        shown = data_picture(np.atleast_3d(picture.pixels))
        return plain.write(replace(picture, pixels=shown, bits=8, colour_space=None), job)
    if job.ldr is None:
        return _over_our_base(picture, job)
    data, pixels, space = _given_base(picture, job)
    light = Tiled.of(_within_headroom(picture, space, job)[0])
    base = Tiled.light_of(pixels, 8, space, space.primaries)
    both = Renditions(light, base, space.primaries, has_fixed_exposure=True)
    new_map = FittedMap(both.fitting(job.gain_map_headroom, job.threads), job.gain_map_scale or 1)
    return new_map.added_to(_with_metadata(data, picture, space))


def _over_our_base(picture: Picture, job: Writing) -> bytes:
    """The base is a curve on each channel, and so is a map of full size. The encoder looks both up
    by the code of each half float, so neither is ever held as an image.
    """
    light, largest = _within_headroom(picture, _OWN_SPACE, job)
    last_code = int(np.float16(largest).view(np.uint16))
    values = np.arange(last_code + 1, dtype=np.uint16).view(np.float16).astype(np.float64)
    tones = rolling_off_curve(float(values[-1]))(values)
    shown = SRGB.to_light(tones[:, None]).T.astype(np.float32)
    colour = np.broadcast_to(light, (*light.shape[:2], 3))
    data = _with_metadata(plain.coded(colour, job, 255 * tones), picture, _OWN_SPACE)
    base = Tiled(lambda: kernels.CurveTiles(kernels.Samples(light), shown))
    both = Renditions(Tiled.of(light), base, _OWN_SPACE.primaries, has_fixed_exposure=True)
    fitting = both.fitting(job.gain_map_headroom, job.threads)
    if job.gain_map_scale not in (None, 1):
        return FittedMap(fitting, job.gain_map_scale).added_to(data)
    table = replace(fitting, light=Tiled.of(values[None]), base=Tiled.of(shown)).full_image()
    levels = table.samples.ravel().astype(float)
    return CodedMap.of(table._replace(samples=light), job.threads, tones=levels).added_to(data)


def _within_headroom(picture: Picture, space: ColourSpace, job: Writing) -> tuple[Array, float]:
    """Half floats in the primaries of `space`, and the largest of them.

    Converting comes first, which saves the colours that have negative samples only before it.
    """
    ceiling = min(2**job.gain_map_headroom, LARGEST_HALF) if job.gain_map_headroom else PQ.peak
    clipped = Tiled.light_of(picture.pixels, None, picture.space, space.primaries).clipped(ceiling)
    workers: list[kernels.ClippedTiles] = []

    def make() -> kernels.FreeTiles:
        tiles = clipped.make()
        assert isinstance(tiles, kernels.ClippedTiles)
        workers.append(tiles)
        return tiles

    light = Tiled(make).array(np.float16, job.threads)
    counts = np.sum([(each.nans, each.negatives, each.excesses) for each in workers], axis=0)
    warn_of_clipping(counts.tolist(), ceiling)
    return light, max(each.largest for each in workers)


def _given_base(picture: Picture, job: Writing) -> tuple[bytes, Array, ColourSpace]:
    """The JPEG of `ldr`, its pixels and their colour space. A JPEG file is not recoded."""
    shape = picture.pixels.shape[:2]
    if not is_file(job.ldr):
        pixels = checked_ldr(as_array(job.ldr), (*shape, 3), None)
        return plain.coded(pixels, job), pixels, implied_space(job.icc_profile) or DEFAULT
    jpeg = GivenJpeg(job.ldr)
    pixels = jpeg.pixels(shape, job.threads)
    space = implied_space(jpeg.metadata.icc_profile) or DEFAULT
    if pixels.dtype != np.uint8:
        raise ValueError(f"{argument('ldr')} has 12 bits, but the base of Ultra HDR must have 8")
    if job.quality:
        warn(f"{argument('quality', job.quality)} has no effect on a JPEG that is kept as it is")
    removed: dict[str, Any] = {name: b"" for name in METADATA if getattr(job, name) == b""}
    return replace_metadata(jpeg.container.data, **removed), pixels, space


def _with_metadata(jpeg: bytes, picture: Picture, space: ColourSpace) -> bytes:
    colour = np.zeros((1, 1, 3), np.uint8)  # which decides on the kind of profile
    described = replace(picture, pixels=colour, bits=8, colour_space=space, icc_profile=None)
    return plain.with_metadata_of(described, jpeg)
