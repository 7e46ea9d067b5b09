"""YUV4MPEG2: a line of tags, then raw planes. It streams through pipes both ways."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import BinaryIO

import numpy as np

from csccodec.container.limits import MAX_TAG_BYTES, check_memory, check_pixels
from csccodec.core.clip import DEFAULT_RATE, INTERLACINGS, Clip, ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.sampling import Sampling
from csccodec.media.clips.conversion import with_coarse_chroma, with_repeated_chroma, with_sampling

_DEPTHS = (8, 9, 10, 12, 14, 16)
_GREY_DEPTHS = (8, 9, 10, 12, 16)  # FFmpeg reads no other

_INTERLACINGS = dict(zip((b"p", b"t", b"b", b"m", b"?"), INTERLACINGS, strict=True))
_SITINGS = {b"": "unknown", b"jpeg": "centre", b"mpeg2": "left", b"paldv": "top left"}
_RANGES = {b"XCOLORRANGE=LIMITED": "limited", b"XCOLORRANGE=FULL": "full"}
_COLOUR_SPACE = re.compile(rb"(420)(jpeg|mpeg2|paldv)|(444)(alpha)|(420|422|444|mono|411$)(?:p?(8|9|1\d))?")
# FFmpeg repeats the C tag as XYSCSS. A bare X stands for that, which saves a tiny clip 14 bytes.
REPEATED_COLOUR_SPACE = b"X"
_FFMPEG_FAULT = "FFmpeg can write an odd width wrongly at this depth; have it write 4:4:4 or MKV"


def read(file: BinaryIO, max_pixels: int) -> ClipSource:
    line = file.readline(MAX_TAG_BYTES)
    if not line.endswith(b"\n"):
        raise InputError("the Y4M header is cut short or too long")
    clip = _parse_header(line.split()[1:])
    width, height = clip.sampling.width, clip.sampling.height
    check_pixels(width, height, max_pixels)
    frame_bytes = sum(map(math.prod, clip.sampling.shapes)) * clip.sampling.dtype.itemsize
    check_memory(2 * frame_bytes, f"reading {width}×{height}")

    def frames() -> Iterator[Frame]:
        if file.seekable():
            file.seek(len(line))
        for number in count():
            if not (marker := file.readline(MAX_TAG_BYTES)):
                return
            try:
                yield _read_frame(file, clip, number, marker)
            except InputError as error:
                if number > 1 or not _is_miswritten_by_ffmpeg(clip.sampling):
                    raise
                raise InputError(f"{error}. {_FFMPEG_FAULT}") from None

    if not file.seekable():
        return ClipSource(clip, frames, rereadable=False)
    size = file.seek(0, os.SEEK_END) - len(line)
    return ClipSource(clip, frames, expected_frames=size // (frame_bytes + len(b"FRAME\n")))


def _is_miswritten_by_ffmpeg(sampling: Sampling) -> bool:
    """Some versions leave the last byte off each row of chroma, and cannot read the file themselves."""
    return sampling.bit_depth > 8 and sampling.layout in ("420", "422") and sampling.width % 2 == 1


def _parse_header(tags: list[bytes]) -> Clip:
    values = {tag[:1]: tag[1:] for tag in tags}
    (width,), (height,) = _numbers(values, b"W", 1), _numbers(values, b"H", 1)
    if not width or not height:
        raise InputError("the Y4M header gives no width or no height")
    space = values.get(b"C", b"420jpeg")
    found = _COLOUR_SPACE.fullmatch(space)
    if not found or int(found[6] or 8) not in _DEPTHS:
        raise InputError(f"Y4M's C{_text(space)} is not supported; convert it to 420, 422, 444 or mono")
    if values.get(b"I", b"?") not in _INTERLACINGS:
        raise _bad_tag(values, b"I")
    frames, seconds = _numbers(values, b"F", 2)
    if not frames or not seconds:
        notify(f"it states no frame rate, so {DEFAULT_RATE} a second is assumed")
    across, down = _numbers(values, b"A", 2)
    others = [tag for tag in tags if tag[:1] not in b"WHFIAC" and tag not in (*_RANGES, b"X")]
    layout = (found[1] or found[3] or found[5]).decode()
    return Clip(
        Sampling(width, height, "422" if layout == "411" else layout, int(found[6] or 8)),
        coarse_layout="411" if layout == "411" else "",
        rate=Fraction(frames, seconds) if frames and seconds else DEFAULT_RATE,
        alpha=bool(found[4]),
        aspect=(across, down),
        interlacing=_INTERLACINGS[values.get(b"I", b"?")],
        siting=_SITINGS[found[2] or b""],
        range=next((_RANGES[tag] for tag in tags if tag in _RANGES), "unknown"),
        y4m_tags=b" ".join(REPEATED_COLOUR_SPACE if tag == _repeated(space) else tag for tag in others),
    )


def _numbers(values: dict[bytes, bytes], letter: bytes, wanted: int) -> list[int]:
    """Zeros for a tag that is not there."""
    parts = values[letter].split(b":") if letter in values else [b"0"] * wanted
    if len(parts) != wanted or not all(p.isdigit() and len(p) <= 10 and int(p) < 2**31 for p in parts):
        raise _bad_tag(values, letter)
    return [int(part) for part in parts]


def _bad_tag(values: dict[bytes, bytes], letter: bytes) -> InputError:
    return InputError(f"the Y4M header's tag {_text(letter + values[letter])} is not valid")


def _text(tag: bytes) -> str:
    return tag[:40].decode("ascii", "backslashreplace")


def _repeated(space: bytes) -> bytes:
    return b"XYSCSS=" + space.upper().removesuffix(b"ALPHA")


def _read_frame(file: BinaryIO, clip: Clip, number: int, marker: bytes) -> Frame:
    if not re.fullmatch(rb"FRAME( .*)?\n", marker):
        if re.fullmatch(rb"F|FR|FRA|FRAM|FRAME( .*)?", marker) and len(marker) < MAX_TAG_BYTES:
            raise _ends_inside(number)
        raise InputError(f"the Y4M file is damaged: frame {number} does not begin with FRAME")
    sampling = clip.sampling
    planes = []
    shapes = sampling.shapes + sampling.shapes[: clip.alpha]
    if clip.coarse_layout:
        shapes[1:] = [(sampling.height, -(-sampling.width // 4))] * 2
    for shape in shapes:
        size = math.prod(shape) * sampling.dtype.itemsize
        if len(data := file.read(size)) < size:
            raise _ends_inside(number)
        plane = np.frombuffer(data, sampling.dtype.newbyteorder("<")).reshape(shape)
        if sampling.bit_depth % 8 and plane.max() > clip.peak:
            raise InputError(f"frame {number} has samples of more than {sampling.bit_depth} bits")
        planes.append(plane.astype(sampling.dtype))
    alpha = planes.pop() if clip.alpha else None
    return Frame(
        with_repeated_chroma(tuple(planes), clip), number, 1, alpha, y4m_tags=marker[len(b"FRAME ") : -1]
    )


def _ends_inside(number: int) -> InputError:
    return InputError(f"the Y4M file is cut short: it ends inside frame {number}")


def nearest_held(clip: Clip) -> Clip:
    depths = _GREY_DEPTHS if clip.sampling.layout == "mono" else _DEPTHS
    depth = next(depth for depth in depths if depth >= clip.sampling.bit_depth)
    alpha = clip.alpha and depth == 8
    held = with_sampling(
        clip, "444" if alpha or clip.sampling.layout == "rgb" else clip.sampling.layout, depth
    )
    return replace(
        held, alpha=alpha, coarse_layout="411" if (held.coarse_layout, depth) == ("411", 8) else ""
    )


def holds_siting(clip: Clip) -> bool:
    """Only 8-bit 4:2:0 has tags for it. Deeper video is taken to have its chroma on the left."""
    is_deep_420 = clip.sampling.layout == "420" and clip.sampling.bit_depth > 8
    return not is_deep_420 or clip.siting in ("left", "unknown")


def write(clip: Clip, frames: Iterable[Frame], file: BinaryIO) -> None:
    """`clip` is one that `nearest_held` gave."""
    file.write(_header(clip))
    for frame in frames:
        file.write(b"FRAME " + frame.y4m_tags + b"\n" if frame.y4m_tags else b"FRAME\n")
        planes = with_coarse_chroma(frame.planes, clip)
        for plane in planes if frame.alpha is None else (*planes, frame.alpha):
            file.write(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data)
        file.flush()  # a player may be waiting at the other end


def _header(clip: Clip) -> bytes:
    sampling = clip.sampling
    space = (clip.coarse_layout or sampling.layout).encode()
    if sampling.bit_depth > 8:
        space += b"%s%d" % (b"" if sampling.layout == "mono" else b"p", sampling.bit_depth)
    elif sampling.layout == "420":
        space += _key_of(_SITINGS, clip.siting)
    elif clip.alpha:
        space += b"alpha"
    tags = [
        b"YUV4MPEG2 W%d H%d F%d:%d" % (sampling.width, sampling.height, *clip.rate.as_integer_ratio()),
        b"I%s A%d:%d C%s" % (_key_of(_INTERLACINGS, clip.interlacing), *clip.aspect, space),
        *(_repeated(space) if tag == REPEATED_COLOUR_SPACE else tag for tag in clip.y4m_tags.split()),
        *(tag for tag, name in _RANGES.items() if name == clip.range),
    ]
    return b" ".join(tags) + b"\n"


def _key_of(table: dict[bytes, str], wanted: str) -> bytes:
    return next(key for key, value in table.items() if value == wanted)
