"""An `XTFile` is indexed as NumPy would index its image."""

import dask.array
import numpy as np
import pytest
from hypothesis import given, strategies
from hypothesis.extra import numpy as arrays
from large_samples import file_of, lazily
from synthetic import integers, scene

import xtcore

FILES = [xtcore.open(xtcore.encode(image)) for image in (scene(21, 34), integers(16, 21, 34, 1))]


def assert_alike(file, key):
    found, expected = file[key], file.decode()[key]
    assert (type(found), found.shape, found.dtype) == (
        type(expected),
        expected.shape,
        expected.dtype,
    )
    assert np.array_equal(found, expected)


@pytest.mark.parametrize("file", FILES)
@given(strategies.data())
def test_every_basic_index(file, data):
    assert_alike(file, data.draw(arrays.basic_indices(file.shape, allow_newaxis=True)))


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize(
    "key",
    [
        np.s_[[3, -1, 3]],
        np.s_[[1, 5], [2, 30]],
        np.s_[4:9, np.array([[7, 2]])],
        np.s_[np.arange(21) % 5 == 1],
        np.s_[np.eye(21, 34, 3, bool)],
        np.s_[np.int64(3), ...],
        np.s_[[]],
        np.s_[True, 2:4],
    ],
)
def test_lists_and_masks(file, key):
    assert_alike(file, key)


@pytest.mark.parametrize("key", [21, np.s_[0, -35], np.s_[0, 0, 0, 0], 1.5, "a"])
def test_a_wrong_index_raises_as_in_numpy(key):
    with pytest.raises(IndexError):
        FILES[0][key]


def test_it_has_the_attributes_of_an_array():
    file = FILES[0]
    assert (file.shape, file.ndim, file.size, len(file)) == ((21, 34, 3), 3, 2142, 21)
    assert file.dtype == np.asarray(file).dtype == np.float32
    assert np.array_equal(np.asarray(file, np.float64), file.decode())


@pytest.mark.parametrize("chunks", ["auto", (64, 1000, 3)])
def test_dask_reads_only_the_chunks_that_it_computes(chunks):
    file, stream = lazily(file_of("lossless"))
    array = dask.array.from_array(file, chunks)
    assert stream.count < 0.02 * len(file_of("lossless"))
    whole = xtcore.decode(file_of("lossless"))
    assert np.array_equal(array[70:90, 5:9].compute(), whole[70:90, 5:9])
    assert stream.count < 0.4 * len(file_of("lossless"))
    assert np.array_equal(array.compute(), whole)
