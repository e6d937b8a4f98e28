"""The Pillow plugin, whose public face is `pillow_jxt`."""

from typing import Any

FORMAT, EXTENSION, MIME_TYPE = "JXT", ".jxt", "image/jpeg"  # no other type makes a browser show it


def given_hdr(image: Any) -> Any:
    """The `hdr=` of the running `save`. True and False are other plugins' switches, not images."""
    hdr = image.encoderinfo.get("hdr")
    return None if isinstance(hdr, bool) else hdr
