"""A clip at another frame rate, and of the same length: frames are dropped or repeated."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from csccodec.core.clip import AudioPacket, Clip, Frame

_FINE_TICK = Fraction(1, 90000)


def clip_at_rate(clip: Clip, rate: Fraction) -> Clip:
    # Ticks become frames, unless that would move the first frame against the audio.
    start = clip.start * clip.tick
    if (start * rate).denominator == 1 or not clip.audio:
        return replace(clip, rate=rate, time_base=None, start=round(start * rate))
    return replace(clip, rate=rate, time_base=_FINE_TICK, start=round(start / _FINE_TICK))


def frames_at_rate(frames: Iterable[Frame], clip: Clip, target: Clip) -> Iterator[Frame]:
    """Each new frame is the one that was showing at its middle. `target` is from `clip_at_rate`."""
    audio: list[AudioPacket] = []
    held = last = None  # `held` waits for the audio of the frames that are dropped after it
    origin, first, made = 0, 0, 0

    def placed(frame: Frame) -> Frame:
        time, duration = target.regular_timing(first + made)
        return replace(frame, time=time, duration=duration)

    for frame in frames:
        if last is None:  # an excerpt keeps its place in time
            origin, first = frame.time, round((frame.time - clip.start) * clip.tick * target.rate)
        end = (frame.time + frame.duration - origin) * clip.tick * target.rate
        while made + Fraction(1, 2) <= end:
            if held:
                yield replace(held, audio=tuple(audio))
                audio.clear()
            held, made = placed(frame), made + 1
        audio += frame.audio
        last = frame
    if last:
        yield replace(held or placed(last), audio=tuple(audio))
