"""Labelled contact sheets, and the pictures that go on them: exposures and error maps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from ._support.bands import from_bands
from .colour import pu21, srgb_encode
from .tonemap.banded import linear_light
from .tonemap.samples import Floats, Ldr, luminance, quantise

_PAPER, _INK, _FAINT_INK = (20, 21, 25), (238, 238, 240), (152, 156, 166)
_GAP, _MARGIN = 14, 24
_TITLE_SIZE, _LABEL_SIZE, _NOTE_SIZE = 28, 19, 16
_TALLEST = 1.5  # times a tile's width
_MIDDLE_GREY = 0.18
_LIKELIHOODS = np.array(
    [(150, 150, 150), (60, 140, 255), (60, 220, 90), (255, 220, 0), (255, 40, 30)]
)
_HEAT = np.array([(0, 0, 0), (70, 16, 110), (190, 55, 85), (250, 145, 20), (255, 255, 210)])


class Tile(NamedTuple):
    """A picture on a contact sheet, with the two lines under it."""

    picture: Ldr  # grey or RGB
    label: str
    note: str = ""


def contact_sheet(rows: Sequence[Sequence[Tile | None]], title: str = "", width: int = 1600) -> Ldr:
    """An RGB picture in which the tiles of each row share the width. None leaves a place empty."""
    top = _MARGIN + (2 * _TITLE_SIZE - 6 if title else 0)
    placed = []
    for row in rows:
        pitch = (width - 2 * _MARGIN + _GAP) / len(row)
        room = int(pitch) - _GAP
        cells = [
            (_MARGIN + round(column * pitch), tile, _scaled(tile.picture, room))
            for column, tile in enumerate(row)
            if tile
        ]
        placed += [(left, top, room, tile, image) for left, tile, image in cells]
        has_notes = any(tile.note for _, tile, _ in cells)
        top += max(image.height for _, _, image in cells) + _LABEL_SIZE + 2 * _GAP
        top += (_NOTE_SIZE + 6) * has_notes
    sheet = Image.new("RGB", (width, top + _MARGIN - _GAP), _PAPER)
    _write(sheet, (_MARGIN, _MARGIN - 2), title, _TITLE_SIZE, _INK, width - 2 * _MARGIN)
    for left, top, room, tile, image in placed:
        sheet.paste(image, (left, top))
        below = top + image.height + 7
        _write(sheet, (left, below), tile.label, _LABEL_SIZE, _INK, room)
        _write(sheet, (left, below + _LABEL_SIZE + 6), tile.note, _NOTE_SIZE, _FAINT_INK, room)
    return np.asarray(sheet)


def in_rows(tiles: Sequence[Tile], columns: int) -> list[list[Tile | None]]:
    """Tiles broken into rows of equal length."""
    padded = [*tiles, *[None] * (-len(tiles) % columns)]
    return [padded[start : start + columns] for start in range(0, len(padded), columns)]


def exposures(
    image: ArrayLike,
    stops: Sequence[float] = (-6, -3, 0, 3),
    *,
    metered: ArrayLike | None = None,
    bits: int | None = None,
) -> list[Tile]:
    """The image as a camera would bracket it: scaled, clipped and coded as sRGB.

    At 0 stops the median luminance of `metered`, by default the image itself, is middle grey.
    Integers are taken as sRGB codes of `bits` bits, and at 0 stops are shown as they are.
    """
    light = linear_light(image, bits)
    if np.asarray(image).dtype.kind == "f":
        light *= _MIDDLE_GREY / _level(
            light if metered is None else linear_light(metered, bits), 50
        )
    return [
        Tile(quantise(srgb_encode(light * 2.0**stop)), f"{stop:+g} EV" if stop else "0 EV")
        for stop in stops
    ]


def error_map(original: ArrayLike, test: ArrayLike, *, bits: int | None = None) -> Tile:
    """Each pixel's largest error in PU21 steps, of which one is about visible, as a heat map."""
    first, second = linear_light(original, bits), linear_light(test, bits)
    scale = pu21.PEAK_NITS / _level(first, pu21.PEAK_PERCENTILE)
    error = np.abs(pu21.encode(first * scale) - pu21.encode(second * scale)).max(axis=2)
    hottest = max(np.ceil(np.percentile(error, 99.9)), 1)
    knots = np.linspace(0, hottest, len(_HEAT))
    picture = np.dstack([np.interp(error, knots, channel) for channel in _HEAT.T])
    return Tile(picture.astype(np.uint8), "error", f"black is none, white {hottest:g} PU21 steps")


def visibility_map(picture: Ldr, probabilities: Floats) -> Tile:
    """A dim grey copy of the picture, coloured where a viewer is likely to see a difference."""
    shown = np.atleast_3d(picture)
    knots = np.linspace(0, 1, len(_LIKELIHOODS))

    def coloured(rows: slice) -> Floats:
        tint = np.dstack([np.interp(probabilities[rows], knots, c) for c in _LIKELIHOODS.T])
        return tint * (0.45 + 0.55 / 255 * shown[rows].mean(axis=2, keepdims=True))

    result = from_bands((*probabilities.shape, 3), np.uint8, coloured)
    return Tile(result, "visible differences", "seen by none: grey; by half: green; by all: red")


def _level(light: Floats, percentile: float) -> float:
    """A percentile of the luminance of what is not black."""
    plane = luminance(light)
    return float(np.percentile(plane[plane > 0], percentile)) if plane.any() else 1.0


def _scaled(picture: Ldr, room: int) -> Image.Image:
    image = Image.fromarray(picture)
    scale = min(room / image.width, _TALLEST * room / image.height)
    size = max(round(image.width * scale), 1), max(round(image.height * scale), 1)
    return image.resize(size, Image.Resampling.NEAREST if scale > 3 else Image.Resampling.LANCZOS)


def _write(
    sheet: Image.Image, at: tuple[int, int], text: str, size: int, ink: tuple[int, ...], room: int
) -> None:
    font = ImageFont.load_default(size)
    while len(text) > 3 and font.getlength(text) > room:
        text = text[:-4] + "..."
    ImageDraw.Draw(sheet).text(at, text, ink, font)
