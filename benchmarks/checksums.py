"""What the checksums add to decoding, and `jxt verify` beside reading the same files.

    python benchmarks/checksums.py FOLDER

The folder has HDR photographs. Each is decoded with its box of checksums and without it. A file
without the box still has the standard's checksum of its base computed.
"""

import argparse
import io
import statistics
import tempfile
import warnings
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path

import numpy as np

import xtcore
from timing import race
from tools import percent, report
from xtcore import cli, formats

MOST_TIME = 1.04
_ARCHIVE_BYTES = 2**29


def without_checksums(data):
    start = data.index(b"xSUM") - 16
    return data[:start] + data[start + 2 + int.from_bytes(data[start + 2 : start + 4], "big") :]


def cost(data, threads):
    """The median over several races, because the difference is near the noise."""
    files = {"with": data, "without": without_checksums(data)}
    jobs = {name: partial(xtcore.decode, each, threads=threads) for name, each in files.items()}
    races = [race(jobs, 8) for _ in range(7)]
    return statistics.median(best["with"] / best["without"] for best in races)


def decoding_rows(kinds):
    for name, files in kinds.items():
        for threads in 1, 2:
            costs = [cost(data, threads) for data in files]
            mean = statistics.geometric_mean(costs)
            yield [
                name,
                str(threads),
                percent(mean - 1),
                percent(max(costs) - 1),
                mean <= MOST_TIME,
            ]


def verifying_rows(kinds):
    def verify(folder):
        with redirect_stdout(io.StringIO()), suppress(SystemExit):
            cli.main(["verify", folder])

    def read(folder):
        for path in Path(folder).iterdir():
            path.read_bytes()

    for name, files in kinds.items():
        with tempfile.TemporaryDirectory() as folder:
            copies = min(_ARCHIVE_BYTES // sum(map(len, files)), 1000)
            for number, data in enumerate(files * copies):
                Path(folder, f"{number}.jxt").write_bytes(data)
            best = race({job: partial(job, folder) for job in (verify, read)}, 3)
        size = copies * sum(map(len, files))
        speeds = [f"{size / best[job] / 1e6:,.0f}" for job in (verify, read)]
        yield [name, f"{size // copies // len(files) // 1000:,}", *speeds, None]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", xtcore.XTWarning)
    paths = sorted([*folder.glob("*.exr"), *folder.glob("*.hdr")])
    images = [formats.read(path, drop_alpha=True, half=True).pixels for path in paths]
    chance = np.random.default_rng(0)
    lossless = partial(xtcore.encode, lossless=True)
    kinds = {
        "Photographs": [xtcore.encode(image) for image in images],
        "Lossless photographs": [lossless(image) for image in images],
        "16-bit noise": [lossless(chance.integers(0, 2**16, (2000, 2000), "u2"))],
        "A lossless tile": [lossless(chance.poisson(900, (256, 256)).astype("u2"))],
    }
    is_met = report("Decoding", ["Files", "Threads", "Mean", "Worst"], decoding_rows(kinds))
    header = ["Files", "kB each", "jxt verify, MB/s", "Reading from the cache, MB/s"]
    report("Verifying", header, verifying_rows(kinds))
    raise SystemExit(not is_met)


if __name__ == "__main__":
    main()
