"""Warnings about what lossy coding does to floats that are out of the ordinary."""

import numpy as np

from ..._image.halves import light_beyond_half
from ..._support.files import Fragments
from ..._support.messages import argument, remedy, warn
from ...colour import pu21
from ..container.file import Container
from ..decoder import pipeline
from ..decoder.image import StoredImage
from .groups import SampleGroup
from .inputs import Input
from .options import FLOAT32_PROFILES
from .planning import constants as tuned
from .planning.bases import Base
from .planning.visibility import visible_step

# A background is one value in this share of the pixels, so far above the median of the others.
_BACKGROUND_SHARE, _BACKGROUND_RATIO = 0.1, 2**8
# What lies under it counts as lost if this share of it is off by that much, at quality 85.
_LOST_SHARE, _LARGE_ERROR = 0.05, 0.1
_SLAB_PIXELS = 2**21


def _bright_end(group: SampleGroup) -> float:
    statistics = group.magnitudes
    return statistics.percentile(pu21.PEAK_PERCENTILE) if statistics.counts.size else 0.0


def has_negatives(group: SampleGroup) -> bool:
    return group.is_float and group.statistics.smallest < -tuned.NEGATIVE_NOISE * _bright_end(group)


def warn_of_changes(base: Base, image: Input) -> None:
    colour, alpha, options = image.given, image.alpha, base.options
    if not colour.is_float:
        return
    is_half = options.profile not in FLOAT32_PROFILES
    clipped = colour.statistics.beyond_half if image.colour is not colour else 0
    counted, too_large = [colour.statistics], clipped
    is_light = not options.is_data and _background(colour) is None  # a background has none to lose
    if alpha and (options.alpha_quality or alpha.array.itemsize > 2):
        counted.append(alpha.statistics)
        too_large += alpha.statistics.beyond_half
    negatives = 0
    if options.profile in ("A", "B", "D") and has_negatives(colour):
        limit = -tuned.NEGATIVE_NOISE * _bright_end(colour)
        for row in colour.array:  # a row at a time takes no memory
            negatives += int(np.count_nonzero(np.isfinite(row) & (row < limit)))
    changes = {
        "NaN {} set to 0": sum(statistics.nans for statistics in counted),
        "infinite {} set to the nearest finite one": sum(
            statistics.infinities for statistics in counted
        ),
        "{} clipped to 65504" + " (profiles A and B keep larger ones)" * is_light: too_large,
        f"negative {{}} set to 0 (profile {options.profile} cannot hold them; C can)": negatives,
    }
    messages = [
        f"{count} {change.format('sample was' if count == 1 else 'samples were')}"
        for change, count in changes.items()
        if count
    ]
    if clipped and is_light:
        messages += light_beyond_half(colour.array)
    if is_half and colour.array.itemsize > 2 and 0 < _bright_end(colour) < 2**-14:
        messages.append("the image is too dark for half floats (scale it, or use profile A or B)")
    if options.profile == "D" and base.leaves_something_out:
        messages.append("profile D has no residual to restore what this base leaves out")
    if messages:
        warn("; ".join(messages))


def _background(colour: SampleGroup) -> float | None:
    """Depth passes and maps mark where there is no data by a huge value."""
    sizes = colour.magnitudes
    if len(sizes.counts) < 2 or sizes.counts[-1] < _BACKGROUND_SHARE * colour.pixels:
        return None
    top = float(sizes.luminances[-1])
    return top if sizes.below(top).percentile(50) * _BACKGROUND_RATIO < top else None


def warn_of_lost_foreground(colour: SampleGroup, file: Fragments, quality: float) -> None:
    """Errors are weighed against the bright end, which a background moves far from the data. Only
    decoding tells whether it mattered, and only such images pay for that.
    """
    if not (colour.is_float and (background := _background(colour))):
        return
    stored = StoredImage(Container(b"".join(file)))
    jobs = stored.image_jobs(stored.dtype)[:1]
    height, width, _ = colour.array.shape
    allowed = _LARGE_ERROR * max(visible_step(quality) / visible_step(85), 1)
    rows, lost, total = _SLAB_PIXELS // width + 1, 0, 0
    for top in range(0, height, rows):
        samples = colour.array[top : top + rows].astype(np.float32)
        decoded = np.empty(samples.shape, stored.dtype)
        pipeline.run(jobs, decoded, top, 0, colour.threads)
        with np.errstate(all="ignore"):
            is_data = (samples != 0) & (abs(samples) * _BACKGROUND_RATIO < background)
            errors = abs(decoded[is_data] / samples[is_data] - 1)
        lost, total = lost + int(np.count_nonzero(errors > allowed)), total + errors.size
    if lost > _LOST_SHARE * total:
        usual = colour.magnitudes.below(background).percentile(50)
        halves = remedy("image.clip(-6e4, 6e4).astype(np.float16)", "--half")
        warn(
            f"{lost / total:.0%} of the samples around {usual:.2g} come back over {allowed:.0%} "
            f"off, because the background is so much larger; {argument('lossless', True)} with "
            f"{halves} keeps them, and so does a background of a value near theirs"
        )
