"""A photograph whose gain follows its colour, so that its right HDR is known after any edit."""

import io

import numpy as np
from colour_judges import colour
from format_samples import noticed
from photographs import ISO_ID, adobe_map, iso_map, jpeg, primary, segment, with_index
from PIL import Image, JpegImagePlugin

import xtcore
from xtcore import formats

COLOURS = np.array([(190, 80, 60), (60, 180, 90), (90, 80, 210), (210, 190, 60)])
STOPS = np.array([0.0, 2.0, 1.0, 3.0])
PATCHES = (
    np.array([[0, 1, 2, 3, 2], [3, 2, 0, 1, 1], [1, 0, 3, 3, 0]]).repeat(128, 0).repeat(128, 1)
)
SDR = np.uint8(COLOURS[PATCHES])
LIGHT = np.float32(colour.models.eotf_sRGB(SDR / 255) * 2 ** STOPS[PATCHES, None])
GAIN = np.rint(STOPS[PATCHES][::4, ::4] * 85)


def exif_with(orientation):
    exif = Image.Exif()
    exif.update({0x0112: orientation, 0x010F: "Maker"})
    return exif.tobytes()


def phone(orientation=1, sdr=SDR, gain=GAIN, **options):
    offsets = 'hdrgm:OffsetSDR="0" hdrgm:OffsetHDR="0"'
    first = primary(sdr, exif=exif_with(orientation), **options)
    return with_index(first, adobe_map(gain, more=offsets))


def iso_phone(orientation=1):
    """Without the XMP of Ultra HDR, Pillow takes it for an MPO."""
    first = jpeg(SDR, segment(0xE2, ISO_ID + bytes(4)), exif=exif_with(orientation))
    return with_index(first, iso_map(0x40, [0, 3, 0, 3, 1, 0, 0], GAIN))


def layered(orientation=1, **options):
    return xtcore.encode(LIGHT, ldr=SDR, exif=exif_with(orientation), **options)


def both(orientation=1):
    return layered(orientation, gain_map=True, display_referred=True)


KINDS = {"phone": phone, "iso": iso_phone, "layers": layered, "both": both}


def base_of(data):
    return np.asarray(JpegImagePlugin.JpegImageFile(io.BytesIO(data)).convert("RGB"))


def gains_of(data, light=None, **options):
    """In stops, for each pixel."""
    light = noticed(formats.read, data, **options)[0].pixels if light is None else light
    assert light.dtype.kind == "f"
    own = colour.models.eotf_sRGB(base_of(data) / 255).mean(axis=2)
    return np.log2(
        np.atleast_3d(light)[..., :3].astype(float).mean(axis=2).clip(1e-4) / own.clip(1e-4)
    )


def stops_off(data, light=None, **options):
    """Over the pixels that still have the colour of a patch."""
    distances = abs(base_of(data)[:, :, None] - COLOURS).max(axis=3)
    errors = abs(gains_of(data, light, **options) - STOPS[distances.argmin(axis=2)])
    is_known = distances.min(axis=2) < 14
    assert is_known.mean() > 0.2
    return np.percentile(errors[is_known], 90)


def kind_of(data):
    info = xtcore.open(data).info
    return info.bits > 8, info.gain_map is not None
