"""The time and the bytes of a thumbnail that keeps its HDR, beside Pillow's plain one and libvips.

    python benchmarks/thumbnails.py PHOTOGRAPH... [--side 1200] [--quality 75]

Give it photographs from phones, with gain maps. Everything runs on one thread.
"""

import argparse
import io
import os
import warnings
from functools import partial
from pathlib import Path

from PIL import Image, ImageOps

import pillow_jxt
import xtcore
from timing import race

# Each job, the one that it is held against, and the most time and bytes that it may take of that.
TARGETS = {
    "keep_hdr": ("Pillow", 1.3, 1.3),
    "keep_hdr, turned first": ("Pillow, turned first", None, None),
    "transform": ("libvips", 1, None),
}


def by_pillow(data, side, quality, keep_hdr, is_turned=False):
    pillow_jxt.register(keep_hdr=True) if keep_hdr else pillow_jxt.unregister()
    image = Image.open(io.BytesIO(data))
    image = ImageOps.exif_transpose(image) if is_turned else image
    image.thumbnail((side, side))
    image.save(stream := io.BytesIO(), "JPEG", quality=quality)
    return stream.getvalue()


def by_libvips(data, side, quality):
    os.environ["VIPS_CONCURRENCY"] = "1"
    import pyvips

    pyvips.cache_set_max(0)
    return pyvips.Image.thumbnail_buffer(data, side, height=side).jpegsave_buffer(Q=quality)


def by_transform(data, side, quality):
    return xtcore.transform(data, upright=True, fit=(side, side), quality=quality, threads=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("photographs", nargs="+", type=Path)
    parser.add_argument("--side", type=int, default=1200)
    parser.add_argument("--quality", type=int, default=75)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", xtcore.XTWarning)  # of a maker's own data
    for path in arguments.photographs:
        settings = path.read_bytes(), arguments.side, arguments.quality
        jobs = {
            "Pillow": partial(by_pillow, *settings, False),
            "keep_hdr": partial(by_pillow, *settings, True),
            "Pillow, turned first": partial(by_pillow, *settings, False, True),
            "keep_hdr, turned first": partial(by_pillow, *settings, True, True),
            "libvips": partial(by_libvips, *settings),
            "transform": partial(by_transform, *settings),
        }
        files, times = {name: job() for name, job in jobs.items()}, race(jobs, 7)
        print(path.name)
        for name, data in files.items():
            has_map = xtcore.open(data).info.gain_map is not None
            line = f"  {name:23} {1000 * times[name]:4.0f} ms {len(data) / 1000:4.0f} kB"
            line += " HDR" if has_map else " SDR"
            if name in TARGETS:
                other, *limits = TARGETS[name]
                ratios = times[name] / times[other], len(data) / len(files[other])
                is_met = has_map and all(
                    r <= (most or r) for r, most in zip(ratios, limits, strict=True)
                )
                line += f"  {ratios[0]:.2f} of the time and {ratios[1]:.2f} of the bytes of {other}"
                line += "" if is_met else ": the target is missed"
            print(line)


if __name__ == "__main__":
    main()
