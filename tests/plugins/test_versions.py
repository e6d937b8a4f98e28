"""Both plugins read earlier versions, and never pass them on with an edited image."""

import imageio.v3 as iio
import numpy as np
import pytest
from hidden_samples import BOXES, PUBLIC
from PIL import Image
from synthetic import scene

import xtcore
from xtcore import XTWarning

CROPPED = xtcore.add_version(xtcore.encode(scene(), lossless=True), scene()[4:, 6:], offset=(6, 4))


@pytest.fixture(autouse=True)
def file(in_an_empty_folder, tmp_path):
    (tmp_path / "a.jxt").write_bytes(CROPPED)


def test_pillow_gives_a_version_as_a_new_image():
    with Image.open("a.jxt") as image:
        old = image.version(1)
        assert (image.size, old.size, old.mode) == ((94, 68), (100, 72), "RGB")
        assert np.array_equal(old.hdr(), scene())
        assert np.array_equal(image.hdr(version=1), scene())
        assert abs(np.float32(old)[4:, 6:] - image).mean() < 4
        assert image.n_frames == len(image.xt.layers)
        with pytest.raises(ValueError, match="no version 2"):
            image.version(2)


def test_imageio_reads_a_version():
    assert np.array_equal(iio.imread("a.jxt", version=1), scene())
    assert np.array_equal(iio.imread("a.jxt", version=0), scene()[4:, 6:])
    assert [frame.shape for frame in iio.imiter("a.jxt", version=1)] == [(72, 100, 3)]
    assert iio.immeta("a.jxt")["earlier_versions"] == 1
    with pytest.raises(ValueError, match="cannot go with index"):
        iio.imread("a.jxt", version=1, index=1)


def test_an_unchanged_save_keeps_the_history(tmp_path):
    with Image.open("a.jxt") as image:
        image.save("b.jxt")
    assert (tmp_path / "b.jxt").read_bytes() == CROPPED


@pytest.mark.filterwarnings("ignore::xtcore.XTWarning")
@pytest.mark.parametrize("keeps_hdr", [False, True])
@pytest.mark.parametrize("name", ["b.jxt", "b.jpg"])
@pytest.mark.parametrize("lost", ["history", "encrypted regions"])
def test_an_edit_drops_the_private_parts_with_a_warning(request, tmp_path, keeps_hdr, name, lost):
    if keeps_hdr:
        request.getfixturevalue("keep_hdr")
    if lost != "history":
        (tmp_path / "a.jxt").write_bytes(xtcore.hide(scene(), BOXES, recipients=PUBLIC))
    with Image.open("a.jxt") as image, pytest.warns(XTWarning) as caught:
        image.crop((0, 0, 30, 30)).save(name)
    assert sum(f"left out the {lost}" in str(each.message) for each in caught) == 1
    info = xtcore.open(name).info
    assert not (info.earlier_versions or info.has_hidden_regions)
