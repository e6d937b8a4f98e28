"""Two views of a JPEG XT file: as the JPEG that it also is, and as a stack of layers."""

from __future__ import annotations

import io
import os
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

import xtcore
from xtcore._plugin_api import INFO_KEY, OpenedImage, cached_property, overwrite, replacing, warn

from . import FORMAT, keeping
from .workarounds import format_to_save, is_called_by_pillow, is_shown_in_notebook

if TYPE_CHECKING:
    from numpy.typing import DTypeLike, NDArray

    from xtcore._plugin_api import Region

_WITH_DEEP_GREY = ("PNG", "TIFF", "PPM", "JPEG2000")  # Pillow's formats that can hold it
_ONLY_THE_PREVIEW = "only the 8-bit preview of this {}-bit image was {}; hdr() gives its samples"
_USE_THE_DATA_VIEW = ", and so does the data view of a .jxt file: pillow_jxt.register(view='data')"


class JxtJpegImageFile(JpegImageFile, OpenedImage):
    """The JPEG view: what Pillow makes of the file anyway, with access to the full image."""

    _view = "jpeg"
    _damage: str | None = None  # why xtcore cannot make sense of the headers
    _version: xtcore.XTFile | None = None  # an earlier one, which may know more than its data

    def _open(self) -> None:
        assert self.fp is not None
        # Kept, because `hdr` must work when the file has been closed or overwritten.
        stream = self.fp
        self._data = self.fp.read()
        try:
            self.fp = io.BytesIO(self._data)
            super()._open()
        finally:
            self.fp = stream
        self._full_size = self.size
        self._describe()
        self._begin_trail()

    def _begin_trail(self) -> None:
        """For `keep_hdr`. Only the first frame has HDR to keep."""
        vars(self).pop(keeping.TRAIL, None)
        if keeping.mode and not getattr(self, "_frame", 0):
            from .keeping import trail

            trail.begin(self, self._damage or self.xt, shows_alpha=self._shows_alpha)

    @property
    def _shows_alpha(self) -> bool:
        if self.format != FORMAT or self._damage:
            return False
        return xtcore.preview.shows_alpha(self.xt.info)

    def _describe(self) -> None:
        from xtcore._plugin_api import Provenance  # with NumPy, which waits for the first file

        self.info.update(layer="base", view=self._view)
        try:
            facts = self.xt.info.facts()
        except xtcore.DecodeError as error:  # the base may be fine; what needs more raises again
            facts = {}
            self._damage = str(error)
        is_float = bool(facts) and self.xt.info.dtype.kind == "f"
        provenance = Provenance.of_facts(facts)
        self._provenance = provenance._replace(is_layered=self.format == FORMAT, is_float=is_float)
        self.info.update(facts | {INFO_KEY: self._provenance})  # only the last is ever read back

    @cached_property
    def xt(self) -> xtcore.XTFile:
        """The parsed file, with its boxes, layers and description."""
        return xtcore.open(self._data, max_pixels=self._most_pixels)

    @property
    def _most_pixels(self) -> int | None:
        """`Image.open` has admitted this size. An earlier version may be as large as it admits."""
        width, height = self._full_size
        limit = Image.MAX_IMAGE_PIXELS
        return None if limit is None else max(width * height, int(2 * limit))

    def hdr(
        self,
        *,
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
        region: Region | None = None,
        reduce: int | None = 1,
        version: int | None = 0,
        threads: int | None = None,
        rotate: bool = False,
    ) -> NDArray[Any]:
        """A new array of the image at full precision, with alpha as its last channel.

        It is the file's image, whatever the current frame and whatever was done to it. `dtype`,
        `out`, `region`, `reduce`, `version` and `threads` are as for `xtcore.decode`.

        :param rotate: apply the file's Exif orientation, as `ImageOps.exif_transpose` does to the
            base. A region is taken before that.
        """
        from xtcore._plugin_api import turned

        if rotate and out is not None:
            raise ValueError("out cannot be combined with rotate=True")
        if self.fp and self._exclusive_fp:  # on Windows, the result could not replace an open file
            self.fp.close()
            self.fp = io.BytesIO(self._data)
        decode = partial(self.xt.decode, version=version) if version else self._decode
        array = decode(dtype=dtype, out=out, region=region, reduce=reduce, threads=threads)
        return turned(array, self.xt.info.metadata_record().orientation) if rotate else array

    def version(self, number: int) -> JxtJpegImageFile:
        """A new image of one of `xt.versions`, with its own `hdr()`. 0 is the present."""
        from xtcore._plugin_api import version_file

        file = version_file(self._data, number, self._most_pixels)
        image = type(self)(io.BytesIO(file.data))
        image.xt = image._version = file
        return image

    def _decode(self, **options: Any) -> NDArray[Any]:
        return self.xt.decode(**options)

    def unchanged_file(self) -> xtcore.XTFile | None:
        """The file, if it is sound and the current frame has not been edited."""
        from xtcore._plugin_api import verify_image

        try:
            verify_image(self.xt)
        except xtcore.DecodeError:
            return None
        return self.xt if self.has_own_pixels() else None

    def is_painted(self) -> bool:
        return self.has_own_pixels() is False

    def has_own_pixels(self) -> bool | None:
        """None if it has another size or mode than the file. Edits leave no other trace."""
        with keeping.unobserved():
            fresh = type(self)(io.BytesIO(self._data))
            fresh.seek(self.tell())
            is_alike = (fresh.mode, fresh.size) == (self.mode, self.size)
            return fresh.tobytes() == self.tobytes() if is_alike else None

    def layer_samples(self, name: str | None = None) -> NDArray[Any]:
        """The exact samples of the named layer, by default of the one in the current frame."""
        return self.xt.layer(self.xt.layers[self.tell()] if name is None else name)

    def load(self) -> Any:
        if self.tile:
            self._release_file()
            with keeping.unobserved():
                self._load_frame()
        return super().load()

    def _load_frame(self) -> None:
        self.fp = self._base_stream()
        vars(self).pop("_ended", None)  # Pillow completes a truncated file only once
        super().load()

    def _base_stream(self) -> io.BytesIO:
        """Pillow would call a file truncated that lacks only the layers after its picture."""
        from xtcore._plugin_api import picture_of_cut_file, warn_of_damaged_base

        if self._damage:
            return io.BytesIO(self._data)
        warn_of_damaged_base(self.xt)
        if picture := picture_of_cut_file(self.xt):
            warn("only the base picture is shown: the file ends inside its layers")
        return io.BytesIO(picture or self._data)

    def _release_file(self) -> None:
        if self.fp and self._exclusive_fp:
            self.fp.close()
        self.fp = None

    def close(self) -> None:
        self._release_file()  # Pillow would close the caller's stream too
        self.tile = []
        super().close()

    def save(self, fp: Any, format: str | None = None, **params: Any) -> None:
        """As `Image.save`; a failure to save JPEG XT or JPEG leaves the old file whole."""
        path = os.fsdecode(fp) if isinstance(fp, str | bytes | os.PathLike) else None
        chosen = format_to_save(fp, format)
        if chosen not in (FORMAT, "JPEG"):
            if chosen in _WITH_DEEP_GREY and not is_shown_in_notebook():
                self._warn_of_preview("saved")
            super().save(fp, format, **params)
            if not isinstance(params.get("hdr"), bool | None):
                warn("hdr= has no effect here: only JPEG XT holds a full image")
        elif path and chosen == "JPEG":
            super().save(stream := io.BytesIO(), chosen, **params)
            overwrite(path, stream.getvalue())
        elif path:
            self.load()  # which closes the source: Windows cannot replace an open file
            with replacing(path) as file:
                super().save(file, chosen, **params)
        else:
            super().save(fp, format, **params)

    def _warn_of_preview(self, action: str) -> None:
        """For the unedited base of deep grey or of data, which a program may take for the samples.

        Deep colour is known to have 8 bits in Pillow.
        """
        is_deep = (self._provenance.bit_depth or 8) > 8
        if not is_deep or self._provenance.shows_samples or self.tell():
            return
        info = self.xt.info
        if (info.channels < 3 or info.kind.is_data) and self.has_own_pixels():
            way = _USE_THE_DATA_VIEW if info.channels == 1 else ""
            warn(_ONLY_THE_PREVIEW.format(info.bits, action) + way)

    def __getstate__(self) -> list[Any]:
        # The length of Pillow's state depends on its version, so that it cannot be extended.
        inherited = super().__getstate__()
        data = self._data
        version = self._version
        if keeping.follows(self):
            from .keeping.pickling import file_for_state

            data = file_for_state(self, inherited, data)
            version = version if data is self._data else None
        return [inherited, data, self.filename, self.tell(), version, self.quantization]

    def __setstate__(self, state: list[Any]) -> None:
        inherited, data, filename, frame, *newer = state  # earlier releases wrote only four
        JpegImageFile.__init__(self, io.BytesIO(data), filename)
        if newer and newer[0] is not None:
            self.xt = self._version = newer[0]
        if len(newer) > 1:
            self.quantization = newer[1]  # for quality="keep"
        self.seek(frame)
        self._release_file()
        vars(self).pop(keeping.TRAIL, None)  # the pixels may be edited ones, with their own
        super().__setstate__(inherited)
        if "layer" in self.info:
            self.info[INFO_KEY] = self._provenance  # which the pickles of earlier releases lack


class GainMapImageFile(JxtJpegImageFile):
    """With `keep_hdr`, a photograph that has a gain map and no layers. `hdr` applies the map."""

    n_frames, is_animated = 1, False  # for programs that expect Pillow's MPO

    def _describe(self) -> None:
        """It adds nothing to `info`, which programs print and store."""
        info = dict(self.info)
        super()._describe()
        self.info = info
        if not self._damage and self.xt.info.gain_map is None:
            self._damage = "its gain map cannot be read"

    def _decode(self, **options: Any) -> NDArray[Any]:
        from xtcore._plugin_api import rendered_photograph

        return rendered_photograph(self.xt, **options)

    def unchanged_file(self) -> None:
        """Its file's full image is only the base, so it does not stand for that."""


class JxtImageFile(JxtJpegImageFile):
    """The layered view: frame 0 is the 8-bit image with its alpha; the others show layers."""

    format = FORMAT
    format_description = "JPEG XT (ISO 18477)"
    is_animated = False
    _view = "layers"

    def _open(self) -> None:
        super()._open()
        self.layer_names = ["base"] if self._damage else self.xt.layers
        self.n_frames = len(self.layer_names)
        if self._shows_alpha:
            self._mode += "A"
        self._frame = 0
        self._full_mode = self.mode
        self._base_tile = list(self.tile)

    def _describe(self) -> None:
        super()._describe()
        if self._shows_samples:
            self._provenance = self._provenance.of_file(self.xt.info)._replace(shows_samples=True)
            self.info[INFO_KEY] = self._provenance

    @property
    def _shows_samples(self) -> bool:
        """Whether frame 0 has the kind of the full image, which a file that is made of it gets."""
        return not self._damage and self.xt.info.bits == 8 and self.xt.info.kind.is_data

    def tell(self) -> int:
        return self._frame

    def seek(self, frame: int) -> None:
        if not self._seek_check(frame):
            return
        self._provenance = self._provenance._replace(
            layer=self.layer_names[frame], shows_samples=self._shows_samples and not frame
        )
        self.info.update({"layer": self._provenance.layer, INFO_KEY: self._provenance})
        self.info.pop("layer_scaling", None)
        self._frame = frame
        self._mode = self._full_mode
        self._size = self._full_size
        # Any frame gets the base's tile: to Pillow, having one means not being loaded yet.
        self.tile = list(self._base_tile)
        self.decoderconfig = ()
        self.im = self.palette = None  # type: ignore[assignment]
        self._begin_trail()
        if frame:  # now, for `info` to be complete; a damaged layer raises again in `load`
            with suppress(xtcore.DecodeError):
                self.load()

    def draft(self, mode: str | None, size: tuple[int, int] | None) -> Any:
        return super().draft(mode, size) if self._frame == 0 and self._is_base_enough() else None

    def convert(self, mode: str | None = None, *arguments: Any, **keywords: Any) -> Image.Image:
        """As `Image.convert`. A wide mode does not bring the depth back, so it gives a warning."""
        from xtcore._plugin_api import DEEP_MODES

        if mode in DEEP_MODES and not is_called_by_pillow():
            self._warn_of_preview("converted")
        return super().convert(mode, *arguments, **keywords)

    def _is_base_enough(self) -> bool:
        """Whether frame 0 is the base, at least up to a decoder's rounding."""
        if self._damage:
            return True
        info = self.xt.info
        is_plain = len(self.xt.layers) == 1 and not info.lossless
        return not info.alpha and (info.bits > 8 or is_plain)

    def _load_frame(self) -> None:
        if self._frame:
            name = self.layer_names[self._frame]
            pixels, self.info["layer_scaling"] = xtcore.preview.layer_picture(self.xt, name)
            self._show(pixels)
        elif self._damage:
            super()._load_frame()
            warn(f"only the base picture is shown: {self._damage}")
        elif self.decoderconfig or (self._is_base_enough() and self.xt.info.bits > 8):
            super()._load_frame()
        else:
            self._show(xtcore.preview.picture(self.xt, self._read_base))

    def _show(self, pixels: NDArray[Any]) -> None:
        # Converting also copies, so that the image owns its memory and can be edited.
        self.im = Image.fromarray(pixels).convert(self.mode).im
        self.tile = []
        self.readonly = 0

    def _read_base(self) -> NDArray[Any]:
        """By Pillow's decoder, which has its own rules for truncated files."""
        import numpy as np

        base = JpegImageFile(self._base_stream())
        base.load()
        return np.array(base)


def edited_hdr(image: Image.Image) -> NDArray[Any]:
    """A new array of the image at full precision, after all its edits. It needs `keep_hdr`.

    It is what saving would write, and has the type and the colour space that `hdr()` has.
    """
    from .keeping import saving

    return saving.edited_hdr(image)
