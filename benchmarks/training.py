"""Random crops through PyTorch's loader with two workers, from JPEG XT, PNG and OpenEXR.

    pip install ".[benchmarks]" torch OpenImageIO
    python benchmarks/training.py IMAGES

Each format is read in the fastest way that we know, and all files are in the page cache.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import OpenImageIO as oiio
from PIL import Image
from torch.utils.data import DataLoader

import measurements
import pillow_jxt
import xtcore
from timing import race
from tools import report
from xtcore import formats

CROP, CROPS, WORKERS, ROUNDS = 256, 96, 2, 5
PHOTOGRAPHS = ["CandleGlass", "Cannon", "Desk", "GoldenGate", "MtTamWest", "StillLife", "Tree"]


def by_region(path, top, left):
    return xtcore.read(path, region=(left, top, left + CROP, top + CROP), threads=1)


def by_pillow(path, top, left):
    with Image.open(path) as image:
        return np.array(image.crop((left, top, left + CROP, top + CROP)))


def by_libpng(path, top, left):
    return imagecodecs.png_decode(path.read_bytes())[top : top + CROP, left : left + CROP].copy()


def by_scanlines(path, top, left):
    """OpenEXR too can decode only the rows of a crop."""
    file = oiio.ImageInput.open(str(path))
    rows = file.read_scanlines(0, 0, top, top + CROP, 0, 0, file.spec().nchannels, "half")
    file.close()
    return rows[:, left : left + CROP].copy()


def write_png(path, image):
    Image.fromarray(image).save(path)


write_jxt = partial(xtcore.write, colour_space="data")
# By title: the extension, the writer and the reader. The first is what the others are set against.
GREY = {
    "JPEG XT, region": (".jxt", write_jxt, by_region),
    "JPEG XT, Pillow": (".jxt", write_jxt, by_pillow),
    "PNG, Pillow": (".png", write_png, by_pillow),
    "PNG, imagecodecs": (".png", write_png, by_libpng),
}
HALF = {
    "JPEG XT, region": (".jxt", write_jxt, by_region),
    "OpenEXR, ZIP": (".zip.exr", partial(formats.write, compression="zip"), by_scanlines),
    "OpenEXR, PIZ": (".piz.exr", partial(formats.write, compression="piz"), by_scanlines),
}


class Crops:
    def __init__(self, path, shape, read):
        rng = np.random.default_rng(0)
        self.corners = rng.integers(0, np.subtract(shape[:2], CROP - 1), (CROPS, 2)).tolist()
        self.path, self.read = path, read

    def __len__(self):
        return CROPS

    def __getitem__(self, number):
        return self.read(self.path, *self.corners[number]).astype(np.float32)


def measured(image, ways, folder):
    """For each way: the bytes of the file, and the seconds for a crop."""
    jobs, sizes = {}, {}
    for name, (suffix, write, read) in ways.items():
        write(path := Path(folder, f"image{suffix}"), image)
        assert np.array_equal(read(path, 3, 5), image[3 : 3 + CROP, 5 : 5 + CROP])
        sizes[name] = path.stat().st_size
        crops = Crops(path, image.shape, read)
        loader = DataLoader(crops, 8, num_workers=WORKERS, persistent_workers=True)
        jobs[name] = partial(list, loader)
    times = race(jobs, ROUNDS)
    return [(sizes[name], times[name] / CROPS) for name in ways]


def compare(title, images, ways):
    with tempfile.TemporaryDirectory() as folder:
        found = np.array([measured(image, ways, folder) for image in images])
    ratios = found / found[:, :1]
    rows = []
    for number, name in enumerate(ways):
        sizes, times = ratios[:, number].T
        rate = 1 / mean(found[:, number, 1])
        rows.append((name, f"{rate:.0f}", with_range(times), with_range(sizes), None))
    report(f"{title}, {len(found)} images", ["Read as", "Crops a second", "Time", "Size"], rows)


def mean(values):
    return np.exp(np.log(values).mean())


def with_range(ratios):
    return f"{mean(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("images", type=Path, help="the folder of test images")
    folder = parser.parse_args().images
    pillow_jxt.register(view="data")
    oiio.attribute("threads", 1)
    oiio.attribute("exr_threads", -1)  # the loader's workers are the parallelism
    signed = (image for _, image in measurements.images() if min(image.shape) > CROP)
    grey = [(image.astype(int) - min(image.min(), 0)).astype(np.uint16) for image in signed]
    compare("16-bit grey", grey, GREY)
    stored = (formats.read(folder / f"{name}.exr", keep_samples=True) for name in PHOTOGRAPHS)
    compare("Half floats, RGB", [each.without_alpha().pixels.copy() for each in stored], HALF)


if __name__ == "__main__":
    main()
