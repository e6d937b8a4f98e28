"""Reproduce the papers' results, and print them as Markdown beside the papers' own figures.

    python benchmarks/papers.py IMAGES [SECTION ...]

docs/papers.md explains the tables and their targets. The exit status is 1 if a target is missed.
The section "decoded" needs the `jpeg` program of Debian's libjpeg-tools.
"""

import argparse
import io
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from method_tools import load, pfm, report
from xtcore import metrics, tonemap
from xtcore.colour import REC709_LUMA

TEN_IMAGES = (
    "belgium CandleGlass Cannon dani_synagogue Desk GoldenGate memorial MtTamWest StillLife Tree"
)

# Image, operator, and the largest share of delta-c that may remain after JPEG.
HUE_CASES = [
    ("memorial", "lin-zhang", 0.3),
    ("memorial", "reinhard02-local", 0.3),
    ("memorial", "drago03", 0.3),
    ("Desk", "lin-zhang", 0.9),
    ("MtTamWest", "lin-zhang", 0.9),
    ("Tree", "lin-zhang", 0.9),
]
STRUCTURE_TARGETS = {"memorial": 0.955, "Desk": 0.88, "MtTamWest": 0.94, "Tree": 0.90}


def change(pair, digits=3):
    return " → ".join(f"{value:.{digits}f}" for value in pair)


def uncorrected_range(hdr):
    """The least and largest level of Lin and Zhang's Eq. 4, the curve before their correction."""
    world = hdr @ REC709_LUMA
    world = world[world > 0]
    logs = np.log(world)
    key = (logs.max() - logs.mean()) / np.ptp(logs)
    coded = np.array([hdr.min(), hdr.max()]) ** (1 / 2.2)
    return np.rint(255 * coded / (coded + world.mean() ** (0.3 + 0.7 * key**1.4))).astype(int)


def range_section(folder):
    def rows():
        hdr = load(folder, "dani_synagogue")
        before, after = uncorrected_range(hdr), tonemap.apply(hdr, "lin-zhang")
        for curve, paper, levels in [("Uncorrected", "24..167", before), ("Ours", "0..255", after)]:
            measured = f"{levels.min()}..{levels.max()}"
            yield [curve, paper, measured, measured == paper]

    return report("Levels used by dani_synagogue", ["Curve", "Paper", "Measured"], rows())


def operators_section(folder):
    def rows():
        images = [load(folder, name) for name in TEN_IMAGES.split()]
        scores = {
            name: np.array([metrics.tmqi(hdr, tonemap.apply(hdr, name)) for hdr in images])
            for name in tonemap.OPERATORS
        }
        for name, score in scores.items():
            met = score.mean() >= scores["lin-zhang"].mean() if name == "default" else None
            yield [f"`{name}`", f"{score.mean():.3f}", f"{score.min():.3f}", met]

    return report("TMQI on ten images", ["Operator", "Mean", "Worst"], rows())


def through_jpeg(picture):
    file = io.BytesIO()
    Image.fromarray(picture).save(file, "JPEG", quality=90, subsampling="4:4:4")
    return np.asarray(Image.open(file))


def hue_row(folder, name, operator, largest_share):
    hdr = load(folder, name)
    plain = tonemap.apply(hdr, operator)
    uncoded = [plain, tonemap.compensate_hue(plain, hdr)]
    coded = [through_jpeg(picture) for picture in uncoded]
    c, coded_c, h, coded_h = (
        [measure(hdr, picture) for picture in pictures]
        for measure in (metrics.delta_c, metrics.delta_h)
        for pictures in (uncoded, coded)
    )
    tmqi = [metrics.tmqi(hdr, picture) for picture in uncoded]
    share_c, share_h = coded_c[1] / coded_c[0], coded_h[1] / coded_h[0]
    met = c[1] <= 0.35 * c[0] and h[1] <= 0.3 and abs(tmqi[1] - tmqi[0]) <= 0.03
    return [
        f"{name}, `{operator}`",
        change(c),
        change(h, 2),
        f"{change(coded_c)} ({share_c:.2f})",
        f"{change(coded_h, 2)} ({share_h:.2f})",
        change(tmqi),
        met and share_c <= largest_share and share_h <= 0.65,
    ]


def hue_section(folder):
    header = ["Picture", "Δc", "ΔH", "Δc after JPEG (ratio)", "ΔH after JPEG (ratio)", "TMQI"]
    paper = ["Paper, other images", "", "", "(0.26 to 0.95)", "(0.26 to 0.74)", "-0.004 to +0.025"]
    rows = [hue_row(folder, *case) for case in HUE_CASES]
    return report("Hue compensation", header, [[*paper, None], *rows])


def render(hdr):
    """The picture from which Visavakitcharoen et al. start."""
    return tonemap.apply(hdr, "reinhard02", key=0.36, delta=0.01, white=math.inf)


def structure_section(folder):
    def rows():
        for name, target in STRUCTURE_TARGETS.items():
            hdr = load(folder, name)
            start = render(hdr)
            pictures = [start, tonemap.optimize_structure(start, hdr)]
            fidelity = [metrics.structural_fidelity(hdr, picture) for picture in pictures]
            tmqi = [metrics.tmqi(hdr, picture) for picture in pictures]
            cells = [change(fidelity), f"{target:.3f}", change(tmqi)]
            yield [name, *cells, f"{metrics.psnr(*pictures):.1f}", fidelity[1] >= target]

    header = ["Image", "S", "S wanted", "TMQI", "PSNR against the start, dB"]
    return report("Ascent on the original image", header, rows())


def through_jpeg_xt(hdr, base, quality):
    """The image after the reference codec's profile C, with a 12-bit residual."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "in.pfm").write_bytes(pfm(hdr))
        Image.fromarray(base).save(folder / "base.ppm")
        encode = f"-q {quality} -Q {quality} -r -r12 -h -ldr base.ppm in.pfm coded.jpg"
        for options in (encode, "coded.jpg out.pfm"):
            subprocess.run(["jpeg", *options.split()], cwd=folder, capture_output=True, check=True)
        _, _, scale, samples = (folder / "out.pfm").read_bytes().split(b"\n", 3)
    return np.frombuffer(samples, "<f4" if float(scale) < 0 else ">f4").reshape(hdr.shape)


def decoded_section(folder):
    def rows():
        yield ["Paper, 10", "30.77 → 31.46", "nearly the same", "", "", None]
        hdr = load(folder, "memorial")
        base = render(hdr)
        ideal = tonemap.optimize_structure(base, hdr)
        for quality in (10, 50, 90):
            decoded = through_jpeg_xt(hdr, base, quality)
            start = render(decoded)
            pictures = [start, tonemap.optimize_structure(start, decoded)]
            psnr = [metrics.psnr(ideal, picture) for picture in pictures]
            guided = metrics.psnr(ideal, tonemap.optimize_structure(start, hdr))
            own, true = (
                [metrics.structural_fidelity(image, picture) for picture in pictures]
                for image in (decoded, hdr)
            )
            met = own[1] >= own[0] + 0.03 and true[1] > true[0] and psnr[1] >= psnr[0] - 0.1
            yield [str(quality), change(psnr, 2), f"{guided:.2f}", change(own), change(true), met]

    header = ["Quality", "PSNR, dB", "With the original's help", "S, decoded", "S, original"]
    return report("Ascent on a decoded image", header, rows())


# Each takes the folder of images, prints a table, and returns whether its targets are met.
SECTIONS = {
    "range": range_section,
    "operators": operators_section,
    "hue": hue_section,
    "structure": structure_section,
    "decoded": decoded_section,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("images", type=Path, help="the folder of test images")
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section: {', '.join(sorted(unknown))}")
    results = [SECTIONS[name](arguments.images) for name in arguments.sections or SECTIONS]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
