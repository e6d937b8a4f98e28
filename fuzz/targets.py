"""The fuzz targets and their seeds. run.py starts this with the instrumented build."""

import io
import sys
import warnings
from contextlib import nullcontext, suppress
from pathlib import Path

import atheris
import numpy as np

import surgery
from vectors import FOLDER

# These are for the kernels. Following the Python around them would slow that down, and atheris
# never frees the result of comparing arrays.
with (
    nullcontext() if sys.argv[1] in ("scans", "encoder") else atheris.instrument_imports(["xtcore"])
):
    import xtcore
    from xtcore import api, formats
    from xtcore.colour import icc
    from xtcore.container import xmp, xmp_pointers
    from xtcore.container.attachments import read_index
    from xtcore.container.colour_box import pack_colour_space, parse_colour_space
    from xtcore.formats import heif, jxl
    from xtcore.formats.common import exif
    from xtcore.formats.exr import attributes
    from xtcore.formats.heif import av1, hevc
    from xtcore.formats.heif.items import Items, pack_items, parse_items
    from xtcore.formats.jxl.files import unpacked
    from xtcore.formats.jxl.header import parse_header
    from xtcore.gainmap import parameters

import encoder
from format_samples import camera_exif
from photographs import PHOTOGRAPHS, listed_pictures

MAX_PIXELS = 2**18
STEPS = [{"rotate": 90}, {"upright": True, "fit": (9, 9)}, {"size": (33, 5), "format": "ultrahdr"}]
HOSTS = [
    path.read_bytes()
    for path in sorted(FOLDER.parent.rglob("*.jxt"))
    if path.stat().st_size < 25000
]


def decode(data, everything=False):
    with suppress(xtcore.DecodeError):
        file = api.open(data, max_pixels=MAX_PIXELS)
        info = file.info
        image = file.decode()
        assert (image.shape, image.dtype) == (info.shape, info.dtype)
        # A region takes other paths, into a buffer that shows anything left unwritten.
        region = np.s_[info.height // 2 :, info.width // 3 :]
        part = file.decode(region=region, out=np.full_like(image[region], 85))
        assert part.tobytes() == image[region].tobytes()
        for name in file.layers if everything else ():
            file.layer(name)


def container(data):
    decode(data, everything=True)
    with suppress(xtcore.DecodeError):
        if api.open(data).info.is_xt:
            jpeg, extension = api.split(api.replace_metadata(data, comment="x"))
            api.join(jpeg, extension)


def box_target(kinds):
    """Inputs are two bytes that pick a box of a valid file, then a new payload for it. That keeps
    the container whole, so that mutations reach the code behind it.
    """
    places = [
        (host, box)
        for host in HOSTS
        for box in dict.fromkeys(surgery.box_of(part) for _, part in surgery.segments(host))
        if box[0] in kinds and (box[1] < 2 or box[1] % 5 == 0)
    ]
    bare = [surgery.without(host, *box) for host, box in places]

    def target(data):
        index = int.from_bytes(data[:2], "big") % len(places)
        kind, instance = places[index][1]
        pieces = surgery.box_segments(kind, data[2:], 997, instance)
        decode(surgery.with_segments(bare[index], pieces))

    payloads = [surgery.payload_of(host, *box) for host, box in places]
    return target, [i.to_bytes(2, "big") + payload for i, payload in enumerate(payloads)]


def format_target(name, images, extra_seeds):
    def target(data):
        with suppress(xtcore.DecodeError):
            if formats.identify(data).name == name:
                assert formats.read(data, max_pixels=MAX_PIXELS).pixels.size

    return target, [*extra_seeds, *(written(image, format=name) for image in images)]


def attachments(data):
    """The multi-picture index, the map's XMP and ISO metadata, and the edits that repair them."""
    with suppress(xtcore.DecodeError):
        if formats.identify(data).name == "ultrahdr":
            assert np.isfinite(formats.read(data, max_pixels=MAX_PIXELS, headroom=2).pixels).all()
    with suppress(xtcore.DecodeError):
        info = api.open(data).info
        is_sound = read_index(data) or b"hdr-gain-map/1.0/" in (info.xmp or b"")
        found = info.gain_map if is_sound else None
        edited = api.replace_metadata(data, xmp=None, exif=None, comment="x")
        assert found is None or api.open(edited).info.gain_map.gains == found.gains
        assert api.open(api.remove_gain_map(data)).info.gain_map is None


def xmp_packet(data):
    names = xmp.properties(data).keys()
    own = {name for name in names if not xmp_pointers.is_pointer(name)}
    assert xmp.properties(xmp_pointers.portable(data)).keys() <= names
    xmp_pointers.joined([data, data], [data])
    with suppress(ValueError):  # for a packet that is not well-formed
        assert xmp.properties(xmp_pointers.replacing(data, data)).keys() >= own
    with suppress(xtcore.DecodeError):
        parameters.parse_xmp(xmp.properties(data)).weight(1)


def colour_record(data):
    """An ICC profile, our box for the colour space, or OpenEXR attributes."""
    with suppress(xtcore.DecodeError):
        space = icc.space_of(data) or parse_colour_space(data)
        light = np.linspace(0, 1, 12, dtype=np.float32).reshape(2, 2, 3)
        formats.write(io.BytesIO(), formats.Picture(light), format="png", colour_space=space)
    attributes.restored(data, np.zeros((2, 2, 3), np.float16))


def modern_headers(data):
    """Our part of HEIF and JPEG XL. The pixels are their libraries' affair."""
    with suppress(xtcore.DecodeError):
        if jxl.recognises(data):
            parse_header(unpacked(data)[0])
        elif (items := parse_items(data)) and items.primary in items.by_number:
            heif.has_gain_map(data)
            alone = Items(items.with_inputs([items.primary]), items.primary)
            pack_items(alone, b"avif")
            for item in alone.by_number.values():
                av1.sequence_headers(item.data)
                hevc.sequence_headers(item.property(b"hvcC") or b"", item.data)


def exif_data(data):
    turned = exif.oriented(formats.Picture(np.zeros((1, 1), "u1"), exif=data), 6)
    assert exif.orientation_of(turned.exif) == 6
    assert len(exif.shortened(data, 100)[0] or b"") <= 100
    assert len(exif.after_editing(data, (9, 7))) <= len(data)
    exif.states_adobe_rgb(data)


def transforms(data):
    """The first byte picks the steps, for a whole file. Resizing its image tries those kernels."""
    steps, data = STEPS[data[0] % len(STEPS) if data else 0], data[1:]
    with suppress(xtcore.DecodeError):
        result = api.open(xtcore.transform(data, max_pixels=MAX_PIXELS, **steps))
        image, bits = result.decode(), result.info.bits
        size = 1 + len(data) % 37, 1 + len(data) % 23
        assert np.isfinite(xtcore.resize(image, size, bits=bits if bits < 16 else None)).all()


def kept(pattern):
    return [path.read_bytes() for path in sorted(FOLDER.parent.glob(pattern))]


def written(picture, **options):
    formats.write(stream := io.BytesIO(), picture, **options)
    return stream.getvalue()


def make_target(name):
    light = np.random.default_rng(0).integers(0, 3, (5, 12, 3)).astype(np.float32)
    match name:
        case "container":
            return container, HOSTS
        case "scans":
            return box_target({"RESI", "RFIN", "FINE", "ALFA", "AFIN", "ARES", "ARRF"})
        case "merging":
            return box_target({"SPEC", "ASPC", "TONE", "FTON", "CURV", "MTRX", "xSMP"})
        case "attachments":
            return attachments, [*PHOTOGRAPHS.values(), *kept("released/*/gain-map*.jxt")]
        case "transform":
            files = [*PHOTOGRAPHS.values(), *kept("released/*/*.jxt")]
            return transforms, [bytes([n % 256]) + data for n, data in enumerate(files)]
        case "xmp":
            files = [part for data in PHOTOGRAPHS.values() for part in listed_pictures(data)]
            return xmp_packet, list(filter(None, (api.open(data).info.xmp for data in files)))
        case "colours":
            infos = [api.open(data).info for data in kept("released/*/colour-*.jxt")]
            records = [pack_colour_space(info.colour_space) for info in infos]
            records += [icc.profile_of(info.colour_space) for info in infos]
            return colour_record, records + list(filter(None, (i.exr_attributes for i in infos)))
        case "exif":
            return exif_data, [camera_exif(), api.open(PHOTOGRAPHS["older apple"]).info.exif]
        case "jpeg-hdr":
            return decode, kept("jpeg-hdr/*.jpg")
        case "heif-jxl":
            picture = formats.Picture(np.dstack([light, light[..., 0]]), xmp=b"<x/>")
            spaces = "pq", "ACEScg"
            return modern_headers, kept("heic/*") + [
                written(picture, format=kind, colour_space=space)
                for kind in ("avif", "jxl")
                for space in spaces
            ]
        case "encoder":
            return encoder.target, encoder.seeds()
        case "radiance":
            header = b"#?RGBE\nFORMAT=32-bit_rle_xyze\nEXPOSURE=2\n\n+X 2 -Y 3\n"
            old_runs = header + b"\x80\x40\x20\x81\1\1\1\2" * 2
            return format_target(name, [light, light[:, :4]], [old_runs])
        case "pfm":
            return format_target(
                name, [light, light[..., 0]], [b"Pf\r\n1\r\n1\r\n2.5\r\n?\x80\0\0"]
            )
        case "pnm":
            texts = [
                b"P2 # c\n2 1 1023\n7 1000\n",
                b"P3\n1 1\n255\n1 2 3",
                b"P4 9 1\n\xa0\x80",
                b"P1 2 1 01",
            ]
            return format_target(name, [light.astype("u1"), light[..., 0].astype("u2")], texts)


def main():
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", xtcore.XTWarning)
    warnings.filterwarnings("ignore", module="PIL.TiffImagePlugin")  # of damaged Exif data
    target, seeds = make_target(sys.argv[1])
    for number, seed in enumerate(seeds):
        Path(sys.argv[2], f"seed-{number}").write_bytes(seed)
    atheris.Setup([sys.argv[0], *sys.argv[3:]], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
