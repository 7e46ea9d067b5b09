"""Animated PNG. Pillow's own reader blends translucent frames wrongly, and cuts 16 bits to 8."""

import math
import struct
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import count
from typing import BinaryIO, NamedTuple

import numpy as np

from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.notices import report_loss
from csccodec.core.picture import Picture
from csccodec.media.clips.conversion import pixels_of
from csccodec.media.clips.formats import animation
from csccodec.media.metadata.tags import nearest_ratio
from csccodec.media.pictures.accounting import check_size
from csccodec.media.pictures.formats import png
from csccodec.media.pictures.formats.png_metadata import metadata_from
from csccodec.media.pictures.samples import has_alpha

_ANIMATION = struct.Struct(">II")  # frames and plays
_CONTROL = struct.Struct(">IIIIIHHBB")
_CLEAR, _RESTORE = 1, 2
_FINEST_TICK = 10**9
_MOST = 0xFFFF


class _Control(NamedTuple):
    sequence: int
    width: int
    height: int
    left: int
    top: int
    delay: int
    delay_divisor: int
    disposal: int = 0
    blends: int = 0

    @property
    def seconds(self) -> Fraction:
        return Fraction(self.delay, self.delay_divisor or 100)


def read(file: BinaryIO, max_pixels: int) -> ClipSource | None:
    chunks = png.read_chunks(file)
    header = png.read_header(next(chunks))
    check_size(header.width, header.height, max_pixels, 4 if header.depth <= 8 else 8)
    others: list[tuple[bytes, bytes]] = []
    ticks_a_second, has_frame = 1, False
    try:
        for name, body in chunks:
            if name == b"fcTL":
                divisor = _Control(*_CONTROL.unpack(body)).seconds.denominator
                ticks_a_second, has_frame = min(math.lcm(ticks_a_second, divisor), _FINEST_TICK), True
            elif name == b"IDAT":
                if int.from_bytes(dict(others).get(b"acTL", b"")[:4]) < 2:
                    return None
                if not has_frame:
                    report_loss("not kept: the picture for viewers that cannot animate")
                    has_frame = True
            elif name != b"fdAT":
                others.append((name, body))
        png.report_trailer(file)
    except ValueError:
        if not has_frame:  # or else the damage is reported at its frame
            raise
    bodies = dict(others)
    if b"acTL" not in bodies:
        return None
    frame_count, plays = _ANIMATION.unpack(bodies[b"acTL"])

    def showings() -> Iterator[animation.Showing]:
        for pixels, control in _composited(_parts(file, frame_count), header, bodies):
            yield pixels, round(control.seconds * ticks_a_second)

    return animation.source_of(showings, Fraction(1, ticks_a_second), plays, metadata_from(others))


def _parts(file: BinaryIO, frame_count: int) -> Iterator[tuple[_Control, bytearray]]:
    control, stream, found = None, bytearray(), 0
    for name, body in png.read_chunks(file):
        if name in (b"fcTL", b"IEND"):
            if control:
                yield control, stream
                found += 1
            control, stream = _Control(*_CONTROL.unpack(body)) if name == b"fcTL" else None, bytearray()
        elif name in (b"IDAT", b"fdAT"):
            stream += body if name == b"IDAT" else body[4:]
    if found != frame_count:
        raise ValueError(f"it has {found} frames and should have {frame_count}")


def _composited(
    parts: Iterator[tuple[_Control, bytearray]], header: png.Header, bodies: dict[bytes, bytes]
) -> Iterator[tuple[np.ndarray, _Control]]:
    canvas = None
    for control, stream in parts:
        bottom, right = control.top + control.height, control.left + control.width
        if not (control.top < bottom <= header.height and control.left < right <= header.width):
            raise ValueError("a frame lies outside the picture")
        size = header._replace(width=control.width, height=control.height)
        part = np.atleast_3d(png.decode_pixels(size, stream, bodies))
        if canvas is None:
            canvas = np.zeros((header.height, header.width, part.shape[2]), part.dtype)
        area = canvas[control.top : bottom, control.left : right]
        before = area.copy()
        area[...] = _over(part, before) if control.blends and has_alpha(part) else part
        yield canvas.copy(), control
        if control.disposal in (_CLEAR, _RESTORE):
            area[...] = before if control.disposal == _RESTORE else 0


def _over(front: np.ndarray, back: np.ndarray) -> np.ndarray:
    peak = np.iinfo(front.dtype).max
    in_front = front[..., -1:] / peak
    behind = back[..., -1:] / peak * (1 - in_front)
    alpha = in_front + behind
    colour = (front[..., :-1] * in_front + back[..., :-1] * behind) / np.where(alpha > 0, alpha, 1)
    return np.where(in_front > 0, np.rint(np.dstack([colour, alpha * peak])), back)


def write(clip: Clip, frames: Iterable[Frame], file: BinaryIO) -> None:
    """`file` must be seekable: the number of frames comes before them."""
    sequence, previous, count_position, written = count(), None, 0, 0
    for frame in frames:
        pixels = pixels_of(frame)
        if previous is None:
            png.write_head(Picture(pixels, clip.metadata), file)
            count_position = file.tell()
            png.write_chunk(file, b"acTL", bytes(_ANIMATION.size))
        rows, columns = animation.changed_area(pixels, previous)
        part = pixels[rows, columns]
        place = part.shape[1], part.shape[0], columns.start, rows.start
        control = _Control(next(sequence), *place, *_delay(frame.duration * clip.tick))
        png.write_chunk(file, b"fcTL", _CONTROL.pack(*control))
        for data in png.deflate(part):
            if previous is None:
                png.write_chunk(file, b"IDAT", data)
            else:
                png.write_chunk(file, b"fdAT", next(sequence).to_bytes(4) + data)
        previous, written = pixels, written + 1
    png.write_chunk(file, b"IEND", b"")
    file.seek(count_position)
    png.write_chunk(file, b"acTL", _ANIMATION.pack(written, clip.plays))


def _delay(seconds: Fraction) -> tuple[int, int]:
    held = nearest_ratio(seconds, _MOST)
    if Fraction(*held) != seconds:
        report_loss("the frames' durations were rounded to what PNG can hold")
    return held
