"""A pack's templates: pictures that others are predicted from. docs/format-templates.md defines the bytes."""

from dataclasses import dataclass

import numpy as np

from csccodec.basis.tables import within
from csccodec.container.fields import Reader, pack_varints
from csccodec.container.limits import MAX_SIDE

MAX_TEMPLATES, MAX_TEMPLATE_BYTES = 64, 256 << 20  # the bytes of all of them
_COLOUR, _DEEP, _LOSSLESS = 1, 2, 4


@dataclass(frozen=True)
class Template:
    shape: tuple[int, int, int]  # (H, W, 1 or 3)
    dtype: np.dtype
    is_lossless: bool
    payload: bytes  # a lossy one is coded with the pack that holds it


def write_template(template: Template) -> bytes:
    height, width, channels = template.shape
    form = _COLOUR * (channels > 1) + _DEEP * (template.dtype.itemsize > 1) + _LOSSLESS * template.is_lossless
    return pack_varints(width, height, form) + template.payload


def read_template(reader: Reader) -> Template:
    width, height = (within("pixels along a template's side", reader.varint(), 1, MAX_SIDE) for _ in range(2))
    form = within("as a template's form", reader.varint(), 0, 7)
    dtype = np.dtype(np.uint16 if form & _DEEP else np.uint8)
    return Template((height, width, 3 if form & _COLOUR else 1), dtype, bool(form & _LOSSLESS), reader.rest())
