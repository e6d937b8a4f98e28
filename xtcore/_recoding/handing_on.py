"""The metadata and the private parts of a new file, by the rules of its entry point."""

from collections.abc import Mapping
from typing import Any

from .._codec.container import iptc
from .._codec.container.metadata import FIELDS, TITLES, Metadata
from .._codec.container.private_parts import HIDDEN, HISTORY
from .._support.messages import remedy, warn
from .provenance import Provenance
from .rules import DROP, KEEP, WARN, Rules
from .source import Source

_PARTS = ("exif", "xmp", "comment", "exr_attributes", "iptc", "icc_profile", "dpi")


def warn_of_private_parts(provenance: Provenance, rules: Rules, is_copy: bool = False) -> None:
    for is_present, fate, title in (
        (provenance.earlier_versions, rules.history, HISTORY),
        (provenance.has_hidden_regions, rules.hidden_regions, HIDDEN),
    ):
        if is_present and not fate.stays(is_copy) and fate is not DROP:
            warn(f"left out {title}")


def is_removed(name: str, options: Mapping[str, Any]) -> bool:
    """Whether the caller has given None for a field. IPTC repeats the XMP, and goes with it."""
    return options.get("xmp" if name == "iptc" else name) == b""


def handed_on(
    source: Source, options: Mapping[str, Any], rules: Rules, is_copy: bool = False
) -> Metadata:
    """What the caller gives, and for the rest what the source hands on. It warns of each loss.

    A copy keeps its bytes, so the attachments are left to whoever makes it.
    """
    given = Metadata.of_options(options)
    if all(getattr(rules, name) is DROP for name in (*_PARTS, "orientation", "attachments")):
        return given
    old = source.metadata
    kept = _by_the_rules(old, options, rules, is_copy)
    if is_copy or rules.attachments is DROP:
        kept = kept._replace(uncarried=())
    if not is_copy:
        kept = _for_new_pixels(kept, source)
    if rules.orientation is KEEP and old.orientation != 1:
        kept = _with_orientation(kept, old, options)
    kept.warn_of_uncarried()
    return kept._replace(**{name: getattr(given, name) for name in FIELDS if name in options})


def _by_the_rules(
    old: Metadata, options: Mapping[str, Any], rules: Rules, is_copy: bool
) -> Metadata:
    going = []
    unsafe = []
    for name in _PARTS:
        fate = getattr(rules, name)
        if name in options or is_removed(name, options):
            going.append(name)
        elif getattr(old, name) and not fate.stays(is_copy):
            going.append(name)
            if fate is WARN and not _is_only_orientation(old, name):
                unsafe.append(TITLES[name])
            elif fate not in (WARN, DROP):
                warn(f"left out the {TITLES[name]}")
    if unsafe:  # only `hide` has such rules
        warn(f"left out the {' and the '.join(unsafe)}, which may show or describe what is hidden")
    return old.without(*going)


def _is_only_orientation(metadata: Metadata, name: str) -> bool:
    return name == "exif" and metadata.exif == Metadata().oriented(metadata.orientation).exif


def _for_new_pixels(metadata: Metadata, source: Source) -> Metadata:
    if resources := metadata.iptc:
        metadata = metadata._replace(iptc=iptc.captions(resources))
        if iptc.has_paths(resources):
            metadata = metadata.lacking("Photoshop's paths, which were drawn for the old image")
    if source.reframing:
        metadata = metadata.after_editing(source.reframing, is_data=source.kind.is_data)
    return metadata.fitting_a_jpeg()


def _with_orientation(kept: Metadata, old: Metadata, options: Mapping[str, Any]) -> Metadata:
    """If the field that stated it has gone, Exif data of its own does, unless that is unwanted."""
    field = old.orientation_field
    is_replaced = options.get(field) or options.get("exif")
    if getattr(kept, field) or is_replaced:
        return kept
    if is_removed("exif", options):
        way = remedy("transform(upright=True)", "jxt transform --upright")
        warn(f"the photograph's orientation was left out with its Exif data; {way} turns it first")
        return kept
    return kept.oriented(old.orientation)
