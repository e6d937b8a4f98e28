"""Data through OpenEXR, TIFF and the other formats. Their own libraries make and read the files."""

import io

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from data_samples import KINDS, field, numbers, plain_means
from format_samples import exr_file, noticed, tiff_file, written
from numpy.testing import assert_allclose, assert_array_equal

import xtcore
from vectors import FOLDER
from xtcore import UnsupportedError, XTWarning, formats

COUNTS = numbers("counts")
GEO = [
    (33550, "d", 3, (30.0, 30.0, 0.0), True),
    (33922, "d", 6, (0.0, 0.0, 0.0, 440720.5, 3751320.25, 0.0), True),
    (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32611), True),
    (34736, "d", 1, (298.257223563,), True),
    (34737, "s", 0, "WGS 84 / UTM zone 11N|", True),
    (42113, "s", 0, "0", True),
]
ACES = (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767)
MICRONS = {"PhysicalSizeX": 0.65, "PhysicalSizeY": 0.65, "PhysicalSizeXUnit": "µm"}
DESCRIBED = {
    "OME": {"ome": True, "metadata": {"axes": "YX", **MICRONS}},
    "ImageJ": {"imagej": True, "resolution": (1 / 0.65, 1 / 0.5), "metadata": {"unit": "um"}},
    "GeoTIFF": {"extratags": GEO, "metadata": None},
}


def converted(data, format="jxt", **options):
    formats.convert(data, stream := io.BytesIO(), format=format, **options)
    return stream.getvalue()


def exr_of(image, names, **header):
    planes = np.atleast_3d(image).transpose(2, 0, 1)
    return exr_file(dict(zip(names, map(np.copy, planes), strict=True)), **header)


def exr_part(data):
    return OpenEXR.File(io.BytesIO(data), separate_channels=True).parts[0]


def tiff_page(data):
    return tifffile.TiffFile(io.BytesIO(data)).pages[0]


@pytest.mark.parametrize(
    ("names", "header"),
    [
        ("Z", {}),
        ("depth.Z", {}),
        ("depth.Y", {}),
        ("N.X N.Y N.Z", {}),
        ("ViewLayer.Normal.X ViewLayer.Normal.Y ViewLayer.Normal.Z", {}),
        ("normal.R normal.G normal.B", {}),
        ("P.red P.green P.blue P.alpha", {}),
        ("forward.u forward.v", {}),
        ("flow.x flow.y", {}),
        ("UV.U UV.V UV.A", {}),
        ("Vector.X Vector.Y Vector.Z Vector.W", {}),
        ("R G B A", {"colorInteropID": "data"}),
        ("R G", {"colorInteropID": "data"}),
        ("Y", {"colorInteropID": "data"}),
        ("pressure speed", {"colorInteropID": "data"}),
    ],
)
def test_a_pass_is_data_by_itself_and_comes_back_under_its_names(names, header):
    names = names.split()
    image = numbers("vectors", len(names))
    data = converted(exr_of(image, names, **header))
    assert xtcore.open(data).info.colour_space == "data"
    assert_array_equal(xtcore.decode(data), image)
    back = exr_part(converted(xtcore.transform(data, rotate=180), "exr"))
    assert sorted(back.channels) == sorted(names) and back.header["colorInteropID"] == "data"
    for c, name in enumerate(names):
        assert_array_equal(back.channels[name].pixels, np.atleast_3d(image)[::-1, ::-1, c])


@pytest.mark.parametrize("names", ["Y", "R G B", "diffuse.R diffuse.G diffuse.B", "composition.R"])
def test_colours_stay_light(names):
    names = names.split()
    assert formats.read(exr_of(numbers("heights", len(names)), names)).colour_space is None


def test_one_layer_of_a_render_is_data_and_its_picture_is_not():
    names = ["R", "G", "B", "Z"]
    render = exr_of(numbers("heights", 4), names, chromaticities=ACES)
    assert not noticed(formats.read, render)[0].kind.is_data
    depth = noticed(formats.read, render, layer="Z")[0]
    assert depth.kind.is_data
    assert_array_equal(depth.pixels, numbers("heights", 4)[..., 3])


def test_a_pass_of_wider_floats_is_coded_with_loss_and_a_warning():
    normals = (2 * field(3) - 1).astype("f4")
    source = exr_of(normals, ["N.X", "N.Y", "N.Z"])
    data, notices = noticed(converted, source)
    assert "coded with loss" in notices and abs(xtcore.decode(data) - normals).max() < 0.06
    assert_array_equal(xtcore.decode(converted(source, half=True)), normals.astype("f2"))
    assert not xtcore.open(converted(source, quality=90)).info.lossless


def test_names_that_no_longer_fit_are_left_out_with_a_warning():
    data = converted(exr_of(numbers("vectors", 2), ["f.u", "f.v"]))
    with pytest.warns(XTWarning, match="channel names 'f.u', 'f.v'"):
        assert list(exr_part(converted(data, "exr", drop_alpha=True)).channels) == ["Y"]


def test_no_colour_conversion_applies():
    image = numbers("vectors", 3)
    data = xtcore.encode(image, colour_space="data")
    with pytest.warns(XTWarning, match="no effect on data"):
        assert_array_equal(formats.read(data, colour_space="ACEScg").pixels, image)
    with pytest.warns(XTWarning, match="no effect on data"):
        assert_array_equal(tiff_page(converted(data, "tiff", colour_space="pq")).asarray(), image)


READERS = {
    "tiff": lambda data: tiff_page(data).asarray(),
    "png": imagecodecs.png_decode,
    "jxl": imagecodecs.jpegxl_decode,
    "exr": lambda data: np.dstack(
        [exr_part(data).channels[n].pixels for n in "YRGBA" if n in exr_part(data).channels]
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("format", READERS)
def test_another_format_gets_the_numbers_or_a_warning_says_what_it_got(kind, channels, format):
    image = numbers(kind, channels)
    image[:8] = 0  # also in the last channel, which hides nothing
    data = xtcore.encode(image, colour_space="data", bits=12 if kind == "counts" else None)
    result, notices = noticed(converted, data, format)
    found = READERS[format](result).reshape(image.shape).astype(float)
    if kind == "CT" and format in ("png", "jxl"):
        assert "32768 was added" in notices
        assert_array_equal(found, image + 32768.0)
    elif format == "png" and kind in ("sea floor", "vectors"):
        assert "was stretched" in notices
        low, span = float(image.min()), np.ptp(image.astype(float))
        assert_allclose(low + found / 65535 * span, image, 0, span / 65535)
    elif format != "png" or kind != "heights":
        assert_array_equal(found, image)
    assert channels % 2 or format != "tiff" or tiff_page(result).extrasamples == (0,)


@pytest.mark.parametrize("format", ["jpeg", "ultrahdr", "webp"])
def test_a_format_for_looking_at_gets_a_stretched_picture(format):
    result, notices = noticed(
        written, formats.Picture(numbers("sea floor"), colour_space="data"), format
    )
    shown = formats.read(result).pixels
    assert "stretched" in notices and shown.dtype == np.uint8 and np.ptp(shown) > 200


@pytest.mark.parametrize("option", ["colour_space", "source_space"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_the_bands_of_a_tiff_are_data_if_the_caller_says_so(option, channels):
    bands = numbers("counts", channels)
    layout = {"planarconfig": "contig"} if channels > 1 else {}
    source = tiff_file(bands, photometric="minisblack", **layout)
    assert_array_equal(xtcore.decode(converted(source, **{option: "data"})), bands)
    assert_allclose(
        formats.read(source, reduce=4, **{option: "data"}).pixels, plain_means(bands, 4), 0, 0.5
    )


def test_a_conversion_that_is_called_data_refuses_to_round_it():
    with pytest.raises(ValueError, match="need half floats"):
        converted(tiff_file(field().astype("f4")), colour_space="data")
    with pytest.raises(UnsupportedError, match="1 extra channels"):
        five = tiff_file(np.zeros((4, 6, 5), "u2"), photometric="minisblack", planarconfig="contig")
        converted(five, colour_space="data")


GREEN = np.array([np.zeros(256), np.arange(256) * 257, np.zeros(256)], np.uint16)


@pytest.mark.parametrize(
    ("stored", "settings"),
    [
        (COUNTS, {"photometric": "miniswhite"}),
        (COUNTS > 2000, {"photometric": "miniswhite"}),
        (numbers("heights"), {"photometric": "miniswhite"}),
        (numbers("labels"), {"colormap": GREEN}),
        (numbers("labels") // 2, {"bitspersample": 4}),
    ],
)
def test_lossless_conversion_keeps_a_tiffs_stored_samples(stored, settings):
    source = tiff_file(stored, **settings)
    data, notices = noticed(converted, source, lossless=True)
    assert_array_equal(xtcore.decode(data), stored)
    assert ("stored samples" in notices) == ("bitspersample" not in settings)
    old, new = tiff_page(source), tiff_page(converted(data, "tiff"))
    assert_array_equal(new.asarray(), stored)
    assert new.photometric == old.photometric
    assert_array_equal(new.colormap, old.colormap)
    likeness = np.corrcoef(xtcore.open(data).base().ravel(), stored.ravel().astype(float))[0, 1]
    assert likeness * (-1 if old.photometric == 0 else 1) > 0.98


def calibration(data):
    page = tiff_page(data)
    geo = [page.tags.valueof(code) for code, *_ in GEO]
    return page.description, page.resolution, page.resolutionunit, geo


@pytest.mark.parametrize("kind", DESCRIBED)
@pytest.mark.parametrize("dtype", ["u2", "f4"])
@pytest.mark.parametrize("options", [{"lossless": True}, {"colour_space": "data"}])
@pytest.mark.parametrize("more", [{}, {"byteorder": ">"}, {"bigtiff": True}])
@pytest.mark.filterwarnings("ignore:.*BigTIFF")
def test_descriptions_come_back_in_tiff(kind, dtype, options, more):
    image = (COUNTS // 2).astype(dtype)
    source = tiff_file(image, **DESCRIBED[kind], **more)
    back = converted(converted(source, **options), "tiff")
    assert calibration(back) == calibration(source)
    assert tiff_page(back).dtype == image.dtype
    assert_array_equal(tiff_page(back).asarray(), image)


@pytest.mark.parametrize("kind", DESCRIBED)
def test_a_description_that_is_left_out_or_has_become_untrue_is_named(kind):
    source = tiff_file(COUNTS, **DESCRIBED[kind])
    data = converted(source, lossless=True)
    for make in (
        lambda: converted(source),
        lambda: converted(source, lossless=True, reduce=2),
        lambda: xtcore.transform(data, size=(32, 24)),
    ):
        result, notices = noticed(make)
        assert f"left out the {kind}" in notices
        page = tiff_page(converted(result, "tiff"))
        assert not page.description and not page.is_geotiff and 33550 not in page.tags


@pytest.mark.parametrize("kind", DESCRIBED)
def test_a_crop_keeps_only_the_size_of_a_pixel(kind):
    source = tiff_file(COUNTS, **DESCRIBED[kind])
    data = converted(source, lossless=True)
    exif = xtcore.open(data).info.exif
    for make in (
        lambda: xtcore.transform(data, crop=(8, 0, 40, 48)),
        lambda: xtcore.encode(COUNTS[:, 8:40], lossless=True, exif=exif),
    ):
        back, notices = noticed(lambda make: converted(make(), "tiff"), make)
        is_kept = calibration(back) == calibration(source)
        assert is_kept == (kind == "ImageJ") == (kind not in notices)


def test_a_description_that_is_too_long_for_a_jpeg_is_named():
    metadata = {"axes": "YX", "Description": "word " * 20000}
    with pytest.warns(XTWarning, match="left out the OME description"):
        converted(tiff_file(COUNTS, ome=True, metadata=metadata), lossless=True)


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_avif_is_lossless_for_data(channels):
    image = numbers("counts", channels)
    data = converted(xtcore.encode(image, colour_space="data"), "avif")
    assert_array_equal(imagecodecs.avif_decode(data), image)


def test_a_stretch_of_signed_numbers_names_their_own_range():
    with pytest.warns(XTWarning, match=r"the data from -\d+ to 1\d+ was stretched"):
        converted(xtcore.encode(numbers("CT"), colour_space="data"), "webp")


def test_the_ids_of_objects_stay_exact():
    data, notices = noticed(converted, exr_of(ids := COUNTS.astype("u4"), ["id"]))
    assert "written as uint16" in notices
    assert_array_equal(xtcore.decode(data), ids)


def test_a_mark_of_missing_data_that_changes_is_named():
    heights = numbers("heights").astype("f4")
    heights[:9] = -9999
    tags = {"extratags": [(42113, "s", 0, "-9999", True)], "metadata": None}
    whole = tiff_file(heights.astype("i2"), **tags)
    data = converted(whole, colour_space="data")
    for source, options in [
        (whole, {"max_error": 3}),
        (tiff_file(heights, **tags), {"half": True}),
        (data, {"format": "png"}),
    ]:
        assert "-9999 marks" in noticed(converted, source, colour_space="data", **options)[1]


def test_the_size_of_a_pixel_follows_a_resizing():
    source = tiff_file(COUNTS, resolution=(1000, 500), resolutionunit="inch")
    data = converted(source, colour_space="data")
    for smaller in converted(data, reduce=2), xtcore.transform(data, size=(32, 24)):
        assert tiff_page(converted(smaller, "tiff")).resolution == (500, 250)


def test_a_colour_table_that_no_longer_applies_is_named():
    data = converted(tiff_file(numbers("labels"), colormap=GREEN), colour_space="data")
    with pytest.warns(XTWarning, match="not the colours of their table"):
        converted(data, "png")
    with pytest.warns(XTWarning, match="left out the colour table"):
        smaller = xtcore.transform(data, size=(32, 24))
    assert tiff_page(converted(smaller, "tiff")).colormap is None


def test_the_records_of_release_0_4_are_read():
    folder = FOLDER.parent / "released/0.4.0"
    vectors = exr_part(converted(folder / "data-below-zero.jxt", "exr"))
    assert (sorted(vectors.channels), vectors.header["colorInteropID"]) == (["f.u", "f.v"], "data")
    page = tiff_page(converted(folder / "tiff-descriptions.jxt", "tiff"))
    assert (page.photometric, page.tags[33550].value) == (0, (30, 30, 0))
    assert "unit=um" in page.description
