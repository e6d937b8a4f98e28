"""Compare sizes at equal scores by models of vision: with version 0.1.0, DWAB and JPEG XL.

    python benchmarks/perceptual.py IMAGES [SECTION ...] [--others FOLDER]

IMAGES is a folder with the seven OpenEXR photographs. docs/compression.md explains the tables. The
exit status is 1 if a target is missed. Needs Debian's libjxl-devtools and xtcore[benchmarks].
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

import xtcore
from rates import size_change
from tools import load, percent, report, section_parser
from vision import MEASURES, cropped

# For each photograph and each other encoder: bits a pixel, PU21-PSNR, HDR-FLIP and Butteraugli.
PEERS = json.loads(Path(__file__).with_name("perceptual-peers.json").read_text())
STORED = ("PU21-PSNR", "HDR-FLIP", "Butteraugli")
QUALITIES = (1, 15, 35, 55, 72, 85, 93)
RATES = (1, 4)
SETTINGS = {
    "default": {},
    '`tonemap="soft"`': {"tonemap": "soft"},
    '`tonemap="soft", tune="psnr"`': {"tonemap": "soft", "tune": "psnr"},
}
DEFAULT, SOFT, AS_RELEASED = SETTINGS
TARGETS = {
    (DEFAULT, "HDR-FLIP"): -0.25,
    (DEFAULT, "Butteraugli"): -0.05,
    (SOFT, "HDR-FLIP"): -0.35,
    (SOFT, "Butteraugli"): -0.15,
    (AS_RELEASED, "PU21-PSNR"): 0.02,
}


def curve(folder, options, measures, name):
    image = cropped(load(folder, name).clip(0, 65504).astype(np.float16))
    points = {measure: [] for measure in measures}
    for quality in QUALITIES:
        data = xtcore.encode(image, quality=quality, threads=1, **options)
        rate, decoded = 8 * len(data) / image[..., 0].size, xtcore.decode(data)
        for measure in measures:
            points[measure].append((rate, MEASURES[measure](image, decoded)))
    return points


def curves(folder, names, options, measures):
    with ProcessPoolExecutor(2) as pool:
        return list(pool.map(partial(curve, folder, options, measures), names))


@cache
def ours(folder, setting):
    return curves(folder, PEERS, SETTINGS[setting], STORED)


def stored(peer):
    return [
        {m: [(point[0], point[1 + i]) for point in PEERS[name][peer]] for i, m in enumerate(STORED)}
        for name in PEERS
    ]


def changes(anchors, tested, measure):
    pairs = zip(anchors, tested, strict=True)
    return [size_change(anchor[measure], points[measure], RATES) for anchor, points in pairs]


def release_section(arguments):
    def rows():
        for setting in SETTINGS:
            for measure in STORED:
                found = changes(stored("xtcore-0.1.0"), ours(arguments.images, setting), measure)
                mean, most = np.mean(found), TARGETS.get((setting, measure))
                cells = [setting, measure, *map(percent, [*found, mean])]
                yield [*cells, percent(most) if most else "", most and mean <= most]

    header = ["Ours", "Measure", *PEERS, "Mean", "At most"]
    return report("Size at an equal score, against version 0.1.0", header, rows())


def against_rival(own, other):
    """Where we spend 1 to 4 bits a pixel; if the rival has no such scores, wherever both do."""
    try:
        return 1 / (1 + size_change(own, other, RATES, 0.1)) - 1
    except ValueError:
        return 1 / (1 + size_change(own, other, (own[0][0], own[-1][0]), 0)) - 1


def rivals_section(arguments):
    def rows():
        for peer in "libjpeg-readme", "exr-dwab", "jpeg-xl":
            for measure in STORED:
                pairs = zip(ours(arguments.images, DEFAULT), stored(peer), strict=True)
                found = [against_rival(own[measure], other[measure]) for own, other in pairs]
                yield [f"`{peer}`", measure, *map(percent, [*found, np.mean(found)]), None]

    header = ["Against", "Measure", *PEERS, "Mean"]
    return report("Size of our default at an equal score", header, rows())


def others_section(arguments):
    """Photographs that nothing was tuned on, and a model of vision that nothing was tuned for."""
    if not arguments.others:
        return True
    names = sorted(path.stem for path in Path(arguments.others).iterdir())
    anchors = curves(arguments.others, names, SETTINGS[AS_RELEASED], MEASURES)

    def rows():
        for setting in DEFAULT, SOFT:
            tested = curves(arguments.others, names, SETTINGS[setting], MEASURES)
            for measure in MEASURES:
                found = changes(anchors, tested, measure)
                yield [setting, measure, *(percent(f(found)) for f in (np.mean, min, max)), None]

    title = f"{len(names)} other images, against {AS_RELEASED}"
    return report(title, ["Ours", "Measure", "Mean", "Best", "Worst"], rows())


SECTIONS = {"release": release_section, "rivals": rivals_section, "others": others_section}


def main():
    parser = section_parser(__doc__, SECTIONS)
    parser.add_argument("--others", metavar="FOLDER", help="further .exr and .hdr photographs")
    arguments = parser.parse_args()
    met = [SECTIONS[name](arguments) for name in arguments.sections or SECTIONS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
