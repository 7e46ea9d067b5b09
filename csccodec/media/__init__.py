"""Other people's formats, to pictures and clips and back.

`pictures` and `clips` each have `reading` and `writing` as their way in and out.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from csccodec.media.files.finding import find_pictures
    from csccodec.media.pictures.reading import read_picture
    from csccodec.media.pictures.writing import write_picture

__all__ = ["find_pictures", "read_picture", "write_picture"]

_HOMES = {
    "find_pictures": "files.finding",
    "read_picture": "pictures.reading",
    "write_picture": "pictures.writing",
}


def __getattr__(name: str) -> Any:
    # On first use, because the command line imports this package before it lets NumPy load.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
