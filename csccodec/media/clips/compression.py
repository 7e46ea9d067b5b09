"""How hard a lossy output is compressed, and the search for the quality that gives a bitrate."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import BinaryIO

from csccodec.core.clip import Clip, Frame
from csccodec.core.notices import collected_warnings, without_repeats
from csccodec.media.files.scratch import scratch_file

X265_LEAST_WIDTH = 64  # on narrower frames it writes past its buffers
_SHORT_CLIP_BYTES = 256 << 20  # raw
_TRIALS = 7
_NEAR_ENOUGH = 0.95


@dataclass(frozen=True)
class Compression:
    quality: float | None = None  # 0 to 100
    bitrate: float | None = None  # bits a second, without the audio
    codec: str | None = None

    @property
    def is_limited(self) -> bool:
        return self.quality is not None or self.bitrate is not None


Writer = Callable[[Clip, Iterable[Frame], BinaryIO, Compression], None]


def write_at_bitrate(
    write: Writer,
    clip: Clip,
    frames: Iterable[Frame],
    file: BinaryIO,
    compression: Compression,
    *,
    has_rate_control: bool,
) -> None:
    """At the highest quality that stays within it. An encoder's own rate control needs a long clip."""
    frames, count, ticks, audio_bytes = iter(frames), 0, 0, 0
    with scratch_file() as spool:

        def spooled() -> Iterator[Frame]:
            spool.seek(0)
            return (pickle.load(spool) for _ in range(count))

        for frame in frames:
            pickle.dump(frame, spool)
            count, ticks = count + 1, ticks + frame.duration
            audio_bytes += sum(len(packet.data) for packet in frame.audio)
            if has_rate_control and spool.tell() > _SHORT_CLIP_BYTES:
                write(clip, chain(spooled(), frames), file, compression)
                return

        def size_at(quality: float) -> int:
            with scratch_file() as trial, collected_warnings(), without_repeats(set()):
                write(clip, spooled(), trial, replace(compression, quality=quality, bitrate=None))
                return trial.seek(0, 2)

        most = (compression.bitrate or 0) * float(ticks * clip.tick or count / clip.rate) / 8 + audio_bytes
        quality = _highest_quality(size_at, most)
        write(clip, spooled(), file, replace(compression, quality=quality, bitrate=None))


def _highest_quality(size_at: Callable[[float], int], most: float) -> float:
    low, high = 0.0, 100.0
    for _ in range(_TRIALS):
        middle = (low + high) / 2
        if (size := size_at(middle)) > most:
            high = middle
            continue
        low = middle
        if size >= _NEAR_ENOUGH * most:
            break
    return low
