"""What an image came from, as far as a new file of it can inherit that."""

import math
import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

from numpy.typing import NDArray

from .. import preview
from .._codec.container.exif import ORIENTATION_TAG
from .._codec.container.layout import INDEXED_PIXELS
from .._codec.container.metadata import TITLES, Metadata, as_bytes
from .._codec.gainmap import files
from .._codec.gainmap.applying import GainImage
from .._codec.gainmap.parameters import Gains
from .._file.info import Info
from .._file.xtfile import XTFile, limit_of
from .._image.checks import DEEP_MODES
from .._image.kind import SampleKind
from .._image.reframing import Reframing
from .._support.caching import cached_property
from . import bases, parts
from .provenance import Provenance

if TYPE_CHECKING:
    from PIL import Image


class Described(Protocol):
    """As much of a `formats.Picture` as is needed here."""

    @property
    def kind(self) -> SampleKind: ...
    @property
    def metadata(self) -> Metadata: ...
    @property
    def is_exact(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class Source:
    """It holds no pixels, since it lives as long as a Pillow image that follows its edits."""

    provenance: Provenance  # the kind of its samples, and how they were coded
    read_metadata: Callable[[], Metadata] = Metadata
    file: XTFile | None = None  # if that is still at hand
    shows_alpha: bool = False  # its SDR image was opened with the file's alpha
    reframing: Reframing | None = None  # None if the pixels were not edited
    known_base: bool | None = None  # what `has_own_base` has found

    @classmethod
    def of_file(cls, file: XTFile, shows_alpha: bool = False) -> "Source":
        provenance = Provenance.of_file(file.info)
        return cls(provenance, partial(_metadata_of_file, file), file, shows_alpha)

    @classmethod
    def of_picture(cls, picture: Described, origin: "Source | None" = None) -> "Source":
        """`origin` is the file that it was read from. That has more than a picture can carry."""
        origin = origin or cls(Provenance())
        provenance = origin.provenance.with_kind(picture.kind)._replace(is_exact=picture.is_exact)
        metadata = origin.metadata._replace(**picture.metadata.fields())
        return replace(origin, provenance=provenance).with_metadata(metadata)

    @classmethod
    def of_pillow_image(cls, image: "Image.Image") -> "Source":
        """For its own pixels. Those of a base have nothing of the kind of the full image."""
        provenance = Provenance.of_image(image) or Provenance()
        is_deep = (provenance.bit_depth or 8) > 8
        if provenance.shows_samples and is_deep == (image.mode in DEEP_MODES):
            provenance = provenance._replace(float_profile=None)
        else:
            provenance = provenance.with_kind(SampleKind(8))
        return cls(provenance, partial(_metadata_of_image, image))

    @classmethod
    def of_array(cls, provenance: Provenance | None = None) -> "Source":
        """An array knows nothing, but a program may have kept the facts of its file."""
        return cls(provenance or Provenance())

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the source of a Pillow image's edits is ever pickled."""
        return Source.of_file, (self.whole_file, self.shows_alpha)

    @property
    def kind(self) -> SampleKind:
        return self.provenance.kind

    @cached_property
    def metadata(self) -> Metadata:
        return self.read_metadata()

    @property
    def whole_file(self) -> XTFile:
        """For a source that is known to have one."""
        assert self.file is not None
        return self.file

    @property
    def info(self) -> Info:
        return self.whole_file.info

    @property
    def gains(self) -> Gains | None:
        """What the samples of its gain map mean. None if it has no map."""
        found = self.info.gain_map
        return found.gains if found else None

    @property
    def map_profile(self) -> bytes | None:
        """That of the primaries in which its gain map applies, if they are not the base's."""
        found = self.info.gain_map
        return files.own_profile(found) if found else None

    def gain_image(self, threads: int | None) -> GainImage:
        """New samples of its map, which cover just the base."""
        assert self.info.gain_map is not None
        return GainImage.decoded(self.info.gain_map, limit_of(self.whole_file), threads)

    def shown_pixels(self) -> NDArray[Any]:
        """Its SDR image in 8 bits, with straight alpha if it has any."""
        return preview.picture(self.whole_file)

    def base_pixels(self, threads: int | None) -> NDArray[Any]:
        """The colour of its SDR image, in 8 bits."""
        return bases.base_of(self.whole_file, threads)

    @property
    def has_layers(self) -> bool:
        """Whether its file has a full image that is more than its base."""
        if self.file is None:
            return False
        info = self.info
        is_more = info.bits > 8 or info.is_exact or info.kind.is_data
        return is_more or len(self.whole_file.layers) > 1

    @property
    def has_own_base(self) -> bool:
        """Whether the default tone curve would not make its file's base again."""
        return bool(self.examined().known_base)

    def examined(self, full: NDArray[Any] | None = None, threads: int | None = None) -> "Source":
        """With `has_own_base` found out. `full` saves decoding the file's image for that."""
        if self.known_base is not None or self.file is None:
            return self
        return replace(self, known_base=bases.is_own(self.file, full, threads))

    def giving_up_its_base(self) -> "Source":
        """For a new image that is not meant to look like the old base, so that nothing is lost."""
        return replace(self, known_base=False)

    def with_kind(self, kind: SampleKind) -> "Source":
        return replace(self, provenance=self.provenance.with_kind(kind))

    def with_metadata(self, metadata: Metadata) -> "Source":
        return replace(self, read_metadata=lambda: metadata)

    def with_facts(self, **facts: Any) -> "Source":
        """With other values for these fields of its provenance."""
        return replace(self, provenance=self.provenance._replace(**facts))

    def reframed(self, reframing: Reframing) -> "Source":
        """After an edit, which the metadata is to follow."""
        return replace(self, reframing=reframing)

    def shrunk_to(self, size: tuple[int, int]) -> "Source":
        """Without its overviews, if it has become a thumbnail that has no use for them."""
        least = min(self.info.width * self.info.height, INDEXED_PIXELS)
        return self.with_facts(has_overviews=False) if math.prod(size) < least else self


def _metadata_of_file(file: XTFile) -> Metadata:
    metadata = parts.carried_metadata(file.data)
    if file.info.gain_map is None and (title := parts.lost_map(file.data)):
        return metadata.lacking(title)
    return metadata


def _metadata_of_image(image: "Image.Image") -> Metadata:
    info = image.info
    found = {"dpi": info.get("dpi")}
    for name in "exif", "xmp", "icc_profile", "comment":
        with suppress(TypeError):  # programs keep anything in `info`
            found[name] = as_bytes(name, info.get(name))
    metadata = Metadata.of_options(found)
    if info.get("photoshop"):
        metadata = metadata.lacking(f"the {TITLES['iptc']}")
    # These tags are what Pillow goes by. They may be a TIFF file's own, or a program's changes.
    with suppress(SyntaxError, struct.error):
        if tags := image.getexif():
            orientation = tags.get(ORIENTATION_TAG, 1)
            metadata = metadata._replace(exif=metadata.exif or tags.tobytes())
            return metadata.oriented(orientation if orientation in range(1, 9) else 1)
    return metadata.oriented(1)
