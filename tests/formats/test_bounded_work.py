"""No path needs many copies of its image, and no small file makes much work. Nothing is timed."""

import io
import os
import struct
import sys
import tracemalloc
from functools import cache

import imagecodecs
import numpy as np
import pytest
import tifffile
from command_runs import succeeds
from format_samples import noticed, written
from photographs import packet
from PIL import Image, PngImagePlugin

import xtcore
from resources import ROOT
from xtcore import TooLargeError, formats, limits, metrics, tonemap
from xtcore._codec.codestream import segments
from xtcore._codec.container import xmp
from xtcore.formats import Picture
from xtcore.formats.heif.items import AVIF_BRANDS, Item, pack_items, parse_items

pytestmark = pytest.mark.slow


@cache
def light():
    noise = np.random.default_rng(0).uniform(0.9, 1, (1100, 1500, 3))
    return np.float16(np.geomspace(0.01, 40, 1500)[:, None] * noise)


@cache
def codes():
    return light().view(np.uint16) * np.uint16(3)


def copies_for(call, *arguments, **options):
    """The peak of the memory that it adds, in images."""
    size = light().nbytes
    tracemalloc.start()
    try:
        noticed(call, *arguments, **options)
        return tracemalloc.get_traced_memory()[1] / size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("image", "space"),
    [
        (light, "ACEScg"),
        (light, "Rec. 2020"),
        *((codes, s) for s in ("pq", "hlg", "ProPhoto RGB", "linear")),
    ],
)
def test_encoding_in_any_colour_space(image, space):
    assert copies_for(xtcore.write, os.devnull, image(), colour_space=space, threads=1) < 3


@pytest.mark.parametrize(
    "options",
    [{"format": name} for name in ("pnm", "radiance", "exr", "tiff", "jpeg")]
    + [{"format": "png", "colour_space": "pq"}],
    ids=str,
)
def test_writing_light(options):
    assert copies_for(formats.write, os.devnull, Picture(light()), threads=1, **options) < 3


@pytest.mark.parametrize(
    "name", ["default", "soft", "lin-zhang", "gamma", "drago03", "reinhard02", "mai11", "duan-qiu"]
)
def test_a_global_tone_mapper(name):
    for image in light(), codes(), light().astype(np.float32):
        assert copies_for(tonemap.apply, image, name) < 2


def test_resizing_and_the_default_metrics():
    for image in light(), codes(), np.dstack([light(), light()[..., 0] / 40]):
        assert copies_for(xtcore.resize, image, (500, 367), threads=1) < 1
    assert copies_for(metrics.pu21_psnr, light(), light()[::-1]) < 1
    assert copies_for(metrics.psnr, codes(), codes()[::-1]) < 1


def test_the_conversions_of_pq_and_the_comparison_need_under_three_times_their_two_images(tmp_path):
    png, jxt = tmp_path / "a.png", tmp_path / "a.jxt"
    noticed(formats.write, png, Picture(light()), colour_space="pq")
    assert copies_for(formats.convert, png, jxt, threads=1) < 4
    assert copies_for(succeeds, "compare", png, jxt) < 4
    xtcore.write(jxt, light())
    assert copies_for(formats.convert, jxt, png, colour_space="pq", threads=1) < 4.5


def calls_of(owner, name, monkeypatch):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a: calls.append(a) or original(*a))
    return calls


@pytest.mark.parametrize("format", ["jxt", "ultrahdr", "png"])
def test_a_conversion_parses_each_packet_and_walks_each_header_once(format, monkeypatch):
    ancestors = "".join(f"<rdf:li>xmp.did:{number:032X}</rdf:li>" for number in range(3000))
    long = packet('xmlns:p="http://p/"', f"<p:A><rdf:Bag>{ancestors}</rdf:Bag></p:A>")
    data = xtcore.encode(light()[:64, ::16], gain_map=True, xmp=long)
    parsers, walks = (
        calls_of(xmp._Builder, "build", monkeypatch),
        calls_of(segments, "walk_bytes", monkeypatch),
    )
    noticed(formats.convert, data, io.BytesIO(), format=format)
    packets = [builder.packet for (builder,) in parsers if len(builder.packet) > 60000]
    assert 0 < len(packets) == len(set(packets)) <= 5
    assert [each for (each,) in walks].count(data) == 1


def test_megabytes_of_white_space_in_xmp_are_no_obstacle():
    announced = packet(
        'xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/" g:Version="1.0" g:a="" xmlns:p="p:" p:b=""'
    )
    text = PngImagePlugin.PngInfo()
    text.add_itxt("XML:com.adobe.xmp", (announced + b" " * 8_000_000).decode(), zip=True)
    Image.new("L", (8, 8)).save(stream := io.BytesIO(), "PNG", pnginfo=text)
    # A quadratic search would take hours, and so never get here.
    assert b"g:Version" not in formats.read(stream.getvalue()).xmp


def steps_of(call):
    """The lines of Python that it runs."""
    count = 0

    def tracer(frame, event, argument):
        nonlocal count
        count += 1
        return tracer

    before = sys.gettrace()
    sys.settrace(tracer)
    try:
        call()
    finally:
        sys.settrace(before)
    return count


@pytest.mark.parametrize("marker", [0xE1, 0xE2, 0xEB, 0xEF, 0xFE], ids=hex)
@pytest.mark.parametrize("format", ["jxt", "ultrahdr", "png"])
def test_many_segments_cost_a_conversion_little_more_than_they_cost_decoding(format, marker):
    photograph = xtcore.split(xtcore.encode(light()[:32, ::32], gain_map=True))[0]

    def cost_of_segments(call):
        noticed(call, photograph)
        few, many = (
            photograph[:2] + bytes((0xFF, marker, 0, 3, 1)) * count + photograph[2:]
            for count in (100, 1100)
        )
        return steps_of(lambda: noticed(call, many)) - steps_of(lambda: noticed(call, few))

    converting = cost_of_segments(lambda data: formats.convert(data, io.BytesIO(), format=format))
    assert converting < 4 * cost_of_segments(xtcore.decode)


def avif_with_items(count):
    items = parse_items(bytes(imagecodecs.avif_encode(np.zeros((8, 8, 3), np.uint8))))
    name = (b"auxC", bytes(4) + b"urn:gainmap\0", False)
    items.by_number |= {n: Item(b"av01", data=b"x", properties=[name]) for n in range(2, count + 1)}
    items.by_number[1].references = [(b"%04d" % n, 1) for n in range(count)]
    return pack_items(items, AVIF_BRANDS)


def test_the_work_on_heif_items_is_linear_and_their_number_is_limited():
    few, many = (avif_with_items(count) for count in (200, 800))
    noticed(formats.read, few)
    assert steps_of(lambda: noticed(formats.read, many)) < 4.4 * steps_of(
        lambda: noticed(formats.read, few)
    )
    with pytest.raises(TooLargeError, match=f"more than {limits.MAX_ITEMS} items"):
        formats.read(avif_with_items(limits.MAX_ITEMS + 1))


def test_extents_that_take_no_bytes_are_refused():
    data = avif_with_items(1)
    at = data.index(b"iloc") + 8
    forged = data[:at] + struct.pack(">2x4H", 1, 1, 0, 65535) + data[at + 10 :]
    with pytest.raises(xtcore.DecodeError, match="shorter than its number of extents"):
        formats.read(forged)


def with_false_size(data):
    at = data.index(b"ispe") + 8
    return data[:at] + struct.pack(">II", 4, 4) + data[at + 8 :]


def tiff_around(piece, compression):
    stream = io.BytesIO()
    tifffile.imwrite(
        stream,
        iter([bytes(piece)]),
        shape=(4, 4),
        dtype="u1",
        compression=compression,
        rowsperstrip=4,
    )
    return stream.getvalue()


def grid_of_false_size():
    items = parse_items(bytes(imagecodecs.avif_encode(np.zeros((4, 4, 3), np.uint8))))
    tile = items.by_number[items.primary]
    size = [each for each in tile.properties if each[0] == b"ispe"]
    grid = Item(
        b"grid",
        data=bytes(4) + struct.pack(">HH", 64, 48),
        properties=size,
        references=[(b"dimg", items.primary)],
    )
    items.primary = items.add(grid)
    return pack_items(items, AVIF_BRANDS)


LARGE = np.zeros((48, 64), np.uint8)
FALSE_SIZES = {
    "av1": lambda: with_false_size(bytes(imagecodecs.avif_encode(LARGE))),
    "hevc": lambda: with_false_size((ROOT / "tests/data/heic/hlg-12.heic").read_bytes()),
    # From libjxl: an image of 4 x 4 pixels, whose one frame has 64 x 48.
    "jpeg xl frame": lambda: bytes.fromhex("ff0a181010090824000000040c01001c004b188b15820300"),
    "grid": grid_of_false_size,
    "jpeg in tiff": lambda: tiff_around(imagecodecs.jpeg8_encode(LARGE), "jpeg"),
    "png in tiff": lambda: tiff_around(imagecodecs.png_encode(LARGE), "png"),
    "jpeg xl in tiff": lambda: tiff_around(written(LARGE, "jxl"), "jpegxl"),
    "jpeg xl frame in tiff": lambda: tiff_around(FALSE_SIZES["jpeg xl frame"](), "jpegxl"),
    "jpeg 2000 in tiff": lambda: tiff_around(imagecodecs.jpeg2k_encode(LARGE), "jpeg2000"),
}


@pytest.mark.parametrize("name", FALSE_SIZES)
def test_the_size_that_a_decoder_would_go_by_is_held_against_the_limit(name):
    with pytest.raises(TooLargeError, match="max_pixels=100"):
        formats.read(FALSE_SIZES[name](), max_pixels=100)


def test_strips_that_overlap_are_refused_before_each_is_parsed():
    stream, strip = io.BytesIO(), bytes(imagecodecs.png_encode(np.zeros((1, 4), np.uint8)))
    layout = {"shape": (50, 4), "dtype": "u1", "compression": "png", "rowsperstrip": 1}
    tifffile.imwrite(stream, iter([strip] * 50), **layout)
    stream.seek(0)
    with tifffile.TiffFile(stream) as file:
        end = len(stream.getvalue())
        file.pages[0].tags["StripByteCounts"].overwrite(
            [end - n for n in file.pages[0].dataoffsets]
        )
    with pytest.raises(xtcore.DecodeError, match="overlap"):
        formats.read(stream.getvalue())
