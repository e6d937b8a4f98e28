"""Every way to code a file again, and files that have something to hand on.

It uses only the public API, so that it runs on an earlier release too.
"""

import io
import struct
from contextlib import contextmanager
from functools import partial

import imageio.v3 as iio
import numpy as np
from format_samples import pillow_file
from imageio.config import known_plugins
from photographs import PHOTOGRAPHS, RATING, VIDEO, jpeg, packet, segment
from PIL import Image, ImageDraw, PngImagePlugin
from synthetic import integers, scene

import xtcore
from xtcore import formats

LIGHT, SCAN, SDR = scene(64, 96), integers(16, 64, 96), integers(8, 64, 96)
HAND_MADE = 200 - SDR // 2
NOTICE = b"(c) The photographer"
TURNED_IN_XMP = packet('xmlns:tiff="http://ns.adobe.com/tiff/1.0/" tiff:Orientation="3"')
EXR_ATTRIBUTES = b"owner\0string\0" + struct.pack("<i", 6) + b"Studio"
FACE = packet(
    'xmlns:mwg-rs="http://www.metadataworkinggroup.com/schemas/regions/" '
    'xmlns:stArea="http://ns.adobe.com/xmp/sType/Area#"',
    '<mwg-rs:Regions rdf:parseType="Resource"><mwg-rs:RegionList><rdf:Bag><rdf:li>'
    '<rdf:Description mwg-rs:Name="Somebody"><mwg-rs:Area stArea:x="0.25" stArea:y="0.25" '
    'stArea:w="0.125" stArea:h="0.125" stArea:unit="normalized"/></rdf:Description>'
    "</rdf:li></rdf:Bag></mwg-rs:RegionList></mwg-rs:Regions>",
)


def exif_of(**tags):
    exif = Image.Exif()
    exif.update({{"artist": 0x013B, "orientation": 0x0112}[name]: tags[name] for name in tags})
    return exif.tobytes()


def photoshop_segment(*datasets):
    """Each dataset is the number of an IPTC field of the application record, and its text."""
    iptc = b"".join(struct.pack(">BBBH", 0x1C, 2, n, len(text)) + text for n, text in datasets)
    resource = b"8BIM\4\4\0\0" + struct.pack(">I", len(iptc)) + iptc + bytes(len(iptc) % 2)
    return segment(0xED, b"Photoshop 3.0\0" + resource)


def with_segment(data, new):
    """After the JFIF segment, for a file that has no further pictures."""
    return data[:20] + new + data[20:]


def retouched(image):
    image = image.copy()
    image[:4, :4] = 0
    return image


def png_turned_in_xmp():
    chunks = PngImagePlugin.PngInfo()
    chunks.add_itxt("XML:com.adobe.xmp", TURNED_IN_XMP.decode())
    return pillow_file(SDR, "PNG", pnginfo=chunks)


def made_sources():
    """The kinds of file that `tests/data` lacks."""
    wide = np.float32(LIGHT) * np.geomspace(1e-6, 1e6, 96, dtype="f4")[:, None]
    profile_b = xtcore.encode(wide, profile="B")
    everything = {"exif": exif_of(artist="Me"), "xmp": packet(RATING), "dpi": (300, 150)}
    return {
        "metadata": xtcore.encode(LIGHT, comment="Hello", **everything),
        "iptc": with_segment(xtcore.encode(LIGHT), photoshop_segment((116, NOTICE))),
        "plain with iptc": jpeg(SDR, photoshop_segment((116, NOTICE)), **everything),
        "exr attributes": xtcore.encode(LIGHT, exr_attributes=EXR_ATTRIBUTES),
        "turned in exif": xtcore.encode(LIGHT, exif=exif_of(orientation=6)),
        "turned in xmp": xtcore.encode(LIGHT, xmp=TURNED_IN_XMP),
        "png turned in xmp": png_turned_in_xmp(),
        "face": xtcore.encode(SDR, xmp=FACE, exif=exif_of(orientation=6)),
        "hand-made base": xtcore.encode(LIGHT, ldr=HAND_MADE),
        "profile b": profile_b,
        "history of profile b": xtcore.add_version(profile_b, retouched(xtcore.decode(profile_b))),
        "overviews of 8 bits": xtcore.encode(SDR, overviews=True),
        "video": xtcore.encode(LIGHT) + VIDEO,
        "map dropped": PHOTOGRAPHS["android"].rpartition(b"\xff\xd8\xff")[0],
        **{f"photograph {name}": data for name, data in PHOTOGRAPHS.items()},
    }


@contextmanager
def opened(data, keep_hdr=False):
    """With the plugins. They stay registered afterwards only if they were before."""
    from xtcore_plugins.imageio import registration as imageio_plugin
    from xtcore_plugins.pillow import registration as pillow_plugin

    was_in_pillow, was_in_imageio = "JXT" in Image.OPEN, "JXT" in known_plugins
    pillow_plugin.register("auto", keep_hdr)
    imageio_plugin.register()
    try:
        yield Image.open(io.BytesIO(data))
    finally:
        pillow_plugin.register("auto", False)
        if not was_in_pillow:
            pillow_plugin.unregister()
        if not was_in_imageio:
            imageio_plugin.unregister()


def painted(image):
    ImageDraw.Draw(image).rectangle((0, 0, 3, 3), "gray")
    return image


def halved(image):
    return image.resize((max(image.width // 2, 1), max(image.height // 2, 1)))


def unchanged(image):
    return image


def saved(image, format, **options):
    image.save(stream := io.BytesIO(), format, **options)
    return stream.getvalue()


def in_pillow(data, write, edit=unchanged, keep_hdr=False, **options):
    with opened(data, keep_hdr) as image:
        return write(edit(image), **options)


def converted(data, **options):
    formats.convert(data, stream := io.BytesIO(), **options)
    return stream.getvalue()


def written(image, **options):
    formats.write(stream := io.BytesIO(), image, **options)
    return stream.getvalue()


def cropped(data):
    height, width = xtcore.open(data).shape[:2]
    return xtcore.transform(data, crop=(width // 2, 0, width, height))


def with_version(data, **options):
    return xtcore.add_version(data, retouched(xtcore.decode(data)), **options)


def with_cropped_version(data):
    return xtcore.add_version(data, xtcore.decode(data)[8:, 8:], offset=(8, 8))


def with_its_hdr(image):
    return saved(painted(image), "JXT", hdr=retouched(image.hdr()))


def through_imageio(data):
    with opened(data):
        facts = iio.immeta(data, plugin="JXT")
        return iio.imwrite("<bytes>", xtcore.decode(data), extension=".jpg", **facts)


def earlier_version(data):
    with opened(data) as image:
        return image.version(1).hdr().tobytes() + formats.read(data, version=1).pixels.tobytes()


hidden = partial(xtcore.hide, regions=[(0, 0, 8, 8)])
save = partial(in_pillow, write=saved)
ENTRY_POINTS = {
    "transform idle": partial(xtcore.transform, fit=(9999, 9999)),
    "transform idle, threads": partial(xtcore.transform, threads=1),
    "transform comment": partial(xtcore.transform, comment="New"),
    "transform without exif": partial(xtcore.transform, exif=None),
    "transform quality": partial(xtcore.transform, quality=60),
    "transform upright": partial(xtcore.transform, upright=True),
    "transform rotate": partial(xtcore.transform, rotate=90),
    "transform crop": cropped,
    "transform fit": partial(xtcore.transform, fit=(24, 24)),
    "transform max_bytes": partial(xtcore.transform, fit=(24, 24), max_bytes=3000),
    "transform ultrahdr": partial(xtcore.transform, format="ultrahdr"),
    "transform ultrahdr, fit": partial(xtcore.transform, format="ultrahdr", fit=(24, 24)),
    "transform jxt": partial(xtcore.transform, format="jxt"),
    "hide": hidden,
    "hide upright": partial(hidden, upright=True),
    "hide image": partial(in_pillow, write=hidden),
    "hide edited image": partial(in_pillow, write=hidden, edit=painted),
    "add_version": with_version,
    "add_version crop": with_cropped_version,
    "add_version image": lambda data: in_pillow(data, partial(xtcore.add_version, data), painted),
    "earlier version": earlier_version,
    "convert jxt": partial(converted, format="jxt"),
    "convert jxt, effort": partial(converted, format="jxt", effort=1),
    "convert jxt, reduce": partial(converted, format="jxt", reduce=2),
    "convert ultrahdr": partial(converted, format="ultrahdr"),
    "convert jpeg": partial(converted, format="jpeg"),
    "convert png": partial(converted, format="png"),
    "convert webp": partial(converted, format="webp"),
    "write image": partial(in_pillow, write=written, format="jxt"),
    "encode image": partial(in_pillow, write=xtcore.encode),
    "encode edited image": partial(in_pillow, write=xtcore.encode, edit=painted),
    "imageio": through_imageio,
    "save": partial(save, format="JXT"),
    "save effort": partial(save, format="JXT", effort=1),
    "save edited": partial(save, format="JXT", edit=painted),
    "save with hdr": partial(in_pillow, write=with_its_hdr),
    "save as jpeg": partial(save, format="JPEG"),
    "keep_hdr painted": partial(save, format="JXT", edit=painted, keep_hdr=True),
    "keep_hdr halved": partial(save, format="JXT", edit=halved, keep_hdr=True),
    "keep_hdr as jpeg": partial(save, format="JPEG", edit=halved, keep_hdr=True),
    "keep_hdr gain-map": partial(save, format="JPEG", edit=halved, keep_hdr="gain-map"),
}
