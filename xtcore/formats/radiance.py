"""Radiance."""

import re

import numpy as np

from .jobs import Reading
from .picture import Picture


def read(job: Reading) -> Picture:
    data = job.data
    size = re.search(rb"\n\n-Y (\d+) \+X (\d+)\n", data)
    assert size
    height, width, at = int(size[1]), int(size[2]), size.end()
    out = bytearray()
    for row in range(height):
        at += 4
        while len(out) < 4 * width * (row + 1):
            code = data[at]
            if code > 128:
                out += data[at + 1 : at + 2] * (code - 128)
                at += 2
            else:
                out += data[at + 1 : at + 1 + code]
                at += 1 + code
    rgbe = np.frombuffer(out, np.uint8).reshape(height, 4, width).transpose(0, 2, 1)
    scale = np.ldexp(np.float32(1), rgbe[..., 3:].astype(np.int32) - 136) * (rgbe[..., 3:] > 0)
    return Picture(np.ascontiguousarray(rgbe[..., :3] * scale))
