"""Nothing public depends on what a region held."""

import io

import imagecodecs
import libjpeg
import numpy as np
import pytest
from browser import drawn
from format_samples import camera_exif, pillow_file
from hidden_samples import BOXES, PUBLIC, SECRET, inside, public_bytes, with_other_secret
from photographs import (
    PHOTOGRAPHS,
    RAMP,
    SDR,
    VIDEO,
    adobe_map,
    jpeg,
    primary,
    stops_between,
    with_index,
)
from PIL import Image, ImageCms, ImageOps
from PIL.JpegImagePlugin import JpegImageFile
from synthetic import integers, scene

import surgery
import xtcore
from xtcore import XTWarning, formats
from xtcore._support.messages import collected

ARRAYS = {
    "default": (scene(), {}),
    "everything": (scene(channels=4), {"gain_map": True, "overviews": True}),
    "overviews": (scene(600, 1100), {"overviews": True, "gain_map": True}),
    "lossless": (scene(channels=4), {"lossless": True}),
    "grey": (scene(channels=1), {"subsampling": None}),
    "profile A": (scene(), {"profile": "A"}),
    "profile B": (scene().astype("f4"), {"profile": "B", "subsampling": "420"}),
    "a local tone mapper": (scene(), {"tonemap": "reinhard02-local"}),
    "counts": (integers(12, channels=1), {"max_error": 3}),
    "signed": (integers(15).astype("i2") - 9000, {"lossless": True}),
    "8 bits": (integers(8, channels=4), {}),
}


@pytest.mark.parametrize("kind", ARRAYS)
def test_two_arrays_that_differ_inside_the_regions_give_the_same_file(kind):
    image, options = ARRAYS[kind]
    other = with_other_secret(image)
    assert xtcore.hide(image, BOXES, **options) == xtcore.hide(other, BOXES, **options)


@pytest.mark.filterwarnings("ignore::xtcore.XTWarning")  # of the noise in a patch's alpha
@pytest.mark.parametrize("kind", ARRAYS)
def test_with_a_key_they_differ_only_in_the_ciphertext(kind):
    image, options = ARRAYS[kind]
    first, second = (
        xtcore.hide(each, BOXES, recipients=PUBLIC, **options)
        for each in (image, with_other_secret(image))
    )
    assert first != second
    assert public_bytes(first) == public_bytes(second)
    assert public_bytes(first) == public_bytes(xtcore.hide(image, BOXES, **options))


def test_a_size_limit_counts_the_ciphertext():
    assert len(xtcore.hide(scene(200, 300), BOXES, recipients=PUBLIC, max_bytes=20000)) <= 20000


def test_a_given_base_is_obscured_too():
    image, base = scene(), integers(8, seed=1)
    first = xtcore.hide(image, BOXES, ldr=base)
    assert first == xtcore.hide(with_other_secret(image), BOXES, ldr=with_other_secret(base))
    outside = ~inside(image.shape)
    assert abs(xtcore.open(first).base() - np.float32(base))[outside].mean() < 3


def motion(pixels, gains):
    return with_index(primary(pixels, exif=camera_exif()), adobe_map(gains)) + VIDEO


def stored(image, **options):
    formats.write(stream := io.BytesIO(), image, **options)
    return stream.getvalue()


FILES = {
    "lossless": (scene(), lambda x: xtcore.encode(x, lossless=True, overviews=True, gain_map=True)),
    "OpenEXR": (scene(), lambda x: stored(x, format="exr")),
    "PNG": (integers(16), lambda x: stored(x, format="png")),
    "JPEG": (integers(8), jpeg),
    "subsampled JPEG": (integers(8), lambda x: jpeg(x, subsampling=2, quality=70)),
    "a JPEG with 4:2:2": (integers(8), lambda x: jpeg(x, subsampling=1, progressive=True)),
}


@pytest.mark.parametrize("kind", FILES)
def test_two_files_that_differ_inside_the_regions_give_the_same_file(kind):
    image, coded = FILES[kind]
    assert xtcore.hide(coded(image), BOXES) == xtcore.hide(coded(with_other_secret(image)), BOXES)


@pytest.mark.filterwarnings("ignore:left out")
def test_so_do_two_photographs_whose_gain_maps_differ_too():
    box = [(20, 12, 44, 28)]
    other = motion(with_other_secret(SDR, box), with_other_secret(RAMP, [(5, 3, 11, 7)]))
    hidden = xtcore.hide(motion(SDR, RAMP), box, upright=False)
    assert hidden == xtcore.hide(other, box, upright=False)
    assert xtcore.open(hidden).info.gain_map is not None


def test_a_region_is_flat_in_every_layer_and_the_rest_is_as_it_was():
    image, box = scene(channels=4), [(16, 16, 56, 48)]
    file = xtcore.open(xtcore.hide(image, box, lossless=True))
    mask = inside(image.shape, box)
    assert np.array_equal(file.decode()[~mask], image[~mask])
    assert file.decode()[20, 20, 3] == 1
    assert len(file.layers) > 2
    for layer in file.decode(), *map(file.layer, file.layers):
        assert len(np.unique(layer[mask], axis=0)) == 1


def test_other_decoders_show_only_the_public_image(tmp_path):
    image, box = with_other_secret(scene(), [(16, 16, 56, 48)]), [(16, 16, 56, 48)]
    data, keyless = (
        xtcore.hide(image, box, gain_map=True, recipients=keys) for keys in (PUBLIC, ())
    )
    assert np.array_equal(libjpeg.decode(tmp_path, data)[0], xtcore.decode(keyless))
    assert np.ptp(np.asarray(JpegImageFile(io.BytesIO(data)))[16:48, 16:56], axis=(0, 1)).max() <= 1
    sdr, hdr, expected = drawn([(data, 0), (data, 4), (keyless, 4)])
    assert np.array_equal(hdr, expected)
    assert hdr.max() > 1.3 * sdr.max()
    assert stops_between(hdr[22:42, 22:50], hdr[32, 36]).max() < 0.1


@pytest.mark.filterwarnings("ignore:left out", "ignore:the gain map was applied")
@pytest.mark.parametrize("kind", PHOTOGRAPHS)
def test_a_photograph_keeps_its_look_outside(kind):
    data = xtcore.hide(PHOTOGRAPHS[kind], [(0, 0, 8, 8)])
    assert not xtcore.open(data).info.is_xt
    for headroom in 1, None:
        before, after = (
            formats.read(each, headroom=headroom).pixels[:, 64:]
            for each in (PHOTOGRAPHS[kind], data)
        )
        assert np.median(stops_between(before, after)) < 0.05


def test_a_base_of_its_own_keeps_its_look_outside():
    base = 255 - integers(8)
    data = xtcore.hide(xtcore.encode(scene(), ldr=base), BOXES[:1])
    assert abs(xtcore.open(data).base()[48:] - np.float32(base[48:])).mean() < 4


def test_only_metadata_that_cannot_hold_the_picture_stays():
    (exif := Image.Exif()).update({0x112: 6, 0x10E: "A witness"})
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    source = xtcore.encode(
        scene(),
        exif=exif.tobytes(),
        xmp=b"<witness/>",
        comment="witness",
        icc_profile=profile,
        dpi=(300, 300),
    )
    extra = surgery.box_segments("zzzz", b"witness") + surgery.box_segments("jumb", b"witness")
    source = surgery.with_segments(source, [*extra, b"\xff\xe5\0\x09witness"]) + b"witness"
    with pytest.warns(XTWarning) as caught:
        data = xtcore.hide(source, BOXES, upright=False)
    assert any("may show or describe what is hidden" in str(each.message) for each in caught)
    assert b"witness" not in data
    image = JpegImageFile(io.BytesIO(data))
    assert dict(image.getexif()) == {0x112: 6}
    assert (image.info["icc_profile"], image.info["dpi"]) == (profile, (300, 300))


@pytest.mark.parametrize("orientation", range(2, 9))
def test_regions_may_count_in_the_image_as_it_is_seen(orientation):
    (exif := Image.Exif())[0x112] = orientation
    source = pillow_file(integers(8), "PNG", exif=exif)
    hidden = xtcore.hide(source, [(5, 9, 30, 20)], upright=True, lossless=True)
    after = Image.fromarray(xtcore.decode(hidden))
    after.info["exif"] = xtcore.open(hidden).info.exif or b""
    before, after = map(
        np.asarray, map(ImageOps.exif_transpose, (Image.open(io.BytesIO(source)), after))
    )
    assert Image.fromarray((before != after).any(2)).getbbox() == (5, 9, 30, 20)


def test_a_turned_image_gives_a_warning_unless_the_caller_has_chosen():
    (exif := Image.Exif())[0x112] = 6
    with pytest.warns(XTWarning, match="upright=True takes them as they are seen"):
        xtcore.hide(jpeg(SDR, exif=exif), BOXES[:1])


@pytest.mark.parametrize("fill", ["blur", "pixelate"])
def test_blurring_and_pixelation_keep_the_mean_and_give_a_warning(fill):
    image, part = scene(), np.s_[12:48, 20:56]
    with pytest.warns(XTWarning, match="can be undone"):
        result = xtcore.decode(xtcore.hide(image, [(20, 12, 56, 48)], fill=fill, lossless=True))
    assert result[part].mean() == pytest.approx(image[part].mean(dtype="f4"), rel=0.05)
    assert (
        abs(np.diff(result[part], axis=1)).mean() < 0.7 * abs(np.diff(image[part], axis=1)).mean()
    )


def test_an_image_that_is_hidden_whole_is_black():
    assert not xtcore.decode(xtcore.hide(integers(16), [(-5, -5, 999, 999)], lossless=True)).any()


def test_fractions_are_rounded_outwards_and_the_input_stays_as_it_was():
    image = scene()
    assert xtcore.hide(image, [(3.9, 4.2, 20.1, 30.5)]) == xtcore.hide(image, (3, 4, 21, 31))
    assert np.array_equal(image, scene())


@pytest.mark.parametrize(
    ("regions", "error", "message"),
    [
        ([], ValueError, "1 to 1024 regions"),
        ([(0, 0, 1, 1)] * 1025, ValueError, "1 to 1024 regions"),
        ([(1, 2, 3)], ValueError, "left, top, right, bottom"),
        ([(0, 0, float("nan"), 4)], ValueError, "left, top, right, bottom"),
        ([(9, 9, 9, 20)], ValueError, "empty or outside the 100 x 72"),
        ([(100, 0, 120, 20)], ValueError, "empty or outside"),
        (None, TypeError, "list of boxes"),
    ],
)
def test_bad_regions_are_refused(regions, error, message):
    with pytest.raises(error, match=message):
        xtcore.hide(scene(), regions)


def test_hiding_again_drops_the_earlier_ciphertext_with_a_warning():
    first = xtcore.hide(scene(), BOXES[:1], recipients=PUBLIC, lossless=True)
    with pytest.warns(XTWarning, match="left out the encrypted regions"):
        second = xtcore.hide(first, BOXES[1:], recipients=PUBLIC)
    assert np.array_equal(xtcore.reveal(second, identities=SECRET), xtcore.decode(first))


def turned_exif():
    (exif := Image.Exif())[0x112] = 6
    return exif


def test_a_pillow_image_keeps_its_orientation_and_its_profile_and_loses_whole_blocks():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    files = [
        pillow_file(Image.fromarray(each), "JPEG", exif=turned_exif(), icc_profile=profile)
        for each in (integers(8), with_other_secret(integers(8), BOXES[:1]))
    ]
    first, second = (
        xtcore.hide(JpegImageFile(io.BytesIO(data)).copy(), BOXES[:1], upright=False)
        for data in files
    )
    assert first == second
    shown = JpegImageFile(io.BytesIO(first))
    assert (shown.getexif()[0x112], shown.info["icc_profile"]) == (6, profile)


def test_a_pillow_image_has_no_gain_map_to_keep():
    formats.write(stream := io.BytesIO(), scene(), format="ultrahdr")
    photograph = JpegImageFile(io.BytesIO(stream.getvalue()))
    with pytest.warns(XTWarning) as caught:
        xtcore.hide(photograph, BOXES)
    assert any("left out the gain map" in str(each.message) for each in caught)


@pytest.mark.parametrize("as_pillow", [False, True])
def test_upright_follows_the_orientation_that_the_result_will_have(as_pillow):
    image, options = Image.fromarray(integers(8)), {"upright": True, "lossless": True}
    if as_pillow:
        image.info["exif"] = turned_exif().tobytes()
    else:
        image, options["exif"] = np.asarray(image), turned_exif()
    stored = xtcore.decode(xtcore.hide(image, [(0, 0, 20, 10)], **options))
    assert np.ptp(np.rot90(stored, -1)[:10, :20], axis=(0, 1)).max() == 0


def test_a_cmyk_jpeg_becomes_rgb():
    data = pillow_file(Image.fromarray(integers(8)).convert("CMYK"), "JPEG")
    with pytest.warns(XTWarning, match="CMYK"):
        assert xtcore.decode(xtcore.hide(data, BOXES)).shape == integers(8).shape


@pytest.mark.parametrize("options", [{"effort": 3}, {"subsampling": "420"}, {"max_bytes": 6000}])
def test_options_leave_a_photograph_the_kind_that_it_is(options):
    formats.write(stream := io.BytesIO(), scene(), format="ultrahdr")
    data = xtcore.hide(stream.getvalue(), BOXES, **options)
    assert formats.identify(data).name == "ultrahdr"
    assert len(data) <= options.get("max_bytes", len(data))


def test_the_settings_of_a_gain_map_apply_to_a_photographs_own():
    formats.write(stream := io.BytesIO(), scene(), format="ultrahdr")
    info = xtcore.open(xtcore.hide(stream.getvalue(), BOXES, gain_map_scale=4)).info
    assert info.gain_map.width == -(-info.width // 4)


def test_a_fall_in_quality_is_announced():
    image = scene(200, 300)
    fine = xtcore.encode(image, quality=99)
    for call, second in (xtcore.hide, BOXES), (xtcore.add_version, image[::-1]):
        with pytest.warns(XTWarning, match="coded at the default quality"):
            call(fine, second)
        call(fine, second, quality=85)
        call(xtcore.encode(image), second)


def test_a_limit_that_cannot_be_met_is_named_with_what_is_needed():
    lossless = xtcore.encode(scene(), lossless=True)
    for call in (
        lambda **limit: xtcore.hide(scene(), BOXES, recipients=PUBLIC, **limit),
        lambda **limit: xtcore.add_version(lossless, scene()[::-1], **limit),
    ):
        with pytest.raises(ValueError, match="max_bytes=4000 is too few") as caught:
            call(max_bytes=4000)
        needed = int(str(caught.value).split()[-1])
        limit = needed + 250  # age pads its header by a random length
        with collected():  # of the plainer settings
            assert 4000 < len(call(max_bytes=limit)) <= limit


def animated_webp(image, **options):
    more = {"save_all": True, "append_images": [Image.fromarray(255 - image)]}
    return pillow_file(image, "WEBP", **more, **options)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(
    "write",
    [
        lambda image: pillow_file(image, "PNG"),
        lambda image: pillow_file(image, "WEBP", lossless=True),
        lambda image: animated_webp(image, lossless=True),
        lambda image: imagecodecs.jpegxl_encode(image, lossless=True),
        lambda image: imagecodecs.avif_encode(image, 100),
    ],
    ids=["PNG", "WebP", "animated WebP", "JPEG XL", "AVIF"],
)
def test_with_a_key_a_lossless_file_stays_exact(write, channels):
    image = integers(8, channels=channels)
    with collected():  # of the further frames
        data = xtcore.hide(bytes(write(image)), BOXES, recipients=PUBLIC)
    assert (np.atleast_3d(xtcore.reveal(data, identities=SECRET)) == np.atleast_3d(image)).all()


@pytest.mark.parametrize(
    "write",
    [
        lambda image: pillow_file(image, "WEBP"),
        animated_webp,
        lambda image: imagecodecs.jpegxl_encode(image, distance=1),
        lambda image: imagecodecs.jpegxl_encode_jpeg(pillow_file(image, "JPEG")),
        lambda image: imagecodecs.avif_encode(image, 70),
    ],
    ids=["WebP", "animated WebP", "JPEG XL", "a JPEG in JPEG XL", "AVIF"],
)
def test_a_lossy_file_does_not_grow_into_a_lossless_one(write):
    with collected():
        data = xtcore.hide(bytes(write(integers(8))), BOXES, recipients=PUBLIC)
    assert not xtcore.open(data).info.is_exact


def test_an_empty_list_of_recipients_is_announced():
    with pytest.warns(XTWarning, match="nothing is kept"):
        xtcore.hide(scene(), BOXES, recipients=[])
