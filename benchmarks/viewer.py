"""How soon `jxt view` shows a large image, and how much memory its server takes.

    PYTHONPATH=tests:tests/cli:tests/gainmap:tests/viewer python benchmarks/viewer.py IMAGES

It needs Chromium, which it drives as the tests do. The browser is running already.
"""

import re
import sys
import tempfile
import time
from pathlib import Path

from driving import chromium, viewing

import xtcore
from large_images import mosaic
from tools import report, section_parser


def visit(path, page):
    """The seconds until the first picture and until it is sharp, and the server's MiB."""
    start = time.perf_counter()
    with viewing(path) as server:
        page.open(server.address)
        first = time.perf_counter() - start
        start = time.perf_counter()
        page.press("a")
        sharp = time.perf_counter() - start
        page.press(*["ArrowDown"] * 40, "2", "f", "3", "1", *"++++++")
        status = Path(f"/proc/{server.pid}/status").read_text()
    return first, sharp, int(re.search(r"VmHWM:\s+(\d+)", status)[1]) / 1024


def rows(images, folder, page):
    for height, width in (4096, 6144), (8192, 12288), (16384, 12288):
        xtcore.write(
            path := Path(folder, "large.jxt"), mosaic(images, height, width), overviews=True
        )
        first, sharp, peak = zip(*(visit(path, page) for _ in range(3)), strict=True)
        cells = f"{height * width / 1e6:.0f}", f"{path.stat().st_size / 1e6:.0f}"
        yield *cells, f"{min(first):.2f}", f"{min(sharp):.2f}", f"{max(peak):.0f}", min(first) < 1


def main():
    images = section_parser(__doc__, ()).parse_args().images
    header = ["Megapixels", "File, MB", "First picture, s", "Sharp at 1:1, s", "Server, MiB"]
    with tempfile.TemporaryDirectory() as folder, chromium() as page:
        page.open("data:text/html,<canvas>", until="true")  # a browser's first page is slow
        return 0 if report("The viewer", header, rows(images, folder, page)) else 1


if __name__ == "__main__":
    sys.exit(main())
