"""What `csc encode` does with a clip, or with pictures that make one."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import Any

import click

from csccodec.cli.batch import make_target_folder
from csccodec.cli.planning import Job, is_folder
from csccodec.cli.progress import frame_counter
from csccodec.core.clip import DEFAULT_RATE, ClipSource
from csccodec.core.notices import each_about_file
from csccodec.core.picture import Picture
from csccodec.media.clips.reading import open_media
from csccodec.media.clips.resampling import clip_at_rate, frames_at_rate
from csccodec.media.clips.sequences import pictures_in, read_sequence
from csccodec.media.files.numbering import is_pattern
from csccodec.media.files.output import atomic_output, is_stream
from csccodec.media.files.source import input_name


def find_sequence(
    paths: Sequence[str], output: str | None, recursive: bool, fps: Fraction | None
) -> tuple[Job, str] | None:
    """The one job and its output, if `paths` are the frames of a clip and not a batch."""
    if output is None and len(paths) > 1 and paths[-1].lower().endswith(".csc"):
        paths, output = paths[:-1], paths[-1]
    first = paths[0]
    if not any(map(is_pattern, paths)):
        is_one_file = len(paths) == 1 and not is_folder(first)
        is_batch = not _names_one_file(output) if output else recursive or len(paths) > 1
        if fps is None or is_one_file or is_batch:
            return None
    if output is None and len(paths) == 1 and is_folder(first):
        output = os.path.relpath(f"{os.path.abspath(first)}.csc")
    if not output or is_folder(output):
        raise click.UsageError("name the clip that the pictures make, as in -o clip.csc")
    return Job(first, pictures=tuple(pictures_in(paths))), output


def _names_one_file(output: str) -> bool:
    return not is_folder(output) and (output.lower().endswith(".csc") or is_stream(output))


def open_source(
    job: Job, fps: Fraction | None, max_pixels: int
) -> AbstractContextManager[Picture | ClipSource]:
    if job.pictures:
        return nullcontext(read_sequence(job.pictures, fps or DEFAULT_RATE, max_pixels))
    return open_media(job.source, max_pixels=max_pixels)


def at_rate(source: ClipSource, fps: Fraction) -> ClipSource:
    clip = clip_at_rate(source.clip, fps)
    return replace(source, clip=clip, frames=lambda: frames_at_rate(source.frames(), source.clip, clip))


def write_coded_clip(
    source: ClipSource, encode: Callable[[ClipSource], Iterator[bytes]], job: Job, force: bool, *, quiet: bool
) -> dict[str, Any]:
    """Returns the facts that the command reports."""
    make_target_folder(job)
    with frame_counter("encoding", quiet) as counter, atomic_output(job.target, force) as file:
        size = 0
        pieces = encode(replace(source, frames=lambda: counter.over(source.frames())))
        for piece in each_about_file(pieces, input_name(job.source)):
            size += file.write(piece)
            file.flush()  # a decoder may be waiting at the other end
    sampling = source.clip.sampling
    return {"width": sampling.width, "height": sampling.height, "frames": counter.count, "bytes": size}
