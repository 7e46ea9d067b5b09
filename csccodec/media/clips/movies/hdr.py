"""HDR10's static metadata, from FFmpeg's structures to PNG's chunks, and from those to what writers take."""

import struct
from fractions import Fraction

from csccodec.core.picture import Metadata
from csccodec.media.clips.structure import matroska

_DISPLAY = struct.Struct(">8H2I")  # x and y of red, green, blue and white, then the most and least light
_LEVELS = struct.Struct(">2I")
_PER_CHROMATICITY, _PER_NIT = 50000, 10000


def mastering_display_from(side_data: bytes) -> bytes | None:
    """None if it is incomplete or out of range."""
    *terms, has_primaries, has_luminance = struct.unpack_from("=22i", side_data)
    if not (has_primaries and has_luminance and all(terms[1::2])):
        return None
    *points, least, most = map(Fraction, terms[::2], terms[1::2])
    try:
        return _DISPLAY.pack(
            *(round(each * _PER_CHROMATICITY) for each in points),
            round(most * _PER_NIT),
            round(least * _PER_NIT),
        )
    except struct.error:
        return None


def light_levels_from(side_data: bytes) -> bytes | None:
    levels = struct.unpack_from("=2I", side_data)
    return _LEVELS.pack(*(each * _PER_NIT for each in levels)) if max(levels) <= 0xFFFF else None


def _values(metadata: Metadata) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The display's numbers, and the light levels in nits. Either may be empty."""
    display, levels = metadata.mastering_display or b"", metadata.light_levels or b""
    return (
        _DISPLAY.unpack(display) if len(display) == _DISPLAY.size else (),
        tuple(each // _PER_NIT for each in _LEVELS.unpack(levels)) if len(levels) == _LEVELS.size else (),
    )


def encoder_parameters(metadata: Metadata, display_name: str, levels_name: str) -> list[str]:
    """x264 and x265 spell the values alike."""
    display, levels = _values(metadata)
    spelling = "G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({8},{9})"
    parameters = [f"{display_name}={spelling.format(*display)}"] if display else []
    return [*parameters, f"{levels_name}={levels[0]},{levels[1]}"] if levels else parameters


def matroska_elements(metadata: Metadata) -> bytes:
    """Those that belong in a track's Colour element."""
    display, levels = _values(metadata)
    values = [each / _PER_CHROMATICITY for each in display[:8]] + [each / _PER_NIT for each in display[8:]]
    floats = b"".join(
        matroska.pack(0x55D1 + place, struct.pack(">d", each)) for place, each in enumerate(values)
    )
    numbers = b"".join(matroska.pack(0x55BC + place, each) for place, each in enumerate(levels))
    return numbers + (matroska.pack(0x55D0, floats) if floats else b"")
