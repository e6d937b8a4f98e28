"""Time every tone mapper beside the matching program of pfstmo, in CPU time.

    python benchmarks/tonemap_speed.py IMAGES

Needs Debian's pfstools and pfstmo. A program's time includes its start and its uncompressed input
and output; ours is that of `tonemap.apply`, which also makes the 8-bit picture. The exit status is
1 if a global operator is slower than its program, or a local one more than twice as slow.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from tools import load, report
from xtcore import formats, tonemap

# The program, and the largest ratio of our time to its time.
PEERS = {
    "drago03": ("pfstmo_drago03", 1),
    "reinhard02": ("pfstmo_reinhard02", 1),
    "mai11": ("pfstmo_mai11 -q", 1),
    "reinhard02-local": ("pfstmo_reinhard02 --scales --phi 8", 2),
    "mantiuk06": ("pfstmo_mantiuk06 -q", 2),
    "durand02": ("pfstmo_durand02 -q --original", 2),
}
ROUNDS = 9
ENOUGH_SECONDS = 8


def cpu_seconds():
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def best_times(jobs):
    """Each job's least time. They take turns, so that a busy machine slows them alike."""
    times = [[] for _ in jobs]
    while len(times[0]) < ROUNDS and sum(map(sum, times)) < ENOUGH_SECONDS:
        for job, taken in zip(jobs, times, strict=True):
            start = cpu_seconds()
            job()
            taken.append(cpu_seconds() - start)
    return [min(taken) for taken in times]


def run_peer(command, stream):
    with stream.open("rb") as source:
        subprocess.run(
            command.split(),
            stdin=source,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OMP_NUM_THREADS": "1"},  # idle threads would add to its CPU time
            check=True,
        )


def rows(image, folder):
    source, stream = folder / "image.pfm", folder / "image.pfs"
    formats.write(source, formats.Picture(image))
    with stream.open("wb") as target:
        subprocess.run(["pfsinpfm", source], stdout=target, check=True)
    for name in tonemap.OPERATORS:
        tonemap.apply(image[:32, :32], name)  # pays for imports
        job = partial(tonemap.apply, image, name)
        if name in PEERS:
            command, limit = PEERS[name]
            ours, theirs = best_times([job, partial(run_peer, command, stream)])
            peer = [f"{1000 * theirs:.0f}", f"{ours / theirs:.2f}", ours <= limit * theirs]
        else:
            (ours,), peer = best_times([job]), ["", "", None]
        yield [f"`{name}`", f"{1000 * ours:.0f}", *peer]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("images", type=Path, help="the folder of test images")
    parser.add_argument("--image", default="GoldenGate", help="which of them (%(default)s)")
    arguments = parser.parse_args()
    image = load(arguments.images, arguments.image)
    title = f"{arguments.image}, {image.shape[1]} x {image.shape[0]}"
    with tempfile.TemporaryDirectory() as folder:
        header = ["Operator", "xtcore, ms", "pfstmo, ms", "Ratio"]
        return 0 if report(title, header, rows(image, Path(folder))) else 1


if __name__ == "__main__":
    sys.exit(main())
