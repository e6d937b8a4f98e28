"""A chart of known light in many codings. The codes come from colour-science, not from xtcore."""

import warnings
from typing import NamedTuple

import numpy as np
from colour_judges import colour, moved
from PIL import Image, ImageOps

PATCH = 32
# In linear sRGB. No two are alike, so a chart that is turned or mirrored shows.
COLOURS = np.array(
    [
        [[0.18, 0.18, 0.18], [0.4, 0.08, 0.05], [0.1, 0.35, 0.08]],
        [[0.05, 0.1, 0.4], [0.45, 0.3, 0.2], [0.03, 0.03, 0.03]],
    ]
)
HIGHLIGHT = 3.0  # which takes the place of the last patch in an HDR coding
OPACITIES = np.array([[1, 0.5, 1], [0.25, 1, 1]])


def _hlg(light):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the other revisions of the standard
        rgb = np.broadcast_to(light, (*light.shape[:-1], 3))
        return colour.models.eotf_inverse_BT2100_HLG(203 * rgb)[..., : light.shape[-1]]


CURVES = {
    "sRGB": colour.models.eotf_inverse_sRGB,
    "linear": lambda light: light,
    "PQ": lambda light: colour.models.eotf_inverse_ST2084(203 * light),
    "HLG": _hlg,
    **{power: lambda light, power=power: light ** (1 / power) for power in (1.8, 2.2, 2.4)},
}
# By xtcore's name: the primaries in `colour_judges`, and the curve of integers.
CODINGS = {
    "sRGB": ("sRGB", "sRGB"),
    "linear sRGB": ("sRGB", "linear"),
    "Rec. 709": ("sRGB", 2.4),
    "Display P3": ("Display P3", "sRGB"),
    "Adobe RGB": ("Adobe RGB", 2.2),
    "ProPhoto RGB": ("ProPhoto RGB", 1.8),
    "Rec. 2020": ("Rec. 2020", 2.4),
    "Rec. 2100 PQ": ("Rec. 2020", "PQ"),
    "Rec. 2100 HLG": ("Rec. 2020", "HLG"),
    "ACEScg": ("ACEScg", "linear"),
}


class Chart(NamedTuple):
    bits: int | None  # None for floats
    space: str
    is_grey: bool = False
    alpha: str | None = None
    orientation: int = 1

    @property
    def is_hdr(self):
        return self.bits is None or CODINGS[self.space][1] in ("PQ", "HLG")

    @property
    def light(self):
        """Of each patch as it is stored, not yet turned: (2, 3, 3)."""
        light = COLOURS.copy()
        light[1, 2] = HIGHLIGHT if self.is_hdr else light[1, 2]
        return light[..., [1, 1, 1]] if self.is_grey else light

    @property
    def opacities(self):
        return OPACITIES if self.alpha else np.ones_like(OPACITIES)

    @property
    def pixels(self):
        primaries, curve = CODINGS[self.space]
        light = self.light[..., :1] if self.is_grey else moved(self.light, "sRGB", primaries)
        samples = CURVES[curve if self.bits else "linear"](light)
        if self.alpha:
            opacities = OPACITIES[..., None]
            samples = np.dstack([samples * opacities ** (self.alpha == "premultiplied"), opacities])
        if self.bits:
            samples = np.rint(samples * (2**self.bits - 1)).astype("u1" if self.bits == 8 else "u2")
        else:
            samples = samples.astype(np.float32)
        samples = samples.repeat(PATCH, 0).repeat(PATCH, 1)
        return samples[..., 0] if samples.shape[2] == 1 else samples

    @property
    def exif(self):
        exif = Image.Exif()
        exif[0x0112] = self.orientation
        return exif.tobytes() if self.orientation != 1 else None


def centres(image):
    return np.atleast_3d(np.asarray(image, float))[PATCH // 2 :: PATCH, PATCH // 2 :: PATCH]


def turned(patches, orientation):
    """As Pillow applies an Exif orientation."""
    height, width = patches.shape[:2]
    places = Image.fromarray(np.arange(height * width, dtype=np.uint8).reshape(height, width))
    places.getexif()[0x0112] = orientation
    return patches.reshape(height * width, *patches.shape[2:])[
        np.asarray(ImageOps.exif_transpose(places))
    ]


def is_near(light, expected, tolerance, step=0.002):
    """Within a share of each patch's brightest channel."""
    allowed = tolerance * expected.max(axis=-1, keepdims=True) + step
    return light.shape == expected.shape and bool((abs(light - expected) <= allowed).all())
