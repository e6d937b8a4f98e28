"""Scenes whose light is in a few small lamps, and how much of it a copy keeps."""

import io
from functools import cache

import numpy as np
from colour_judges import colour
from format_samples import noticed
from patchwork import exif_with
from photographs import adobe_map, primary, with_index

import xtcore
from xtcore import formats

LUMINANCE = np.float32([0.2126, 0.7152, 0.0722])


def street(height=384, width=768, lamp=(12, 9, 5), count=500):
    """Lamps of 1 to 3 pixels a side. The top left corner has none, and is free for paint."""
    chance = np.random.default_rng(3)
    light = np.geomspace(0.1, 0.02, height)[:, None, None] * (0.8, 0.9, 1)
    light = light * chance.uniform(0.9, 1.1, (height, width, 1))
    for _ in range(count):
        y, x = chance.integers(height // 4, height - 8), chance.integers(8, width - 8)
        side = chance.integers(1, 4)
        light[y : y + side, x : x + side] = lamp
    return np.float32(light)


def sunrise():
    """A sun of 2 x 2 pixels has half of the light. As in real ones, the sky around it is white."""
    light = street(count=0)
    rows, columns = np.ogrid[-200:184, -401:367]
    light += np.float32(8 * np.exp(-(rows**2 + columns**2) / 30**2))[..., None]
    light[199:201, 401:403] = 15000, 13000, 10000
    return light


def clipped(light):
    return np.uint8(255 * colour.models.eotf_inverse_sRGB(light.clip(0, 1)) + 0.5)


def by_the_formula(light, stops, offset=1 / 64, gamma=1, is_grey=False, orientation=1):
    """A gain-map JPEG that none of our code has made. Its base is clipped."""
    sdr = clipped(light)
    shown = colour.models.eotf_sRGB(sdr / 255)
    if is_grey:
        light, shown = light @ LUMINANCE, shown @ LUMINANCE
    shares = (np.log2((light + offset) / (shown + offset)) / stops).clip(0, 1) ** gamma
    more = f'hdrgm:OffsetSDR="{offset}" hdrgm:OffsetHDR="{offset}" hdrgm:Gamma="{gamma}"'
    gain_map = adobe_map(np.rint(255 * shares), highest=(stops,), more=more)
    return with_index(primary(sdr, exif=exif_with(orientation)), gain_map)


def with_layers(**options):
    return xtcore.encode(street(), display_referred=True, **options)


_MAKERS = {
    "colour map": lambda: by_the_formula(street(), 4),
    "grey map": lambda: by_the_formula(street(lamp=(9, 9, 9)), 4, offset=0, is_grey=True),
    "large offsets and a gamma": lambda: by_the_formula(street(), 1.5, offset=6.5, gamma=0.25),
    "sun": lambda: by_the_formula(sunrise(), 15),
    "layers": with_layers,
    "layers and a map": lambda: with_layers(gain_map=True, gain_map_scale=1),
}
SOURCES = list(_MAKERS)


@cache
def source(name):
    return _MAKERS[name]()


def luminance_of(data, **options):
    light = noticed(formats.read, data, **options)[0].pixels.astype(np.float32)
    return light[..., :3] @ LUMINANCE if light.ndim == 3 else light


def kept(wanted, data, **options):
    """The shares of all light and of the brightest hundredth. `wanted` may be larger."""
    shown = luminance_of(data, **options)
    small = xtcore.resize(wanted, shown.shape[::-1])
    is_bright = small >= np.percentile(small, 99)
    return shown.mean() / wanted.mean(), shown[is_bright].sum() / small[is_bright].sum()


def assert_keeps_its_light(wanted, data, **options):
    total, highlights = kept(wanted, data, **options)
    assert abs(total - 1) < 0.05 and abs(highlights - 1) < 0.12, (total, highlights)


def converted(data, **options):
    noticed(formats.convert, data, stream := io.BytesIO(), **options)
    return stream.getvalue()
