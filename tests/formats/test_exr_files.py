import io
import struct

import numpy as np
import OpenEXR
import pytest
from format_samples import exr_file, flat_planes, noise, noticed, written
from numpy.testing import assert_allclose, assert_array_equal

from resources import external
from xtcore import DecodeError, TruncatedError, UnsupportedError, formats
from xtcore.formats import Picture


def stored(source, names):
    source = io.BytesIO(source) if isinstance(source, bytes) else str(source)
    channels = OpenEXR.File(source, separate_channels=True).channels()
    return np.dstack([channels[name].pixels for name in names])


def distance_from_rec709(pixels):
    truth = stored(external("images/edge/Rec709.exr"), "RGB").astype(np.float32)
    return np.abs(pixels - truth).mean() / truth.mean()


def box(left, top, right, bottom):
    return np.array([left, top], np.int32), np.array([right, bottom], np.int32)


@pytest.mark.parametrize(
    ("name", "shape"), [("GoldenGate", (860, 1262, 3)), ("edge/ColorCodedLevels", (512, 512, 4))]
)
def test_tiled_and_mip_mapped_files_give_the_full_resolution(name, shape):
    assert formats.read(external(f"images/{name}.exr")).pixels.shape == shape


@pytest.mark.parametrize(("name", "channel"), [("Garden", "Y"), ("WideFloatRange", "G")])
def test_a_single_channel_is_grey(name, channel):
    path = external(f"images/edge/{name}.exr")
    assert_array_equal(formats.read(path).pixels, stored(path, channel)[..., 0], strict=True)


def test_luminance_and_chroma_are_within_3_percent_of_the_rgb_file():
    picture, notices = noticed(formats.read, external("images/edge/Rec709_YC.exr"))
    assert distance_from_rec709(picture.pixels) < 0.03
    assert "luminance and chroma" in notices


def test_chroma_is_rebuilt_with_the_luminance_weights_of_the_files_primaries():
    x, y, z = np.moveaxis(stored(external("images/edge/XYZ.exr"), "RGB").astype("f4"), 2, 0)
    data = exr_file(
        {"Y": y.copy(), "RY": (x - y) / y, "BY": (z - y) / y},
        chromaticities=(1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3),
        compression=OpenEXR.NO_COMPRESSION,
    )
    assert distance_from_rec709(noticed(formats.read, data)[0].pixels) < 0.001


def test_other_primaries_are_converted_without_adapting_white():
    picture, notices = noticed(formats.read, external("images/edge/XYZ.exr"))
    assert distance_from_rec709(picture.pixels) < 0.001
    assert "converted to Rec. 709" in notices


def test_keep_samples_leaves_other_primaries_alone_and_names_them():
    path = external("images/edge/XYZ.exr")
    picture, notices = noticed(formats.read, path, keep_samples=True)
    assert_array_equal(picture.pixels, stored(path, "RGB"), strict=True)
    assert (picture.colour_space, notices) == ("CIE XYZ", "")


def test_a_colour_interop_id_names_the_primaries():
    red = np.zeros((2, 2, 3), np.float32) + np.float32([1, 0, 0])
    picture, _ = noticed(formats.read, exr_file({"RGB": red}, colorInteropID="lin_rec2020_scene"))
    assert_allclose(picture.pixels[0, 0], [1.6605, -0.1246, -0.0182], atol=1e-4)  # ITU-R BT.2407


def test_primaries_on_a_line_are_refused():
    with pytest.raises(DecodeError, match="span no colour space"):
        formats.read(exr_file(flat_planes("R G B"), chromaticities=(0.3,) * 8))


def test_a_larger_display_window_is_padded_with_zeros():
    path = external("images/edge/t07.exr")
    expected = np.pad(stored(path, "RGB"), ((40, 31), (40, 41), (0, 0)))
    assert_array_equal(noticed(formats.read, path)[0].pixels, expected)
    assert expected.shape == (371, 481, 3)


@pytest.mark.parametrize(
    "window", [(11, 21, 13, 22), (8, 22, 12, 30), (13, 17, 19, 21), (0, 0, 3, 4), (40, 50, 42, 51)]
)
def test_a_display_window_that_cuts_the_data_crops_and_warns(window):
    grey = noise((4, 6), np.float16)
    world = np.zeros((60, 60), np.float16)
    world[20:24, 10:16] = grey
    data = exr_file({"Y": grey}, dataWindow=box(10, 20, 15, 23), displayWindow=box(*window))
    picture, notices = noticed(formats.read, data)
    assert_array_equal(picture.pixels, world[window[1] : window[3] + 1, window[0] : window[2] + 1])
    assert "cropped" in notices
    assert_array_equal(formats.read(data, window="data").pixels, grey)


def test_the_first_part_with_colour_is_read_and_the_rest_is_listed():
    data = exr_file(
        parts={
            "depth": flat_planes("Z"),
            "left": flat_planes("R G B Z"),
            "right": flat_planes("B G R"),
        }
    )
    picture, notices = noticed(formats.read, data)
    assert picture.pixels[0, 0].tolist() == [1, 2, 3]
    assert "left out 'depth', 'right'" in notices
    assert "left out 'Z'" in notices
    for part in (2, "right"):
        assert noticed(formats.read, data, part=part)[0].pixels[0, 0].tolist() == [3, 2, 1]
    with pytest.raises(DecodeError, match="no part 3; the file has 'depth', 'left', 'right'"):
        formats.read(data, part=3)


@pytest.mark.parametrize(
    ("channels", "layer", "expected"),
    [
        ("R G B left.R left.G left.B", None, [1, 2, 3]),
        ("R G B left.R left.G left.B", "left", [4, 5, 6]),
        ("R G B Z", "Z", 4),
        ("Z diffuse.red diffuse.green diffuse.blue", None, [2, 3, 4]),
        ("V.AO.R V.AO.G V.AO.B V.Combined.R V.Combined.G V.Combined.B", None, [4, 5, 6]),
        ("N.X N.Y N.Z paint.Y", None, 4),
        ("R G", None, [1, 2, 0]),
    ],
)
def test_a_layer_is_chosen_by_name_or_by_having_colour(channels, layer, expected):
    picture, notices = noticed(formats.read, exr_file(flat_planes(channels)), layer=layer)
    assert picture.pixels[0, 0].tolist() == expected
    assert notices


def test_a_missing_layer_is_answered_with_the_channels_present():
    with pytest.raises(DecodeError, match="'right'; the channels are 'B', 'G', 'R'"):
        formats.read(exr_file(flat_planes("R G B")), layer="right")


def test_deep_data_is_refused():
    samples = np.empty((1, 1), object)
    samples[0, 0] = np.ones(2, np.float32)
    data = exr_file({"Z": samples}, type=OpenEXR.deepscanline, compression=OpenEXR.ZIPS_COMPRESSION)
    with pytest.raises(UnsupportedError, match="deep data"):
        formats.read(data)


def test_integer_channels_become_floats_or_are_refused_if_samples_must_be_kept():
    data = exr_file({"id": np.full((2, 2), 2**24 + 1, np.uint32)})
    picture, notices = noticed(formats.read, data)
    assert picture.pixels[0, 0] == 2**24
    assert "made floats" in notices
    with pytest.raises(UnsupportedError, match="cannot be kept exactly"):
        formats.read(data, keep_samples=True)


def test_alpha_is_premultiplied_and_never_divided_out():
    path = external("images/CandleGlass.exr")
    rgba = stored(path, "RGBA")
    assert rgba[rgba[..., 3] == 0].max() > 0
    picture = formats.read(path)
    assert picture.alpha == "premultiplied"
    assert_array_equal(picture.pixels, rgba)
    assert_array_equal(formats.read(path, drop_alpha=True).pixels, rgba[..., :3])


def test_straight_alpha_is_multiplied_in_when_writing():
    data, notices = noticed(written, Picture(np.float32([[[2, 4, 8, 0.25]]])), "exr")
    assert stored(data, "RGBA").tolist() == [[[0.5, 1, 2, 0.25]]]
    assert "multiplied" in notices


@pytest.mark.parametrize("tiled", [False, True])
def test_a_cut_anywhere_is_an_error_and_nothing_is_printed(tiled, capfd):
    tiles = {"type": OpenEXR.tiledimage, "tiles": OpenEXR.TileDescription()} if tiled else {}
    data = exr_file({"RGB": noise((40, 40, 3), np.float16)}, **tiles)
    for length in [*range(4, 420, 7), *range(420, len(data), 301), len(data) - 1]:
        with pytest.raises(TruncatedError):
            formats.read(data[:length])
    assert capfd.readouterr() == ("", "")


def test_a_cut_in_the_last_of_several_parts_is_found(capfd):
    data = exr_file(parts={"left": flat_planes("Y"), "right": flat_planes("Y")})
    with pytest.raises(TruncatedError):
        formats.read(data[:-1])
    assert capfd.readouterr() == ("", "")


def test_damaged_pixels_are_an_error():
    data = exr_file({"Y": np.ones((16, 400), np.float16)})
    with pytest.raises(DecodeError, match="damaged: its pixels cannot be decoded"):
        formats.read(data[:-20] + struct.pack("20B", *range(20)))


def test_latin_1_text_in_the_header_does_no_harm():
    data = exr_file(flat_planes("Y"), owner="(c) Rene").replace(b"Rene", b"Ren\xe9")
    assert formats.read(data).pixels[0, 0] == 1


def test_channel_names_reach_messages_escaped():
    data = exr_file(flat_planes("Y") | {"\x1b[2J\n\u202e": np.ones((4, 6), np.float16)})
    assert noticed(formats.read, data)[1].endswith(r"left out '\x1b[2J\n\u202e'")


@pytest.mark.parametrize("dtype", ["<f2", ">f2", "<f4", ">f4"])
@pytest.mark.parametrize("names", ["Y", "YA", "RGB", "RGBA"])
def test_strided_and_byte_swapped_arrays_are_written_faithfully(dtype, names):
    pixels = noise((9, 14, len(names)), dtype)[::-1, ::2].transpose(1, 0, 2)
    picture = Picture(pixels, alpha="premultiplied" if "A" in names else None)
    assert_array_equal(stored(written(picture, "exr"), names), pixels)
