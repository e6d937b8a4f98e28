"""The record of an image's metadata, and the segments that hold it in a JPEG."""

import re
import struct
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..._image.reframing import Reframing
from ..._support.messages import LostHdr, warn
from ..codestream.segments import (
    APP0,
    APP1,
    APP2,
    APP13,
    APP15,
    COM,
    MAX_PAYLOAD,
    Segment,
    from_header,
    header_of,
    pack_segment,
)
from . import exif, iptc, xmp, xmp_pointers
from .exif import EXIF_PREFIX
from .iptc import PHOTOSHOP_ID

# For each field, the marker of its segments and what their payload starts with.
_SIGNATURES = {
    "dpi": (APP0, b"JFIF\0"),
    "exif": (APP1, EXIF_PREFIX),
    "xmp": (APP1, xmp_pointers.STANDARD_ID),
    "icc_profile": (APP2, b"ICC_PROFILE\0"),
    "comment": (COM, b""),
    "exr_attributes": (APP15, b"xtcore EXR\0\1"),  # ours; the last byte is a version
}
_XMP_EXTENSION = xmp_pointers.EXTENSION_ID
_CHUNKED = ("icc_profile", "exr_attributes")  # whose signatures are equally long
_CHUNK = MAX_PAYLOAD - 14
_SHORTEST_EXIF = 14  # a TIFF header and an empty directory; the reference refuses less
NO_DPI = (0, 0)
FIELDS = tuple(_SIGNATURES)  # those that are options too
TITLES = {
    "exif": "Exif data",
    "icc_profile": "ICC profile",
    "xmp": "XMP packet",
    "comment": "comment",
    "dpi": "resolution",
    "exr_attributes": "OpenEXR attributes",
    "iptc": "IPTC and Photoshop data",
}
_XMP_ORIENTATION = xmp.TIFF, "Orientation"
_ORIENTATION_TEXT = re.compile(rb'tiff:Orientation(?:="|>)(\d)')
_FIELDS_BY_SIGNATURE = {signature: name for name, (_, signature) in _SIGNATURES.items()}
_FIELDS_BY_SIGNATURE[_XMP_EXTENSION] = "xmp"
_SIGNATURES_BY_MARKER = {
    marker: tuple(s for s, name in _FIELDS_BY_SIGNATURE.items() if _SIGNATURES[name][0] == marker)
    for marker, _ in _SIGNATURES.values()
}


class Metadata(NamedTuple):
    """What a file says about its image. The `FIELDS` have the form of Pillow's `Image.info`."""

    dpi: tuple[float, float] | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    icc_profile: bytes | None = None
    comment: bytes | None = None
    exr_attributes: bytes | None = None
    iptc: bytes | None = None  # Photoshop's resources
    uncarried: tuple[str, ...] = ()  # in words, what a new file cannot get

    @classmethod
    def of_options(cls, options: Mapping[str, Any]) -> "Metadata":
        """From checked options, among which an empty value stands for none."""
        fields = {name: options[name] for name in FIELDS if not is_empty(options.get(name))}
        if "exif" in fields:
            fields["exif"] = EXIF_PREFIX + fields["exif"].removeprefix(EXIF_PREFIX)
        return cls(**fields)

    def fields(self) -> dict[str, Any]:
        """The `FIELDS`, as options of the encoder. None marks what is absent."""
        return {name: getattr(self, name) for name in FIELDS}

    def without(self, *names: str) -> "Metadata":
        blanks: dict[str, Any] = dict.fromkeys(names)
        return self._replace(**blanks)

    def lacking(self, *titles: str) -> "Metadata":
        """With more in the list of what cannot be carried."""
        return self._replace(uncarried=(*self.uncarried, *titles))

    def warn_of_uncarried(self) -> None:
        for title in dict.fromkeys(self.uncarried):
            message = f"left out {title}"
            warn(LostHdr(message) if isinstance(title, LostHdr) else message)

    @property
    def orientation(self) -> int:
        """From 1 to 8. As in Pillow, the XMP packet counts if the Exif data states none."""
        return exif.orientation_in(self.exif) or _orientation_in_xmp(self.xmp)

    @property
    def orientation_field(self) -> str:
        """The name of the field that `orientation` comes from."""
        return "exif" if exif.orientation_in(self.exif) else "xmp"

    def exif_tags(self) -> dict[str, Any]:
        """By name, as Pillow has them. An orientation in XMP is among them."""
        tags = exif.tags_by_name(self.exif)
        if self.orientation != 1:
            tags.setdefault("Orientation", self.orientation)
        return tags

    def oriented(self, orientation: int) -> "Metadata":
        """With Exif data and XMP that state this orientation."""
        packet = self.xmp
        if packet and b"Orientation" in packet:
            packet = xmp.with_values(packet, _XMP_ORIENTATION, lambda old: str(orientation))
        result = self._replace(xmp=packet)
        if orientation == 1 and result.orientation == 1 and not exif.orientation_in(self.exif):
            return result
        if data := exif.with_orientation(self.exif, orientation):
            return result._replace(exif=data)
        return (
            result.without("exif").lacking("the Exif data, which is damaged").oriented(orientation)
        )

    def after_editing(
        self, reframing: Reframing, keeps_notes: bool = False, is_data: bool = False
    ) -> "Metadata":
        """The metadata of the new image, in which no tag describes what is no longer so.

        A smaller copy loses the camera's private notes, unless `keeps_notes` is given. The
        resolution of data is the size of its pixels, so it follows a resizing.
        """
        from . import exr_attributes, xmp_editing  # which decoding need not wait for

        result = self
        if self.dpi and is_data:
            across, down = reframing.scales
            result = result._replace(dpi=(self.dpi[0] * across, self.dpi[1] * down))
        if result.dpi and reframing.swaps_sides:
            result = result._replace(dpi=result.dpi[::-1])
        if self.exif:
            data, lost = exif.after_editing(self.exif, reframing, is_data)
            result = result._replace(exif=data).lacking(*lost)
        if self.xmp:
            packet, lost, absent = xmp_editing.after_editing(self.xmp, reframing)
            result = result._replace(xmp=packet).lacking(*lost)
            if self.iptc and absent:
                result = result._replace(iptc=iptc.without_keywords(self.iptc, absent))
        if self.exr_attributes:
            attributes, lost = exr_attributes.after_editing(self.exr_attributes, reframing)
            result = result._replace(exr_attributes=attributes).lacking(*lost)
        if reframing.is_smaller and not keeps_notes:
            result = result._without_camera_notes()
        return result

    def _without_camera_notes(self) -> "Metadata":
        from . import xmp_editing

        result = self._replace(
            exif=self.exif and exif.without_long_note(self.exif),
            xmp=self.xmp and xmp_editing.without_camera_notes(self.xmp),
        )
        if result == self:
            return self
        return result.lacking("the camera's private notes, which a smaller copy has no use for")

    def repeats(self, other: "Metadata", name: str) -> bool:
        """Whether the field "exif" or "xmp" says nothing about the pixels but what `other` says."""
        from . import xmp_editing

        claims = exif.claims if name == "exif" else xmp_editing.claims
        own, others = getattr(self, name), getattr(other, name)
        return bool(own and others) and claims(own) <= claims(others)

    def fitting_a_jpeg(self) -> "Metadata":
        """Less what is too long for its segments."""
        result = self._with_short_exif()
        for name, value in result.fields().items():
            try:
                pack_field(name, value)
            except ValueError:
                fault = "out of range" if name == "dpi" else "too long"
                title = f"the {TITLES[name]}, which is {fault} for a JPEG segment"
                result = result.without(name).lacking(title)
        return result

    def _with_short_exif(self) -> "Metadata":
        if not self.exif or len(self.exif) <= MAX_PAYLOAD:
            return self
        data, lost = exif.shortened(self.exif, MAX_PAYLOAD)
        if data is None:  # the orientation at least is found without parsing the rest
            title = "the Exif data, which is too long for a JPEG segment"
            return self.without("exif").lacking(title).oriented(self.orientation)
        if not lost:
            return self._replace(exif=data)
        title = f"the {' and '.join(lost)} of the Exif data, which is too long for a JPEG"
        return self._replace(exif=data).lacking(title)


def is_empty(value: Any) -> bool:
    """For the value of a field."""
    return not value or value == NO_DPI


def _orientation_in_xmp(packet: bytes | None) -> int:
    if not packet or b"Orientation" not in packet:
        return 1
    if xmp.is_well_formed(packet):
        node = xmp.properties(packet).get(_XMP_ORIENTATION)
        text = node.text.strip() if node else ""
    else:
        found = _ORIENTATION_TEXT.search(packet)
        text = found[1].decode() if found else ""
    return int(text) if text in tuple("12345678") else 1


def metadata_field(data: bytes, segment: Segment) -> str | None:
    """The one of the `FIELDS` that a segment belongs to, if any."""
    marker, start, end, _ = segment
    signatures = _SIGNATURES_BY_MARKER.get(marker, ())
    if not data.startswith(signatures, start + 4, end):  # a file may have very many others
        return None
    return next(_FIELDS_BY_SIGNATURE[s] for s in signatures if data.startswith(s, start + 4, end))


def field_segments(data: bytes, found: Iterable[Segment], names: Collection[str]) -> list[Segment]:
    """Those that hold one of these `FIELDS`."""
    markers = {_SIGNATURES[name][0] for name in names}
    return [s for s in found if s.marker in markers and metadata_field(data, s) in names]


def is_iptc(data: bytes, segment: Segment) -> bool:
    return segment.marker == APP13 and data.startswith(PHOTOSHOP_ID, segment.start + 4, segment.end)


def read_metadata(data: bytes, segments: Iterable[Segment]) -> Metadata:
    found: dict[str, list[bytes]] = {}
    pieces = []  # of extended XMP
    resources = []
    for segment in segments:
        name = metadata_field(data, segment)
        payload_start = segment.start + 4
        if name and data.startswith(_SIGNATURES[name][1], payload_start):
            start = payload_start + len(_SIGNATURES[name][1])
            found.setdefault(name, []).append(data[start : segment.end])
        elif name:
            pieces.append(data[payload_start + len(_XMP_EXTENSION) : segment.end])
        elif is_iptc(data, segment):
            resources.append(data[payload_start + len(PHOTOSHOP_ID) : segment.end])
    return Metadata(
        dpi=_read_density(found["dpi"][0]) if "dpi" in found else None,
        exif=_SIGNATURES["exif"][1] + b"".join(found["exif"]) if "exif" in found else None,
        xmp=xmp_pointers.joined(found.get("xmp", []), pieces),
        icc_profile=_joined(found.get("icc_profile", [])),
        exr_attributes=_joined(found.get("exr_attributes", [])),
        comment=found["comment"][-1] if "comment" in found else None,
        iptc=b"".join(resources) or None,
    )


def metadata_of(data: bytes) -> Metadata:
    """Of any JPEG, however damaged."""
    return from_header(read_metadata, data)


def all_metadata(data: bytes, found: Sequence[Segment]) -> Metadata:
    """From all of a file's segments. A few files have metadata after their first scan."""
    later = found[len(header_of(data)) :]
    if any(metadata_field(data, segment) or is_iptc(data, segment) for segment in later):
        return read_metadata(data, found)
    return metadata_of(data)


def _joined(chunks: list[bytes]) -> bytes | None:
    """Each chunk starts with its number and their count."""
    is_whole = chunks and all(chunk[1:2] == bytes((len(chunks) % 256,)) for chunk in chunks)
    return b"".join(chunk[2:] for chunk in sorted(chunks)) if is_whole else None


def _read_density(jfif: bytes) -> tuple[float, float] | None:
    if len(jfif) < 7 or jfif[2] not in (1, 2):
        return None
    x, y = struct.unpack_from(">HH", jfif, 3)
    return (x, y) if jfif[2] == 1 else (x * 2.54, y * 2.54)


def pack_field(name: str, value: Any) -> bytes:
    """The segments for one field of `Metadata`. Text and Pillow's `Exif` are accepted too."""
    marker, signature = _SIGNATURES[name]
    if name == "dpi":
        return pack_segment(marker, signature + b"\1\1" + _pack_density(value) + b"\0\0")
    payload = as_bytes(name, value)
    if not payload.removeprefix(signature):
        return b""
    if name in _CHUNKED:
        _check_size(name, payload, 255 * _CHUNK)
        chunks = [payload[i : i + _CHUNK] for i in range(0, len(payload), _CHUNK)]
        return b"".join(
            pack_segment(marker, signature + bytes((number, len(chunks))) + chunk)
            for number, chunk in enumerate(chunks, 1)
        )
    if name == "xmp":
        return b"".join(pack_segment(marker, part) for part in xmp_pointers.payloads(payload))
    if name == "exif":
        payload = payload.removeprefix(signature).ljust(_SHORTEST_EXIF, b"\0")
    _check_size(name, payload, MAX_PAYLOAD - len(signature))
    return pack_segment(marker, signature + payload)


def _pack_density(dpi: tuple[float, float] | None) -> bytes:
    if dpi is not None and not hasattr(dpi, "__len__"):
        raise TypeError(f"dpi must be two numbers, not {dpi!r}")
    if dpi is None or tuple(dpi) == NO_DPI:
        return struct.pack(">BHH", 0, 1, 1)
    if len(dpi) != 2 or not all(1 <= value <= 65535 for value in dpi):
        raise ValueError(f"dpi must be two numbers from 1 to 65535, not {dpi!r}")
    return struct.pack(">BHH", 1, round(dpi[0]), round(dpi[1]))


def as_bytes(name: str, value: Any) -> bytes:
    if value is None:
        return b""
    if isinstance(value, str) and name in ("xmp", "comment"):
        return value.encode()
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    if name == "exif" and hasattr(value, "get_ifd"):
        return value.tobytes()
    raise TypeError(f"{name} must be bytes, not {type(value).__name__}")


def check_field(name: str, value: Any) -> bytes | tuple[float, ...]:
    """A caller's value for a field of `Metadata`, in the form that Pillow gives it."""
    if name == "dpi":
        _pack_density(value)
        return tuple(value)
    data = as_bytes(name, value)
    if name == "xmp" and xmp_pointers.lacks_its_extension(data):
        warn("xmp lacks the extended part that it announces; `Info.xmp` has both")
    return xmp_pointers.portable(data) or b"" if name == "xmp" else data


def _check_size(name: str, payload: bytes, limit: int) -> None:
    if len(payload) > limit:
        raise ValueError(f"{name} has {len(payload)} bytes; a JPEG holds at most {limit}")
