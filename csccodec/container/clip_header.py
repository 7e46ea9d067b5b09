"""The first chunk of a clip: how its frames are sampled, timed and shown, and the pack that they need."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from csccodec.container.chunks import needs_upgrade
from csccodec.container.fields import Reader, pack_signed, pack_sized, pack_varint, pack_varints
from csccodec.container.header import PACK_ID_BYTES, invalid_header
from csccodec.container.limits import MAX_TAG_BYTES, check_sides
from csccodec.core.clip import INTERLACINGS, RANGES, SITINGS, Clip
from csccodec.core.errors import FormatError, InputError
from csccodec.core.sampling import Sampling

_LAYOUTS = ("mono", "420", "422", "444", "rgb")
_INT32 = 2**31


def _read_below(reader: Reader, limit: int) -> int:
    if (value := reader.varint()) >= limit:
        raise invalid_header()
    return value


def read_ratio(reader: Reader) -> Fraction:
    above, below = _read_below(reader, _INT32), _read_below(reader, _INT32)
    if not above or not below:
        raise invalid_header()
    return Fraction(above, below)


def pack_ratio(ratio: Fraction) -> bytes:
    if max(ratio.as_integer_ratio()) >= _INT32:
        raise InputError(f"the rate {ratio} has too many digits")
    return pack_varints(*ratio.as_integer_ratio())


def read_tags(reader: Reader) -> bytes:
    if len(tags := reader.sized()) > MAX_TAG_BYTES or b"\n" in tags:
        raise FormatError("the file is damaged: its Y4M tags are not valid")
    return tags


def _read_matrix(reader: Reader) -> tuple[int, ...]:
    matrix = tuple(reader.signed() for _ in range(9))
    if not all(-_INT32 <= value < _INT32 for value in matrix):
        raise invalid_header()
    return matrix


class _Field(NamedTuple):
    pack: Callable[[Any], bytes]
    read: Callable[[Reader], Any]


def _choice(names: tuple[str, ...]) -> _Field:
    return _Field(
        lambda name: pack_varint(names.index(name)), lambda reader: names[_read_below(reader, len(names))]
    )


def _numbers(count: int, limit: int) -> _Field:
    return _Field(
        lambda values: pack_varints(*values),
        lambda reader: tuple(_read_below(reader, limit) for _ in range(count)),
    )


# A field is stored only where it differs from Clip's default. Its bit in the mask is its place here.
_OPTIONAL = {
    "aspect": _numbers(2, _INT32),
    "interlacing": _choice(INTERLACINGS),
    "siting": _choice(SITINGS),
    "range": _choice(RANGES),
    "y4m_tags": _Field(pack_sized, read_tags),
    "time_base": _Field(pack_ratio, read_ratio),
    "plays": _Field(pack_varint, lambda reader: _read_below(reader, 2**32)),
    "start": _Field(pack_signed, Reader.signed),
    "colour": _numbers(3, 256),
    "display_matrix": _Field(lambda matrix: b"".join(map(pack_signed, matrix)), _read_matrix),
}


def write_clip_header(clip: Clip, pack_id: bytes) -> bytes:
    """`pack_id` is empty in a lossless clip. Metadata and audio tracks have chunks of their own."""
    sampling = clip.sampling
    check_sides(sampling.width, sampling.height)
    form = 4 * _LAYOUTS.index(sampling.layout) + 2 * clip.alpha + bool(pack_id)
    stored = [name for name in _OPTIONAL if getattr(clip, name) != getattr(Clip, name)]
    return b"".join(
        [
            pack_varints(sampling.width, sampling.height, form, sampling.bit_depth),
            pack_id,
            pack_ratio(clip.rate),
            pack_varint(sum(1 << bit for bit, name in enumerate(_OPTIONAL) if name in stored)),
            *(_OPTIONAL[name].pack(getattr(clip, name)) for name in stored),
        ]
    )


def read_clip_header(body: bytes) -> tuple[Clip, bytes]:
    reader = Reader(body)
    width, height, form, bit_depth = (reader.varint() for _ in range(4))
    if not width or not height:
        raise invalid_header()
    if form // 4 >= len(_LAYOUTS) or not 8 <= bit_depth <= 16:
        raise needs_upgrade(f"the layout {form // 4} at {bit_depth} bits")
    check_sides(width, height)
    pack_id = reader.take(PACK_ID_BYTES * (form & 1))
    rate, mask = read_ratio(reader), reader.varint()
    values = {
        name: field.read(reader) for bit, (name, field) in enumerate(_OPTIONAL.items()) if mask >> bit & 1
    }
    if mask >> len(_OPTIONAL) == 0:  # or else the rest belongs to later versions
        reader.finish()
    sampling = Sampling(width, height, _LAYOUTS[form // 4], bit_depth)
    return Clip(sampling, rate, alpha=bool(form & 2), **values), pack_id
