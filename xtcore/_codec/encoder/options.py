"""The options of `encode`. Each is defined here, and nowhere else."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ..._image.checks import DEPTHS
from ..._support.files import Readable
from ..._support.messages import argument, remedy
from ..._support.options import SWITCH, Category, OneOf, Option, OptionSet, Trait, Whole, anything
from ..._support.parallel import THREAD_COUNTS
from ...colour.spaces import SpaceLike, check_space, is_data, named_space
from ...tonemap.operators import as_curve, check_operator
from ...tonemap.photographic import CONTRASTS, EXPOSURES
from ..container.metadata import NO_DPI, check_field, pack_field
from ..gainmap import making

SUBSAMPLINGS = {"4:4:4": (1, 1), "4:2:2": (2, 1), "4:2:0": (2, 2), "4:4:0": (1, 2)}
QUALITIES = Whole(1, 100)
FLOAT32_PROFILES = ("A", "B")  # all other coding of floats is of half floats
_HIDDEN_BITS = Whole(0, 4)
# The colons are easily left out, and Pillow numbers the first three.
_SUBSAMPLING_SPELLINGS = {name.replace(":", ""): name for name in SUBSAMPLINGS} | {
    str(number): name for number, name in enumerate(list(SUBSAMPLINGS)[:3])
}


def _check_alpha(name: str, value: Any) -> str | tuple[float, ...]:
    if isinstance(value, str) and value in ("straight", "premultiplied"):
        return value
    matte = np.ravel(value)
    if matte.dtype.kind not in "iuf":
        raise ValueError(
            f"{argument(name)} must be 'straight', 'premultiplied' or the values of a matte "
            f"colour, not {value!r}"
        )
    return tuple(matte.tolist())


def _metadata(doc: str, empty: object = b"") -> Option:
    return Option(Category.METADATA, check_field, doc, if_none=empty)


class EditingOptions(TypedDict, total=False):
    """The keywords of `encode` that `replace_metadata` has too."""

    colour_space: Annotated[
        SpaceLike | None,
        Option(
            Category.SAMPLES,
            check_space,
            "What the samples stand for: a name like 'ACEScg' or 'Rec. 2100 PQ', or the x and y of "
            "red, green, blue and white. 'data' is for numbers that are not light, and makes "
            "the file lossless by default. Without one, the ICC profile decides.",
        ),
    ]
    dpi: Annotated[tuple[float, float] | None, _metadata("The resolution for printing.", NO_DPI)]
    exif: Annotated[Any, _metadata("Exif data, as bytes or as Pillow's `Exif`.")]
    xmp: Annotated[bytes | str | None, _metadata("An XMP packet.")]
    icc_profile: Annotated[bytes | None, _metadata("An ICC profile.")]
    comment: Annotated[bytes | str | None, _metadata("A JPEG comment.")]
    exr_attributes: Annotated[
        bytes | None, _metadata("The attributes of an OpenEXR header, as they are stored there.")
    ]


class _CodingOptions(TypedDict, total=False):
    quality: Annotated[
        int | None,
        Option(
            Category.SIZE,
            QUALITIES,
            "Higher is better and larger. At 85 the image looks like the original, and 100 takes "
            "about three times the bytes.",
            85,
            Trait.INHERITED | Trait.LOSSY,
        ),
    ]
    effort: Annotated[
        int | None,
        Option(
            Category.SIZE,
            Whole(1, 3),
            "1 is fastest. 3 takes about three times as long as 2, for 2 % fewer bytes.",
            2,
        ),
    ]
    tune: Annotated[
        str | None,
        Option(
            Category.SIZE,
            OneOf(("visual", "psnr")),
            "'visual' spends the bytes where the eye looks, and 'psnr' weighs all errors alike.",
            "visual",
        ),
    ]
    max_bytes: Annotated[
        int | None,
        Option(
            Category.SIZE,
            Whole(1),
            "Write the best file of at most this size. That takes about ten encodings.",
            traits=Trait.LOSSY | Trait.NEEDS_XT,
        ),
    ]
    lossless: Annotated[
        bool | None,
        Option(
            Category.SIZE,
            SWITCH,
            "Keep every bit of integers or half floats, or refuse.",
            False,
            Trait.INHERITED | Trait.NEEDS_XT,
        ),
    ]
    max_error: Annotated[
        int | None,
        Option(
            Category.SIZE,
            Whole(0, 65535),
            "Keep each sample within this many codes. Each doubling saves a bit a sample.",
            traits=Trait.NEEDS_XT,
        ),
    ]
    profile: Annotated[
        str | None,
        Option(
            Category.SIZE,
            OneOf(tuple("ABCD"), {name.lower(): name for name in "ABCD"}),
            "How floats are coded. By default it is C or D, which hold half floats. A and B have "
            "the range of float32, but few decoders read them.",
            traits=Trait.LOSSY,
        ),
    ]
    overviews: Annotated[
        bool | None,
        Option(
            Category.SIZE,
            SWITCH,
            "Store smaller versions, from a quarter down, so that thumbnails and viewers need not "
            "decode the full image. They add about a tenth. By default there are some if the "
            "source has them.",
            traits=Trait.NEEDS_XT,
        ),
    ]
    bits: Annotated[
        int | None,
        Option(Category.SAMPLES, DEPTHS, "The depth of uint16 or int16 samples, 9 to 16."),
    ]
    display_referred: Annotated[
        bool | None,
        Option(
            Category.SAMPLES,
            SWITCH,
            "Floats are meant for a display, with SDR white at 1, so nothing exposes them anew. "
            "The base is the image itself with its highlights rolled off, and a gain map leads "
            "back to it.",
            False,
            Trait.INHERITED,
        ),
    ]

    ldr: Annotated[
        ArrayLike | Readable | None,
        Option(
            Category.BASE,
            anything,
            "The base, as uint8 or uint16. It costs little if it is a curve on each channel of the "
            "image, and otherwise up to twice the bytes. A JPEG file, as a path or bytes, is kept "
            "without recoding, with its metadata and its gain map.",
            traits=Trait.NEW_BASE,
        ),
    ]
    tonemap: Annotated[
        str | Callable[..., Any] | None,
        Option(
            Category.BASE,
            check_operator,
            "The name of the operator, or a function, that makes the base. By default an image "
            "from a file keeps its base, and any other goes through the operator 'default'.",
            traits=Trait.NEW_BASE,
        ),
    ]
    exposure: Annotated[
        float | None,
        Option(
            Category.BASE,
            EXPOSURES,
            "Brighten the default base by this many stops. The full image stays as it is.",
            0,
            Trait.NEW_BASE,
        ),
    ]
    contrast: Annotated[
        float | None,
        Option(
            Category.BASE,
            CONTRASTS,
            "Multiply the contrast of the default base, by 0.25 to 4.",
            1,
            Trait.NEW_BASE,
        ),
    ]
    hue_compensation: Annotated[
        bool | str | None,
        Option(
            Category.BASE,
            OneOf((False, True, "paper", "gamma")),
            "Give the base the hues of the full image: True or 'paper', or 'gamma'.",
            False,
            Trait.RECODES_BASE,
        ),
    ]
    optimize_structure: Annotated[
        bool | None,
        Option(
            Category.BASE,
            SWITCH,
            "Bring out detail by raising the structural fidelity of the base. That takes half a "
            "minute a megapixel.",
            False,
            Trait.RECODES_BASE,
        ),
    ]

    gain_map: Annotated[
        bool | None,
        Option(
            Category.GAIN_MAP,
            SWITCH,
            "Add a gain map, for up to a tenth more bytes. By default there is one if the source "
            "has one.",
            traits=Trait.NEEDS_XT,
        ),
    ]
    gain_map_headroom: Annotated[
        float | None,
        Option(
            Category.GAIN_MAP,
            making.HEADROOMS,
            f"Add a map that reaches at most this many stops above SDR white. By default a map "
            f"reaches at most {making.HEADROOM:g}, or all that a display-referred image has.",
        ),
    ]
    gain_map_scale: Annotated[
        int | None,
        Option(
            Category.GAIN_MAP,
            making.SCALES,
            "Add a map whose sides are this many times shorter than the image's. By default it is "
            "4, 2 or 1: the coarsest that keeps the light.",
        ),
    ]

    alpha: Annotated[
        str | Sequence[float] | float | None,
        Option(
            Category.ALPHA,
            _check_alpha,
            "What alpha means: 'straight', 'premultiplied', or the matte colour that the image was "
            "blended with.",
            "straight",
            Trait.INHERITED,
        ),
    ]
    alpha_quality: Annotated[
        int | None,
        Option(
            Category.ALPHA,
            QUALITIES,
            "Code alpha with loss, at this quality. By default it is lossless.",
            traits=Trait.LOSSY,
        ),
    ]

    base_quality: Annotated[
        int | None,
        Option(
            Category.LAYERS,
            QUALITIES,
            "Code the base with the tables that this quality has in Pillow.",
            traits=Trait.RECODES_BASE,
        ),
    ]
    residual_quality: Annotated[
        int | None,
        Option(
            Category.LAYERS,
            QUALITIES,
            "Add a residual that reaches this quality.",
            traits=Trait.LOSSY | Trait.RESIDUAL,
        ),
    ]
    refinement: Annotated[
        int | None,
        Option(
            Category.LAYERS,
            _HIDDEN_BITS,
            "Hidden bits of the base. Each is another pass to decode.",
            traits=Trait.RECODES_BASE,
        ),
    ]
    residual_refinement: Annotated[
        int | None,
        Option(
            Category.LAYERS, _HIDDEN_BITS, "Hidden bits of the residual.", traits=Trait.RESIDUAL
        ),
    ]
    subsampling: Annotated[
        str | int | None,
        Option(
            Category.LAYERS,
            OneOf(tuple(SUBSAMPLINGS), _SUBSAMPLING_SPELLINGS),
            "The chroma subsampling of the base. By default there is none.",
            traits=Trait.RECODES_BASE,
        ),
    ]
    progressive: Annotated[
        bool | None,
        Option(
            Category.LAYERS,
            SWITCH,
            "Progressive or sequential scans. By default, images over 128 x 128 pixels are "
            "progressive from effort 2 on.",
        ),
    ]
    lossless_transform: Annotated[
        str | None,
        Option(
            Category.LAYERS,
            OneOf(("bypass", "lifting")),
            "The transform of lossless coding. By default a trial finds the better one.",
        ),
    ]

    threads: Annotated[
        int | None,
        Option(
            Category.RESOURCES,
            THREAD_COUNTS,
            "The most threads to use for one file. The result does not depend on it.",
        ),
    ]


class EncodeOptions(_CodingOptions, EditingOptions, total=False):
    """The keywords of `encode`, for typing a dictionary of them."""


ENCODING = OptionSet(EncodeOptions)
REENCODING = OptionSet(EncodeOptions, has_source=True)
EDITING = OptionSet(EditingOptions)

METADATA = ENCODING.names(Category.METADATA)
NEW_BASE = ENCODING.names(Trait.NEW_BASE)
GAIN_MAP_OPTIONS = frozenset(ENCODING.names(Category.GAIN_MAP))
GAIN_MAP_SETTINGS = tuple(name for name in ENCODING.names(Category.GAIN_MAP) if name != "gain_map")
NOT_CODING = frozenset(ENCODING.names(Category.METADATA, Category.GAIN_MAP, Category.RESOURCES))
CHOICES_OF_CODING = frozenset({*ENCODING.names(Trait.LOSSY), "lossless", "max_error"})
_DEFAULT_CURVE = ("default", dict[str, Any]())
_Record: Any = ENCODING.record_class()


class Options(_Record):  # type: ignore[misc]
    """The options of `encode` as attributes. None leaves the choice to the encoder."""

    @property
    def is_exact(self) -> bool:
        """Whether the file is of Part 8, whose decoding is exact: lossless, or near-lossless."""
        return self.lossless or self.max_error is not None

    @property
    def is_data(self) -> bool:
        return is_data(self.colour_space)

    @property
    def curve_parameters(self) -> dict[str, float]:
        """The parameters of the default tone curve that do not have their defaults."""
        values = {"exposure": self.exposure, "contrast": self.contrast}
        return {
            key: value
            for key, value in values.items()
            if value not in (None, ENCODING[key].default)
        }

    look = curve_parameters  # its name in release 0.2

    @property
    def tone_curve(self) -> tuple[str, dict[str, Any]] | None:
        """The name and the parameters of the operator, if it is one of the invertible curves."""
        curve = _DEFAULT_CURVE if self.tonemap is None else as_curve(self.tonemap)
        return curve and (curve[0], curve[1] | self.curve_parameters)

    @property
    def has_default_base(self) -> bool:
        """Whether the base is what the default operator makes with its default parameters."""
        return self.ldr is None and self.tone_curve == _DEFAULT_CURVE

    def metadata_segments(self) -> bytes:
        return b"".join(pack_field(name, getattr(self, name)) for name in METADATA)


def resolve(checked: Mapping[str, Any]) -> Options:
    """From keywords that `ENCODING` has checked one by one, to options that fit each other."""
    values = dict(checked, colour_space=named_space(checked.get("colour_space")))
    if is_data(values["colour_space"]) and not values.keys() & CHOICES_OF_CODING:
        values["lossless"] = True
    if values.keys() & GAIN_MAP_SETTINGS:
        values.setdefault("gain_map", True)
    if "max_bytes" in values:
        values.setdefault("quality", QUALITIES.high)
    options = Options(**values)
    _check_combination(options)
    options.metadata_segments()  # to refuse bad metadata before the work, not after it
    return options


def _check_combination(options: Options) -> None:
    def refuse(names: Iterable[str], reason: str) -> None:
        for name in names:
            if getattr(options, name):
                raise ValueError(f"{argument(name)} cannot be combined with {reason}")

    if options.lossless:
        refuse(["max_error"], argument("lossless", True))
    if options.is_exact:  # `quality` only gets a warning, as programs pass it to every writer
        lossy = (name for name in ENCODING.names(Trait.LOSSY) if name != "quality")
        refuse(lossy, f"{argument('lossless')} or {argument('max_error')}")
    else:
        refuse(["lossless_transform"], "lossy coding")
    if options.max_error and options.lossless_transform == "lifting":
        raise ValueError(f"{argument('max_error')} cannot be guaranteed with the lifting DCT")
    if options.profile == "D":
        refuse(ENCODING.names(Trait.RESIDUAL), "profile D, which has no residual")
        if options.refinement == 0:
            raise ValueError("profile D needs a refinement of at least 1 bit")
    if options.profile in FLOAT32_PROFILES:
        refuse(["refinement", "residual_refinement"], f"profile {options.profile}")
    if options.gain_map is False:
        refuse(GAIN_MAP_SETTINGS, remedy("gain_map=False", "--no-gain-map"))
    curve = options.tone_curve
    has_default_operator = curve is not None and curve[0] == "default"
    if options.curve_parameters and (options.ldr is not None or not has_default_operator):
        name = min(options.curve_parameters)
        raise ValueError(f"{argument(name)} is for the default tone curve, not another base")
    if options.ldr is not None and curve != _DEFAULT_CURVE:
        refuse(["tonemap"], "ldr, which is already the base")
