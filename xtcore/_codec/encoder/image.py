"""From an array and options to a file: which process codes the colour, and which the alpha."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels as kernels
from ..._image.tiled import Tiled
from ..._kernels import FIXED_POINT
from ..._support.files import Fragments, size_of
from ..._support.messages import argument, warn
from ..._support.parallel import thread_count
from ...colour import LARGEST_HALF
from ...colour.spaces import DATA
from ..container.curves import Curve, CurveType
from ..container.file import Container
from ..container.layout import Extension
from ..container.sample_box import SampleRecord
from ..decoder.pipeline import shown_base
from .budget import TooFewBytesError, fit_size
from .coding.assembly import CodedGroup, assemble, pack_extension
from .coding.exact import encode_exact, smaller_lossless
from .coding.float_profiles import encode_float_profile
from .coding.lossy import encode_lossy, encode_plain
from .gain_maps import FittedMap
from .given_jpeg import GivenJpeg, is_file
from .groups import SampleGroup
from .inputs import Input, check_image, take_in
from .losses import has_negatives, warn_of_changes, warn_of_lost_foreground
from .options import ENCODING, FLOAT32_PROFILES, GAIN_MAP_SETTINGS, Options, resolve
from .overviews import overview_boxes
from .planning.bases import Base, KeptBase
from .planning.colours import Colours, has_fixed_exposure, plan_colours
from .planning.tone_mapping import choose_base
from .planning.visibility import on_common_scale

_OTHER_IMAGE = "the JPEG's own gain map shows browsers another image than this; {} makes a new one"
_ABOUT_LIGHT = ("gain_map", *GAIN_MAP_SETTINGS, "display_referred", "alpha")
_ABOUT_LIGHT += ("hue_compensation", "optimize_structure")


def encode_image(
    image: ArrayLike, checked: Mapping[str, Any], must_scale: bool = False
) -> Fragments:
    """`checked` are keywords that have been through `ENCODING.checked`.

    With `must_scale`, floats beyond 65504 are never clipped.
    """
    options, array = _resolved(checked), check_image(image)
    threads = thread_count(options.threads, array.shape[0] * array.shape[1])
    taken = take_in(array, options, threads, must_scale)
    colour, alpha = taken.colour, taken.alpha
    jpeg = GivenJpeg(options.ldr) if is_file(options.ldr) else None
    colours = plan_colours(colour, options, jpeg.metadata.icc_profile if jpeg else None)
    if jpeg:
        options = replace(options, ldr=jpeg.pixels(array.shape, threads))
        jpeg.take_options(options, colours.profile)
    base = choose_base(colour, options, colours, jpeg)
    changed = ENCODING.changed(options)
    for name, reason in _idle_options(base, alpha):
        if name in changed:
            warn(f"{argument(name, changed[name])} has no effect {reason}")
    if colour.components == 1:  # so that it cannot sway the choice of layers either
        base = base.with_options(replace(options, subsampling=None))
    if not options.is_exact:
        warn_of_changes(base, taken)
    coded_alpha = _encode_alpha(alpha, taken, options) if alpha else None
    is_marked = colour.is_float and options.display_referred  # which integers always are
    record = SampleRecord(is_marked, False, colour.is_signed, taken.scale_stops)
    file_maker = partial(_file_maker, alpha=coded_alpha, jpeg=jpeg, record=record)
    data = (
        _within_size(base, file_maker) if options.max_bytes else file_maker(base)(options.quality)
    )
    if not options.is_exact:
        warn_of_lost_foreground(colour, data, options.quality)
    return data


def _resolved(checked: Mapping[str, Any]) -> Options:
    """Data has no use for the options that are about light, and nobody's eye judges its errors."""
    options = resolve(checked)
    if not options.is_data:
        return options
    changed = ENCODING.changed(options)
    for name in _ABOUT_LIGHT:
        if changed.get(name):
            warn(f"{argument(name, changed[name])} has no effect on data, which is not light")
    defaults = {name: ENCODING[name].default for name in _ABOUT_LIGHT}
    return replace(options, **defaults, tune=options.tune if options.is_exact else "psnr")


def planned_base(image: ArrayLike, checked: Mapping[str, Any]) -> Base:
    """The base that these options would give the image. Nothing is coded."""
    options, array = resolve(checked), check_image(image)
    threads = thread_count(options.threads, array.shape[0] * array.shape[1])
    colour = take_in(array, options, threads, must_scale=False).colour
    return choose_base(colour, options, plan_colours(colour, options))


def _within_size(
    base: Base, file_maker: Callable[[Base], Callable[[float], Fragments]]
) -> Fragments:
    options = base.options
    data = fit_size(file_maker(base), options.quality, options.max_bytes)
    if size_of(data) > options.max_bytes and (
        (plainer := _plainer(base)) or isinstance(base, KeptBase)
    ):
        plain = choose_base(base.group, replace(options, **plainer), base.colours)
        smaller = fit_size(file_maker(plain), options.quality, options.max_bytes)
        data = min(data, smaller, key=size_of)
        if size_of(data) <= options.max_bytes:
            used = " and ".join(argument(name, value) for name, value in plainer.items())
            change = f"the defaults, so {used} took their place"
            change = (
                "the JPEG as it is, so it was coded anew" if isinstance(base, KeptBase) else change
            )
            warn(f"{argument('max_bytes')} is too few for {change}")
    if size_of(data) > options.max_bytes:
        raise TooFewBytesError(options.max_bytes, size_of(data))
    return data


def _file_maker(
    base: Base, alpha: CodedGroup | None, jpeg: GivenJpeg | None, record: SampleRecord
) -> Callable[[float], Fragments]:
    """What gives the whole file at a quality. All that does not depend on that is done once."""
    group, options, colours = base.group, base.options, base.colours
    metadata = b"" if jpeg else replace(options, icc_profile=colours.profile).metadata_segments()
    old_map = jpeg.gain_image() if jpeg and options.gain_map is None else None
    if old_map and base.renditions().contradicts(old_map):
        warn(_OTHER_IMAGE.format(argument("gain_map", True)))
    add_map = _map_adder(base, jpeg) if options.gain_map and _has_more_light(base) else None
    space = colours.image if colours.is_recorded else None

    def assembled(colour: CodedGroup, extension: Extension) -> Fragments:
        if jpeg:
            return [jpeg.with_extension(extension, colour.base.codestream)]
        return assemble(colour, extension, metadata)

    def at_quality(quality: float) -> Fragments:
        colour = _encode_group(base, quality)
        if group.components == 3:  # a given JPEG may be coded as RGB
            matrices = {**colour.spec.matrices, "LTRF": base.colour_transform}
            colour = colour._replace(spec=replace(colour.spec, matrices=matrices))
        extension = pack_extension(colour, alpha, space, record)
        if options.overviews:
            plain = kernels.join(assembled(colour, extension))
            boxes = [*extension.data_boxes, *overview_boxes(plain, options, quality, encode_image)]
            extension = extension._replace(data_boxes=boxes)
        data = assembled(colour, extension)
        return [add_map(b"".join(data))] if add_map else data

    return at_quality


def _map_adder(base: Base, jpeg: GivenJpeg | None) -> Callable[[bytes], bytes]:
    options = base.options
    threads = base.group.threads
    fitting = base.renditions().fitting(
        options.gain_map_headroom, threads, jpeg.gain_image if jpeg else None
    )

    def base_in(data: bytes) -> Tiled:
        space = base.colours.base
        return Tiled.light_of(shown_base(Container(data), threads), 8, space, space.primaries)

    return FittedMap(fitting, options.gain_map_scale, options.max_bytes, base_in=base_in).added_to


def _has_more_light(base: Base) -> bool:
    """Whether the image can be brighter than its base shows it. An SDR photograph cannot."""
    group, options = base.group, base.options
    if not options.has_default_base or base.colours.image.transfer_of(group.is_float).peak > 1:
        return True
    if group.is_float and has_fixed_exposure(group, options, base.colours):
        return group.statistics.largest > 1
    return group.is_float


def _plainer(base: Base) -> dict[str, Any]:
    """Settings whose smallest files are smaller than those of the defaults."""
    if _is_plain(base):
        return {}
    plainer = {} if base.options.tune == "psnr" else {"tune": "psnr"}
    is_ours = base.options.has_default_base and not base.is_callers
    if base.group.is_float and is_ours and not base.options.is_data:
        plainer["tonemap"] = "soft"
    return plainer


def _encode_group(base: Base, quality: float) -> CodedGroup:
    group, options = base.group, base.options
    if options.is_exact:
        return encode_exact(base, options.max_error or 0)
    if _is_plain(base):
        return encode_plain(base, options.base_quality or int(quality))
    quality = on_common_scale(quality, options.tune)
    if options.profile in FLOAT32_PROFILES:
        return encode_float_profile(base, quality)
    lossy = encode_lossy(base, quality, options.profile != "D" and has_negatives(group))
    return smaller_lossless(base, lossy.stored_size) or lossy


def _is_plain(base: Base) -> bool:
    """Whether a lossy image is its own base, and needs no other layer."""
    options = base.options
    wants_layers = options.refinement or options.residual_quality or options.residual_refinement
    is_own_base = base.group.depth == 8 and options.has_default_base and not base.is_callers
    return is_own_base and not wants_layers


def _idle_options(base: Base, alpha: SampleGroup | None) -> Iterator[tuple[str, str]]:
    """The options that cannot change this file, each with the reason."""
    options, base_quality = base.options, argument("base_quality")
    if options.is_exact:
        for name in "quality", "tune":
            yield name, f"beside {argument('lossless', True)} or {argument('max_error')}"
    elif options.base_quality and not options.max_bytes:
        if options.residual_quality:
            yield "quality", f"beside both {base_quality} and {argument('residual_quality')}"
        elif options.profile == "D" or _is_plain(base):
            yield "quality", f"beside {base_quality}, where there is no residual"
    if not options.is_exact and _is_plain(base):
        if not options.is_data:  # for which the caller has not chosen it
            yield "tune", "on an 8-bit image, which gets the tables that its quality has in Pillow"
        if options.progressive is False:
            yield "effort", "on the one sequential scan of an 8-bit image"
    if options.gain_map and not _has_more_light(base):
        for name in "gain_map", *GAIN_MAP_SETTINGS:
            yield name, "on an SDR image, which its base shows in full"
    if isinstance(base, KeptBase) and options.is_exact:
        yield "progressive", "on a JPEG that is kept as it is"
    if base.group.components == 1:
        if options.subsampling != "4:4:4":
            yield "subsampling", "on a grey image"
        if options.hue_compensation:
            yield "hue_compensation", "on a grey image"
    if alpha is None:
        yield "alpha_quality", "on an image without alpha"
        yield "alpha", "on an image without alpha"


def _encode_alpha(alpha: SampleGroup, image: Input, options: Options) -> CodedGroup:
    """Alpha is a grey image, with a few more boxes in its specification."""
    quality = options.alpha_quality
    own = Options(quality=quality or 85, lossless=not quality, effort=options.effort, tune="psnr")
    # Floats of data need not lie from 0 to 1, which is all that the base of an opacity covers.
    colours = Colours(image=DATA) if options.is_data and alpha.is_float else Colours()
    group = _encode_group(choose_base(alpha, own, colours), own.quality)
    curves = dict(group.spec.curves)
    if alpha.white:
        curves["OCON"] = (Curve(CurveType.RAMP, 1, 0, 1 / alpha.white),)
    spec = replace(
        group.spec,
        curves=curves,
        transforms={"LDCT": FIXED_POINT, **group.spec.transforms},
        alpha_mode=options.alpha if isinstance(options.alpha, str) else "matte",
        matte=(0, 0, 0) if isinstance(options.alpha, str) else _matte(image, options),
    )
    is_simple = not (group.residual or group.base.plan.hidden_bits)
    return group._replace(spec=spec, brand="acbp" if is_simple else "acfp")


def _matte(image: Input, options: Options) -> tuple[int, ...]:
    colour, matte = image.colour, np.ravel(np.asarray(options.alpha, np.float64))
    white = colour.white or LARGEST_HALF
    if matte.size not in (1, 3) or not ((matte >= 0) & (matte <= white)).all():
        raise ValueError(f"a matte colour has 1 or 3 values from 0 to {white}, not {options.alpha}")
    stored = (
        np.rint(matte)
        if colour.white
        else (matte / 2**image.scale_stops).astype(np.float16).view(np.uint16)
    )
    return tuple(np.resize(stored, 3).astype(int).tolist())
