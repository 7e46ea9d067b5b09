"""Whether two paths are one file, so that no command writes onto what it reads."""

import os
import sys
from collections.abc import Iterable

from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath, about_file
from csccodec.media.files.output import STANDARD_STREAM, is_stream


class Inputs:
    """The files that a command reads. A link to one, or another spelling of its path, is among them too."""

    def __init__(self, paths: Iterable[FilePath | None]) -> None:
        named = ("/dev/stdin" if path == STANDARD_STREAM else path for path in paths if path)
        self._keys = {key for path in named for key in file_keys(path)}

    def __contains__(self, output: FilePath) -> bool:
        return not is_stream(output) and not self._keys.isdisjoint(file_keys(output))


def refuse_overwriting_inputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath | None]) -> None:
    """Call it before the work, with folders of inputs already expanded. None is passed over."""
    read = Inputs(inputs)
    for output in outputs:
        if output and output in read:
            with about_file(output):
                raise InputError("is an input, which is never replaced; choose another output")


def file_keys(path: FilePath) -> list[object]:
    """What two paths to one file have in common: the real path and, if it exists, the inode."""
    real = os.path.realpath(path)
    keys: list[object] = [real.casefold() if sys.platform in ("darwin", "win32") else real]
    if os.path.exists(path):
        status = os.stat(path)
        keys.append((status.st_dev, status.st_ino))
    return keys
