"""The colour spaces of the image and of its base, and what the file has to say about them."""

from typing import NamedTuple

from ...._support.messages import argument, warn
from ....colour import icc
from ....colour.spaces import DEFAULT, ColourSpace
from ....tonemap.display import base_space_for
from ...container.colour_box import implied_space
from ..groups import SampleGroup
from ..options import Options


class Colours(NamedTuple):
    image: ColourSpace = DEFAULT
    base: ColourSpace = DEFAULT
    profile: bytes | None = None  # of the base, for viewers
    is_recorded: bool = False  # whether the image's space needs a box, as the profile does not do

    @property
    def is_stated(self) -> bool:
        return self.is_recorded or self.profile is not None


def has_fixed_exposure(group: SampleGroup, options: Options, colours: Colours) -> bool:
    """Whether the image states how bright it is on an HDR display."""
    if group.is_float:
        return options.display_referred or colours.image.codes_floats
    return colours.image.transfer.peak > 1


def plan_colours(group: SampleGroup, options: Options, of_ldr: bytes | None = None) -> Colours:
    """A profile may be the image's or the base's; it is kept wherever it describes one of them.

    `of_ldr` is the profile of a JPEG file that is given as the base.
    """
    profile = bytes(options.icc_profile) if options.icc_profile else None
    stated, is_grey = implied_space(profile), group.components == 1
    image: ColourSpace | None = options.colour_space or stated
    if image and image.is_data and not of_ldr:
        return _of_data(image, options, profile)
    if of_ldr:
        if profile not in (None, of_ldr) and stated is None:
            warn(f"left out the ICC profile: that of {argument('ldr')} takes its place")
        own = implied_space(of_ldr)
        image = stated if stated and stated == image else image or DEFAULT
        keeps_own = image.icc_profile in (None, of_ldr)
        return Colours(image, own or DEFAULT, of_ldr, own != image or not keeps_own)
    if image is None:
        return Colours(profile=profile)
    if stated and stated == image:
        image = stated
    if options.ldr is not None:  # the caller's base is sRGB, or what the profile says
        is_images = stated is image and not image.transfer.suits_viewers
        base, profile = (DEFAULT, None) if is_images else (stated or DEFAULT, profile)
    else:
        base = base_space_for(image, group.is_float, group.depth, is_grey)
        fits_base = stated and stated.primaries == base.primaries and stated.transfer.suits_viewers
        if not (stated == base or (fits_base and group.is_float)):
            if profile and stated is not image:
                reason = f"it describes neither {argument('colour_space', image.name)} nor its base"
                warn(f"left out the ICC profile: {reason}")
            needs_profile = base.icc_profile or base != DEFAULT
            profile = icc.profile_of(base, is_grey) if needs_profile else None
    implied = implied_space(profile)
    keeps_own = image.icc_profile in (None, profile)
    return Colours(image, base, profile, implied != image or not keeps_own)


def _of_data(image: ColourSpace, options: Options, profile: bytes | None) -> Colours:
    """Numbers have no profile, but a base that the caller gives may have one."""
    if options.ldr is not None:
        return Colours(image, implied_space(profile) or DEFAULT, profile, is_recorded=True)
    if profile:
        warn("left out the ICC profile: data has no colours")
    return Colours(image, is_recorded=True)
