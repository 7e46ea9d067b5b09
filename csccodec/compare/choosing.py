"""Finds the files to compare, and tells the pictures from the clips."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from csccodec.core.errors import CscError, CscWarning, InputError
from csccodec.core.picture import Picture
from csccodec.media.clips.reading import open_media
from csccodec.media.files.finding import find_media, head_of, looks_like_video
from csccodec.media.formats import recognise

_MAY_BE_ANIMATED = ("GIF", "PNG", "WebP")


def pictures_and_clips(inputs: Sequence[str], outputs: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Each file once, less the plot of an earlier report that lies in one of the folders."""
    reserved = {os.path.realpath(output) for output in outputs}
    found: dict[str, Path] = {}
    for given in map(Path, inputs):
        if os.path.realpath(given) in reserved:
            raise InputError(f"{given}: the report would replace this input; pass another folder to -o")
        for path in find_media([given]):
            found.setdefault(os.path.realpath(path), path)
    moves = {path: is_clip(path) for real_path, path in found.items() if real_path not in reserved}
    return [path for path in moves if not moves[path]], [path for path in moves if moves[path]]


def is_clip(path: Path) -> bool:
    if recognise(head_of(path)) not in _MAY_BE_ANIMATED:
        return looks_like_video(path)
    try:
        with warnings.catch_warnings(action="ignore", category=CscWarning), open_media(path) as media:
            return not isinstance(media, Picture)
    except CscError:
        return False  # the fault is named when the file's turn comes
