"""Gain-map files as cameras and editors lay them out, built without xtcore."""

import io
import struct
from itertools import pairwise

import numpy as np
from format_samples import pillow_file
from PIL import Image, JpegImagePlugin
from synthetic import integers

ISO_ID = b"urn:iso:std:iso:ts:21496:-1\0"
HDRGM = 'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0" '
RATING = 'xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="5" '
VIDEO = b"\0\0\0\x10ftypmp42\0\0\0\0\0\0\0\x08moov\xff\xd8\xff\xe0 chance"
SDR = np.clip(integers(8, 64, 96), 10, 255)
RAMP = np.uint8(np.linspace(0, 255, 24) * np.linspace(0.5, 1, 16)[:, None])


def segment(marker, payload):
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def packet(attributes, elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {attributes}>{elements}</rdf:Description>'
        "</rdf:RDF></x:xmpmeta>"
    ).encode()


def jpeg(pixels, *segments, **options):
    data = pillow_file(np.uint8(pixels), "JPEG", **{"quality": 97, "subsampling": 0} | options)
    return data[:2] + b"".join(segments) + data[2:]


def with_index(first, *others, order=">", gap=b"", error=0):
    """`error` makes every offset wrong."""
    sizes, position = [len(first) + 58 + 16 * (1 + len(others)), *map(len, others)], 0
    entries = struct.pack(order + "III4x", 0x030000, sizes[0], 0)
    for before, size in pairwise(sizes):
        position += before + len(gap)
        entries += struct.pack(order + "III4x", 0, size, position - 10 + error)
    tags = (0xB000, 7, 4, b"0100", 0xB001, 4, 1, len(sizes), 0xB002, 7, len(entries), 50)
    head = struct.pack(order + "HIH HHI4s HHII HHII 4x", 42, 8, 3, *tags)
    index = segment(0xE2, b"MPF\0" + (b"MM" if order == ">" else b"II") + head + entries)
    return gap.join([first[:2] + index + first[2:], *others])


def listed_pictures(data):
    """By Pillow's reading of the index, whose sizes and offsets must all be right."""
    image = JpegImagePlugin.JpegImageFile(io.BytesIO(data))
    origin, pictures = image.info["mpoffset"], []
    for entry in image._getmp()[0xB002]:
        start = origin + entry["DataOffset"] if pictures else 0
        pictures.append(data[start : start + entry["Size"]])
        assert (pictures[-1][:2], pictures[-1][-2:]) == (b"\xff\xd8", b"\xff\xd9")
    return pictures


def adobe_map(samples=RAMP, highest=(3,), more="", **options):
    items = "".join(f"<rdf:li>{value}</rdf:li>" for value in highest)
    element = f"<hdrgm:GainMapMax><rdf:Seq>{items}</rdf:Seq></hdrgm:GainMapMax>"
    attributes = HDRGM + f'hdrgm:HDRCapacityMax="{max(highest)}" {more}'
    if len(highest) == 1:
        attributes, element = attributes + f' hdrgm:GainMapMax="{highest[0]}"', ""
    return jpeg(samples, xmp=packet(attributes, element), **options)


def iso_map(flags, numbers, samples=RAMP, **options):
    """`numbers` are in the standard's order."""
    numerators = [round(1000 * number) for number in numbers]
    fields = [1000, *numerators] if flags & 8 else [n for a in numerators for n in (a, 1000)]
    payload = ISO_ID + bytes(4) + bytes([flags]) + struct.pack(f">{len(fields)}i", *fields)
    return jpeg(samples, segment(0xE2, payload), **options)


def primary(pixels=SDR, **options):
    return jpeg(pixels, **{"xmp": packet(HDRGM + RATING)} | options)


def iso_photo(flags, numbers, **options):
    return with_index(
        jpeg(SDR, segment(0xE2, ISO_ID + bytes(4))), iso_map(flags, numbers, **options)
    )


def apple_photo(headroom=None):
    """Without one in the XMP, the maker note gives 3 - 70 * 0.005 stops."""
    note = b"Apple iOS\0\0\1MM" + struct.pack(
        ">H HHII HHII 4x 4i", 2, 33, 10, 1, 44, 48, 10, 1, 52, 3, 2, 1, 200
    )
    directories = struct.pack(
        ">H HHI4s HHII 4x H HHII 4x",
        2,
        0x10F,
        2,
        4,
        b"ACME",
        0x8769,
        4,
        1,
        38,
        1,
        0x927C,
        7,
        60,
        56,
    )
    elements = (
        "<a:AuxiliaryImageType>urn:com:apple:photo:2020:aux:hdrgainmap</a:AuxiliaryImageType>"
    )
    elements += "<g:HDRGainMapVersion>65536</g:HDRGainMapVersion>"
    elements += f"<g:HDRGainMapHeadroom>{headroom}</g:HDRGainMapHeadroom>" if headroom else ""
    prefixes = 'xmlns:a="http://ns.apple.com/pixeldatainfo/1.0/" '
    prefixes += 'xmlns:g="http://ns.apple.com/HDRGainMap/1.0/"'
    exif = b"Exif\0\0MM\0*\0\0\0\x08" + directories + note
    return with_index(jpeg(SDR, exif=exif), jpeg(RAMP, xmp=packet(prefixes, elements)))


def motion_photo(gain_map=None):
    items = [("Primary", "image/jpeg", 0), ("MotionPhoto", "video/mp4", len(VIDEO))]
    items[1:1] = [("GainMap", "image/jpeg", len(gain_map))] if gain_map else []
    entries = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="{role}" '
        f'Item:Mime="{kind}" Item:Length="{size}"/></rdf:li>'
        for role, kind, size in items
    )
    google = "http://ns.google.com/photos/1.0"
    attributes = f'xmlns:GCamera="{google}/camera/" GCamera:MotionPhoto="1" {RATING}'
    attributes += f'xmlns:Container="{google}/container/" xmlns:Item="{google}/container/item/" '
    directory = f"<Container:Directory><rdf:Seq>{entries}</rdf:Seq></Container:Directory>"
    first = jpeg(SDR, xmp=packet(attributes + (HDRGM if gain_map else ""), directory))
    return (with_index(first, gain_map) if gain_map else first) + VIDEO


COLOUR_RAMP = np.dstack([RAMP, RAMP[::-1], RAMP[:, ::-1]])
FULL_RAMP = np.asarray(Image.fromarray(COLOUR_RAMP).resize(SDR.shape[1::-1]))
PHOTOGRAPHS = {
    "android": with_index(primary(), adobe_map()),
    "per channel": with_index(
        primary(), adobe_map(FULL_RAMP, (2, 1.5, 1), 'hdrgm:Gamma="0.5" hdrgm:GainMapMin="-0.5"')
    ),
    "small colour map": with_index(primary(), adobe_map(COLOUR_RAMP)),
    "odd progressive map": with_index(primary(), adobe_map(RAMP[:13, :19], progressive=True)),
    "ten stops": with_index(primary(), adobe_map(highest=(10,))),
    "little-endian, after a preview": with_index(
        primary(), jpeg(SDR[::4, ::4]), adobe_map(), order="<", gap=b"gap"
    ),
    "iso": iso_photo(0x40, [0.5, 3, -0.2, 2.5, 1.2, 0.01, 0.02]),
    "iso per channel": iso_photo(
        0xC0, [0, 3, *[0, 3, 1, 0.01, 0.01], *[0, 2, 1, 0, 0], *[-1, 1, 2, 0.02, 0]]
    ),
    "apple": apple_photo(4.5),
    "older apple": apple_photo(),
    "motion": motion_photo(adobe_map()),
}


def stops_between(first, second):
    return np.abs(np.log2((np.float32(first).clip(0) + 0.01) / (np.float32(second).clip(0) + 0.01)))
