"""The options of `encode`, checked once."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from numpy.typing import ArrayLike

from .._support.files import Source
from .._support.notices import argument, note, remedy
from ..colour.spaces import SpaceLike, as_space
from ..container.metadata import Metadata, as_bytes, pack_field
from ..container.xmp_pointers import lacks_its_extension, portable
from ..gainmap import making
from ..tonemap.operators import as_curve

SUBSAMPLINGS = {"4:4:4": (1, 1), "4:2:2": (2, 1), "4:2:0": (2, 2), "4:4:0": (1, 2)}

LOOK = ("exposure", "contrast")
GAIN_MAP_SETTINGS = ("gain_map_headroom", "gain_map_scale")

_RANGES = {
    "quality": (1, 100),
    "effort": (1, 3),
    "max_error": (0, 65535),
    "max_bytes": (1, 2**63),
    "bits": (8, 16),
    "base_quality": (1, 100),
    "residual_quality": (1, 100),
    "alpha_quality": (1, 100),
    "refinement": (0, 4),
    "residual_refinement": (0, 4),
    "threads": (1, 2**31),
}
_CHOICES = {
    "tune": ("visual", "psnr"),
    "profile": (None, "A", "B", "C", "D"),
    "lossless": (False, True),
    "progressive": (None, False, True),
    "hue_compensation": (False, True, "paper", "gamma"),
    "optimize_structure": (False, True),
    "gain_map": (None, False, True),
    "lossless_transform": (None, "bypass", "lifting"),
    "subsampling": (None, *SUBSAMPLINGS),
}
_LOSSY_ONLY = ("profile", "alpha_quality", "residual_quality", "max_bytes")
_RESIDUAL_ONLY = ("residual_quality", "residual_refinement")


class MetadataOptions(TypedDict, total=False):
    """The keywords for what is stored beside the image."""

    exif: Any  # bytes, or Pillow's `Exif`
    icc_profile: bytes | None
    xmp: bytes | str | None
    comment: bytes | str | None
    dpi: tuple[float, float] | None
    exr_attributes: bytes | None


class EditingOptions(MetadataOptions, total=False):
    """The keywords of `replace_metadata`."""

    colour_space: SpaceLike | None


class CodingOptions(TypedDict, total=False):
    """The keywords of `encode` that no other format has."""

    effort: int | None
    tune: str | None
    max_bytes: int | None
    lossless: bool | None
    max_error: int | None
    profile: str | None
    ldr: ArrayLike | Source | None
    tonemap: str | Callable[..., Any] | None
    exposure: float | None
    contrast: float | None
    hue_compensation: bool | str | None
    optimize_structure: bool | None
    gain_map: bool | None
    gain_map_headroom: float | None
    gain_map_scale: int | None
    base_quality: int | None
    residual_quality: int | None
    refinement: int | None
    residual_refinement: int | None
    subsampling: str | int | None
    progressive: bool | None
    lossless_transform: str | None
    alpha: str | Sequence[float] | float | None
    alpha_quality: int | None


class CommonOptions(TypedDict, total=False):
    """The keywords of `encode` that `formats.write` has for every format."""

    quality: int | None
    bits: int | None
    colour_space: SpaceLike | None
    threads: int | None


class XTOptions(CodingOptions, MetadataOptions, total=False):
    """The keywords that `formats.write` passes on to `encode`."""


class EncodeOptions(CommonOptions, XTOptions, total=False):
    """The keywords of `encode`, for typing a dictionary of them."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `encode`, which describes each. None leaves the choice to the encoder."""

    quality: int = 85
    effort: int = 2
    tune: str = "visual"
    max_bytes: int | None = None
    lossless: bool = False
    max_error: int | None = None
    profile: str | None = None
    bits: int | None = None
    colour_space: SpaceLike | None = None

    ldr: ArrayLike | Source | None = None
    tonemap: str | Callable[..., Any] | None = None
    exposure: float | None = None
    contrast: float | None = None
    hue_compensation: bool | str = False
    optimize_structure: bool = False

    gain_map: bool | None = None
    gain_map_headroom: float | None = None
    gain_map_scale: int | None = None

    base_quality: int | None = None
    residual_quality: int | None = None
    refinement: int | None = None
    residual_refinement: int | None = None
    subsampling: str | None = None
    progressive: bool | None = None
    lossless_transform: str | None = None

    alpha: str | Sequence[float] | float = "straight"
    alpha_quality: int | None = None

    exif: Any = None
    icc_profile: bytes | None = None
    xmp: bytes | str | None = None
    comment: bytes | str | None = None
    dpi: tuple[float, float] | None = None
    exr_attributes: bytes | None = None
    threads: int | None = None

    @property
    def is_exact(self) -> bool:
        """Whether the file is of Part 8, whose decoding is exact: lossless, or near-lossless."""
        return self.lossless or self.max_error is not None

    @property
    def look(self) -> dict[str, float]:
        """The parameters of the default tone curve that were given."""
        return {name: getattr(self, name) for name in LOOK if getattr(self, name) is not None}

    def metadata_segments(self) -> bytes:
        return b"".join(pack_field(name, getattr(self, name)) for name in Metadata._fields)


def parse_options(given: dict[str, Any]) -> Options:
    if unknown := given.keys() - Options.__dataclass_fields__.keys():
        known = ", ".join(Options.__dataclass_fields__)
        raise TypeError(f"unknown option {min(unknown)!r}; the options are {known}")
    values = {name: value for name, value in given.items() if value is not None}
    for name in values.keys() & _RANGES.keys():
        values[name] = _whole_number(name, values[name])
    if isinstance(values.get("profile"), str):
        values["profile"] = values["profile"].upper()
    if "subsampling" in values:  # Pillow numbers them, and the colons are easily left out
        spellings = {name.replace(":", ""): name for name in SUBSAMPLINGS}
        spellings |= {str(number): name for number, name in enumerate(list(SUBSAMPLINGS)[:3])}
        values["subsampling"] = spellings.get(str(values["subsampling"]), values["subsampling"])
    for name, choices in _CHOICES.items():
        if name in values and values[name] not in choices:
            allowed = ", ".join(repr(choice) for choice in choices if choice is not None)
            raise ValueError(f"{argument(name)} must be one of {allowed}, not {values[name]!r}")
    if "colour_space" in values:
        values["colour_space"] = as_space(values["colour_space"])
    if "xmp" in values:
        packet = as_bytes("xmp", values["xmp"])
        if lacks_its_extension(packet):
            note("xmp lacks the extended part that it announces; `Info.xmp` has both", 4)
        values["xmp"] = portable(packet)
    making.check_options("gain_map_", *map(values.get, GAIN_MAP_SETTINGS))
    if "gain_map" in values or values.keys() & GAIN_MAP_SETTINGS:
        values["gain_map"] = bool(values.get("gain_map", True))
    if "max_bytes" in values:
        values.setdefault("quality", 100)
    options = Options(**values)
    _check_combination(options)
    options.metadata_segments()  # to refuse bad metadata before the work, not after it
    return options


def _whole_number(name: str, value: Any) -> int:
    low, high = _RANGES[name]
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if value < low or not value <= high or value % 1:
        limits = f"from {low} to {high}" if high < 2**31 else f"of at least {low}"
        raise ValueError(f"{argument(name)} must be a whole number {limits}, not {value!r}")
    return int(float(value))


def _check_combination(options: Options) -> None:
    def refuse(names: Sequence[str], reason: str) -> None:
        for name in names:
            if getattr(options, name):
                raise ValueError(f"{argument(name)} cannot be combined with {reason}")

    if options.lossless:
        refuse(["max_error"], argument("lossless", True))
    if options.is_exact:
        refuse(_LOSSY_ONLY, f"{argument('lossless')} or {argument('max_error')}")
    else:
        refuse(["lossless_transform"], "lossy coding")
    if options.max_error and options.lossless_transform == "lifting":
        raise ValueError(f"{argument('max_error')} cannot be guaranteed with the lifting DCT")
    if options.profile == "D":
        refuse(_RESIDUAL_ONLY, "profile D, which has no residual")
        if options.refinement == 0:
            raise ValueError("profile D needs a refinement of at least 1 bit")
    if options.profile in ("A", "B"):
        refuse(["refinement", "residual_refinement"], f"profile {options.profile}")
    if options.gain_map is False:
        refuse(GAIN_MAP_SETTINGS, remedy("gain_map=False", "--no-gain-map"))
    if options.ldr is not None:
        refuse(["tonemap"], "ldr, which is already the base picture")
    curve = as_curve("default" if options.tonemap is None else options.tonemap)
    if options.look and (options.ldr is not None or not curve or curve[0] != "default"):
        raise ValueError(f"{min(options.look)} is for the default tone curve, not another picture")
    if isinstance(options.alpha, str | bool) and options.alpha not in ("straight", "premultiplied"):
        raise ValueError(
            "alpha must be 'straight', 'premultiplied' or the values of a matte colour, "
            f"not {options.alpha!r}"
        )
