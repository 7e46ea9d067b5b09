"""The first chunk of every file: the shape of its samples, and the pack that they need."""

from dataclasses import dataclass

import numpy as np

from csccodec.container.chunks import needs_upgrade
from csccodec.container.fields import Reader, pack_varints
from csccodec.container.limits import check_sides
from csccodec.core.errors import FormatError

PACK_ID_BYTES = 8
_VARINTS = ("width", "height", "channels", "bit_depth")  # in the file's order; the pack's id follows


def invalid_header() -> FormatError:
    return FormatError("the file is damaged: its header is not valid")


@dataclass(frozen=True)
class Header:
    width: int
    height: int
    channels: int  # grey, grey + alpha, RGB, RGBA
    bit_depth: int
    pack_id: bytes = b""  # empty unless the cascade codes some of the picture, or a template predicts it

    def __post_init__(self) -> None:
        if 0 in (self.width, self.height, self.channels) or len(self.pack_id) not in (0, PACK_ID_BYTES):
            raise invalid_header()
        if self.channels > 4 or self.bit_depth not in (8, 16):
            raise needs_upgrade(f"{self.channels} channels of {self.bit_depth} bits")
        check_sides(self.width, self.height)

    @property
    def has_alpha(self) -> bool:
        return self.channels % 2 == 0

    @property
    def colour_channels(self) -> int:
        return self.channels - self.has_alpha

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"uint{self.bit_depth}")


def write_header(header: Header) -> bytes:
    return pack_varints(*(getattr(header, name) for name in _VARINTS)) + header.pack_id


def read_header(body: bytes) -> Header:
    reader = Reader(body)
    return Header(**{name: reader.varint() for name in _VARINTS}, pack_id=reader.rest())
