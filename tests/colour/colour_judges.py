"""Expected colours, from colour-science and LittleCMS."""

import io
import struct
import warnings
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image, ImageCms

from resources import missing

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # of its optional packages
    import colour

SPACES = {
    "sRGB": "sRGB",
    "Display P3": "Display P3",
    "DCI-P3": "DCI-P3",
    "Adobe RGB": "Adobe RGB (1998)",
    "ProPhoto RGB": "ProPhoto RGB",
    "Rec. 2020": "ITU-R BT.2020",
    "ACES2065-1": "ACES2065-1",
    "ACEScg": "ACEScg",
}
SWATCHES = np.array(
    [[0.18, 0.18, 0.18], [0.4, 0.08, 0.05], [0.1, 0.35, 0.08], [0.05, 0.1, 0.4], [0.45, 0.3, 0.2]]
)


def chart(colours=SWATCHES):
    """A flat patch of 16 x 16 pixels for each colour."""
    return np.repeat(np.repeat(np.asarray(colours)[None], 16, 0), 16, 1)


def patches(image):
    return np.asarray(image, float)[8, 8::16]


def moved(light, source, target):
    spaces = (colour.RGB_COLOURSPACES[SPACES[name]] for name in (source, target))
    source, target = (space.copy() for space in spaces)
    for space in source, target:  # not the rounded matrices that the standards print
        space.use_derived_transformation_matrices(True)
    return colour.RGB_to_RGB(light, source, target, "Bradford")


def chromaticities(name):
    space = colour.RGB_COLOURSPACES[SPACES[name]]
    return tuple(np.append(space.primaries, space.whitepoint).tolist())


def srgb_levels(light):
    return 255 * colour.models.eotf_inverse_sRGB(light)


def pq_codes(light):
    return np.rint(65535 * colour.models.eotf_inverse_ST2084(203 * light)).astype(np.uint16)


def hlg_codes(light):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        signal = colour.models.eotf_inverse_BT2100_HLG(203 * light)
    return np.rint(65535 * signal).astype(np.uint16)


def system_profile(name):
    path = Path("/usr/share/color/icc/colord", name)
    return path.read_bytes() if path.exists() else missing("needs the package colord-data")


def power_profile(gamma):
    primaries = [0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1]
    return imagecodecs.cms_profile(
        "rgb", whitepoint=[0.3127, 0.329, 1], primaries=primaries, gamma=gamma
    )


def light_by_littlecms(fractions, profile):
    """In the primaries of sRGB."""
    spaces = {"colorspace": "rgb", "outcolorspace": "rgb", "intent": 1}
    return imagecodecs.cms_transform(np.float32(fractions), profile, power_profile(1), **spaces)


def viewed(data, is_managed=True):
    """The sRGB levels that a viewer shows."""
    image = Image.open(io.BytesIO(data))
    profile, image = image.info.get("icc_profile"), image.convert("RGB")
    if profile and is_managed:
        own = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        image = ImageCms.profileToProfile(image, own, ImageCms.createProfile("sRGB"), 1)
    return np.asarray(image, float)


def png_with(pixels, **chunks):
    data = bytes(imagecodecs.png_encode(np.ascontiguousarray(pixels)))
    if "iCCP" in chunks:
        chunks["iCCP"] = b"name\0\0" + zlib.compress(chunks["iCCP"])
    added = b""
    for kind, body in chunks.items():
        named = kind.encode() + body
        added += struct.pack(">I", len(body)) + named + struct.pack(">I", zlib.crc32(named))
    return data[:33] + added + data[33:]
