"""Numbered pictures as a clip, in and out."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import about_file, notify, report_loss, without_repeats
from csccodec.core.picture import HIDDEN_DATA, Picture
from csccodec.media.clips.conversion import frame_from, sampling_of
from csccodec.media.files.finding import find_pictures
from csccodec.media.files.numbering import NUMBER, is_pattern, natural_key, numbered
from csccodec.media.files.output import atomic_outputs
from csccodec.media.formats import OutputFormat
from csccodec.media.pictures.reading import read_picture
from csccodec.media.pictures.samples import has_alpha, in_words
from csccodec.media.pictures.writing import fit_picture, write_fitted


def pictures_in(paths: Sequence[str]) -> list[str]:
    """The files that patterns such as frame%04d.png, folders and plain names stand for, in natural order."""
    found: list[str] = []
    for path in paths:
        with about_file(path):
            if os.path.isdir(path):
                more = list(map(str, find_pictures([path], recursive=False)))
            else:
                more = _matches(path) if is_pattern(path) else [path]
            if not more:
                raise InputError("there are no such pictures")
        found += more
    return sorted(found, key=natural_key)


def _matches(pattern: str) -> list[str]:
    folder, name = os.path.split(pattern)
    before, after = NUMBER.split(name, maxsplit=1)
    wanted = re.compile(rf"{re.escape(before)}([0-9]+){re.escape(after)}")
    numbers = {each: int(found[1]) for each in os.listdir(folder or ".") if (found := wanted.fullmatch(each))}
    if numbers and (missing := max(numbers.values()) - min(numbers.values()) + 1 - len(numbers)) > 0:
        notify(f"the numbers have gaps: {missing:,} are missing")
    return [os.path.join(folder, each) for each in numbers]


def read_sequence(paths: Sequence[str], rate: Fraction, max_pixels: int) -> ClipSource:
    said: set[str] = set()

    def read(path: str) -> Picture:
        with without_repeats(said):
            return read_picture(path, max_pixels=max_pixels)

    first = read(paths[0])
    clip = Clip(sampling_of(first.pixels), rate, alpha=has_alpha(first.pixels), metadata=first.metadata)
    form = in_words(first.pixels)

    def frames() -> Iterator[Frame]:
        for number, path in enumerate(paths):
            picture = read(path)
            with about_file(path), without_repeats(said):
                if in_words(picture.pixels) != form:
                    raise InputError(f"is {in_words(picture.pixels)}, but the first frame is {form}")
                if picture.metadata != clip.metadata:
                    report_loss("not kept: the metadata of frames after the first, which differs")
                if picture.palette:
                    report_loss("not kept: the palette's indices")
            yield frame_from(picture.pixels, number, 1)

    return ClipSource(
        clip, frames, fragile=HIDDEN_DATA if first.alpha_is_assumed else "", expected_frames=len(paths)
    )


def write_sequence(
    pictures: Iterable[tuple[int, Picture]],
    pattern: str,
    target: OutputFormat,
    overwrite: bool,
    quality: float | None = None,
) -> None:
    """Each goes to the file that has its number. None appears until all are written."""
    folder, name = os.path.split(pattern)
    with atomic_outputs(folder, overwrite) as create:
        for number, picture in pictures:
            with create(numbered(name, number)) as file:
                write_fitted(fit_picture(picture, target), target, file, quality)
