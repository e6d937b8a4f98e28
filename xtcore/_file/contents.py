"""A parsed file: its description, its layers by name, and the checks that need no decoding."""

from .._codec.codestream.reader import Layer
from .._codec.decoder import legacy_hdr, pipeline
from .._codec.decoder.groups import StoredGroup
from .._codec.decoder.image import StoredImage
from .._codec.decoder.pipeline import Job
from .._kernels import IDENTITY, YCBCR
from .._support.caching import cached_property
from .._support.messages import warn
from .info import Info, describe


class Contents(StoredImage):
    @cached_property
    def info(self) -> Info:
        return describe(self.colour, self.alpha)

    @property
    def layer_sizes(self) -> dict[str, int]:
        return {name: size for group in self.groups for name, size in group.layer_sizes.items()}

    def with_data(self, jobs: list[Job], top: int, bottom: int) -> list[Job]:
        """The jobs, ready to decode these rows. A whole file has all its data already."""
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
        layers = [layer.without_refinement()]
        if is_refinement:
            layers.append(layer)
        return [pipeline.layer_job(each, colour) for each in layers]

    def find_layer(self, name: str) -> tuple[StoredGroup, Layer, bool]:
        """Its group, the codestream that holds it, and whether it is that one's refinement."""
        for group in self.groups:
            if name in group.layer_sizes:
                position = group.role.layers.index(name)
                if position == 0:
                    return group, group.visible_base(), False
                layer = group.base if position == 1 else group.residual
                return group, layer, name.endswith("refinement")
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
