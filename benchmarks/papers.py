"""Reproduce the papers' results, and print them as Markdown beside the papers' own figures.

    python benchmarks/papers.py IMAGES [SECTION ...]

docs/papers.md explains the tables. The exit status is 1 if a target is missed.
"""

import io
import math
import sys

import numpy as np
from PIL import Image

import xtcore
from tools import load, report, section_parser
from xtcore import metrics, tonemap
from xtcore.colour import REC709_LUMA
from xtcore.metrics.hue import srgb_to_lab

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

# Chen and Qiu's Table 1. For each image: the bytes of its run-length coded Radiance file, then the
# compression ratio, the SNR and 1000 times the RMAE at their base qualities 100, 90 and 60.
TABLE_1 = {
    "memorial": (1343512, (4.46, 13.71, 0.118), (9.20, 5.92, 0.894), (14.44, 1.64, 2.45)),
    "belgium": (2599868, (5.77, 26.92, 1.19), (13.95, 11.82, 4.81), (23.62, 7.34, 8.26)),
    "Desk": (1926103, (7.61, 22.97, 1.82), (10.42, 8.34, 17.0), (17.47, 5.93, 25.7)),
    "MtTamWest": (2988596, (10.45, 31.68, 2.74), (13.31, 22.72, 11.0), (26.16, 16.55, 13.1)),
    "Tree": (2950363, (10.25, 24.54, 9.42), (13.90, 10.15, 46.2), (25.59, 7.25, 64.8)),
}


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


def chroma(picture):
    """The mean in CIELAB."""
    return np.hypot(*srgb_to_lab(picture / 255)[..., 1:].T).mean()


def operators_section(folder):
    def rows():
        images = [load(folder, name) for name in TEN_IMAGES.split()]
        reinhard = np.mean([chroma(tonemap.apply(hdr, "reinhard02")) for hdr in images])
        for name in tonemap.OPERATORS:
            pictures = [tonemap.apply(hdr, name) for hdr in images]
            score = np.array(list(map(metrics.tmqi, images, pictures)))
            colour = np.mean(list(map(chroma, pictures))) / reinhard
            met = score.mean() >= 0.885 and colour >= 0.72 if name == "default" else None
            yield [f"`{name}`", f"{score.mean():.3f}", f"{score.min():.3f}", f"{colour:.0%}", met]

    return report("TMQI on ten images", ["Operator", "Mean", "Worst", "Chroma"], rows())


def coding_section(folder):
    def cell(ratio, snr, rmae):
        return f"{ratio:.2f} / {snr:.1f} / {rmae:.3g}"

    def rows():
        for name, (radiance_bytes, *results) in TABLE_1.items():
            hdr = load(folder, name)
            for quality, paper in zip((100, 90, 60), results, strict=True):
                budget = int(0.99 * radiance_bytes / paper[0])
                data = xtcore.encode(hdr, tonemap="chen-qiu", max_bytes=budget, tune="psnr")
                decoded = xtcore.decode(data)
                ratio = radiance_bytes / len(data)
                snr, rmae = metrics.snr(hdr, decoded), 1000 * metrics.rmae(hdr, decoded)
                beaten = ratio > paper[0] and snr > paper[1] and rmae < paper[2]
                cells = [cell(*paper), cell(ratio, snr, rmae), "yes" if beaten else "no"]
                yield [name, str(quality), *cells, None if quality == 100 else beaten]

    header = ["Image", "Paper's quality", "Paper", "xtcore", "Beaten in all three"]
    return report("Compression ratio / SNR in dB / 1000 RMAE", header, rows())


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


def decoded_section(folder):
    def rows():
        yield ["Paper, 10", "30.77 → 31.46", "nearly the same", "", "", None]
        hdr = load(folder, "memorial")
        base = render(hdr)
        ideal = tonemap.optimize_structure(base, hdr)
        for quality in (10, 50, 90):
            qualities = {"base_quality": quality, "residual_quality": quality, "tune": "psnr"}
            decoded = xtcore.decode(xtcore.encode(hdr, ldr=base, profile="A", **qualities))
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
    "coding": coding_section,
    "hue": hue_section,
    "structure": structure_section,
    "decoded": decoded_section,
}


def main():
    arguments = section_parser(__doc__, SECTIONS).parse_args()
    results = [SECTIONS[name](arguments.images) for name in arguments.sections or SECTIONS]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
