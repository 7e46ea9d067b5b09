"""Writes a picture in another program's format."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from csccodec.media.naming import FilePath
from csccodec.media.output import atomic_output

if TYPE_CHECKING:
    from csccodec.picture import Picture


def write_picture(
    picture: Picture, path: FilePath, *, format: str | None = None, overwrite: bool = False
) -> None:
    from PIL import Image

    name = Image.registered_extensions()[f".{format}" if format else Path(path).suffix.lower() or ".png"]
    with atomic_output(path, overwrite) as file:
        Image.fromarray(picture.pixels).save(file, name)
