"""Turning a JPEG XT file with `transform`, beside decoding it, turning the array and encoding that.

    python benchmarks/turning.py FOLDER [--mirrored]

The folder has HDR photographs. With --mirrored, each is mirrored to four times its pixels.
Everything runs on one thread.
"""

import argparse
import statistics
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import xtcore
from timing import race
from xtcore import formats

MOST_TIME = 1.1  # of the same by hand, in the geometric mean


def by_hand(data):
    return xtcore.encode(np.rot90(xtcore.decode(data, threads=1)).copy(), threads=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--mirrored", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", xtcore.XTWarning)
    times, sizes = [], []
    for path in sorted([*arguments.folder.glob("*.exr"), *arguments.folder.glob("*.hdr")]):
        light = formats.read(path, drop_alpha=True).pixels
        if arguments.mirrored:
            light = np.pad(light, [(0, len(light)), (0, light.shape[1]), (0, 0)], "symmetric")
        data = xtcore.encode(light)
        turn = partial(xtcore.transform, data, rotate=90, threads=1)
        best = race({"transform": turn, "by hand": partial(by_hand, data)}, 7)
        times.append(best["transform"] / best["by hand"])
        sizes.append(len(turn()) / len(data))
        print(f"{path.stem:16} {times[-1]:.2f} of the time, {sizes[-1]:.2f} of the source's bytes")
    time, size = statistics.geometric_mean(times), statistics.geometric_mean(sizes)
    line = (
        f"Time: {time:.2f}, at worst {max(times):.2f}. Bytes: {size:.2f}, at worst {max(sizes):.2f}"
    )
    print(line + ("" if time <= MOST_TIME else ": the target is missed"))


if __name__ == "__main__":
    main()
