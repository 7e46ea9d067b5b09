"""What `csc decode` does with a clip."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, BinaryIO

from csccodec.archive.restoring import clip_restoration
from csccodec.cli.batch import make_target_folder
from csccodec.cli.decode_job import ORIGINAL, Decoding, announce
from csccodec.cli.messages import size_in_words
from csccodec.cli.planning import Job
from csccodec.cli.progress import frame_counter
from csccodec.container.clip_reader import ClipFile
from csccodec.core.clip import Frame
from csccodec.core.errors import CscWarning, InputError
from csccodec.core.notices import collected_warnings, each_about_file, warn
from csccodec.media.clips.resampling import clip_at_rate, frames_at_rate
from csccodec.media.clips.writing import write_clip
from csccodec.media.files.output import TooLargeError, is_stream, outputs_within
from csccodec.media.files.source import input_name, seekable_copy
from csccodec.media.metadata.stripping import stripped
from csccodec.video.clip_decoder import ClipDecoder

_TRIES = 5
_NEAR_TRIES = 3
_NEAR = 1.15  # a restored clip may be this much larger than its source, before it is written again
_MARGIN = 0.95  # for the container, and for a rate control's error


def decode_clip(decoding: Decoding, job: Job, file: BinaryIO, threads: int) -> str:
    """Returns what was written, in words."""
    if decoding.size and is_stream(job.target):
        raise InputError("--size may take several tries for a clip, so it needs a file to write to; use -q")
    with ExitStack() as opened:
        if not file.seekable() and (decoding.size or decoding.extension == ORIGINAL):
            file = opened.enter_context(seekable_copy(file))
        write = partial(_write, decoding, job, file, threads)
        if decoding.extension == ORIGINAL:
            return _restore(decoding, job, file, write)
        write = partial(write, format=decoding.extension)
        if decoding.size:
            return _write_to_size(write, decoding.size, *_extent(decoding, file))
        return write(quality=decoding.quality)


def _restore(decoding: Decoding, job: Job, file: BinaryIO, write: Callable[..., str]) -> str:
    clip_file = ClipFile(file)
    record = clip_file.provenance()
    restoration = clip_restoration(record, clip_file.clip)
    announce(restoration, job)
    write = partial(write, format=restoration.extension, codec=(record and record.codec) or None)
    if not (record and record.lossy):
        return write()
    if decoding.size:
        return _write_to_size(write, decoding.size, *_extent(decoding, file))
    if decoding.quality is not None or not record.fingerprint:
        return write(quality=decoding.quality)
    seconds, audio_bytes = _extent(decoding, file, whole=True)
    size = record.fingerprint.size
    picture_bytes = max(size - audio_bytes, size // 10) // decoding.scale**2
    if decoding.frames or is_stream(job.target):
        return write(bitrate=8 * picture_bytes / seconds)
    return _write_to_size(write, picture_bytes + audio_bytes, seconds, audio_bytes, is_limit=False)


def _write_to_size(
    write: Callable[..., str], size: int, seconds: float, audio_bytes: int, is_limit: bool = True
) -> str:
    """A rate control only aims, so a file that comes out too large is written again at a lower bitrate."""
    room = size - audio_bytes
    if room <= 0 and is_limit:
        raise InputError(f"its audio alone takes {audio_bytes:,} bytes, so --size must be more than that")
    bitrate = 8 * _MARGIN * max(room, 1) / seconds
    tries_left = _TRIES if is_limit else _NEAR_TRIES
    while True:
        tries_left -= 1
        most = size if is_limit else round(_NEAR * size) if tries_left else None
        said: list[CscWarning] = []
        try:
            with collected_warnings() as said, outputs_within(most):
                return write(bitrate=bitrate)
        except TooLargeError as error:
            said.clear()
            if not tries_left:
                raise
            bitrate *= _MARGIN * (max(room, 1) / max(error.size - audio_bytes, 1)) ** 1.5
        finally:
            for warning in said:
                warn(warning)


def _extent(decoding: Decoding, file: BinaryIO, whole: bool = False) -> tuple[float, int]:
    """The seconds and the bytes of audio in the frames that are asked for."""
    wanted = slice(0, None) if whole else decoding.frames or slice(0, None)
    file.seek(0)
    clip_file = ClipFile(file)
    ticks = audio_bytes = 0
    for frame in clip_file.frames(wanted.start, wanted.stop, salvage=decoding.salvage):
        if frame.number >= wanted.start and (wanted.stop is None or frame.number < wanted.stop):
            ticks += clip_file.clip.regular_timing(frame.number)[1] + frame.drift[1]
            audio_bytes += sum(len(packet.data) for packet in frame.audio)
    return float(max(ticks, 1) * clip_file.clip.tick), audio_bytes


def _write(decoding: Decoding, job: Job, file: BinaryIO, threads: int, **how: Any) -> str:
    if file.seekable():
        file.seek(0)
    decoder = ClipDecoder(
        file,
        basis=decoding.basis,
        threads=threads,
        max_pixels=decoding.max_pixels,
        synthesis=decoding.synthesis,
    )
    wanted = decoding.frames or slice(0, None)
    one_frame = wanted.stop == wanted.start + 1
    clip = stripped(decoder.clip) if decoding.strip else decoder.clip
    make_target_folder(job)
    with (
        closing(decoder.frames(wanted.start, wanted.stop, salvage=decoding.salvage)) as decoded,
        frame_counter("decoding", quiet=not decoding.counts_frames) as counter,
    ):
        frames: Iterator[tuple[int, Frame]] = each_about_file(decoded, input_name(job.source))
        if decoding.fps and not one_frame:
            clip = clip_at_rate(clip, decoding.fps)
            frames = enumerate(frames_at_rate((frame for _, frame in frames), decoder.clip, clip))
        how |= {"overwrite": decoding.force, "one_frame": one_frame, "scale": decoding.scale}
        write_clip(clip, counter.over(frames), job.target, **how)
    width, height = (-(-side // decoding.scale) for side in (clip.sampling.width, clip.sampling.height))
    return size_in_words(width, height, counter.count)
