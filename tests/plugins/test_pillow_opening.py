import io
import mimetypes
import struct
import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageFile, JpegImagePlugin
from plugin_samples import (
    ALL_LAYERS,
    SIZE,
    assert_same,
    frame_header,
    not_xt,
    on_disk,
    opened,
    patched,
    reference,
    reference_with_alpha,
    scene,
    stock,
    stock_pixels,
    vector,
)

import xtcore
from fresh_python import run_python


@pytest.mark.parametrize(
    "steps",
    [
        "import pillow_jxt; Image.init()",
        "Image.init(); import pillow_jxt",
        "Image.open('a.jpg').close(); import pillow_jxt",
    ],
)
def test_the_order_of_imports_does_not_matter(steps):
    for name in "a.jxt", "a.jpg":
        on_disk(vector("hdr-c"), name)
    program = f"""
import sys
from PIL import Image
{steps}
for name, formats in ("a.jxt", None), ("a.jpg", None), ("a.jxt", ["JPEG"]), ("a.jxt", ["JXT"]):
    with Image.open(name, formats=formats) as im:
        print(im.format, im.hdr().dtype)
print(sys.modules.keys() & {{"imageio", "OpenEXR", "scipy"}})
"""
    lines = run_python("-c", program).stdout.splitlines()
    assert lines == ["JXT float32", "JPEG float32", "JPEG float32", "JXT float32", "set()"]


def test_neither_the_import_nor_a_plain_jpeg_loads_numpy_or_the_codec():
    on_disk(not_xt()["jpeg"], "a.jpg")
    program = """
import sys
from PIL import Image
Image.open("a.jpg").load()
before = set(sys.modules)
import pillow_jxt
Image.open("a.jpg").load()
print(sorted((sys.modules.keys() - before) & {"inspect", "numpy", "xtcore._kernels"}))
"""
    assert run_python("-c", program).stdout == "[]\n"


def test_registering_twice_wraps_once_and_unregistering_undoes_it(pillow_jxt):
    pillow_jxt.register()
    pillow_jxt.register()
    assert Image.OPEN["JPEG"][0].wrapped is JpegImagePlugin.jpeg_factory
    assert Image.ID.count("JXT") == 1
    pillow_jxt.unregister()
    pillow_jxt.unregister()
    assert Image.OPEN["JPEG"][0] is JpegImagePlugin.jpeg_factory
    assert "JXT" not in [*Image.ID, *Image.OPEN, *Image.SAVE, *Image.EXTENSION.values()]
    assert type(opened("hdr-c")) is JpegImagePlugin.JpegImageFile


def test_a_wrapper_that_another_plugin_put_around_ours_survives(pillow_jxt):
    ours, accept = Image.OPEN["JPEG"]
    theirs = (lambda fp, filename: ours(fp, filename)), accept
    Image.OPEN["JPEG"] = theirs
    try:
        pillow_jxt.unregister()
        assert not hasattr(opened("hdr-c"), "hdr")
        pillow_jxt.register()
        assert hasattr(opened("hdr-c", formats=["JPEG"]), "hdr")
        assert Image.OPEN["JPEG"] is theirs
    finally:
        Image.OPEN["JPEG"] = ours, accept


@pytest.mark.parametrize("name", ["a.jpg", "a.jxt", "a.png", "a"])
def test_other_files_open_as_without_the_plugin_under_any_name(name):
    def look():
        with Image.open(name) as im:
            return type(im), im.tobytes(), im.info, getattr(im, "n_frames", None)

    for kind, data in not_xt().items():
        on_disk(data, name)
        with stock():
            expected = look()
        assert look() == expected, kind


def test_the_specification_makes_a_file_xt_even_without_a_file_type_box():
    assert opened(vector("hdr-c").replace(b"ftyp", b"free")).format == "JXT"


@pytest.mark.parametrize("name", ["a.jpg", "a.JPEG", "a.jpe", "a.JFIF", Path("a.jpg"), b"a.jpg"])
def test_a_file_named_as_a_jpeg_stays_one_from_a_path_or_a_stream(name):
    with open(name, "wb") as file:
        file.write(vector("alpha-8"))
    with Image.open(name) as by_path, open(name, "rb") as stream:
        assert by_path.format == Image.open(stream).format == "JPEG"


@pytest.mark.parametrize("name", ["alpha-8", "alpha-8-grey", "alpha-16-all-layers"])
def test_the_jpeg_view_has_one_stock_frame_and_the_full_image_with_alpha(name):
    im = opened(name, formats=["JPEG"])
    assert (im.format, getattr(im, "n_frames", 1)) == ("JPEG", 1)
    assert_same(im, stock_pixels(name))
    with pytest.raises(EOFError):
        im.seek(1)
    assert_same(im.hdr(), reference_with_alpha(name))


def test_a_list_of_formats_decides_what_opens_and_how():
    assert opened("hdr-c", formats=("png", "jpeg")).format == "JPEG"
    assert opened("hdr-c", formats=["JPEG", "jxt"]).format == "JXT"
    with pytest.raises(Image.UnidentifiedImageError):
        opened("legacy-444", formats=["JXT"])


def test_one_view_can_be_chosen_for_everything(pillow_jxt):
    pillow_jxt.register(view="jpeg")
    assert opened("alpha-8").format == "JPEG"
    pillow_jxt.register(view="layers")
    with Image.open(on_disk(vector("alpha-8"), "a.jpg")) as im:
        assert im.format == opened("alpha-8", formats=["JPEG"]).format == "JXT"
    with pytest.raises(ValueError, match="view must be"):
        pillow_jxt.register(view="both")


@pytest.mark.parametrize(
    ("name", "mode", "frames"),
    [
        ("hdr-c", "RGB", 2),
        ("hdr-d", "RGB", 2),
        ("hdr-c-both-refined", "RGB", 4),
        ("idr-16-grey", "L", 2),
        ("alpha-8-grey", "LA", 2),
        ("alpha-16-all-layers", "RGBA", len(ALL_LAYERS)),
    ],
)
def test_the_layered_view_has_a_frame_for_each_layer_and_is_no_animation(name, mode, frames):
    with Image.open(on_disk(vector(name))) as by_path:
        for im in by_path, opened(name):
            assert (im.format, im.mode, im.n_frames, im.is_animated) == ("JXT", mode, frames, False)
            assert isinstance(im, JpegImagePlugin.JpegImageFile)


def test_a_stream_whose_name_is_a_number_gets_the_layered_view():
    with tempfile.TemporaryFile() as file:
        file.write(vector("hdr-c"))
        assert Image.open(file).format == "JXT"


@pytest.mark.parametrize("name", ["idr-16-grey", "hdr-c-grey", "hdr-b-grey"])
def test_deep_grey_shows_its_8_bit_base(name):
    im = opened(name)
    assert im.mode == "L"
    assert_same(im, stock_pixels(name))


@pytest.mark.parametrize("name", ["lossless-8", "lossless-8-int-dct"])
def test_a_file_of_8_bits_shows_its_full_image(name):
    assert not np.array_equal(stock_pixels(name), reference(name))
    assert_same(opened(name), reference(name))


@pytest.mark.parametrize(
    ("name", "opaque"), [("alpha-8-on-hdr", 255), ("alpha-12-refined", 4095), ("alpha-half", 1)]
)
def test_deep_alpha_is_shown_in_8_bits_on_the_stock_colour(name, opaque):
    pixels = np.array(opened(name))
    assert_same(pixels[..., :3], stock_pixels(name))
    expected = reference(name, "alpha").clip(0, opaque).astype(float) * 255 / opaque
    assert np.abs(pixels[..., 3] - expected).max() <= 0.501


@pytest.mark.parametrize(("kind", "matte"), [("premultiplied", 0), ("matte", (200, 100, 50))])
def test_blended_colour_is_shown_straight_and_its_kind_is_named(kind, matte):
    straight = scene(4, np.uint8)
    opacity, blended = straight[..., 3:] / 255, straight.copy()
    blended[..., :3] = np.rint(straight[..., :3] * opacity + (1 - opacity) * matte)
    im = opened(xtcore.encode(blended, lossless=True, alpha=matte or kind))
    assert (im.mode, im.info["alpha_mode"]) == ("RGBA", kind)
    error = np.abs(np.array(im).astype(int) - straight)
    assert (error * opacity <= 0.5 + opacity).all()  # blending rounded to half a level
    im.save("it-can-be-saved.png")


@pytest.mark.parametrize(("dtype", "white"), [(np.float32, 1), (np.uint16, 65535)])
def test_deep_premultiplied_colour_does_not_darken_where_it_fades(dtype, white):
    image = np.repeat(scene(4, dtype, (256, 32))[16:17], 32, axis=0).astype(float)
    opacity = np.linspace(2, 0.2, 32).clip(0, 1)[:, None, None]
    image[..., 3] = white
    data = xtcore.encode((image * opacity).astype(dtype), alpha="premultiplied", quality=98)
    shown, base = np.array(opened(data))[..., :3].astype(int), stock_pixels(data).astype(int)
    assert np.abs(base[-1] - base[0]).mean() > 20
    assert np.abs(shown[-1] - shown[0]).mean() < 3


def test_opening_and_verifying_decode_nothing(no_decoding):
    im = opened("alpha-16-all-layers")
    assert (im.size, im.n_frames, im.mode) == (SIZE, 8, "RGBA")
    im.verify()


def test_the_pixel_limit_is_pillows(monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1000)
    with pytest.raises(Image.DecompressionBombError):
        opened("hdr-c")


def test_a_layer_of_another_size_is_refused_before_anything_is_decoded(no_decoding):
    data = vector("hdr-c")
    im = opened(patched(data, frame_header(data, b"RESI") + 5, struct.pack(">HH", 65000, 65000)))
    im.seek(1)
    for action in im.hdr, im.load:
        with pytest.raises(OSError, match="65000 x 65000"):
            action()


@pytest.mark.parametrize("name", ["hdr-c", "alpha-16-all-layers", "lossless-8"])
def test_the_parser_takes_a_file_in_pieces(name):
    parser, stream = ImageFile.Parser(), io.BytesIO(vector(name))
    while piece := stream.read(1000):
        parser.feed(piece)
    im = parser.close()
    assert_same(im, opened(name))
    assert_same(im.hdr(), opened(name).hdr())


def test_the_mime_type_is_that_of_jpeg():
    assert Image.MIME["JXT"] == opened("hdr-c").get_format_mimetype() == "image/jpeg"
    assert mimetypes.guess_type("a.jxt")[0] == "image/jpeg"


@pytest.mark.parametrize("before", ["", "mimetypes.init();"])
def test_jpg_stays_the_extension_of_that_type(before):
    ask = "print(mimetypes.guess_type('a.jxt')[0], mimetypes.guess_extension('image/jpeg'))"
    program = f"import mimetypes; {before} import pillow_jxt; {ask}"
    assert run_python("-c", program).stdout == "image/jpeg .jpg\n"
