"""From one file to another, keeping what a `Picture` alone could not carry."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._codec.encoder.options import CHOICES_OF_CODING, NEW_BASE
from .._recoding.settings import asks_for_exactness
from .._support.caching import one_job
from .._support.files import Readable, Target, read_source
from .._support.messages import deferred, warn
from .._support.signatures import shows
from ..colour.spaces import DATA, SOURCE, is_data
from . import carrying
from .carrying import Plan, SourceFile
from .fitting.capabilities import holds_only_sdr
from .jobs import Writing
from .options import CONVERTING, READING, WRITING, ConvertOptions
from .photograph import Photograph
from .reading import check_reading, developed, reading_job
from .table import Format, identify, output_format
from .tiff.pages import Place
from .unchanged import JPEG_FORMATS, without_needless_loss
from .writing import check_writing, packed, store

if TYPE_CHECKING:
    from typing_extensions import Unpack


@shows(CONVERTING)
@one_job
def convert(source: Readable, target: Target, **options: "Unpack[ConvertOptions]") -> None:
    """`read`, then `write`, with the options of both.

    A photograph with a gain map keeps its SDR image and its map, as far as the output can hold
    them, unless an option asks for another base. A JPEG is not coded anew unless an option or the
    output calls for that. Metadata that is given as None is left out.

    :param keep_samples: Convert no primaries and undo no exposure. Lossless coding implies it.
    :param colour_space: Convert to this space; "source" keeps the file's. "data" says that the
        samples are numbers, and keeps them.
    :param bits: Write integers of this depth. By default it is the nearest that the format holds.
    """
    with deferred():
        checked = CONVERTING.checked(options)
        output = output_format(target, checked.get("format"))  # a wrong name costs no reading
        data = _carried_out(_plan(read_source(source), output, checked))
    store(target, data)


@one_job
def convert_page(stack: Any, place: Place, target: Target, options: dict[str, Any]) -> None:
    """`convert`, for one image of a TIFF file that has been mapped into memory."""
    with deferred():
        checked = CONVERTING.checked(options)
        output = output_format(target, checked.get("format"))
        data = _carried_out(_plan(stack, output, checked, place))
    store(target, data)


def _carried_out(plan: Plan) -> bytes:
    check_reading(plan.source.job, plan.source.format)
    check_writing(plan.writing, plan.output)
    return without_needless_loss(plan) or _choose_path(plan)(plan)


def _plan(data: bytes, output: Format, checked: dict[str, Any], place: Place | None = None) -> Plan:
    """Gives each option to the half that it is for."""
    entry = identify(data)
    reading = {name: checked[name] for name in checked.keys() & READING.keys()}
    writing = {name: checked[name] for name in checked.keys() & WRITING.keys() - {"exposure"}}
    is_called_data = is_data(checked.get("colour_space")) or is_data(checked.get("source_space"))
    if is_called_data:
        reading["source_space"] = DATA
        writing.setdefault("colour_space", DATA)
    is_lossless_data = is_called_data and not checked.keys() & {*CHOICES_OF_CODING, "exposure"}
    reading.setdefault("keep_samples", asks_for_exactness(checked) or is_lossless_data)
    # The writer converts, if anything is to be. JPEG XT is unpacked as it was packed.
    if "colour_space" in checked or entry.name == "jxt":
        reading["colour_space"] = SOURCE
    if "pfm_rows" not in entry.options:  # it has its effect if either file is a PFM
        reading.pop("pfm_rows", None)
    elif "pfm_rows" not in output.options:
        writing.pop("pfm_rows", None)
    job = reading_job(data, reading)
    entry = identify(job.data)
    is_recoded = output.name == "jxt" and entry.name in JPEG_FORMATS
    source = SourceFile(replace(job, is_recoded=is_recoded, place=place), entry)
    return Plan(source, Writing(origin=source.origin() if is_recoded else None, **writing), output)


def _choose_path(plan: Plan) -> Callable[[Plan], bytes]:
    """Only a photograph with a gain map has more than one, as it has two renditions."""
    job = plan.writing
    output = plan.output
    if WRITING.changed(job).keys() & NEW_BASE or not plan.source.is_photograph(output):
        return _as_full_image
    if plan.source.job.is_data:  # a photograph that is called data has no gain map to carry
        return _as_full_image
    if output.name == "jxt":
        return carrying.with_layers
    if plan.source.changes_light:
        return _as_full_image
    if holds_only_sdr(output.capacity, output.title, job):
        return carrying.as_sdr
    if output.write_photograph and not (job.bits or job.target_space):
        return carrying.with_gain_map
    return _as_full_image


def _as_full_image(plan: Plan) -> bytes:
    """`read`, then `write`. A JPEG gets a new gain map if browsers showed the source in HDR."""
    source, job, output = plan
    picture = developed(source.stored, source.job)
    is_from_xt = source.format.name == "jxt"
    is_rendered = isinstance(source.stored, Photograph)
    if output.name != "jxt":
        if is_from_xt and not is_rendered and source.is_photograph(output):
            warn("left out the photograph's SDR image and its gain map")
    elif job.gain_map is None and job.bits is None and not picture.kind.is_data:
        stays_coded = picture.is_hdr_coded and (job.target_space or picture.space).transfer.peak > 1
        if is_rendered or (stays_coded and not is_from_xt):
            job = replace(job, gain_map=True)
    return packed(picture, job, output)
