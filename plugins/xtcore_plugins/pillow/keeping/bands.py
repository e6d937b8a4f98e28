"""The followers of Pillow's functions that take an image apart into bands, and join those."""

from collections.abc import Sequence
from typing import Any

from PIL import Image

from xtcore._plugin_api import Adjusted, Band, Edits, Merged

from . import tones
from .trail import Past, after, past_of, with_past
from .wrapping import Call


def split(call: Call) -> Any:
    image = call.arguments[0]
    past = past_of(image)
    result = call()
    for index, band in enumerate(result):
        _as_band(band, past, image, index)
    return result


def getchannel(call: Call) -> Any:
    image, channel = call.values(2)
    past = past_of(image)
    result = call()
    index = image.getbands().index(channel) if isinstance(channel, str) else channel
    return _as_band(result, past, image, index)


def _as_band(band: Image.Image, past: Past, image: Image.Image, index: int) -> Any:
    colour_bands = _count_colours(image.mode)
    if index >= colour_bands:  # alpha is no light
        return with_past(band, None)
    if colour_bands == 1:
        return with_past(band, past)
    colours = tones.sample(image) if index == tones.LIGHTNESS_BANDS.get(image.mode) else None
    return after(band, past, Band(image.mode, index, colours))


def _count_colours(mode: str) -> int:
    count = Image.getmodebands(mode)
    return count - 1 if count % 2 == 0 and mode != "CMYK" else count


def merge(call: Call) -> Any:
    mode, parts = call.values(2)
    pasts = [past_of(part) for part in parts[: _count_colours(mode)]]
    result = call()
    if len(pasts) == 1:
        return with_past(result, pasts[0])
    if whole := _split_from(pasts, mode):
        return with_past(result, whole)
    if mode in tones.LIGHTNESS_BANDS:
        return _with_other_colours(result, pasts)
    known = [past if isinstance(past, Edits) else None for past in pasts]
    lost = next((past for past in pasts if isinstance(past, str)), None)
    if lost or not any(known):
        return with_past(result, lost)
    return with_past(result, Edits.joined(result.size, Merged(), *known))


def _split_from(pasts: Sequence[Past], mode: str) -> Edits | None:
    """The image whose bands these are, if they are untouched and in their old places."""
    wholes = set()
    for index, past in enumerate(pasts):
        if not (isinstance(past, Edits) and isinstance(past.step, Band)):
            return None
        if (past.step.mode[:3], past.step.index) != (mode[:3], index):
            return None
        wholes.add(past.inputs[0])
    return wholes.pop() if len(wholes) == 1 else None


def _with_other_colours(result: Image.Image, pasts: Sequence[Past]) -> Any:
    """For a mode like HSV. The gain goes with the lightness, and its colours with the pixels'."""
    past = pasts[tones.LIGHTNESS_BANDS[result.mode]]
    if not isinstance(past, Edits):
        replaced = "its lightness was replaced" if any(pasts) else None
        return with_past(result, past or replaced)
    band: Any = past
    while isinstance(band.step, Adjusted):
        band = band.inputs[0]
    if isinstance(band.step, Band) and band.step.colours is not None:
        return after(result, past, tones.recolouring(band.step.colours, tones.sample(result)))
    return after(result, past, Adjusted(saturation=0))  # a grey gain suits any colour
