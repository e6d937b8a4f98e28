"""A new file of an unedited image, made of the old file's bytes wherever the options allow it."""

from collections.abc import Mapping
from typing import Any

from .._codec.container import editing
from .._codec.container.file import Container
from .._codec.container.metadata import FIELDS
from .._codec.encoder.given_jpeg import GivenJpeg
from .._codec.encoder.options import ENCODING, GAIN_MAP_SETTINGS, NOT_CODING, resolve
from .._codec.gainmap.readers import as_ultra_hdr
from .._file.info import Info
from .._file.xtfile import XTFile, limit_of, verify_image
from .._support.messages import LostHdr, collected, warn
from ..colour.spaces import DEFAULT
from ..errors import DecodeError
from . import parts, rewriting
from .handing_on import handed_on, is_removed, warn_of_private_parts
from .rules import COPY, DROP, Rules
from .source import Source

# These can be met without coding the image anew, at least for some files.
_WITHOUT_CODING = NOT_CODING | {"format", "overviews", "max_bytes"}
_WITHOUT_LAYERS = ("ultrahdr", "jpeg")


def copied(source: Source, options: Mapping[str, Any], rules: Rules) -> bytes | None:
    """None if the image has to be coded anew.

    The option `format` is "jxt" for a file with layers, and "ultrahdr" or "jpeg" for one without.
    By default the file stays the kind that it is.
    """
    asked = {name: options[name] for name in options if not _is_met(source, name, options)}
    if asked.keys() - _WITHOUT_CODING or not _can_be_met(source, asked):
        return None
    with collected() as messages:  # which count only if the copy is taken
        data = _copy(source, asked, rules)
    if data is None or len(data) > asked.get("max_bytes", len(data)):
        return None
    for message in messages:
        warn(message)
    return data


def _is_met(source: Source, option: str, options: Mapping[str, Any]) -> bool:
    """Whether the copy would be what one of these checked options asks for."""
    info = source.info
    value = options[option]
    if options.get("format") in _WITHOUT_LAYERS:
        return option in ("lossless", "overviews") and not value
    if option == "lossless":  # True is not met by a file with a bounded error
        return info.lossless if value else not info.is_exact
    own = {
        "display_referred": source.provenance.display_referred,
        "overviews": info.has_overviews,
        "profile": info.profile,
        "bits": info.bits,
        "alpha": info.matte or info.alpha or "straight",
        "colour_space": info.colour_space,
    }
    return option in own and own[option] == value


def _asks_for_new_map(info: Info, options: Mapping[str, Any]) -> bool:
    if not options.get("gain_map", True):
        return False
    has_settings = any(name in options for name in GAIN_MAP_SETTINGS)
    return has_settings or ("gain_map" in options and not info.gain_map)


def _can_be_met(source: Source, options: Mapping[str, Any]) -> bool:
    info = source.info
    kind = options.get("format")
    needs_layers = options.get("overviews") or _asks_for_new_map(info, options)
    if kind == "ultrahdr":
        return bool(info.gain_map) and not needs_layers
    if info.is_xt or not (needs_layers or kind == "jxt"):
        return True
    is_plain = not (source.has_layers or info.gain_map)
    return is_plain and not needs_layers


def _copy(source: Source, options: Mapping[str, Any], rules: Rules) -> bytes | None:
    file = source.whole_file
    info = source.info
    verify_image(file)
    warn_of_private_parts(source.provenance, rules, is_copy=True)
    data = _without_private_parts(file, rules)
    if options.get("format") == "jxt" and not info.is_xt:
        if (wrapped := _as_jpeg_xt(data)) is None:
            return None
        data = wrapped
    elif options.get("format") == "ultrahdr" and info.is_xt:
        data = as_ultra_hdr(data)
    elif options.get("format") == "jpeg" and info.is_xt:
        data = editing.without_extension(Container(data))
    elif options.get("overviews"):
        data = _with_overviews(data, info, options.get("threads"))
    elif "overviews" in options:
        data = rewriting.without_overviews(data)
    data = _with_map(data, source, options)
    data = _with_attachments(data, source, options, rules)
    return _with_metadata(data, source, options, rules)


def _as_jpeg_xt(jpeg: bytes) -> bytes | None:
    """None for a JPEG that only more forgiving decoders read."""
    try:
        XTFile(jpeg, max_pixels=None).decode()
        return GivenJpeg(jpeg).as_jpeg_xt()
    except DecodeError:
        return None


def _with_overviews(data: bytes, info: Info, threads: int | None) -> bytes:
    """Coded as the file is, but for its quality, which it does not record."""
    options: dict[str, Any] = {"bits": info.kind.bits, "alpha": info.matte or info.alpha}
    options |= {"lossless": True} if info.is_exact else {"profile": info.profile}
    return rewriting.with_overviews(data, resolve(ENCODING.checked(options | {"threads": threads})))


def _without_private_parts(file: XTFile, rules: Rules) -> bytes:
    data = file.data
    if file.info.earlier_versions and not rules.history.stays(is_copy=True):
        data = editing.without_history(Container(data))
    if file.info.has_hidden_regions and not rules.hidden_regions.stays(is_copy=True):
        data = editing.without_hidden_regions(Container(data))
    return data


def _with_map(data: bytes, source: Source, options: Mapping[str, Any]) -> bytes:
    info = source.info
    if not options.get("gain_map", True):
        return rewriting.without_map(data)
    if not info.gain_map and parts.REMOVED_MAP in source.metadata.uncarried:
        warn(LostHdr(f"left out {parts.REMOVED_MAP}"))
        data = rewriting.without_map(data)
    if not _asks_for_new_map(info, options):
        return data
    if info.kind.is_data:
        warn("gain_map has no effect on data, which is not light")
        return data
    is_sdr = info.kind.bits and (info.colour_space or DEFAULT).transfer.peak <= 1
    if info.bits == 8 or (is_sdr and not source.has_own_base):
        warn("gain_map has no effect on an SDR image, which its base shows in full")
        return data
    headroom = options.get("gain_map_headroom")
    scale = options.get("gain_map_scale")
    file = XTFile(data, max_pixels=limit_of(source.whole_file))
    return rewriting.with_new_map(file, headroom, scale, options.get("threads"))


def _with_attachments(
    data: bytes, source: Source, options: Mapping[str, Any], rules: Rules
) -> bytes:
    """Who removes the metadata does not want it to live on in a video, or in a maker's segment."""
    is_private = is_removed("exif", options) or is_removed("xmp", options)
    if not source.metadata.uncarried or (rules.attachments is COPY and not is_private):
        return data
    if rules.attachments is not DROP:
        source.metadata.warn_of_uncarried()
    return parts.without_attachments(data)


def _with_metadata(
    data: bytes, source: Source, options: Mapping[str, Any], rules: Rules
) -> bytes | None:
    old = parts.carried_metadata(source.whole_file.data)
    new = handed_on(source, options, rules, is_copy=True)
    if old.iptc and not new.iptc:
        data = editing.with_iptc(data, None)
    changes = {
        name: getattr(new, name) for name in FIELDS if getattr(new, name) != getattr(old, name)
    }
    if changes.get("dpi") and Container(data).is_rgb:  # which has no place for it
        return None
    return rewriting.with_metadata(data, changes) if changes else data
