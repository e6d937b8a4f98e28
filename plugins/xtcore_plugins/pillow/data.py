"""The data view: a JPEG XT file is one image, as a PNG or a TIFF of the same samples would be."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xtcore

from .image import JxtImageFile

if TYPE_CHECKING:
    from xtcore import Info

_MODES_BY_KIND = {"u": "I;16", "i": "I", "f": "F"}


def deep_mode(info: Info) -> str | None:
    """The mode of Pillow's that holds the file's samples, if they have more than 8 bits."""
    return _MODES_BY_KIND[info.dtype.kind] if info.channels == 1 and info.bits > 8 else None


class JxtDataImageFile(JxtImageFile):
    """The data view: one frame, with the file's own samples wherever Pillow has a mode for them.

    Deep colour has none, so it is the base, and `hdr` gives the full image.
    """

    _view = "data"

    def _open(self) -> None:
        super()._open()
        self.layer_names = self.layer_names[:1]
        self.n_frames = 1
        self._mode = self._full_mode = self._deep_mode or self.mode

    @property
    def _deep_mode(self) -> str | None:
        return None if self._damage else deep_mode(self.xt.info)

    @property
    def _shows_samples(self) -> bool:
        return bool(self._deep_mode) or super()._shows_samples

    def _describe(self) -> None:
        super()._describe()
        space = self._provenance.colour_space
        if self._deep_mode and space and space.icc_profile != self.info.get("icc_profile"):
            self.info.pop("icc_profile", None)  # which is the base's

    def _begin_trail(self) -> None:
        """Edits of deep samples need no following, since they are edits of the full image."""
        if not self._deep_mode:
            super()._begin_trail()

    def _is_base_enough(self) -> bool:
        return not (self._damage or self._deep_mode) and super()._is_base_enough()

    def _load_frame(self) -> None:
        """A damaged file raises, where the layered view would show its base instead."""
        from .pixels import image_of

        if self._damage:
            raise xtcore.DecodeError(self._damage)
        info = self.xt.info
        is_own_picture = info.bits == 8 and not (info.kind.is_blended or self.decoderconfig)
        if not (self._deep_mode or is_own_picture):
            super()._load_frame()
            return
        self.im = image_of(self._decode()).im
        self.tile: list[Any] = []
        self.readonly = 0
