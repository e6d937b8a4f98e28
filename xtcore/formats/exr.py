"""OpenEXR."""

import io

import numpy as np
import OpenEXR

from . import colour
from .jobs import Reading
from .picture import Picture


def read(job: Reading) -> Picture:
    file = OpenEXR.File(io.BytesIO(job.data), separate_channels=True)
    planes = {name: channel.pixels for name, channel in file.channels().items()}
    if set("RGB") <= set(planes):
        pixels = np.dstack([planes[name] for name in "RGB"])
        primaries = file.header().get("chromaticities", colour.REC709)
        pixels = colour.in_working_primaries(pixels, primaries, job)
    else:
        pixels = planes.get("Y", next(iter(planes.values())))
    if "A" in planes:
        return Picture(np.dstack([pixels, planes["A"]]), alpha="premultiplied")
    return Picture(pixels)
