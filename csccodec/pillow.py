"""Import this module to make Pillow, and imageio, open and save .csc files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile

import csccodec.imageio  # noqa: F401  (left to itself, imageio would go through Pillow and lose 16-bit colour)
from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import MAGIC
from csccodec.container.still_file import read_still
from csccodec.core.errors import CscError
from csccodec.core.notices import notify
from csccodec.media.metadata.profiles import without_misfit_profile
from csccodec.media.pictures.pillow_bridge import info_from, metadata_from, to_picture
from csccodec.media.pictures.samples import rescale
from csccodec.still.decoder import decode_picture

__all__: list[str] = []

_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}


class _UnreadableImageError(CscError, OSError):
    """Programs that use Pillow catch OSError for a damaged file."""


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except CscError as error:
        raise _UnreadableImageError(str(error)) from error


class CscImageFile(ImageFile.ImageFile):
    format = "CSC"
    format_description = "Convolutional sparse coding"

    _undecoded: bytes | None = None

    def _open(self) -> None:
        assert self.fp is not None
        self._undecoded = self.fp.read()
        with _as_os_error():
            file = read_still(self._undecoded)
            self.info.update(info_from(file.metadata()))
        header = file.header
        self._size = (header.width, header.height)
        self._mode = "I;16" if (header.channels, header.bit_depth) == (1, 16) else _MODES[header.channels]

    def load(self, *, basis: Any = None, threads: int | None = None) -> Any:
        """Call this first, with `basis`, for a file whose pack is not a shipped one."""
        if self._undecoded is not None:
            limit = self.width * self.height  # Image.open has applied Pillow's own limit
            with _as_os_error():
                pixels = decode_picture(
                    self._undecoded, basis=basis, threads=threads, max_pixels=limit
                ).pixels
            if pixels.dtype == np.uint16 and self.mode != "I;16":
                notify("16 bits were rounded to 8: Pillow keeps them only for grey. Use csccodec.decode.")
                pixels = rescale(pixels, 0xFFFF, np.uint8)
            self.im = Image.frombytes(self.mode, self.size, pixels.tobytes()).im
            self.readonly = 0
            self._undecoded = None
            if self._exclusive_fp and self.fp:
                self.fp.close()
            self.fp = None
        return Image.Image.load(self)


def _save(image: Image.Image, file: IO[bytes], _name: str | bytes) -> None:
    from csccodec.still.encoder import encode_picture

    options = image.encoderinfo  # by Pillow's custom, those that are meant for other formats are ignored
    settings = Settings(
        **{field.name: options[field.name] for field in fields(Settings) if field.name in options}
    )
    picture = without_misfit_profile(to_picture(image, metadata_from(image.info | options)))
    file.write(encode_picture(picture, settings, basis=options.get("basis"), threads=options.get("threads")))


Image.register_open(CscImageFile.format, CscImageFile, lambda head: head.startswith(MAGIC))
Image.register_save(CscImageFile.format, _save)
Image.register_extension(CscImageFile.format, ".csc")
