"""From an array and options to a file: which process codes the colour, and which the alpha."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._image.checks import light_beyond_half
from .._support.files import Fragments, size_of
from .._support.messages import argument, warn
from .._support.parallel import thread_count
from ..colour import LARGEST_HALF, pu21
from ..container.curves import Curve, CurveType
from ..gainmap.making import NewMap, is_contradicted
from ..kernels import FIXED_POINT
from .coding.assembly import CodedGroup, assemble, pack_extension
from .coding.exact import encode_exact
from .coding.float_profiles import encode_float_profile
from .coding.lossy import encode_lossy, encode_plain
from .given_jpeg import GivenJpeg, is_file
from .groups import SampleGroup, check_image, split_groups
from .options import ENCODING, GAIN_MAP_SETTINGS, Options, resolve
from .planning import constants as tuned
from .planning.bases import Base, KeptBase
from .planning.colours import Colours, has_fixed_exposure, plan_colours
from .planning.tone_mapping import choose_base
from .planning.visibility import on_common_scale

_OTHER_IMAGE = "the JPEG's own gain map shows browsers another image than this; {} makes a new one"


def encode_image(image: ArrayLike, checked: Mapping[str, Any]) -> Fragments:
    """`checked` are keywords that have been through `ENCODING.checked`."""
    options, array = resolve(checked), check_image(image)
    threads = thread_count(options.threads, array.shape[0] * array.shape[1])
    colour, alpha = split_groups(array, options, threads)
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
    if not options.is_exact:
        _warn_of_changes(base, alpha)
    coded_alpha = _encode_alpha(alpha, colour, options) if alpha else None
    at_quality = _file_maker(base, coded_alpha, jpeg)
    if not options.max_bytes:
        return at_quality(options.quality)
    data = _fit_size(at_quality, options.quality, options.max_bytes)
    limit = argument("max_bytes", options.max_bytes)
    if size_of(data) > options.max_bytes and (
        (plainer := _plainer(base)) or isinstance(base, KeptBase)
    ):
        plain = choose_base(colour, replace(options, **plainer), colours)
        smaller = _fit_size(
            _file_maker(plain, coded_alpha, jpeg), options.quality, options.max_bytes
        )
        data = min(data, smaller, key=size_of)
        if size_of(data) <= options.max_bytes:
            used = " and ".join(argument(name, value) for name, value in plainer.items())
            change = f"the defaults, so {used} took their place"
            change = (
                "the JPEG as it is, so it was coded anew" if isinstance(base, KeptBase) else change
            )
            warn(f"{limit} is too few for {change}")
    if size_of(data) > options.max_bytes:
        raise ValueError(f"{limit} is too few: with these options, quality 1 takes {size_of(data)}")
    return data


def _file_maker(
    base: Base, alpha: CodedGroup | None, jpeg: GivenJpeg | None
) -> Callable[[float], Fragments]:
    """What gives the whole file at a quality. All that does not depend on that is done once."""
    group, options, colours = base.group, base.options, base.colours
    metadata = b"" if jpeg else replace(options, icc_profile=colours.profile).metadata_segments()
    gain_map, old = None, jpeg.container.data if jpeg else None
    if old and options.gain_map is None and is_contradicted(base.renditions(), old):
        warn(_OTHER_IMAGE.format(argument("gain_map", True)))
    if options.gain_map and _has_more_light(base):
        settings = options.gain_map_headroom, options.gain_map_scale
        gain_map = NewMap(base.renditions(), *settings, group.threads, old)

    space = colours.image if colours.is_recorded else None
    is_marked = group.is_float and options.display_referred  # which integers always are

    def at_quality(quality: float) -> Fragments:
        colour = _encode_group(base, quality)
        if group.components == 3:  # a given JPEG may be coded as RGB
            matrices = {**colour.spec.matrices, "LTRF": base.colour_transform}
            colour = colour._replace(spec=replace(colour.spec, matrices=matrices))
        extension = pack_extension(colour, alpha, space, is_marked)
        if jpeg:
            data: Fragments = [jpeg.with_extension(b"".join(extension), colour.base.codestream)]
        else:
            data = assemble(colour, extension, metadata)
        return [gain_map.added_to(b"".join(data))] if gain_map else data

    return at_quality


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
    if base.group.is_float and base.options.has_default_base and not base.is_callers:
        plainer["tonemap"] = "soft"
    return plainer


def _encode_group(base: Base, quality: float) -> CodedGroup:
    group, options = base.group, base.options
    if options.is_exact:
        return encode_exact(base)
    if _is_plain(base):
        return encode_plain(base, options.base_quality or int(quality))
    quality = on_common_scale(quality, options.tune)
    if options.profile in ("A", "B"):
        return encode_float_profile(base, quality)
    return encode_lossy(base, quality, options.profile != "D" and _is_signed(group))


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


def _encode_alpha(alpha: SampleGroup, colour: SampleGroup, options: Options) -> CodedGroup:
    """Alpha is a grey image, with a few more boxes in its specification."""
    quality = options.alpha_quality
    own = Options(quality=quality or 85, lossless=not quality, effort=options.effort, tune="psnr")
    group = _encode_group(choose_base(alpha, own, Colours()), own.quality)
    curves = dict(group.spec.curves)
    if alpha.white:
        curves["OCON"] = (Curve(CurveType.RAMP, 1, 0, 1 / alpha.white),)
    spec = replace(
        group.spec,
        curves=curves,
        transforms={"LDCT": FIXED_POINT, **group.spec.transforms},
        alpha_mode=options.alpha if isinstance(options.alpha, str) else "matte",
        matte=(0, 0, 0) if isinstance(options.alpha, str) else _matte(colour, options),
    )
    is_simple = not (group.residual or group.base.plan.hidden_bits)
    return group._replace(spec=spec, brand="acbp" if is_simple else "acfp")


def _matte(colour: SampleGroup, options: Options) -> tuple[int, ...]:
    matte, white = np.ravel(np.asarray(options.alpha, np.float64)), colour.white or LARGEST_HALF
    if matte.size not in (1, 3) or not ((matte >= 0) & (matte <= white)).all():
        raise ValueError(f"a matte colour has 1 or 3 values from 0 to {white}, not {options.alpha}")
    stored = np.rint(matte) if colour.white else matte.astype(np.float16).view(np.uint16)
    return tuple(np.resize(stored, 3).astype(int).tolist())


def _bright_end(group: SampleGroup) -> float:
    statistics = group.magnitudes
    return statistics.percentile(pu21.PEAK_PERCENTILE) if statistics.counts.size else 0.0


def _is_signed(group: SampleGroup) -> bool:
    return group.is_float and group.statistics.smallest < -tuned.NEGATIVE_NOISE * _bright_end(group)


def _warn_of_changes(base: Base, alpha: SampleGroup | None) -> None:
    colour, options = base.group, base.options
    if not colour.is_float:
        return
    is_half = options.profile not in ("A", "B")
    counted, too_large = [colour.statistics], is_half * colour.statistics.beyond_half
    if alpha and (options.alpha_quality or alpha.array.itemsize > 2):
        counted.append(alpha.statistics)
        too_large += alpha.statistics.beyond_half
    negatives = 0
    if options.profile in ("A", "B", "D") and _is_signed(colour):
        limit = -tuned.NEGATIVE_NOISE * _bright_end(colour)
        for row in colour.array:  # a row at a time takes no memory
            negatives += int(np.count_nonzero(np.isfinite(row) & (row < limit)))
    changes = {
        "NaN {} set to 0": sum(statistics.nans for statistics in counted),
        "infinite {} set to the nearest finite one": sum(
            statistics.infinities for statistics in counted
        ),
        "{} clipped to 65504 (profiles A and B keep larger ones)": too_large,
        f"negative {{}} set to 0 (profile {options.profile} cannot hold them; C can)": negatives,
    }
    messages = [
        f"{count} {change.format('sample was' if count == 1 else 'samples were')}"
        for change, count in changes.items()
        if count
    ]
    if is_half and colour.statistics.beyond_half:
        messages += light_beyond_half(colour.array)
    if is_half and colour.array.itemsize > 2 and 0 < _bright_end(colour) < 2**-14:
        messages.append("the image is too dark for half floats (scale it, or use profile A or B)")
    if options.profile == "D" and base.leaves_something_out:
        messages.append("profile D has no residual to restore what this base leaves out")
    if messages:
        warn("; ".join(messages))


def _fit_size(
    at_quality: Callable[[float], Fragments], highest: float, max_bytes: int
) -> Fragments:
    """The best file that fits, or else the smallest.

    Size grows about geometrically with quality, so its logarithm is interpolated.
    """
    data = at_quality(highest)
    if size_of(data) <= max_bytes:
        return data
    low, high, high_size = 1.0, highest, size_of(data)
    best = at_quality(low)
    if size_of(best) > max_bytes:
        return best
    while high - low > 0.02 and size_of(best) < 0.995 * max_bytes:
        share = np.log(0.998 * max_bytes / size_of(best)) / np.log(high_size / size_of(best))
        middle = low + (high - low) * float(np.clip(share, 0.15, 0.85))
        data = at_quality(middle)
        if size_of(data) <= max_bytes:
            low, best = middle, data
        else:
            high, high_size = middle, size_of(data)
    return best
