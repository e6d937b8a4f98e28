"""From one file to another, keeping what a `Picture` alone could not carry."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from .._support.files import Source, Target, read_source
from .._support.messages import collected, deferred
from .._support.signatures import shows
from ..colour import icc
from ..colour.spaces import DEFAULT, SOURCE, named_space
from ..container.colour_box import implied_space
from ..container.metadata import metadata_of
from ..encoder.options import NEW_BASE
from ..gainmap import files
from ..tonemap.display import base_space_for
from .fitting.colours import as_codes
from .jobs import Reading, Writing
from .jpeg import ultrahdr, xt
from .options import CONVERTING, READING, WRITING, ConvertOptions
from .photograph import Photograph
from .picture import Picture
from .reading import check_reading, developed, unpacked
from .table import Format, identify, output_format
from .writing import check_writing, packed, store

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Plan(NamedTuple):
    """The two halves of a conversion, each with its format."""

    reading: Reading
    input: Format
    writing: Writing
    output: Format


@shows(CONVERTING)
def convert(source: Source, target: Target, **options: "Unpack[ConvertOptions]") -> None:
    """`read`, then `write`, with the options of both.

    A photograph with a gain map stays as it is, and gains layers, unless an option asks for
    another base. Metadata that is given as None is left out.

    :param keep_samples: Convert no primaries and undo no exposure. Lossless coding implies it.
    :param colour_space: Convert to this space; "source" keeps the file's.
    :param bits: Write integers of this depth. By default it is the nearest that the format holds.
    """
    with deferred():
        checked = CONVERTING.checked(options)
        output = output_format(target, checked.get("format"))  # a wrong name costs no reading
        plan = _plan(read_source(source), output, checked)
        check_reading(plan.reading, plan.input)
        check_writing(plan.writing, plan.output)
        data = _choose_path(plan)(plan)
    store(target, data)


def _plan(data: bytes, output: Format, checked: dict[str, Any]) -> _Plan:
    """Gives each option to the half that it is for."""
    entry = identify(data)
    reading = {name: checked[name] for name in checked.keys() & READING.keys()}
    writing = {name: checked[name] for name in checked.keys() & WRITING.keys() - {"exposure"}}
    reading.setdefault("keep_samples", bool(checked.get("lossless")) or "max_error" in checked)
    # The writer converts, if anything is to be. JPEG XT is unpacked as it was packed.
    if "colour_space" in checked or entry.name == "jxt":
        reading["colour_space"] = SOURCE
    if "pfm_rows" not in entry.options:  # it has its effect if either file is a PFM
        reading.pop("pfm_rows", None)
    elif "pfm_rows" not in output.options:
        writing.pop("pfm_rows", None)
    return _Plan(Reading(data, **reading), entry, Writing(**writing), output)


def _choose_path(plan: _Plan) -> Callable[[_Plan], bytes]:
    data, kind = plan.reading.data, plan.input.name
    if plan.output.name != "jxt" or not plan.input.has_gain_map(data):
        return _read_and_write
    if WRITING.changed(plan.writing).keys() & NEW_BASE:
        return _with_new_map
    if kind == "ultrahdr" and files.find(data):
        return _add_layers if _keeps_samples(plan) else _over_its_jpeg
    if kind == "jxt":
        found = files.find_if_sound(data)
        return _over_its_jpeg if found and not found.is_ours else _with_new_map
    return _over_its_base if kind != "ultrahdr" and _keeps_samples(plan) else _with_new_map


def _keeps_samples(plan: _Plan) -> bool:
    """Whether no option asks for other samples than a photograph with a gain map gives."""
    reading, writing = plan.reading, plan.writing
    if reading.used_bits or reading.exposure or writing.bits or reading.headroom is not None:
        return False
    spaces = filter(None, (writing.target_space, named_space(reading.source_space)))
    own = (implied_space(metadata_of(reading.data).icc_profile) or DEFAULT).primaries
    return all(plan.input.name == "ultrahdr" and space.primaries == own for space in spaces)


def _read_and_write(plan: _Plan) -> bytes:
    picture = developed(unpacked(plan.reading, plan.input), plan.reading)
    return packed(picture, plan.writing, plan.output)


def _with_new_map(plan: _Plan) -> bytes:
    """The source's gain map does not fit the new base, so another takes its place."""
    return _read_and_write(plan._replace(writing=_wanting_map(plan.writing)))


def _wanting_map(job: Writing) -> Writing:
    return replace(job, gain_map=True) if job.gain_map is None and job.bits is None else job


def _add_layers(plan: _Plan) -> bytes:
    """A JPEG with a gain map stays as it is."""
    found = files.find(plan.reading.data)
    assert found is not None
    return ultrahdr.with_layers(found, plan.reading, plan.writing.encoder_options())


def _over_its_jpeg(plan: _Plan) -> bytes:
    """Other samples, or another coding, under a camera's JPEG and all that goes with it."""
    reading = replace(plan.reading, colour_space=SOURCE)
    found = files.find(reading.data)
    assert found is not None
    has_layers = plan.input.name == "jxt" and reading.headroom is None
    stored = xt.read_layers(reading) if has_layers else ultrahdr.photograph_of(found, reading)
    full = developed(stored, reading)
    bare = Picture(
        full.pixels, full.bits, full.alpha, is_exact=full.is_exact, colour_space=full.space
    )
    return packed(bare, replace(plan.writing, ldr=reading.data), plan.output)


def _over_its_base(plan: _Plan) -> bytes:
    """An AVIF, HEIC or JPEG XL with a gain map has an SDR rendition, which becomes the base."""
    reading = replace(plan.reading, colour_space=SOURCE)
    writing = _wanting_map(replace(plan.writing, colour_space=None))
    stored = unpacked(reading, plan.input)
    if not isinstance(stored, Photograph):  # its map could not be applied
        return packed(developed(stored, reading), writing, plan.output)
    with collected():  # the base is what it was, in another coding
        sdr = stored.rendered(0, reading.threads).without_alpha()
        shown = base_space_for(sdr.space, True, 16, sdr.channels == 1)
        writing = replace(writing, ldr=as_codes(sdr, 8, shown).pixels)
    if shown != DEFAULT and not writing.icc_profile:
        writing = replace(writing, icc_profile=icc.profile_of(shown))
    full = developed(stored.base if stored.has_hdr_base else stored, reading)
    return packed(full, writing, plan.output)
