"""The patchwork as people upload it: an iPhone's HEIC, and an AVIF with a gain map.

The containers are put together here, around pictures that libheif and Pillow have coded.
"""

import io
import struct
from dataclasses import replace

import numpy as np
from format_samples import noticed, pillow_file
from patchwork import COLOURS, GAIN, SDR, STOPS, exif_with
from PIL import Image

from resources import ROOT
from xtcore import formats
from xtcore.formats.heif import properties
from xtcore.formats.heif.items import AVIF_BRANDS, Item, pack_items, parse_items

HEIC_FOLDER = ROOT / "tests" / "data" / "heic"
APPLE_MAP = b"urn:com:apple:photo:2020:aux:hdrgainmap"
APPLE_XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/" '
    b'HDRGainMap:HDRGainMapVersion="131072" HDRGainMap:HDRGainMapHeadroom="8"/>'
    b"</rdf:RDF></x:xmpmeta>"
)
# From 0 to 3 stops, with a gamma of 1 and no offsets.
ISO_METADATA = bytes(5) + b"\x40" + struct.pack(">14I", 0, 1, 3, 1, 0, 1, 3, 1, 1, 1, 0, 1, 0, 1)


def _joined(items, gain_map, orientation, brands):
    turns = properties.of_orientation(orientation)
    items.main.properties += turns
    number = items.add(replace(gain_map, properties=gain_map.properties + turns, is_hidden=True))
    exif = bytes(4) + exif_with(orientation)[6:]
    items.add(Item(b"Exif", data=exif, references=[(b"cdsc", items.primary)]))
    if gain_map.property(b"auxC"):
        items.add(Item(b"mime", b"application/rdf+xml", APPLE_XMP, references=[(b"cdsc", number)]))
    else:
        inputs = [(b"dimg", items.primary), (b"dimg", number)]
        size = [(b"ispe", items.main.property(b"ispe"), False)]
        joining = Item(b"tmap", data=ISO_METADATA, properties=size, references=inputs)
        items.alternatives = [items.add(joining), items.primary]
    return pack_items(items, brands)


def heic(orientation=1, name=APPLE_MAP):
    """The samples of the map have Apple's curve, for a headroom of 8."""
    items, of_map = (
        parse_items((HEIC_FOLDER / f"patchwork{part}.heic").read_bytes()) for part in ("", "-map")
    )
    of_map.main.properties.append((b"auxC", bytes(4) + name + b"\0", True))
    of_map.main.references.append((b"auxl", items.primary))
    return _joined(items, of_map.main, orientation, b"heic\0\0\0\0mif1heic")


def avif(orientation=1, sdr=SDR):
    items = parse_items(pillow_file(sdr, "AVIF", quality=95))
    gain_map = parse_items(pillow_file(np.uint8(GAIN), "AVIF", quality=95)).main
    return _joined(items, gain_map, orientation, AVIF_BRANDS + b"tmap")


UPLOADS = {"heic": heic, "avif": avif}


def gains_in(data, light=None):
    """In stops, and the SDR image. It is a JPEG or an AVIF. `light` is what a browser has drawn."""
    with Image.open(io.BytesIO(data)) as image:
        shown = np.asarray(image.convert("RGB"))
    if light is None:
        picture = noticed(formats.read, data, headroom=8)[0]
        assert picture.bits is None, "it is SDR"
        light = picture.pixels[..., :3]
    own = np.where(shown < 11, shown / 3294.6, ((shown / 255 + 0.055) / 1.055) ** 2.4)
    ratios = light.astype(float).mean(axis=2).clip(1e-4) / own.mean(axis=2).clip(1e-4)
    return np.log2(ratios), shown


def stops_off(data, light=None):
    """Over the pixels that still have the colour of a patch."""
    gains, shown = gains_in(data, light)
    distances = abs(shown[:, :, None] - COLOURS).max(axis=3)
    is_known = distances.min(axis=2) < 14
    assert is_known.mean() > 0.2
    return np.percentile(abs(gains - STOPS[distances.argmin(axis=2)])[is_known], 90)
