"""The metadata of a `Picture`, out of any JPEG, however damaged."""

from typing import Any

from ..._codec.container.metadata import TITLES, Metadata
from ..._codec.container.private_parts import private_parts
from ..._recoding.parts import carried_metadata
from ..fitting.metadata import METADATA, TEXT
from ..jobs import Reading


def beside_the_picture(data: bytes) -> Metadata:
    """With the private parts among what cannot be carried."""
    return carried_metadata(data).lacking(*private_parts(data))


def warn_of_what_no_picture_holds(job: Reading) -> None:
    if job.is_recoded:
        return
    found = beside_the_picture(job.data)
    if found.iptc:
        found = found.lacking(f"the {TITLES['iptc']}")
    found.warn_of_uncarried()


def read_jpeg_metadata(job: Reading) -> dict[str, Any]:
    """The fields of `Picture`, and a warning for what else the file has beside its picture."""
    warn_of_what_no_picture_holds(job)
    found = carried_metadata(job.data)
    return {key: getattr(found, key) or None for key in (*METADATA, *TEXT)}
