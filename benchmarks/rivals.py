"""Other encoders. Each takes linear RGB with SDR white at 1 and a setting of its quality, and
returns its file and the image that this decodes to.
"""

import io
import subprocess
import tempfile
import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR

import xtcore
from xtcore import XTWarning, formats
from xtcore.colour.transfer import WHITE_NITS

JPEG_XL_NITS = 255  # of a sample of 1, in libjxl's model of vision


def reference_file(image, extension, options):
    """By Debian's `jpeg`."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, f"in.{extension}"), Path(folder, "out.jpg")
        order = {"pfm_rows": "top-first"} if extension == "pfm" else {}
        formats.write(source, image, **order)
        subprocess.run(["jpeg", *options.split(), source, target], check=True, capture_output=True)
        return target.read_bytes()


def reference_recipe(image, quality):
    data = reference_file(image, "pfm", f"-r -q {quality} -Q {quality} -h -rR 4")
    return data, xtcore.decode(data)


def through_formats(image, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", XTWarning)  # of the conversions there and back
        formats.write(stream := io.BytesIO(), image, **options)
        picture = formats.read(stream.getvalue())
        if picture.bits:
            formats.write(floats := io.BytesIO(), picture, format="pfm")
            picture = formats.read(floats.getvalue())
        return stream.getvalue(), picture.pixels[..., :3]


def avif(image, quality):
    """12 bits in Rec. 2100 PQ, without subsampling."""
    return through_formats(image, format="avif", quality=quality)


def ultra_hdr(image, quality):
    """By libultrahdr. It is read by xtcore, which gives the same light in any primaries."""
    rgba = np.dstack([image, np.ones(image.shape[:2])]).astype(np.float16)
    data = imagecodecs.ultrahdr_encode(rgba, quality, gamut=imagecodecs.ULTRAHDR.CG.BT_709)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", XTWarning)
        return data, formats.read(data).pixels


def jpeg_xl(image, distance):
    scale = np.float32(WHITE_NITS / JPEG_XL_NITS)
    data = imagecodecs.jpegxl_encode(image * scale, distance=distance, lossless=False)
    return data, imagecodecs.jpegxl_decode(data) / scale


def openexr_dwab(image, level):
    header = {"compression": OpenEXR.DWAB_COMPRESSION, "dwaCompressionLevel": float(level)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "image.exr")
        OpenEXR.File(header, {"RGB": image.astype(np.float16)}).write(str(path))
        return path.read_bytes(), formats.read(path).pixels


def jpeg_2000(image, decibels):
    """Of the bits of half floats, which are nearly their logarithms."""
    codes = image.astype(np.float16).view(np.uint16)
    data = imagecodecs.jpeg2k_encode(codes, decibels, reversible=False)
    largest = np.float16(65504).view(np.uint16)
    return data, np.minimum(imagecodecs.jpeg2k_decode(data), largest).view(np.float16)


def jpeg_xr(image, level):
    """In its own coding of half floats."""
    data = imagecodecs.jpegxr_encode(image.astype(np.float16), level)
    return data, imagecodecs.jpegxr_decode(data)[..., :3]
