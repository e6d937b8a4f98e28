"""Earlier versions come back, cost little, and go only where they were asked for."""

import io
import struct

import libjpeg
import numpy as np
import pytest
from hidden_samples import BOXES, PUBLIC
from photographs import PHOTOGRAPHS, stops_between
from PIL.JpegImagePlugin import JpegImageFile
from synthetic import integers, of_depth, scene

import surgery
import xtcore
from resources import exr_pixels
from xtcore import DecodeError, TooLargeError, XTWarning, formats


def retouched(image, left=30, top=20, side=12):
    result = image.copy()
    result[top : top + side, left : left + side] = image[0, 0]
    return result


LOSSLESS = xtcore.encode(scene(), lossless=True)
EDITED = xtcore.add_version(LOSSLESS, retouched(scene()), note="Dust")


def history_of(data):
    return surgery.payload_of(data, "xHIS")


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("depth", [8, 12, 16, "half"])
def test_a_chain_of_lossless_edits_is_exact(depth, channels):
    image, options = of_depth(depth, channels=channels)
    data, images = xtcore.encode(image, lossless=True, **options), [image]
    for edit, offset in (
        (retouched, (0, 0)),
        (lambda x: x[5:, 3:-4], (3, 5)),
        (lambda x: x[::-1], (0, 0)),
        (lambda x: np.concatenate([x[:9], x]), (0, -9)),
        (lambda x: x, (0, 0)),
    ):
        images.insert(0, edit(images[0]))
        data = xtcore.add_version(data, images[0], offset=offset, note=f"Édit {len(images)}")
    versions = xtcore.open(data).versions
    assert [each.note for each in versions] == ["", *(f"Édit {n}" for n in range(6, 1, -1))]
    for number, (version, expected) in enumerate(zip(versions, images, strict=True)):
        assert (version.height, version.width, version.is_exact) == (*expected.shape[:2], True)
        assert np.array_equal(xtcore.decode(data, version=number), expected)


@pytest.mark.parametrize("name", ["Desk", "MtTamWest", "Cannon"])
@pytest.mark.parametrize("spots", [1, 16])
def test_a_retouch_of_two_percent_adds_under_a_tenth(name, spots):
    image = exr_pixels(name)[..., :3]
    edited, (height, width) = image, image.shape[:2]
    for n in range(spots):
        corner = width * (5 * n % 16 + 1) // 20, height * (n + 1) // 20
        edited = retouched(edited, *corner, round((0.02 * height * width / spots) ** 0.5))
    data = xtcore.add_version(xtcore.encode(image, lossless=True), edited)
    assert len(data) < 1.1 * len(xtcore.encode(edited, lossless=True))
    assert np.array_equal(xtcore.decode(data, version=1), image)


def test_a_crop_stores_only_what_was_cut_away():
    image = scene(200, 300)
    whole = xtcore.encode(image, lossless=True)
    data = xtcore.add_version(whole, image[20:180, 30:270], offset=(30, 20))
    assert len(history_of(data)) < 0.5 * len(whole)


def test_a_lossy_version_is_close_or_on_request_exact():
    old = xtcore.encode(scene(200, 300))
    before = xtcore.decode(old)
    patched, whole = (xtcore.add_version(old, retouched(before), exact=x) for x in (False, True))
    assert [xtcore.open(x).versions[1].is_exact for x in (patched, whole)] == [False, True]
    assert len(history_of(patched)) < 0.2 * len(old)
    assert np.array_equal(xtcore.decode(whole, version=1), before)
    errors = stops_between(xtcore.decode(patched, version=1), before)
    assert max(errors.mean(), errors[20:32, 30:42].mean()) < 0.05


def test_a_lossless_version_stays_exact_under_a_lossy_one():
    data = xtcore.add_version(LOSSLESS, retouched(scene()), quality=50)
    assert not xtcore.open(data).info.lossless
    assert np.array_equal(xtcore.decode(data, version=1), scene())


def test_a_version_may_have_another_kind_of_samples():
    with pytest.warns(XTWarning):
        data = xtcore.add_version(PHOTOGRAPHS["android"], integers(8, channels=1))
    data = xtcore.add_version(data, scene(channels=4))
    assert xtcore.decode(data, version=1).shape == (72, 100)
    assert np.array_equal(xtcore.decode(data, version=2), xtcore.decode(PHOTOGRAPHS["android"]))


def test_the_other_arguments_of_decode_apply_to_a_version():
    for options in {"region": (25, 15, 60, 40)}, {"reduce": 4}, {"dtype": "f2"}:
        expected, found = (
            xtcore.decode(LOSSLESS, **options),
            xtcore.decode(EDITED, version=1, **options),
        )
        assert (found.dtype, found.tobytes()) == (expected.dtype, expected.tobytes())
    lazy = xtcore.open(io.BytesIO(EDITED), lazy=True)
    assert np.array_equal(lazy.decode(version=1, out=np.empty((72, 100, 3), "f4")), scene())
    assert np.array_equal(formats.read(EDITED, version=1).pixels, scene())


def test_the_new_file_has_the_old_settings_and_no_metadata_stays_behind_in_the_history():
    old = xtcore.encode(scene(), comment="Private", gain_map=True, colour_space="Display P3")
    data = xtcore.add_version(old, scene(seed=1))
    info = xtcore.open(data).info
    assert (info.comment, info.colour_space.name) == (b"Private", "Display P3")
    assert info.gain_map is not None
    with pytest.warns(XTWarning, match="history of earlier versions stays"):
        assert b"Private" not in xtcore.replace_metadata(data, comment=None, exif=None, xmp=None)


def test_a_size_limit_counts_the_history():
    old = xtcore.encode(scene(200, 300), quality=60)
    assert len(xtcore.add_version(old, scene(200, 300, seed=1), max_bytes=2 * len(old))) <= 2 * len(
        old
    )
    with pytest.raises(ValueError, match="max_bytes"):
        xtcore.add_version(old, scene(200, 300, seed=1), max_bytes=len(old) // 2)


def test_other_decoders_show_the_present(tmp_path):
    assert np.array_equal(libjpeg.decode(tmp_path, EDITED)[0], retouched(scene()))
    assert np.array_equal(
        JpegImageFile(io.BytesIO(EDITED)), JpegImageFile(io.BytesIO(xtcore.remove_history(EDITED)))
    )


def test_removing_the_history_leaves_the_file_that_encode_makes():
    assert xtcore.remove_history(EDITED) == xtcore.encode(retouched(scene()), lossless=True)
    assert xtcore.remove_history(LOSSLESS) == LOSSLESS
    assert xtcore.open(LOSSLESS).versions == [(100, 72, "", True)]


def test_the_history_goes_with_the_extension_and_survives_edits_that_recode_nothing():
    base, extension = xtcore.split(EDITED)
    assert b"xHIS" not in base
    for data in (
        xtcore.join(base, extension),
        xtcore.add_gain_map(EDITED),
        xtcore.replace_metadata(EDITED, comment="x"),
    ):
        assert np.array_equal(xtcore.decode(data, version=1), scene())


def converted(data, **options):
    formats.convert(data, stream := io.BytesIO(), **options)
    return stream.getvalue()


RECODINGS = {
    "convert": lambda data: converted(data, format="jxt", quality=70),
    "convert alone": lambda data: converted(data, format="jxt"),
    "to OpenEXR": lambda data: converted(data, format="exr"),
    "to JPEG": lambda data: converted(data, format="jpeg"),
    "to Ultra HDR": lambda data: converted(xtcore.add_gain_map(data), format="ultrahdr"),
    "transform": lambda data: xtcore.transform(data, crop=(0, 0, 40, 40)),
    "transform without steps": lambda data: xtcore.transform(data, quality=70),
    "ldr": lambda data: xtcore.encode(scene(), ldr=data),
    "hide": lambda data: xtcore.hide(data, BOXES),
    "hide with ldr": lambda data: xtcore.hide(scene(), BOXES, ldr=data),
}


@pytest.mark.filterwarnings("ignore::xtcore.XTWarning")
@pytest.mark.parametrize("how", RECODINGS)
@pytest.mark.parametrize("lost", ["history of earlier versions", "encrypted regions"])
def test_whatever_codes_the_image_anew_drops_its_private_parts_with_one_warning(how, lost):
    source = EDITED if "history" in lost else xtcore.hide(scene(), BOXES, recipients=PUBLIC)
    with pytest.warns(XTWarning) as caught:
        data = RECODINGS[how](source)
    assert sum(f"left out the {lost}" in str(each.message) for each in caught) == 1
    assert b"xHIS" not in data and b"age-encryption" not in data


def test_patches_are_refused_over_another_image_and_whole_files_are_not():
    chain = xtcore.add_version(
        xtcore.add_version(LOSSLESS, scene(seed=1)), retouched(scene(seed=1))
    )
    moved = surgery.with_segments(LOSSLESS, surgery.box_segments("xHIS", history_of(chain)))
    for attempt in (
        lambda: xtcore.decode(moved, version=1),
        lambda: xtcore.add_version(moved, scene()),
    ):
        with pytest.raises(DecodeError, match="version 1 is lost"):
            attempt()
    assert np.array_equal(xtcore.decode(moved, version=2), scene())


def changed(position, new):
    payload = history_of(EDITED)
    return payload[:position] + new + payload[position + len(new) :]


@pytest.mark.parametrize(
    ("payload", "message"),
    [
        (changed(0, b"\2"), "has the version 2"),
        (changed(33, b"\1\1"), "more than 256 versions"),
        (changed(33, b"\0\2"), "ends early"),
        (changed(35, b"\7"), "of kind 7"),
        (changed(37, b"\xff\xff\xff\xff"), "pixels"),
        (changed(37, b"\0\xff"), "do not cover"),
        (changed(55, b"\4\1"), "more than 1024 patches"),
        (changed(57, b"\0\x63"), "does not fit"),
        (changed(61, b"\xff" * 8), "ends early"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_history_is_named_and_spares_the_present(payload, message):
    data = surgery.with_box(EDITED, "xHIS", payload)
    with pytest.raises(DecodeError):
        xtcore.decode(data, version=1)
    with pytest.raises(DecodeError, match=message):
        xtcore.decode(surgery.unchecked(data), version=1)
    assert np.array_equal(xtcore.decode(data), retouched(scene()))
    assert xtcore.open(data).info.earlier_versions
    assert xtcore.remove_history(data) == xtcore.remove_history(EDITED)


def test_the_limit_on_pixels_holds_for_earlier_versions():
    data = xtcore.add_version(LOSSLESS, scene()[:10, :10])
    for read in xtcore.decode, formats.read:
        with pytest.raises(TooLargeError):
            read(data, version=1, max_pixels=1000)


def test_a_full_history_takes_no_more():
    payload = history_of(EDITED)
    full = surgery.with_box(
        surgery.unchecked(EDITED),
        "xHIS",
        payload[:33] + struct.pack(">H", 256) + payload[35:] * 256,
    )
    assert np.array_equal(xtcore.decode(full, version=256), scene())
    with pytest.raises(ValueError, match="256 earlier versions"):
        xtcore.add_version(full, scene())


def test_bad_arguments_are_named():
    for number, message in (2, "no version 2: the file has 1"), (-1, "version must be"):
        with pytest.raises(ValueError, match=message):
            xtcore.decode(EDITED, version=number)
    with pytest.raises(ValueError, match="note may have at most"):
        xtcore.add_version(LOSSLESS, scene(), note="x" * 2**16)
    with pytest.raises(ValueError, match="outside any image"):
        xtcore.add_version(LOSSLESS, scene(), offset=(2**16, 0))
