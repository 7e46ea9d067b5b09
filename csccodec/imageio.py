"""Import this module to make imageio read and write .csc pictures and clips, at 8 or 16 bits."""

from collections.abc import Iterator
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from imageio.config import FileExtension, PluginConfig, known_extensions, known_plugins
from imageio.core.request import URI_BYTES, InitializationError, IOMode, Request
from imageio.core.v3_plugin_api import ImageProperties, PluginV3
from PIL import Image, ImageMode

from csccodec.container.chunks import MAGIC
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.picture import Picture
from csccodec.media.metadata.orientation import upright
from csccodec.plugins import OPTIONS, Contents, clip_file, picture_file
from csccodec.runtime.host import cached_property, write_all
from csccodec.still.hosted import picture_from

__all__: list[str] = []


class CscPlugin(PluginV3):
    """It follows imageio's Pillow plugin, and treats a clip as that treats a GIF."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._pictures: list[Picture] = []  # those that are still to be written
        self._options: dict[str, Any] = {}
        self._is_batch = False
        self._encoded: bytes | None = None
        is_reading = request.mode.io_mode == IOMode.read
        is_ours = request.firstbytes.startswith(MAGIC) if is_reading else not request.extension
        if not is_ours and request.extension != ".csc":
            raise InitializationError("not a .csc file")
        self._data = request.get_file().read() if is_reading else b""

    @cached_property
    def _contents(self) -> Contents:
        return Contents(self._data)

    def read(
        self, *, index: Any = None, mode: str | None = None, rotate: bool = False, **options: Any
    ) -> np.ndarray:
        """`options` are those of `csccodec.decode`, or of `csccodec.ClipReader`."""
        if (number := self._number(index)) is None:
            return np.stack(list(self.iter(mode=mode, rotate=rotate, **options)))
        return _array(next(self._contents.pictures(number, **options)), mode, rotate)

    def iter(self, *, mode: str | None = None, rotate: bool = False, **options: Any) -> Iterator[np.ndarray]:
        return map(partial(_array, mode=mode, rotate=rotate), self._contents.pictures(**options))

    def write(
        self,
        ndimage: Any,
        *,
        mode: str | None = None,
        format: str | None = None,
        is_batch: bool | None = None,
        **options: Any,
    ) -> bytes | None:
        """A batch, or a second call, makes a clip. The file is written when the plugin is closed.

        The options are those of `csccodec.ClipWriter`, with `duration`, `loop` and metadata as in Pillow.
        """
        if format is not None and format.upper() != "CSC":
            raise InputError(f"format must be 'CSC' for a .csc file, not {format!r}")
        if unknown := sorted(options.keys() - OPTIONS):
            notify(f"csc has no such options, and ignores them: {', '.join(unknown)}")
        is_batch = _looks_like_a_batch(ndimage, mode) if is_batch is None else is_batch
        self._pictures += [_picture(each, mode, options) for each in (ndimage if is_batch else [ndimage])]
        self._options |= options
        self._is_batch, self._encoded = self._is_batch or is_batch, None
        if self.request._uri_type == URI_BYTES or not self._pictures:
            self._encoded = self._encode()
        return self._encoded

    def close(self) -> None:
        try:
            if self._pictures:
                data = self._encoded or self._encode()  # before the file is opened, and so emptied
                write_all(self.request.get_file(), data)
        finally:
            self._pictures = []
            super().close()

    def properties(self, index: Any = None) -> ImageProperties:
        contents = self._contents
        shape = (contents.height, contents.width, contents.channels)[: 2 if contents.channels == 1 else 3]
        if self._number(index) is None:
            return ImageProperties((contents.count, *shape), contents.dtype, contents.count, is_batch=True)
        return ImageProperties(shape, contents.dtype)

    def metadata(self, index: Any = None, exclude_applied: bool = True) -> dict[str, Any]:
        return self._contents.info(self._number(index) or 0)

    def _number(self, index: Any) -> int | None:
        """The picture that `index` asks for, or None for all."""
        count = self._contents.count
        if index is ... or (index is None and self._contents.is_clip):
            return None
        if index is not None and not (isinstance(index, Integral) and 0 <= int(index) < count):
            raise IndexError(f"there is no picture at index {index}: the last is {count - 1}")
        return int(index or 0)

    def _encode(self) -> bytes:
        pictures, self._pictures = self._pictures, []  # so that closing does not repeat an error
        is_clip = self._is_batch or len(pictures) > 1
        data = clip_file(pictures, self._options) if is_clip else picture_file(pictures[0], self._options)
        self._pictures = pictures
        return data


def _array(picture: Picture, mode: str | None, rotate: bool) -> np.ndarray:
    if mode == "P" and picture.palette:
        picture, mode = Picture(picture.palette.indices, picture.metadata), None
    pixels = upright(picture).pixels if rotate else picture.pixels
    if mode is None:
        return pixels
    if pixels.dtype != np.uint8:
        raise InputError("mode converts only pictures of 8 bits")
    return np.array(Image.fromarray(pixels).convert(mode))


def _looks_like_a_batch(ndimage: Any, mode: str | None) -> bool:
    if isinstance(ndimage, list | tuple):
        return True
    shape = np.shape(ndimage)
    if len(shape) == 3:
        return shape[2] > (1 if mode and len(_mode(mode).bands) == 1 else 4)
    return len(shape) > 3


def _picture(given: Any, mode: str | None, options: dict[str, Any]) -> Picture:
    """With pixels of its own. `mode` says what an array's channels are."""
    if not isinstance(given, Image.Image):
        given = np.array(given)
        if mode is not None:
            if np.atleast_3d(given).shape[2:] != (len(_mode(mode).bands),):
                raise InputError(f"an array of the shape {given.shape} is not a picture of the mode {mode}")
            if mode not in ("L", "LA", "RGB", "RGBA", "P", "I;16"):
                if given.dtype != _mode(mode).typestr:
                    raise InputError(f"an array of {given.dtype} is not a picture of the mode {mode}")
                raw_mode = "1;8" if mode == "1" else mode
                given = Image.frombytes(mode, given.shape[1::-1], given.tobytes(), "raw", raw_mode)
    return picture_from(given, options)


def _mode(name: str) -> ImageMode.ModeDescriptor:
    try:
        return ImageMode.getmode(name)
    except KeyError:
        raise InputError(f"mode must be one of Pillow's, such as 'RGB', not {name!r}") from None


known_plugins["csc"] = PluginConfig("csc", CscPlugin.__name__, __name__)
known_extensions[".csc"] = [
    FileExtension(extension=".csc", priority=["csc"], name="Convolutional sparse coding")
]
