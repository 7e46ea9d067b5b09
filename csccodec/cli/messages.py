"""What the commands tell the user on stderr: one line for each thing."""

import os
import sys
from typing import Any

from csccodec.errors import CscError
from csccodec.media.naming import with_file_name

# What bad input or a full machine raises. Anything else is a bug, and keeps its traceback.
FAILURES = (CscError, OSError, MemoryError)


def printable(text: str) -> str:
    """`text` with control characters and undecodable bytes escaped, since a file's name may hold any."""
    return "".join(ascii(letter)[1:-1] if _breaks_terminal(letter) else letter for letter in text)


def _breaks_terminal(letter: str) -> bool:
    return letter < " " or "\x7f" <= letter <= "\x9f" or "\ud800" <= letter <= "\udfff"


def say(line: str) -> None:
    """Write a line to stderr, above the progress bar if there is one."""
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(printable(line), file=sys.stderr)
    else:
        sys.stderr.write(printable(line) + "\n")
    sys.stderr.flush()


def report(problem: str) -> None:
    say(f"csc: {problem}")


def explain(error: BaseException) -> str:
    """The line for one of `FAILURES`."""
    if isinstance(error, CscError):
        return str(error)
    cause = "out of memory" if isinstance(error, MemoryError) else getattr(error, "strerror", None) or error
    name = getattr(error, "filename", None)
    return f"{os.fsdecode(name)}: {cause}" if isinstance(name, str | bytes | os.PathLike) else str(cause)


def show_warning(message: Warning | str, *_where: Any, **_how: Any) -> None:
    """Stands in for `warnings.showwarning`."""
    report(with_file_name(str(message).strip()))
