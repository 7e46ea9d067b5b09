"""Writes a clip in another program's format."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module

from csccodec.core.clip import UNSPECIFIED, Clip, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import about_file, without_repeats
from csccodec.core.picture import Picture
from csccodec.core.sampling import Sampling
from csccodec.media.clips.compression import Compression, Writer, write_at_bitrate
from csccodec.media.clips.containers import BARE_STREAMS, CONTAINER_BY_EXTENSION, CONTAINER_BY_NAME
from csccodec.media.clips.conversion import as_pictures, pixels_of, with_sampling
from csccodec.media.clips.fitting import ClipFormat, Numbered, fitted
from csccodec.media.clips.formats import y4m
from csccodec.media.clips.resizing import shrunk_clip, shrunk_frame
from csccodec.media.clips.sequences import write_sequence
from csccodec.media.files.numbering import is_pattern
from csccodec.media.files.output import atomic_output, is_stream, output_name
from csccodec.media.files.scratch import spooled
from csccodec.media.formats import ANIMATION_EXTENSIONS, FORMAT_BY_EXTENSION, OUTPUT_EXTENSIONS, OutputFormat
from csccodec.media.metadata.resizing import resized_metadata
from csccodec.media.pictures.writing import output_extension, write_picture

_Y4M = ClipFormat("Y4M", y4m.nearest_held, ("aspect", "interlacing", "y4m_tags"))
# Primaries and transfer functions that are near enough to sRGB to be shown as it.
_ORDINARY_PRIMARIES, _ORDINARY_TRANSFERS = (1, UNSPECIFIED, 5, 6), (1, UNSPECIFIED, 4, 6, 13)


def default_extension(clip: Clip) -> str:
    """That of a format which keeps the samples exactly and needs no extra."""
    if clip.metadata.tiff_pages:
        return "tif"
    sampling = clip.sampling
    is_animation = sampling.layout == "mono" and (clip.alpha or clip.time_base is not None)
    return "png" if sampling.layout == "rgb" or is_animation else "y4m"


def original_extension(kind: str, clip: Clip) -> str:
    """The one that writes a clip as the `kind` of file that it came from, or else the nearest."""
    if container := CONTAINER_BY_NAME.get(kind):
        return container.extensions[0] if container.muxer else "avi" if kind == "DV" else "mkv"
    return kind.lower() if kind.lower() in ("y4m", *ANIMATION_EXTENSIONS) else default_extension(clip)


def write_clip(
    clip: Clip,
    frames: Numbered,
    path: str,
    *,
    format: str | None = None,
    overwrite: bool = False,
    one_frame: bool = False,
    quality: float | None = None,
    bitrate: float | None = None,
    codec: str | None = None,
    scale: int = 1,
) -> None:
    """`format` is an extension. A `path` with %d takes a file a frame. `one_frame` makes a still picture.

    `quality` (0 to 100) and `bitrate` (without the audio) are for the formats that can be lossy. A movie is
    written with `codec` if it can be. `scale` divides the sides.
    """
    usual = "png" if is_pattern(path) else default_extension(clip)
    extension = output_extension(path, format, OUTPUT_EXTENSIONS) or usual
    still = FORMAT_BY_EXTENSION.get("png" if extension == "apng" else extension)
    compression = Compression(quality, bitrate, codec)
    with about_file(output_name(path)), without_repeats(set()):
        if scale > 1:
            clip = replace(shrunk_clip(clip, scale), metadata=resized_metadata(clip.metadata, 1 / scale))
            frames = _shrunk(frames, clip.sampling, scale)
        if still and (one_frame or is_pattern(path)):
            _write_pictures(clip, frames, path, still, overwrite, compression)
            return
        if still and still.name == "TIFF":
            if compression.is_limited:
                raise _has_no_quality(still.name)
            _write_stack(clip, frames, path, still, overwrite)
            return
        if still and extension not in ANIMATION_EXTENSIONS:
            raise InputError(
                f"{still.name} holds one picture: number the files, as in frame%04d.{extension}, "
                "or choose one with --frames N"
            )
        if extension == "y4m":
            target, write = _Y4M, _exactly(y4m.write, "Y4M", compression)
        else:
            target, write = _animation(still, compression) if still else _movie(extension, clip, compression)
        clip, frames = fitted(clip, frames, target)
        must_seek = target.name not in ("Y4M", "GIF") and is_stream(path)
        with atomic_output(path, overwrite) as file, spooled(file, must_seek) as output:
            write(clip, (frame for _, frame in frames), output, compression)


def _shrunk(frames: Numbered, sampling: Sampling, scale: int) -> Numbered:
    return ((number, shrunk_frame(frame, sampling, scale)) for number, frame in frames)


def _has_no_quality(format_name: str) -> InputError:
    return InputError(f"{format_name} has no quality or size to choose; use MP4, WebM, WebP, AVIF or JPEG")


def _exactly(write: Callable[..., None], format_name: str, compression: Compression) -> Writer:
    if compression.is_limited:
        raise _has_no_quality(format_name)
    return lambda clip, frames, file, _: write(clip, frames, file)


def _movie(extension: str, clip: Clip, compression: Compression) -> tuple[ClipFormat, Writer]:
    from csccodec.media.clips.movies import encoders, writer  # they need an extra

    container = CONTAINER_BY_EXTENSION[extension]
    encoder = encoders.choose(clip, container, compression)
    write: Writer = partial(writer.write, container=container, encoder=encoder)
    if compression.bitrate and encoder.scale:
        write = partial(write_at_bitrate, write, has_rate_control=True)
    # The writer itself finds out which of these the container has kept.
    holds = ["aspect", "interlacing", "siting", "colour", "tags", "chapters"]
    holds += ["display_matrix"] if container.demuxer in ("mov", "matroska") else []
    if container.demuxer not in BARE_STREAMS:
        holds += ["timing"] if container.name == "IVF" else ["timing", "audio"]
    metadata = ("mastering_display", "light_levels", *(["xmp"] if container.demuxer == "mov" else []))
    nearest_held = partial(encoders.nearest_held, encoder=encoder)
    return ClipFormat(container.name, nearest_held, tuple(holds), metadata), write


def _animation(still: OutputFormat, compression: Compression) -> tuple[ClipFormat, Writer]:
    def nearest_held(clip: Clip) -> Clip:
        still.check_sides(clip.sampling.width, clip.sampling.height)
        clip = _as_pictures(clip)
        layout = "rgb" if still.channels_stored_as_colour else clip.sampling.layout
        return with_sampling(clip, layout, clip.sampling.bit_depth if still.name == "PNG" else 8)

    write = import_module(f"csccodec.media.clips.formats.animated_{still.name.lower()}").write
    if still.name in ("PNG", "GIF"):
        write = _exactly(write, still.name, compression)
    elif compression.bitrate:
        write = partial(write_at_bitrate, write, has_rate_control=False)
    metadata = ("icc", "exif", "xmp", "cicp") if still.name == "AVIF" else still.metadata
    return ClipFormat(still.name, nearest_held, ("timing", "plays", "colour"), metadata), write


def _as_pictures(clip: Clip) -> Clip:
    """Pictures state an unusual colour space in their metadata."""
    primaries, transfer, _ = clip.colour
    if primaries not in _ORDINARY_PRIMARIES or transfer not in _ORDINARY_TRANSFERS:
        clip = replace(clip, metadata=replace(clip.metadata, cicp=bytes([primaries, transfer, 0, 1])))
    return as_pictures(clip)


def _write_pictures(
    clip: Clip, frames: Numbered, path: str, still: OutputFormat, overwrite: bool, compression: Compression
) -> None:
    """Numbered files, or a single one."""
    if compression.is_limited and not still.lossy:
        raise _has_no_quality(still.name)
    if compression.bitrate and is_pattern(path):
        raise InputError("numbered pictures take a quality, not a size; use -q")
    holds = ("colour",) if is_pattern(path) else ("colour", "plays", "timing")
    # The picture's own writer names the metadata that it cannot hold.
    clip, frames = fitted(
        clip, frames, ClipFormat(still.name, _as_pictures, holds, tuple(vars(clip.metadata)))
    )

    def picture_of(number: int, frame: Frame) -> Picture:
        if not clip.metadata.tiff_pages:
            return Picture(pixels_of(frame), clip.metadata)
        from csccodec.media.clips.formats.tiff_stack import page_picture  # slow to import

        return page_picture(pixels_of(frame), clip.metadata, number)

    if is_pattern(path):
        pictures = ((number, picture_of(number, frame)) for number, frame in frames)
        write_sequence(pictures, path, still, overwrite, compression.quality)
        return
    ((number, frame),) = frames
    size = (
        round(compression.bitrate * (frame.duration * clip.tick or 1 / clip.rate) / 8)
        if compression.bitrate
        else None
    )
    picture = picture_of(number, frame)
    write_picture(
        picture, path, format=still.extensions[0], overwrite=overwrite, quality=compression.quality, size=size
    )


def _write_stack(clip: Clip, frames: Numbered, path: str, still: OutputFormat, overwrite: bool) -> None:
    from csccodec.media.clips.formats import tiff_stack  # slow to import

    clip, frames = fitted(clip, frames, ClipFormat(still.name, _as_pictures, ("colour",), still.metadata))
    with atomic_output(path, overwrite) as file, spooled(file, is_stream(path)) as output:
        tiff_stack.write(clip, frames, output)
