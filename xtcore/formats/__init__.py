"""Reading and writing the picture files that people convert to and from JPEG XT."""

import warnings
from dataclasses import replace

from ..errors import XTWarning
from ..files import Source, read_source
from ..limits import MAX_PIXELS
from . import exr, radiance
from .jobs import Reading
from .picture import Picture

__all__ = ["Picture", "read"]


def read(source: Source, *, keep_samples: bool = False, drop_alpha: bool = False) -> Picture:
    """Read an OpenEXR or Radiance file."""
    job = Reading(
        read_source(source), keep_samples, None, None, "display", "bottom-first", MAX_PIXELS
    )
    picture = (exr if job.data.startswith(b"v/1\x01") else radiance).read(job)
    for notice in job.notices:
        warnings.warn(notice, XTWarning, stacklevel=2)
    return replace(picture, pixels=picture.colour, alpha=None) if drop_alpha else picture
