"""Animated AVIF. Pillow codes the frames, but knows nothing of plays, exact durations or colour spaces."""

import io
import os
import struct
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import repeat
from typing import BinaryIO

import numpy as np
from PIL import AvifImagePlugin, Image

from csccodec.container.limits import check_memory
from csccodec.core.clip import FOREVER, Clip, ClipSource, Frame
from csccodec.core.notices import report_loss
from csccodec.core.picture import Metadata, Picture
from csccodec.media import refusals
from csccodec.media.clips.compression import Compression
from csccodec.media.clips.formats import animation
from csccodec.media.clips.structure import iso
from csccodec.media.clips.structure.findings import read_at
from csccodec.media.files.scratch import scratch_file
from csccodec.media.metadata.orientation import upright_metadata
from csccodec.media.metadata.tags import write_tags
from csccodec.media.pictures import pillow_bridge as bridge
from csccodec.media.pictures.accounting import check_size, report_unkept
from csccodec.media.pictures.formats import avif, heif
from csccodec.media.pictures.samples import stretched, without_unit_axis

_QUALITY = 90
_EMPTY_TIFF = write_tags({}, "<")


def read(file: BinaryIO, max_pixels: int) -> ClipSource | None:
    tracks = {track: _handler(file, track) for track in iso.find(file, b"moov/trak")}
    track = next((track for track, handler in tracks.items() if handler in (b"pict", b"vide")), None)
    data = read_at(file, 0, file.seek(0, 2)) if track else b""
    if track is None or (first := AvifImagePlugin.AvifImageFile(io.BytesIO(data))).n_frames == 1:
        return None
    check_size(*first.size, max_pixels, 8)
    container = heif.read_container(data)
    container.report_unkept(tracks_are_read=True)
    others = [handler for each, handler in tracks.items() if each != track]
    if first.mode == "RGBA" and b"auxv" in others:
        others.remove(b"auxv")
    report_unkept("the audio" if each == b"soun" else "a further track" for each in others)
    # Without a still picture beside it, the track has the metadata.
    metadata = container.metadata() if container.items else bridge.metadata_from(first.info)
    peak = 2**container.depth - 1

    def samples() -> Iterator[np.ndarray]:
        image = AvifImagePlugin.AvifImageFile(io.BytesIO(data))
        if peak > 255:  # Pillow would cut them to 8 bits
            decode = refusals.imagecodecs_for(f"AVIF of {container.depth} bits").avif_decode
            # All at once: asked for one frame of several, imagecodecs writes outside its buffer.
            check_memory(
                8 * image.n_frames * image.width * image.height, f"reading {image.n_frames} deep frames"
            )
            yield from map(without_unit_axis, decode(data))
            return
        for number in range(image.n_frames):
            image.seek(number)
            yield np.asarray(image)

    def showings() -> Iterator[animation.Showing]:
        for each, duration in zip(samples(), _durations(file, track), strict=False):
            yield stretched(container.shown(each), peak, metadata, quietly=True)[0], duration

    (header,) = iso.find(file, b"mdia/mdhd", track)
    tick = Fraction(1, _field(file, header, (12, 4), (20, 4)))
    return animation.source_of(showings, tick, _plays(file, track), metadata, lossy=True)


def _handler(file: BinaryIO, track: iso.Box) -> bytes:
    return b"".join(read_at(file, box.start + 8, 4) for box in iso.find(file, b"mdia/hdlr", track))


def _place(file: BinaryIO, box: iso.Box, *by_version: tuple[int, int]) -> tuple[int, int]:
    """A field's position and length, which depend on the box's version."""
    offset, length = by_version[read_at(file, box.start, 1) != b"\0"]
    return box.start + offset, length


def _field(file: BinaryIO, box: iso.Box, *by_version: tuple[int, int]) -> int:
    return int.from_bytes(read_at(file, *_place(file, box, *by_version)))


def _durations(file: BinaryIO, track: iso.Box) -> Iterator[int]:
    (table,) = iso.find(file, b"mdia/minf/stbl/stts", track)
    entries, duration = read_at(file, table.start + 8, table.end - table.start - 8), 1
    for count, duration in struct.iter_unpack(">II", entries):
        yield from repeat(duration, count)
    yield from repeat(duration)


# An edit list repeats its one edit for as long as the track lasts.
_EDIT_DURATION, _TRACK_DURATION, _MOVIE_DURATION = ((8, 4), (8, 8)), ((20, 4), (28, 8)), ((16, 4), (24, 8))


def _plays(file: BinaryIO, track: iso.Box) -> int:
    """One that does not say is played for ever, as in browsers."""
    for edits in iso.find(file, b"edts/elst", track):
        if not read_at(file, edits.start + 3, 1)[0] & 1:
            return 1
        (header,) = iso.find(file, b"tkhd", track)
        whole, once = _field(file, header, *_TRACK_DURATION), _field(file, edits, *_EDIT_DURATION)
        if once and whole != 2**32 - 1 and (plays := -(-whole // once)) < 2**31:
            return plays
    return FOREVER


def _set_plays(file: BinaryIO, plays: int) -> None:
    def put(position: int, length: int, value: int) -> None:
        file.seek(position)
        file.write(min(value, 256**length - 1).to_bytes(length))

    for track in iso.find(file, b"moov/trak") if plays != FOREVER else ():
        (edits,), (header,) = iso.find(file, b"edts/elst", track), iso.find(file, b"tkhd", track)
        duration = plays * _field(file, edits, *_EDIT_DURATION)
        put(edits.start + 3, 1, plays > 1)
        put(*_place(file, header, *_TRACK_DURATION), duration)
        put(*_place(file, iso.find(file, b"moov/mvhd")[0], *_MOVIE_DURATION), duration)


class _SpooledImage(Image.Image):
    """Pillow's writer wants every frame at hand. This keeps them on disk."""

    is_animated = True

    def __init__(self, spool: BinaryIO, like: Image.Image, count: int) -> None:
        super().__init__()
        self._spool, self._mode, self._size, self.n_frames = spool, like.mode, like.size, count
        self.seek(0)

    def seek(self, frame: int) -> None:
        if frame >= self.n_frames:
            raise EOFError
        length = self.width * self.height * len(self.mode)
        self.im = Image.frombytes(self.mode, self.size, read_at(self._spool, frame * length, length)).im
        self._number = frame

    def tell(self) -> int:
        return self._number


def write(clip: Clip, frames: Iterable[Frame], file: BinaryIO, compression: Compression) -> None:
    report_loss("the frames were compressed again, as AVIF; PNG and WebP keep them exactly")
    quality = round(_QUALITY if compression.quality is None else compression.quality)
    metadata, durations = upright_metadata(clip.metadata), []
    # Pillow would rewrite the EXIF, so it is given a stand-in of the same length.
    stand_in = (_EMPTY_TIFF + os.urandom(len(metadata.exif)))[: len(metadata.exif)] if metadata.exif else b""
    with scratch_file() as spool:
        for pixels, duration in animation.timed_pixels(clip, frames, Fraction(1, 1000), 2**31 - 1):
            spool.write(pixels.tobytes())
            if duration == 0:
                report_loss("frames of no duration are shown for 100 ms, as browsers show them")
            durations.append(duration or 100)
        if len(durations) == 1:
            avif.write(Picture(pixels, metadata), file, quality)
            return
        image = _SpooledImage(spool, Image.fromarray(pixels), len(durations))
        options = bridge.info_from(Metadata(icc=metadata.icc, xmp=metadata.xmp)) | {"exif": stand_in}
        options |= {"duration": durations, "quality": quality, "subsampling": "4:4:4"}
        data = bridge.encoded(image, "AVIF", save_all=True, **options)
    encoded = io.BytesIO(data.replace(stand_in, metadata.exif) if metadata.exif else data)
    _set_plays(encoded, clip.plays)
    if metadata.cicp:
        _set_colour_space(encoded, metadata)
    file.write(encoded.getvalue())


def _set_colour_space(file: io.BytesIO, metadata: Metadata) -> None:
    head, position = read_at(file, 0, iso.find(file, b"mdat")[0].start), 0
    while (found := head.find(b"colrnclx", position)) >= 0:
        position = file.seek(found + 8)
        file.write(struct.pack(">HH", *heif.colour_codes(metadata)))
