"""What `csc decode` does with a clip."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction

from csccodec.cli.batch import make_target_folder
from csccodec.cli.messages import size_in_words
from csccodec.cli.planning import Job
from csccodec.cli.progress import frame_counter
from csccodec.core.clip import Frame
from csccodec.core.notices import each_about_file
from csccodec.media.clips.resampling import clip_at_rate, frames_at_rate
from csccodec.media.clips.writing import write_clip
from csccodec.media.files.source import input_name
from csccodec.media.metadata.stripping import stripped
from csccodec.video.clip_decoder import ClipDecoder


@dataclass(frozen=True)
class Excerpt:
    frames: slice
    salvage: bool
    fps: Fraction | None
    strip: bool


def write_excerpt(
    decoder: ClipDecoder, excerpt: Excerpt, job: Job, extension: str | None, force: bool, *, quiet: bool
) -> str:
    """Returns what was written, in words."""
    start, stop = excerpt.frames.start, excerpt.frames.stop
    one_frame = stop == start + 1
    clip = stripped(decoder.clip) if excerpt.strip else decoder.clip
    make_target_folder(job)
    with (
        closing(decoder.frames(start, stop, salvage=excerpt.salvage)) as decoded,
        frame_counter("decoding", quiet) as counter,
    ):
        frames: Iterator[tuple[int, Frame]] = each_about_file(decoded, input_name(job.source))
        if excerpt.fps and not one_frame:
            clip = clip_at_rate(clip, excerpt.fps)
            frames = enumerate(frames_at_rate((frame for _, frame in frames), decoder.clip, clip))
        write_clip(
            clip, counter.over(frames), job.target, format=extension, overwrite=force, one_frame=one_frame
        )
    return size_in_words(clip.sampling.width, clip.sampling.height, counter.count)
