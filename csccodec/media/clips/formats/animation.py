"""What animated GIF, PNG, WebP and AVIF have in common."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count

import numpy as np
from PIL import Image

from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import report_loss
from csccodec.core.picture import Metadata, Picture
from csccodec.media.clips.conversion import frame_from, pixels_of, sampling_of
from csccodec.media.metadata.orientation import upright
from csccodec.media.metadata.profiles import without_misfit_profile
from csccodec.media.pictures.samples import has_alpha

RATE_WITHOUT_DURATIONS = Fraction(10)  # as in browsers
_IGNORED_BY_BROWSERS = Fraction(1, 100)  # they show a frame of this duration or less for 100 ms

Showing = tuple[np.ndarray, int]  # a composited frame's pixels, and its duration in ticks


def source_of(
    showings: Callable[[], Iterator[Showing]],
    tick: Fraction,
    plays: int,
    metadata: Metadata,
    lossy: bool = False,
) -> ClipSource:
    pixels, first_duration = next(showings())
    first = without_misfit_profile(upright(Picture(pixels, metadata)))
    rate = 1 / (first_duration * tick) if first_duration else RATE_WITHOUT_DURATIONS
    clip = Clip(
        sampling_of(first.pixels), rate, tick, alpha=has_alpha(pixels), plays=plays, metadata=first.metadata
    )

    def frames() -> Iterator[Frame]:
        time = 0
        for pixels, duration in showings():
            yield frame_from(upright(Picture(pixels, metadata)).pixels, time, duration)
            time += duration

    return ClipSource(clip, frames, lossy=lossy)


def pillow_showings(open_image: Callable[[], Image.Image]) -> Callable[[], Iterator[Showing]]:
    """In milliseconds. They have alpha only if some pixel needs it."""

    def composited() -> Iterator[Showing]:
        image = open_image()
        size = image.size
        for number in count():
            try:
                image.seek(number)
            except EOFError:
                return
            if image.size != size:
                raise InputError(f"frame {number} reaches outside the animation's {size[0]}×{size[1]} pixels")
            yield np.asarray(image.convert("RGBA")), round(image.info.get("duration", 0))

    try:
        is_opaque = all(pixels[..., 3].min() == 255 for pixels, _ in composited())
    except (OSError, ValueError, EOFError, IndexError):
        is_opaque = False  # the damage is reported at its frame
    return lambda: ((pixels[..., :3] if is_opaque else pixels, duration) for pixels, duration in composited())


def timed_pixels(clip: Clip, frames: Iterable[Frame], tick: Fraction, most: int) -> Iterator[Showing]:
    """With durations in ticks of `tick` seconds, rounded so that the errors do not add up.

    A frame that would follow the last too soon for a browser is dropped, so the clip keeps its speed.
    Durations that an animation itself stated are left alone.
    """
    shortest = _IGNORED_BY_BROWSERS // tick + 1
    is_animation = clip.sampling.layout in ("mono", "rgb") and clip.range == "unknown"
    held, is_stated = None, False
    elapsed, written = Fraction(0), 0

    def due(frame: Frame, duration: int) -> Showing:
        if duration > most:
            report_loss(f"a frame's duration was cut to {float(most * tick):g} seconds")
        return pixels_of(frame), min(duration, most)

    for frame in frames:
        duration = round(elapsed) - written
        if held is None or is_stated or duration >= shortest:
            if held is not None:
                yield due(held, duration)
            held, written = frame, written + duration
            is_stated = is_animation and (frame.duration * clip.tick / tick).denominator == 1
        else:
            report_loss("frames were dropped, because browsers show one of 10 ms or less for 100 ms")
        elapsed += frame.duration * clip.tick / tick
        if elapsed.denominator != 1:
            report_loss(f"the frames' durations were rounded to {tick * 1000} ms")
    if held is not None:
        yield due(held, max(round(elapsed) - written, 0 if is_stated else shortest))


def changed_area(pixels: np.ndarray, previous: np.ndarray | None, grid: int = 1) -> tuple[slice, slice]:
    """The rows and columns to store, starting at multiples of `grid`. It is never empty."""
    if previous is None:
        return slice(0, pixels.shape[0]), slice(0, pixels.shape[1])
    changed = np.asarray(np.atleast_3d(pixels != previous).any(axis=2))
    if not changed.any():
        return slice(0, 1), slice(0, 1)
    rows, columns = (np.flatnonzero(changed.any(axis=axis)).tolist() for axis in (1, 0))
    return slice(rows[0] // grid * grid, rows[-1] + 1), slice(columns[0] // grid * grid, columns[-1] + 1)


def with_plays_up_to(clip: Clip, most: int) -> Clip:
    if clip.plays > most:
        report_loss(f"the number of plays was cut to {most:,}")
    return replace(clip, plays=min(clip.plays, most))
