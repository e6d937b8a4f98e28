"""The conversions of a JPEG that take its samples as they are, and may need no new coding."""

from typing import Any

from .._recoding.copying import copied
from .._recoding.recode import recode_file
from .._recoding.rules import CONVERT
from .._recoding.source import Source
from ..errors import DecodeError
from .carrying import Plan, SourceFile, warn_of_lost_map
from .jpeg import xt

JPEG_FORMATS = ("jxt", "ultrahdr", "jpeg")


def without_needless_loss(plan: Plan) -> bytes | None:
    """None for any other conversion."""
    if not {plan.source.format.name, plan.output.name} <= {*JPEG_FORMATS}:
        return None
    try:
        return _from_its_own_samples(plan, Source.of_file(plan.source.xt))
    except DecodeError:
        if plan.source.format.name == "jxt":
            raise
    return None  # the reader of plain JPEG forgives more, and names what it does not


def _from_its_own_samples(plan: Plan, origin: Source) -> bytes | None:
    source, job, output = plan
    if _reads_other_samples(source, origin) or not xt.keeps_samples(job, origin):
        return None
    source.job.check_size(origin.info.width, origin.info.height)
    options = job.encoder_options()
    if output.name == source.format.name == "jxt" and not source.is_photograph(output):
        return recode_file(origin, options, CONVERT, reduce=source.job.reduce)
    if source.job.reduce > 1 or output.name == "ultrahdr":  # which `carrying` copies if it can
        return None
    if output.name == "jpeg" and origin.info.gain_map:
        return _as_its_sdr_image(plan, origin, options)
    if output.name == "jpeg" and origin.has_layers:
        return None
    return copied(origin, options | {"format": output.name}, CONVERT)


def _reads_other_samples(source: SourceFile, origin: Source) -> bool:
    drops_alpha = source.job.drop_alpha and origin.info.alpha
    return bool(source.changes_light or drops_alpha or source.job.half)


def _as_its_sdr_image(plan: Plan, origin: Source, options: dict[str, Any]) -> bytes | None:
    """The base of a photograph is a plain JPEG already."""
    info = origin.info
    assert info.gain_map is not None
    if info.alpha or info.gain_map.has_hdr_base or not plan.source.is_photograph(plan.output):
        return None
    data = copied(origin, options | {"format": "jpeg", "gain_map": False}, CONVERT)
    if data is not None:
        warn_of_lost_map(plan.output)
    return data
