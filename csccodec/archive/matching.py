"""Whether a .csc file holds its source: how closely, and what it lacks.

Everything is measured on the decoded file. The record only adds that the source's bytes have not changed.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, fields
from fractions import Fraction
from itertools import zip_longest
from typing import Any, BinaryIO

import numpy as np

from csccodec.archive.closeness import Closeness
from csccodec.archive.records import fingerprint_of
from csccodec.container.clip_reader import ClipFile
from csccodec.container.provenance import Provenance
from csccodec.container.still_file import read_still
from csccodec.core.clip import AudioPacket, Clip, ClipSource, frame_rate
from csccodec.core.errors import InputError, LossWarning
from csccodec.core.notices import about_file, collected_warnings, report_loss
from csccodec.core.picture import HIDDEN_DATA, METADATA_NAMES, Metadata, Picture
from csccodec.media.clips.reading import open_media
from csccodec.media.clips.resampling import clip_at_rate, frames_at_rate
from csccodec.media.metadata.orientation import upright
from csccodec.still.decoder import decode_picture
from csccodec.video.clip_decoder import ClipDecoder

_NAMES = METADATA_NAMES | {"time_base": "the timing", "rate": "the frame rate"}


@dataclass(frozen=True)
class Match:
    is_exact: bool
    psnr: float | None  # None if every visible sample is exact
    psnr_in_range: float | None  # against the span of the data, if that is a small part of what is possible
    losses: list[str]  # what the source holds and the file does not, and damage in the source
    is_proven: bool  # or else a lossy file only resembles the source, since it has no checksum of it


def match(coded: bytes | BinaryIO, source: str, *, max_pixels: int, **decoding: Any) -> Match:
    """`coded` is a still picture's bytes or a clip's file. `decoding` goes to the decoder."""
    file = read_still(coded) if isinstance(coded, bytes) else ClipFile(coded)
    record = file.provenance() or Provenance("")
    is_lossless = not file.pack_id if isinstance(file, ClipFile) else file.is_lossless
    if record.fingerprint and record.fingerprint != fingerprint_of(source):
        raise _mismatch(source, "that has changed since it was coded, or is another file")
    with collected_warnings() as said, open_media(source, max_pixels=max_pixels) as media:
        if isinstance(coded, bytes) and isinstance(media, Picture):
            picture = upright(decode_picture(coded, max_pixels=max_pixels, **decoding))
            closeness = _compare_pictures(media, picture, source)
        elif not isinstance(coded, bytes) and isinstance(media, ClipSource):
            coded.seek(0)
            decoder = ClipDecoder(coded, max_pixels=max_pixels, **decoding)
            fps = frame_rate(record.settings["fps"]) if "fps" in record.settings else None
            closeness = _compare_clips(media, decoder, fps, source)
        else:
            raise _mismatch(source, "one is a still picture and the other a clip")
    if is_lossless and not closeness.is_exact:
        raise _mismatch(source, "it is lossless, but the samples differ")
    is_proven = closeness.is_exact or bool(record.fingerprint)
    if not is_proven and not closeness.is_plausible:
        raise _mismatch(source, "they differ by more than coding explains")
    losses = [str(each).removeprefix(f"{source}: ") for each in said if isinstance(each, LossWarning)]
    return Match(
        closeness.is_exact, closeness.psnr, closeness.psnr_in_range, list(dict.fromkeys(losses)), is_proven
    )


def _mismatch(source: str, cause: str) -> InputError:
    return InputError(f"does not match {source}: {cause}")


def _compare_pictures(original: Picture, decoded: Picture, source: str) -> Closeness:
    before, after = np.atleast_3d(original.pixels), np.atleast_3d(decoded.pixels)
    if (before.shape, before.dtype) != (after.shape, after.dtype):
        raise _mismatch(source, "the size, the channels or the depth differ")
    closeness = Closeness(np.iinfo(before.dtype).max)
    if before.shape[2] % 2:
        closeness.add(before, after)
    elif np.array_equal(before[..., -1], after[..., -1]):
        closeness.add(before[..., :-1], after[..., :-1], visible=before[..., -1] > 0)
    else:
        raise _mismatch(source, "the transparency differs")
    lost = _lost_fields(original.metadata, decoded.metadata)
    if original.palette and not (
        decoded.palette
        and np.array_equal(original.palette.indices, decoded.palette.indices)
        and np.array_equal(original.palette.colours, decoded.palette.colours)
    ):
        lost.append("the palette and its indices")
    if original.has_hidden_data and not closeness.is_exact:
        lost.append(HIDDEN_DATA)
    if lost:
        _report(source, f"not kept: {', '.join(lost)}")
    return closeness


def _compare_clips(
    original: ClipSource, decoder: ClipDecoder, fps: Fraction | None, source: str
) -> Closeness:
    clip, frames, kept = original.clip, original.frames(), decoder.clip
    if fps:
        clip = clip_at_rate(clip, fps)
        frames = frames_at_rate(frames, original.clip, clip)
        if (clip.rate, clip.tick) != (original.clip.rate, original.clip.tick):
            _report(source, "the frame rate was changed with --fps")
    if original.approximation:
        _report(source, f"the samples were converted, because {original.approximation}")
    if (clip.sampling, clip.alpha) != (kept.sampling, kept.alpha):
        raise _mismatch(source, "the size, the channels or the depth differ")
    closeness, lost = Closeness(clip.peak), _lost_fields(clip, kept)
    audio, kept_audio = _AudioChecksums(), _AudioChecksums()
    with closing(decoder.frames()) as decoded:
        for before, after in zip_longest(frames, (frame for _, frame in decoded)):
            if before is None or after is None:
                raise _mismatch(source, f"it has {'fewer' if before else 'more'} frames")
            if clip.alpha and not np.array_equal(before.alpha, after.alpha):  # type: ignore[arg-type]
                raise _mismatch(source, "the transparency differs")
            for plane, other in zip(before.planes, after.planes, strict=True):
                mask = (
                    before.alpha > 0
                    if before.alpha is not None and before.alpha.shape == plane.shape
                    else None
                )
                closeness.add(plane, other, mask)
            if (before.time, before.duration) != (after.time, after.duration) and "the timing" not in lost:
                lost.append("the timing")
            audio.add(before.audio)
            kept_audio.add(after.audio)
    if original.fragile and not closeness.is_exact:
        lost.append(original.fragile)
    if len(kept.audio) < len(clip.audio):
        lost.append("the audio")
    elif audio.by_track != kept_audio.by_track:
        raise _mismatch(source, "the audio differs")
    if lost:
        _report(source, f"not kept: {', '.join(lost)}")
    return closeness


class _AudioChecksums:
    def __init__(self) -> None:
        self.by_track: dict[int, int] = defaultdict(int)

    def add(self, packets: Iterable[AudioPacket]) -> None:
        for packet in packets:
            self.by_track[packet.track] = zlib.crc32(packet.data, self.by_track[packet.track])


def _lost_fields(original: Metadata | Clip, kept: Metadata | Clip) -> list[str]:
    """Every field is compared, so that one which is added later cannot be forgotten."""
    lost = []
    for field in fields(original):
        before, after = getattr(original, field.name), getattr(kept, field.name)
        if isinstance(before, Metadata):
            lost += _lost_fields(before, after)
        elif field.name != "audio" and before is not None and before != after:
            lost.append(_NAMES.get(field.name, f"the {field.name.replace('_', ' ')}"))
    return lost


def _report(source: str, loss: str) -> None:
    with about_file(source):
        report_loss(loss)
