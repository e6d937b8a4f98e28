"""The time and the memory of the paths beside the codec's: colour spaces, conversions, resizing,
tone mapping and comparing.

    python benchmarks/other_paths.py PHOTOGRAPH [--megapixels 2 20] [--only WORD]

The photograph, which has floats, is tiled to each size. Everything runs on one thread. Memory is
the peak of what Python and NumPy allocate, so the buffers of other libraries do not count.
"""

import argparse
import contextlib
import io
import math
import os
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import xtcore
from timing import race
from xtcore import cli, formats, tonemap

MOST_MEMORY = 3  # times the bytes of a job's images: those that it reads, and those that it writes
GLOBAL_OPERATORS = [
    "default",
    "soft",
    "lin-zhang",
    "gamma",
    "drago03",
    "reinhard02",
    "mai11",
    "duan-qiu",
]
FORMATS = ["exr", "radiance", "pfm", "pnm", "png", "tiff", "avif", "jxl", "ultrahdr", "jpeg"]


class Job(NamedTuple):
    run: Callable[[], object]
    image_bytes: int
    against: str | None = None  # the job whose time it is held against
    most_time: float = math.inf


def tiled(path, megapixels):
    pixels = formats.read(path, half=True).pixels[..., :3]
    height = round(math.sqrt(megapixels * 1e6 / 1.5))
    lacking = [
        (0, max(side - own, 0))
        for side, own in zip((height, height * 3 // 2, 3), pixels.shape, strict=True)
    ]
    return np.pad(pixels, lacking, "symmetric")[:height, : height * 3 // 2].copy()


def compare(*paths):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
        cli.main(["compare", *map(str, paths)])


def jobs_for(light, folder):
    size, write = light.nbytes, partial(xtcore.write, os.devnull, threads=1)
    convert = partial(formats.convert, target=os.devnull, threads=1)
    xtcore.write(jxt := folder / "a.jxt", light)
    formats.write(exr := folder / "a.exr", light)
    formats.write(png := folder / "a.png", formats.Picture(light), colour_space="pq")
    codes, third = formats.read(png).pixels, (light.shape[1] // 3, len(light) // 3)
    jobs = {
        "encode": Job(partial(write, light), size),
        "decode": Job(partial(xtcore.read, jxt, dtype=np.float16, threads=1), size),
    }
    for image, space in [(light, "ACEScg"), (light, "Rec. 2020"), (light, "Display P3")] + [
        (codes, space) for space in ("pq", "hlg", "ProPhoto RGB", "linear")
    ]:
        job = Job(partial(write, image, colour_space=space), size, "encode", 3)
        jobs[f"encode {image.dtype} as {space}"] = job
    for image in light, codes:
        job = Job(partial(xtcore.resize, image, third, threads=1), size, "decode", 1)
        jobs[f"resize {image.dtype} to a third"] = job
    jobs["PQ PNG to JPEG XT"] = Job(partial(convert, png, format="jxt"), 2 * size)
    jobs["JPEG XT to PQ PNG"] = Job(
        partial(convert, jxt, format="png", colour_space="pq"), 2 * size
    )
    jobs["jxt compare"] = Job(partial(compare, exr, jxt), 2 * size)
    for name in GLOBAL_OPERATORS:
        jobs[f"tonemap {name}"] = Job(partial(tonemap.apply, light, name), size)
    for name in FORMATS:
        job = partial(formats.write, os.devnull, formats.Picture(light), format=name, threads=1)
        jobs[f"write {name}"] = Job(job, size)
    return jobs


def added_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("photograph", type=Path)
    parser.add_argument("--megapixels", type=float, nargs="+", default=[2, 20])
    parser.add_argument("--only", default="", help="the jobs whose names have this word")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", xtcore.XTWarning)
    for megapixels in arguments.megapixels:
        with tempfile.TemporaryDirectory() as folder:
            jobs = jobs_for(tiled(arguments.photograph, megapixels), Path(folder))
            print(f"{megapixels:g} megapixels")
            for name in (name for name in jobs if arguments.only in name):
                job = jobs[name]
                rivals = {each: jobs[each].run for each in (name, job.against) if each}
                times, memory = race(rivals, 5 if job.against else 1), added_memory(job.run)
                images, ratio = memory / job.image_bytes, times[name] / times[job.against or name]
                line = f"  {name:30} {times[name]:6.3f} s {memory / 2**20:5.0f} MiB"
                line += f", {images:.1f} times its images"
                line += f"; {ratio:.2f} times the time of {job.against}" if job.against else ""
                is_met = images <= MOST_MEMORY and ratio <= job.most_time
                print(line + ("" if is_met else ": the target is missed"), flush=True)


if __name__ == "__main__":
    main()
