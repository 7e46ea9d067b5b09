"""Files with parts added to them, and what reading them reports."""

import io
import struct

from PIL import Image

from csccodec.core.errors import LossWarning
from csccodec.core.notices import collected_warnings
from csccodec.media.pictures.reading import read_picture_from

VIDEO = b"\0\0\0\x18ftypmp42\0\0\0\0mp42isom" + bytes(range(256)) * 4


def saved(pixels, format_name, **options):
    file = io.BytesIO()
    (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(
        file, format_name, **options
    )
    return file.getvalue()


def read(data):
    """The picture, and all the losses that were reported as one text."""
    with collected_warnings() as warnings:
        picture = read_picture_from(io.BytesIO(data), 10**8)
    return picture, "; ".join(str(each) for each in warnings if isinstance(each, LossWarning))


def read_whole(data):
    picture, losses = read(data)
    assert not losses
    return picture


def box(name, body):
    return struct.pack(">I4s", len(body) + 8, name) + body


def with_segment(jpeg, marker, body):
    return jpeg[:2] + struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body + jpeg[2:]
