"""The fuzz targets and their seeds. run.py starts this with the instrumented build."""

import io
import sys
import warnings
import zlib
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import atheris
import imagecodecs
import numpy as np
import pyrage
from instrumenting import instrumented_imports
from synthetic import integers, scene

import surgery
from vectors import FOLDER

with instrumented_imports(sys.argv[1]):
    import xtcore
    from xtcore import _api as api, formats
    from xtcore._codec.codestream.sniff import is_hdr_png
    from xtcore._codec.container import exif, exr_attributes, iptc, layout, xmp, xmp_pointers
    from xtcore._codec.container.attachments import read_index
    from xtcore._codec.container.colour_box import pack_colour_space, parse_colour_space
    from xtcore._codec.container.metadata import Metadata
    from xtcore._codec.encoder.planning import constants
    from xtcore._codec.gainmap import parameters
    from xtcore._editing import hiding, versions as history
    from xtcore._editing.avif import copied_avif
    from xtcore._editing.geometry import Geometry
    from xtcore._editing.replay.heif_sources import opened_heif
    from xtcore._image.reframing import Reframing
    from xtcore._recoding import earlier as versions, parts
    from xtcore.colour import icc
    from xtcore.formats import heif, jxl, pillow
    from xtcore.formats.exr import attributes
    from xtcore.formats.heif import av1, hevc
    from xtcore.formats.heif.items import Items, pack_items, parse_items
    from xtcore.formats.jobs import Reading
    from xtcore.formats.jxl.files import unpacked
    from xtcore.formats.jxl.header import parse_header
    from xtcore.formats.tiff.embedded import check_embedded_sizes
    from xtcore_plugins.zarr import appendix  # noqa: F401  (for `chunks`, but instrumented)

import chunks
import encoder
import tagged
from entry_points import photoshop_segment
from format_samples import camera_exif, pillow_file
from hidden_samples import IDENTITY, PUBLIC, ciphertext, with_plaintext
from photographs import PHOTOGRAPHS, listed_pictures
from uploads import avif, heic

MAX_PIXELS = 2**18
STEPS = [
    {"rotate": 90},
    {"upright": True, "fit": (9, 9)},
    {"size": (33, 5), "format": "ultrahdr"},
    {"crop": (0, 0, 3, 2), "size": (2, 1), "gain_map_scale": 3, "gain_map_headroom": 1},
    {"exif": None, "comment": "x"},  # this and those after it copy what they can
    {"format": "ultrahdr"},
    {"format": "jxt", "overviews": True},
    {"quality": 50},
    {"fit": (9, 9), "format": "avif"},
]
REFRAMINGS = [
    Reframing((320, 160), (40, 80), (0, 0, 160, 80), 6),
    Reframing((320, 160), (80, 40), (160, 80, 320, 160)),
    Reframing.resizing((320, 160), (1, 1)),
    Reframing((320, 160), (65500, 9), None),
]
EDITS_OF_BOXES = [
    bytes,
    xtcore.remove_history,
    lambda data: api.join(*api.split(data)),
    lambda data: api.replace_metadata(data, colour_space="ACEScg"),
]
TIFF_COMPRESSIONS = (7, 34887, 22610)  # JPEG, LERC and JPEG XR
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
        api.open(data, max_pixels=MAX_PIXELS).verify()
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
    bare = [surgery.without(surgery.unchecked(host), *box) for host, box in places]

    def target(data):
        index = int.from_bytes(data[:2], "big") % len(places)
        kind, instance = places[index][1]
        pieces = surgery.box_segments(kind, data[2:], 997, instance)
        decode(surgery.with_segments(bare[index], pieces))

    payloads = [surgery.payload_of(host, *box) for host, box in places]
    return target, [i.to_bytes(2, "big") + payload for i, payload in enumerate(payloads)]


def checksums_target():
    """A byte picks a file and an edit, and the rest is the box of checksums, which gets the CRC
    that fits. Whatever the box says, it may refuse the samples and must not change them.
    """
    hosts = [*indexed_files()[::3], *kept("released/0.4.0/*.jxt")]
    hosts += [api.join(*api.split(data)) for data in kept("released/0.3.0/*.jxt")]
    hosts = [host for host in hosts if len(host) < 25000]
    images = [api.decode(host) for host in hosts]
    payloads = [surgery.payload_of(host, "xSUM") for host in hosts]

    def target(data):
        choice, number = divmod(data[0] if data else 0, len(hosts))
        old = b"".join(surgery.box_segments("xSUM", payloads[number]))
        new = b"".join(surgery.box_segments("xSUM", sealed(data[1:])))
        forged = hosts[number].replace(old, new, 1)
        with suppress(xtcore.DecodeError):
            edited = EDITS_OF_BOXES[choice % len(EDITS_OF_BOXES)](forged)
            file = api.open(io.BytesIO(edited), lazy=True)
            assert file[-2:].tobytes() == images[number][-2:].tobytes()
            assert file.decode().tobytes() == images[number].tobytes()
            file.verify()

    return target, [bytes([n]) + payload for n, payload in enumerate(payloads)]


def sealed(payload):
    """With the CRC that fits in its last four bytes."""
    return payload[:-4] + zlib.crc32(payload[:-4]).to_bytes(4, "big")


def lazy(data):
    """Regions and reduced versions, from a stream."""
    with suppress(xtcore.DecodeError):
        file = api.open(io.BytesIO(data), lazy=True, max_pixels=MAX_PIXELS)
        with suppress(xtcore.DecodeError):
            assert file.info.gain_map is None or file.info.gain_map.jpeg
        height, width = file.shape[:2]
        region = width // 3, height // 2, width, height
        for factor in 1, 4, 2, 32:
            part = file.decode(region=region, reduce=factor)
            assert len(part) == -(-height // factor) - height // 2 // factor
        for name in file.layer_sizes:
            file.layer(name, region=region, reduce=2)


def indexed_files():
    """Small ones, with an index of several restart intervals or with a pointer."""
    with (
        mock.patch.object(constants, "BAND_PIXELS", 1),
        mock.patch.object(layout, "_POINTED_BYTES", 1),
    ):
        return [
            xtcore.encode(image, overviews=overviews, **options)
            for overviews in (True, False)
            for image, options in (
                (scene(70, 20), {"profile": "C", "refinement": 1, "gain_map": True}),
                (scene(70, 9, 4), {"subsampling": "420"}),
                (scene(70, 9), {"profile": "B"}),
                (integers(12, 70, 9, 2), {"lossless": True, "bits": 12}),
            )
        ]


def index_target():
    """Two bytes pick an index, a pointer or an overview, and the rest is its payload. It gets the
    CRCs that would otherwise stop every mutation.
    """
    places = [
        (host, kind, payload)
        for host in indexed_files()
        for kind in ("xIDX", "xEND", "xOVR")
        if (payload := surgery.payload_of(host, kind))
    ]

    def target(data):
        host, kind, _ = places[int.from_bytes(data[:2], "big") % len(places)]
        if kind != "xOVR":
            lazy(surgery.with_box(host, kind, sealed(data[2:])))
        elif data[2:]:
            jpeg, extension = api.split(host)
            boxes = surgery.unchecked(b"\xff\xd8" + extension + b"\xff\xd9")
            rest = surgery.without(boxes, kind)[2:-2]
            lazy(api.join(jpeg, rest + b"".join(surgery.box_segments(kind, data[2:], instance=2))))

    return target, [n.to_bytes(2, "big") + payload for n, (_, _, payload) in enumerate(places)]


def history_target():
    """A byte picks a file, and the rest is its history, which gets the digest that fits."""
    hosts = []
    for image, options in (scene(20, 24, 4), {"lossless": True}), (integers(8, 20, 24, 1), {}):
        with mock.patch.object(history, "_WHOLE_SHARE", 9):  # patches, however small the image
            data = xtcore.add_version(xtcore.encode(image, **options), image[3:], offset=(0, 3))
            hosts.append(xtcore.add_version(data, image[3:, :9], note="A crop"))
        hosts.append(xtcore.add_version(data, image[::-1]))

    def target(data):
        host = hosts[data[0] % len(hosts) if data else 0]
        digest = surgery.payload_of(host, "xHIS")[1:33]
        data = surgery.with_box(surgery.unchecked(host), "xHIS", data[1:2] + digest + data[34:])
        with suppress(xtcore.DecodeError):
            file = api.open(data, max_pixels=MAX_PIXELS)
            assert b"xHIS" not in xtcore.remove_history(data) and file.info.earlier_versions
            for number, version in enumerate(file.versions[1:4], 1):
                shape = file.decode(version=number).shape
                assert shape[:2] == (version.height, version.width)
                with suppress(ValueError):  # for samples that the encoder does not take
                    assert versions.version_file(data, number, MAX_PIXELS).shape == shape

    return target, [bytes([n]) + surgery.payload_of(host, "xHIS") for n, host in enumerate(hosts)]


def hidden_target():
    """A byte says whether the rest is a plaintext, which is then encrypted, or a JUMBF box."""
    boxes = [(3, 2, 12, 9), (20, 0, 24, 20)]
    hosts = [
        hiding.hide(image, boxes, recipients=PUBLIC, lossless=True)
        for image in (scene(20, 24, 4), integers(8, 20, 24, 1))
    ]

    def target(data):
        choice, payload = data[0] % 4 if data else 0, data[1:]
        if choice < 2:
            data = with_plaintext(hosts[choice], lambda _: payload)
        else:
            pieces = surgery.box_segments("jumb", payload, 997, choice - 1)
            data = surgery.with_segments(surgery.without(hosts[0], "jumb", choice - 1), pieces)
        with suppress(xtcore.DecodeError):
            api.open(data).verify()
        with suppress(xtcore.DecodeError):
            if api.open(data).info.has_hidden_regions:
                image = hiding.reveal(data, identities=IDENTITY, max_pixels=MAX_PIXELS)
                assert image.shape == api.open(data).shape
                assert not api.open(api.split(data)[0]).info.has_hidden_regions

    payloads = [pyrage.decrypt(ciphertext(host), [IDENTITY]) for host in hosts]
    payloads += [surgery.payload_of(hosts[0], "jumb", number) for number in (1, 2)]
    return target, [bytes([n]) + payload for n, payload in enumerate(payloads)]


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
            assert np.isfinite(formats.read(data, max_pixels=MAX_PIXELS, reduce=4).pixels).all()
    with suppress(xtcore.DecodeError):
        info = api.open(data).info
        is_sound = read_index(data) or b"hdr-gain-map/1.0/" in (info.xmp or b"")
        found = info.gain_map if is_sound else None
        edited = api.replace_metadata(data, xmp=None, exif=None, comment="x")
        assert found is None or api.open(edited).info.gain_map.gains == found.gains
        assert api.open(api.remove_gain_map(data)).info.gain_map is None
        bare = api.open(parts.without_attachments(data)).info
        assert found is None or bare.gain_map.gains == found.gains


def xmp_packet(data):
    names = xmp.properties(data).keys()
    own = {name for name in names if not xmp_pointers.is_pointer(name)}
    assert xmp.properties(xmp_pointers.portable(data)).keys() <= names
    xmp_pointers.joined([data, data], [data])
    with suppress(ValueError):  # for a packet that is not well-formed
        assert xmp.properties(xmp_pointers.replacing(data, data)).keys() >= own
    old = Metadata(xmp=data)
    assert old.oriented(6).orientation == 6
    for reframing in REFRAMINGS:
        new = old.after_editing(reframing).xmp
        assert new is None or xmp.is_well_formed(new) or not xmp.is_well_formed(data)
    with suppress(xtcore.DecodeError):
        parameters.parse_xmp(xmp.properties(data)).weight(1)


def colour_record(data):
    """An ICC profile, our box for the colour space, or OpenEXR attributes."""
    with suppress(xtcore.DecodeError):
        space = icc.space_of(data) or parse_colour_space(data)
        light = np.linspace(0, 1, 12, dtype=np.float32).reshape(2, 2, 3)
        formats.write(io.BytesIO(), formats.Picture(light), format="png", colour_space=space)
    attributes.channel_names(data)
    attributes.restored(data, np.zeros((2, 2, 3), np.float16))
    for reframing in REFRAMINGS:
        assert len(exr_attributes.after_editing(data, reframing)[0] or b"") <= len(data)


def modern_headers(data):
    """Our part of HEIF, JPEG XL, WebP and PNG. The pixels are their libraries' affair."""
    pillow.is_lossy_webp(data)
    is_hdr_png(io.BytesIO(data))
    with suppress(xtcore.DecodeError):
        if jxl.recognises(data):
            parse_header(unpacked(data)[0])
        elif (items := parse_items(data)) and items.primary in items.by_number:
            heif.has_gain_map(data)
            heif.is_lossy(data)
            heif_descriptions(data)
            alone = Items(items.with_inputs([items.primary]), items.primary)
            pack_items(alone, b"avif")
            for item in alone.by_number.values():
                av1.sequence_headers(item.data)
                hevc.sequence_headers(item.property(b"hvcC") or b"", item.data)


def heif_descriptions(data):
    """What `keep_hdr` and `transform` make of a file without decoding it."""
    with suppress(xtcore.DecodeError):
        if source := opened_heif(data, (640, 384), 3, len(data) % 2 == 0, None):
            assert source.gains.weight(None) >= 0 and source.map_profile != b""
    idle = Geometry.checked(False, None, 0, None, None, None)
    with suppress(xtcore.DecodeError):
        if copy := copied_avif(data, idle, {"exif": b""}, MAX_PIXELS):
            assert b"Exif" not in {item.kind for item in parse_items(copy).by_number.values()}


def inner_images(data):
    """A byte picks the compression of a TIFF strip. A JPEG passes the gate of all inner images."""
    compression = TIFF_COMPRESSIONS[data[0] % len(TIFF_COMPRESSIONS) if data else 0]
    page = SimpleNamespace(
        compression=compression, dataoffsets=[1], databytecounts=[len(data[1:])], chunks=(8, 8)
    )
    with suppress(xtcore.DecodeError):
        check_embedded_sizes(page, Reading(data, max_pixels=MAX_PIXELS))


def exif_data(data):
    """Also as Photoshop's resources, which hold IPTC data."""
    old = Metadata(exif=exif.EXIF_PREFIX + data.removeprefix(exif.EXIF_PREFIX))
    assert old.oriented(6).orientation == 6
    assert len(exif.shortened(old.exif, 100)[0] or b"") <= 100
    assert old.repeats(old, "exif")
    for reframing in REFRAMINGS:
        assert len(exif.after_editing(old.exif, reframing)[0]) <= len(old.exif)
    exif.without_long_note(exif.without_video_mark(old.exif))
    exif.states_adobe_rgb(old.exif)
    exif.is_white_at_zero(old.exif)
    written(
        formats.Picture(np.zeros((8, 8), "u1"), exif=old.exif, colour_space="data"), format="tiff"
    )
    iptc.has_paths(data)
    iptc.captions(iptc.without_keywords(data, {"Anna"}))


def transforms(data):
    """The first byte picks the steps, for a whole file. Resizing its image tries those kernels."""
    steps, data = STEPS[data[0] % len(STEPS) if data else 0], data[1:]
    with suppress(xtcore.DecodeError):
        data = xtcore.transform(data, max_pixels=MAX_PIXELS, **steps)
        if heif.is_avif(data):
            assert max(formats.read(data).size) <= 9
            return
        result = api.open(data)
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
        case "checksums":
            return checksums_target()
        case "index":
            return index_target()
        case "lazy":
            return lazy, [*indexed_files(), *PHOTOGRAPHS.values(), *HOSTS[::4]]
        case "history":
            return history_target()
        case "hidden":
            return hidden_target()
        case "attachments":
            return attachments, [*PHOTOGRAPHS.values(), *kept("released/*/gain-map*.jxt")]
        case "transform":
            files = [*PHOTOGRAPHS.values(), *kept("released/*/*.jxt")]
            return transforms, [bytes([n % 256]) + data for n, data in enumerate(files)]
        case "xmp":
            files = [part for data in PHOTOGRAPHS.values() for part in listed_pictures(data)]
            packets = [api.open(data).info.xmp for data in files]
            for regions in tagged.REGIONS.values():
                packets.append(tagged.xmp(tagged.SIZES + tagged.SPHERE, regions + tagged.KEYWORDS))
            return xmp_packet, list(filter(None, packets))
        case "colours":
            infos = [api.open(data).info for data in kept("released/*/colour-*.jxt")]
            records = [pack_colour_space(info.colour_space) for info in infos]
            records += [icc.profile_of(info.colour_space) for info in infos]
            return colour_record, records + list(filter(None, (i.exr_attributes for i in infos)))
        case "exif":
            apple = api.open(PHOTOGRAPHS["older apple"]).info.exif
            with_note = tagged.camera_tags({0x8897: 1, 0x927C: bytes(5000)})
            resources = photoshop_segment((25, b"Anna"), (116, b"Me"))[18:]
            seeds = [camera_exif(), apple, with_note, tagged.camera_tags(), resources]
            return exif_data, seeds + [api.open(f).info.exif for f in kept("released/*/tiff-*.jxt")]
        case "jpeg-hdr":
            return decode, kept("jpeg-hdr/*.jpg")
        case "heif-jxl":
            picture = formats.Picture(np.dstack([light, light[..., 0]]), xmp=b"<x/>")
            spaces = "pq", "ACEScg"
            webp = written(formats.Picture(integers(8, 4, 4), xmp=b"<x/>"), format="webp")
            png = written(picture, format="png", colour_space="pq")
            return modern_headers, [webp, png, heic(6), avif(5), *kept("heic/*")] + [
                written(picture, format=kind, colour_space=space)
                for kind in ("avif", "jxl")
                for space in spaces
            ]
        case "inner-images":
            strip = integers(8, 8, 8, 1)
            jpegs = [pillow_file(strip, "JPEG", progressive=each) for each in (False, True)]
            lercs = [imagecodecs.lerc_encode(strip, version=number) for number in (2, 3, 4, 6)]
            lercs += [imagecodecs.lerc_encode(strip, compression=c) for c in ("zstd", "deflate")]
            strips = jpegs, lercs, [imagecodecs.jpegxr_encode(strip)]
            return inner_images, [bytes([n]) + s for n, own in enumerate(strips) for s in own]
        case "encoder":
            return encoder.target, encoder.seeds()
        case "zarr":
            return chunks.target, chunks.seeds()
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
