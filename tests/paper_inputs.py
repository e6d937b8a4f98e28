"""Images and expected values for the tests of tone mapping and metrics."""

import json
import warnings
from functools import cache

import numpy as np
from PIL import Image

from resources import PHOTOGRAPHS, ROOT, external
from xtcore import XTWarning, formats

RADIANCE_IMAGES = ["belgium", "dani_synagogue", "memorial"]
TEN_IMAGES = PHOTOGRAPHS + RADIANCE_IMAGES
CROPS = ["Cannon", "Desk", "MtTamWest", "memorial"]


@cache
def expected():
    """Values from the authors' own programs and from scikit-image."""
    return json.loads((ROOT / "tests" / "data" / "paper-values.json").read_text())


@cache
def photograph(name):
    path = external(f"images/{name}.{'hdr' if name in RADIANCE_IMAGES else 'exr'}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", XTWarning)  # the expected values ignore other primaries too
        pixels = formats.read(path, keep_samples=True).pixels[..., :3]
    pixels.flags.writeable = False
    return pixels


def crop(name):
    top, bottom, left, right = expected()["metrics"][name]["crop"]
    return photograph(name)[top:bottom, left:right]


def stored_picture(name):
    with Image.open(external(f"methods-data/{name}.png")) as picture:
        return np.asarray(picture)


def scene(height=48, width=64):
    """Textured, tinted light that rises by four decades from left to right."""
    random = np.random.default_rng(1)
    ramp = np.logspace(-2, 2, width)[:, None] * random.uniform(0.8, 1.2, (height, width, 1))
    return (ramp * random.uniform((0.8, 0.5, 0.2), (1, 0.7, 0.4), (height, width, 3))).astype("f4")


def difference(first, second):
    return np.abs(np.subtract(first, second, dtype=np.float64))
