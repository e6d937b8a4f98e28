"""From an array and options to a file: which process codes the colour, and which the alpha."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._image.checks import light_beyond_half
from .._support.files import Fragments, size_of
from .._support.notices import argument, note
from .._support.parallel import thread_count
from ..colour import LARGEST_HALF, pu21
from ..container.curves import Curve, CurveType
from ..gainmap.making import NewMap, is_contradicted
from ..kernels import FIXED_POINT
from .coding.assembly import CodedGroup, assemble, pack_extension
from .coding.base import BasePicture
from .coding.exact import encode_exact
from .coding.float_profiles import encode_float_profile
from .coding.lossy import encode_lossy, encode_plain
from .given_jpeg import GivenJpeg, is_file
from .groups import SampleGroup, check_image, split_groups
from .options import GAIN_MAP_SETTINGS, Options, parse_options
from .planning import constants as tuned
from .planning.colours import Colours, plan_colours
from .planning.visibility import on_common_scale

_OTHER_IMAGE = "the JPEG's own gain map shows browsers another image than this; {} makes a new one"


def encode_image(image: ArrayLike, given: dict[str, Any]) -> Fragments:
    options, array = parse_options(given), check_image(image)
    threads = thread_count(options.threads, array.shape[0] * array.shape[1])
    colour, alpha = split_groups(array, options, threads)
    jpeg = GivenJpeg(options.ldr) if is_file(options.ldr) else None
    colours = plan_colours(colour, options, jpeg.metadata.icc_profile if jpeg else None)
    if jpeg:
        options = replace(options, ldr=jpeg.pixels(array.shape, threads))
        jpeg.take_options(options, colours.profile)
    picture = BasePicture(colour, options, colours, jpeg)
    for name, reason in _idle_options(picture, alpha):
        if given.get(name) is not None:
            note(f"{argument(name, given[name])} has no effect {reason}", stacklevel=3)
    if not options.is_exact:
        _warn_of_changes(picture, alpha)
    coded_alpha = _encode_alpha(alpha, colour, options) if alpha else None
    at_quality = _file_maker(picture, coded_alpha, jpeg)
    if not options.max_bytes:
        return at_quality(options.quality)
    data = _fit_size(at_quality, options.quality, options.max_bytes)
    limit = argument("max_bytes", options.max_bytes)
    if size_of(data) > options.max_bytes and (
        (plainer := _plainer(picture, given)) or picture.kept
    ):
        plain = BasePicture(colour, replace(options, **plainer), colours)
        smaller = _fit_size(
            _file_maker(plain, coded_alpha, jpeg), options.quality, options.max_bytes
        )
        data = min(data, smaller, key=size_of)
        if size_of(data) <= options.max_bytes:
            used = " and ".join(argument(name, value) for name, value in plainer.items())
            change = f"the defaults, so {used} took their place"
            change = "the JPEG as it is, so it was coded anew" if picture.kept else change
            note(f"{limit} is too few for {change}", stacklevel=3)
    if size_of(data) > options.max_bytes:
        raise ValueError(f"{limit} is too few: with these options, quality 1 takes {size_of(data)}")
    return data


def _file_maker(
    picture: BasePicture, alpha: CodedGroup | None, jpeg: GivenJpeg | None
) -> Callable[[float], Fragments]:
    """What gives the whole file at a quality. All that does not depend on that is done once."""
    group, options, colours = picture.group, picture.options, picture.colours
    metadata = b"" if jpeg else replace(options, icc_profile=colours.profile).metadata_segments()
    gain_map, old = None, jpeg.container.data if jpeg else None
    if old and options.gain_map is None and is_contradicted(picture.scene(), old):
        note(_OTHER_IMAGE.format(argument("gain_map", True)), stacklevel=4)
    if options.gain_map and _has_more_light(picture):
        settings = options.gain_map_headroom, options.gain_map_scale
        gain_map = NewMap(picture.scene(), *settings, group.threads, old)

    def at_quality(quality: float) -> Fragments:
        colour = _encode_group(picture, quality)
        if group.components == 3:  # a given JPEG may be coded as RGB
            matrices = {**colour.spec.matrices, "LTRF": picture.colour}
            colour = colour._replace(spec=replace(colour.spec, matrices=matrices))
        extension = pack_extension(colour, alpha, colours.image if colours.is_recorded else None)
        if jpeg:
            data: Fragments = [jpeg.with_extension(b"".join(extension), colour.base.codestream)]
        else:
            data = assemble(colour, extension, metadata)
        return [gain_map.added_to(b"".join(data))] if gain_map else data

    return at_quality


def _has_more_light(picture: BasePicture) -> bool:
    """Whether the image can be brighter than its base shows it. An SDR photograph cannot."""
    group, options = picture.group, picture.options
    is_remapped = (
        options.ldr is not None or options.tonemap not in (None, "default") or options.look
    )
    return group.is_float or picture.colours.image.transfer.peak > 1 or bool(is_remapped)


def _plainer(picture: BasePicture, given: dict[str, Any]) -> dict[str, Any]:
    """Settings whose smallest files are smaller, where the caller has left the choice to us."""
    if _is_plain(picture):
        return {}
    plainer = {"tune": "psnr"}
    if picture.group.is_float and not (picture.is_callers or picture.options.look):
        plainer["tonemap"] = "soft"
    return {name: value for name, value in plainer.items() if given.get(name) is None}


def _encode_group(picture: BasePicture, quality: float) -> CodedGroup:
    group, options = picture.group, picture.options
    if options.is_exact:
        return encode_exact(picture)
    if _is_plain(picture):
        return encode_plain(picture, options.base_quality or int(quality))
    quality = on_common_scale(quality, options.tune)
    if options.profile in ("A", "B"):
        return encode_float_profile(picture, quality)
    return encode_lossy(picture, quality, options.profile != "D" and _is_signed(group))


def _is_plain(picture: BasePicture) -> bool:
    """Whether a lossy image is its own base, and needs no other layer."""
    options = picture.options
    wants_layers = options.refinement or options.residual_quality or options.residual_refinement
    is_own_picture = picture.group.depth == 8 and not (
        picture.is_callers or options.tonemap or options.look
    )
    return is_own_picture and not wants_layers


def _idle_options(picture: BasePicture, alpha: SampleGroup | None) -> Iterator[tuple[str, str]]:
    """The options that cannot change this file, each with the reason."""
    options, base_quality = picture.options, argument("base_quality")
    if options.is_exact:
        for name in "quality", "tune":
            yield name, f"beside {argument('lossless', True)} or {argument('max_error')}"
    elif options.base_quality and not options.max_bytes:
        if options.residual_quality:
            yield "quality", f"beside both {base_quality} and {argument('residual_quality')}"
        elif options.profile == "D" or _is_plain(picture):
            yield "quality", f"beside {base_quality}, where there is no residual"
    if not options.is_exact and _is_plain(picture):
        yield "tune", "on an 8-bit image, which gets the tables that its quality has in Pillow"
        if options.progressive is False:
            yield "effort", "on the one sequential scan of an 8-bit image"
    if options.gain_map and not _has_more_light(picture):
        for name in "gain_map", *GAIN_MAP_SETTINGS:
            yield name, "on an SDR image, which its base shows in full"
    if picture.kept and options.is_exact:
        yield "progressive", "on a JPEG that is kept as it is"
    if picture.group.components == 1:
        if options.subsampling != "4:4:4":
            yield "subsampling", "on a grey image"
        if options.hue_compensation:
            yield "hue_compensation", "on a grey image"
    if alpha is None:
        yield "alpha_quality", "on an image without alpha"
        if not isinstance(options.alpha, str) or options.alpha != "straight":
            yield "alpha", "on an image without alpha"


def _encode_alpha(alpha: SampleGroup, colour: SampleGroup, options: Options) -> CodedGroup:
    """Alpha is a grey image, with a few more boxes in its specification."""
    quality = options.alpha_quality
    own = Options(quality=quality or 85, lossless=not quality, effort=options.effort, tune="psnr")
    group = _encode_group(BasePicture(alpha, own, Colours()), own.quality)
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
    census = group.magnitudes
    return census.percentile(pu21.PEAK_PERCENTILE) if census.counts.size else 0.0


def _is_signed(group: SampleGroup) -> bool:
    return group.is_float and group.census.smallest < -tuned.NEGATIVE_NOISE * _bright_end(group)


def _warn_of_changes(picture: BasePicture, alpha: SampleGroup | None) -> None:
    colour, options = picture.group, picture.options
    if not colour.is_float:
        return
    is_half = options.profile not in ("A", "B")
    counted, too_large = [colour.census], is_half * colour.census.beyond_half
    if alpha and (options.alpha_quality or alpha.array.itemsize > 2):
        counted.append(alpha.census)
        too_large += alpha.census.beyond_half
    negatives = 0
    if options.profile in ("A", "B", "D") and _is_signed(colour):
        limit = -tuned.NEGATIVE_NOISE * _bright_end(colour)
        for row in colour.array:  # a row at a time takes no memory
            negatives += int(np.count_nonzero(np.isfinite(row) & (row < limit)))
    changes = {
        "NaN {} set to 0": sum(census.nans for census in counted),
        "infinite {} set to the nearest finite one": sum(census.infinities for census in counted),
        "{} clipped to 65504 (profiles A and B keep larger ones)": too_large,
        f"negative {{}} set to 0 (profile {options.profile} cannot hold them; C can)": negatives,
    }
    messages = [
        f"{count} {change.format('sample was' if count == 1 else 'samples were')}"
        for change, count in changes.items()
        if count
    ]
    if is_half and colour.census.beyond_half:
        messages += light_beyond_half(colour.array)
    if is_half and colour.array.itemsize > 2 and 0 < _bright_end(colour) < 2**-14:
        messages.append("the image is too dark for half floats (scale it, or use profile A or B)")
    if options.profile == "D" and picture.leaves_something_out:
        messages.append("profile D has no residual to restore what this base picture leaves out")
    if messages:
        note("; ".join(messages), stacklevel=4)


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
