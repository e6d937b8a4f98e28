"""What goes with an image in this mode: its edits, and the means to bring those up to date."""

import copy
from typing import Any, TypeAlias

import numpy as np
from PIL import ExifTags, Image, ImageDraw

import xtcore
from xtcore._plugin_api import TRANSPOSITIONS, Adjusted, Edits, Pasted, Resized, Source

from . import TRAIL, is_inside, unobserved
from .witness import Rectangle, Witness

# The edits, or in words the one that ended them. None is an image that never had HDR.
Past: TypeAlias = Edits | str | None

UNKNOWN_EDIT = "most of its pixels were changed in a way that cannot be followed"
_MODES = ("L", "LA", "La", "P", "PA", "RGB", "RGBA", "RGBa", "RGBX", "YCbCr", "HSV", "LAB")
_MOSTLY = 0.5
_UNDOING = {
    Image.Transpose.ROTATE_90: Image.Transpose.ROTATE_270,
    Image.Transpose.ROTATE_270: Image.Transpose.ROTATE_90,
}
# For each function of Pillow's drawing core, where its ink is among the arguments.
_INK_PLACES = {"draw_bitmap": 2, **dict.fromkeys(("draw_arc", "draw_chord", "draw_pieslice"), 3)}
_INK_PLACES |= {
    f"draw_{shape}": 1
    for shape in ("ellipse", "lines", "outline", "points", "polygon", "rectangle")
}


class Trail:
    """Its methods call Pillow, so they must run inside `unobserved()`."""

    def __init__(self, past: Edits | str) -> None:
        self.past = past
        self.witness: Witness | None = None  # None for a file that has not been decoded
        self.strokes: Image.Image | None = None  # the mask of what `ImageDraw` has drawn since
        self._core = 0  # which tells whether the pixels have been replaced as a whole

    def watch(self, image: Image.Image) -> None:
        """From now on, whatever changes in the image unobserved counts as painted."""
        if isinstance(self.past, Edits) and image.mode not in _MODES:
            self.past = f"it was converted to the mode {image.mode}"
        if isinstance(self.past, Edits):
            self.witness = Witness(image, self.past.has_exact_origin)
            self._core = id(image.im)

    def inherited(self) -> "Trail":
        """For an image that an unknown function has made from this one."""
        other = Trail(self.past)
        other.witness = copy.deepcopy(self.witness)
        return other

    def as_opened(self, image: Image.Image) -> None:
        """Take account of `draft`, which makes the decoder itself shrink the image, or grey it."""
        past: Any = self.past
        past = past.in_order()[0]
        if image.size != past.size:
            scale = image.decoderconfig[0]  # type: ignore[attr-defined]
            past = past.then(Resized((0, 0, image.width * scale, image.height * scale)), image.size)
        if image.mode == "L" and past.origins[0].info.channels > 2:
            past = past.then(Adjusted(saturation=0))
        self.past = past

    def loaded(self, image: Image.Image) -> None:
        """A file has been decoded. Unless that was for an edit, the program may now write to it."""
        if self.witness is None and not is_inside.get():
            past_of(image)

    def settle(self, image: Image.Image, box: Rectangle | None = None) -> Edits | str:
        """The edits of the image's pixels, at least within the box."""
        if self.witness is None and isinstance(self.past, Edits):
            image.load()
            self.as_opened(image)
            self.watch(image)
            return self.past
        if self.witness and isinstance(self.past, Edits) and id(image.im) != self._core:
            self._follow_replacement(image, self.past, self.witness)
            box = None
        if self.witness and isinstance(self.past, Edits):
            self._follow_paint(image, self.past, self.witness, box)
        return self.past

    def _follow_replacement(self, image: Image.Image, past: Edits, witness: Witness) -> None:
        """`ImageOps.exif_transpose(in_place=True)` swaps the pixels without calling any method."""
        self._core = id(image.im)
        method = TRANSPOSITIONS.get(past.origins[0].info.metadata_record().orientation)
        if method is None:
            return
        before = image.transpose(_UNDOING.get(method, method))

        def share_changed(form: Image.Image) -> float:
            is_alike = (form.mode, form.size) == witness.form
            return witness.share_of(witness.change_in(form)) if is_alike else 1

        # An image that looks the same both ways may still have a gain that does not.
        is_reset = image.getexif().get(ExifTags.Base.Orientation, 1) == 1
        if_turned = share_changed(before)
        if_not = min(share_changed(image), _MOSTLY)
        if if_turned < if_not or (if_turned == if_not and is_reset):
            self._follow_paint(before, past, witness, None)
            self.past = self.past.turned(method) if isinstance(self.past, Edits) else self.past
            self.watch(image)

    def _follow_paint(
        self, image: Image.Image, past: Edits, witness: Witness, box: Rectangle | None
    ) -> None:
        if (image.mode, image.size) != witness.form:
            self.past = UNKNOWN_EDIT
            return
        strokes = self.strokes
        drawn = strokes.getbbox() if strokes else None
        change = witness.change_in(image, None if drawn else box)
        if strokes and drawn:
            past = past.painted(Pasted(drawn, np.asarray(strokes.crop(drawn))))
        if change and (mask := change.mask(strokes)).any():
            if np.count_nonzero(mask) > _MOSTLY * image.width * image.height:
                self.past = UNKNOWN_EDIT
                return
            past = past.painted(Pasted(change.box, mask))
        self.past = past
        self.strokes = None
        if change:
            witness.refresh(image, change.box)


class RecordingPen:
    """Stands in for the core of an `ImageDraw`, and draws each stroke on the trail's mask too.

    Comparing pixels would miss white paint on a clipped highlight, whose HDR still has detail.
    """

    def __init__(self, core: Any, trail: Trail, size: tuple[int, int]) -> None:
        self._core = core
        self._trail = trail
        self._size = size

    def __getattr__(self, name: str) -> Any:
        function = getattr(self._core, name)
        if name not in _INK_PLACES:
            return function

        def draw(*arguments: Any) -> Any:
            result = function(*arguments)
            place = _INK_PLACES[name]
            if self._trail.strokes is None:
                self._trail.strokes = Image.new("L", self._size)
            on_mask = getattr(ImageDraw.Draw(self._trail.strokes).draw, name)
            on_mask(*arguments[:place], 255, *arguments[place + 1 :])
            return result

        return draw


def trail_of(image: object) -> Trail | None:
    return vars(image).get(TRAIL) if isinstance(image, Image.Image) else None


def past_of(image: object, box: Rectangle | None = None) -> Past:
    """Up to date, at least within the box."""
    with unobserved():
        trail = trail_of(image)
        return trail.settle(image, box) if trail else None  # type: ignore[arg-type]


def with_past(image: Any, past: Past) -> Any:
    """The image, whose present pixels are the result of this past."""
    if past is None:
        vars(image).pop(TRAIL, None)
    else:
        vars(image)[TRAIL] = trail = Trail(past)
        trail.watch(image)
    return image


def begin(image: Image.Image, file: xtcore.XTFile | str, shows_alpha: bool) -> None:
    """For an image that has just been opened. `file` is text if the file is damaged."""
    if isinstance(file, str):
        vars(image)[TRAIL] = Trail(f"its file is damaged ({file})")
        return
    origin = Source.of_file(file, shows_alpha and bool(file.info.alpha))
    found = file.info.gain_map
    if found and found.has_hdr_base:
        vars(image)[TRAIL] = Trail("its gain map leads down from an HDR base")
    elif found or origin.has_layers:
        vars(image)[TRAIL] = Trail(Edits.of(origin))
