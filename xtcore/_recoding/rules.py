"""What each entry point does with each thing that a file can hand on.

docs/inheritance.md has the same table for users. A test holds both against what really happens.
"""

from dataclasses import dataclass
from enum import Enum


class Fate(Enum):
    KEEP = "kept"
    COPY = "copied"  # it stays if the file's bytes are copied, and otherwise goes with a warning
    WARN = "warning"  # it goes, with a warning
    DROP = "dropped"  # it goes without a word, as in Pillow

    def stays(self, is_copy: bool) -> bool:
        return self is Fate.KEEP or (self is Fate.COPY and is_copy)


@dataclass(frozen=True, kw_only=True)
class Rules:
    """No field has a default, so that no entry point can forget a new one.

    An option that the caller gives overrides these. The kind of the samples is always kept.
    """

    exactness: Fate
    float_profile: Fate  # A or B, which have the range of float32
    base: Fate  # one that the default tone curve would not make again
    gain_map: Fate
    overviews: Fate
    history: Fate
    hidden_regions: Fate
    orientation: Fate
    icc_profile: Fate
    dpi: Fate
    comment: Fate
    exif: Fate
    xmp: Fate
    iptc: Fate
    exr_attributes: Fate
    attachments: Fate  # a video, further pictures, content credentials and a maker's own segments


KEEP, COPY, WARN, DROP = Fate

# The columns are, in this order:
#   1. `transform`
#   2. `hide`
#   3. `add_version`
#   4. `formats.convert` to JPEG XT
#   5. `encode` of an unedited Pillow image
#   6. Pillow's `save` of an unedited image
#   7. Pillow's `save` with `keep_hdr` or `hdr=`, and imageio's with the facts of `immeta`
#   8. `encode` or `save` of an edited image, which is only its 8-bit pixels
#   9. an earlier version, for a reader that takes only files
# fmt: off
_TABLE = {
    #                  1     2     3     4     5     6     7     8     9
    "exactness":      (KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, KEEP),
    "float_profile":  (KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, DROP, KEEP),
    "base":           (KEEP, KEEP, WARN, KEEP, KEEP, KEEP, KEEP, KEEP, DROP),
    "gain_map":       (KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, DROP, KEEP),
    "overviews":      (KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, DROP, DROP),
    "history":        (WARN, WARN, KEEP, WARN, WARN, COPY, WARN, WARN, DROP),
    "hidden_regions": (WARN, WARN, WARN, WARN, WARN, COPY, WARN, WARN, DROP),
    "orientation":    (KEEP, KEEP, KEEP, KEEP, DROP, DROP, DROP, DROP, KEEP),
    "icc_profile":    (KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, KEEP, DROP, KEEP),
    "dpi":            (KEEP, KEEP, KEEP, KEEP, DROP, KEEP, DROP, DROP, KEEP),
    "comment":        (KEEP, WARN, KEEP, KEEP, DROP, DROP, DROP, DROP, KEEP),
    "exif":           (KEEP, WARN, KEEP, KEEP, DROP, DROP, DROP, DROP, KEEP),
    "xmp":            (KEEP, WARN, KEEP, KEEP, DROP, DROP, DROP, DROP, KEEP),
    "iptc":           (KEEP, WARN, KEEP, KEEP, DROP, COPY, DROP, DROP, KEEP),
    "exr_attributes": (KEEP, WARN, KEEP, KEEP, DROP, DROP, DROP, DROP, KEEP),
    "attachments":    (COPY, WARN, WARN, COPY, WARN, COPY, DROP, DROP, DROP),
}
# fmt: on


def _column(number: int) -> Rules:
    return Rules(**{thing: fates[number - 1] for thing, fates in _TABLE.items()})


TRANSFORM = _column(1)
HIDE = _column(2)
ADD_VERSION = _column(3)
CONVERT = _column(4)
ENCODE = _column(5)
SAVE = _column(6)
SAVE_WITH_HDR = _column(7)
PIXELS_ONLY = _column(8)
EARLIER_VERSION = _column(9)
