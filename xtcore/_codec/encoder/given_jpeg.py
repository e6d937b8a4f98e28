"""A JPEG file that is given as the base. It keeps its metadata, what follows it, and its scans."""

import os
from typing import Any

from numpy.typing import NDArray

from ..._support.files import read_source
from ..._support.messages import argument, warn
from ..._support.options import Trait
from ...errors import DecodeError, TruncatedError
from ...limits import MAX_PIXELS
from ..codestream import segments
from ..codestream.reader import read_layer
from ..codestream.segments import APP0, APP14, JPEG_SIGNATURE
from ..codestream.tables import TYPICAL_HUFFMAN
from ..container import editing
from ..container.file import Container
from ..container.integrity import Integrity
from ..container.layout import Extension
from ..container.metadata import metadata_of
from ..container.private_parts import private_parts
from ..container.sample_box import SampleRecord
from ..container.specification import Specification
from ..decoder import pipeline
from ..decoder.groups import read_groups
from ..gainmap import files
from ..gainmap.applying import GainImage
from .coding.assembly import CodedGroup, pack_extension
from .coding.layers import CodedLayer
from .options import ENCODING, METADATA, SUBSAMPLINGS, Options


def is_file(ldr: Any) -> bool:
    if isinstance(ldr, memoryview):  # one with more axes is an image
        return ldr.ndim == 1
    return isinstance(ldr, bytes | bytearray | str | os.PathLike) or hasattr(ldr, "read")


class GivenJpeg:
    """Any JPEG XT layers that it has are dropped: they belong to another image."""

    def __init__(self, source: Any) -> None:
        data = read_source(source)
        if not data.startswith(JPEG_SIGNATURE[:2]):  # junk may follow the first marker
            raise ValueError("ldr must be an array or a JPEG file; formats.read opens other files")
        try:
            whole = Container(data)
            whole.check_whole()
            Integrity(whole).warn_of_damaged_base()  # the new checksums would vouch for it
            for lost in private_parts(data):
                warn(f"left out {lost}")
            self.container = Container(editing.without_extension(whole))
            self.layer = read_groups(self.container)[0].base
        except DecodeError as error:
            raise type(error)(f"{argument('ldr')}: {error}") from None
        self.colour = pipeline.viewers_colour(self.container)
        self.metadata = metadata_of(self.container.data)

    def pixels(self, shape: tuple[int, ...], threads: int | None) -> NDArray[Any]:
        frame = self.layer.frame
        if (frame.height, frame.width) != shape[:2]:
            raise ValueError(
                f"{argument('ldr')} has {frame.width} x {frame.height} pixels, "
                f"but the image has {shape[1]} x {shape[0]}"
            )
        array = pipeline.whole_layer(self.layer, self.colour, threads)
        return array if frame.precision == 8 else array << 4

    def gain_image(self) -> GainImage | None:
        """Its gain map, if it has a sound one."""
        found = files.find_if_sound(self.container.data)
        return GainImage.decoded(found, MAX_PIXELS, 1) if found else None

    def recoding_options(self, options: Options) -> list[str]:
        """The names of the options that ask for something that its scans do not have."""
        sampling = self.layer.frame.sampling
        asked = [name for name in ENCODING.names(Trait.RECODES_BASE) if getattr(options, name)]
        if options.subsampling and tuple(sampling) in (
            ((1, 1),),
            (SUBSAMPLINGS[options.subsampling], (1, 1), (1, 1)),
        ):
            asked.remove("subsampling")
        return asked

    def can_be_kept(self, options: Options, components: int) -> bool:
        """If it cannot, a warning says why, unless the options ask for recoding."""
        if options.profile == "D" or self.recoding_options(options):
            return False
        if obstacle := self.obstacle(components):
            warn(f"the picture of {argument('ldr')} was coded anew, as it {obstacle}")
        return not obstacle

    def obstacle(self, components: int) -> str | None:
        """What keeps its scans from being a layer of so many components, in words."""
        container, frame = self.container, self.layer.frame
        if frame.precision != 8 or len(frame.sampling) != components:
            return f"has {len(frame.sampling)} components of {frame.precision} bits"
        if any(segment.marker == segments.DNL for segment in container.base_segments):
            return "states its height after its first scan"
        restarts = [
            (scan.intervals.count - 1) * scan.restart_interval
            >= frame.units(scan.header.components)[1]
            for scan in self.layer.scans
        ]
        if any(restarts) or not container.is_ended or len(set(frame.identifiers)) < components:
            return "breaks rules that JPEG XT decoders insist on"
        try:
            read_layer(
                "base",
                frame,
                container.stream,
                container.base_segments,
                0,
                (),
                False,
                TYPICAL_HUFFMAN,
            )
        except TruncatedError:
            return "leaves out bits of its coefficients"
        return None

    def take_options(self, options: Options, profile: bytes | None) -> None:
        """Metadata that the caller gives takes the place of the file's own."""
        given = {name: getattr(options, name) for name in METADATA} | {"icc_profile": profile}
        own = self.metadata.fields()
        changes = {name: value for name, value in given.items() if value not in (None, own[name])}
        data = self.container.data
        if changes:
            data = editing.replace_metadata(self.container, files.keeping_map(data, changes))
        if options.gain_map is False and (files.is_announced(data) or files.has_map(data)):
            data = files.with_map(data, None)
        self.container = Container(data)

    def as_jpeg_xt(self) -> bytes | None:
        """The same picture with the boxes of an 8-bit file, unless its scans cannot be a base."""
        components = len(self.layer.frame.sampling)
        if self.obstacle(components):
            return None
        spec = Specification(matrices={"LTRF": self.colour} if components == 3 else {})
        group = CodedGroup(spec, "irfp", CodedLayer.of_given(self.layer))
        return self.with_extension(pack_extension(group, None, None, SampleRecord()), None)

    def with_extension(self, extension: Extension, codestream: list[bytes] | None) -> bytes:
        """The whole file. A `codestream` from DQT to EOI takes the place of the JPEG's own."""
        container = self.container
        if codestream:
            found, data = container.segments, container.data
            header = b"".join(data[s.start : s.end] for s in found if APP0 <= s.marker != APP14)
            end = found[-1].end if container.is_ended else len(data)
            container = Container(
                editing.edited_file(data, [(2, end, b"".join([header, *codestream]))])
            )
        return editing.with_extension(container, extension)
