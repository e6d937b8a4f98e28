"""Bringing the colours of a file into those of `Picture`."""

import numpy as np

from ..colour.primaries import REC709, Primaries, convert, same, spelled
from .picture import Array
from .requests import Reading


def to_rec709(pixels: Array, source: Primaries, job: Reading) -> Array:
    """Convert RGB or RGBA unless the job keeps samples; a notice says which happened."""
    if same(source, REC709):
        return pixels
    if job.keep_samples:
        job.notices.append(
            f"the samples were kept, but their primaries are {spelled(source)}, not Rec. 709: "
            "colours will look different"
        )
        return pixels
    job.notices.append(f"colours were converted to Rec. 709 from the primaries {spelled(source)}")
    return np.dstack([convert(pixels[..., :3], source, REC709), pixels[..., 3:]])
