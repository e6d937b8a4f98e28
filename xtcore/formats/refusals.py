"""Files that we know and do not read. A raw file has a preview that would pass for its picture."""

import re
from typing import Any

from ..errors import UnsupportedError

_RAW = {
    "Canon CR2": rb"II\*\0.{4}CR\x02",
    "Canon CR3": rb"....ftypcrx ",
    "Canon CRW": rb"II.{4}HEAPCCDR",
    "Fujifilm RAF": rb"FUJIFILMCCD-RAW",
    "Minolta MRW": rb"\0MRM",
    "Olympus ORF": rb"IIR[OS]|MMOR",
    "Panasonic RW2": rb"IIU\0",
    "Phase One IIQ": rb"II\*\0.{4}IIII",
    "Sigma X3F": rb"FOVb",
}
_OTHERS = {
    "Cineon": rb"\x80\x2a\x5f\xd7",
    "DDS": rb"DDS ",
    "DPX": rb"SDPX|XPDS",
    "FITS": rb"SIMPLE  =",
    "JPEG 2000": rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "JPEG XR": rb"II\xbc",
    "KTX": rb"\xabKTX",
    "PDF": rb"%PDF",
    "Photoshop PSD": rb"8BPS",
    "video": rb"....ftyp(?:isom|mp4.|qt  )",
}
_DNG_VERSION, _CFA_PATTERNS, _MAKE = 50706, (33421, 33422), 271
_SENSOR_DATA = (32803, 34892)  # photometric interpretations
_RAW_CODINGS = {32767: "Sony ARW", 34713: "Nikon NEF", 65000: "Kodak DCR", 65535: "Pentax PEF"}
_RAW_MAKES = {
    "NIKON": "Nikon NEF",
    "SONY": "Sony ARW",
    "PENTAX": "Pentax PEF",
    "SAMSUNG": "Samsung SRW",
}


def refuse_by_signature(data: bytes) -> None:
    for name, pattern in (_RAW | _OTHERS).items():
        if re.match(pattern, data, re.S):
            raise (
                _raw(name) if name in _RAW else UnsupportedError(f"{name} files are not supported")
            )


def refuse_raw_tiff(pages: list[Any]) -> None:
    """`pages` are tifffile's, with those of the subdirectories."""
    if _DNG_VERSION in pages[0].tags:
        raise _raw("DNG")
    make = str(pages[0].tags.valueof(_MAKE, "")).upper().partition(" ")[0]
    for page in pages:
        if name := _RAW_CODINGS.get(page.compression):
            raise _raw(name)
        if page.photometric in _SENSOR_DATA or any(tag in page.tags for tag in _CFA_PATTERNS):
            raise _raw(_RAW_MAKES.get(make, "TIFF/EP"))


def _raw(name: str) -> UnsupportedError:
    return UnsupportedError(f"this is a camera's raw file ({name}): develop it to a TIFF first")
