"""Both directions against Debian's `jpeg`, and our files in ordinary JPEG decoders."""

import io
import subprocess

import imageio.v3 as iio
import libjpeg
import numpy as np
import pytest
from PIL import JpegImagePlugin
from synthetic import half_codes, integers, of_depth, scene

import xtcore
from resources import PHOTOGRAPHS, exr_pixels, program

pytestmark = pytest.mark.slow


def assert_reference_agrees(folder, data):
    file = xtcore.open(data)
    colour, alpha = libjpeg.decode(folder, data, has_alpha=bool(file.info.alpha))
    ours = file.decode()
    if alpha is not None:
        assert file.alpha().tobytes() == alpha.tobytes()
        ours = ours[..., :-1].reshape(colour.shape)
    assert (ours.dtype, ours.shape) == (colour.dtype, colour.shape)
    assert ours.tobytes() == colour.tobytes()


def assert_viewers_show_the_base(data):
    djpeg = subprocess.run(
        [program("djpeg", "libjpeg-turbo-progs")], input=data, capture_output=True
    )
    assert (djpeg.returncode, djpeg.stderr) == (0, b"")
    shown = np.asarray(JpegImagePlugin.JpegImageFile(io.BytesIO(data))).astype(int)
    assert np.abs(shown - xtcore.open(data).base()).mean() < 1.5


MODES = {
    "default": {},
    "worst": {"quality": 1, "effort": 1},
    "best": {"quality": 100, "effort": 3, "progressive": True},
    "residual": {"residual_quality": 90, "subsampling": "4:2:0"},
    "all-refinements": {"refinement": 4, "residual_refinement": 4, "base_quality": 70},
    "operator": {"tonemap": "reinhard02", "residual_refinement": 2},
    "lossless": {"lossless": True},
    "bypass": {"lossless": True, "lossless_transform": "bypass", "residual_refinement": 3},
    "lifting": {"lossless": True, "lossless_transform": "lifting"},
    "near-lossless": {"max_error": 2},
    "lossy-alpha": {"alpha_quality": 70, "alpha": "premultiplied"},
    "fine-alpha": {"alpha_quality": 100, "alpha": (1, 0, 1)},
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("depth", [8, 9, 12, 16, "half"])
@pytest.mark.filterwarnings("ignore:.* has no effect")
def test_reference_decodes_every_kind_of_file_to_our_result(tmp_path, depth, channels, mode):
    image, options = of_depth(depth, 37, 45, channels)
    assert_reference_agrees(tmp_path, xtcore.encode(image, **options, **MODES[mode]))


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.filterwarnings("ignore:.* has no effect")
def test_reference_decodes_random_sizes_and_options_to_our_result(tmp_path, seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sides = (1, 2, 7, 8, 9, 17, 33, 257, 530)
    image, options = of_depth(
        pick(8, 10, 15, 16, "half"), pick(*sides), pick(*sides), pick(1, 3, 4)
    )
    options |= {
        "quality": int(rng.integers(1, 101)),
        "effort": pick(1, 2, 3),
        "subsampling": pick(None, "4:2:2", "4:2:0", "4:4:0"),
        "progressive": pick(None, False, True),
        "refinement": pick(None, None, 0, 1, 3),
        "residual_refinement": pick(None, None, 0, 1, 2, 4),
    }
    options |= pick({}, {}, {"lossless": True}, {"max_error": pick(1, 9)}, {"tonemap": "drago03"})
    data = xtcore.encode(image, **options)
    assert_reference_agrees(tmp_path, data)
    if min(image.shape[:2]) > 8:  # viewers upsample tiny images in other ways
        assert_viewers_show_the_base(data)


@pytest.mark.parametrize("seed", range(80))
def test_we_decode_the_references_random_files_to_its_result(tmp_path, seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def factors():
        chroma = f"{rng.integers(1, 5)}x{rng.integers(1, 5)}"
        return f"1x1,{chroma},{chroma}"

    sides, channels, depth = (1, 5, 8, 23, 49, 280), pick(1, 3, 3), pick(8, 12, 16, "half")
    image, _ = of_depth(depth, pick(*sides), pick(*sides), channels, seed)
    lossy = f"-r -Q {rng.integers(20, 99)} {pick('', '-r12', '-rR 3', '-rv')}"
    lossy += "" if depth == 8 else pick("", " -R 2")
    exact = f"-r -Q 100 {pick('', '-rv', '-rR 2')}"
    options = [f"-h -q {rng.integers(20, 99)}", pick("", "-v"), pick("", "-z 1", "-z 11")]
    options.append(pick(lossy, lossy, exact, "" if depth == 8 else "-R 4"))
    if channels == 3:
        options.append(pick("", "-c", f"-s {factors()}", f"-s {factors()}"))
        if options[3] == lossy:
            options.append(pick("", f"-sr {factors()}"))
    white = None if depth == "half" else 2**depth - 1
    assert_reference_agrees(tmp_path, libjpeg.encode(tmp_path, image, white, " ".join(options)))


def test_height_may_come_from_a_dnl_segment(tmp_path):
    image = integers(16, 41, 50)
    with_dnl = libjpeg.encode(tmp_path, image, 65535, "-r -q 80 -Q 100 -h -n")
    assert b"\xff\xdc\x00\x04\x00\x29" in with_dnl
    assert np.array_equal(xtcore.decode(with_dnl), image)


def test_a_16_bit_residual_decodes_although_the_reference_overflows_on_it(tmp_path):
    image = scene(40, 40)
    data = libjpeg.encode(tmp_path, image, None, "-r -q 80 -Q 95 -h -r12 -rR 4")
    assert xtcore.open(data).layer_bits("residual") == 12
    assert np.abs(half_codes(xtcore.decode(data, dtype=np.float16)) - half_codes(image)).max() < 40


def test_differences_beyond_half_the_range_survive_in_both_decoders(tmp_path):
    image = np.zeros((40, 40, 3), np.uint16)
    image[::9, ::7] = 65535
    data = xtcore.encode(image, ldr=np.zeros((40, 40, 3), np.uint8), quality=95)
    assert np.abs(xtcore.decode(data).astype(int) - image).max() < 600
    assert_reference_agrees(tmp_path, data)


def test_the_most_negative_bypass_value_survives_in_both_decoders(tmp_path):
    image = np.random.default_rng(0).integers(0, 65536, (500, 500), np.uint16)
    ldr = np.zeros(image.shape, np.uint8)  # predicts nothing, so that every difference occurs
    data = xtcore.encode(image, lossless=True, lossless_transform="bypass", ldr=ldr)
    assert np.array_equal(libjpeg.decode(tmp_path, data)[0], image)
    assert (xtcore.open(data).layer("residual") == 0).any()


@pytest.mark.parametrize(
    "options", [{"profile": "C"}, {"lossless": True}, {"subsampling": "4:2:0"}]
)
def test_tables_from_a_sample_of_bands_serve_the_rest_of_a_large_image(tmp_path, options):
    image = np.full((1300, 1300, 3), 0.5, np.float16)
    image[112:224] = np.random.default_rng(0).uniform(0, 900, (112, 1300, 3))
    assert_reference_agrees(tmp_path, xtcore.encode(image, **options))


def test_reference_accepts_our_metadata(tmp_path):
    metadata = {"exif": b"II*\0\10\0\0\0\0\0", "xmp": "<x/>", "icc_profile": bytes(70000)}
    assert_reference_agrees(tmp_path, xtcore.encode(scene(), comment="", dpi=(72, 72), **metadata))


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_photograph_written_by_imageio_opens_everywhere(tmp_path, name):
    import imageio_jxt  # noqa: F401

    iio.imwrite(tmp_path / "a.jxt", exr_pixels(name))
    data = (tmp_path / "a.jxt").read_bytes()
    assert_viewers_show_the_base(data)
    assert_reference_agrees(tmp_path, data)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ("-q 80 -a", "arithmetic coding"),
        ("-q 80 -a -v", "arithmetic coding"),
        ("-q 80 -h -y 2", "hierarchical"),
        ("-p -c -h", "predictive lossless"),
        ("-ls 0 -c", "JPEG-LS"),
    ],
)
def test_other_coding_processes_are_named(tmp_path, options, name):
    with pytest.raises(xtcore.UnsupportedError, match=name):
        xtcore.decode(libjpeg.encode(tmp_path, integers(8), 255, options))


@pytest.mark.parametrize("blocks", [1, 3, 7])
@pytest.mark.parametrize("layout", [[], ["-progressive"]])
def test_thousands_of_restart_intervals_change_no_sample(blocks, layout):
    def restarting(*options):
        command = [program("jpegtran", "libjpeg-turbo-progs"), *layout, *options]
        return subprocess.run(command, input=plain, capture_output=True, check=True).stdout

    plain = xtcore.encode(integers(8, 720, 1008))
    data, expected = restarting("-restart", f"{blocks}B"), xtcore.decode(plain)
    for threads in 1, 3:
        assert np.array_equal(xtcore.decode(data, threads=threads), expected)
    assert np.array_equal(xtcore.decode(data, region=np.s_[611:, 500:]), expected[611:, 500:])
