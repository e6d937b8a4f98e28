"""The plugins read no more of a file than they need."""

import io

import imageio.v3 as iio
import numpy as np
import pytest
from large_samples import Counted, cell_means, file_of, in_old_layout, large_file
from PIL import Image

import xtcore

DATA = {
    "indexed": lambda: file_of("gain map"),
    "small": lambda: file_of("lossless", overviews=False),
    "old": lambda: in_old_layout(file_of("lossless", overviews=False)),
}


@pytest.mark.parametrize("name", DATA)
def test_pillow_reads_a_file_once(name):
    stream = Counted(data := DATA[name]())
    with Image.open(stream) as image:
        image.load()
        assert np.array_equal(image.hdr(reduce=4), xtcore.decode(data, reduce=4))
    assert stream.count < len(data) + 200


@pytest.mark.parametrize("name", DATA)
def test_imageio_reads_a_file_once_and_only_its_headers_for_a_description(name):
    data = DATA[name]()
    iio.imread(stream := Counted(data))
    assert stream.count < len(data) + 200
    assert iio.improps(stream := Counted(data)).shape == xtcore.open(data).shape
    assert iio.immeta(other := Counted(data))["layers"] == xtcore.open(data).layers
    assert max(stream.count, other.count) < 30_000 < len(data) / 4


def test_imageio_reads_a_region_and_a_smaller_version():
    data, region = large_file(overviews=True), (8, 1000, 300, 1100)
    found = iio.imread(stream := Counted(data), region=region, reduce=2)
    assert np.array_equal(found, xtcore.decode(data, region=region, reduce=2))
    assert stream.count < 0.08 * len(data)
    with pytest.raises(ValueError, match="cannot be combined with mode"):
        iio.imread(data, reduce=2, mode="L")


@pytest.mark.parametrize("view", ["jpeg", "layers"])
def test_pillow_shows_the_picture_of_a_file_that_is_cut_in_its_layers(pillow_jxt, view):
    pillow_jxt.register(view=view)
    data = file_of("lossless", overviews=False)
    with Image.open(io.BytesIO(data[:-5000])) as image:
        with pytest.warns(xtcore.XTWarning, match="ends inside its layers"):
            assert image.tobytes() == Image.open(io.BytesIO(data)).tobytes()
        with pytest.raises(xtcore.TruncatedError):
            image.hdr()


def test_painting_renews_the_overviews_and_a_thumbnail_has_none(keep_hdr):
    with Image.open(io.BytesIO(file_of("default"))) as image:
        image.paste((0, 0, 0), (0, 0, 2000, 203))
        image.save("painted.jpg")
        image.thumbnail((400, 400))
        image.save("small.jpg")
    painted = xtcore.open("painted.jpg")
    assert painted.overviews and painted.decode(reduce=8)[:, :240].max() < 0.01
    assert not xtcore.open("small.jpg").info.has_overviews


def test_saving_an_unchanged_image_keeps_or_drops_its_overviews():
    with Image.open(io.BytesIO(file_of("lossless"))) as image:
        image.save("same.jxt", overviews=True)
        image.save("without.jxt", overviews=False)
    assert xtcore.open("same.jxt").data == file_of("lossless")
    assert not xtcore.open("without.jxt").overviews


def test_napari_gets_a_large_file_in_several_sizes():
    import npe2

    npe2.PluginManager.instance().discover()
    with open("large.jxt", "wb") as file:
        file.write(large_file(overviews=True))
    (_, base), *_, (levels, settings) = [x[:2] for x in npe2.read(["large.jxt"], stack=False)]
    assert settings["multiscale"] and base["multiscale"] and settings["rgb"]
    assert [level.shape for level in levels] == [(3072 >> n, 2048 >> n, 3) for n in range(4)]
    expected = cell_means(xtcore.read("large.jxt", region=(20, 10, 60, 30)), 2)
    np.testing.assert_allclose(levels[1][5:15, 10:30], expected, 1e-5)
    assert np.array_equal(levels[3], xtcore.read("large.jxt", reduce=8))
