"""Compare the size of xtcore's files with other encoders' at equal quality.

    python benchmarks/size.py IMAGES [SECTION ...] [--plot docs/rate-quality.png] [--others FOLDER]

IMAGES is a folder with the seven OpenEXR photographs. docs/compression.md explains the tables. The
exit status is 1 if a target is missed. Needs Debian's libjpeg-tools and xtcore[benchmarks].
"""

import io
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import xtcore
from rates import PEERS, hull, rate_at, size_change
from rivals import reference_file
from tools import load, percent, report, section_parser
from xtcore import formats, metrics, tonemap

QUALITIES = (1, 15, 35, 55, 72, 85, 91, 96, 100)
LOOKS = ("default", "gamma", "mai11", "reinhard02", "drago03", "durand02")
SETTINGS = {
    "effort 1": {"effort": 1},
    "effort 2": {},
    "effort 3": {"effort": 3},
    "profile A": {"profile": "A"},
    "profile B": {"profile": "B"},
}

# This script judges by squared errors, so it measures the encoder that is set for those.
encode_for_psnr = partial(xtcore.encode, tonemap="soft", tune="psnr")


def for_each_photograph(measure):
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(measure, PEERS))


def bits_per_pixel(data, image):
    return 8 * len(data) / image[..., 0].size


class Bench:
    def __init__(self, folder):
        self.images = {name: load(folder, name).astype(np.float16) for name in PEERS}
        self.curve = cache(self._curve)

    def _curve(self, name, setting):
        image = self.images[name]
        files = [encode_for_psnr(image, quality=q, **SETTINGS[setting]) for q in QUALITIES]
        return [
            (bits_per_pixel(f, image), metrics.pu21_psnr(image, xtcore.decode(f))) for f in files
        ]

    def lossy(self):
        def rows():
            for setting, peer, target in [
                ("effort 2", "libjpeg-readme", -0.40),
                ("effort 1", "libjpeg-best", None),
                ("effort 2", "libjpeg-best", None),
                ("effort 3", "libjpeg-best", -0.15),
                ("profile A", "iso-profile-a", -0.20),
                ("profile B", "iso-profile-b", -0.20),
                ("effort 2", "ultrahdr", None),
            ]:
                curves = for_each_photograph(lambda name, s=setting: self.curve(name, s))
                changes = [
                    size_change(PEERS[n][peer], c) for n, c in zip(PEERS, curves, strict=True)
                ]
                cells = [setting, f"`{peer}`", *map(percent, [*changes, np.mean(changes)])]
                yield [
                    *cells,
                    percent(target) if target else "",
                    target and np.mean(changes) <= target,
                ]

        return report(
            "Size at equal PU21-PSNR", ["Ours", "Against", *PEERS, "Mean", "At most"], rows()
        )

    def lossless(self):
        def ours(effort):
            def measure(name):
                data = xtcore.encode(self.images[name], lossless=True, effort=effort)
                assert np.array_equal(xtcore.decode(data), self.images[name])
                return bits_per_pixel(data, self.images[name])

            return np.array(for_each_photograph(measure))

        def peer(key):
            return np.array([PEERS[name]["lossless-bpp"][key] for name in PEERS])

        rates = {"`jpeg` at its best": peer("libjpeg-best"), "OpenEXR PIZ": peer("exr-piz")}
        rates |= {f"effort {effort}": ours(effort) for effort in (1, 2, 3)}
        rows = []
        for label, values in rates.items():
            change = np.mean(values / peer("libjpeg-best")) - 1
            cells = [
                label,
                *(f"{value:.2f}" for value in [*values, values.mean()]),
                percent(change),
            ]
            rows.append([*cells, change <= -0.04 if label == "effort 3" else None])
        return report("Lossless, in bits per pixel", ["Encoder", *PEERS, "Mean", "Change"], rows)

    def lossless_elsewhere(self, folder):
        """On photographs that nothing was tuned on. `jpeg` gets the best of four base qualities."""

        def rates(name):
            image = load(folder, name)[:512, :768].clip(0, 65504).astype(np.float16)
            recipes = (f"-r -q {quality} -Q 100 -h" for quality in (70, 80, 90, 96))
            files = [min((reference_file(image, "pfm", recipe) for recipe in recipes), key=len)]
            formats.write(stream := io.BytesIO(), image, format="exr", compression="piz")
            files += [stream.getvalue()]
            files += [xtcore.encode(image, lossless=True, effort=effort) for effort in (1, 2, 3)]
            return [bits_per_pixel(data, image) for data in files]

        found = np.array([rates(path.stem) for path in sorted(Path(folder).iterdir())]).T
        labels = "`jpeg` at its best", "OpenEXR PIZ", "effort 1", "effort 2", "effort 3"
        changes = (found / found[0]).mean(axis=1) - 1
        rows = (
            [label, f"{own.mean():.2f}", percent(change), change <= -0.04 if "3" in label else None]
            for label, own, change in zip(labels, found, changes, strict=True)
        )
        return report(
            f"Lossless, on {found.shape[1]} other images", ["Encoder", "Mean", "Change"], rows
        )

    def integers(self):
        def measure(name):
            light = self.images[name].astype(np.float64)
            image = np.rint(65535 * np.minimum(light / np.percentile(light, 99), 1) ** (1 / 2.2))
            image = image.astype(np.uint16)

            def curve(files):
                return [
                    (bits_per_pixel(f, image), metrics.psnr(image, xtcore.decode(f), peak=65535))
                    for f in files
                ]

            recipes = [f"-r -q {q} -Q {q} -h -rR 4" for q in (10, 30, 50, 70, 85, 95)]
            anchor = curve(reference_file(image, "ppm", recipe) for recipe in recipes)
            return size_change(anchor, curve(encode_for_psnr(image, quality=q) for q in QUALITIES))

        changes = for_each_photograph(measure)
        row = [*map(percent, [*changes, np.mean(changes)]), np.mean(changes) <= -0.2]
        return report("16-bit integers: size at equal PSNR", [*PEERS, "Mean"], [row])

    def fairness(self):
        def measure(name):
            image = self.images[name]
            file = xtcore.open(xtcore.encode(image))
            decoded = file.decode()
            return (
                bits_per_pixel(file.data, image),
                metrics.pu21_psnr(image, decoded),
                metrics.psnr(tonemap.apply(image), file.base()),
                decoded.sum(dtype=float) / image.sum(dtype=float) - 1,
            )

        def row(name, rate, quality, base, light):
            cells = [f"{rate:.2f}", f"{quality:.1f}", f"{base:.1f}", f"{100 * light:+.2f} %"]
            return [name, *cells, base >= 32 and abs(light) <= 0.01]

        header = ["Image", "Bits per pixel", "PU21-PSNR", "Base PSNR", "Sum"]
        results = zip(PEERS, for_each_photograph(measure), strict=True)
        return report("The defaults", header, (row(n, *r) for n, r in results))

    def looks(self):
        """What another picture costs: bytes at the PU21-PSNR of the default one's quality 85."""

        def measure(name):
            image, encode = self.images[name], partial(xtcore.encode, tune="psnr")
            default = encode(image)
            wanted = metrics.pu21_psnr(image, xtcore.decode(default))

            def ratio(picture):
                files = [encode(image, ldr=picture, quality=q) for q in (78, 85, 90)]
                points = [(len(f), metrics.pu21_psnr(image, xtcore.decode(f))) for f in files]
                return rate_at(points, wanted) / len(default)

            return [ratio(tonemap.apply(image, operator)) for operator in LOOKS]

        ratios = np.array(for_each_photograph(measure)).T
        rows = (
            [
                f"`{operator}`",
                *(f"{f(r):.2f}" for f in (np.mean, min, max)),
                r.max() <= 1.1 if operator == "default" else None,
            ]
            for operator, r in zip(LOOKS, ratios, strict=True)
        )
        return report(
            "The size with ldr=, over that without", ["Base from", "Mean", "Least", "Most"], rows
        )

    def steadiness(self):
        def measure(name):
            image = self.images[name]
            files = [xtcore.encode(image, quality=quality) for quality in range(1, 101)]
            rates = np.array([bits_per_pixel(data, image) for data in files])
            qualities = np.array([metrics.pu21_psnr(image, xtcore.decode(data)) for data in files])
            falls = np.count_nonzero((np.diff(rates) <= 0) | (np.diff(qualities) <= 0))
            cells = [
                f"{rates[q - 1]:.2f}, {qualities[q - 1]:.1f}" for q in (1, 25, 50, 75, 95, 100)
            ]
            return [name, *cells, str(falls), falls == 0 and qualities[-1] > 60]

        header = ["Image", "1", "25", "50", "75", "95", "100", "Steps that do not rise"]
        return report("Bits per pixel and dB, by quality", header, for_each_photograph(measure))

    def plot(self, path):
        figure, axes = plt.subplots(2, 4, figsize=(13, 6.5), layout="constrained")
        for name, panel in zip(PEERS, axes.flat, strict=False):
            for setting in ("effort 3", "profile A", "profile B"):
                panel.plot(*hull(self.curve(name, setting)), label=f"xtcore, {setting}")
            for peer in [peer for peer in PEERS[name] if peer != "lossless-bpp"]:
                panel.plot(*hull(PEERS[name][peer]), "--", linewidth=1, label=peer)
            panel.set(title=name, xscale="log", xlim=(0.4, 16), xlabel="bits per pixel")
            panel.set_xticks([0.5, 1, 2, 4, 8, 16], ["0.5", "1", "2", "4", "8", "16"])
            panel.minorticks_off()
            panel.grid(alpha=0.3)
        for panel in axes[:, 0]:
            panel.set_ylabel("PU21-PSNR, dB")
        axes.flat[-1].axis("off")
        axes.flat[-1].legend(*axes.flat[0].get_legend_handles_labels(), loc="center", frameon=False)
        figure.savefig(path, dpi=90)


SECTIONS = ("lossy", "lossless", "integers", "fairness", "looks", "steadiness")


def main():
    parser = section_parser(__doc__, SECTIONS)
    parser.add_argument("--plot", metavar="PNG", help="draw rate against quality")
    parser.add_argument("--others", metavar="FOLDER", help="further .exr and .hdr photographs")
    arguments = parser.parse_args()
    bench = Bench(arguments.images)
    met = [getattr(bench, section)() for section in arguments.sections or SECTIONS]
    if arguments.others:
        met.append(bench.lossless_elsewhere(arguments.others))
    if arguments.plot:
        bench.plot(arguments.plot)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
