"""What worked before a plugin was imported works the same afterwards."""

import io
import json
import pickle
from functools import wraps
from pathlib import Path

import imageio.v2 as v2
import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image
from plugin_samples import assert_same, on_disk, opened, scene, stock, vector

import xtcore
from fresh_python import run_python

WRITERS = pytest.mark.parametrize("write", [iio.imwrite, v2.imwrite], ids=["v3", "v2"])


def test_another_plugins_arguments_reach_it():
    image = scene(3, np.uint16)
    with iio.imopen("a.tif", "w", bigtiff=True) as file:
        file.write(image)
    assert Path("a.tif").read_bytes().startswith(b"II+")
    with iio.imopen("a.tif", "r", is_ome=False) as file:
        assert_same(file.read(), image)


@pytest.mark.parametrize("before", ["", "Image.init(); mimetypes.init()"])
def test_tables_searched_backwards_give_what_they_gave(before):
    program = f"""
import json, mimetypes
from PIL import Image
{before}
{{}}
Image.init()
types = {{{{ext: Image.MIME.get(name) for ext, name in Image.EXTENSION.items()}}}}
for table in Image.MIME, mimetypes.types_map, types:
    keys = [key for key, value in table.items() if value == "image/jpeg"]
    print(keys[0], keys[-1])
"""
    with_plugin, without = (program.format(line) for line in ("import pillow_jxt", ""))
    assert run_python("-c", with_plugin).stdout == run_python("-c", without).stdout


def test_the_mime_table_stays_an_ordinary_one(pillow_jxt):
    assert "JXT" in Image.MIME
    assert pickle.loads(pickle.dumps(Image.MIME)) == json.loads(json.dumps(Image.MIME))
    Image.register_mime("LATER", "image/later")
    pillow_jxt.unregister()
    assert (type(Image.MIME), Image.MIME.pop("LATER")) == (dict, "image/later")


@WRITERS
@pytest.mark.parametrize("name", ["hdr-c", "idr-16-grey", "alpha-8", "alpha-8-grey", "alpha-half"])
def test_an_xt_jpg_can_be_read_and_written_back(name, write):
    image = iio.imread(on_disk(vector(name), "a.jpg"))
    write("a.jpg", image, quality=95, optimize=True)
    assert Path("a.jpg").read_bytes() == xtcore.encode(image, quality=95)


def test_each_way_to_a_jpeg_takes_floats():
    expected, stream = xtcore.encode(scene()), io.BytesIO()
    iio.imwrite(stream, scene(), extension=".jpeg")
    with v2.get_writer("a.JPG") as writer:
        writer.append_data(scene())
        with pytest.raises(ValueError, match="one image"):
            writer.append_data(scene())
    assert stream.getvalue() == Path("a.JPG").read_bytes() == expected
    assert iio.imwrite("<bytes>", [scene()], extension=".jpg") == expected


def test_a_failed_write_of_floats_leaves_the_old_jpg():
    with pytest.raises(ValueError, match="quality"):
        iio.imwrite(on_disk(b"old", "a.jpg"), scene(), quality=500)
    assert Path("a.jpg").read_bytes() == b"old"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("image", "options"),
    [
        (scene(3, np.uint8), {"quality": 30, "progressive": True}),
        (scene(1, np.uint8) > 99, {}),
        (scene(4, np.uint8), {"mode": "CMYK"}),
        (scene(4, np.uint8), {"format": "PNG"}),
    ],
)
def test_what_pillow_can_write_to_a_jpg_is_still_its_job(image, options):
    with stock():
        expected = iio.imwrite("<bytes>", image, extension=".jpg", **options)
    assert iio.imwrite("<bytes>", image, extension=".jpg", **options) == expected


def test_the_named_view_has_layers_only_by_name_or_on_request(pillow_jxt):
    def format_of(name, **options):
        with Image.open(on_disk(vector("alpha-8"), name), **options) as im:
            assert im.hdr().shape[2] == 4
            return im.format

    pillow_jxt.register(view="named")
    assert [format_of(name) for name in ("a.JXT", "a.jpg", "upload")] == ["JXT", "JPEG", "JPEG"]
    assert format_of("a.jpg", formats=["JXT"]) == opened("hdr-c", formats=["jxt"]).format == "JXT"
    assert format_of("a.jxt", formats=["JPEG"]) == opened("hdr-c").format == "JPEG"
    assert opened("hdr-c", formats=[name for name in Image.ID if name != "EPS"]).format == "JPEG"
    with open("a.jxt", "rb") as stream:
        assert Image.open(stream).format == "JXT"


@pytest.mark.parametrize("view", ["auto", "named"])
def test_wrapping_image_open_changes_no_result(view, pillow_jxt, monkeypatch):
    def results():
        sources = (vector("alpha-8"), on_disk(vector("alpha-8")))
        frames = [[a.shape for a in iio.imiter(source, plugin="pillow")] for source in sources]
        return frames, [opened("alpha-8", formats=f).format for f in (None, ["JPEG"], ["JXT"])]

    pillow_jxt.register(view=view)
    expected = results()
    assert expected[0] == [[(43, 61, 3)]] * 2
    for _ in range(2):
        real = Image.open
        monkeypatch.setattr(Image, "open", wraps(real)(lambda *a, real=real, **k: real(*a, **k)))
        assert results() == expected


def test_an_image_pickled_under_its_old_module_name_loads():
    old = pickle.dumps(opened("hdr-c"), 0).replace(b"xtcore_plugins.pillow", b"pillow_jxt")
    assert b"pillow_jxt.image" in old
    assert_same(pickle.loads(old).hdr(), opened("hdr-c").hdr())


def test_imageios_named_view_has_one_image_in_a_nameless_stream(imageio_jxt):
    imageio_jxt.register(view="named")
    data = vector("hdr-c")
    assert iio.imread(data, index=...).shape == (1, 43, 61, 3)
    assert len(list(iio.imiter(data, plugin="JXT"))) == len(v2.mimread(on_disk(data))) == 2


@pytest.mark.parametrize("old", [b"", bytes(10**5)], ids=["empty", "longer"])
def test_a_jpg_is_written_into_the_file_that_the_program_holds_open(old):
    im = opened("hdr-c")
    for write in lambda: im.save("a.jpg", hdr=im.hdr()), lambda: iio.imwrite("a.jpg", im.hdr()):
        with open(on_disk(old, "a.jpg"), "rb") as held:
            write()
            data = held.read()
        assert data.endswith(b"\xff\xd9") and xtcore.decode(data).dtype == np.float32


@pytest.mark.parametrize("name", ["hdr-c", "lossless-12", "alpha-8-premultiplied"])
def test_metadata_handed_back_to_imageio_keeps_depth_alpha_and_exactness(name):
    source = on_disk(vector(name), "a.jpg")
    iio.imwrite("b.jpg", iio.imread(source), **iio.immeta(source))
    assert xtcore.open("b.jpg").info.facts() == xtcore.open(source).info.facts()


def test_a_cmyk_image_is_not_taken_for_one_with_alpha():
    with pytest.raises(OSError, match="cannot write mode RGBA"):  # as without the plugin
        iio.imwrite("<bytes>", Image.new("CMYK", (8, 8)), extension=".jpg")
