"""Reading and writing Ultra HDR beside libjpeg-turbo, and saving a caption beside Pillow.

    python benchmarks/gain_maps.py PHOTOGRAPH...

Give it JPEGs with gain maps. The other side codes only their SDR images. One thread does all.
"""

import argparse
import io
import statistics
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import simplejpeg
from PIL import Image

import pillow_jxt
import xtcore
from thumbnails import add_caption
from timing import keep_to_one_core, race
from tools import report
from xtcore import formats

# The most time that each job may take, over that of the other side.
TARGETS = {"Reading": 3, "Writing": 6, "Saving with a caption": None}


def saving_time(data, keep_hdr):
    pillow_jxt.register(keep_hdr=True) if keep_hdr else pillow_jxt.unregister()
    image = Image.open(io.BytesIO(data))
    add_caption(image)
    start = time.perf_counter()
    image.save(io.BytesIO(), "JPEG", quality=80)
    return time.perf_counter() - start


def ratios(data, rounds):
    light = formats.read(data, half=True).pixels
    sdr = simplejpeg.decode_jpeg(data)
    jobs = {
        "read": partial(formats.read, data),
        "decode": partial(simplejpeg.decode_jpeg, data),
        "write": lambda: formats.write(io.BytesIO(), light, format="ultrahdr"),
        "encode": partial(simplejpeg.encode_jpeg, sdr, 95, colorsubsampling="444"),
    }
    times = race(jobs, rounds)
    savings = [(saving_time(data, True), saving_time(data, False)) for _ in range(rounds)]
    ours, pillows = map(min, zip(*savings, strict=True))
    return times["read"] / times["decode"], times["write"] / times["encode"], ours / pillows


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("photographs", nargs="+", type=Path)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", xtcore.XTWarning)
    keep_to_one_core()
    results = [ratios(path.read_bytes(), arguments.rounds) for path in arguments.photographs]
    rows = []
    for (name, most), values in zip(TARGETS.items(), zip(*results, strict=True), strict=True):
        is_met = None if most is None else max(values) <= most
        rows.append([name, f"{statistics.median(values):.2f}", f"{max(values):.2f}", is_met])
    return report("Our time over theirs", ["Job", "Median", "Worst"], rows)


if __name__ == "__main__":
    sys.exit(not main())
