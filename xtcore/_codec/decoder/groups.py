"""The layers that make up the colour of an image, or its alpha, checked against each other."""

from functools import partial

import numpy as np

from ... import _kernels as kernels
from ..._kernels import BYPASS, FIXED_POINT, IDENTITY, LIFTING, REVERSIBLE, YCBCR
from ..._support.caching import cached_property
from ...errors import DecodeError, TruncatedError, UnsupportedError
from ..codestream.frames import Frame
from ..codestream.reader import Layer, find_frame, read_layer
from ..codestream.segments import Segment
from ..codestream.syntax import checked_codestream
from ..codestream.tables import TYPICAL_HUFFMAN
from ..container.curves import Matrix
from ..container.file import ALPHA, COLOUR, ChannelGroup, Container
from ..container.sample_box import SAMPLE_BOX, SampleRecord, parse_sample_record
from ..container.specification import Specification, parse_specification

_BRANDS_WITH_RESIDUAL = {"xrdd", "xrxd", "xrad"}


class StoredGroup:
    """The specification is parsed at once; a codestream, when it is first needed."""

    def __init__(self, container: Container, role: ChannelGroup) -> None:
        self.container = container
        self.role = role
        self._read_layer = partial(read_layer, is_outline=container.is_outline)
        self.components = len(container.frame.sampling) if role is COLOUR else 1
        box = container.one(role.specification)
        self.is_specified = box is not None
        self.spec = (
            parse_specification(box, container.boxes, self.components) if box else Specification()
        )
        self.has_residual = bool(container.all(role.boxes[2]))
        # The base of alpha is checked to be 8 bits deep when it is read.
        self.depth = (container.frame.precision if role is COLOUR else 8) + self.spec.extra_bits

    @cached_property
    def record(self) -> SampleRecord:
        """What it says about samples of another kind than these is passed over."""
        box = self.container.one(SAMPLE_BOX)
        found = parse_sample_record(box.payload) if box else SampleRecord()
        return found._replace(
            is_signed=found.is_signed and self.dtype == np.uint16,
            scale_stops=found.scale_stops * (self.dtype == np.float16 and self.role is COLOUR),
        )

    @property
    def dtype(self) -> np.dtype[np.generic]:
        """The type of the samples as they are stored."""
        if self.spec.float_profile:
            return np.dtype(np.float32)
        return np.dtype(np.float16 if self.spec.half else np.uint16 if self.depth > 8 else np.uint8)

    @property
    def decoded_dtype(self) -> np.dtype[np.generic]:
        """The type that `decode` gives them by default."""
        if self.spec.half:
            return np.dtype(np.float32)
        return np.dtype(np.int16) if self.record.is_signed else self.dtype

    @property
    def layer_sizes(self) -> dict[str, int]:
        container, sizes = self.container, {}
        for kind, name in zip(self.role.boxes, self.role.layers, strict=True):
            if kind is None:
                sizes[name] = sum(s.intervals.size for s in container.base_segments if s.intervals)
            elif boxes := container.all(kind):
                sizes[name] = sum(box.size for box in boxes)
        return sizes

    @property
    def colour(self) -> int | Matrix:
        if self.components == 1:
            return IDENTITY
        is_rgb = self.container.is_adobe_rgb if self.is_specified else self.container.is_rgb
        return self.spec.matrices.get("LTRF", IDENTITY if is_rgb else YCBCR)

    @property
    def residual_colour(self) -> int | Matrix:
        return IDENTITY if self.components == 1 else self.spec.matrices.get("RTRF", YCBCR)

    def visible_base(self, sound_base: list[Segment] | None = None) -> Layer:
        """The base without its refinement, which therefore need not be intact.

        Nor need anything that follows the file's segments in `sound_base`.
        """
        return self._read_base(False, sound_base)

    @cached_property
    def base(self) -> Layer:
        return self._read_base(refined=True)

    def _read_base(self, refined: bool, sound_base: list[Segment] | None = None) -> Layer:
        container, name, (kind, refinement) = (
            self.container,
            self.role.layers[0],
            self.role.boxes[:2],
        )
        if kind is None:
            if refined or not (sound_base or container.end_of_cut_picture):
                container.check_whole()
            frame, stream = container.frame, container.stream
            found = sound_base or container.base_segments
        else:
            frame, stream, found = self._open_box(kind, name)
            if frame.precision != 8 or frame.is_bypass:
                raise UnsupportedError(f"{name}: the base of alpha is not an 8-bit DCT frame")
        hidden = self.spec.base_hidden_bits if refined else 0
        boxes = container.all(refinement) if refined else []
        scans, is_partial = (box.stream() for box in boxes), not self.is_specified
        implied = b"" if kind or self.is_specified else TYPICAL_HUFFMAN
        layer = self._read_layer(name, frame, stream, found, hidden, scans, is_partial, implied)
        return layer._replace(transform=self.spec.transforms.get("LDCT", FIXED_POINT))

    @cached_property
    def residual(self) -> Layer:
        spec, name, (kind, refinement) = self.spec, self.role.layers[2], self.role.boxes[2:]
        frame, stream, found = self._open_box(kind, name)
        scans = (box.stream() for box in self.container.all(refinement))
        layer = self._read_layer(name, frame, stream, found, spec.residual_hidden_bits, scans)
        transform = spec.transforms.get("RDCT", FIXED_POINT)
        reversible = self.residual_colour == REVERSIBLE
        whole_numbers = reversible or (spec.lossless and self.residual_colour == IDENTITY)
        if layer.precision > 16 + reversible:
            raise DecodeError(f"{name}: a precision of {layer.precision} bits is too high")
        if frame.is_bypass != (transform == BYPASS):
            raise DecodeError(f"{name}: the frame type ff {frame.marker:02x} contradicts RDCT")
        if (transform == LIFTING and not whole_numbers) or (
            transform == FIXED_POINT and reversible
        ):
            raise DecodeError(f"{name}: its DCT does not go with its colour transform")
        fraction = 0 if whole_numbers and not spec.float_profile else 4
        return layer._replace(transform=transform, shaping=spec.shaping, fraction=fraction)

    def _open_box(self, kind: str, name: str) -> tuple[Frame, kernels.Stream, list[Segment]]:
        box = self.container.one(kind)
        if box is None:
            raise TruncatedError(f"{name}: the file announces this layer, but has no {kind} box")
        stream = box.stream()
        found = list(checked_codestream(stream, name))
        frame, base_frame = find_frame(stream, found, name), self.container.frame
        shape = frame.width, frame.height, len(frame.sampling)
        if shape != (expected := (base_frame.width, base_frame.height, self.components)):
            raise DecodeError(
                "{}: {} x {} x {} samples do not fit a picture of {} x {} x {}".format(
                    name, *shape, *expected
                )
            )
        return frame, stream, found

    def layers(self) -> tuple[Layer, Layer | None]:
        """The base and the residual, once it is certain that they make a whole image."""
        spec, name = self.spec, self.role.specification
        if not self.is_specified:
            for kind in (*self.role.boxes, "ALFA"):
                if self.container.all(kind):
                    raise TruncatedError(f"the file has a {kind} box, but no {name} box")
            return self.base, None
        if self.depth > 16 or ((spec.half or spec.float_profile) and self.depth != 16):
            raise DecodeError(f"{name} asks for an output depth of {self.depth} bits")
        if spec.float_profile and self.role is ALPHA:
            raise DecodeError(f"{name} asks for profile {spec.float_profile}, which is for colour")
        if self.components == 1 and spec.matrices.keys() & {"LTRF", "CTRF"}:
            raise DecodeError(f"{name} has a colour transform for a grey image")
        if not (self.has_residual or self._needs_residual()):
            return self.base, None
        if self.base.frame.precision != 8:
            raise DecodeError("a residual needs a base of 8 bits")
        return self.base, self.residual

    @property
    def has_data_boxes(self) -> bool:
        """Whether the specification says that the file has a box with a layer of this group."""
        has_more = self.spec.base_hidden_bits or self.role is ALPHA or self._needs_residual()
        return self.is_specified and bool(has_more)

    def _needs_residual(self) -> bool:
        container, spec = self.container, self.spec
        return bool(
            spec.announces_residual
            or container.all(self.role.boxes[3])
            or (self.role is COLOUR and _BRANDS_WITH_RESIDUAL.intersection(container.brands))
            # A grey residual needs no box of its own in the specification.
            or (self.components == 1 and spec.extra_bits and not spec.base_hidden_bits)
        )


def read_groups(container: Container) -> tuple[StoredGroup, StoredGroup | None]:
    """The colour, and the alpha if there is any."""
    colour = StoredGroup(container, COLOUR)
    if not (container.one("ASPC") or container.all("ALFA")):
        return colour, None
    alpha = StoredGroup(container, ALPHA)
    is_opaque = alpha.is_specified and alpha.spec.alpha_mode is None
    return colour, None if is_opaque else alpha
