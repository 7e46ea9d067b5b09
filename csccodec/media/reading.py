"""Reads a picture file of any known format."""

from __future__ import annotations

from typing import TYPE_CHECKING

from csccodec.errors import InputError
from csccodec.media.naming import FilePath, about_file

if TYPE_CHECKING:
    from csccodec.picture import Picture


def read_picture(path: FilePath, *, max_pixels: int = 2**28) -> Picture:
    import numpy as np
    from PIL import Image

    from csccodec.picture import Picture

    with about_file(path), Image.open(path) as image:
        if image.width * image.height > max_pixels:
            raise InputError("has too many pixels")
        return Picture(np.array(image if image.mode in ("L", "LA", "RGBA") else image.convert("RGB")))
