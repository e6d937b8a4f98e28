"""Files of the reference codecs decode to what those decode."""

import io
import json

import numpy as np
import pytest
from PIL import Image, JpegImagePlugin

import surgery
import xtcore
from vectors import EXPECTED, FOLDER, assert_close_to_reference, digest, vector


def stock_jpeg(data):
    return np.asarray(JpegImagePlugin.JpegImageFile(io.BytesIO(data))).astype(int)


KEPT_FILES = {
    f"{listing.parent.name}/{name}": (listing.with_name(f"{name}.jxt"), expected)
    for listing in sorted(FOLDER.parent.rglob("expected.json"))
    for name, expected in json.loads(listing.read_text()).items()
}


@pytest.mark.parametrize("name", KEPT_FILES)
def test_file_of_the_reference_or_of_a_release_decodes_like_in_the_reference(name):
    path, expected = KEPT_FILES[name]
    file = xtcore.open(path)
    image = file.decode()
    assert (image.shape, image.dtype) == (file.info.shape, file.info.dtype)
    assert image.dtype == expected["dtype"]
    assert file.info.lossless == expected["lossless"]
    assert file.info.bits == expected.get("bits", 16 if "image" in expected else 32)
    if "display_referred" in expected:
        assert file.info.display_referred == expected["display_referred"]
    if "overviews" in expected:
        found = {str(n): digest(file.decode(reduce=n)) for n in file.overviews}
        assert found == expected["overviews"]
    if "versions" in expected:
        earlier = list(enumerate(file.versions))[1:]
        found = {version.note: digest(file.decode(version=n)) for n, version in earlier}
        assert found == expected["versions"]
    if "revealed" in expected:
        for key in {"identities": expected["identity"]}, {"passphrase": expected["passphrase"]}:
            assert digest(xtcore.reveal(path, **key)) == expected["revealed"]
    if "records" in expected:
        info = file.info
        found = {
            "colour_space": info.colour_space,
            "gain_map": info.gain_map and info.gain_map.width,
        }
        found |= {name: len(getattr(info, name) or b"") for name in ("exr_attributes", "xmp")}
        assert found == expected["records"]
    if "alpha" in expected:
        assert digest(file.alpha()) == expected["alpha"]
        image = image[..., :-1].reshape(expected["shape"])
    else:
        assert file.alpha() is None
    assert list(image.shape) == expected["shape"]
    if "image" in expected:
        assert digest(image) == expected["image"]
    else:
        assert_close_to_reference(image, np.load(path.with_suffix(".npz"))["image"])


@pytest.mark.parametrize(
    "name", [name for name in EXPECTED if EXPECTED[name]["dtype"] == "float32"]
)
def test_float16_output_is_the_float32_output_rounded(name):
    halves = xtcore.decode(vector(name), dtype=np.float16)
    assert halves.tobytes() == xtcore.decode(vector(name)).astype(np.float16).tobytes()


@pytest.mark.parametrize(
    ("name", "process"),
    [
        ("legacy-444", "plain JPEG"),
        ("idr-16", "Part 6"),
        ("hdr-a", "Part 7, profile A"),
        ("hdr-b-log", "Part 7, profile B"),
        ("hdr-c-grey", "Part 7, profile C"),
        ("hdr-d", "Part 7, profile D"),
        ("lossless-8-int-dct", "Part 8, lossless"),
        ("near-lossless-half", "Part 8, near-lossless"),
    ],
)
def test_info_names_the_process(name, process):
    assert xtcore.open(vector(name)).info.process == process


def test_all_eight_layers_are_listed_in_frame_order():
    file = xtcore.open(vector("alpha-16-all-layers"))
    assert file.layers == [
        *("base", "refinement", "residual", "residual-refinement"),
        *("alpha", "alpha-refinement", "alpha-residual", "alpha-residual-refinement"),
    ]
    assert [file.layer_bits(name) for name in file.layers] == [8, 2] * 4
    assert {file.layer(name).shape[:2] for name in file.layers} == {file.info.shape[:2]}
    with pytest.raises(ValueError, match="no layer 'gain-map'"):
        file.layer("gain-map")


@pytest.mark.parametrize("name", ["hdr-c-both-refined", "hdr-c-rgb", "hdr-a", "hdr-d"])
def test_base_is_what_a_plain_decoder_shows(name):
    assert np.abs(xtcore.open(vector(name)).base() - stock_jpeg(vector(name))).max() <= 3


@pytest.mark.parametrize(
    ("name", "layer", "box"), [("hdr-c-refined", "residual", "RESI"), ("alpha-8", "alpha", "ALFA")]
)
def test_a_layer_is_what_a_plain_decoder_makes_of_its_codestream(name, layer, box):
    expected = stock_jpeg(
        surgery.payload_of(vector(name), box).replace(b"\xff\xee", b"\xff\xef", 1)
    )
    assert np.abs(xtcore.open(vector(name)).layer(layer) - expected).max() <= 3


def test_a_refinement_is_what_it_adds_to_its_layer():
    data = vector("idr-12-refinement-only")
    file = xtcore.open(data)
    table = np.frombuffer(surgery.payload_of(data, "TONE"), ">u2", offset=1)
    refined = 16 * file.base().astype(int) + file.layer("refinement")
    assert digest(table[refined]) == EXPECTED["idr-12-refinement-only"]["image"]


def test_alpha_is_scaled_to_the_type_and_range_of_the_colour():
    file = xtcore.open(vector("alpha-8-on-hdr"))
    assert np.array_equal(file.decode()[..., 3], (file.alpha() / 255).astype(np.float32))


def test_alpha_modes_are_reported():
    assert xtcore.open(vector("alpha-8-premultiplied")).info.alpha == "premultiplied"
    info = xtcore.open(vector("alpha-8-matte")).info
    assert (info.alpha, info.matte) == ("matte", (10, 200, 90))


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("subsampling", [0, 1, 2])
def test_pillows_jpegs_decode_closely_to_pillows_result(progressive, subsampling):
    y, x = np.mgrid[:67, :301]
    stream = io.BytesIO()
    picture = Image.fromarray(np.dstack([x // 2, 3 * y, 200 - (x + y) // 2]).astype(np.uint8))
    picture.save(stream, "JPEG", quality=95, progressive=progressive, subsampling=subsampling)
    assert np.abs(xtcore.decode(stream.getvalue()) - stock_jpeg(stream.getvalue())).max() <= 4
