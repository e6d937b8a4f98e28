"""The light, the bytes and the time of a smaller copy, beside Pillow's SDR one and libvips.

    python benchmarks/thumbnails.py PHOTOGRAPH... [--side 1200] [--quality 80] [--format AVIF]

Give it JPEG or HEIC files with gain maps: photographs by day and by night, and panoramas. A copy
has half the size, or `--side` pixels if that is less. By default everything runs on one core.
"""

import argparse
import importlib
import io
import os
import statistics
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import pillow_jxt
import xtcore
from timing import keep_to_one_core, race
from tools import report
from xtcore import formats

LUMINANCE = np.float32([0.2126, 0.7152, 0.0722])
MOST_LIGHT_ERROR, MOST_HIGHLIGHT_ERROR = 0.05, 0.12  # in any photograph
MOST_BYTES, MOST_TIME = 1.35, 1.6  # in the median, over Pillow's
OURS = "keep_hdr", "transform"


class Result(NamedTuple):
    light: float  # shares of the source's
    highlights: float
    size: float  # over those of Pillow's SDR copy
    time: float


def by_pillow(data, side, quality, format, keep_hdr, edit=None):
    pillow_jxt.register(keep_hdr=True) if keep_hdr else pillow_jxt.unregister()
    image = Image.open(io.BytesIO(data))
    image.thumbnail((side, side))
    if edit:
        edit(image)
    image.save(stream := io.BytesIO(), format, quality=quality)
    return stream.getvalue()


def add_caption(image):
    font = ImageFont.load_default(image.width // 100)
    ImageDraw.Draw(image).text((20, 20), "A caption", font=font)


def by_libvips(data, side, quality):
    os.environ["VIPS_CONCURRENCY"] = "1"
    import pyvips

    pyvips.cache_set_max(0)
    image = pyvips.Image.thumbnail_buffer(data, side, height=side, no_rotate=True)
    return image.jpegsave_buffer(Q=quality)


def by_transform(data, side, quality, format):
    kind = "avif" if format == "AVIF" else None
    return xtcore.transform(data, fit=(side, side), quality=quality, format=kind)


def luminance_of(data):
    light = formats.read(data, colour_space="linear sRGB").pixels.astype(np.float32)
    return light @ LUMINANCE if light.ndim == 3 else light


def kept_light(source, copy):
    """Of all pixels, and of the brightest hundredth."""
    shown = luminance_of(copy)
    wanted = xtcore.resize(source, shown.shape[::-1])
    is_bright = wanted >= np.percentile(wanted, 99)
    return shown.mean() / source.mean(), shown[is_bright].mean() / wanted[is_bright].mean()


def measured(data, side, quality, format, rounds):
    source = luminance_of(data)
    settings = data, min(side, max(source.shape) // 2), quality, format
    jobs = {
        "Pillow": partial(by_pillow, *settings, False),
        "keep_hdr": partial(by_pillow, *settings, True),
        "keep_hdr, with a caption": partial(by_pillow, *settings, True, add_caption),
        "transform": partial(by_transform, *settings),
    }
    if format == "JPEG" and formats.identify(data).name != "heic":  # its HDR is for JPEG alone
        jobs["libvips"] = partial(by_libvips, *settings[:3])
    files = {name: job() for name, job in jobs.items()}
    times = race(jobs, rounds)
    return {
        name: Result(
            *kept_light(source, files[name]),
            len(files[name]) / len(files["Pillow"]),
            times[name] / times["Pillow"],
        )
        for name in jobs
        if name != "Pillow"
    }


def summary(name, results):
    """The worst light and highlights, and the median bytes and time, each with the other."""
    light, highlights, sizes, times = zip(*results, strict=True)
    worst = [max(shares, key=lambda share: abs(share - 1)) for shares in (light, highlights)]
    worst += [max(sizes), max(times)]
    medians = [statistics.median(values) for values in (light, highlights, sizes, times)]
    keeps_light = (
        abs(worst[0] - 1) <= MOST_LIGHT_ERROR and abs(worst[1] - 1) <= MOST_HIGHLIGHT_ERROR
    )
    is_met = keeps_light and medians[2] <= MOST_BYTES and medians[3] <= MOST_TIME
    cells = [f"{median:.2f} ({value:.2f})" for median, value in zip(medians, worst, strict=True)]
    return [name, *cells, is_met if name in OURS else None]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("photographs", nargs="+", type=Path)
    parser.add_argument("--side", type=int, default=1200)
    parser.add_argument("--quality", type=int, default=80)
    parser.add_argument("--format", choices=("JPEG", "AVIF"), default="JPEG")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--each", action="store_true", help="also print a line for each file")
    parser.add_argument("--all-cores", action="store_true", help="let xtcore use its threads")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", xtcore.XTWarning)  # of a maker's own data
    if not arguments.all_cores:
        keep_to_one_core()
    all_results = []
    for path in arguments.photographs:
        data = path.read_bytes()
        if formats.identify(data).name == "heic":
            importlib.import_module("pi_heif").register_heif_opener()
        settings = arguments.side, arguments.quality, arguments.format, arguments.rounds
        results = measured(data, *settings)
        all_results.append(results)
        if arguments.each:
            cells = (" ".join(f"{value:.2f}" for value in each) for each in results.values())
            print(f"{path.stem[:24]:24}", *cells, sep=" | ")
    names = [name for name in all_results[0] if all(name in each for each in all_results)]
    rows = [summary(name, [each[name] for each in all_results]) for name in names]
    title = "Medians, and the worst in brackets. Bytes and time are over Pillow's"
    return report(title, ["Way", "Light", "Highlights", "Bytes", "Time"], rows)


if __name__ == "__main__":
    sys.exit(not main())
