import os
import random
import struct
import sys
import tracemalloc
import zlib

import numpy as np
import OpenEXR
import pytest
from format_samples import (
    camera_exif,
    exr_file,
    flat_planes,
    noise,
    noticed,
    pillow_file,
    png_file,
    radiance_file,
    tiff_file,
    written,
)

from xtcore import DecodeError, TooLargeError, TruncatedError, formats

MUTATIONS = int(os.environ.get("XTCORE_MUTATIONS", 300))
LIGHT = np.repeat(noise((8, 3, 3), np.uint8) // 64, 4, axis=1).astype(np.float32)
CODES = noise((8, 12, 3), np.uint8)
SAMPLES = {
    "radiance": written(LIGHT, "radiance").replace(b"\n\n", b"\nEXPOSURE=1.0\nCOLORCORR=1 1 1\n\n"),
    "old radiance": radiance_file([128, 9, 9, 130, 1, 1, 1, 7] * 12, "+X 12 -Y 8"),
    "pfm": written(LIGHT, "pfm"),
    "ppm": written(CODES, "pnm"),
    "pbm": b"P4 12 8 " + bytes(range(100, 116)),
    "plain pgm": b"P2\n# text\n12 8\n1023\n" + b"1000 7 " * 47 + b"8 9",
    "exr": written(LIGHT, "exr"),
    "png": png_file(CODES.astype(np.uint16)),
    "tiff": tiff_file(CODES, compression="lzw", rowsperstrip=3),
    "tiff with exif": written(formats.Picture(CODES, exif=camera_exif()), "tiff"),
    "jxt": written(LIGHT, "jxt"),
    "ultrahdr": written(LIGHT, "ultrahdr"),
    "jpeg": pillow_file(CODES, "JPEG"),
    "webp": pillow_file(CODES, "WEBP"),
    "bmp": pillow_file(CODES, "BMP"),
}


def mutated(data, generator):
    data = bytearray(data)
    for _ in range(generator.randint(1, 3)):
        at = generator.randrange(generator.choice([min(len(data), 80), len(data)]))
        piece = generator.choice(
            [generator.randbytes(1), *(bytes([b]) for b in b"\0\1\2\xff\n #-9e")]
        )
        data[at : at + generator.choice([0, 1, 1, 1, 1, 1, 3])] = piece * generator.choice(
            [1, 1, 1, 3]
        )
    return bytes(data)


def forged(side):
    """Small files that claim a square of this side."""
    png = bytearray(SAMPLES["png"])
    png[16:24] = struct.pack(">II", side, side)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    window, huge = struct.pack("<4i", 0, 0, 11, 7), struct.pack("<4i", 0, 0, side - 1, side - 1)
    tiff = SAMPLES["tiff"]
    for tag, size in ((256, 12), (257, 8)):
        tiff = tiff.replace(*(struct.pack("<HHII", tag, 4, 1, value) for value in (size, side)))
    frame = (b"\x08" + struct.pack(">HH", *size) for size in ((8, 12), (side, side)))
    old_frame, new_frame = frame
    return {
        "radiance": radiance_file([128] * 4, f"-Y {side} +X {side}"),
        "pfm": b"PF %d %d -1 " % (side, side),
        "pnm": b"P6 %d %d 255 " % (side, side),
        "png": bytes(png),
        "exr": SAMPLES["exr"].replace(window, huge) + bytes(2**15),
        "exr display window": huge.join(SAMPLES["exr"].rsplit(window, 1)),
        "tiff": tiff,
        "jpeg": SAMPLES["jpeg"].replace(old_frame, new_frame),
        "jxt": SAMPLES["jxt"].replace(old_frame, new_frame),
        "gain map": new_frame.join(SAMPLES["ultrahdr"].rsplit(old_frame, 1)),
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files_give_a_picture_or_one_printable_line(name, capfd, caplog):
    generator = random.Random(name)
    for _ in range(MUTATIONS):
        try:
            assert formats.read(mutated(SAMPLES[name], generator)).pixels.size
        except DecodeError as error:
            assert str(error).isprintable()
    assert name == "exr" or capfd.readouterr() == ("", "")  # that library prints its errors
    assert not caplog.records


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_cut_file_is_never_returned(name):
    data = SAMPLES[name]
    for length in range(0, len(data) - 4, 1 + len(data) // 200):
        with pytest.raises(DecodeError):
            formats.read(data[:length])


def test_a_plain_jpeg_is_called_cut_wherever_it_ends():
    data = SAMPLES["jpeg"]
    for length in range(3, len(data) - 4):
        with pytest.raises(TruncatedError, match="ends before its picture"):
            formats.read(data[:length])


@pytest.mark.parametrize("name", SAMPLES)
def test_max_pixels_is_honoured_exactly(name):
    assert noticed(formats.read, SAMPLES[name], max_pixels=96)[0].pixels.shape[:2] == (8, 12)
    with pytest.raises(TooLargeError, match="12 x 8 pixels, more than max_pixels=95"):
        formats.read(SAMPLES[name], max_pixels=95)


@pytest.mark.parametrize("side", [16000, 65500])
@pytest.mark.parametrize("name", forged(1))
def test_a_small_file_that_claims_a_huge_image_is_refused_before_allocating(name, side):
    data = forged(side)[name]
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError):
            formats.read(data)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_the_channels_of_an_exr_file_count_together():
    data = exr_file(flat_planes(" ".join(f"layer{index}.Y" for index in range(100))))
    data = data.replace(struct.pack("<4i", 0, 0, 5, 3), struct.pack("<4i", 0, 0, 1999, 999))
    with pytest.raises(TooLargeError, match="200000000 samples"):
        formats.read(data + bytes(1000))


def test_exr_headers_that_would_take_quadratic_time_are_refused():
    grey = flat_planes("Y")
    files = {
        "attributes": exr_file(grey, **{f"note{index}": index for index in range(2049)}),
        "channel list": exr_file(flat_planes(" ".join(f"{index:0250}" for index in range(1000)))),
        "parts": exr_file(parts={f"part{index}": grey for index in range(1025)}),
    }
    for cause, data in files.items():
        with pytest.raises(TooLargeError, match=cause):
            formats.read(data)


def test_a_blank_giant_is_read_once_the_limit_is_lifted():
    data = radiance_file([128, 0, 0, 129, 1, 1, 1, 0, 1, 1, 1, 0, 1, 1, 1, 140], "-Y 1 +X 9175041")
    with pytest.raises(TooLargeError, match="lift max_pixels"):
        formats.read(data)
    assert formats.read(data, max_pixels=None).pixels[0, -1].tolist() == [1, 0, 0]


def test_the_standard_streams_stay_the_programs_while_openexr_reads(monkeypatch):
    def streams():
        return sys.stdout, sys.stderr, os.fstat(1).st_ino, os.fstat(2).st_ino

    def watched(*arguments, **options):
        seen.append(streams())
        return real(*arguments, **options)

    real, seen = OpenEXR.File, []
    monkeypatch.setattr(OpenEXR, "File", watched)
    assert np.array_equal(formats.read(SAMPLES["exr"]).pixels, LIGHT)
    assert set(seen) == {streams()}
