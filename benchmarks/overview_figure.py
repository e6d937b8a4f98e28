"""Repeat Figure 4 of the overview paper (Artusi et al.): HDR-VDP-2 against bits a pixel.

    python benchmarks/overview_figure.py IMAGES docs/overview-figure.png

IMAGES is the folder of the ten photographs. docs/papers.md explains the plot. Needs
xtcore[benchmarks].
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import matplotlib.pyplot as plt
import numpy as np

import rivals
import xtcore
from papers import TEN_IMAGES
from rates import hull, quality_at
from tools import load, report
from vision import cropped, on_display
from xtcore import metrics
from xtcore.colour.transfer import WHITE_NITS

SHOWN_RATES = (2, 4, 6, 10, 14)
RESIDUAL_QUALITIES = (1, 30, 55, 75, 88, 95, 100)


def xt(image, **options):
    data = xtcore.encode(image, threads=1, **options)
    return data, xtcore.decode(data)


def with_base_80(profile, image, quality):
    return xt(image, profile=profile, base_quality=80, residual_quality=quality)


def default(image, quality):
    return xt(image, quality=quality)


def exr(compression, image):
    return rivals.through_formats(image.astype(np.float16), format="exr", compression=compression)


def lossless(image):
    return xt(image.astype(np.float16), lossless=True)


CURVES = {
    **{
        f"Profile {p}, base quality 80": (partial(with_base_80, p), RESIDUAL_QUALITIES)
        for p in "ABC"
    },
    "xtcore's default": (default, (1, 25, 50, 70, 85, 93, 97, 100)),
    "JPEG 2000": (rivals.jpeg_2000, (44, 50, 56, 62, 68, 74, 82, 90)),
    "JPEG XR": (rivals.jpeg_xr, (0.05, 0.15, 0.3, 0.45, 0.6, 0.75, 0.85, 0.95)),
    "AVIF": (rivals.avif, (50, 70, 82, 91, 96, 99, 100)),
    "JPEG XL": (rivals.jpeg_xl, (4, 2, 0.9, 0.4, 0.15, 0.05)),
}
POINTS = {
    "Profile C, lossless": lossless,
    "Radiance": partial(rivals.through_formats, format="radiance"),
    **{f"OpenEXR {name.upper()}": partial(exr, name) for name in ("piz", "zip", "rle")},
}


def measured(folder, name):
    """As in the paper, the original is float32 that has been adjusted for an HDR display."""
    scene = cropped(load(folder, name))
    image = on_display(scene, scene)[0] / np.float32(WHITE_NITS)

    def point(data, decoded):
        quality = metrics.hdr_vdp2(image, decoded, scale=WHITE_NITS)
        return 8 * len(data) / image[..., 0].size, quality

    found = {label: [point(*encode(image))] for label, encode in POINTS.items()}
    for label, (encode, settings) in CURVES.items():
        found[label] = [point(*encode(image, setting)) for setting in settings]
    return found


def mean_quality(curves, rates):
    """Over the photographs, at each rate. It is NaN unless each of them has a file so small.

    Where one has no file so large, its best counts. So a curve ends where half have none.
    """
    lowest, highest = np.array([hull(points)[0][[0, -1]] for points in curves]).T
    qualities = np.mean([quality_at(points, rates) for points in curves], axis=0)
    is_known = (lowest.max() <= np.array(rates)) & (rates <= np.median(highest))
    return np.where(is_known, qualities, np.nan)


def plot(results, path):
    figure, axes = plt.subplots(figsize=(9.5, 5.6), layout="constrained")
    rates = np.geomspace(0.5, 40, 200)
    for label in CURVES:
        style = "-" if label.startswith(("Profile", "xtcore")) else "--"
        axes.plot(rates, mean_quality(results[label], rates), style, label=label)
    for label, marker in zip(POINTS, "*Dos^", strict=True):
        axes.plot(*np.mean(results[label], axis=(0, 1)), marker, color="0.25", label=label)
    axes.set(xscale="log", xlabel="bits per pixel", ylabel="HDR-VDP-2 quality Q")
    axes.set_xticks([1, 2, 4, 6, 10, 20, 40], [1, 2, 4, 6, 10, 20, 40])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize=9)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("images", help="the folder of test images")
    parser.add_argument("plot", help="the PNG file to write")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        found = list(pool.map(partial(measured, arguments.images), TEN_IMAGES.split()))
    results = {label: [each[label] for each in found] for label in found[0]}
    plot(results, arguments.plot)

    def cells(label):
        qualities = mean_quality(results[label], SHOWN_RATES)
        return [label, *("" if np.isnan(q) else f"{q:.1f}" for q in qualities), None]

    report("Q at so many bits a pixel", ["Format", *map(str, SHOWN_RATES)], map(cells, CURVES))
    means = {label: np.mean(results[label], axis=(0, 1)) for label in POINTS}
    rows = (
        [label, f"{rate:.1f}", f"{quality:.1f}", None] for label, (rate, quality) in means.items()
    )
    report("Nearly lossless formats", ["Format", "Bits a pixel", "Q"], rows)


if __name__ == "__main__":
    main()
