"""The choices of `csc decode`, the names of its outputs, and what it does with a still picture."""

import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from csccodec.archive.naming import source_stem
from csccodec.archive.records import read_record
from csccodec.archive.restoring import Restoration, clip_restoration, still_restoration
from csccodec.cli.batch import check_target, make_target_folder
from csccodec.cli.messages import FAILURES, size_in_words
from csccodec.cli.planning import Job
from csccodec.coding.model.synthesis import Synthesis
from csccodec.container.chunks import is_clip
from csccodec.container.provenance import Provenance
from csccodec.container.still_file import read_still
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.picture import Picture
from csccodec.media.files.finding import head_of
from csccodec.media.files.output import STANDARD_STREAM, atomic_output
from csccodec.media.formats import FORMAT_BY_EXTENSION, OUTPUT_EXTENSIONS
from csccodec.media.metadata.orientation import upright
from csccodec.media.metadata.stripping import stripped
from csccodec.media.pictures.writing import write_picture
from csccodec.still.decoder import decode_picture

if TYPE_CHECKING:
    from fractions import Fraction

ORIGINAL, PAGE = "original", "html"
EXTENSIONS = (*OUTPUT_EXTENSIONS, PAGE)

_ALWAYS_LOSSY = ("JPEG", "AVIF", "HEIC")
_FALLBACK_QUALITY = 50  # where the source's size cannot be reached


@dataclass(frozen=True)
class Decoding:
    extension: str | None
    quality: float | None
    size: int | None
    scale: int
    frames: slice | None
    salvage: bool
    fps: "Fraction | None"
    synthesis: Synthesis
    basis: str | None
    strip: bool
    max_pixels: int
    force: bool
    counts_frames: bool  # on a progress bar

    def name_outputs(self, sources: list[str], places: list[str]) -> list[str]:
        """IMG_1.MOV.csc comes back as IMG_1.y4m, unless another file needs that name."""
        short, full = [], []
        for source, place in zip(sources, places, strict=True):
            may_be_full = "." in os.path.splitext(os.path.basename(source))[0]
            record = read_record(source) if may_be_full or self.extension == ORIGINAL else None
            suffix = self._suffix(source, record)
            short.append(source_stem(place, record) + suffix)
            full.append(source_stem(place, None) + suffix)
        claims = Counter(short)
        return [name if claims[name] == 1 else other for name, other in zip(short, full, strict=True)]

    def _suffix(self, source: str, record: Provenance | None) -> str:
        if self.extension not in (None, ORIGINAL):
            return f".{self.extension}"
        if is_clip(head_of(source)):
            from csccodec.container.clip_reader import ClipFile  # a still picture never needs these
            from csccodec.media.clips.writing import default_extension

            with suppress(*FAILURES), open(source, "rb") as file:  # the job itself reports a failure
                clip = ClipFile(file).clip
                return (
                    clip_restoration(record, clip).suffix if self.extension else f".{default_extension(clip)}"
                )
        return still_restoration(record).suffix if self.extension else ".png"

    def writes_page(self, job: Job) -> bool:
        return (self.extension or os.path.splitext(job.target)[1][1:]).lower() == PAGE

    def decode_still(self, job: Job, data: bytes, threads: int) -> str:
        """Returns what was written, in words."""
        check_target(job, self.force)
        if self.frames and self.frames.start:
            raise InputError(f"is a still picture, so there is no frame {self.frames.start}")
        picture = decode_picture(
            data,
            basis=self.basis,
            threads=threads,
            scale=self.scale,
            max_pixels=self.max_pixels,
            synthesis=self.synthesis,
        )
        if self.writes_page(job):
            self._write_page(data, picture, job)
            return size_in_words(*picture.pixels.shape[1::-1])
        picture = upright(picture)  # the Pillow plugin stores an orientation without applying it
        picture = stripped(picture) if self.strip else picture
        if self.scale > 1:
            from csccodec.media.metadata.resizing import resized_metadata

            picture = replace(picture, metadata=resized_metadata(picture.metadata, 1 / self.scale))
        make_target_folder(job)
        if self.extension == ORIGINAL:
            self._restore_still(picture, job, read_still(data).provenance())
        else:
            self._write_still(picture, job, self.extension, self.quality, self.size)
        return size_in_words(*picture.pixels.shape[1::-1])

    def _write_page(self, data: bytes, picture: Picture, job: Job) -> None:
        from csccodec.cli.decode_page import page_of, without_private_parts  # other outputs never need it

        if self.scale > 1 or self.quality is not None or self.size:
            raise InputError("a web page holds the .csc file itself, so --scale, -q and --size do not apply")
        name = "picture.csc" if job.source == STANDARD_STREAM else os.path.basename(job.source)
        page = page_of(without_private_parts(data, picture) if self.strip else data, name, self.basis)
        make_target_folder(job)
        with atomic_output(job.target, self.force) as file:
            file.write(page)

    def _restore_still(self, picture: Picture, job: Job, record: Provenance | None) -> None:
        restoration = still_restoration(record)
        announce(restoration, job)
        extension, target = restoration.extension, FORMAT_BY_EXTENSION[restoration.extension]
        if not (record and target.lossy and (record.lossy or target.name in _ALWAYS_LOSSY)):
            self._write_still(picture, job, extension)
            return
        if self.quality is not None or self.size or not record.fingerprint:
            self._write_still(picture, job, extension, self.quality, self.size)
        else:
            try:
                self._write_still(
                    picture, job, extension, size=max(record.fingerprint.size // self.scale**2, 1)
                )
            except InputError:
                self._write_still(picture, job, extension, _FALLBACK_QUALITY)
        notify(f"was compressed again, because {target.name} is lossy; --format png loses nothing more")

    def _write_still(
        self,
        picture: Picture,
        job: Job,
        extension: str | None,
        quality: float | None = None,
        size: int | None = None,
    ) -> None:
        write_picture(
            picture,
            job.target,
            format=extension,
            overwrite=self.force,
            quality=quality,
            size=size,
            like_source=self.extension == ORIGINAL,
        )


def announce(restoration: Restoration, job: Job) -> None:
    """Say so if the file is not of its source's kind, or not of the kind that its given name promises."""
    restoration.explain()
    named = os.path.splitext(job.target)[1][1:].lower()
    if job.is_named_by_user and named in OUTPUT_EXTENSIONS:
        own = (restoration.extension, restoration.suffix[1:].lower())
        if named not in own and FORMAT_BY_EXTENSION.get(named, named) != FORMAT_BY_EXTENSION.get(own[0]):
            notify(f"its output {job.target} holds {restoration.extension.upper()}, despite that name")
