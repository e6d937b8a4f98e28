"""What the plugins make of a damaged file, of a gain map beyond the limits and of a failed save."""

import io
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
from format_samples import noticed
from photographs import adobe_map, primary, with_index
from PIL import Image
from small_files import flipped, small_file
from synthetic import scene

import xtcore
from fresh_python import run_python


def test_a_damaged_layer_leaves_pillow_the_base_and_no_plugin_the_full_image():
    data = small_file("lossless halves")
    damaged = flipped(data, len(data) - 50, 0)
    image = Image.open(io.BytesIO(damaged))
    assert image.tobytes() == Image.open(io.BytesIO(data)).tobytes()
    for read in image.hdr, lambda: iio.imread(damaged):
        with pytest.raises(xtcore.DecodeError):
            read()
    assert noticed(image.save, io.BytesIO(), "JXT")[1]


@pytest.mark.parametrize("formats", [None, ["JPEG"]], ids=["layers", "jpeg"])
def test_pillow_warns_of_a_damaged_base_that_it_decodes_itself(formats):
    data = small_file("lossless halves")
    image = Image.open(io.BytesIO(flipped(data, data.index(b"\xff\xdb") + 9, 0)), formats=formats)
    with pytest.warns(xtcore.XTWarning, match="base picture does not match"):
        image.load()


def test_a_file_that_has_lost_its_specification_is_not_taken_for_a_plain_jpeg():
    data = small_file("8 bits")
    with pytest.raises(xtcore.DecodeError, match="the SPEC box is missing"):
        iio.imread(data.replace(b"SPEC", b"SPEB", 1))


@pytest.mark.usefixtures("keep_hdr")
@pytest.mark.parametrize(("limit", "keeps_map"), [(50_000, False), (80_000, True), (None, True)])
def test_pillows_limit_holds_for_a_gain_map(limit, keeps_map, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", limit)  # Pillow refuses twice as many
    image = Image.open(io.BytesIO(with_index(primary(), adobe_map(np.full((400, 400), 99)))))
    if not keeps_map:
        with pytest.raises(xtcore.TooLargeError, match="gain map: the image has 400 x 400"):
            image.hdr()
    image.thumbnail((32, 32))
    _, said = noticed(image.save, stream := io.BytesIO(), "JPEG")
    assert bool(xtcore.open(stream.getvalue()).info.gain_map) == keeps_map
    assert ("the HDR was left out" in said) != keeps_map


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
@pytest.mark.parametrize(
    "write",
    ["image.save('a.jpg')", "iio.imwrite('a.jpg', image.hdr(reduce=2))"],
    ids=["pillow", "imageio"],
)
def test_a_failed_write_into_a_larger_jpeg_leaves_it_whole(write):
    old = xtcore.encode(scene(200, 200), lossless=True)
    Path("a.jpg").write_bytes(old)
    code = f"""if True:
        import resource, imageio.v3 as iio, imageio_jxt, pillow_jxt
        from PIL import Image
        pillow_jxt.register(view="named", keep_hdr=True)
        image = Image.open("a.jpg")
        image.thumbnail((150, 150))
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
        try:
            {write}
        except OSError as error:
            print(error.strerror)
    """
    assert run_python("-c", code).stdout.strip() == "File too large"
    assert Path("a.jpg").read_bytes() == old
