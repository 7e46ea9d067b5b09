"""Import this module to make imageio read and write .csc files, at 8 or 16 bits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from imageio.config import FileExtension, PluginConfig, known_extensions, known_plugins
from imageio.core.request import URI_BYTES, InitializationError, IOMode, Request
from imageio.core.v3_plugin_api import ImageProperties, PluginV3
from PIL import Image

from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import MAGIC
from csccodec.container.still_file import read_still
from csccodec.core.errors import InputError
from csccodec.core.picture import Picture
from csccodec.media.metadata.orientation import upright
from csccodec.media.metadata.profiles import without_misfit_profile
from csccodec.media.pictures.pillow_bridge import INFO_NAMES, info_from, metadata_from
from csccodec.still.decoder import decode_picture

__all__: list[str] = []


class CscPlugin(PluginV3):
    """A file holds one picture, so an `index` is 0, None, or ... for a batch of one."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._written = False
        is_reading = request.mode.io_mode == IOMode.read
        if request.extension != ".csc" and not (is_reading and request.firstbytes.startswith(MAGIC)):
            raise InitializationError("not a .csc file")
        self._data = request.get_file().read() if is_reading else b""

    def read(
        self, *, index: Any = None, mode: str | None = None, rotate: bool = False, **options: Any
    ) -> np.ndarray:
        """`mode` and `rotate` are as in imageio's Pillow plugin; `options` are those of `csccodec.decode`."""
        is_batch = _is_batch(index)
        picture = decode_picture(self._data, **options)
        pixels = upright(picture).pixels if rotate else picture.pixels
        if mode is not None:
            if pixels.dtype != np.uint8:
                raise InputError("mode converts only pictures of 8 bits")
            pixels = np.array(Image.fromarray(pixels).convert(mode))
        return pixels[np.newaxis] if is_batch else pixels

    def iter(self, **options: Any) -> Iterator[np.ndarray]:
        yield self.read(**options)

    def write(
        self,
        ndimage: Any,
        *,
        basis: Any = None,
        threads: int | None = None,
        **options: Any,
    ) -> bytes | None:
        """The options are those of `csccodec.encode`, and the metadata under the names that Pillow uses."""
        from csccodec.still.encoder import encode_picture

        if self._written:
            raise InputError("a .csc file holds one picture")
        settings = Settings(**{name: value for name, value in options.items() if name not in INFO_NAMES})
        picture = without_misfit_profile(Picture(np.asarray(ndimage), metadata_from(options)))
        data = encode_picture(picture, settings, basis=basis, threads=threads)
        self.request.get_file().write(data)
        self._written = True
        return data if self.request._uri_type == URI_BYTES else None

    def properties(self, index: Any = None) -> ImageProperties:
        header = read_still(self._data).header
        shape = (header.height, header.width, header.channels)[: 2 if header.channels == 1 else 3]
        if _is_batch(index):
            return ImageProperties((1, *shape), header.dtype, n_images=1, is_batch=True)
        return ImageProperties(shape, header.dtype)

    def metadata(self, index: Any = None, exclude_applied: bool = True) -> dict[str, Any]:
        return info_from(read_still(self._data).metadata())


def _is_batch(index: Any) -> bool:
    if index not in (None, 0, ...):
        raise IndexError(f"a .csc file holds one picture, so there is none at index {index}")
    return index is ...


known_plugins["csc"] = PluginConfig("csc", CscPlugin.__name__, __name__)
known_extensions[".csc"] = [
    FileExtension(extension=".csc", priority=["csc"], name="Convolutional sparse coding")
]
