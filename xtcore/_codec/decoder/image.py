"""A parsed file as one image: its groups of layers, and the jobs that decode them."""

from typing import Any

import numpy as np

from ..._image.kind import SampleKind
from ..._support.caching import cached_property
from ...colour.spaces import ColourSpace
from ..container.colour_box import COLOUR_BOX, implied_space, parse_colour_space
from ..container.file import Container
from ..container.metadata import metadata_of
from ..container.sample_box import SampleRecord
from . import legacy_hdr, pipeline
from .groups import read_groups
from .pipeline import Job


class StoredImage:
    def __init__(self, container: Container) -> None:
        self.container = container
        self.colour, self.alpha = read_groups(container)
        self.groups = [group for group in (self.colour, self.alpha) if group]
        self.is_legacy = legacy_hdr.is_legacy(container)
        self.size = container.frame.width, container.frame.height
        self.channels = self.colour.components + (self.alpha is not None)

    @property
    def record(self) -> SampleRecord:
        return self.colour.record

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.float32) if self.is_legacy else self.colour.decoded_dtype

    @cached_property
    def kind(self) -> SampleKind:
        """As much as averaging the samples needs. `Info.kind` costs more, and says more."""
        space = full_space(self.container, metadata_of(self.container.data).icc_profile)
        return SampleKind(
            bits=None if self.dtype.kind == "f" else self.colour.depth,
            space=None if self.is_legacy else space,
            alpha=(self.alpha.spec.alpha_mode or "straight") if self.alpha else None,
            is_plain_numbers=self.record.is_signed,
        )

    def image_jobs(self, dtype: np.dtype[Any]) -> list[Job]:
        """For the colour, and for any alpha, in samples of this type."""
        jobs = [pipeline.colour_job(self.colour, dtype)]
        if self.alpha:
            jobs.append(pipeline.alpha_job(self.alpha, self.colour.depth, dtype))
        return jobs


def full_space(container: Container, profile: bytes | None) -> ColourSpace | None:
    """The colour space of the full image, given the ICC profile of the base."""
    box = container.one(COLOUR_BOX)
    return parse_colour_space(box.payload) if box else implied_space(profile)
