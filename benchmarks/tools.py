"""What the benchmarks share: images, arguments and result tables."""

import argparse
import warnings
from pathlib import Path

import numpy as np

from xtcore import XTWarning, formats


def load(folder, name):
    """NAME.exr or NAME.hdr as float32 RGB: the stored samples, with negative ones set to 0."""
    path = Path(folder, f"{name}.exr")
    path = path if path.exists() else path.with_suffix(".hdr")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", XTWarning)  # the papers' figures ignore other primaries too
        pixels = formats.read(path, keep_samples=True).pixels[..., :3]
    return np.maximum(pixels, 0, dtype=np.float32)


def section_parser(docstring, sections):
    """Parses a folder of images, and the sections to run."""

    def section(name):
        if name not in sections:
            raise argparse.ArgumentTypeError(f"unknown section {name!r}")
        return name

    parser = argparse.ArgumentParser(description=docstring.splitlines()[0])
    parser.add_argument("images", help="the folder of test images")
    parser.add_argument("sections", nargs="*", type=section, help=", ".join(sections))
    return parser


def percent(change):
    return f"{100 * change:+.1f} %"


def report(title, header, rows):
    """Print a Markdown table as its rows arrive, and return whether all met their targets.

    Each row is a list of cells, then True or False for its target, or None if it has none.
    """
    print(f"\n### {title}\n\n| {' | '.join(header)} | Target |\n{'|---' * (len(header) + 1)}|")
    all_met = True
    for *cells, met in rows:
        verdict = "" if met is None else "met" if met else "MISSED"
        print(f"| {' | '.join(cells)} | {verdict} |", flush=True)
        all_met &= verdict != "MISSED"
    return all_met
