"""Coding an image with the keywords of `imwrite`, which may be the metadata of another file."""

from typing import Any

from numpy.typing import NDArray

import xtcore
from xtcore._plugin_api import (
    REENCODING,
    SAVE_WITH_HDR,
    Provenance,
    Source,
    check_image,
    file_of,
    nearest_exact,
    one_job,
    recode,
    warn_of_lost_precision,
)

from ..pillow.options import encoder_options

# What `immeta` gives has one of these, whether it comes from us, from Pillow or from tifffile.
_MARKS_OF_METADATA = {"shape", "bit_depth", "is_fluoview"}


@one_job
def encoded(image: Any, keywords: dict[str, Any], is_like_png: bool) -> bytes:
    """With `is_like_png`, the coding is lossless unless a keyword says otherwise."""
    is_metadata = bool(keywords.keys() & _MARKS_OF_METADATA)
    if not (is_metadata or is_like_png):
        return xtcore.encode(image, **keywords)
    options = options_among(keywords) if is_metadata else REENCODING.checked(keywords)
    if file_of(image):  # a Pillow image that knows its own file
        return xtcore.encode(image, **options)
    warn_of_lost_precision(image)
    samples = check_image(image)
    if is_like_png:
        return with_facts(nearest_exact(samples, options), keywords | {"is_exact": True}, options)
    return with_facts(samples, keywords, options)


def options_among(keywords: dict[str, Any]) -> dict[str, Any]:
    """Exif tags, whose names begin with a capital, are not taken for misspelt options."""
    return encoder_options({name: keywords[name] for name in keywords if name[:1].islower()}, None)


def with_facts(samples: NDArray[Any], facts: dict[str, Any], options: dict[str, Any]) -> bytes:
    """A file of the kind that the facts from `immeta` describe."""
    source = Source.of_array(Provenance.of_facts(facts))
    return recode(source, samples, options, rules=SAVE_WITH_HDR)
