"""Finds the files to compare, and tells the pictures from the clips."""

import os
from collections.abc import Sequence
from pathlib import Path

from csccodec.core.errors import CscError
from csccodec.core.notices import collected_warnings
from csccodec.core.picture import Picture
from csccodec.media.clips.reading import open_media
from csccodec.media.files.finding import find_media, head_of, looks_like_video
from csccodec.media.formats import recognise

_MAY_BE_ANIMATED = ("GIF", "PNG", "WebP", "AVIF", "TIFF")


def pictures_and_clips(inputs: Sequence[str], earlier_plot: Path | None) -> tuple[list[Path], list[Path]]:
    """Each file once. An earlier report's plot is passed over if it lies in one of the folders."""
    found: dict[str, Path] = {}
    for given in map(Path, inputs):
        for path in find_media([given]):
            if path == given or not earlier_plot or _place(path) != _place(earlier_plot):
                found.setdefault(os.path.realpath(path), path)
    moves = {path: is_clip(path) for path in found.values()}
    return [path for path in moves if not moves[path]], [path for path in moves if moves[path]]


def _place(path: Path) -> Path:
    """Unlike the real path, this tells a link from the file that it points to."""
    return Path(os.path.realpath(path.parent), path.name)


def is_clip(path: Path) -> bool:
    if recognise(head_of(path)) not in _MAY_BE_ANIMATED:
        return looks_like_video(path)
    try:
        with collected_warnings(), open_media(path) as media:
            return not isinstance(media, Picture)
    except CscError:
        return False  # the fault is named when the file's turn comes
