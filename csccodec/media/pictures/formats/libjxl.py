"""The parts of libjxl's C interface that we use, in the copy of the library that imagecodecs brings.

The functions of imagecodecs itself give neither a picture's colour space nor its size before it is decoded.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_double, c_float, c_size_t, c_uint8, c_uint32, c_void_p
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from csccodec.core.errors import InputError
from csccodec.media.refusals import imagecodecs_for

SUCCESS, NEED_MORE_INPUT, NEED_MORE_OUTPUT, NEED_IMAGE_BUFFER = 0, 2, 2, 5
BASIC_INFO, COLOUR_ENCODING, FRAME, FULL_IMAGE = 0x40, 0x100, 0x400, 0x1000
ORIGINAL_PROFILE, PROFILE_OF_PIXELS = 0, 1

_OLDEST_VERSION = 10_000  # 0.10
_SAMPLE_TYPES = {1: 2, 2: 3}  # by their bytes


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class BasicInfo(ctypes.Structure):
    _fields_ = (
        *_fields(c_uint32, "have_container width height bits exponent_bits"),
        *_fields(c_float, "intensity_target min_nits"),
        ("relative_to_max_display", c_uint32),
        ("linear_below", c_float),
        *_fields(c_uint32, "uses_original_profile have_preview have_animation orientation"),
        *_fields(
            c_uint32, "colour_channels extra_channels alpha_bits alpha_exponent_bits alpha_premultiplied"
        ),
        ("rest", c_uint8 * 132),
    )


class ColourEncoding(ctypes.Structure):
    _fields_ = (
        *_fields(c_uint32, "space white_point"),
        ("white_point_xy", c_double * 2),
        ("primaries", c_uint32),
        ("primaries_xy", c_double * 6),
        ("transfer", c_uint32),
        ("gamma", c_double),
        ("intent", c_uint32),
    )


class ExtraChannelInfo(ctypes.Structure):
    _fields_ = (("kind", c_uint32), ("rest", c_uint32 * 10))


class _PixelFormat(ctypes.Structure):
    _fields_ = (*_fields(c_uint32, "channels sample_type endianness"), ("align", c_size_t))


class _ColourManager(ctypes.Structure):
    _fields_ = (("pointers", c_void_p * 8),)


@cache
def _load() -> Any:
    library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
    if not hasattr(library, "JxlDecoderVersion") or library.JxlDecoderVersion() < _OLDEST_VERSION:
        raise InputError("JPEG XL needs a later imagecodecs: run pip install --upgrade imagecodecs")
    for function in (
        library.JxlDecoderCreate,
        library.JxlEncoderCreate,
        library.JxlEncoderFrameSettingsCreate,
    ):
        function.restype = c_void_p
    library.JxlEncoderDistanceFromQuality.restype = c_float
    library.JxlGetDefaultCms.restype = ctypes.POINTER(_ColourManager)
    return library


def library() -> Any:
    imagecodecs_for("JPEG XL")
    return _load()


class Coder:
    """A decoder or an encoder. `call("SetInput", ...)` is `JxlDecoderSetInput(decoder, ...)`."""

    def __init__(self, kind: str, handle: int) -> None:
        self._kind, self._handle = kind, c_void_p(handle)

    def call(self, name: str, *arguments: Any) -> int:
        return getattr(_load(), f"Jxl{self._kind}{name}")(self._handle, *arguments)

    def require(self, name: str, *arguments: Any) -> None:
        if self.call(name, *arguments) != SUCCESS:
            raise ValueError(f"libjxl's {name} failed")


@contextmanager
def coder(kind: str) -> Iterator[Coder]:
    created = Coder(kind, getattr(library(), f"Jxl{kind}Create")(None))
    try:
        yield created
    finally:
        created.call("Destroy")


def sized(data: bytes) -> tuple[bytes, c_size_t]:
    return data, c_size_t(len(data))


def pixel_buffer(pixels: np.ndarray) -> tuple[Any, c_void_p, c_size_t]:
    """The arguments that stand for contiguous (H, W, C) pixels."""
    layout = _PixelFormat(pixels.shape[2], _SAMPLE_TYPES[pixels.itemsize], 0, 0)
    return ctypes.byref(layout), c_void_p(pixels.ctypes.data), c_size_t(pixels.nbytes)
