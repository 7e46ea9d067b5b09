"""Writes a clip in another program's format, and says what that format cannot hold."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from tempfile import TemporaryFile
from typing import BinaryIO

from csccodec.clip import UNSPECIFIED, Clip, Frame
from csccodec.errors import InputError
from csccodec.media import turning, y4m
from csccodec.media.conversion import as_pictures, convert_frame, is_full_range, pixels_of, with_sampling
from csccodec.media.formats import ANIMATION_EXTENSIONS, FORMAT_BY_EXTENSION, OUTPUT_EXTENSIONS, OutputFormat
from csccodec.media.naming import about_file, notify, without_repeats
from csccodec.media.numbering import is_pattern
from csccodec.media.output import atomic_output, is_stream, output_name
from csccodec.media.sequences import write_sequence
from csccodec.media.writing import fit_metadata, output_extension, write_picture, writer_named
from csccodec.picture import Picture

Numbered = Iterable[tuple[int, Frame]]

_MOVIES = {"mp4": "MP4", "m4v": "MP4", "mov": "MOV", "mkv": "MKV", "webm": "WebM"}
_ANIMATION_WRITERS = {"PNG": "animated_png.write", "GIF": "animated_gif.write", "WebP": "animated_webp.write"}
_LAYOUT_NAMES = {"mono": "grey", "420": "YUV 4:2:0", "422": "YUV 4:2:2", "444": "YUV 4:4:4", "rgb": "RGB"}
# Primaries and transfer functions that are near enough to sRGB to be shown as it.
_ORDINARY_PRIMARIES, _ORDINARY_TRANSFERS = (1, UNSPECIFIED, 5, 6), (1, UNSPECIFIED, 4, 6, 13)


@dataclass(frozen=True)
class _Format:
    name: str
    nearest_held: Callable[[Clip], Clip]
    holds: tuple[str, ...] = ()  # of Clip's fields, and "timing" for frames that depart from the rate
    metadata: tuple[str, ...] = ()


def default_extension(clip: Clip) -> str:
    """That of a format which keeps the samples exactly and needs no extra."""
    sampling = clip.sampling
    is_animation = sampling.layout == "mono" and (clip.alpha or clip.time_base is not None)
    return "png" if sampling.layout == "rgb" or is_animation else "y4m"


def write_clip(
    clip: Clip,
    frames: Numbered,
    path: str,
    *,
    format: str | None = None,
    overwrite: bool = False,
    one_frame: bool = False,
) -> None:
    """`format` is an extension. A `path` with %d takes a file a frame. `one_frame` makes a still picture."""
    usual = "png" if is_pattern(path) else default_extension(clip)
    extension = output_extension(path, format, OUTPUT_EXTENSIONS) or usual
    still = FORMAT_BY_EXTENSION.get("png" if extension == "apng" else extension)
    with about_file(output_name(path)), without_repeats(set()):
        if still and (one_frame or is_pattern(path)):
            _write_pictures(clip, frames, path, still, overwrite)
            return
        if still and extension not in ANIMATION_EXTENSIONS:
            raise InputError(
                f"{still.name} holds one picture: number the files, as in frame%04d.{extension}, "
                "or choose one with --frames N"
            )
        target, write = _animation(still) if still else _y4m() if extension == "y4m" else _movie(extension)
        clip, frames = _fitted(clip, frames, target)
        must_seek = target.name not in ("Y4M", "GIF") and is_stream(path)
        with atomic_output(path, overwrite) as file, _spooled(file, must_seek) as output:
            write(clip, (frame for _, frame in frames), output)


def _y4m() -> tuple[_Format, Callable[..., None]]:
    def nearest_held(clip: Clip) -> Clip:
        depth = next(depth for depth in y4m.DEPTHS if depth >= clip.sampling.bit_depth)
        alpha = clip.alpha and depth == 8
        layout = "444" if alpha or clip.sampling.layout == "rgb" else clip.sampling.layout
        return replace(with_sampling(clip, layout, depth), alpha=alpha)

    return _Format("Y4M", nearest_held, ("aspect", "interlacing", "y4m_tags")), y4m.write


def _movie(extension: str) -> tuple[_Format, Callable[..., None]]:
    from csccodec.media import movie_writer  # needs an extra

    name = _MOVIES[extension]
    holds = ("aspect", "interlacing", "timing", "colour", "display_matrix", "sound")
    nearest_held = partial(movie_writer.nearest_held, format_name=name)
    return _Format(name, nearest_held, holds), partial(movie_writer.write, format_name=name)


def _animation(still: OutputFormat) -> tuple[_Format, Callable[..., None]]:
    def nearest_held(clip: Clip) -> Clip:
        if max(clip.sampling.width, clip.sampling.height) > still.longest_side:
            raise InputError(
                f"{still.name} cannot hold more than {still.longest_side:,} pixels a side; use PNG"
            )
        clip = _as_pictures(clip)
        layout = "rgb" if still.channels_stored_as_colour else clip.sampling.layout
        return with_sampling(clip, layout, clip.sampling.bit_depth if still.sixteen_bits else 8)

    target = _Format(still.name, nearest_held, ("timing", "plays", "colour"), still.metadata)
    return target, writer_named(_ANIMATION_WRITERS[still.name])


def _as_pictures(clip: Clip) -> Clip:
    """Pictures state an unusual colour space in their metadata."""
    primaries, transfer, _ = clip.colour
    if primaries not in _ORDINARY_PRIMARIES or transfer not in _ORDINARY_TRANSFERS:
        clip = replace(clip, metadata=replace(clip.metadata, cicp=bytes([primaries, transfer, 0, 1])))
    return as_pictures(clip)


def _write_pictures(clip: Clip, frames: Numbered, path: str, still: OutputFormat, overwrite: bool) -> None:
    holds = ("colour",) if is_pattern(path) else ("colour", "plays", "timing")
    clip, frames = _fitted(clip, frames, _Format(still.name, _as_pictures, holds, still.metadata))
    pictures = ((number, Picture(pixels_of(frame), clip.metadata)) for number, frame in frames)
    if is_pattern(path):
        write_sequence(pictures, path, still, overwrite)
    else:
        ((_, picture),) = pictures
        write_picture(picture, path, format=still.extensions[0], overwrite=overwrite)


def _fitted(clip: Clip, frames: Numbered, target: _Format) -> tuple[Clip, Numbered]:
    """The clip as `target` can hold it, with a notice of each change."""
    matrix = (
        clip.display_matrix if "display_matrix" not in target.holds and turning.is_square_turn(clip) else None
    )
    held = target.nearest_held(clip)
    if matrix and turning.swaps_axes(clip) and held.sampling.layout == "422":
        held = with_sampling(held, "444", held.sampling.bit_depth)
    _report_conversion(clip, held, target.name)
    _report_losses(replace(clip, display_matrix=None) if matrix else clip, target)
    if matrix:
        notify(f"the frames were turned upright, because {target.name} cannot state a rotation")

    def fitted_frames() -> Iterator[tuple[int, Frame]]:
        for number, frame in frames:
            if frame.alpha is not None and not held.alpha:
                if frame.alpha.min() < clip.peak:
                    raise InputError(
                        f"{target.name} cannot hold this transparency; use MKV, MOV, WebM or PNG"
                    )
                notify(f"the alpha channel, which is opaque, was dropped: {target.name} has none")
            if "timing" not in target.holds and abs(frame.duration - clip.regular_timing(number)[1]) > (
                1 if frame.duration > 10 else 0  # a tick either way is only rounding
            ):
                notify(f"not kept in {target.name}: the frames' own durations")
            frame = convert_frame(frame, clip, held)
            yield number, turning.turned_frame(frame, matrix) if matrix else frame

    written = turning.turned_clip(held) if matrix else held
    return replace(
        written, metadata=fit_metadata(held.metadata, target.name, target.metadata)
    ), fitted_frames()


def _report_conversion(before: Clip, after: Clip, format_name: str) -> None:
    def words(clip: Clip) -> str:
        return f"{clip.sampling.bit_depth}-bit {_LAYOUT_NAMES[clip.sampling.layout]}"

    if words(before) != words(after):
        notify(f"{words(before)} was converted to {words(after)} for {format_name}")
    elif is_full_range(before) != is_full_range(after):
        notify(f"the limited range was stretched to the full one for {format_name}")


def _report_losses(clip: Clip, target: _Format) -> None:
    present = {
        "sound": clip.sound and "the sound (MP4 and MKV hold it)",
        "plays": clip.plays != 1 and "the number of plays",
        "aspect": all(clip.aspect) and len(set(clip.aspect)) > 1 and "the pixels' aspect ratio",
        "interlacing": clip.interlacing not in ("progressive", "unknown") and "the interlacing",
        "colour": clip.colour != Clip.colour and "the colour tags",
        "display_matrix": clip.display_matrix and "the rotation",
        "y4m_tags": clip.y4m_tags not in (b"", y4m.REPEATED_COLOUR_SPACE) and "Y4M's own tags",
    }
    if lost := [str(words) for name, words in present.items() if words and name not in target.holds]:
        notify(f"not kept in {target.name}: {', '.join(lost)}")


@contextmanager
def _spooled(file: BinaryIO, needed: bool) -> Iterator[BinaryIO]:
    """A seekable file whose bytes end up in `file`."""
    if not needed:
        yield file
        return
    with TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        shutil.copyfileobj(spool, file)
