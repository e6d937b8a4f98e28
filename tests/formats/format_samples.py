"""Small files built without xtcore, and calls that return their notices."""

import io
import warnings

import numpy as np
import OpenEXR
import png
import tifffile
from PIL import Image, ImageCms

from xtcore import XTWarning, formats

SRGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = '<x:xmpmeta xmlns:x="adobe:ns:meta/">café</x:xmpmeta>'.encode()
JPEG_XMP_ID = b"http://ns.adobe.com/xap/1.0/\0"


def noticed(call, *arguments, **options):
    """A call's result, and its notices with one on each line. No other warning may occur."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **options)
    assert all(issubclass(warning.category, XTWarning) for warning in caught)
    return result, "\n".join(str(warning.message) for warning in caught)


def written(picture, format, **options):
    stream = io.BytesIO()
    formats.write(stream, picture, format=format, **options)
    return stream.getvalue()


def noise(shape, dtype, peak=None):
    random = np.random.default_rng(5)
    if np.dtype(dtype).kind == "f":
        return random.uniform(0, peak or 8, shape).astype(dtype)
    return random.integers(0, peak or np.iinfo(dtype).max, shape, dtype, endpoint=True)


def camera_exif():
    exif = Image.Exif()
    exif.update({0x010F: "Maker", 0x0112: 6, 0x8769: {0x8827: 400}, 0x8825: {1: "N"}})
    return exif.tobytes()


def exr_file(channels=None, *, parts=None, **header):
    stream = io.BytesIO()
    if parts:
        OpenEXR.File([OpenEXR.Part({}, dict(parts[name]), name) for name in parts]).write(stream)
    else:
        OpenEXR.File(header, dict(channels)).write(stream)
    return stream.getvalue()


def flat_planes(names, dtype=np.float16):
    """Channels of 4 x 6 samples, filled with 1, 2, 3 and so on."""
    return {name: np.full((4, 6), value, dtype) for value, name in enumerate(names.split(), 1)}


def radiance_file(body, resolution="-Y 1 +X 1", header="FORMAT=32-bit_rle_rgbe\n"):
    return f"#?RADIANCE\n{header}\n{resolution}\n".encode() + bytes(body)


def png_file(pixels, **options):
    height, width, channels = np.atleast_3d(pixels).shape
    options.setdefault("bitdepth", 8 * pixels.itemsize)
    options.setdefault("greyscale", channels < 3)
    stream = io.BytesIO()
    writer = png.Writer(width, height, alpha=channels in (2, 4), **options)
    writer.write(stream, pixels.reshape(height, -1).tolist())
    return stream.getvalue()


def png_pixels(data):
    width, height, rows, _ = png.Reader(bytes=data).read()
    return np.array(list(rows)).reshape(height, width, -1)


def tiff_file(pixels, **options):
    stream = io.BytesIO()
    tifffile.imwrite(stream, pixels, **options)
    return stream.getvalue()


def pillow_file(image, format, **options):
    if format == "JPEG" and "xmp" in options:  # Pillow writes it only from version 11 on
        payload = JPEG_XMP_ID + options.pop("xmp")
        options["extra"] = b"\xff\xe1" + (len(payload) + 2).to_bytes(2, "big") + payload
    stream = io.BytesIO()
    (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(
        stream, format, **options
    )
    return stream.getvalue()


def pillow_xmp(image):
    """From where Pillow has kept it since before version 11."""
    if image.format == "JPEG":
        return next(b.removeprefix(JPEG_XMP_ID) for _, b in image.applist if JPEG_XMP_ID in b)
    return image.info["XML:com.adobe.xmp"].encode() if image.format == "PNG" else image.info["xmp"]
