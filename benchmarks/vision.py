"""Models of vision, as scores of a decoded HDR image that rise with its quality."""

import re
import subprocess
import tempfile
from pathlib import Path

import flip_evaluator
import numpy as np

from xtcore import formats, metrics
from xtcore.colour import REC709_LUMA


def cropped(image):
    """The models are slow, so they get the top left 768 by 512 pixels."""
    return np.ascontiguousarray(image[:512, :768])


def _with_white_at(percentile, original, decoded):
    pair = np.maximum([original, decoded], 0, dtype=np.float32)
    return pair * np.float32(1 / np.percentile(pair[0] @ REC709_LUMA, percentile))


def _printed_by(program, pair, extension, *options):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.{extension}") for number in range(2)]
        for path, image in zip(paths, pair, strict=True):
            formats.write(path, image)
        return subprocess.check_output(
            [program, *paths, *options], text=True, stderr=subprocess.DEVNULL
        )


def on_display(original, decoded):
    """In cd/m², with the 99.9th percentile at 1,000, on a display from 0.03 to 4,000."""
    return np.minimum(1000 * _with_white_at(99.9, original, decoded), 4000) + 0.03


def hdr_vdp2(original, decoded):
    return metrics.hdr_vdp2(*on_display(original, decoded), scale=1)


def hdr_flip(original, decoded):
    """The mean error in dB, over exposures from 2 stops under the 99th percentile to 4 over."""
    exposures = {"startExposure": -2.0, "stopExposure": 4.0, "numExposures": 3}
    pair = _with_white_at(99, original, decoded)
    _, mean, _ = flip_evaluator.evaluate(*pair, "HDR", applyMagma=False, parameters=exposures)
    return -20 * np.log10(mean)


def butteraugli(original, decoded):
    """The 3-norm in dB, on a display that clips at 1,000 cd/m², the 99.9th percentile."""
    pair = _with_white_at(99.9, original, decoded).clip(0, 1)
    options = "--colorspace", "RGB_D65_SRG_Rel_Lin", "--intensity_target", "1000", "--pnorm", "3"
    text = _printed_by("butteraugli_main", pair, "pfm", *options)
    return -20 * np.log10(float(re.search(r"3-norm: *(\S+)", text)[1]))


MEASURES = {
    "HDR-VDP-2": hdr_vdp2,
    "HDR-FLIP": hdr_flip,
    "Butteraugli": butteraugli,
    "PU21-PSNR": metrics.pu21_psnr,
}
