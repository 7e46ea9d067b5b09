"""Whole passes over a clip, each with one quantiser step, until one meets a bitrate, a size or a PSNR."""

import math
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

from csccodec.coding.rate.step_search import Subject, fit_size, reach_psnr, search_steps
from csccodec.container.audio import audio_size, tracks_size
from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.media.files.scratch import scratch_file
from csccodec.video.encoder.settings import ClipSettings

_CLIP = Subject("clip", size_slope=1.2, size_tolerance=0.05, most_trials=12)
_YUV_WEIGHTS = (6 / 8, 1 / 8, 1 / 8)
_COPY_BYTES = 1 << 16

# From frames and a step to the pieces of a file. It adds each plane's squared errors to the list.
OnePass = Callable[[Iterable[Frame], float, list[float]], Iterator[bytes]]


@dataclass(frozen=True)
class _Survey:
    frames: int
    seconds: float
    audio_bytes: int


@dataclass(frozen=True)
class _Pass:
    file: IO[bytes]
    size: int
    squared_errors: list[float]

    def __len__(self) -> int:
        return self.size


def encode_to_target(
    source: ClipSource, settings: ClipSettings, one_pass: OnePass, pack_bytes: int
) -> Iterator[bytes]:
    """`pack_bytes` are those of an embedded pack."""
    with ExitStack() as temporaries:
        if not source.rereadable:
            source = _spooled(source, temporaries.enter_context(scratch_file()))

        def encode(step: float) -> _Pass:
            file = temporaries.enter_context(scratch_file())
            squared_errors = [0.0] * len(source.clip.sampling.shapes)
            file.writelines(one_pass(source.frames(), step, squared_errors))
            return _Pass(file, file.tell(), squared_errors)

        yield from _pieces_of(_search(encode, source.clip, _survey(source), settings, pack_bytes).file)


def smaller_of(
    usual: Iterator[bytes], rival: Iterator[bytes], worth: int = 1
) -> Generator[bytes, None, bool]:
    """One of two files, and then whether that was the rival, which may be `worth` times as large."""
    with scratch_file() as first, scratch_file() as second:
        first.writelines(usual)
        for piece in rival:
            second.write(piece)
            if second.tell() > worth * first.tell():
                break
        is_rival = second.tell() <= worth * first.tell()
        yield from _pieces_of(second if is_rival else first)
    return is_rival


def _pieces_of(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    while piece := file.read(_COPY_BYTES):
        yield piece


def _spooled(source: ClipSource, spool: IO[bytes]) -> ClipSource:
    """The file has no name and is ours alone, so it is safe to unpickle."""
    for frame in source.frames():
        pickle.dump(frame, spool)
    end = spool.tell()

    def frames() -> Iterator[Frame]:
        spool.seek(0)
        while spool.tell() < end:
            yield pickle.load(spool)

    return ClipSource(source.clip, frames)


def _survey(source: ClipSource) -> _Survey:
    frames, ticks, audio_bytes = 0, 0, tracks_size(source.clip.audio)
    for frame in source.frames():
        frames, ticks = frames + 1, ticks + frame.duration
        audio_bytes += audio_size(frame.audio)
    if frames == 0:
        raise InputError("the clip has no frames")
    return _Survey(frames, float(ticks * source.clip.tick or frames / source.clip.rate), audio_bytes)


def _search(
    encode: Callable[[float], _Pass], clip: Clip, survey: _Survey, settings: ClipSettings, pack_bytes: int
) -> _Pass:
    common = settings.common
    pixels = survey.frames * clip.sampling.width * clip.sampling.height
    if common.psnr is not None:
        return reach_psnr(encode, lambda done: _psnr(done, clip, survey.frames), common.psnr, _CLIP)
    if settings.bitrate is not None:
        return _reach_bitrate(encode, survey, settings.bitrate, pixels)
    limit = int(common.size or min(common.bpp or 0, 1000) * pixels / 8)
    if limit <= (fixed := survey.audio_bytes + pack_bytes) > 0:
        parts = "pack and audio have" if pack_bytes else "audio alone has"
        raise InputError(f"{limit:,} bytes cannot hold this clip: its {parts} {fixed:,}")
    return fit_size(encode, len, limit, _guess_step(limit - fixed, pixels), _CLIP, fixed=fixed)


def _guess_step(size: float, pixels: int) -> float:
    return 5 * (pixels / (8 * size + 1)) ** (1 / _CLIP.size_slope)


def _reach_bitrate(encode: Callable[[float], _Pass], survey: _Survey, bitrate: float, pixels: int) -> _Pass:
    def reached(done: _Pass) -> float:
        return 8 * max(done.size - survey.audio_bytes, 1) / survey.seconds

    def excess(done: _Pass) -> float:
        return math.log(reached(done) / bitrate)

    margin = 0.8 * _CLIP.size_tolerance
    guess = _guess_step(bitrate * survey.seconds / 8, pixels)
    trials = search_steps(encode, excess, (-margin, margin), guess, _CLIP.size_slope, _CLIP.most_trials)
    best = min(trials, key=lambda trial: abs(trial.value)).payload
    if abs(reached(best) / bitrate - 1) > _CLIP.size_tolerance:
        notify(f"the nearest bitrate to {bitrate:,.0f} is {reached(best):,.0f}")
    return best


def _psnr(done: _Pass, clip: Clip, frames: int) -> float:
    """Over all samples together, except that Y, U and V each have their own, weighted 6:1:1."""
    shapes = clip.sampling.shapes
    means = [
        total / (frames * math.prod(shape)) for total, shape in zip(done.squared_errors, shapes, strict=True)
    ]

    def decibels(mean: float) -> float:
        return 10 * math.log10(clip.peak**2 / mean) if mean else math.inf

    if clip.sampling.layout in ("mono", "rgb"):
        return decibels(sum(means) / len(means))
    # A plane that is exact, as the chroma of a grey film is, would make the sum infinite at every step.
    inexact = [(weight, mean) for weight, mean in zip(_YUV_WEIGHTS, means, strict=True) if mean] or [(1, 0)]
    return sum(weight * decibels(mean) for weight, mean in inexact) / sum(weight for weight, _ in inexact)
