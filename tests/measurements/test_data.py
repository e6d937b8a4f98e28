"""`colour_space="data"`, crossed with each type, each number of channels and each other feature."""

import libjpeg
import numpy as np
import pytest
from data_samples import KINDS, assert_means, field, numbers, plain_means
from format_samples import SRGB_PROFILE, noticed
from hidden_samples import IDENTITY, PUBLIC
from numpy.testing import assert_array_equal
from synthetic import half_codes, integers, scene

import xtcore
from filters_by_hand import resized
from xtcore import XTWarning, tonemap

each_kind = pytest.mark.parametrize("kind", KINDS)
each_count = pytest.mark.parametrize("channels", [1, 2, 3, 4])


def as_data(image, **options):
    return xtcore.encode(image, colour_space="data", **options)


@each_kind
@each_count
def test_data_is_lossless_and_the_reference_reads_it(tmp_path, kind, channels):
    image = numbers(kind, channels)
    data = as_data(image)
    info = xtcore.open(data).info
    assert info.lossless and info.colour_space == "data" and not info.icc_profile
    assert_array_equal(xtcore.decode(data), image)
    colour, last = libjpeg.decode(tmp_path, data, has_alpha=channels % 2 == 0)
    found = colour if last is None else np.dstack([colour, last])
    assert_array_equal(found, image.astype(float) + 32768 * (kind == "CT"))


@pytest.mark.parametrize("kind", ["sea floor", "vectors"])
@pytest.mark.parametrize("options", [{}, {"effort": 1}, {"effort": 3}, {"max_error": 3}])
def test_tables_that_reach_below_zero_decode_in_the_reference(tmp_path, kind, options):
    image = numbers(kind, 3, (160, 200))
    data = as_data(image, **options)
    found = libjpeg.decode(tmp_path, data)[0]
    assert_array_equal(found, xtcore.decode(data))
    assert abs(half_codes(found.astype("f2")) - half_codes(image)).max() <= options.get(
        "max_error", 0
    )
    as_light = xtcore.encode(image, **options, lossless="max_error" not in options)
    assert len(data) < len(as_light)


@each_kind
@each_count
@pytest.mark.parametrize("overviews", [False, True])
def test_reducing_gives_plain_means(kind, channels, overviews):
    image = numbers(kind, channels)
    image[::4, ::4] = image.min()  # which would weigh little as light, and nothing as alpha
    file = xtcore.open(as_data(image, overviews=overviews))
    for factor in 2, 4:
        assert_means(file.decode(reduce=factor), plain_means(image, factor), image.dtype)


def test_beads_keep_their_mean():
    beads = np.full((128, 128), 100, np.uint16)
    beads[::8, ::8] = 16000
    assert_array_equal(xtcore.decode(as_data(beads), reduce=8), 348)


@each_kind
@each_count
def test_resizing_gives_plain_means(kind, channels):
    image = numbers(kind, channels)
    image[::4, ::4] = image.min()
    expected = resized(image, (40, 30))
    assert_means(xtcore.resize(image, (40, 30), colour_space="data"), expected, image.dtype)
    small = xtcore.open(xtcore.transform(as_data(image), size=(40, 30)))
    assert small.info.lossless and small.info.colour_space == "data"
    assert_means(small.decode(), expected, image.dtype)
    unlabelled = xtcore.encode(image, lossless=True)
    relabelled = xtcore.transform(unlabelled, size=(40, 30), colour_space="data")
    assert_means(xtcore.decode(relabelled), expected, image.dtype)


@each_kind
@each_count
def test_moving_pixels_keeps_them_and_a_base_of_ours(kind, channels):
    image = numbers(kind, channels)
    moved = xtcore.transform(as_data(image), crop=(3, 5, 50, 41), rotate=90)
    assert moved == as_data(np.rot90(image[5:41, 3:50]))


@pytest.mark.parametrize("gap", [np.nan, np.inf, -np.inf])
def test_a_gap_is_not_averaged_into_a_number(gap):
    image = np.full((32, 32), 5, "f2")
    image[:, :16] = gap
    resized = xtcore.resize(image, (16, 16), colour_space="data")
    for small in resized, xtcore.decode(xtcore.transform(as_data(image), size=(16, 16))):
        assert_array_equal(small[:, :9], gap)
        assert_array_equal(small[:, 9:], 5)


@each_kind
@each_count
def test_history_and_hiding_keep_the_numbers(kind, channels):
    image = numbers(kind, channels)
    edited = image.copy()
    edited[8:16, 8:24] = image[0, 0]
    file = xtcore.open(xtcore.add_version(as_data(image), edited))
    assert file.info.colour_space == "data"
    assert_array_equal(file.decode(), edited)
    assert_array_equal(file.decode(version=1), image)
    hidden = xtcore.hide(as_data(image), [(8, 8, 24, 16)], recipients=PUBLIC)
    assert xtcore.open(hidden).info.colour_space == "data"
    assert_array_equal(xtcore.reveal(hidden, identities=IDENTITY), image)


def marked(image, mark):
    """With a third of it missing."""
    image = image.copy()
    image[:, -image.shape[1] // 3 :] = mark
    return image


def with_hot_pixel(image, value):
    image = image.copy()
    image[5, -5] = value
    return image


@pytest.mark.parametrize(
    "image",
    [
        *map(numbers, KINDS),
        with_hot_pixel(numbers("counts"), 65535),
        with_hot_pixel(numbers("counts", 1, (12, 18)), 65535),
        with_hot_pixel(numbers("vectors"), -6e4),
        marked(numbers("CT"), -32768),
        marked(numbers("heights"), -9999),
        with_hot_pixel(marked(numbers("CT") // 4, -9999), -32768),
        np.where(np.arange(64) > 56, -32768, marked(numbers("CT") // 4, -9999)),
        xtcore.resize(marked(numbers("heights"), -9999), (50, 40), colour_space="data"),
        marked(numbers("heights"), np.nan),
        marked(numbers("heights"), np.inf),
        marked(numbers("heights") / 256, 6e4),
    ],
)
def test_the_base_shows_the_numbers_whatever_their_range(image):
    left = np.s_[:, : image.shape[1] // 2]
    base = xtcore.open(as_data(image)).base()[left]
    assert np.ptp(base) > 150
    assert np.corrcoef(base.ravel(), image[left].ravel().astype(float))[0, 1] > 0.98


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("shape", [(16, 16), (128, 128)])
@pytest.mark.parametrize("options", [{"lossless": True}, {}])
def test_one_hot_pixel_does_not_blacken_the_preview_of_counts(channels, shape, options):
    counts = numbers("counts", channels, shape)
    hot = with_hot_pixel(counts, 65535)
    usual = np.median(xtcore.open(xtcore.encode(counts, **options)).base())
    assert np.median(xtcore.open(xtcore.encode(hot, **options)).base()) > 0.7 * usual
    assert np.median(tonemap.apply(hot)) > 0.7 * usual


def test_a_red_photograph_is_not_taken_for_counts():
    red = integers(16) * np.uint16([1, 0, 0])
    assert abs(tonemap.apply(red) - red / 257).max() <= 1


@each_kind
@pytest.mark.parametrize("channels", [1, 4])
@pytest.mark.parametrize("options", [{"quality": 85}, {"lossless": False}, {"max_bytes": 10**6}])
def test_a_lossy_option_holds_errors_to_the_range_of_the_numbers(kind, channels, options):
    image = numbers(kind, channels, (96, 128))
    data = as_data(image, **options)
    errors = xtcore.decode(data) - image.astype(float)
    assert len(data) <= len(as_data(image)) and xtcore.open(data).info.colour_space == "data"
    assert np.sqrt(np.mean(errors**2)) < max(0.005 * np.ptp(image.astype(float)), 0.6)


@pytest.mark.parametrize("options", [{"quality": 85}, {"profile": "A"}, {"profile": "B"}])
def test_a_far_background_costs_a_lossy_depth_pass_nothing(options):
    depth = marked((4 + field(1, (96, 128))).astype("f4"), 1e4)
    errors = (xtcore.decode(as_data(depth, **options)) - depth)[:, :80]
    assert abs(errors).max() < 0.05


def test_floats_that_cannot_be_kept_are_refused_unless_loss_is_allowed():
    heights = (1000 + 300 * field()).astype("f4")
    with pytest.raises(ValueError, match="need half floats"):
        as_data(heights)
    assert abs(xtcore.decode(as_data(heights, quality=95)) - heights).max() < 3


@pytest.mark.parametrize(
    "option",
    [
        {"gain_map": True},
        {"display_referred": True},
        {"alpha": "premultiplied"},
        {"hue_compensation": True},
        {"icc_profile": SRGB_PROFILE},
    ],
    ids=lambda option: min(option),
)
def test_an_option_about_light_changes_nothing_and_says_so(option):
    image = numbers("vectors", 4)
    with pytest.warns(XTWarning, match="data"):
        assert as_data(image, **option) == as_data(image)


def test_data_gets_no_gain_map_by_any_way():
    data = as_data(scene())
    with pytest.raises(ValueError, match="not light"):
        xtcore.add_gain_map(data)
    with_map = xtcore.encode(scene(), gain_map=True, lossless=True)
    for source, options in [
        (data, {"gain_map": True}),
        (data, {"gain_map": True, "rotate": 90}),
        (data, {"format": "ultrahdr"}),
        (with_map, {"colour_space": "data"}),
    ]:
        result, notices = noticed(xtcore.transform, source, **options)
        assert "not light" in notices and not xtcore.open(result).info.gain_map


def test_a_file_is_relabelled_without_recoding():
    image = numbers("counts", 2)
    with pytest.warns(XTWarning, match="left out the overviews"):
        data = xtcore.replace_metadata(
            xtcore.encode(image, lossless=True, overviews=True), colour_space="data"
        )
    assert_means(xtcore.decode(data, reduce=4), plain_means(image, 4), "u2")


def test_the_caller_may_still_choose_the_base():
    image = numbers("sea floor")
    usual = xtcore.open(as_data(image)).base()
    assert xtcore.open(as_data(image, exposure=1)).base().mean() > usual.mean() + 15
    inverse = xtcore.open(as_data(image, ldr=255 - usual))
    assert abs(inverse.base() + usual.astype(int) - 255).mean() < 3
    assert_array_equal(inverse.decode(), image)


@pytest.mark.parametrize("has_out", [False, True])
def test_a_signalling_nan_is_widened_without_a_warning(has_out):
    halves = np.uint16([[0x7D00, 0x3C00]]).view(np.float16)
    arguments = {"out": np.empty((1, 2))} if has_out else {"dtype": np.float64}
    with np.errstate(all="raise"):
        found = xtcore.decode(xtcore.encode(halves, colour_space="data"), **arguments)
    assert np.array_equal(found, [[np.nan, 1]], equal_nan=True)
