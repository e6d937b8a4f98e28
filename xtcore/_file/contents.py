"""A parsed file: its groups of layers, and the jobs that decode them."""

from typing import Any

import numpy as np

from .._codec.codestream.reader import Layer
from .._codec.container.file import Container
from .._codec.container.metadata import metadata_of
from .._codec.container.sample_box import SampleRecord
from .._codec.decoder import legacy_hdr, pipeline
from .._codec.decoder.groups import StoredGroup, read_groups
from .._codec.decoder.pipeline import Job
from .._codec.decoder.reducing import Averaging
from .._kernels import IDENTITY, YCBCR
from .._support.caching import cached_property
from .._support.messages import warn
from ..colour.spaces import DEFAULT
from .info import Info, describe, full_space


class Contents:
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
    def info(self) -> Info:
        return describe(self.colour, self.alpha)

    @cached_property
    def averaging(self) -> Averaging:
        space = full_space(self.container, metadata_of(self.container.data).icc_profile)
        return Averaging(
            None if self.dtype.kind == "f" else self.colour.depth,
            None if self.record.is_signed else DEFAULT if self.is_legacy else space or DEFAULT,
            (self.alpha.spec.alpha_mode or "straight") if self.alpha else None,
        )

    @property
    def layer_sizes(self) -> dict[str, int]:
        return {name: size for group in self.groups for name, size in group.layer_sizes.items()}

    def with_data(self, jobs: list[Job], top: int, bottom: int) -> list[Job]:
        """The jobs, ready to decode these rows. A whole file has all its data already."""
        return jobs

    def image_jobs(self, dtype: np.dtype[Any]) -> list[Job]:
        """For the colour, and for any alpha, in samples of this type."""
        jobs = [pipeline.colour_job(self.colour, dtype)]
        if self.alpha:
            jobs.append(pipeline.alpha_job(self.alpha, self.colour.depth, dtype))
        return jobs

    def layer_jobs(self, name: str) -> list[Job]:
        """For a layer. A refinement has two: the layer that it refines, without and with it."""
        group, layer, is_refinement = self.find_layer(name)
        if name == "base":
            colour = IDENTITY if group.components == 1 or self.container.is_rgb else YCBCR
        elif name == "refinement":
            colour = IDENTITY if group.colour == IDENTITY else YCBCR
        else:  # the planes of profile A are a ratio and two corrections, not a colour
            is_ycbcr = group.residual_colour == YCBCR and group.spec.float_profile != "A"
            colour = YCBCR if is_ycbcr else IDENTITY
        layers = [layer.without_refinement(), layer][: 1 + is_refinement]
        return [pipeline.layer_job(each, colour) for each in layers]

    def find_layer(self, name: str) -> tuple[StoredGroup, Layer, bool]:
        """Its group, the codestream that holds it, and whether it is that one's refinement."""
        for group in self.groups:
            if name in group.layer_sizes:
                position = group.role.layers.index(name)
                if position == 0:
                    return group, group.visible_base(), False
                return group, group.base if position == 1 else group.residual, position != 2
        raise ValueError(f"the file has no layer {name!r}; it has {', '.join(self.layer_sizes)}")

    def verify(self) -> None:
        if self.is_legacy:
            legacy_hdr.read_header(self.container)
            legacy_hdr.read_ratio_image(self.container)
        for group in self.groups:
            pipeline.merging_job(group)
        self.warn_of_editing()

    def warn_of_editing(self) -> None:
        if self.container.is_stripped:
            warn(
                "only the base picture is left: the file's metadata was stripped, and with it the "
                "boxes that describe its layers"
            )
        elif self.colour.is_specified and self.container.base_was_edited():
            warn(
                "the base picture does not match its checksum: it was rewritten after encoding, "
                "and if it was also changed, the other layers no longer fit it"
            )
