"""Reading and editing Exif data. Wherever it can be, it is changed in place.

Writing it anew would move the maker note, whose own offsets would then be wrong. Pillow does that
writing, and is imported only for it, since decoding does not need it.
"""

import struct
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ..._image.reframing import Reframing

EXIF_PREFIX = b"Exif\0\0"
ORIENTATION_TAG = 0x0112
LONG_NOTE = 4096  # bytes. A camera's private note of more is left out of a smaller copy

# A TIFF file's tags that place its pixels on the earth. They travel in the Exif data.
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 50844)
GEO_TITLE = "the GeoTIFF tags"
OME_TITLE = "the OME description"
IMAGEJ_TITLE = "the ImageJ description"

_ORIGIN = len(EXIF_PREFIX)  # of all offsets
_ENTRY_BYTES = 12
_FORMATS = {1: "B", 3: "H", 4: "I", 5: "II", 8: "h", 9: "i"}  # for `struct`, by a field's kind
_MOST_NUMBERS = 4  # in a field that is read

_PHOTOMETRIC, _DESCRIPTION = 0x0106, 0x010E
_COLOUR_MAP, _NO_DATA = 0x0140, 42113
_MAKER_NOTE = 0x927C
_EXIF_DIRECTORY, _GPS_DIRECTORY, _INTEROPERABILITY_DIRECTORY = 0x8769, 0x8825, 0xA005
_INTEROPERABILITY_INDEX = 0x0001
_THUMBNAIL_START, _THUMBNAIL_LENGTH = 0x0201, 0x0202
_WIDTHS, _HEIGHTS = (0x0100, 0xA002), (0x0101, 0xA003)
_PRINT_RESOLUTIONS, _SENSOR_RESOLUTIONS = (0x011A, 0x011B), (0xA20E, 0xA20F)
_SUBJECTS = (0x9214, 0xA214)
_HAS_VIDEO = 0x8897  # Xiaomi's mark of a motion photo


class _Field(NamedTuple):
    entry: int  # its position
    kind: int
    length: int  # in values of that kind
    directory: int  # the position of the count of the directory's entries


class _Fields:
    """Those of the first directory and of the Exif directory, in a copy that can be changed."""

    def __init__(self, exif: bytes) -> None:
        self.data = bytearray(exif)
        self._order = "<" if exif[_ORIGIN : _ORIGIN + 2] == b"II" else ">"
        self._read()

    def _read(self) -> None:
        self.fields, self._next_pointer = self._directory(_ORIGIN + 4)
        if pointer := self.fields.get(_EXIF_DIRECTORY):
            self.fields = self._directory(pointer.entry + 8)[0] | self.fields

    def _unpacked(self, form: str, position: int) -> tuple[int, ...]:
        return struct.unpack_from(self._order + form, self.data, position)

    def _directory(self, pointer: int) -> tuple[dict[int, _Field], int | None]:
        """The fields that the offset at `pointer` leads to, and where the next such offset is."""
        fields: dict[int, _Field] = {}
        with suppress(struct.error):
            if offset := self._unpacked("I", pointer)[0]:
                start = _ORIGIN + offset
                end = self._end_of_entries(start)
                for entry in range(start + 2, end, _ENTRY_BYTES):
                    tag, kind, length = self._unpacked("HHI4x", entry)
                    fields.setdefault(tag, _Field(entry, kind, length, start))
                return fields, end if end + 4 <= len(self.data) else None
        return fields, None

    def _end_of_entries(self, directory: int) -> int:
        return directory + 2 + _ENTRY_BYTES * self._unpacked("H", directory)[0]

    def _position(self, field: _Field, size: int) -> int:
        """Of a value of so many bytes. Up to four lie in the entry itself."""
        inside = field.entry + 8
        return inside if size <= 4 else _ORIGIN + self._unpacked("I", inside)[0]

    def _place(self, field: _Field | None) -> tuple[str, int] | None:
        """The format and the position of a field's numbers, if it has a few."""
        if field is None or field.kind not in _FORMATS or not 0 < field.length <= _MOST_NUMBERS:
            return None
        form = _FORMATS[field.kind] * field.length
        size = struct.calcsize(self._order + form)
        position = self._position(field, size)
        return (form, position) if position + size <= len(self.data) else None

    def _numbers_of(self, field: _Field | None) -> tuple[int, ...]:
        place = self._place(field)
        return self._unpacked(*place) if place else ()

    def numbers(self, tag: int) -> tuple[int, ...]:
        """A fraction is two. There are none if the field is missing or of another kind."""
        return self._numbers_of(self.fields.get(tag))

    def text(self, tag: int) -> bytes:
        """Empty if the field is missing."""
        field = self.fields.get(tag)
        if field is None:
            return b""
        start = self._position(field, field.length)
        return bytes(self.data[start : start + field.length])

    def set(self, tag: int, numbers: Sequence[int]) -> None:
        """Only if the field exists. It is removed if it cannot hold these numbers."""
        place = self._place(self.fields.get(tag))
        if place is None:
            return
        form, position = place
        try:
            packed = struct.pack(self._order + form, *numbers)
        except struct.error:
            self.remove(tag)
        else:
            self.data[position : position + len(packed)] = packed

    def remove(self, tag: int) -> None:
        """The entries after it move up, with the offset of the next directory."""
        field = self.fields.get(tag)
        if field is None:
            return
        count = self._unpacked("H", field.directory)[0]
        end = min(self._end_of_entries(field.directory) + 4, len(self.data))
        if field.entry + _ENTRY_BYTES > end:  # an overlapping field has changed the count
            return
        following = self.data[field.entry + _ENTRY_BYTES : end]
        self.data[field.entry : end] = following + bytes(_ENTRY_BYTES)
        struct.pack_into(self._order + "H", self.data, field.directory, max(count - 1, 0))
        self._read()

    def thumbnail(self) -> slice:
        """Its place, which is empty if there is none."""
        fields = self._directory(self._next_pointer)[0] if self._next_pointer else {}
        starts = self._numbers_of(fields.get(_THUMBNAIL_START))
        lengths = self._numbers_of(fields.get(_THUMBNAIL_LENGTH))
        if not (starts and lengths and self.data.startswith(b"\xff\xd8", _ORIGIN + starts[0])):
            return slice(0, 0)
        start = _ORIGIN + starts[0]
        return slice(start, min(start + lengths[0], len(self.data)))

    def remove_thumbnail(self) -> None:
        place = self.thumbnail()
        if self._next_pointer:
            self.data[self._next_pointer : self._next_pointer + 4] = bytes(4)
        self.data[place] = bytes(place.stop - place.start)
        if place.stop and not self.data[place.start :].strip(b"\0"):
            del self.data[place.start :]


def orientation_in(exif: bytes | None) -> int | None:
    """None if the data has no such field. A value that means nothing counts as 1."""
    numbers = _Fields(exif).numbers(ORIENTATION_TAG) if exif else ()
    if not numbers:
        return None
    return numbers[0] if 1 <= numbers[0] <= 8 else 1


def with_orientation(exif: bytes | None, orientation: int) -> bytes | None:
    """None if the field has to be added, and the data is too damaged for that."""
    if exif and orientation_in(exif):
        fields = _Fields(exif)
        fields.set(ORIENTATION_TAG, [orientation])
        exif = bytes(fields.data)
    if orientation_in(exif) == orientation:
        return exif
    from PIL import Image

    tags = Image.Exif()
    try:
        tags.load(exif or b"")
        tags[ORIENTATION_TAG] = orientation
        exif = tags.tobytes()
    except Exception:  # Pillow has no one error for bad Exif
        return None
    return exif if orientation_in(exif) == orientation else None


def without_video_mark(exif: bytes) -> bytes:
    fields = _Fields(exif)
    fields.remove(_HAS_VIDEO)
    return bytes(fields.data)


def claims(exif: bytes) -> set[Any]:
    """What the data says about the pixels, and an edit can make untrue."""
    fields = _Fields(exif)
    found: set[Any] = {(tag, fields.numbers(tag)) for tag in (*_WIDTHS, *_HEIGHTS, *_SUBJECTS)}
    found.add(("thumbnail", bytes(fields.data[fields.thumbnail()])))
    return {(name, value) for name, value in found if value}


def after_editing(
    exif: bytes, reframing: Reframing, is_data: bool = False
) -> tuple[bytes, list[str]]:
    """The data for the new image, and in words what had to go.

    The thumbnail always goes, since it would show what has been cropped away.
    """
    fields = _Fields(exif)
    fields.remove_thumbnail()
    for tags, side in zip((_WIDTHS, _HEIGHTS), reframing.size, strict=True):
        for tag in tags:
            fields.set(tag, [side])
    for tag, scale in zip(_SENSOR_RESOLUTIONS, reframing.scales, strict=True):
        if reframing.part is not None:
            _scale_fraction(fields, tag, scale)
        elif reframing.size != reframing.old_size:
            fields.remove(tag)
    if is_data:
        for tag, scale in zip(_PRINT_RESOLUTIONS, reframing.scales, strict=True):
            _scale_fraction(fields, tag, scale)
    if reframing.swaps_sides:
        for first, second in _PRINT_RESOLUTIONS, _SENSOR_RESOLUTIONS:
            _swap(fields, first, second)
    lost = _remove_calibrations(fields, reframing)
    for tag in _SUBJECTS:
        if not (area := fields.numbers(tag)):
            continue
        if moved := reframing.moved_subject(area):
            fields.set(tag, moved)
        else:
            fields.remove(tag)
            lost.append("the subject's area in the Exif data, which the new image does not show")
    return bytes(fields.data), lost


def title_of(description: bytes) -> str | None:
    """For a TIFF file's description, if programs read the calibration from it."""
    if description.startswith(b"ImageJ="):
        return IMAGEJ_TITLE
    return OME_TITLE if description.rstrip(b"\0 \r\n").endswith(b"OME>") else None


def _remove_calibrations(fields: _Fields, reframing: Reframing) -> list[str]:
    """Those that the edit has made untrue. It returns their titles."""
    if reframing.keeps_frame and reframing.size == reframing.old_size:
        return []
    titles = []
    if fields.fields.keys() & GEO_TAGS:
        titles.append(GEO_TITLE)
        for tag in GEO_TAGS:
            fields.remove(tag)
    title = title_of(fields.text(_DESCRIPTION))
    keeps_pixel_size = reframing.part is not None and reframing.scales == (1, 1)
    if title == OME_TITLE or (title == IMAGEJ_TITLE and not keeps_pixel_size):
        titles.append(title)
        fields.remove(_DESCRIPTION)
    if _COLOUR_MAP in fields.fields and not keeps_pixel_size:  # means of indices are other colours
        titles.append("the colour table")
        fields.remove(_COLOUR_MAP)
        fields.remove(_PHOTOMETRIC)
    return [f"{title}, which the new image does not fit" for title in titles]


def is_white_at_zero(exif: bytes | None) -> bool:
    """For the stored samples of a TIFF file, such as an X-ray's."""
    return _Fields(exif or b"").numbers(_PHOTOMETRIC) == (0,)


def display_of_tiff(exif: bytes | None) -> str | None:
    """In words, how the TIFF file that these stored samples come from showed them."""
    if _COLOUR_MAP in _Fields(exif or b"").fields:
        return "the colours of their table"
    return "0 as white" if is_white_at_zero(exif) else None


def no_data_value(exif: bytes | None) -> float | None:
    """GDAL's mark of missing data."""
    try:
        return float(_Fields(exif or b"").text(_NO_DATA).rstrip(b"\0"))
    except ValueError:
        return None


def _scale_fraction(fields: _Fields, tag: int, scale: float) -> None:
    numbers = fields.numbers(tag)
    if len(numbers) == 2 and numbers[1] and scale != 1:
        fields.set(tag, [round(1000 * scale * numbers[0] / numbers[1]), 1000])


def _swap(fields: _Fields, first: int, second: int) -> None:
    across, down = fields.numbers(first), fields.numbers(second)
    if len(across) == len(down) and across != down:
        fields.set(first, down)
        fields.set(second, across)


def without_long_note(exif: bytes) -> bytes:
    """The data itself if its maker note is short, or if it is too damaged to be written anew."""
    note = _Fields(exif).fields.get(_MAKER_NOTE)
    if note is None or note.length <= LONG_NOTE:
        return exif

    def remove_note(directories: list[Any]) -> None:
        for directory in directories:
            directory.pop(_MAKER_NOTE, None)

    return _rewritten(exif, remove_note) or exif


def shortened(exif: bytes, limit: int) -> tuple[bytes | None, list[str]]:
    """Exif data of at most `limit` bytes, and the names of what was left out, the longest first.

    Data that cannot be parsed gives None.
    """
    from PIL import ExifTags

    lost = ["thumbnail"] if _Fields(exif).thumbnail().stop else []

    def remove_longest(directories: list[Any]) -> None:
        excess = len(directories[0].tobytes()) - limit
        fields = [(_length(each[tag]), tag, each) for each in directories for tag in each]
        for length, tag, directory in sorted(fields, key=lambda field: -field[0]):
            if excess > 0 and not isinstance(directory[tag], dict):
                value = directory.pop(tag)
                excess -= length
                lost.append(_name_of(tag, value, ExifTags.TAGS))

    packed = _rewritten(exif, remove_longest)
    return (packed, lost) if packed and len(packed) <= limit else (None, [])


def _name_of(tag: int, value: Any, names: Mapping[int, str]) -> str:
    if tag == _DESCRIPTION and (title := title_of(str(value).encode(errors="replace"))):
        return title.removeprefix("the ")
    return names.get(tag, f"tag {tag}")


def _length(value: Any) -> int:
    """No more than the bytes that it takes."""
    return len(value) if isinstance(value, bytes | str | tuple) else 0


def _rewritten(exif: bytes, change: Callable[[list[Any]], None]) -> bytes | None:
    """Written anew without its thumbnail, after a change of its directories. None if damaged."""
    from PIL import Image

    old, new = Image.Exif(), Image.Exif()
    try:
        old.load(exif)
        present = [tag for tag in (_EXIF_DIRECTORY, _GPS_DIRECTORY) if tag in old]
        inner = {tag: dict(old.get_ifd(tag)) for tag in present}
        if _INTEROPERABILITY_DIRECTORY in inner.get(_EXIF_DIRECTORY, ()):
            innermost = old.get_ifd(_INTEROPERABILITY_DIRECTORY)
            inner[_EXIF_DIRECTORY][_INTEROPERABILITY_DIRECTORY] = innermost
        new.endian = old.endian
        new.update(dict(old) | inner)
        change([new, *inner.values()])
        return new.tobytes()
    except Exception:  # Pillow has no one error for bad Exif
        return None


def tags_by_name(exif: bytes | None) -> dict[str, Any]:
    """Those of the first directory, as Pillow reads them. Unreadable data has none."""
    from PIL import ExifTags, Image

    tags = Image.Exif()
    try:
        tags.load(exif or b"")
        return {ExifTags.TAGS[tag]: value for tag, value in tags.items() if tag in ExifTags.TAGS}
    except (SyntaxError, struct.error):
        return {}


def states_adobe_rgb(exif: bytes | None) -> bool:
    """Cameras embed no profile for it. They name the option file of the DCF standard instead."""
    if not exif or b"R03" not in exif:
        return False
    from PIL import Image

    tags = Image.Exif()
    try:
        tags.load(exif)
        return tags.get_ifd(_INTEROPERABILITY_DIRECTORY).get(_INTEROPERABILITY_INDEX) == "R03"
    except Exception:  # Pillow has no one error for bad Exif
        return False


def exif_of(payload: bytes) -> bytes | None:
    """From a HEIF item or a JPEG XL box, which starts with the offset of the TIFF header."""
    start = 4 + int.from_bytes(payload[:4], "big")
    return payload[start:].removeprefix(EXIF_PREFIX) or None


def exif_payload(exif: bytes) -> bytes:
    return bytes(4) + exif.removeprefix(EXIF_PREFIX)
