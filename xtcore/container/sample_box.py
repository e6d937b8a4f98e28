"""Our own box for facts about the full image's samples. docs/format.md has its layout."""

from ..errors import DecodeError, UnsupportedError

SAMPLE_BOX = "xSMP"
_VERSION, _DISPLAY_REFERRED = 1, 1


def pack_display_referred() -> bytes:
    return bytes((_VERSION, _DISPLAY_REFERRED))


def says_display_referred(payload: bytes) -> bool:
    if payload[:1] > bytes((_VERSION,)):
        raise UnsupportedError(f"the {SAMPLE_BOX} box has the version {payload[0]}")
    if len(payload) < 2:
        raise DecodeError(f"the {SAMPLE_BOX} box has only {len(payload)} bytes")
    return bool(payload[1] & _DISPLAY_REFERRED)
