import io
import os
import zipfile
from pathlib import Path

import imageio.v2 as v2
import imageio.v3 as iio
import numpy as np
import pytest
from plugin_samples import assert_same, on_disk, scene, stock

import xtcore


def written(image, **options):
    return iio.imwrite("<bytes>", image, extension=".jxt", **options)


def test_each_way_of_asking_writes_xt():
    image, stream = scene(), io.BytesIO()
    assert iio.imwrite("a.jxt", image) is None
    iio.imwrite(Path("b.JXT"), image)
    iio.imwrite("c.bin", image, extension=".jxt")
    iio.imwrite("d.jpg", image, plugin="JXT")
    v2.imwrite("e.jxt", image)
    v2.imwrite("f.jpg", image, format="jxt")
    v2.mimwrite("g.jxt", [image])
    with v2.get_writer("h.jxt") as writer:
        writer.append_data(image)
    results = [path.read_bytes() for path in Path().iterdir()]
    iio.imwrite(stream, image, extension=".jxt")
    iio.imwrite("a.zip/a.jxt", image)
    with zipfile.ZipFile("a.zip") as archive:
        results += [archive.read("a.jxt"), stream.getvalue()]
    results += [written(image), v2.imwrite("<bytes>", image, format="jxt")]
    assert results == [xtcore.encode(image)] * 12


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.unknown", "a", "<bytes>"])
@pytest.mark.parametrize("write", [iio.imwrite, v2.imwrite], ids=["v3", "v2"])
@pytest.mark.filterwarnings("ignore", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_other_targets_are_written_as_without_the_plugin(name, write):
    def outcome():
        try:
            return write(name, scene(3, np.uint8)) or Path(name).read_bytes()
        except Exception as error:
            return repr(error)

    with stock():
        expected = outcome()
    assert outcome() == expected


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2", "<f2", ">f2", "<f4", ">f4", "<f8", ">f8"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_any_layout_of_an_array_comes_back_unscaled(dtype, channels):
    is_float = "f" in dtype
    values = scene(channels, np.float16) if is_float else scene(channels, dtype) // 3
    image = np.asfortranarray(values.astype(dtype))[::-1, ::2]
    image.flags.writeable = False
    assert np.array_equal(iio.imread(written(image, lossless=True)), values[::-1, ::2])


def test_the_array_is_not_modified():
    image = scene(4)
    image[0, 0] = np.nan
    before = image.copy()
    with pytest.warns(xtcore.XTWarning, match="NaN"):
        written(image)
    assert_same(image, before)


def test_a_batch_of_one_and_a_single_channel_axis_are_one_image():
    grey = scene(1)
    assert written(scene()[None]) == written([scene()]) == written(scene())
    assert written(grey[..., None]) == written(grey[None], is_batch=True) == written(grey)


@pytest.mark.parametrize(
    "image",
    [
        *(np.zeros((4, 4), dtype) for dtype in (bool, np.int8, np.int64, np.uint32, complex)),
        *(np.zeros(shape, np.uint8) for shape in [(2, 8, 8, 3), (2, 8, 8), (8,), (0, 8)]),
        [np.zeros((8, 3), np.uint8)] * 2,
        [],
    ],
)
def test_other_types_and_batches_are_refused_and_the_old_file_stays(image):
    with pytest.raises(ValueError, match="image"):
        iio.imwrite(on_disk(b"old"), image)
    assert Path("picture.jxt").read_bytes() == b"old"
    assert os.listdir() == ["picture.jxt"]


def test_a_second_image_is_refused():
    with v2.get_writer("a.jxt") as writer:
        writer.append_data(scene())
        with pytest.raises(ValueError, match="one image"):
            writer.append_data(scene())


def test_jpegs_optimize_is_accepted_and_a_misspelt_option_is_not():
    assert written(scene(), optimize=True) == written(scene())
    with pytest.raises(TypeError, match="losless"):
        written(scene(), losless=True)
