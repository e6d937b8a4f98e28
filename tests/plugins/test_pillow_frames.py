import copy
import gc
import io
import multiprocessing
import operator
import pickle
import re
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image, ImageFile, ImageOps, ImageSequence
from plugin_samples import (
    ALL_LAYERS,
    SIZE,
    arithmetic_residual,
    assert_same,
    bad_specification,
    cut_in_base,
    cut_in_layers,
    damaged,
    exif_with,
    on_disk,
    opened,
    reference,
    reference_with_alpha,
    saved,
    scene,
    stock_pixels,
    vector,
)

import xtcore
from fresh_python import IS_FREE_THREADED
from resources import program

VIEWS = pytest.mark.parametrize("formats", [None, ["JPEG"]], ids=["layers", "jpeg"])


def frame(name, number):
    im = opened(name)
    im.seek(number)
    return im


def test_frames_stack_and_are_named_in_order():
    frames = [im.copy() for im in ImageSequence.Iterator(opened("alpha-16-all-layers"))]
    assert [im.info["layer"] for im in frames] == ALL_LAYERS
    assert np.stack([np.array(im) for im in frames]).shape == (8, 43, 61, 4)


@pytest.mark.parametrize("name", ["hdr-c", "hdr-d", "hdr-a", "lossless-16", "idr-16-grey"])
def test_a_layer_is_stretched_to_be_seen_and_info_says_how(name):
    im = frame(name, 1)
    formula = re.fullmatch(r"level = (.*), clipped to 0\.\.255", im.info["layer_scaling"])[1]
    levels = eval(formula, {"sample": im.layer_samples().astype(float)}).clip(0, 255)
    assert np.abs(np.array(im) - levels).max() <= 0.501
    assert np.ptp(np.array(im)) > 120
    assert np.isin(np.array(im), (0, 255)).mean() < 0.05


def test_exact_samples_come_from_a_method():
    im = opened("alpha-8")
    assert_same(im.layer_samples("alpha"), reference("alpha-8", "alpha"))
    im.seek(1)
    assert_same(im.layer_samples(), reference("alpha-8", "alpha"))


@pytest.mark.parametrize("name", ["hdr-c-both-refined", "alpha-16-all-layers"])
def test_seeking_in_any_order_and_after_edits_gives_what_a_fresh_open_gives(name):
    with Image.open(on_disk(vector(name))) as im:
        for number in 0, 3, 1, 0, 2, 0:
            im.seek(number)
            fresh = frame(name, number)
            assert (im.tell(), im.mode, im.size, im.info) == (number, fresh.mode, SIZE, fresh.info)
            assert_same(im, fresh)
            im.putalpha(7)
            im.thumbnail((10, 10))


@pytest.mark.parametrize("number", [-1, 2, 99])
def test_seeking_out_of_range_raises_and_stays(number):
    im = frame("hdr-c", 1)
    with pytest.raises(EOFError):
        im.seek(number)
    assert (im.tell(), im.info["layer"]) == (1, "residual")


@VIEWS
def test_a_base_picture_is_decoded_at_reduced_size_and_the_rest_at_full_size(formats):
    im, plain = opened("hdr-c", formats=formats), opened(xtcore.split(vector("hdr-c"))[0])
    assert im.draft("L", (15, 10)) == plain.draft("L", (15, 10))
    assert im.size == (16, 11)
    assert_same(im, plain)
    assert_same(im.hdr(), reference("hdr-c"))
    if not formats:
        im.seek(1)
        assert_same(im, frame("hdr-c", 1))
        im.seek(0)
        assert_same(im, stock_pixels("hdr-c"))


def test_an_8_bit_file_that_is_all_base_is_decoded_at_reduced_size_too():
    im = opened(xtcore.encode(scene(3, np.uint8)))
    assert im.draft(None, (12, 8))
    assert np.array(im).shape == (8, 12, 3)


@pytest.mark.parametrize(("name", "number"), [("alpha-8", 0), ("lossless-8", 0), ("hdr-c", 1)])
def test_other_frames_have_no_draft_but_make_thumbnails(name, number):
    im = frame(name, number)
    assert im.draft("L", (8, 8)) is None
    expected = frame(name, number).copy()
    for each in im, expected:
        each.thumbnail((8, 8))
    assert_same(im, expected)


@VIEWS
@pytest.mark.parametrize(
    ("name", "dtype", "bits"),
    [
        ("lossless-8", np.uint8, 8),
        ("idr-10", np.uint16, 10),
        ("idr-16-grey", np.uint16, 16),
        ("hdr-c", np.float32, 16),
    ],
)
def test_hdr_is_a_new_array_of_the_references_samples(name, dtype, bits, formats):
    im = opened(name, formats=formats)
    im.hdr()[...] = 0
    im.paste(0, (0, 0, *SIZE))
    assert_same(im.hdr(), reference(name).astype(dtype))
    assert im.info["bit_depth"] == bits


def test_hdr_does_not_depend_on_the_frame_and_takes_the_decoders_options():
    im = frame("hdr-c", 1)
    assert_same(im.hdr(), reference("hdr-c"))
    part = im.hdr(dtype=np.float16, region=(8, 4, 20, 30))
    assert_same(part, reference("hdr-c")[4:30, 8:20].astype(np.float16))


@pytest.mark.parametrize("name", ["a.jxt", "a.jpg"])
@pytest.mark.parametrize("action", ["load", "verify", "close", "tell"])
def test_hdr_outlives_the_file_which_is_not_left_open(name, action):
    with Image.open(on_disk(vector("alpha-8"), name)) as im:
        file = im.fp
        getattr(im, action)()
        assert file.closed == (action != "tell")
    assert file.closed
    assert_same(im.hdr(), reference_with_alpha("alpha-8"))


def test_an_image_that_was_only_seeked_leaves_no_resource_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Image.open(on_disk(vector("hdr-c"))).seek(1)
        gc.collect()
    assert not caught


@VIEWS
def test_a_callers_stream_is_never_closed_by_us_and_may_be_closed_by_the_caller(formats):
    stream = io.BytesIO(vector("hdr-c"))
    with Image.open(stream, formats=formats) as im:
        im.load()
    Image.open(stream, formats=formats).close()
    assert not stream.closed
    im = Image.open(stream, formats=formats)
    stream.close()
    assert_same(im.hdr(), reference("hdr-c"))
    assert_same(im, stock_pixels("hdr-c"))


@VIEWS
def test_orientation_is_neither_applied_nor_cleared(formats):
    im = opened(xtcore.replace_metadata(vector("hdr-c"), exif=exif_with(6)), formats=formats)
    assert_same(im, stock_pixels("hdr-c"))
    assert_same(im.hdr(), reference("hdr-c"))
    turned = ImageOps.exif_transpose(ImageOps.exif_transpose(im))
    assert_same(turned, np.rot90(stock_pixels("hdr-c"), -1))
    assert im.getexif()[0x0112] == 6


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda im: pickle.loads(pickle.dumps(im))])
@pytest.mark.filterwarnings("ignore:the JPEG writer")
def test_copies_keep_pixels_name_frames_and_hdr(clone):
    name = "alpha-16-all-layers"
    with Image.open(on_disk(vector(name))) as im:
        im.seek(2)
        im.thumbnail((20, 20))
        twin = clone(im)
    assert_same(twin, im)
    assert (twin.filename, twin.tell(), twin.n_frames) == ("picture.jxt", 2, 8)
    assert twin.info == im.info
    assert_same(twin.hdr(), reference_with_alpha(name))
    twin.seek(0)
    assert_same(twin, opened(name))

    jpeg = opened(name, formats=["JPEG"])
    assert saved(clone(jpeg), "JPEG", quality="keep") == saved(jpeg, "JPEG", quality="keep")


def test_an_image_can_be_sent_to_a_spawned_worker():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = pool.submit(operator.methodcaller("hdr"), opened("hdr-c")).result()
    assert_same(result, reference("hdr-c"))


def test_info_is_small_and_can_be_passed_back_to_a_writer():
    for im in ImageSequence.Iterator(opened("alpha-16-all-layers")):
        assert len(pickle.dumps(im.copy().info)) < 500
    im = opened("alpha-8-premultiplied").copy()
    assert opened(saved(im, **im.info)).info["alpha_mode"] == "straight"


@VIEWS
@pytest.mark.parametrize("lenient", [False, True])
def test_a_cut_inside_the_boxes_fails_to_open(lenient, formats, monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", lenient)
    with pytest.raises(OSError, match="Truncated"):
        opened(cut_in_layers(), formats=formats)


@VIEWS
def test_a_cut_just_before_the_scan_is_an_os_error_too(formats):
    data = vector("hdr-c")
    with pytest.raises(OSError, match="cannot"):
        opened(data[: data.rindex(b"\xff\xda")], formats=formats).tobytes()


@VIEWS
@pytest.mark.parametrize("name", ["hdr-c", "alpha-8", "alpha-8-on-hdr", "lossless-8"])
@pytest.mark.filterwarnings("ignore:the picture lacks a layer")
def test_a_cut_inside_the_base_loads_only_on_request(name, formats, monkeypatch):
    strict, lenient = (opened(cut_in_base(name), formats=formats) for _ in range(2))
    with pytest.raises(OSError, match="truncated"):
        strict.load()
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    assert_same(np.array(lenient)[:8, :, :3], stock_pixels(name)[:8])
    with pytest.raises(xtcore.TruncatedError):
        lenient.hdr()


@pytest.mark.parametrize(
    ("make", "cause"),
    [(lambda: damaged("hdr-c", b"RESI"), "not a JPEG"), (arithmetic_residual, "arithmetic")],
)
def test_a_bad_layer_spares_frame_0_and_raises_where_it_is_needed(make, cause):
    im = opened(make())
    assert_same(im, stock_pixels("hdr-c"))
    im.seek(1)
    for action in im.hdr, im.load, im.layer_samples, im.load:
        with pytest.raises(OSError, match=cause) as raised:
            action()
        assert not isinstance(raised.value, ValueError)
    im.seek(0)
    assert_same(im, stock_pixels("hdr-c"))


@pytest.mark.parametrize(
    ("make", "mode"),
    [
        (lambda: damaged("alpha-8", b"ALFA"), "RGBA"),
        (lambda: damaged("alpha-8-on-hdr", b"ALFA"), "RGBA"),
        (lambda: damaged("alpha-8-premultiplied", b"ALFA"), "RGBA"),
        (lambda: damaged("lossless-8", b"RESI"), "RGB"),
        (lambda: vector("lossless-8").replace(b"SPEC", b"free"), "RGB"),
        (bad_specification, "RGB"),
    ],
)
def test_frame_0_warns_if_it_may_lack_something(make, mode):
    im = opened(make())
    with pytest.warns(xtcore.XTWarning):
        im.load()
    assert_same(im, Image.fromarray(stock_pixels(make())).convert(mode))
    with pytest.raises(xtcore.DecodeError):
        im.hdr()


def jpegtran(*options):
    command = [program("jpegtran", "libjpeg-turbo-progs"), *options]
    return subprocess.run(command, input=vector("hdr-c"), capture_output=True, check=True).stdout


@pytest.mark.parametrize(
    ("change", "still_fits"), [(["-progressive"], True), (["-flip", "vertical"], False)]
)
def test_a_rewritten_base_gives_a_warning_and_a_result(change, still_fits):
    with pytest.warns(xtcore.XTWarning, match="checksum"):
        result = opened(jpegtran("-copy", "all", *change)).hdr()
    assert np.array_equal(result, reference("hdr-c")) == still_fits


def test_edited_exif_is_no_damage_and_stripping_leaves_a_plain_jpeg():
    edited = vector("hdr-c").replace(b"Exif\0\0II*\0\x08\0\0\0", b"Exif\0\0MM\0*\0\0\0\x08", 1)
    assert edited != vector("hdr-c")
    assert_same(opened(edited).hdr(), reference("hdr-c"))
    assert not hasattr(opened(jpegtran("-copy", "none")), "hdr")


def test_threads_get_the_results_of_one():
    def job(number):
        im = opened(["hdr-c", "alpha-16-all-layers", "hdr-a"][number % 3])
        return im.hdr().tobytes(), saved(im, quality=50 + number)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, range(6))) == [job(number) for number in range(6)]


@pytest.mark.skipif(IS_FREE_THREADED, reason="there is no GIL to let go of")
@pytest.mark.parametrize(
    ("work", "kernel_caller"),
    [
        ("decode", "xtcore._codec.decoder.pipeline"),
        ("encode", "xtcore._codec.encoder.coding.layers"),
    ],
)
def test_other_threads_run_meanwhile(work, kernel_caller):
    image = scene(1, size=(1024, 1024))
    im, source = opened(xtcore.encode(image)), Image.fromarray(image)
    call = {"decode": lambda: im.hdr(threads=1), "encode": lambda: saved(source, threads=1)}[work]
    worker, seen = threading.Thread(target=lambda: [call() for _ in range(4)]), set()
    # With switching all but off, this thread runs only when the worker lets go of the GIL.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        worker.start()
        while (top := sys._current_frames().get(worker.ident)) is not None:
            seen.add(top.f_globals["__name__"])
            time.sleep(0.0001)
    finally:
        sys.setswitchinterval(interval)
    assert kernel_caller in seen
