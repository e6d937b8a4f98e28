"""`reduce=` gives the mean of the light, with or without overviews."""

import io
import tracemalloc

import numpy as np
import pytest
from command_runs import succeeds
from large_samples import KINDS, cell_means, file_of, image_of, large_file, lazily
from photographs import PHOTOGRAPHS
from synthetic import integers, scene

import surgery
import xtcore
from resources import ROOT
from xtcore import formats

pytestmark = pytest.mark.slow


def srgb_light(shares):
    return np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)


def srgb_shares(light):
    return np.where(light <= 0.0031308, light * 12.92, 1.055 * light ** (1 / 2.4) - 0.055)


def expected_means(file, factor):
    """By the definitions, in float64."""
    info, image = file.info, np.atleast_3d(file.decode()).astype(float)
    white = 1 if info.dtype.kind == "f" else 2**info.bits - 1
    colour, alpha = np.split(image / white, [3 if info.channels > 2 else 1], 2)
    is_coded = white > 1 and info.alpha in (None, "straight")
    light = srgb_light(colour) if is_coded else colour
    means = cell_means(light, factor)
    if info.alpha == "straight":
        cover = cell_means(alpha, factor)
        np.divide(cell_means(light * alpha, factor), cover, out=means, where=cover > 0)
    means = np.dstack([srgb_shares(means) if is_coded else means, cell_means(alpha, factor)])
    return (means * white).reshape(*means.shape[:2], *info.shape[2:])


@pytest.mark.parametrize("kind", KINDS)
def test_each_pixel_is_the_mean_of_the_light_in_its_cell(kind):
    file = xtcore.open(file_of(kind, overviews=False))
    for factor in 2, 4, 8, 64, 8192:
        found = file.decode(reduce=factor)
        assert found.dtype == file.dtype
        rounding = 1e-7 if file.dtype.kind == "f" else 0.55
        np.testing.assert_allclose(found, expected_means(file, factor), 1e-5, rounding)


@pytest.mark.parametrize("overviews", [False, True])
@pytest.mark.parametrize("factor", [2, 4, 32, 256])
def test_a_region_gives_the_cells_that_it_touches(factor, overviews):
    data = file_of("alpha", overviews)
    whole = xtcore.decode(data, reduce=factor, threads=1)
    for left, top, right, bottom in (5, 3, 6, 4), (250, 61, 777, 130), (4000, 190, 4100, 203):
        part = lazily(data)[0].decode(region=(left, top, right, bottom), reduce=factor, threads=2)
        cells = np.s_[top // factor : -(-bottom // factor), left // factor : -(-right // factor)]
        assert np.array_equal(part, whole[cells])


@pytest.mark.parametrize("space", ["sRGB", "Rec. 2100 PQ", "Rec. 2100 HLG", "linear sRGB"])
def test_a_flat_cell_keeps_its_code(space):
    codes = np.arange(2**16, dtype=np.uint16).reshape(256, 256)
    data = xtcore.encode(codes.repeat(2, 0).repeat(2, 1), lossless=True, colour_space=space)
    assert np.array_equal(xtcore.decode(data, reduce=2), codes)


def test_the_curve_is_that_of_the_files_colour_space():
    stripes = np.tile(np.array([0, 65535], np.uint16), (2, 1))
    for space, share in ("linear sRGB", 0.5), ("sRGB", 0.7354), ("Rec. 2100 PQ", 0.9265):
        data = xtcore.encode(stripes, lossless=True, colour_space=space)
        assert xtcore.decode(data, reduce=2).item() / 65535 == pytest.approx(share, abs=1e-4)


def test_floats_that_went_through_a_curve_are_averaged_as_light():
    space = xtcore.ColourSpace(codes_floats=True)
    stripes = np.tile(np.array([0, 1], np.float16), (2, 1))
    data = xtcore.encode(stripes, lossless=True, colour_space=space)
    assert xtcore.decode(data, reduce=2).item() == pytest.approx(0.7354, abs=1e-3)
    picture = formats.Picture(stripes, colour_space=space)
    assert picture.reduced(2).pixels.item() == pytest.approx(0.7354, abs=1e-3)


def test_what_is_not_finite_stays_in_its_cell():
    image = np.ones((8, 16), np.float16)
    image[0, 0], image[5, 14] = np.nan, np.inf
    for overviews in False, True:
        data = xtcore.encode(image, lossless=True, overviews=overviews)
        found = xtcore.decode(data, reduce=4, dtype=np.float16)
        np.testing.assert_array_equal(found, [[np.nan, 1, 1, 1], [1, 1, 1, np.inf]])


def test_other_types_and_an_array_to_fill():
    data = file_of("default", overviews=False)
    expected = xtcore.decode(data, reduce=2)
    assert np.array_equal(xtcore.decode(data, reduce=2, dtype="f2"), expected.astype("f2"))
    out = np.empty(expected.shape[::-1], np.float64).T
    assert np.array_equal(xtcore.decode(data, reduce=2, out=out), expected)


def test_legacy_jpeg_hdr_and_layers_are_reduced_too():
    legacy = xtcore.open(sorted(ROOT.glob("tests/data/jpeg-hdr/*.jpg"))[0])
    np.testing.assert_allclose(legacy.decode(reduce=4), cell_means(legacy.decode(), 4), 1e-5, 1e-6)
    file = xtcore.open(file_of("profile C, refined"))
    for name in file.layers:
        found = file.layer(name, reduce=4)
        assert found.dtype == file.layer_dtype(name)
        assert abs(found - cell_means(file.layer(name), 4)).max() <= 0.501


@pytest.mark.parametrize(("value", "words"), [(3, "power of two"), (0, "from 1"), (0.5, "whole")])
def test_a_wrong_factor_is_refused(value, words):
    with pytest.raises(ValueError, match=f"reduce must be.*{words}"):
        xtcore.decode(file_of("plain"), reduce=value)


@pytest.mark.parametrize("factor", [4, 4096])
def test_the_full_image_is_never_held(factor):
    file = xtcore.open(large_file())
    tracemalloc.start()
    file.decode(reduce=factor)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 4 * file.size


@pytest.mark.parametrize("kind", KINDS)
def test_overviews_show_what_reducing_would_and_change_nothing_else(kind):
    file, plain = xtcore.open(file_of(kind)), xtcore.open(file_of(kind, overviews=False))
    assert (file.overviews, plain.overviews) == ([4, 8, 16, 32, 64], [])
    assert file.decode().tobytes() == plain.decode().tobytes()
    for factor in 4, 16:
        found, expected = file.decode(reduce=factor), plain.decode(reduce=factor)
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        if file.info.lossless:  # but for rounding
            np.testing.assert_allclose(
                found, expected, *(2**-11, 0) if file.info.is_half else (0, 1)
            )
        assert np.median(abs(found.astype(float) - expected) / (expected + 1e-3)) < 0.05
        assert found.mean() == pytest.approx(expected.mean(), rel=0.01)


def test_an_overview_is_a_file_of_its_own():
    overview = surgery.payload_of(file_of("default"), "xOVR", 3)
    assert np.array_equal(xtcore.decode(overview), xtcore.decode(file_of("default"), reduce=8))


def test_max_bytes_counts_the_overviews():
    data = xtcore.encode(scene(300, 400), overviews=True, max_bytes=25_000)
    assert 24_000 < len(data) <= 25_000 and xtcore.open(data).overviews == [4]


def converted(data, **options):
    formats.convert(data, stream := io.BytesIO(), format="jxt", **options)
    return stream.getvalue()


EDITS = {
    "flip": lambda data: xtcore.transform(data, flip="horizontal"),
    "crop": lambda data: xtcore.transform(data, crop=(2000, 0, 4100, 203)),
    "exposure": lambda data: converted(data, exposure=2),
    "new layers": lambda data: xtcore.encode(image_of("half", 3) * 3, ldr=data),
}


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_leaves_no_old_overview(name):
    old = file_of("default")
    file = xtcore.open(EDITS[name](old))
    assert surgery.payload_of(old, "xOVR", 2)[-2000:] not in file.data
    assert np.median(abs(file.decode(reduce=4) / cell_means(file.decode(), 4) - 1)) < 0.04
    assert bool(file.overviews) == (name in ("flip", "exposure"))


def test_overviews_that_have_lost_their_index_do_not_get_a_new_one():
    data = xtcore.join(*xtcore.split(surgery.without(file_of("default"), "xIDX")))
    assert data == file_of("default", overviews=False)


def test_a_new_curve_takes_the_overviews_out():
    data = xtcore.encode(integers(16), overviews=True)
    assert xtcore.open(xtcore.replace_metadata(data, colour_space="Display P3")).overviews
    with pytest.warns(xtcore.XTWarning, match="left out the overviews"):
        assert b"xOVR" not in xtcore.replace_metadata(data, colour_space="linear sRGB")


@pytest.mark.parametrize("crop", [None, (1001, 3, 3002, 200)])
def test_a_thumbnail_comes_from_an_overview_and_is_in_register(crop, monkeypatch):
    expected = xtcore.open(file_of("lossless")).decode(region=crop)
    sizes, run = [], xtcore._codec.decoder.pipeline.plan_bands

    def spy(layers, *arguments):
        sizes.extend(layer.frame.width for layer in layers if layer.name == "residual")
        return run(layers, *arguments)

    monkeypatch.setattr("xtcore._codec.decoder.pipeline.plan_bands", spy)
    monkeypatch.setattr("xtcore._codec.decoder.reducing.plan_bands", spy)
    found = xtcore.decode(xtcore.transform(file_of("lossless"), crop=crop, fit=(200, 200)))
    assert max(sizes) <= 1025
    errors = abs(np.log2(found / xtcore.resize(expected, found.shape[1::-1])))
    assert np.median(errors) < 0.03


@pytest.mark.parametrize("suffix", ["jxt", "exr"])
def test_the_command_reduces_any_format(tmp_path, suffix):
    image = scene()
    formats.write(source := tmp_path / f"a.{suffix}", image, lossless=suffix == "jxt")
    succeeds("encode --lossless --overviews --reduce 4", source, tmp_path / "b.jxt")
    np.testing.assert_allclose(xtcore.read(tmp_path / "b.jxt"), cell_means(image, 4), 1e-3)
    assert "overviews  1/4" in succeeds("info", tmp_path / "b.jxt").out


def test_the_edge_is_weighted_rightly_beyond_the_last_overview():
    image = np.zeros((40, 1001), np.float16)
    image[:, -1] = 100
    data = xtcore.encode(image, lossless=True, overviews=True)
    np.testing.assert_allclose(xtcore.decode(data, reduce=128), cell_means(image, 128), 1e-3)


@pytest.mark.parametrize("kind", ["jxt", "ultrahdr", "png"])
@pytest.mark.parametrize("has_layers", [False, True])
@pytest.mark.filterwarnings("ignore::xtcore.XTWarning")
def test_a_reduced_photograph_keeps_its_own_picture_and_its_hdr(kind, has_layers):
    source = PHOTOGRAPHS["older apple"]
    source = converted(source) if has_layers else source
    formats.convert(
        source, stream := io.BytesIO(), format=kind, reduce=4, bits=8 * (kind == "png") or None
    )
    expected = srgb_shares(cell_means(srgb_light(xtcore.open(source).base() / 255), 4)) * 255
    shown = (
        formats.read(stream.getvalue()).pixels
        if kind == "png"
        else xtcore.open(stream.getvalue()).base()
    )
    assert np.median(abs(shown - expected)) < 3
    if kind != "png":
        light = cell_means(formats.read(source).pixels, 4)
        assert np.median(abs(formats.read(stream.getvalue()).pixels / light - 1)) < 0.06


def test_coding_a_file_anew_does_not_complain_of_its_own_profile():
    assert xtcore.open(converted(file_of("gain map"), reduce=2)).info.gain_map
