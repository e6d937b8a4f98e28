"""Passing None or an option's default is the same as leaving it out, wherever it is taken."""

import inspect
import io
import warnings
from functools import partial

import imageio.v3 as iio
import numpy as np
import pytest
from hypothesis import given, seed, settings, strategies as st
from photographs import PHOTOGRAPHS
from PIL import Image
from synthetic import integers, scene

import xtcore
from xtcore import formats, tonemap
from xtcore._codec.encoder.options import METADATA

pytestmark = pytest.mark.slow

LIGHT, BYTES = scene(24, 32), integers(8, 24, 32)
CUT_OUT = np.full((16, 16, 4), 0.5, np.float16)
ARRAYS = [LIGHT, BYTES, CUT_OUT, integers(16, 24, 32), integers(8, 24, 32, 1)]
# Other options that go with the one under test. Some are refused for some images, alike each time.
CONTEXTS = [
    {},
    {"lossless": True},
    {"max_error": 2},
    {"quality": 60, "effort": 1},
    {"max_bytes": 4000},
    {"gain_map": True},
    {"tonemap": "soft"},
    {"profile": "B"},
    {"ldr": BYTES},
    {"progressive": False},
]
seeded = settings(max_examples=150, deadline=None, database=None, derandomize=True)


def defaults_of(function):
    """As `help()` shows them."""
    found = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in found if each.kind is each.KEYWORD_ONLY}


def neutral(defaults, none_for=None):
    """Some options, each with its default or with None."""
    none_for = defaults if none_for is None else none_for
    values = {
        name: st.sampled_from([value] + [None] * (name in none_for))
        for name, value in defaults.items()
    }
    return st.fixed_dictionaries({}, optional=values)


def outcome(call, **options):
    """The result or the error, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call(**options)
        except (ValueError, TypeError, OSError) as error:
            result = repr(error)
    return result, [str(each.message) for each in caught]


def assert_neutral(call, context, extra):
    assert outcome(call, **extra | context) == outcome(call, **context)


def written(write, **options):
    write(stream := io.BytesIO(), **options)
    return stream.getvalue()


def file_of(picture, format):
    return written(lambda stream: formats.write(stream, picture, format=format))


# The manual calls this operator the default, though a file's own base goes before it.
ENCODING = defaults_of(xtcore.encode) | {"tonemap": "default"}


def for_context(extra, context):
    """Beside `max_bytes`, the default quality is 100."""
    return extra | {"quality": 100} if "max_bytes" in context and extra.get("quality") else extra


@seed(1)
@seeded
@given(st.sampled_from(ARRAYS), st.sampled_from(CONTEXTS), neutral(ENCODING))
def test_in_encode(image, context, extra):
    assert_neutral(lambda **k: xtcore.encode(image, **k), context, for_context(extra, context))


@seed(2)
@seeded
@given(
    st.sampled_from(ARRAYS),
    st.sampled_from(CONTEXTS),
    st.sampled_from([".jxt", ".jpg"]),
    neutral(ENCODING),
)
def test_in_imageio(image, context, extension, extra):
    if image.dtype == np.uint8:  # as a .jpg that is Pillow's own job
        extension = ".jxt"

    def write(**options):
        return iio.imwrite("<bytes>", image, extension=extension, **options)

    assert_neutral(write, context, for_context(extra, context))


XT_FILES = [
    xtcore.encode(LIGHT, gain_map=True, comment="kept"),
    xtcore.encode(CUT_OUT, lossless=True, alpha="premultiplied"),
    xtcore.encode(BYTES, lossless=True),
    xtcore.encode(integers(12, 24, 32), bits=12, colour_space="p3"),
]
SOURCES = [
    *XT_FILES,
    PHOTOGRAPHS["apple"],
    file_of(formats.Picture(CUT_OUT, alpha="premultiplied", colour_space="ACEScg"), "exr"),
    file_of(LIGHT, "pfm"),
    file_of(BYTES, "jpeg"),
]
# As documented, None removes metadata and lifts `max_pixels`.
CONVERTING = {k: v for k, v in defaults_of(formats.convert).items() if k not in METADATA}


@seed(3)
@seeded
@given(
    st.sampled_from(SOURCES),
    st.sampled_from(
        CONTEXTS + [{"format": name} for name in ("png", "exr", "ultrahdr", "pfm")] * 2
    ),
    neutral(CONVERTING, CONVERTING.keys() - {"max_pixels"}),
)
def test_in_convert(source, context, extra):
    def convert(**options):
        return written(lambda stream: formats.convert(source, stream, **options))

    assert_neutral(convert, {"format": "jxt"} | context, extra)


@seed(4)
@seeded
@given(
    st.sampled_from([*XT_FILES, file_of(BYTES, "png")]),
    st.sampled_from(["unchanged", "derived", "with hdr"]),
    st.sampled_from(CONTEXTS),
    neutral({k: v for k, v in CONVERTING.items() if k in ENCODING} | {"hdr": None}),
)
def test_in_pillow(source, way, context, extra):
    def save(**options):
        with Image.open(io.BytesIO(source)) as im:
            if way == "with hdr":
                options["hdr"] = im.hdr() if im.format == "JXT" else LIGHT
            return written((im.copy() if way == "derived" else im).save, format="JXT", **options)

    assert_neutral(save, context, extra)


def test_an_unchanged_image_is_not_recoded_for_what_it_is_already():
    with Image.open(io.BytesIO(XT_FILES[0])) as im:
        data = written(im.save, format="JXT", lossless=False, alpha="straight", effort=2)
    assert data == XT_FILES[0]


def test_the_defaults_of_an_operator_change_nothing_either():
    def explicit(**parameters):
        return xtcore.encode(BYTES, tonemap=partial(tonemap.apply, **parameters))

    assert explicit(exposure=0, contrast=None) == xtcore.encode(BYTES) != explicit(exposure=1)


def test_a_jpeg_is_kept_if_it_has_the_subsampling_that_is_asked_for():
    jpeg = written(Image.fromarray(BYTES).save, format="JPEG", subsampling="4:2:0")
    kept = xtcore.encode(LIGHT, ldr=jpeg)
    assert xtcore.encode(LIGHT, ldr=jpeg, subsampling="4:2:0") == kept
    assert xtcore.encode(LIGHT, ldr=jpeg, subsampling="4:4:4") != kept


@pytest.mark.filterwarnings("ignore::xtcore.XTWarning")
@pytest.mark.parametrize("format", ["jxt", "png", "tiff", "webp", "jpeg", "avif", "jxl"])
def test_metadata_is_replaced_or_left_out_in_every_format(format):
    exif, other = Image.Exif(), Image.Exif()
    exif[315], other[315] = "first", "second"
    source = written(Image.fromarray(BYTES).save, format="JPEG", exif=exif)

    def exif_after(**options):
        data = written(lambda stream: formats.convert(source, stream, format=format, **options))
        return formats.read(data).exif

    assert b"first" in exif_after()
    assert b"second" in exif_after(exif=other)
    assert exif_after(exif=None) is None


TAKERS = {
    "encode": lambda **k: xtcore.encode(LIGHT, **k),
    "write": lambda **k: formats.write(io.BytesIO(), LIGHT, format="jxt", **k),
    "imwrite": lambda **k: iio.imwrite("<bytes>", LIGHT, extension=".jxt", **k),
    "save": lambda **k: Image.fromarray(BYTES).save(io.BytesIO(), "JXT", hdr=LIGHT, **k),
    **{
        f"convert {number}": lambda source=source, **k: formats.convert(
            source, io.BytesIO(), format="jxt", **k
        )
        for number, source in enumerate(SOURCES[3:])
    },
}


@pytest.mark.filterwarnings("ignore::xtcore.XTWarning")
@pytest.mark.parametrize("taker", TAKERS)
@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("quality", [70.0, np.uint8(70)], [True, 70.5, "best", 101, np.nan]),
        ("threads", [2.0, np.int64(2)], [0, True, "2"]),
        ("colour_space", ["source"], ["none such", 3]),
        ("gain_map_scale", [2.0], [0, 2.5]),
        ("progressive", [0, np.True_], ["yes", 2]),
        ("subsampling", [0, "444"], ["4:4", 3]),
    ],
)
def test_an_option_takes_the_same_values_everywhere(taker, name, right, wrong):
    for value in right:
        TAKERS[taker](**{name: value})
    for value in wrong:
        with pytest.raises((ValueError, TypeError), match=name.replace("_space", ".space")):
            TAKERS[taker](**{name: value})


@pytest.mark.parametrize("source", SOURCES, ids=range(len(SOURCES)))
def test_every_path_of_a_conversion_checks_its_options_and_names_idle_ones(source):
    def convert(**options):
        formats.convert(source, io.BytesIO(), format="jxt", **options)

    with pytest.raises(ValueError, match="window must be"):
        convert(window="nonsense")
    with pytest.raises(TypeError, match="unknown option 'qualty'"):
        convert(qualty=None)
    assert (
        "compression='piz' has no effect on JPEG XT output"
        in outcome(convert, compression="piz")[1]
    )


def test_alpha_of_none_keeps_a_premultiplied_image_premultiplied():
    data = written(
        lambda stream: formats.convert(SOURCES[5], stream, format="jxt", lossless=True, alpha=None)
    )
    assert xtcore.open(data).info.alpha == "premultiplied"
