"""Turns the complaints of Pillow's libtiff into errors.

Left alone it prints them to stderr itself, and after some of them it still returns a picture.
"""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from PIL import Image

_Handler = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_void_p)
_handler_lock = threading.Lock()  # a process has one handler
_TAG_PARSERS = (b"TIFFFetch", b"_TIFFVSetField", b"TIFFReadDirectory")  # these complain of harmless things


@contextmanager
def strict_libtiff() -> Iterator[None]:
    try:
        set_handler = ctypes.CDLL(Image.core.__file__).TIFFSetErrorHandler
    except (OSError, AttributeError):  # linked in without its names, as on Windows
        yield
        return
    set_handler.argtypes, set_handler.restype = [ctypes.c_void_p], ctypes.c_void_p
    complainers: list[bytes] = []
    handler = _Handler(lambda function, _format, _arguments: complainers.append(function or b""))
    with _handler_lock:
        previous = set_handler(handler)
        try:
            yield
        except OSError as error:  # Pillow's says only "decoder error -2"
            raise ValueError("its pixels cannot be decompressed") from error
        finally:
            set_handler(previous)
    if not all(name.startswith(_TAG_PARSERS) for name in complainers):
        raise ValueError("its pixels cannot be decompressed")
