"""A parsed file: its description, its layers by name, and the checks that need no decoding."""

from .._codec.codestream.reader import Layer
from .._codec.codestream.sniff import MERGING_BOXES
from .._codec.container.file import ALPHA
from .._codec.container.integrity import LAYER_BOXES, Integrity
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
        return self._described()

    def _described(self) -> Info:
        info = describe(self.colour, self.alpha)
        self.integrity.check_description()
        return info

    @cached_property
    def integrity(self) -> Integrity:
        return Integrity(self.container)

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
                    return group, group.visible_base(self.integrity.sound_base), False
                layer = group.base if position == 1 else group.residual
                return group, layer, name.endswith("refinement")
        self.integrity.check(LAYER_BOXES)  # damage may be why it is not there
        self.container.check_nothing_is_lost()
        for group in self.groups:
            group.layers()  # which raises if the file announces a layer that it lacks
        raise ValueError(f"the file has no layer {name!r}; it has {', '.join(self.layer_sizes)}")

    def verify(self) -> None:
        """Raise or warn as decoding the full image would."""
        if self.is_legacy:
            legacy_hdr.read_header(self.container)
            legacy_hdr.read_ratio_image(self.container)
        for group in self.groups:
            pipeline.merging_job(group)
        self.integrity.check_image()
        self.warn_of_editing()

    def check_alpha(self) -> None:
        self.integrity.check({*MERGING_BOXES, *filter(None, ALPHA.boxes)})
        self.integrity.warn_if_unreadable()

    def check_layer(self, name: str) -> None:
        """Compare one layer with its checksums. Damage elsewhere does not spoil it."""
        integrity = self.integrity
        role = self.find_layer(name)[0].role
        own, refinement = role.boxes[2:] if "residual" in name else role.boxes[:2]
        if name != "base":
            integrity.check(MERGING_BOXES)
        if own:
            integrity.check({own})
        else:
            integrity.warn_of_damaged_base()
        if name.endswith("refinement"):
            integrity.check({refinement})
        integrity.warn_if_unreadable()

    def warn_of_editing(self) -> None:
        """For a whole file without our checksums, which `Integrity.check_image` has passed over."""
        if self.container.is_stripped:
            warn(
                "only the base picture is left: the file's metadata was stripped, and with it the "
                "boxes that describe its layers"
            )
        elif self.colour.is_specified and not self.integrity.listed:
            self.integrity.warn_of_changed_base()
