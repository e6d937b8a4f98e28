"""Regions and smaller versions of a large image: the share of the file read, and the time.

    python benchmarks/large_images.py IMAGES

The image is a mosaic of the test photographs, 8192 x 4096 pixels. Everything runs on one thread.
"""

import io
import sys
from functools import partial

import numpy as np

import xtcore
from timing import race
from tools import load, percent, report, section_parser
from xtcore import tonemap

NAMES = "Desk", "MtTamWest", "GoldenGate", "Cannon", "Tree", "StillLife"
REGION = 3000, 1700, 3512, 2212


class Counted(io.BytesIO):
    count = reads = 0

    def read(self, size=-1):
        data = super().read(size)
        self.count, self.reads = self.count + len(data), self.reads + 1
        return data


def mosaic(folder, height=4096, width=8192):
    tiles = [load(folder, name)[:512, :512] for name in NAMES]
    tiles = [(tile / tile.mean()).astype(np.float16) for tile in tiles]
    rows = [[tiles[(x + y) % 6] for x in range(width // 512)] for y in range(height // 512)]
    return np.vstack([np.hstack(row) for row in rows])


def reading(data):
    """The rows for a file with overviews."""
    jobs = {
        "`info`": (lambda file: file.info, 0.03, None),
        "A region of 512 x 512": (lambda file: file.decode(region=REGION, threads=1), 0.15, None),
        "`reduce=4`": (lambda file: file.decode(reduce=4, threads=1), None, None),
        "`reduce=8`": (lambda file: file.decode(reduce=8, threads=1), 0.06, 10),
    }
    calls = {
        n: lambda job=job: job(xtcore.open(Counted(data), lazy=True))
        for n, (job, *_) in jobs.items()
    }
    times = race({"full": partial(xtcore.decode, data, threads=1), **calls}, 5)
    for name, (job, most, least) in jobs.items():
        job(xtcore.open(stream := Counted(data), lazy=True))
        share, speed = stream.count / len(data), times["full"] / times[name]
        is_met = None if most is None else share < most and speed >= (least or 0)
        yield name, f"{100 * share:.1f} %", str(stream.reads), f"{speed:.0f}", is_met


def reducing(files):
    for name, data in files.items():
        decode = partial(xtcore.decode, data, threads=1)
        times = race({n: partial(decode, reduce=n) for n in (1, 2, 4, 8, 64)}, 5)
        ratios = [times[n] / times[1] for n in (2, 4, 8, 64)]
        yield name, *(f"{ratio:.2f}" for ratio in ratios), max(ratios) <= 1


def costs(image, files):
    for name, options in ("Default", {}), ("Lossless", {"lossless": True}):
        encode = partial(xtcore.encode, image, threads=1, **options)
        times = race({"plain": encode, "more": partial(encode, overviews=True)}, 2)
        index = next(box.size for box in xtcore.open(files[name]).boxes if box.type == "xIDX")
        more = len(encode(overviews=True)) / len(files[name]) - 1
        share, longer = (
            f"{100 * index / len(files[name]):.2f} %",
            times["more"] / times["plain"] - 1,
        )
        yield name, share, percent(more), percent(longer), None


def main():
    image = mosaic(section_parser(__doc__, ()).parse_args().images)
    codes = tonemap.apply(image)
    files = {
        "Default": xtcore.encode(image),
        "Lossless": xtcore.encode(image, lossless=True),
        "16 bits": xtcore.encode(codes.astype(np.uint16) * 257),
        "8 bits": xtcore.encode(codes),
        "With alpha": xtcore.encode(np.dstack([image, (codes[..., 1] > 99).astype("f2")])),
    }
    results = [
        report(
            "A lazy file with overviews",
            ["Job", "Share read", "Reads", "Times as fast as a full decode"],
            reading(xtcore.encode(image, overviews=True)),
        ),
        report(
            "`reduce` without overviews, over a full decode's time",
            ["File", "2", "4", "8", "64"],
            reducing(files),
        ),
        report(
            "Costs", ["File", "Index", "Overviews: bytes", "Overviews: time"], costs(image, files)
        ),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
