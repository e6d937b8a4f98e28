"""Any bytes give an image or a DecodeError, and what is incomplete never passes as whole."""

import io
import random
import struct
import tracemalloc

import numpy as np
import pytest
from PIL import Image
from synthetic import integers, scene

import surgery
import xtcore
from surgery import inner_box
from vectors import EXPECTED, vector
from xtcore import limits


@pytest.mark.parametrize("name", ["legacy-440-progressive", "hdr-c-restart", "alpha-16-all-layers"])
def test_a_file_cut_anywhere_is_reported_as_truncated(name):
    data = vector(name)
    last = len(data) - (3 if name.startswith("legacy") else 1)  # a plain JPEG needs no end marker
    for length in [*range(0, last, 13), last - 1, last]:
        with pytest.raises(xtcore.TruncatedError):
            xtcore.decode(data[:length])


@pytest.mark.parametrize("name", ["hdr-c", "hdr-c-progressive", "lossless-half-restart"])
def test_a_cut_is_noticed_even_if_an_end_marker_follows_it(name):
    data = vector(name)
    residual = surgery.payload_of(data, "RESI")
    for missing in range(5, 400, 7):
        with pytest.raises(xtcore.DecodeError):
            xtcore.decode(data[:-missing] + b"\xff\xd9")
        with pytest.raises(xtcore.DecodeError):
            xtcore.decode(
                surgery.with_box(data, "RESI", residual[: -(missing // 3 + 4)] + b"\xff\xd9")
            )


# Not "lossless-8-int-dct": without its one box, that is a plain JPEG.
XT_PREFIXES = ("idr", "hdr", "lossless-1", "lossless-half", "near", "alpha")


def ours(name):
    return {
        "grey": lambda: xtcore.encode(integers(16, channels=2), refinement=2, residual_quality=95),
        "lossy alpha": lambda: xtcore.encode(scene(channels=4), alpha_quality=100),
    }[name]()


@pytest.mark.parametrize(
    "name", [*(n for n in EXPECTED if n.startswith(XT_PREFIXES)), "grey", "lossy alpha"]
)
def test_a_file_that_lacks_any_one_box_it_needs_is_refused(name):
    data = vector(name) if name in EXPECTED else ours(name)
    boxes = {surgery.box_of(part) for _, part in surgery.segments(data)}
    needed = {box for box in boxes if box[0] not in (None, "ftyp", "LCHK", "xSUM")}
    assert needed
    for kind, instance in needed:
        with pytest.raises(xtcore.DecodeError):
            xtcore.decode(surgery.without(data, kind, instance))


def test_a_box_with_a_missing_piece_is_named():
    parts = surgery.segments(vector("lossless-half-many-segments"))
    parts.remove(next(p for p in reversed(parts) if surgery.box_of(p[1])[0] == "RESI"))
    file = xtcore.open(surgery.rebuild(parts))
    assert file.base().ndim == 3
    for call in (file.decode, file.verify):
        with pytest.raises(xtcore.TruncatedError, match="RESI"):
            call()


@pytest.mark.parametrize(
    ("stage", "payload", "message"),
    [
        ("OCON", b"\x96\0\0", "9 extra bits"),
        ("OCON", b"\x46\0\0", "depth of 12"),
        ("OCON", b"\x84\0\0", "does not clamp"),
        ("RSPC", b"\x50", "5 hidden bits"),
        ("LPTS", b"\x77\x70", "table 7, which is not defined"),
        ("LTRF", b"\x90", "matrix 9, which is not defined"),
        ("LTRF", b"\x40", "LTRF names"),
        ("LTRF", b"\x20\0", "LTRF box of 2 bytes"),
        ("RDCT", b"\x30", "contradicts RDCT"),
        ("RDCT", b"\x70", "unknown transform"),
        ("AMUL", bytes(10), "AMUL"),
        ("CPTS", b"\0\0", "profile B"),
    ],
)
def test_a_wrong_specification_names_its_field(stage, payload, message):
    stages = {
        "OCON": b"\x86\0\0",
        "LTRF": b"\x20",
        "RTRF": b"\x20",
        "LPTS": b"\0\0",
        stage: payload,
    }
    specification = b"".join(inner_box(*item) for item in stages.items())
    with pytest.raises(xtcore.DecodeError, match=message):
        xtcore.decode(surgery.with_box(vector("hdr-c"), "SPEC", specification))


def test_alpha_cannot_be_merged_in_floating_point():
    data = vector("alpha-16")
    specification = surgery.payload_of(data, "ASPC") + inner_box("PPTS", b"\0\0")
    with pytest.raises(xtcore.DecodeError, match="ASPC asks for profile A"):
        xtcore.decode(surgery.with_box(data, "ASPC", specification))


def test_cmyk_part_2_and_other_formats_are_named():
    cmyk = io.BytesIO()
    Image.new("CMYK", (8, 8)).save(cmyk, "JPEG")
    with pytest.raises(xtcore.UnsupportedError, match="CMYK"):
        xtcore.decode(cmyk.getvalue())
    part_2 = surgery.with_segments(vector("legacy-444"), [b"\xff\xeb\x00\x10HDR_RI ver=11\n"])
    with pytest.raises(xtcore.DecodeError, match="JPEG-HDR"):
        xtcore.decode(part_2)
    residual = surgery.payload_of(vector("hdr-c"), "RESI").replace(b"\xff\xc1", b"\xff\xb9", 1)
    with pytest.raises(xtcore.UnsupportedError, match="residual: arithmetic coding"):
        xtcore.decode(surgery.with_box(vector("hdr-c"), "RESI", residual))
    with pytest.raises(xtcore.DecodeError, match="not a JPEG"):
        xtcore.decode(b"\x89PNG\r\n\x1a\n")


def peak_memory_of_refusal(data, error, message, **arguments):
    xtcore.decode(vector("hdr-c"))  # so that imports do not count
    tracemalloc.start()
    try:
        with pytest.raises(error, match=message):
            xtcore.decode(data, **arguments)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["legacy-444", "legacy-440-progressive", "hdr-c"])
def test_a_small_file_that_claims_a_huge_image_is_refused_before_allocating(name):
    data = surgery.with_size(vector(name), 65535, 65535)
    assert peak_memory_of_refusal(data, xtcore.TooLargeError, "max_pixels") < 2**20
    assert peak_memory_of_refusal(data, xtcore.TruncatedError, "too short", max_pixels=None) < 2**20


def test_a_layer_of_another_size_is_refused_before_allocating():
    residual = surgery.with_size(surgery.payload_of(vector("hdr-c"), "RESI"), 65535, 65535)
    data = surgery.with_box(vector("hdr-c"), "RESI", residual)
    assert peak_memory_of_refusal(data, xtcore.DecodeError, "do not fit") < 2**20


def test_max_pixels_applies_to_every_way_of_decoding():
    file = xtcore.open(vector("alpha-8"), max_pixels=100)
    for call in (file.decode, file.base, file.alpha, file.verify):
        with pytest.raises(xtcore.TooLargeError):
            call()


def test_thousands_of_scans_boxes_segments_or_tables_are_refused():
    data, parts = vector("hdr-c"), surgery.segments(vector("hdr-c"))
    boxes = [surgery.box_segments("free", b"x", instance=i)[0] for i in range(limits.MAX_BOXES)]
    tables = [b"\xff\xc4" + struct.pack(">H", 2 + 17 * 3800) + bytes(17 * 3800)] * 20
    for message, changed in {
        "scans": surgery.rebuild(parts + parts[-1:] * 3000),
        "boxes": surgery.with_segments(data, boxes),
        "segments": surgery.with_segments(data, [b"\xff\xfe\0\2"] * limits.MAX_SEGMENTS),
        "tables": surgery.with_segments(data, tables),
    }.items():
        with pytest.raises(xtcore.TooLargeError, match=message):
            xtcore.decode(changed)


def test_deep_nesting_is_not_followed():
    nested = b""
    for _ in range(3000):
        nested = inner_box("jumb", nested)
    box, depth = xtcore.open(surgery.with_box(vector("hdr-c"), "jumb", nested)).boxes[0], 1
    while box.children:
        box, depth = box.children[0], depth + 1
    assert depth == limits.MAX_BOX_DEPTH


@pytest.mark.filterwarnings("ignore::xtcore.XTWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("name", [name for name in EXPECTED if "many-segments" not in name])
def test_mutated_files_give_a_fully_written_image_or_a_decode_error(name):
    rng, refused = random.Random(name), 0
    for _ in range(40):
        data = bytearray(vector(name))
        starts = [i for i in range(len(data) - 1) if data[i] == 0xFF and data[i + 1] > 0xB0]
        for _ in range(rng.randint(1, 3)):
            near_a_header = min(rng.choice(starts) + rng.randrange(60), len(data) - 1)
            position = rng.choice([near_a_header, rng.randrange(len(data))])
            data[position] = rng.choice([0, 255, rng.randrange(256), data[position] ^ 1])
        try:
            file = xtcore.open(data, max_pixels=10**6)
            first = file.decode()
            again = np.full_like(first, 85)
            assert file.decode(out=again).tobytes() == first.tobytes()
            for layer in file.layers:
                file.layer(layer)
        except xtcore.DecodeError:
            refused += 1
    assert refused


@pytest.mark.parametrize("sampling", [b"\x11\x11\x11", b"\x44\x11\x11", b"\x41\x14\x11"])
def test_a_file_cannot_claim_a_thousand_pixels_for_each_byte(sampling):
    def segment(marker, payload):
        return struct.pack(">BBH", 255, marker, len(payload) + 2) + payload

    components = b"".join(bytes((c + 1, sampling[c], 0)) for c in range(3))
    data = b"".join(
        [
            b"\xff\xd8" + segment(0xDB, b"\0" + b"\1" * 64),
            *(segment(0xC4, bytes([selector, 1] + [0] * 16)) for selector in (0, 16)),
            segment(0xC0, struct.pack(">BHHB", 8, 4096, 4096, 3) + components),
            segment(0xDA, b"\3\1\0\2\0\3\0\0\x3f\0") + bytes(4096**2 // 1000) + b"\xff\xd9",
        ]
    )
    with pytest.raises(xtcore.TruncatedError, match="too short for 4096 x 4096"):
        xtcore.open(data).verify()
