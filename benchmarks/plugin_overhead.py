"""What the plugins cost a program that reads only plain JPEGs, in CPU time.

    python benchmarks/plugin_overhead.py

Imports are timed in new interpreters, after the host library's own. The other jobs take turns with
and without the plugin, and the median difference counts. The exit status is 1 if a plugin makes
reading the JPEG more than 2 % slower.
"""

import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from PIL import Image

import imageio_jxt
import pillow_jxt

HOSTS = {"pillow_jxt": "PIL.Image, PIL.JpegImagePlugin", "imageio_jxt": "imageio.v3"}
SIZE = (1024, 768)
ROUNDS = 200
LARGEST_RATIO = 1.02


def import_seconds(host, plugin):
    program = (
        f"from time import thread_time as t; a = t(); import {host}; b = t(); import {plugin};"
        "print(b - a, t() - b)"
    )
    with tempfile.TemporaryDirectory() as cache:  # with bytecode, as after an installation
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        command = [sys.executable, "-c", program]
        outputs = [subprocess.check_output(command, env=environment) for _ in range(9)]
    return np.min([[float(word) for word in output.split()] for output in outputs], axis=0)


def seconds_without_and_with(plugin, job, repeats):
    times = {plugin.unregister: [], plugin.register: []}
    for _ in range(ROUNDS):
        for switch, taken in times.items():
            switch()
            job()  # the switch has cooled the caches
            start = time.thread_time()
            for _ in range(repeats):
                job()
            taken.append((time.thread_time() - start) / repeats)
    plugin.unregister()
    without, with_ = map(np.array, times.values())
    return np.median(without), np.median(without) + np.median(with_ - without)


def plain_jpeg():
    noise = np.random.default_rng(0).integers(0, 256, (SIZE[1] // 8, SIZE[0] // 8, 3), np.uint8)
    stream = io.BytesIO()
    Image.fromarray(noise).resize(SIZE).save(stream, "JPEG")
    return stream.getvalue()


def main():
    for plugin, host in HOSTS.items():
        host_time, own_time = import_seconds(host, plugin)
        print(
            f"import {plugin}: {own_time * 1e3:.1f} ms, after {host_time * 1e3:.1f} ms for {host}"
        )

    pillow_jxt.unregister()
    imageio_jxt.unregister()
    with tempfile.TemporaryDirectory() as folder:
        path, data = Path(folder, "plain.jpg"), plain_jpeg()
        path.write_bytes(data)
        jobs = [  # the plugin, what is timed, and whether it reads the pixels
            (pillow_jxt, "Image.open(path)", lambda: Image.open(path).close(), False),
            (pillow_jxt, "Image.open(path).load()", lambda: Image.open(path).load(), True),
            (imageio_jxt, "improps(path)", lambda: iio.improps(path), False),
            (imageio_jxt, "imread(path)", lambda: iio.imread(path), True),
            (imageio_jxt, "imread(bytes)", lambda: iio.imread(data), True),
        ]
        print(f"\n{SIZE[0]} x {SIZE[1]} JPEG{'without':>19}{'with':>11}   ratio")
        is_slower = False
        for plugin, title, job, reads_pixels in jobs:
            without, with_ = seconds_without_and_with(plugin, job, 1 if reads_pixels else 10)
            print(f"{title:24}{without * 1e6:7.0f} us{with_ * 1e6:8.0f} us{with_ / without:8.3f}")
            is_slower |= reads_pixels and with_ / without > LARGEST_RATIO
    return int(is_slower)


if __name__ == "__main__":
    sys.exit(main())
