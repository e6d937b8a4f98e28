"""Metadata that describes places in a picture, built without xtcore."""

import struct

import numpy as np
from photographs import packet
from PIL import Image
from PIL.TiffImagePlugin import IFDRational

SIZE = 320, 160
FACES = {"Anna": (40, 24, 88, 56), "Bert": (232, 96, 264, 144)}  # Pillow's boxes
COLOURS = {"Anna": (255, 0, 0), "Bert": (0, 0, 255)}
GOOGLE = "http://ns.google.com/photos/1.0"
NAMESPACES = {
    "mwg-rs": "http://www.metadataworkinggroup.com/schemas/regions/",
    "stArea": "http://ns.adobe.com/xmp/sType/Area#",
    "stDim": "http://ns.adobe.com/xap/1.0/sType/Dimensions#",
    "MP": "http://ns.microsoft.com/photo/1.2/",
    "MPRI": "http://ns.microsoft.com/photo/1.2/t/RegionInfo#",
    "MPReg": "http://ns.microsoft.com/photo/1.2/t/Region#",
    "Iptc4xmpExt": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "lr": "http://ns.adobe.com/lightroom/1.0/",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "exif": "http://ns.adobe.com/exif/1.0/",
    "GPano": f"{GOOGLE}/panorama/",
    "GCamera": f"{GOOGLE}/camera/",
    "OpCamera": "http://ns.oplus.com/photos/1.0/camera/",
    "VCamera": "http://ns.vivo.com/photos/1.0/camera/",
    "Maker": "http://example.com/camera/",
}


def xmp(attributes="", elements=""):
    used = [prefix for prefix in NAMESPACES if f"{prefix}:" in attributes + elements]
    return packet("".join(f'xmlns:{p}="{NAMESPACES[p]}" ' for p in used) + attributes, elements)


def picture():
    """Each face is a patch of its colour, on a grey that rises towards one corner."""
    y, x = np.mgrid[: SIZE[1], : SIZE[0]]
    pixels = np.uint8(np.dstack([70 + x / 4 + y / 4 + 9 * np.sin(x / 3) * np.cos(y / 2)] * 3))
    for name, (left, top, right, bottom) in FACES.items():
        pixels[top:bottom, left:right] = COLOURS[name]
    return pixels


def bag(name, items):
    return f"<{name}><rdf:Bag>{''.join(items)}</rdf:Bag></{name}>"


def structure(content):
    return f'<rdf:li rdf:parseType="Resource">{content}</rdf:li>'


def shares(box):
    left, top, right, bottom = np.divide(box, SIZE * 2)
    return left, top, right - left, bottom - top


def working_group(as_attributes=True, dimensions=SIZE):
    items = []
    for name, box in FACES.items():
        x, y, w, h = shares(box)
        area = {"x": x + w / 2, "y": y + h / 2, "w": w, "h": h, "unit": "normalized"}
        if as_attributes:
            fields = " ".join(f'stArea:{key}="{value}"' for key, value in area.items())
            region = f'<rdf:Description mwg-rs:Name="{name}"><mwg-rs:Area {fields}/>'
            items.append(f"<rdf:li>{region}</rdf:Description></rdf:li>")
        else:
            fields = "".join(f"<stArea:{k}>{value}</stArea:{k}>" for k, value in area.items())
            region = f'<mwg-rs:Area rdf:parseType="Resource">{fields}</mwg-rs:Area>'
            items.append(structure(f"<mwg-rs:Name>{name}</mwg-rs:Name>{region}"))
    size = '<mwg-rs:AppliedToDimensions stDim:w="{}" stDim:h="{}"/>'.format(*dimensions)
    content = size + bag("mwg-rs:RegionList", items)
    return f'<mwg-rs:Regions rdf:parseType="Resource">{content}</mwg-rs:Regions>'


def microsoft():
    items = [
        f'<rdf:li MPReg:PersonDisplayName="{name}" MPReg:Rectangle="{x}, {y}, {w}, {h}"/>'
        for name, box in FACES.items()
        for x, y, w, h in [shares(box)]
    ]
    return f'<MP:RegionInfo rdf:parseType="Resource">{bag("MPRI:Regions", items)}</MP:RegionInfo>'


def press_council(unit):
    items = []
    for name, box in FACES.items():
        numbers = np.multiply(shares(box), SIZE * 2 if unit == "pixel" else 1)
        fields = dict(zip("XYWH", numbers, strict=True), Shape="rectangle", Unit=unit)
        boundary = " ".join(f'Iptc4xmpExt:rb{key}="{value}"' for key, value in fields.items())
        person = bag("Iptc4xmpExt:PersonInImage", [f"<rdf:li>{name}</rdf:li>"])
        items.append(structure(f"<Iptc4xmpExt:RegionBoundary {boundary}/>{person}"))
    return bag("Iptc4xmpExt:ImageRegion", items)


REGIONS = {
    "working group": working_group(),
    "working group, as elements": working_group(as_attributes=False),
    "microsoft": microsoft(),
    "iptc, relative": press_council("relative"),
    "iptc, in pixels": press_council("pixel"),
}
KEYWORDS = bag("dc:subject", [f"<rdf:li>{word}</rdf:li>" for word in ("Anna", "Bert", "Lake")])
KEYWORDS += bag("lr:hierarchicalSubject", [f"<rdf:li>People|{name}</rdf:li>" for name in FACES])
SIZES = 'tiff:ImageWidth="320" tiff:ImageLength="160" exif:PixelXDimension="320" '
SIZES += 'exif:PixelYDimension="160" '
SPHERE = (
    'GPano:ProjectionType="equirectangular" GPano:FullPanoWidthPixels="640" '
    'GPano:FullPanoHeightPixels="320" GPano:CroppedAreaImageWidthPixels="320" '
    'GPano:CroppedAreaImageHeightPixels="160" GPano:CroppedAreaLeftPixels="100" '
    'GPano:CroppedAreaTopPixels="60" '
)


def camera_tags(more=None):
    """Its subject is Anna."""
    exif = Image.Exif()
    exif.update({0x010F: "Maker", 0x011A: IFDRational(300), 0x011B: IFDRational(150)})
    inner = {0xA002: 320, 0xA003: 160, 0x9214: (64, 40, 48, 32), 0x9003: "2020:01:02 03:04:05"}
    exif[0x8769] = inner | {0xA20E: IFDRational(1000), 0xA20F: IFDRational(800)} | (more or {})
    return exif.tobytes()


def exr_attribute(name, kind, value):
    return b"%b\0%b\0%b%b" % (name, kind, struct.pack("<i", len(value)), value)
