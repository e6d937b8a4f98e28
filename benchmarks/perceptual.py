"""Compare the size of xtcore's default with other encoders', at equal scores by models of vision.

    python benchmarks/perceptual.py OTHERS [SECTION ...] [--rivals]

OTHERS is the folder of twenty photographs that tests/get_images.py fills. docs/compression.md
explains the table. The exit status is 1 if a target is missed. Needs Debian's libjxl-devtools and
xtcore[benchmarks]; --rivals needs libjpeg-tools too.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

import rivals
import xtcore
from rates import hull, size_change
from tools import load, percent, report, section_parser
from vision import MEASURES, cropped
from xtcore.colour import REC709_LUMA
from xtcore.colour.transfer import WHITE_NITS

# For each other encoder and each photograph: points of bits a pixel, then the score by each of
# MEASURES. Those of the earlier release were measured with that release installed.
STORED = Path(__file__).with_name("perceptual-peers.json")
RECIPE, RELEASE = "The reference's recipe", "xtcore 0.2.0"
RIVALS = {
    RECIPE: (rivals.reference_recipe, (10, 30, 50, 70, 85, 95)),
    "Ultra HDR": (rivals.ultra_hdr, (20, 50, 75, 90, 96, 100)),
    "OpenEXR DWAB": (rivals.openexr_dwab, (3000, 1000, 350, 120, 40, 12)),
    "AVIF": (rivals.avif, (55, 70, 82, 91, 96, 99)),
    "JPEG XL": (rivals.jpeg_xl, (3.5, 1.8, 0.9, 0.45, 0.2, 0.07)),
}
QUALITIES = (10, 32, 52, 68, 80, 88, 94)
RATES = (1, 4)
MODELS = ("HDR-VDP-2", "HDR-FLIP", "Butteraugli")
GAIN_OVER_RELEASE = -0.08


def ours(image, quality):
    data = xtcore.encode(image, quality=quality, threads=1)
    return data, xtcore.decode(data)


def curve(folder, encode, settings, name):
    """Encoders that care for the exposure get the 99.9th percentile at about 1,000 cd/m². The
    factor is a power of two, so that the samples stay half floats.
    """
    image = cropped(load(folder, name).clip(0, 65504).astype(np.float16)).astype(np.float32)
    stops = round(np.log2(1000 / WHITE_NITS / np.percentile(image @ REC709_LUMA, 99.9)))
    scale = np.float32(1 if encode in (ours, rivals.reference_recipe) else 2.0**stops)
    points = []
    for setting in settings:
        data, decoded = encode(np.minimum(image * scale, 65504), setting)
        scores = [measure(image, decoded / scale) for measure in MEASURES.values()]
        points.append([round(float(x), 3) for x in (8 * len(data) / image[..., 0].size, *scores)])
    return points


@cache
def curves(folder, encode, settings):
    names = sorted(path.stem for path in Path(folder).iterdir())
    with ProcessPoolExecutor(2) as pool:
        found = pool.map(partial(curve, folder, encode, settings), names)
        return dict(zip(names, found, strict=True))


def changes(folder, peer, measure):
    """Of our size against the peer's, for each photograph on which their scores overlap."""
    column, theirs = 1 + list(MEASURES).index(measure), json.loads(STORED.read_text())[peer]
    found = []
    for name, points in curves(folder, ours, QUALITIES).items():
        own, other = ([(p[0], p[column]) for p in each] for each in (points, theirs[name]))
        (low, high), reached = hull(own)[1][[0, -1]], hull(other)[1]
        if reached[0] < high and low < reached[-1]:
            found.append(1 / (1 + size_change(own, other, RATES, 0)) - 1)
    return np.array(found)


def rivals_section(folder):
    def cell(peer, measure):
        found = changes(folder, peer, measure)
        mean = np.expm1(np.log1p(found).mean())
        return f"{100 * mean:+.0f} % ({np.count_nonzero(found < 0)} of {len(found)})"

    def rows():
        for peer in RIVALS:
            is_met = peer == RECIPE and all(changes(folder, peer, m).max() < 0 for m in MODELS)
            yield [peer, *(cell(peer, m) for m in MEASURES), is_met if peer == RECIPE else None]

    title = "Our size against theirs at an equal score, and on how many photographs ours is smaller"
    return report(title, ["Against", *MEASURES], rows())


def release_section(folder):
    def rows():
        for measure in MEASURES:
            found = changes(folder, RELEASE, measure)
            is_met = found.mean() <= GAIN_OVER_RELEASE if measure in MODELS else None
            yield [measure, *(percent(f(found)) for f in (np.mean, min, max)), is_met]

    return report(f"Our size against {RELEASE}", ["Measure", "Mean", "Best", "Worst"], rows())


SECTIONS = {"rivals": rivals_section, "release": release_section}


def main():
    parser = section_parser(__doc__, SECTIONS)
    parser.add_argument("--rivals", action="store_true", help="measure the others anew")
    arguments = parser.parse_args()
    if arguments.rivals:
        stored = json.loads(STORED.read_text())
        stored |= {name: curves(arguments.images, *rival) for name, rival in RIVALS.items()}
        STORED.write_text(json.dumps(stored).replace(']], "', ']],\n"').replace("}, ", "},\n"))
    met = [SECTIONS[name](arguments.images) for name in arguments.sections or SECTIONS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
