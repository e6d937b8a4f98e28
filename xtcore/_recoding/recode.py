"""The one way to code an image that came from a file."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from numpy.typing import NDArray

from .. import _kernels as kernels
from .._codec.container import editing, xmp
from .._codec.container.metadata import FIELDS, Metadata, is_empty, metadata_of
from .._codec.encoder.budget import with_room
from .._codec.encoder.image import encode_image
from .._codec.encoder.options import ENCODING, GAIN_MAP_OPTIONS, GAIN_MAP_SETTINGS, NEW_BASE
from .._file.info import Info
from .._image.reframing import Reframing
from .._support.messages import LostHdr, argument, deferred, warn
from ..colour.spaces import is_data
from . import bases, rewriting
from .copying import copied
from .handing_on import handed_on, warn_of_private_parts
from .plain import plain_jpeg
from .rules import DROP, KEEP, Rules
from .settings import inherited_options
from .source import Source

AddMap: TypeAlias = Callable[[bytes], bytes]
# It gets a whole file, and the options that it was coded with.
Extend: TypeAlias = Callable[[bytes, Mapping[str, Any]], bytes]


def recode(
    source: Source,
    samples: NDArray[Any] | None,
    options: Mapping[str, Any],
    *,
    rules: Rules,
    base: Any = None,
    make_map: Callable[[], AddMap | None] | None = None,
    extend: Extend | None = None,
) -> bytes:
    """A file of these samples, with all that the rules keep of the source.

    :param samples: the full image, or None for a file without layers.
    :param options: the caller's, checked. They override what the source hands on.
    :param base: the SDR image, as pixels or as a JPEG whose scans are kept. None makes a new one.
    :param make_map: is called if the file is to have a gain map, and gives None for an SDR image.
        Without it, the encoder makes the map from the samples.
    :param extend: adds private parts to the file. `max_bytes` counts them too.
    """
    with deferred():
        metadata = handed_on(source, options, rules)
        warn_of_private_parts(source.provenance, rules)
        coding = _coding_options(source, samples, options, rules)
        add_map = None
        if make_map or samples is None:
            add_map = edited_map(source, coding, rules, make_map)
            coding = {name: coding[name] for name in coding.keys() - GAIN_MAP_OPTIONS}
        elif _inherits_map(source, samples, coding, rules):
            coding["gain_map"] = True
        if add_map:
            metadata = _able_to_announce_a_map(metadata)
        if options.keys() & NEW_BASE and samples is not None:
            base = None
        elif base is None and rules.base is not DROP and source.has_own_base:
            way = f"{argument('ldr')} gives another"
            warn(f"the base was made anew, and looks unlike the old one; {way}")
        if isinstance(base, bytes):
            base = _with_metadata(base, metadata)
            coding = {name: coding[name] for name in coding.keys() - {*FIELDS}}
        else:
            coding |= _metadata_options(metadata, options)

        def finished(data: bytes) -> bytes:
            if add_map:
                data = add_map(data)
            if metadata.iptc and not metadata_of(data).iptc:
                data = editing.with_iptc(data, metadata.iptc)
            return extend(data, coding) if extend else data

        return with_room(
            coding.get("max_bytes"),
            lambda limit: _coded(source, samples, base, coding | limit),
            finished,
        )


def recode_file(
    source: Source,
    options: Mapping[str, Any],
    rules: Rules,
    defaults: Mapping[str, Any] | None = None,
    reduce: int = 1,
) -> bytes:
    """JPEG XT of the file's own image. It is coded anew only if the options call for that.

    :param defaults: further options for that case, which do not call for it themselves.
    :param reduce: as for `decode`.
    """
    if reduce == 1 and (data := copied(source, {**options, "format": "jxt"}, rules)):
        return data
    file = source.whole_file
    threads = options.get("threads")
    full = bases.full_image(file, threads, reduce)
    base = None
    if not options.keys() & NEW_BASE:
        source = source.examined(full if reduce == 1 else None, threads)
        if source.has_own_base:
            base = file.base(reduce=reduce, threads=threads)
    if reduce > 1:
        old_size = (file.info.width, file.info.height)
        size = (full.shape[1], len(full))
        source = source.reframed(Reframing.resizing(old_size, size)).with_facts(has_overviews=False)
    return recode(source, full, {**(defaults or {}), **options}, rules=rules, base=base)


def _coding_options(
    source: Source, samples: NDArray[Any] | None, options: Mapping[str, Any], rules: Rules
) -> dict[str, Any]:
    inherited = {}
    if samples is not None:
        inherited = inherited_options(source.provenance, samples, options, rules)
        if source.file:
            warn_of_what_no_array_holds(source.info)
    if rules.overviews is KEEP and source.provenance.has_overviews:
        inherited["overviews"] = True
    return {**inherited, **options}


def warn_of_what_no_array_holds(info: Info) -> None:
    if info.kind.bits and (info.alpha_bits or 0) > info.bits:
        warn(f"{info.alpha_bits}-bit alpha was scaled to the colour's {info.bits} bits")
    if info.nits:
        warn(f"left out the calibration: a sample of 1 is {info.nits:g} cd/m²")


def _inherits_map(
    source: Source, samples: NDArray[Any], options: Mapping[str, Any], rules: Rules
) -> bool:
    if rules.gain_map is not KEEP or not source.provenance.has_gain_map or "gain_map" in options:
        return False
    if is_data(options.get("colour_space")):
        warn(LostHdr("left out the gain map, since data is not light"))
        return False
    if samples.itemsize == 1:
        warn(LostHdr("left out the gain map, since the new image has only 8 bits"))
    return samples.itemsize > 1


def edited_map(
    source: Source,
    options: Mapping[str, Any],
    rules: Rules,
    make_map: Callable[[], AddMap | None] | None,
) -> AddMap | None:
    """What `make_map` gives, if the options or the rules call for a map."""
    if not options.get("gain_map", True):
        return None
    is_asked_for = any(name in options for name in ("gain_map", *GAIN_MAP_SETTINGS))
    if is_data(options.get("colour_space")) or source.kind.is_data:
        if is_asked_for or source.provenance.has_gain_map:
            warn("no gain map was written, since data is not light")
        return None
    is_inherited = rules.gain_map is KEEP and source.provenance.has_gain_map
    add_map = make_map() if make_map and (is_asked_for or is_inherited) else None
    if is_asked_for and add_map is None:
        warn("no gain map was written, as the image is SDR")
    return add_map


def _able_to_announce_a_map(metadata: Metadata) -> Metadata:
    if not metadata.xmp or xmp.is_well_formed(metadata.xmp):
        return metadata
    warn("left out the XMP packet, which is not well-formed XML and so cannot announce HDR")
    return metadata.without("xmp")


def _metadata_options(metadata: Metadata, given: Mapping[str, Any]) -> dict[str, Any]:
    """An empty value that the caller gave stays, as it also counts for a JPEG file in `ldr`."""
    options = {name: value for name, value in metadata.fields().items() if value}
    if "xmp" in given:
        options["xmp"] = metadata.xmp or b""
    return options


def _with_metadata(jpeg: bytes, metadata: Metadata) -> bytes:
    own = metadata_of(jpeg)
    changes = {
        name: value
        for name, value in metadata.fields().items()
        if value != getattr(own, name) and not (is_empty(value) and is_empty(getattr(own, name)))
    }
    return rewriting.with_metadata(jpeg, changes) if changes else jpeg


def _coded(
    source: Source, samples: NDArray[Any] | None, base: Any, options: dict[str, Any]
) -> bytes:
    if samples is None:
        return base if isinstance(base, bytes) else plain_jpeg(base, source, options)
    if base is not None:
        options = options | {"ldr": base}
    return kernels.join(encode_image(samples, ENCODING.checked(options)))
