"""The refusals that the readers of several formats share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from csccodec.core.errors import CscError, InputError
from csccodec.core.extras import import_extra


@contextmanager
def library_errors(format_name: str, where: Callable[[], str] = str) -> Iterator[None]:
    """The libraries raise nearly every type for a damaged file."""
    try:
        yield
    except (CscError, MemoryError, Warning):
        raise
    except Exception as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split()) or type(error).__name__
        raise InputError(
            f"the {format_name} file is damaged or of an unusual kind{where()}: {cause}"
        ) from error


def imagecodecs_for(feature: str) -> Any:
    return import_extra("imagecodecs", feature, "codecs")


def camera_raw() -> InputError:
    return InputError(
        "is a camera's raw file, whose sensor data cannot be stored; keep it, or export a TIFF from it"
    )


def animated(frames: int) -> InputError:
    return InputError(f"is an animation of {frames} frames, not a still picture")


def unsupported_samples(kind: str) -> InputError:
    return InputError(f"{kind} pixels are not supported; convert them to unsigned integers of 8 or 16 bits")
