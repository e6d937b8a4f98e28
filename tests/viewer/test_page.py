"""The page of `jxt view`, driven in Chromium as a person would drive it."""

import html

import numpy as np
import pytest
from command_runs import succeeds
from data_samples import numbers
from driving import chromium, viewing
from large_samples import cell_means, file_of, large_file
from patchwork import KINDS, PATCHES, SDR, STOPS
from photographs import PHOTOGRAPHS
from PIL import Image, ImageOps
from synthetic import integers, scene
from uploads import UPLOADS

import xtcore
from xtcore import formats

pytestmark = pytest.mark.slow

LIGHT = scene(240, 360)
MIDDLE = 470, 400  # of the canvas, about


@pytest.fixture(scope="module")
def browser():
    with chromium() as page:
        yield page


@pytest.fixture
def page(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield browser
    assert browser.errors == []


def saved(name, data):
    with open(name, "wb") as file:
        file.write(data)
    return name


def srgb(light):
    light = np.clip(light, 0, 1)
    return 255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def shown_white(page):
    return float(page.text("#scale").split(" of ")[1].split()[0])


def colour_at(page, x, y):
    return page.screenshot()[y, x].astype(float)


def test_the_slider_exposes_the_true_light_without_asking_the_server(page):
    decoded = xtcore.read(saved("a.jxt", xtcore.encode(LIGHT)))
    with viewing("a.jxt") as server:
        page.open(server.address)
        page.press("a", *"++++")  # 400 %, where pixels are not smoothed
        place, (values,) = page.point_at(*MIDDLE)
        np.testing.assert_allclose(values, decoded[place], 1e-4)
        first, requests = shown_white(page), len(page.requests)
        for start, end in (0.5, 0.42), (0.42, 0.55):
            page.drag(page.place("#exposure", start), page.place("#exposure", end))
            stops = float(page.text("#stops").split()[0])
            assert stops == pytest.approx(24 * (end - 0.5), abs=0.4)
            assert shown_white(page) == pytest.approx(first / 2**stops, rel=0.01)
            assert abs(colour_at(page, *MIDDLE) - srgb(values / shown_white(page))).max() < 2
        page.press("r", "e")
        page.press("e", "e", shift=True)
        assert page.text("#stops") == "-0.5 EV"
        assert len(page.requests) == requests
        assert all(url.startswith((server.address, "data:")) for url in page.requests)


def test_zooming_and_panning_a_large_image_fetches_tiles_of_the_part_in_view(page):
    file = xtcore.open(saved("large.jxt", large_file(overviews=True)))
    with viewing("large.jxt") as server:
        page.open(server.address)
        assert [url.split("/samples/")[1] for url in page.requests if "/samples/" in url] == [
            "0/0/4/0/0/512/768"
        ]
        before, _ = page.point_at(*MIDDLE)
        for _ in range(5):
            page.mouse("Wheel", *MIDDLE, deltaX=0, deltaY=-240)
        page.wait("parseInt(document.getElementById('zoom').innerText) > 600")
        page.wait()
        place, (values,) = page.point_at(*MIDDLE)
        assert np.abs(np.subtract(place, before)).max() <= 3
        np.testing.assert_allclose(values, file[place], 1e-4)
        assert abs(colour_at(page, *MIDDLE) - srgb(values / shown_white(page))).max() < 2
        page.drag(MIDDLE, (MIDDLE[0] - 300, MIDDLE[1]))
        moved, zoom = page.point_at(*MIDDLE)[0], float(page.text("#zoom")[:-1]) / 100
        assert moved[0] == place[0] and abs(moved[1] - place[1] - 300 / zoom) <= 1
        page.press("f")
        assert page.text("#zoom") == "23%"


def test_each_view_gives_its_own_values(page):
    file = xtcore.open(
        saved("a.jxt", xtcore.encode(LIGHT, profile="C", refinement=2, gain_map=True))
    )
    with pytest.warns(xtcore.XTWarning):
        rendered = formats.read("a.jxt", headroom=99).pixels
    expected = {
        "Full image": file.decode(),
        "Base": file.base(),
        "With gain map": rendered,
        "Refinement": file.layer("refinement"),
        "Residual": file.layer("residual"),
    }
    with viewing("a.jxt") as server:
        page.open(server.address)
        assert page.text("#views").split("\n") == [*expected, "Gain map"]
        assert "profile C" in page.text("#description") and "ISO 21496-1" in page.text(
            "#description"
        )
        for key, image in enumerate(expected.values(), 1):
            page.press(str(key))
            place, (values,) = page.point_at(300 + 50 * key, 333)
            np.testing.assert_allclose(values, image[place], 2e-3 if image is rendered else 1e-4)
        page.press("2")
        page.press("a", *"++++")
        assert abs(colour_at(page, *MIDDLE) - page.point_at(*MIDDLE)[1][0]).max() <= 1


@pytest.mark.parametrize("kind", ["phone", "both", "heic", "avif"])
def test_a_photograph_opens_as_its_sdr_image_and_shows_its_gain_map(page, kind):
    with viewing(saved("photo", (KINDS | UPLOADS)[kind]())) as server:
        page.open(server.address)
        assert "stops, in full at a headroom of" in page.text("#description")
        place, _ = page.point_at(*MIDDLE)
        assert abs(colour_at(page, *MIDDLE) - SDR[place]).max() < 6
        page.press(str(page.text("#views").split("\n").index("Gain map") + 1))
        greys = []
        for x in 100, 290, 470, 650:
            place, (values,) = page.point_at(x, MIDDLE[1])
            assert abs(values.max() - STOPS[PATCHES[place]]) < 0.1
            greys.append((STOPS[PATCHES[place]], colour_at(page, x, MIDDLE[1]).max()))
        assert max(abs(grey - 85 * stops) for stops, grey in greys) < 12
        assert len({stops for stops, _ in greys}) > 2


def test_two_files_are_flipped_and_their_difference_is_shown(page):
    formats.write("a.exr", LIGHT)
    changed = LIGHT.copy()
    changed[:, 180:] *= 2
    xtcore.write("b.jxt", changed, lossless=True)
    with viewing("a.exr", "b.jxt") as server:
        page.open(server.address)
        first = page.screenshot()
        page.press(" ")
        assert page.value("document.title").startswith("b.jxt")
        second, left, right = page.screenshot(), np.s_[200:600, 50:450], np.s_[200:600, 520:900]
        assert np.array_equal(first[left], second[left])  # so both have one exposure
        assert second[right].mean() > first[right].mean() + 10
        page.press("d")
        assert page.screenshot()[left].max() == 0 and np.median(page.screenshot()[right]) == 255
        place, values = page.point_at(700, 400)
        np.testing.assert_allclose(values, [LIGHT[place], changed[place]], 1e-4)


def test_overviews_do_not_count_as_a_difference(page):
    with viewing(
        saved("a.jxt", large_file()), saved("b.jxt", large_file(overviews=True))
    ) as server:
        page.open(server.address)
        page.press("d")
        assert "within 0 stops, and 99 % within 0." in page.text("#range")
        assert page.screenshot()[200:600, 400:550].max() == 0


def test_an_image_of_one_row_is_seen(page):
    xtcore.write("a.jxt", np.full((1, 30000), 255, np.uint8))
    succeeds("view a.jxt --html a.html")
    show(page, "a.html")
    assert page.screenshot()[395:410, 470].max() > 200


@pytest.mark.parametrize("space", ["Rec. 2100 PQ", "Rec. 2100 HLG", "ProPhoto RGB"])
def test_colours_are_shown_as_converting_to_srgb_gives_them(page, space):
    light = np.full((9, 9, 3), (0.5, 0.2, 0.05), "f4")
    with pytest.warns(xtcore.XTWarning):
        formats.write(
            "a.png", formats.Picture(light, colour_space="sRGB"), colour_space=space, bits=16
        )
    with viewing("a.png") as server:
        page.open(server.address)
        assert abs(colour_at(page, *MIDDLE) - srgb(light[0, 0])).max() < 1.5


def test_alpha_shows_a_checkerboard_and_a_glow_keeps_its_light(page):
    image = np.zeros((30, 90, 4), np.float16)
    image[:, :30], image[:, 60:] = (0, 0, 1, 1), (1, 0, 0, 0)
    xtcore.write("a.jxt", image, lossless=True, alpha="premultiplied", display_referred=True)
    with viewing("a.jxt") as server:
        page.open(server.address)
        shot = page.screenshot()
        assert (shot[400, 150].tolist(), shot[400, 800].tolist()) == ([0, 0, 255], [255, 0, 0])
        assert len(np.unique(shot[380:420, 450:490, 0])) == 2
        assert page.point_at(800, 400)[1].tolist() == [[1, 0, 0, 0]]


def test_the_counts_of_a_sensor_can_be_seen_and_read(page):
    counts = integers(12, 240, 360, 1)
    formats.write("a.png", counts)
    with viewing("a.png") as server:
        page.open(server.address)
        page.press("a", *"++++")
        place, ((value,),) = page.point_at(*MIDDLE)
        assert (value, shown_white(page)) == (counts[place], 4095)
        assert abs(colour_at(page, *MIDDLE) - value * 255 / 4095).max() < 1.5


def test_a_hot_pixel_does_not_darken_counts(page):
    counts = integers(12, 240, 360, 1)
    counts[5, 5] = 65535
    xtcore.write("a.jxt", counts, lossless=True)
    with viewing("a.jxt") as server:
        page.open(server.address)
        assert shown_white(page) == 4095


@pytest.mark.parametrize(
    ("kind", "channels", "mark"),
    [("sea floor", 1, np.nan), ("vectors", 2, -9999), ("counts", 4, 65535), ("CT", 1, -32768)],
)
def test_data_is_shown_over_its_usual_range(page, kind, channels, mark):
    image = np.atleast_3d(numbers(kind, channels, (240, 360)))
    image[:, :40] = mark
    low, high = np.percentile(image[:, 40:, : channels - 1 or 1].astype(float), (0.1, 99.9))
    xtcore.write("a.jxt", image, colour_space="data")
    with viewing("a.jxt", saved("b.jxt", xtcore.encode(image, colour_space="data"))) as server:
        page.open(server.address)
        page.press("a", *"++++")
        place, (values, _) = page.point_at(*MIDDLE)
        np.testing.assert_allclose(values, image[place], 1e-4)
        expected = 255 * (float(image[place][0]) - low) / (high - low)
        assert abs(colour_at(page, *MIDDLE)[0] - expected) < 4
        page.press("d")
        assert "within 0 stops, and 99 % within 0." in page.text("#range")


@pytest.mark.parametrize("orientation", range(2, 9))
def test_a_photograph_stands_upright(page, orientation):
    (exif := Image.Exif())[0x112] = orientation
    corners = np.uint8([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (255, 255, 0)]])
    Image.fromarray(corners.repeat(40, 0).repeat(50, 1)).save("a.png", exif=exif)
    succeeds("view a.png --html a.html")
    show(page, "a.html")
    with Image.open("a.png") as image:
        upright = np.asarray(ImageOps.exif_transpose(image))
    assert np.array_equal(
        page.screenshot()[[250, 550]][:, [330, 630]], upright[[0, -1]][:, [0, -1]]
    )
    place, (values,) = page.point_at(330, 250)
    assert (
        values.tolist()
        == corners[place[0] // 40, place[1] // 50].tolist()
        == upright[0, 0].tolist()
    )


def test_a_phones_photograph_has_both_renditions(page):
    with viewing(saved("a.jpg", PHOTOGRAPHS["older apple"])) as server:
        page.open(server.address)
        assert page.text("#views").split("\n") == ["Full image", "Base", "Gain map"]
        page.press("1")
        place, (values,) = page.point_at(*MIDDLE)
        with pytest.warns(xtcore.XTWarning):
            expected = formats.read("a.jpg", colour_space="source").pixels
        np.testing.assert_allclose(values, expected[place], 1e-4)


def test_a_file_that_is_cut_says_so_and_still_shows_its_base(page):
    with viewing(saved("a.jxt", file_of("lossless")[:2_000_000])) as server:
        page.open(server.address, until="!!document.querySelector('.error')")
        assert "the data ends" in page.text("#message")
        page.press("2")
        assert page.text("#message") == "" and colour_at(page, *MIDDLE).sum() > 100
        page.errors.clear()  # of the request that failed


def show(page, name):
    """As text, since the browser's account may not read the test's folder."""
    with open(name, encoding="utf-8") as file:
        page.open("about:blank", until="true")
        frame = page.call("Page.getFrameTree")["frameTree"]["frame"]["id"]
        page.call("Page.setDocumentContent", frameId=frame, html=file.read())
    page.wait()


def test_names_and_metadata_are_only_text(page):
    markup = "</script><img src=x onerror=alert(1)><!--$style"
    name = markup.replace("/", "") + ".jxt"
    xtcore.write(name, LIGHT, comment=markup)
    succeeds("view --html a.html", name)
    show(page, "a.html")
    assert markup in page.text("#description") and page.text("#files") == name
    assert page.value("document.images.length") == 0


@pytest.mark.parametrize("image", [LIGHT, integers(16, 240, 360, 2), integers(8, 240, 360, 4)])
def test_a_standalone_page_has_the_true_values_and_fetches_nothing(page, image, tmp_path):
    xtcore.write("a.jxt", image, lossless=True)
    succeeds("view --html a.html", tmp_path / "a.jxt")
    show(page, "a.html")
    place, (values,) = page.point_at(600, 500)
    np.testing.assert_allclose(values, image[place], 1e-4)
    assert not [url for url in page.requests if url.startswith("http")]
    assert tmp_path.name not in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_standalone_page_of_a_large_image_is_reduced_and_says_so(page, tmp_path):
    succeeds("view --html a.html", saved("large.jxt", large_file()))
    assert (tmp_path / "a.html").stat().st_size < 10_000_000
    show(page, "a.html")
    (row, column), (values,) = page.point_at(*MIDDLE)
    factor = int(page.text("#hint").split()[2])
    means = cell_means(xtcore.decode(large_file()), factor)
    assert factor > 1
    np.testing.assert_allclose(values, means[row // factor, column // factor], 1e-3)


def test_a_file_shows_in_a_notebook_with_its_slider(page):
    frame = xtcore.open(large_file(overviews=True))._repr_html_()
    assert frame.isascii() and len(frame) < 1_700_000 and 'sandbox="allow-scripts"' in frame
    saved("frame.html", html.unescape(frame.split('srcdoc="')[1].split('"')[0]).encode())
    show(page, "frame.html")
    before = page.screenshot()[300:400, 600:700].mean()
    page.drag(page.place("#exposure"), page.place("#exposure", 0.6))
    assert page.screenshot()[300:400, 600:700].mean() > before + 30
