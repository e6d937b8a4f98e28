"""Lossless size and speed on real 16-bit data, beside PNG, JPEG-LS and JPEG XL.

    python benchmarks/measurements.py

The images come with the packages of the extra `benchmarks`. Everything runs on one thread.
"""

from functools import partial
from importlib.resources import files

import imagecodecs
import numpy as np
import pydicom
from matplotlib.cbook import get_sample_data
from skimage.data import stereo_motorcycle

import xtcore
from timing import race
from tools import report

DICOM = {
    "CT, head": "693_UNCR",
    "CT, body": "explicit_VR-UN",
    "MR": "MR2_UNCR",
    "MR, small": "MR-SIEMENS-DICOM-WithOverlays",
    "X-ray, 15 bits": "RG1_UNCR",
    "X-ray, 10 bits": "RG3_UNCR",
}
CODECS = {
    "xtcore": (partial(xtcore.encode, lossless=True, threads=1), partial(xtcore.decode, threads=1)),
    "xtcore, effort 3": (
        partial(xtcore.encode, lossless=True, effort=3, threads=1),
        partial(xtcore.decode, threads=1),
    ),
    "PNG": (imagecodecs.png_encode, imagecodecs.png_decode),
    "JPEG-LS": (imagecodecs.jpegls_encode, imagecodecs.jpegls_decode),
    **{
        f"JPEG XL, effort {effort}": (
            partial(imagecodecs.jpegxl_encode, lossless=True, effort=effort, numthreads=1),
            partial(imagecodecs.jpegxl_decode, numthreads=1),
        )
        for effort in (1, 7)
    },
}


def images():
    for name, file in DICOM.items():
        yield name, pydicom.dcmread(files("data_store") / "data" / f"{file}.dcm").pixel_array
    yield "Disparity", np.rint(np.nan_to_num(stereo_motorcycle()[2], posinf=0) * 256).astype("u2")
    yield "Elevation", get_sample_data("jacksboro_fault_dem.npz")["elevation"]


def measured(image):
    """For each codec: bits a pixel, and the seconds to encode and to decode."""
    unsigned = (image.astype(int) - min(image.min(), 0)).astype(np.uint16)  # which the others need
    jobs, sizes = {}, {}
    for name, (encode, decode) in CODECS.items():
        given = image if name.startswith("xtcore") else unsigned
        data = encode(given)
        assert np.array_equal(decode(data), given)
        sizes[name] = 8 * len(data) / image.size
        jobs |= {(name, 0): partial(encode, given), (name, 1): partial(decode, data)}
    times = race(jobs, 3)
    return [(sizes[name], times[name, 0], times[name, 1]) for name in CODECS]


def main():
    results = {name: np.array(measured(image)) for name, image in images()}
    rows = [
        (name, *(f"{bits:.2f}" for bits in found[:, 0]), None) for name, found in results.items()
    ]
    means = np.exp(np.mean([np.log(found / found[0]) for found in results.values()], axis=0))
    for column, title in enumerate(["Size", "Time to encode", "Time to decode"]):
        rows.append((f"{title}, over ours", *(f"{ratio:.2f}" for ratio in means[:, column]), None))
    report("Bits per pixel", ["Image", *CODECS], rows)


if __name__ == "__main__":
    main()
