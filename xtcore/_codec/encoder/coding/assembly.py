"""Coded layers and their specification, put together into a file."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._kernels import YCBCR
from ...._support.files import Fragments
from ....colour.spaces import ColourSpace
from ...container.boxes import pack_box
from ...container.colour_box import COLOUR_BOX, pack_colour_space
from ...container.curves import Table
from ...container.file import ALPHA, COLOUR, ChannelGroup
from ...container.layout import DataBox, Extension, extended
from ...container.sample_box import SAMPLE_BOX, SampleRecord
from ...container.specification import Specification, pack_specification
from ..groups import SampleGroup
from .layers import CodedLayer

_SOI = b"\xff\xd8"


class CodedGroup(NamedTuple):
    """The colour of an image, or its alpha."""

    spec: Specification
    brand: str  # its code in the ftyp box
    base: CodedLayer
    residual: CodedLayer | None = None
    is_on_lattice: bool = False  # as in `SampleRecord`

    @property
    def size(self) -> int:
        """Of the layers alone."""
        return self.base.size + (self.residual.size if self.residual else 0)

    @property
    def stored_size(self) -> int:
        """With the boxes, and the tables in them."""
        extension = pack_extension(self, None, None, SampleRecord())
        headers = 20 * len(extension.data_boxes)
        return self.size + len(extension.small_boxes) + headers


def integer_specification(
    group: SampleGroup,
    base: CodedLayer,
    tables: Sequence[NDArray[Any]] = (),
    residual: CodedLayer | None = None,
    residual_colour: int = YCBCR,
) -> Specification:
    """Equal tables share one box, and the identity on 8 bits needs none."""
    boxes = {entries.tobytes(): Table(entries, group.depth) for entries in tables}
    is_identity = group.depth == 8 and all(np.array_equal(t, range(256)) for t in tables)
    matrices = {"LTRF": YCBCR, "RTRF": residual_colour} if residual else {"LTRF": YCBCR}
    return Specification(
        extra_bits=group.depth - 8,
        half=group.is_float,
        base_hidden_bits=base.plan.hidden_bits,
        residual_hidden_bits=residual.plan.hidden_bits if residual else 0,
        matrices=matrices if group.components == 3 else {},
        curves={} if is_identity else {"LPTS": tuple(boxes[t.tobytes()] for t in tables)},
    )


def assemble(colour: CodedGroup, extension: Extension, metadata: bytes) -> Fragments:
    *chunks, last = colour.base.codestream
    codestream = [*chunks, last[:-2]]  # without its end marker
    return [_SOI, metadata, *extended(codestream, colour.base.plan.frame, extension)]


def pack_extension(
    colour: CodedGroup,
    alpha: CodedGroup | None,
    space: ColourSpace | None,
    record: SampleRecord,
) -> Extension:
    groups = [(COLOUR, colour), (ALPHA, alpha)] if alpha else [(COLOUR, colour)]
    brands = "".join(group.brand for _, group in groups).encode()
    parts = list(pack_box("ftyp", [b"jpxt\0\0\0\0" + brands]))
    tables: list[Table] = []
    superboxes = [(role.specification, pack_specification(s.spec, tables)) for role, s in groups]
    for index, table in enumerate(tables):
        kind, payload = table.pack(index)
        parts += pack_box(kind, [payload], index + 1)
    for kind, payload in superboxes:
        parts += pack_box(kind, [payload])
    record = record._replace(is_on_lattice=colour.is_on_lattice)
    if any(record):
        parts += pack_box(SAMPLE_BOX, [record.pack()])
    # Decoding does not need this one. If its length is damaged, it must not hide one that it needs.
    if space:
        parts += pack_box(COLOUR_BOX, [pack_colour_space(space)])
    layers = [box for role, group in groups for box in _layer_boxes(role, group)]
    return Extension(b"".join(parts), layers, colour.base.checksum.to_bytes(4, "big"))


def _layer_boxes(role: ChannelGroup, group: CodedGroup) -> Iterator[DataBox]:
    base, base_refinement, residual, residual_refinement = role.boxes
    for layer, kind, refinement in (
        (group.base, base, base_refinement),
        (group.residual, residual, residual_refinement),
    ):
        if layer and kind:
            yield DataBox(kind, 1, [_SOI, *layer.codestream])
        for number, scan in enumerate(layer.refinements if layer else ()):
            yield DataBox(refinement, number, scan)  # these alone count from 0
