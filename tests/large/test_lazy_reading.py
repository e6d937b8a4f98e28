"""A lazy file reads what a call needs, and gives what the whole file would."""

import io
import os
import pickle
import re
import struct
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from large_samples import (
    HEIGHT,
    KINDS,
    WIDTH,
    Counted,
    file_of,
    image_of,
    in_old_layout,
    large_file,
    lazily,
)
from photographs import PHOTOGRAPHS
from small_files import in_silence

import surgery
import xtcore
from resources import ROOT

pytestmark = pytest.mark.slow

PART = np.s_[70:90, 300:600]


@pytest.mark.parametrize("kind", KINDS)
def test_regions_are_exact_and_never_need_the_whole_file(kind):
    data = file_of(kind)
    whole, rng = xtcore.decode(data), np.random.default_rng(1)
    rows = [(0, 1), (31, 33), (32, 64), (63, 64), (96, 97), (HEIGHT - 1, HEIGHT), (5, HEIGHT)]
    for top, bottom in rows:
        (file, stream), (left, right) = (
            lazily(data),
            np.sort(rng.choice(WIDTH + 1, 2, replace=False)),
        )
        part = file.decode(region=(left, top, right, bottom), threads=2)
        assert part.tobytes() == whole[top:bottom, left:right].tobytes()
        assert stream.count < len(data)


@pytest.mark.parametrize("overviews", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_the_description_comes_from_the_headers(kind, overviews):
    data = file_of(kind, overviews)
    (file, stream), whole = lazily(data), xtcore.open(data)
    assert (file.shape, file.dtype, file.layers) == (whole.shape, whole.dtype, whole.layers)
    assert file.info.facts() == whole.info.facts()
    for name in whole.layers:
        assert file.layer_bits(name) == whole.layer_bits(name)
    assert stream.count < 30_000 < len(data) / 2
    assert file.info == whole.info
    assert file.layer_sizes == whole.layer_sizes


@pytest.mark.parametrize("kind", ["profile C, refined", "lossy alpha"])
def test_a_layer_is_read_without_the_others(kind):
    whole = xtcore.open(file_of(kind))
    for name in whole.layers:
        file, stream = lazily(whole.data)
        assert np.array_equal(file.layer(name, region=PART), whole.layer(name)[PART])
        assert np.array_equal(file.layer(name), whole.layer(name))
        assert stream.count < 0.9 * len(whole.data)
    assert np.array_equal(file.alpha(), whole.alpha())


OTHERS = {str(p.relative_to(ROOT)): p.read_bytes() for p in ROOT.glob("tests/data/**/*.j[xp][tg]")}


@pytest.mark.parametrize("name", sorted(OTHERS | PHOTOGRAPHS))
def test_files_of_other_writers_and_earlier_releases_are_described_alike(name):
    data = (OTHERS | PHOTOGRAPHS)[name]
    file, whole = lazily(data)[0], xtcore.open(data)
    assert (file.info, file.layers) == (whole.info, whole.layers)
    assert file[1:3].tobytes() == whole.decode()[1:3].tobytes()


def test_the_headers_of_the_old_layout_are_read_by_hopping_over_its_layers():
    data = in_old_layout(file_of("lossless", overviews=False))
    file, stream = lazily(data)
    assert file.info == xtcore.open(data).info and file.info.lossless
    assert stream.count < 0.02 * len(data)


def test_a_large_file_has_an_index_and_a_small_one_has_none():
    assert 0 < len(surgery.payload_of(large_file(), "xIDX")) < 0.004 * len(large_file())
    assert b"xIDX" not in file_of("default", overviews=False)


def test_a_large_file_is_read_in_small_shares():
    data = large_file(overviews=True)
    whole = xtcore.decode(data)
    file, stream = lazily(data)
    assert file.info.shape == whole.shape and stream.count < 0.03 * len(data)
    assert np.array_equal(file[1500:1756, 300:556], whole[1500:1756, 300:556])
    assert (count := stream.count) < 0.15 * len(data)
    assert np.array_equal(file[1500:1756, 900:1156], whole[1500:1756, 900:1156])
    assert stream.count == count
    file, stream = lazily(data)
    means = whole.reshape(384, 8, 256, 8, 3).mean((1, 3))
    assert np.median(abs(file.decode(reduce=8) / means - 1)) < 0.03
    assert stream.count < 0.06 * len(data)


def test_a_full_decode_reads_the_file_once():
    file, stream = lazily(large_file())
    file.decode()
    assert file.data == large_file() and file[5:9].any()
    assert stream.count < len(large_file()) + 100


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: xtcore.replace_metadata(data, comment="words " * 999, xmp="<x/>"),
        lambda data: xtcore.replace_metadata(data, colour_space="ACEScg"),
        xtcore.add_gain_map,
    ],
)
def test_editing_the_metadata_leaves_the_index_in_force(edit):
    file, stream = lazily(edit(file_of("default")))
    assert np.array_equal(file[PART], xtcore.decode(file_of("default"))[PART])
    assert file.overviews and stream.count < 0.3 * len(file_of("default"))


def with_boxes_of(data, other, kinds):
    """As a program would leave it that carries unknown boxes along."""
    new = {k: [p for p in surgery.segments(other) if surgery.box_of(p[1])[0] == k] for k in kinds}
    parts = []
    for part in surgery.segments(data):
        kind = surgery.box_of(part[1])[0]
        parts += new.pop(kind, []) if kind in kinds else [part]
    return surgery.rebuild(parts)


@pytest.mark.parametrize("kinds", [["xIDX"], ["xOVR"], ["xIDX", "xOVR"]])
def test_the_index_and_the_overviews_of_another_image_are_not_used(kinds):
    other = xtcore.encode(image_of("half", 3)[::-1], overviews=True)
    data = with_boxes_of(file_of("default"), other, kinds)
    plain = file_of("default", overviews=False)
    for file in lazily(data)[0], xtcore.open(data):
        assert np.array_equal(file[PART], xtcore.decode(plain)[PART])
        with pytest.warns(xtcore.XTWarning, match="not used"):
            assert np.array_equal(file.decode(reduce=4), xtcore.decode(plain, reduce=4))


def flipped(data, position):
    """It neither makes nor breaks a marker."""
    while {data[position - 1], data[position], data[position] ^ 4} & {0xFF}:
        position += 1
    return data[:position] + bytes([data[position] ^ 4]) + data[position + 1 :]


def test_a_damaged_index_is_not_used():
    data = file_of("default")
    start, expected = data.index(b"xIDX") + 4, xtcore.decode(data)[PART]
    for offset in range(0, len(surgery.payload_of(data, "xIDX")) - 4, 97):
        assert np.array_equal(lazily(flipped(data, start + offset))[0][PART], expected)


def test_a_damaged_overview_is_not_used():
    data = file_of("default")
    file = xtcore.open(flipped(data, data.index(surgery.payload_of(data, "xOVR", 2)[9000:9040])))
    expected = xtcore.decode(file_of("default", overviews=False), reduce=4)
    with pytest.warns(xtcore.XTWarning, match="overview at 1/4 is damaged"):
        assert np.array_equal(file.decode(reduce=4), expected)
    assert file.overviews == [8, 16, 32, 64]


def test_data_that_has_changed_under_the_index_is_read_whole():
    data = file_of("sequential")
    file, stream = lazily(flipped(data, data.index(b"\xff\xd2", data.index(b"xIDX") + 5000) - 5))
    assert in_silence(file.__getitem__, PART) is None
    assert stream.count > len(data)


@pytest.mark.parametrize(
    ("offset", "value"),
    [
        (1, b"\x7f"),
        (17, b"\xff\xff"),
        (33, b"\x7f"),
        (43, b"\xff\xff"),
        (45, b"\x7f"),
        (53, b"\x7f"),
    ],
    ids=["end", "boxes", "size", "scans", "headers", "entries"],
)
def test_an_index_that_claims_too_much_is_not_used(offset, value):
    data = file_of("default")
    index = surgery.payload_of(data, "xIDX")
    forged = index[:offset] + value + index[offset + len(value) : -4]
    file, stream = lazily(data.replace(index, forged + struct.pack(">I", zlib.crc32(forged))))
    assert np.array_equal(file[PART], xtcore.decode(data)[PART])
    assert len(data) <= stream.count < 1.1 * len(data)


def test_a_stream_may_begin_anywhere_and_give_few_bytes_at_once():
    stream = Counted(b"before" + file_of("default"), most=1000)
    stream.seek(6)
    assert np.array_equal(
        xtcore.open(stream, lazy=True)[PART], xtcore.open(file_of("default"))[PART]
    )


def test_what_cannot_seek_is_read_whole():
    reader, writer = os.pipe()
    data = xtcore.encode(np.ones((8, 8), np.float16))
    os.write(writer, data)
    os.close(writer)
    with open(reader, "rb") as pipe:
        assert xtcore.open(pipe, lazy=True).data == data


def test_what_is_no_jpeg_is_refused_after_one_read():
    stream = Counted(bytes(2**22))
    with pytest.raises(xtcore.DecodeError, match="not a JPEG"):
        xtcore.open(stream, lazy=True)
    assert stream.reads == 1
    with pytest.raises(TypeError, match="binary stream"):
        xtcore.open(io.StringIO("text"), lazy=True)


def test_a_path_is_pickled_by_its_name_and_must_not_change(tmp_path):
    (path := tmp_path / "a.jxt").write_bytes(file_of("default"))
    file = xtcore.open(path, lazy=True)
    assert len(pickled := pickle.dumps(file)) < 1000
    assert np.array_equal(pickle.loads(pickled)[PART], xtcore.read(path, region=PART))
    path.write_bytes(file_of("lossless"))
    with pytest.raises(OSError, match="has changed since it was opened"):
        file[PART]


def test_threads_share_one_stream():
    file, whole = lazily(file_of("alpha"))[0], xtcore.decode(file_of("alpha"))
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda top: file[top : top + 7], range(0, HEIGHT, 7))
    assert np.array_equal(np.concatenate(list(parts)), whole)


@pytest.fixture
def served():
    """The address of a large file on loopback, and the length of each answer."""
    data, answers = large_file(overviews=True), []

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            self.start(200, len(data))

        def do_GET(self):
            first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
            answers.append(len(body := data[first : last + 1]))
            self.start(206, len(body))
            self.wfile.write(body)

        def start(self, status, length):
            self.send_response_only(status)
            self.send_header("Content-Length", length)
            self.send_header("Accept-Ranges", "bytes")
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/large.jxt", answers
        server.shutdown()


def test_regions_come_over_http_in_one_request_for_each_scan(served):
    import fsspec

    (address, answers), data = served, large_file(overviews=True)
    boxes = {surgery.box_of(part) for _, part in surgery.segments(data)}
    assert "RESI" not in dict(boxes)  # so each scan is the base's, or a box
    scans = sum(marker == 0xDA for marker, _ in surgery.segments(data))
    scans += sum(kind == "FINE" for kind, _ in boxes)
    with fsspec.open(address, cache_type="none") as stream:
        file = xtcore.open(stream, lazy=True)
        assert file.info.width == 2048 and len(answers) == 2
        for top in 100, 2000:
            answers.clear()
            region = np.s_[top : top + 256, 300:556]
            assert np.array_equal(file[region], xtcore.decode(data, region=region))
            assert len(answers) == scans and sum(answers) < 0.11 * len(data)
        answers.clear()
        assert np.array_equal(file.decode(reduce=8), xtcore.decode(data, reduce=8))
        assert len(answers) == 1 and sum(answers) < 0.02 * len(data)
        assert len(pickled := pickle.dumps(file)) < 2000
        assert np.array_equal(pickle.loads(pickled)[region], file[region])


@pytest.mark.parametrize("name", ["indexed", "pointer"])
def test_the_kept_files_of_this_layout_are_still_read_in_parts(name):
    data = (ROOT / f"tests/data/released/0.3.0/{name}.jxt").read_bytes()
    file, stream = lazily(data)
    assert file.info == xtcore.open(data).info
    if name == "indexed":
        assert np.array_equal(file[-4:], xtcore.decode(data)[-4:])
    assert stream.count < len(data) / 2
