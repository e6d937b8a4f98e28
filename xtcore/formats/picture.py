"""The picture that every format reads and writes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._codec.container.exif import EXIF_PREFIX
from .._codec.container.metadata import FIELDS, Metadata
from .._codec.decoder.reducing import reduced
from .._image.checks import check_bits, check_samples
from .._image.kind import SampleKind
from .._image.reframing import Reframing
from .._image.signs import is_signed
from .._image.windows import Window
from ..colour import icc
from ..colour.spaces import DEFAULT, ColourSpace, as_space, is_data

Array: TypeAlias = NDArray[Any]
Alpha: TypeAlias = Literal["straight", "premultiplied"]


@dataclass(frozen=True, eq=False)
class Picture:
    """Samples and metadata. `Picture(array)` fills in `bits` and `alpha` from the array.

    Attributes:
        pixels: (H, W) or (H, W, C), top row first: grey, grey and alpha, RGB or RGBA. Floats
            (float16, float32) are linear light with SDR white at 1; integers (uint8, uint16) are
            codes, and signed ones (int16) are measurements.
        bits: The depth of integer samples, which run from 0 to 2**bits - 1: 8 for uint8, 9 to 16
            for uint16. Signed ones run from -2**(bits - 1). None for floats.
        alpha: What the last of two or four channels means; None without one. For data it is
            "straight", and the channel is one more number.
        exif: Exif data as Pillow gives it for a JPEG, beginning with b"Exif\\0\\0".
        icc_profile: An ICC profile.
        xmp: An XMP packet.
        is_exact: It came from a lossless JPEG XT file, and is written as one by default.
        colour_space: What the samples stand for. By default that of `icc_profile`; None is taken
            for sRGB. With "data" they are numbers, which no conversion changes.
        exr_attributes: Those of an OpenEXR header that do not describe its layout, as stored there.
        comment: A JPEG's or a PNG's.
        dpi: The resolution for printing, across and down.
        display_referred: The samples are meant for a display, with SDR white at 1, so nothing
            exposes them anew. Integers always are, and so are floats that went through a curve.
        colour_tags: The bodies of the PNG chunks cLLI and mDCV, which give an HDR image's light
            levels, and of a cICP that we do not understand. AVIF's boxes take the same form.
    """

    pixels: Array
    bits: int | None = None
    alpha: Alpha | None = None
    exif: bytes | None = None
    icc_profile: bytes | None = None
    xmp: bytes | None = None
    is_exact: bool = False
    colour_space: ColourSpace | None = None
    exr_attributes: bytes | None = None
    comment: bytes | None = None
    dpi: tuple[float, float] | None = None
    display_referred: bool = False
    colour_tags: Mapping[str, bytes] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pixels", _checked_pixels(self.pixels))
        object.__setattr__(self, "bits", check_bits(self.pixels, self.bits))
        if self.exif and not self.exif.startswith(EXIF_PREFIX):
            object.__setattr__(self, "exif", EXIF_PREFIX + self.exif)
        space = None if self.colour_space is None else as_space(self.colour_space)
        if self.icc_profile and (
            space is None or space.icc_profile not in (None, self.icc_profile)
        ):
            space = icc.space_of(bytes(self.icc_profile))
        object.__setattr__(self, "colour_space", space)
        if self.bits or (space and space.codes_floats):
            object.__setattr__(self, "display_referred", True)
        if self.alpha not in (None, "straight", "premultiplied"):
            raise ValueError(f"alpha must be 'straight' or 'premultiplied', not {self.alpha!r}")
        if self.channels in (2, 4):
            alpha = "straight" if is_data(space) else self.alpha or "straight"
            object.__setattr__(self, "alpha", alpha)
        elif self.alpha:
            raise ValueError(f"alpha={self.alpha!r} needs 2 or 4 channels, not {self.channels}")

    @property
    def channels(self) -> int:
        return 1 if self.pixels.ndim == 2 else self.pixels.shape[2]

    @property
    def peak(self) -> int:
        """The sample value of white, and of opaque alpha."""
        return 1 if self.bits is None else 2**self.bits - 1

    @property
    def space(self) -> ColourSpace:
        """`colour_space`, or sRGB for want of one."""
        return self.colour_space or DEFAULT

    @property
    def is_hdr_coded(self) -> bool:
        """Whether the samples went through PQ or HLG."""
        return self.space.transfer_of(self.bits is None).peak > 1

    @property
    def kind(self) -> SampleKind:
        """What the numbers of `pixels` mean."""
        return SampleKind(
            bits=self.bits,
            space=self.colour_space,
            alpha=self.alpha,
            display_referred=self.display_referred,
            is_plain_numbers=is_signed(self.pixels),
        )

    @property
    def size(self) -> tuple[int, int]:
        """The width and the height."""
        return self.pixels.shape[1], self.pixels.shape[0]

    @property
    def metadata(self) -> Metadata:
        """The Exif data, the ICC profile and the like as one record, with the `orientation`."""
        return Metadata(**{name: getattr(self, name) for name in FIELDS})

    def with_metadata(self, metadata: Metadata) -> "Picture":
        """The same samples with this record. A warning names what the record could not carry."""
        metadata.warn_of_uncarried()
        return replace(self, **metadata.fields())

    def without_alpha(self) -> "Picture":
        """The same picture with its alpha channel, if any, removed. Colours are not touched."""
        return replace(self, pixels=self.pixels[..., :-1], alpha=None) if self.alpha else self

    def without_metadata(self) -> "Picture":
        """The samples, and only what says how they are to be understood."""
        blanks: dict[str, Any] = dict.fromkeys(("exif", "xmp", "comment", "dpi", "exr_attributes"))
        return replace(self, **blanks)

    def reduced(self, factor: int, threads: int | None = None) -> "Picture":
        """The same picture a power of two smaller, as the mean of its light."""
        if factor == 1:
            return self
        window = Window.of(None, factor, self.size)
        smaller = replace(self, pixels=reduced(self.pixels, window, self.kind, threads))
        return smaller.resized_from(self.size)

    def resized_from(self, old_size: tuple[int, int]) -> "Picture":
        """With metadata that describes these pixels, if it still has that of this size."""
        if old_size == self.size:
            return self
        reframing = Reframing.resizing(old_size, self.size)
        metadata = self.metadata.after_editing(reframing, is_data=self.kind.is_data)
        return self.with_metadata(metadata)

    def exposed(self, stops: float) -> "Picture":
        """The same picture in float32, with its light doubled `stops` times. Alpha stays."""
        if self.bits:
            raise ValueError(f"exposure needs float samples, not {self.bits}-bit integers")
        pixels = self.pixels.astype(np.float32)
        colour = pixels[..., :-1] if self.alpha and not self.kind.is_data else pixels
        colour *= 2.0**stops
        return replace(self, pixels=pixels)


def _checked_pixels(pixels: Array) -> Array:
    pixels = check_samples(pixels, "pixels", widest=4)
    if pixels.shape[2:] == (1,):
        pixels = pixels[..., 0]
    return pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
