"""Writes a clip in another program's format."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from tempfile import TemporaryFile
from typing import BinaryIO

from csccodec.core.clip import UNSPECIFIED, Clip
from csccodec.core.errors import InputError
from csccodec.core.notices import about_file, without_repeats
from csccodec.core.picture import Picture
from csccodec.media.clips.conversion import as_pictures, pixels_of, with_sampling
from csccodec.media.clips.fitting import ClipFormat, Numbered, fitted
from csccodec.media.clips.formats import y4m
from csccodec.media.clips.sequences import write_sequence
from csccodec.media.files.numbering import is_pattern
from csccodec.media.files.output import atomic_output, is_stream, output_name
from csccodec.media.formats import ANIMATION_EXTENSIONS, FORMAT_BY_EXTENSION, OUTPUT_EXTENSIONS, OutputFormat
from csccodec.media.pictures.writing import output_extension, write_picture

_MOVIES = {"mp4": "MP4", "m4v": "MP4", "mov": "MOV", "mkv": "MKV", "webm": "WebM"}
# Primaries and transfer functions that are near enough to sRGB to be shown as it.
_ORDINARY_PRIMARIES, _ORDINARY_TRANSFERS = (1, UNSPECIFIED, 5, 6), (1, UNSPECIFIED, 4, 6, 13)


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
        clip, frames = fitted(clip, frames, target)
        must_seek = target.name not in ("Y4M", "GIF") and is_stream(path)
        with atomic_output(path, overwrite) as file, _spooled(file, must_seek) as output:
            write(clip, (frame for _, frame in frames), output)


def _y4m() -> tuple[ClipFormat, Callable[..., None]]:
    def nearest_held(clip: Clip) -> Clip:
        depth = next(depth for depth in y4m.DEPTHS if depth >= clip.sampling.bit_depth)
        alpha = clip.alpha and depth == 8
        layout = "444" if alpha or clip.sampling.layout == "rgb" else clip.sampling.layout
        return replace(with_sampling(clip, layout, depth), alpha=alpha)

    return ClipFormat("Y4M", nearest_held, ("aspect", "interlacing", "y4m_tags")), y4m.write


def _movie(extension: str) -> tuple[ClipFormat, Callable[..., None]]:
    from csccodec.media.clips.formats import movie_writer  # needs an extra

    name = _MOVIES[extension]
    holds = ("aspect", "interlacing", "timing", "colour", "display_matrix", "audio")
    nearest_held = partial(movie_writer.nearest_held, format_name=name)
    return ClipFormat(name, nearest_held, holds), partial(movie_writer.write, format_name=name)


def _animation(still: OutputFormat) -> tuple[ClipFormat, Callable[..., None]]:
    def nearest_held(clip: Clip) -> Clip:
        still.check_sides(clip.sampling.width, clip.sampling.height)
        clip = _as_pictures(clip)
        layout = "rgb" if still.channels_stored_as_colour else clip.sampling.layout
        return with_sampling(clip, layout, clip.sampling.bit_depth if still.sixteen_bits else 8)

    target = ClipFormat(still.name, nearest_held, ("timing", "plays", "colour"), still.metadata)
    return target, import_module(f"csccodec.media.clips.formats.animated_{still.name.lower()}").write


def _as_pictures(clip: Clip) -> Clip:
    """Pictures state an unusual colour space in their metadata."""
    primaries, transfer, _ = clip.colour
    if primaries not in _ORDINARY_PRIMARIES or transfer not in _ORDINARY_TRANSFERS:
        clip = replace(clip, metadata=replace(clip.metadata, cicp=bytes([primaries, transfer, 0, 1])))
    return as_pictures(clip)


def _write_pictures(clip: Clip, frames: Numbered, path: str, still: OutputFormat, overwrite: bool) -> None:
    holds = ("colour",) if is_pattern(path) else ("colour", "plays", "timing")
    clip, frames = fitted(clip, frames, ClipFormat(still.name, _as_pictures, holds, still.metadata))
    pictures = ((number, Picture(pixels_of(frame), clip.metadata)) for number, frame in frames)
    if is_pattern(path):
        write_sequence(pictures, path, still, overwrite)
    else:
        ((_, picture),) = pictures
        write_picture(picture, path, format=still.extensions[0], overwrite=overwrite)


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
