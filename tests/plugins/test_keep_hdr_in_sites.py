"""Wagtail and thumbor, unchanged, take HEIC and JPEG uploads and serve HDR. Chromium judges it."""

import os
import re
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import browser
import numpy as np
import pytest
from command_runs import ENVIRONMENT, python
from patchwork import PATCHES, SDR, STOPS, phone
from PIL import Image, ImageDraw, ImageFilter, ImageFont, features
from uploads import gains_in, heic, stops_off

from resources import missing
from xtcore import formats

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif("avif" not in features.modules, reason="this Pillow has no AVIF"),
]

RUN = "-m", "xtcore", "run", "--keep-hdr=gain-map"
PATIENCE = 60  # seconds


def test_wagtail_serves_hdr_in_avif_and_jpeg_and_warns_of_webp():
    Path("iphone.heic").write_bytes(heic(6))
    Path("pixel.jpg").write_bytes(phone(6))
    site = Path(__file__).with_name("wagtail_site.py")
    run = python(*RUN, site, "media", "iphone.heic", "pixel.jpg", text=True)
    assert run.returncode == 0, run.stderr
    warnings = re.findall(r"(?:XT|HDRLoss)Warning: .*", run.stderr)
    assert warnings and all(re.match("HDRLossWarning: .* WEBP output", each) for each in warnings)
    names = re.findall(r'"/(media/\S+\.(?:avif|jpg))"', run.stdout)
    files = [Path(name).read_bytes() for name in names]
    assert [formats.identify(data).name for data in files] == ["avif", "ultrahdr"] * 4
    for name, data, light in zip(names, files, browser.drawn([(f, 3) for f in files]), strict=True):
        assert light.shape[:2] == ((200, 200) if "fill" in name else (320, 192)), name
        assert stops_off(data, light) < 0.15, name


@pytest.fixture
def thumbor():
    """What gets an address from a server on the loopback interface, for the files here."""
    folder = os.environ.get("XTCORE_THUMBOR")
    if not folder:
        missing(
            "needs XTCORE_THUMBOR, the folder of `pip install --target FOLDER thumbor pillow-heif`"
        )
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    Path("thumbor.conf").write_text(
        "LOADER = 'thumbor.loaders.file_loader'\n"
        f"FILE_LOADER_ROOT_PATH = {os.getcwd()!r}\n"
        "STORAGE = 'thumbor.storages.no_storage'\n"
        "RESPECT_ORIENTATION = True\n"
        "QUALITY = AVIF_QUALITY = 92\n"
    )
    command = [sys.executable, *RUN, "-m", "thumbor.server", "-c", "thumbor.conf"]
    command += ["--ip", "127.0.0.1", "--port", str(port)]
    environment = ENVIRONMENT | {"PYTHONPATH": folder + os.pathsep + ENVIRONMENT["PYTHONPATH"]}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def get(address):
        with opener.open(f"http://127.0.0.1:{port}/{address}", timeout=PATIENCE) as answer:
            return answer.read()

    with open("log", "w") as log, subprocess.Popen(command, env=environment, stderr=log) as server:
        try:
            deadline = time.monotonic() + PATIENCE
            while server.poll() is None and time.monotonic() < deadline:
                with suppress(OSError):
                    get("healthcheck")
                    break
                time.sleep(0.1)
            assert server.poll() is None, Path("log").read_text()
            yield get
        finally:
            server.kill()
    assert not re.search("(XT|HDRLoss)Warning", Path("log").read_text())


def requested(thumbor, *recipes):
    """For each upload, recipe and format: the address, the file and Chromium's light."""
    addresses = [
        f"unsafe/{size}/filters:{filters}format({format})/{upload}"
        for upload in ("iphone.heic", "pixel.jpg")
        for size, filters in recipes
        for format in ("jpeg", "avif")
    ]
    files = list(map(thumbor, addresses))
    assert [formats.identify(data).name for data in files[:2]] == ["ultrahdr", "avif"]
    return zip(addresses, files, browser.drawn([(data, 3) for data in files]), strict=True)


def test_thumbor_serves_hdr_through_its_filters(thumbor):
    Path("iphone.heic").write_bytes(heic(6))
    Path("pixel.jpg").write_bytes(phone(6))
    recipes = [
        ("200x300", ""),
        ("fit-in/300x300", "fill(white):"),
        ("240x0", "sharpen(2,1.0,true):"),
        ("240x0", "brightness(2):contrast(3):"),
        ("240x0", "blur(2):"),
    ]
    for address, data, light in requested(thumbor, *recipes):
        assert stops_off(data, light) < 0.15, address


def test_thumbors_watermark_dims_its_letters_alone(thumbor):
    Path("iphone.heic").write_bytes(heic())
    Path("pixel.jpg").write_bytes(phone())
    mark = Image.new("RGBA", SDR.shape[1::-1])
    ImageDraw.Draw(mark).text((20, 130), "(c) Studio", "black", ImageFont.load_default(120))
    mark.save("mark.png")
    ink = mark.getchannel("A")
    is_within = np.asarray(ink.filter(ImageFilter.MinFilter(5))) == 255
    is_beside = np.asarray(ink.filter(ImageFilter.MaxFilter(5))) == 0
    stops = STOPS[PATCHES]
    for address, data, light in requested(thumbor, ("0x0", "watermark(mark.png,0,0,70):")):
        gains = gains_in(data, light)[0]
        share = np.median((gains / stops.clip(1))[is_within & (stops > 0)])
        assert share == pytest.approx(0.7, abs=0.1), address
        assert np.percentile(abs(gains - stops)[is_beside], 90) < 0.15, address
