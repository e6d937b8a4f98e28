"""In the data view, ordinary idioms give for a .jxt file what they give for a PNG or a TIFF."""

import copy
import io
import pickle
import warnings
from pathlib import Path

import imageio.v2 as v2
import imageio.v3 as iio
import numpy as np
import pytest
import skimage.io
from data_samples import numbers
from numpy.testing import assert_array_equal
from PIL import Image, ImageDraw, ImageOps, ImageSequence
from synthetic import integers, scene

import xtcore
from fresh_python import run_python
from xtcore import XTWarning

# Each with the format that Pillow and imageio both have for it.
SAMPLES = {
    "8-bit labels": (numbers("labels"), ".png"),
    "8-bit grey and alpha": (integers(8, 48, 64, 2), ".png"),
    "8-bit colour": (integers(8, 48, 64, 3), ".png"),
    "8-bit colour and alpha": (integers(8, 48, 64, 4), ".png"),
    "16-bit counts": (numbers("counts"), ".png"),
    "signed": (numbers("CT"), ".tif"),
    "floats": (numbers("sea floor").astype("f4") / 64, ".tif"),
}
# Pillow 10.1 opens a 16-bit PNG in mode I.
HAS_NARROW_MODE = tuple(map(int, Image.__version__.split(".")[:2])) >= (10, 3)


@pytest.fixture(autouse=True)
def data_view(pillow_jxt, imageio_jxt):
    pillow_jxt.register(view="data")
    imageio_jxt.register(view="data")


def loaded(path):
    with Image.open(path) as image:
        image.load()
    return image


def opening(use):
    def idiom(path):
        with Image.open(path) as image:
            return use(image)

    return idiom


def saving(edit):
    """To the same format, without any option."""

    def idiom(path):
        with Image.open(path) as image:
            edit(image).save(target := path.with_stem("again"))
        return loaded(target)

    return idiom


def thumbnail(image):
    image.thumbnail((20, 20), Image.Resampling.NEAREST, None)
    return image


def drawn_on(image):
    ImageDraw.Draw(image).rectangle((4, 4, 20, 20), image.getpixel((30, 30)))
    return image


def as_tiff(image):
    image.save("other.tif")
    return loaded("other.tif")


def through_bytes(path):
    stream = io.BytesIO()
    with Image.open(path) as image:
        image.copy().save(stream, image.format)
    return loaded(stream)


def in_imageio(function, **options):
    """For TIFF too the plugin is Pillow's, since tifffile's has no modes."""
    return lambda path: function(
        path, **options, **({"plugin": "pillow"} if path.suffix == ".tif" else {})
    )


def properties(found):
    return found.shape, found.dtype, found.n_images, found.is_batch


def rewritten(write, read=iio.imread):
    def idiom(path):
        write(target := path.with_stem("again"), path)
        return read(target)

    return idiom


def collection(path):
    for z in range(3):
        path.with_stem(f"z{z}").write_bytes(path.read_bytes())
    return skimage.io.ImageCollection(f"z*{path.suffix}").concatenate()


def length(path):
    with v2.get_reader(path) as reader:
        return len(reader), reader.get_data(0)


IDIOMS = {
    "asarray": opening(np.asarray),
    "mode and size": opening(lambda im: (im.mode, im.size, im.getbands())),
    "frames": opening(lambda im: (im.n_frames, im.is_animated, im.tell())),
    "ImageSequence": opening(lambda im: [frame.copy() for frame in ImageSequence.Iterator(im)]),
    "seek": opening(lambda im: im.seek(1)),
    "getpixel": opening(lambda im: im.getpixel((7, 9))),
    "getextrema": opening(lambda im: im.getextrema()),
    "tobytes": opening(lambda im: im.tobytes()),
    "crop": opening(lambda im: im.crop((3, 5, 40, 30))),
    "resize": opening(lambda im: im.resize((32, 20), Image.Resampling.NEAREST)),
    "draft": opening(lambda im: (im.draft("L", (8, 8)), im.copy())),
    "thumbnail": opening(thumbnail),
    "rotate": opening(lambda im: im.rotate(90, expand=True)),
    "exif_transpose": opening(ImageOps.exif_transpose),
    "split": opening(lambda im: im.split()),
    **{
        f"convert to {mode}": opening(lambda im, mode=mode: im.convert(mode))
        for mode in ("L", "RGB", "I", "F")
    },
    "pickle": opening(lambda im: pickle.loads(pickle.dumps(im))),
    "deepcopy": opening(copy.deepcopy),
    "after closing": loaded,
    "save": saving(lambda im: im),
    "save a copy": saving(lambda im: im.copy()),
    "save a crop": saving(lambda im: im.crop((0, 0, 9, 9))),
    "save a drawing": saving(drawn_on),
    "save an array": saving(lambda im: Image.fromarray(np.asarray(im))),
    "save as TIFF": opening(as_tiff),
    "BytesIO": through_bytes,
    "imread": iio.imread,
    "imread of bytes": lambda path: iio.imread(path.read_bytes(), extension=path.suffix),
    "index=0": lambda path: iio.imread(path, index=0),
    "index=...": lambda path: iio.imread(path, index=...),
    "imiter": lambda path: list(iio.imiter(path)),
    "improps": lambda path: properties(iio.improps(path))[:2],
    "improps of all": lambda path: properties(iio.improps(path, index=...)),
    "immeta": lambda path: [in_imageio(iio.immeta)(path)[key] for key in ("mode", "shape")],
    **{f"mode={mode}": in_imageio(iio.imread, mode=mode) for mode in ("L", "RGBA", "I", "F")},
    "v2.imread": v2.imread,
    "v2.mimread": v2.mimread,
    "v2.get_reader": length,
    "imwrite": rewritten(lambda new, old: iio.imwrite(new, iio.imread(old))),
    "v2.imwrite": rewritten(lambda new, old: v2.imwrite(new, v2.imread(old))),
    "skimage imread": skimage.io.imread,
    "skimage imsave": rewritten(
        lambda new, old: skimage.io.imsave(new, skimage.io.imread(old), check_contrast=False)
    ),
    "ImageCollection": collection,
}


def comparable(value):
    if isinstance(value, Image.Image):
        return value.mode, comparable(np.asarray(value))
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, value.tobytes()
    return list(map(comparable, value)) if isinstance(value, list | tuple) else value


def outcome(idiom, path):
    try:
        return comparable(IDIOMS[idiom](path))
    except EOFError:
        return "no such frame"


@pytest.mark.parametrize("idiom", IDIOMS)
@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("coding", [{"lossless": True}, {"colour_space": "data"}], ids=min)
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.filterwarnings("ignore:mode='I' cannot hold")  # fractions, which Pillow cuts silently
def test_an_idiom_gives_what_it_gives_for_png_or_tiff(idiom, name, coding):
    samples, suffix = SAMPLES[name]
    usual = Path(f"a{suffix}")
    if samples.dtype == np.uint16 and not HAS_NARROW_MODE:
        usual = usual.with_suffix(".tif")
    iio.imwrite(usual, samples)
    xtcore.write("a.jxt", samples, **coding)
    assert outcome(idiom, Path("a.jxt")) == outcome(idiom, usual)


@pytest.mark.parametrize("samples", [integers(16), scene(), integers(16, channels=4)])
def test_deep_colour_is_the_base_with_its_full_image_beside_it(pillow_jxt, samples):
    xtcore.write("a.jxt", samples, lossless=True)
    image = loaded("a.jxt")
    assert (image.n_frames, image.info["view"]) == (1, "data")
    assert_array_equal(image.hdr(), samples)
    assert_array_equal(iio.imread("a.jxt", index=...), [samples])
    pillow_jxt.register()
    layered = loaded("a.jxt")
    assert layered.n_frames > 1 and comparable(layered) == comparable(image)


def test_the_last_channel_of_deep_data_is_not_shown_as_alpha():
    xtcore.write("a.jxt", numbers("vectors", 4), colour_space="data")
    assert loaded("a.jxt").mode == "RGB"
    with pytest.warns(XTWarning, match="only the 8-bit preview.*gives its samples$"):
        loaded("a.jxt").save("a.png")


def test_the_view_is_for_the_sources_that_would_have_layers():
    xtcore.write("a.jpg", numbers("counts"), lossless=True)
    stream = io.BytesIO(Path("a.jpg").read_bytes())
    assert (loaded("a.jpg").mode, loaded(stream).mode) == ("L", "I;16")
    assert Image.open(stream, formats=["JPEG"]).mode == "L"
    assert len(list(iio.imiter("a.jpg", plugin="JXT"))) == 1


@pytest.mark.parametrize("keeps_hdr", [False, True])
@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (numbers("counts"), {"bits": 12, "colour_space": "data"}),
        (integers(16, channels=1), {"colour_space": "pq", "quality": 90}),
        (abs(numbers("CT")), {"bits": 13, "lossless": True}),
        (numbers("vectors"), {"colour_space": "data"}),
        (numbers("labels", 4), {"colour_space": "data"}),
    ],
)
def test_an_edit_keeps_the_kind_of_the_samples(pillow_jxt, keeps_hdr, samples, options):
    xtcore.write("a.jxt", samples, **options)
    pillow_jxt.register(view="data", keep_hdr=keeps_hdr)
    try:
        ImageOps.mirror(loaded("a.jxt")).save("b.jxt")
    finally:
        pillow_jxt.register(keep_hdr=False)
    old, new = xtcore.open("a.jxt"), xtcore.open("b.jxt")
    assert (new.info.kind, new.dtype) == (old.info.kind, old.dtype)
    assert_array_equal(new.decode(), old.decode()[:, ::-1])


def test_floats_that_lossless_coding_cannot_hold_are_rounded_with_a_warning():
    thirds = numbers("heights").astype("f4") / 3
    thirds[5, 5] = np.nan
    for save in Image.fromarray(thirds).save, lambda name: iio.imwrite(name, thirds):
        with pytest.warns(XTWarning, match="rounded to half floats, by up to 0.0833"):
            save("a.jxt")
        assert_array_equal(xtcore.read("a.jxt"), thirds.astype("f2"))


def test_an_option_still_asks_for_loss():
    Image.fromarray(integers(8)).save("a.jxt", quality=80)
    iio.imwrite("b.jxt", integers(8), quality=80)
    assert not (xtcore.open("a.jxt").info.is_exact or xtcore.open("b.jxt").info.is_exact)


@pytest.mark.parametrize("name", ["8-bit labels", "16-bit counts"])
def test_a_damaged_file_never_gives_its_preview_instead(name):
    data = xtcore.encode(SAMPLES[name][0], colour_space="data")
    for damaged in data[:-40], data.replace(b"OCON", b"LTRF"):
        for read in loaded, lambda stream: iio.imread(stream, mode="F"):
            with pytest.raises(xtcore.DecodeError), warnings.catch_warnings():
                warnings.simplefilter("ignore", XTWarning)
                read(io.BytesIO(damaged))


PROGRAM = """
import multiprocessing
import imageio.v3 as iio
from PIL import Image

def look(_=None):
    return Image.open("a.jxt").mode, len(list(iio.imiter("a.jxt")))

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(look(), *pool.map(look, [0]))
    import pillow_jxt, imageio_jxt
    print(look())
"""


@pytest.mark.parametrize(
    "flags", ["--view data", "--view=data --keep-hdr", "--keep-hdr --view data"]
)
def test_run_gives_the_view_to_a_program_and_its_workers(flags):
    xtcore.write("a.jxt", numbers("counts"), lossless=True)
    Path("app.py").write_text(PROGRAM)
    printed = run_python("-m", "xtcore", "run", *flags.split(), "app.py").stdout
    assert printed.count("('I;16', 1)") == 3
