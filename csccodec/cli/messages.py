"""What the commands tell the user: one line for each thing, on stderr unless it is a result."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from csccodec.core.errors import CscError, MissingExtraError
from csccodec.core.notices import about_file, with_file_name
from csccodec.media.files.output import STANDARD_STREAM, output_name, standard_output
from csccodec.runtime.resources import ulimits

# What bad input or a full machine raises. Anything else is a bug, and keeps its traceback.
FAILURES = (CscError, OSError, MemoryError)
_SHORTAGE = re.compile("failed to map segment|cannot map zero-fill|allocate memory|can't start new thread")

# The library's messages name an argument as in "Pass it with basis=.", and here it becomes the flag.
_FLAGS = {
    "basis": "--basis FILE",
    "max_pixels": "--max-pixels",
    "max_memory": "--max-memory",
    "synthesis": "--synthesis",
    "scheduler": "--scheduler",
}
_ARGUMENT = re.compile(rf"(?<= )({'|'.join(_FLAGS)})=(?=[ ,;]|\.?$|\. )")


def printable(text: str) -> str:
    """`text` with control characters and undecodable bytes escaped, since a file's name may hold any."""
    return "".join(ascii(letter)[1:-1] if _breaks_terminal(letter) else letter for letter in text)


def _breaks_terminal(letter: str) -> bool:
    return letter < " " or "\x7f" <= letter <= "\x9f" or "\ud800" <= letter <= "\udfff"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def size_in_words(width: int, height: int, frames: int | None = None) -> str:
    return f"{width}×{height}" + (f", {counted(frames, 'frame')}" if frames else "")


def say(line: str) -> None:
    _write_line(line, sys.stderr)


def show_result(line: str) -> None:
    """What a script would read goes to stdout."""
    with about_file(output_name(STANDARD_STREAM)):
        try:
            _write_line(line, standard_output())
        except OSError:
            # Python would try the same bytes again as it exits, and print a second error.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise


def _write_line(line: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    text = printable(line).encode(encoding, "backslashreplace").decode(encoding) + "\n"
    if "tqdm" in sys.modules:  # a progress bar may be showing, and the line belongs above it
        sys.modules["tqdm"].tqdm.write(text, file=stream, end="")
    else:
        stream.write(text)
    stream.flush()


def report(problem: str) -> None:
    problem = problem.replace(" lossless=True", " --lossless")
    say(f"csc: {_ARGUMENT.sub(lambda found: _FLAGS[found[1]], problem)}")


@contextmanager
def shortage_recognised() -> Iterator[None]:
    """Under a ulimit, a library fails to load or a thread to start, with an error that hides the cause."""
    try:
        yield
    except (ImportError, RuntimeError, MissingExtraError) as error:
        if _SHORTAGE.search(f"{error} {error.__context__}"):
            raise MemoryError from None
        raise


def explain(error: BaseException) -> str:
    """The line for one of `FAILURES`."""
    if isinstance(error, CscError):
        return str(error)
    cause = getattr(error, "strerror", None) or error
    if isinstance(error, MemoryError):
        flags = " and ".join(ulimits())
        cause = f"out of memory under ulimit {flags}; raise it, or try -j 1" if flags else "out of memory"
    name = getattr(error, "filename", None)
    return f"{os.fsdecode(name)}: {cause}" if isinstance(name, str | bytes | os.PathLike) else str(cause)


def show_warning(message: Warning | str, *_where: Any, **_how: Any) -> None:
    """Stands in for `warnings.showwarning`."""
    text = str(message).strip()
    report(text if getattr(message, "names_its_file", False) else with_file_name(text))
