"""Opening a file of any format for the viewer. JPEG XT is read lazily, and all else whole."""

import math
import os
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .. import _api as api, formats
from .._codec.codestream.sniff import is_xt
from .._codec.container.colour_box import implied_space
from .._codec.decoder.reducing import reduced
from .._codec.gainmap.applying import GainImage
from .._codec.gainmap.files import GainMap
from .._file.photographs import map_primaries
from .._file.views import as_arguments, subject_of_file
from .._file.xtfile import XTFile
from .._image.orientation import Size
from .._image.tiled import Tiled
from .._image.windows import Window
from .._support.caching import one_job
from .._support.files import Readable, read_source
from .._viewer.views import (
    BASE,
    FULL,
    GAIN_MAP,
    NUMBERS,
    RENDERED,
    Array,
    Subject,
    View,
    data_meaning,
    light_meaning,
)
from ..colour.spaces import DEFAULT, SOURCE, ColourSpace
from ..formats.jobs import Reading
from ..formats.options import READING
from ..formats.photograph import Photograph
from ..formats.reading import check_reading, unpacked
from ..limits import check_pixels
from .reports import developed_with_report, gain_map_report, jpeg_report, summary


@one_job
def subject_of(name: str, source: Readable, options: dict[str, Any]) -> Subject:
    """`options` are those of `formats.read`. Only `max_pixels` has a meaning for JPEG XT."""
    limit = options["max_pixels"]
    if isinstance(source, str) and os.path.isfile(source):
        with open(source, "rb") as stream:
            if is_xt(stream):
                file = api.open(source, lazy=True, max_pixels=limit)
                return _of_layers(name, file, os.path.getsize(source), limit)
    data = read_source(source)
    if (entry := formats.identify(data)).name == "jxt":
        return _of_layers(name, XTFile(data, max_pixels=limit), len(data), limit)
    job = Reading(data, **READING.checked(options | {"colour_space": SOURCE}))
    check_reading(job, entry)
    return _of_picture(name, job, entry)


def _of_layers(name: str, file: XTFile, size: int, limit: int | None) -> Subject:
    subject = subject_of_file(name, file)
    found = file.info.gain_map
    check_pixels(*subject.size, limit)
    report = jpeg_report(file) | {"bytes": size, "gain_map": found and gain_map_report(found)}
    full, base, *others = subject.views
    views = [full, base, *others]
    if found:
        views.insert(2, _rendered_view(file, found, limit))
        channels = 3 if found.gains.is_per_channel else found.channels
        views.append(
            _map_view(lambda: GainImage.decoded(found, limit, None), channels, subject.size)
        )
    description = [*summary(report, "JPEG XT")]
    return subject._replace(views=views, description=description)


def _rendered_view(file: XTFile, found: GainMap, limit: int | None) -> View:
    """What an HDR display of any brightness shows. Of the map too, only a part is decoded."""
    info = file.info
    space = implied_space(file.info.icc_profile) or DEFAULT
    primaries = map_primaries(found, info.icc_profile)
    opened = cache(lambda: XTFile(found.jpeg, max_pixels=limit))
    scales = (found.width / info.width, found.height / info.height) * 2

    def read(window: Window) -> Array:
        arguments = as_arguments(window, file)
        factor = 2 ** max(math.floor(math.log2(window.factor * min(scales))), 0)
        box = np.multiply(arguments["region"], scales) / factor
        cells = Window.of(None, factor, (found.width, found.height))
        # Enlarging reads one cell beyond the box.
        left, top = np.maximum(np.floor(box[:2]) - 1, 0).astype(int).tolist()
        right, bottom = np.minimum(np.ceil(box[2:]) + 1, cells[2:4]).astype(int).tolist()
        part = as_arguments(Window(left, top, right, bottom, factor), opened())
        peak = 2 ** opened().layer_bits(BASE) - 1
        image = GainImage(opened().base(**part), found.gains, peak, tuple(box - (left, top) * 2))
        base = Tiled.light_of(file.base(**arguments), file.layer_bits(BASE), space, primaries)
        return image.applied_to(base).array(np.float32, threads=None)

    return View(RENDERED, np.dtype("f4"), 3, light_meaning(None, ColourSpace(primaries)), read)


def _map_view(read_map: Callable[[], GainImage], channels: int, size: Size) -> View:
    """The gain of each pixel, in stops."""

    @cache
    def in_stops() -> GainImage:
        image = read_map().in_iso_form()
        return image._replace(samples=image.stops(threads=None))

    def read(window: Window) -> Array:
        left, top, right, bottom = part = window.in_cells_of(1, size)[:4]
        image = in_stops().under(part, size)
        enlarged = Tiled.enlarged(image.samples, (right - left, bottom - top), image.box)
        return enlarged.reduced(window.factor, np.float16, threads=None)

    return View(GAIN_MAP, np.dtype("f2"), channels, NUMBERS | {"isData": True}, read)


def _of_picture(name: str, job: Reading, entry: formats.Format) -> Subject:
    stored = unpacked(job, entry)
    picture, report = developed_with_report(stored, job)
    description = [*summary(report | {"bytes": len(job.data)}, entry.title)]
    full = _array_view(FULL, picture)
    subject = Subject(name, picture.size, picture.metadata.orientation, [full], description)
    if not isinstance(stored, Photograph):
        return subject
    image = stored.gain_image
    base = _array_view(BASE, stored.sdr(job.threads))
    gains = _map_view(lambda: image, 1 if image.is_grey else 3, subject.size)
    return subject._replace(views=[full, base, gains], opening=BASE)


def _array_view(name: str, picture: formats.Picture) -> View:
    pixels = picture.pixels
    kind = picture.kind
    meaning = light_meaning(
        picture.bits, picture.colour_space, picture.display_referred, picture.alpha
    )
    meaning = data_meaning(kind) or meaning
    return View(
        name, pixels.dtype, picture.channels, meaning, lambda part: reduced(pixels, part, kind)
    )
