"""The kernels' special ways give what the general ones and the reference do."""

import tracemalloc

import libjpeg
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from synthetic import scene

import surgery
import xtcore


def noisy(bits):
    """With flat areas, lone samples among zeros, and differences of every size."""
    rng = np.random.default_rng(bits)
    image = np.uint16(30000 + rng.integers(0, 2**bits, (150, 300, 3)))
    image[:20, :90], image[40:56, :64] = 0, 65535
    image[rng.random(image.shape) < 0.003] = 32768
    image[100:108] = rng.integers(0, 65536, (8, 300, 3))
    return image


@pytest.mark.parametrize("bits", [5, 7, 12])
def test_dense_scans_decode_as_in_the_reference_whole_and_in_parts(bits, tmp_path):
    image = np.tile(noisy(bits), (3, 2, 1))
    data = xtcore.encode(image, lossless=True, lossless_transform="bypass", base_quality=20)
    assert 8 * xtcore.open(data).layer_sizes["residual"] > 5 * image.size
    assert_array_equal(libjpeg.decode(tmp_path, data)[0], image)
    for threads in 1, 2:
        assert_array_equal(xtcore.decode(data, threads=threads), image)
    assert_array_equal(xtcore.decode(data, region=np.s_[333:, 270:]), image[333:, 270:])


def test_the_most_negative_difference_is_read_from_a_dense_scan():
    image = noisy(12)
    picture = np.zeros(image.shape, np.uint8)
    image[::5, ::7] ^= 0x8000
    assert_array_equal(xtcore.decode(xtcore.encode(image, lossless=True, ldr=picture)), image)


def test_a_dense_scan_that_is_cut_or_damaged_is_an_error():
    data = xtcore.encode(noisy(9), lossless=True, lossless_transform="bypass")
    residual = surgery.payload_of(data, "RESI")
    for missing in 5, 50, 9000:
        with pytest.raises(xtcore.TruncatedError):
            xtcore.decode(surgery.with_box(data, "RESI", residual[:-missing] + b"\xff\xd9"))
    damaged = residual[:-900] + b"\xff\0" * 20 + residual[-860:]
    with pytest.raises(xtcore.DecodeError, match="not in its Huffman table"):
        xtcore.decode(surgery.with_box(data, "RESI", damaged))


@pytest.mark.parametrize("options", [{}, {"lossless": True}])
def test_a_mapped_array_goes_to_a_file_and_back_without_a_second_copy(
    options, tmp_path, monkeypatch
):
    monkeypatch.setattr("xtcore._support.files._BATCH_BYTES", 2**16)
    image = np.lib.format.open_memmap(tmp_path / "in.npy", "w+", "f2", (4000, 2000, 3))
    image[:] = np.tile(scene(500, 500), (8, 4, 1))
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", "f2", image.shape)
    tracemalloc.start()
    try:
        xtcore.write(tmp_path / "a.jxt", image, threads=1, **options)
        xtcore.read(tmp_path / "a.jxt", out=out)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    data = (tmp_path / "a.jxt").read_bytes()
    assert peak < len(data) + 12 * 2**20
    assert data == xtcore.encode(image, **options)
    assert_array_equal(out, xtcore.decode(data))
