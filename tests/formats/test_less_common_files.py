"""Valid files of kinds that are easily refused or misread, and metadata that is easily lost."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
from command_runs import succeeds
from format_samples import exr_file, flat_planes, noise, noticed, pillow_file
from numpy.testing import assert_allclose, assert_array_equal
from photographs import jpeg, packet, with_index
from PIL import Image, ImageOps

import xtcore
from surgery import box_segments, inner_box, with_segments
from xtcore import formats


def converted(data, format, **options):
    _, said = noticed(formats.convert, data, stream := io.BytesIO(), format=format, **options)
    return stream.getvalue(), said


def test_a_jpeg_of_12_bits_is_read_and_other_processes_are_named():
    ramp = np.arange(32 * 48, dtype=np.uint16).reshape(32, 48) * 2
    data = bytes(imagecodecs.jpeg8_encode(ramp, 95, bitspersample=12))
    picture = formats.read(data)
    assert picture.bits == 12
    assert_allclose(picture.pixels, imagecodecs.jpeg8_decode(data), atol=2)
    with pytest.raises(xtcore.UnsupportedError, match="JPEG-LS"):
        formats.read(bytes(imagecodecs.jpegls_encode(noise((32, 48), "u1"))))


def test_logluv_tiff_is_read_as_light():
    """A word has the luminance in 256ths of a stop from -64, then u' and v' in 410ths."""
    word = struct.pack(">HBB", 256 * (64 + 3), round(410 * 0.1978 - 0.5), round(410 * 0.4683 - 0.5))
    row = b"".join(bytes((126 + 16, byte)) for byte in word)  # each byte of it is a run
    tags = {256: 16, 257: 1, 258: 16, 259: 34676, 262: 32845, 273: 8, 277: 3, 279: 8, 339: 2}
    fields = b"".join(struct.pack("<HHII", tag, 3, 1, value) for tag, value in tags.items())
    data = b"II*\0\x10\0\0\0" + row + struct.pack("<H", len(tags)) + fields + bytes(4)
    assert_allclose(noticed(formats.read, data)[0].pixels, 8, rtol=0.03)


def test_a_long_mpo_gives_its_first_picture():
    first, other = jpeg(np.full((16, 16, 3), 200)), jpeg(np.zeros((16, 16, 3)), progressive=True)
    picture, said = noticed(formats.read, with_index(first, *[other] * 300))
    assert_allclose(picture.pixels, 200, atol=1)
    assert "300" in said or "first" in said


def layer(name, value):
    return {f"{name}.{channel}": np.full((4, 6), value, "f4") for channel in "RGBA"}


def test_a_renderers_finished_layer_is_the_picture():
    in_parts = exr_file(parts={"ao": layer("View.AO", 0.25), "all": layer("View.Combined", 1)})
    composed = exr_file(layer("Back.Combined", 0.25) | layer("Composite.Combined", 1))
    for data in in_parts, composed:
        assert_array_equal(noticed(formats.read, data)[0].pixels, 1)


def test_a_pass_of_normals_has_three_channels():
    picture, _ = noticed(formats.read, exr_file(flat_planes("N.X N.Y N.Z")), layer="N")
    assert picture.pixels[0, 0].tolist() == [1, 2, 3]


def test_the_pieces_of_jpeg_xl_go_by_their_counters():
    pixels = noise((16, 16, 3), "u1")
    stream = bytes(imagecodecs.jpegxl_encode(pixels, lossless=True, usecontainer=False))
    pieces = {0: stream[:100], 2 | 1 << 31: stream[300:], 1: stream[100:300]}
    data = inner_box("JXL ", b"\r\n\x87\n") + inner_box("ftyp", b"jxl \0\0\0\1jxl ")
    data += b"".join(inner_box("jxlp", struct.pack(">I", n) + part) for n, part in pieces.items())
    assert_array_equal(formats.read(data).pixels, pixels)


def test_jpeg_xl_of_24_bit_floats_is_read():
    """libjxl made this file from 8 x 8 pixels of one colour."""
    data = bytes.fromhex(
        "0000000c4a584c200d0a870a00000014667479706a786c20000000006a786c20000000096a786c6c"
        "0a000000386a786c63ff0a41a801142d020804010088004b386998ca83f72b2808802cc618bc31c6"
        "18ef00086e46b00000f0407dffffffff03"
    )
    assert_array_equal(formats.read(data).pixels[4, 4], (0.5, 0.25, 2))


@pytest.mark.parametrize("command", ["tonemap", "decode"])
def test_a_soft_edge_has_the_colour_of_its_object(command, tmp_path):
    alpha = np.float16([1, 0.5, 0.1]).repeat(16)[None].repeat(16, 0)
    planes = {name: alpha * np.float16(0.2) for name in "RGB"} | {"A": alpha}
    planes["R"][0, 16] = 3  # a highlight on the edge, with more light than alpha
    (tmp_path / "in.exr").write_bytes(exr_file(planes))
    succeeds(command, tmp_path / "in.exr", tmp_path / "out.png")
    with Image.open(tmp_path / "out.png") as image:
        assert np.ptp([image.getpixel((x, 8))[1] for x in (8, 24, 40)]) <= 2


def test_only_what_does_not_fit_is_taken_out_of_long_exif():
    exif = Image.Exif()
    exif.update({0x0112: 6, 0x0132: "2024:05:06 07:08:09", 0x8825: {1: "N"}})
    exif[0x8769] = {0x927C: bytes(90000), 0x8827: 400}
    data, said = converted(pillow_file(noise((16, 24, 3), "u1"), "PNG", exif=exif), "jxt")
    image = Image.open(io.BytesIO(data))
    assert ImageOps.exif_transpose(image).size == (16, 24)
    found = image.getexif()
    assert (found[0x0132], found.get_ifd(0x8769)) == (exif[0x0132], {0x8827: 400})
    assert (found.get_ifd(0x8825), "MakerNote" in said) == ({1: "N"}, True)


def test_a_caption_that_quotes_xml_stays_whole():
    caption = 'Write xmlns:a="http://example.com/" and tiff:Orientation="6" there'
    xmp = packet('xmlns:dc="http://purl.org/dc/elements/1.1/"', f"<dc:source>{caption}</dc:source>")
    data = xtcore.encode(noise((32, 32, 3), "f4"), gain_map=True, xmp=xmp)
    edits = xtcore.remove_gain_map(data), xtcore.add_gain_map(data), converted(data, "avif")[0]
    packets = [noticed(formats.read, each)[0].xmp for each in edits]
    assert all(caption.encode() in p for p in [*packets, xtcore.open(data).info.metadata()["xmp"]])


def test_removing_metadata_removes_content_credentials_and_their_thumbnail():
    store = inner_box("jumd", b"c2pa" + bytes(12) + b"\3c2pa\0") + inner_box("bidb", b"SECRET" * 30)
    plain = xtcore.encode(noise((16, 16, 3), "f4"))
    signed = with_segments(plain, box_segments("jumb", store, 100))
    data, said = noticed(xtcore.replace_metadata, signed, exif=None)
    assert (data, "C2PA" in said) == (plain, True)
