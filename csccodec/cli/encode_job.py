"""What `csc encode` does with one source."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from csccodec.archive.records import chosen_settings, fingerprint_of, provenance_of
from csccodec.archive.updating import Standing, check_same_shot, is_copy, may_have_decayed, standing_of
from csccodec.basis.lookup import ADAPT, Basis
from csccodec.cli.batch import check_target, make_target_folder
from csccodec.cli.planning import Job
from csccodec.cli.progress import frame_counter
from csccodec.coding.search.trace import current_trace
from csccodec.container.chunks import Kind, is_clip
from csccodec.container.provenance import Fingerprint, Provenance
from csccodec.container.still_file import read_still
from csccodec.core.clip import DEFAULT_RATE, ClipSource, Frame
from csccodec.core.errors import CscWarning, InputError, LossWarning
from csccodec.core.notices import collected_warnings, each_about_file, notify, report_lossy_loss, warn
from csccodec.core.picture import HIDDEN_DATA, Picture
from csccodec.media.clips.reading import open_media
from csccodec.media.clips.resampling import clip_at_rate, frames_at_rate
from csccodec.media.clips.sequences import read_sequence
from csccodec.media.files.finding import head_of
from csccodec.media.files.output import atomic_output, is_plain_file, is_stream, outputs_like
from csccodec.media.files.scratch import spooled
from csccodec.media.files.source import input_name
from csccodec.media.metadata.stripping import stripped
from csccodec.runtime import Executor
from csccodec.still.encoder import encode_picture
from csccodec.video.encoder.settings import ClipSettings

Facts = dict[str, Any]  # what --json prints
Writer = Callable[[Iterable[bytes]], int]  # takes the file's pieces, and gives its size

_STRICT = "not written, because --strict allows no loss"
_STRICT_TOO_LATE = "--strict allows no loss, and {} was made with it"
_DECAYED = "may have been damaged since it was coded, so {} stays as it is; pass -f to replace it"


@dataclass(frozen=True)
class Encoding:
    settings: ClipSettings
    basis: Basis
    fps: Fraction | None
    strip: bool
    strict: bool
    update: bool
    force: bool
    max_pixels: int
    executor: Executor
    counts_frames: bool  # on a progress bar

    def run(self, job: Job, threads: int) -> Facts | Standing:
        """A standing, if --update leaves the output as it is."""
        try:
            return self._run(job, threads)
        except InputError:
            place = os.path.join(os.path.dirname(job.target), os.path.basename(job.source))
            if self.update and is_copy(place, job.source):
                return Standing.COPIED
            raise

    def _run(self, job: Job, threads: int) -> Facts | Standing:
        if not self.update:
            check_target(job, self.force)
        before = _states(job)
        fingerprint = None if job.pictures else fingerprint_of(job.source)
        standing = self._standing(job, fingerprint)
        if standing is Standing.CURRENT or (standing is Standing.OTHER_SETTINGS and not self.force):
            if self.strict:
                self._read_for_losses(job)
            return standing
        is_guarded = standing is Standing.CHANGED and not self.force
        refusal = _STRICT if self.strict else None
        if not refusal and is_guarded and may_have_decayed(job.target, job.source):
            refusal = _DECAYED.format(job.target)
        started = time.perf_counter()
        with _watching_for_losses(refusal) as check_losses, self._open(job) as media:
            check_losses()
            if is_guarded:
                check_same_shot(job.target, media.metadata if isinstance(media, Picture) else media.clip)
            record = self._record(job, media, fingerprint)

            def write(pieces: Iterable[bytes]) -> int:
                checked = _checked(pieces, check_losses, job, before)
                with outputs_like(job.pictures[0] if job.pictures else job.source):
                    return self._write(checked, job, self.force or standing is not Standing.NEW)

            if isinstance(media, Picture):
                facts = self._code_still(media, record, write, threads)
            else:
                facts = self._code_clip(media, record, write, threads)
        source_bytes = sum(size for size, _ in before) if before else None
        if source_bytes and facts["bytes"] > source_bytes:
            notify(
                f"the output is larger than the source: {facts['bytes']:,} bytes against {source_bytes:,}; "
                + self._way_to_smaller(record, source_bytes)
            )
        return {
            "input": job.source,
            "output": job.target,
            **facts,
            "input_bytes": source_bytes,
            "bpp": 8 * facts["bytes"] / (facts["width"] * facts["height"] * facts.get("frames", 1)),
            "seconds": round(time.perf_counter() - started, 3),
        }

    def _standing(self, job: Job, fingerprint: Fingerprint | None) -> Standing:
        if not self.update:
            return Standing.NEW
        if fingerprint is None or is_stream(job.target):
            raise InputError("--update compares a file with a file, not a pipe or a series of pictures")
        chosen = self._chosen(for_clip=is_clip(head_of(job.target)))
        standing = standing_of(job.target, job.source, fingerprint, chosen)
        if standing is Standing.DAMAGED:
            notify(f"its output {job.target} is damaged, so it is coded again")
        return standing

    @property
    def _clip_settings(self) -> ClipSettings:
        """--fast-decode is for pictures, and must not fail the clips of a folder."""
        return replace(self.settings, common=replace(self.settings.common, fast_decode=False))

    def _chosen(self, for_clip: bool) -> dict[str, str]:
        settings = self._clip_settings if for_clip else self.settings
        basis = self.basis == ADAPT and ADAPT  # any other choice shows in the pack's id
        return chosen_settings(settings.common, settings, fps=self.fps, strip=self.strip, basis=basis)

    def _record(self, job: Job, media: Picture | ClipSource, fingerprint: Fingerprint | None) -> Provenance:
        record = provenance_of(job.source, media, fingerprint)
        is_full = not job.is_named_by_user and job.target.endswith(f"{os.path.basename(job.source)}.csc")
        chosen = self._chosen(for_clip=isinstance(media, ClipSource))
        return replace(record, full_name=is_full and bool(record.suffix), settings=chosen)

    def _open(self, job: Job) -> AbstractContextManager[Picture | ClipSource]:
        if job.pictures:
            return nullcontext(read_sequence(job.pictures, self.fps or DEFAULT_RATE, self.max_pixels))
        return open_media(job.source, max_pixels=self.max_pixels)

    def _read_for_losses(self, job: Job) -> None:
        refusal = _STRICT_TOO_LATE.format(job.target)
        with _watching_for_losses(refusal) as check_losses, self._open(job) as media:
            for _ in () if isinstance(media, Picture) else media.frames():
                check_losses()
            check_losses()

    def _code_still(self, picture: Picture, record: Provenance, write: Writer, threads: int) -> Facts:
        if self.settings.bitrate:
            raise InputError("is a still picture, and --bitrate is for clips; use --size")
        if self.fps:
            raise InputError("is a still picture; to make a clip, name all its pictures and pass -o clip.csc")
        picture = stripped(picture) if self.strip else picture
        code = partial(encode_picture, basis=self.basis, threads=threads, provenance=record)
        height, width = picture.pixels.shape[:2]
        data = self.executor.run(partial(code, picture, self.settings.common))
        if picture.has_hidden_data and Kind.LOSSY in read_still(data).bodies:
            report_lossy_loss(HIDDEN_DATA)
        return {"width": width, "height": height, "bytes": write([data])}

    def _code_clip(self, source: ClipSource, record: Provenance, write: Writer, threads: int) -> Facts:
        from csccodec.video.encoder.clip import encode_clip  # slow to import

        if current_trace():
            raise InputError("is a clip, and --trace follows only a picture")
        if self.settings.common.lossless:
            source.require_exact()
        clip = stripped(source.clip) if self.strip else source.clip
        clip = clip_at_rate(clip, self.fps) if self.fps else clip
        expected = source.expected_frames and round(source.expected_frames * clip.rate / source.clip.rate)
        with frame_counter("encoding", not self.counts_frames, expected) as counter:

            def frames() -> Iterator[Frame]:
                read = source.frames()
                return frames_at_rate(read, source.clip, clip) if self.fps else read

            code = partial(encode_clip, basis=self.basis, threads=threads, executor=self.executor)
            pieces = code(
                replace(source, clip=clip, frames=frames),
                self._clip_settings,
                provenance=record,
                progress=counter.reach,
            )
            size = write(pieces)
        width, height = clip.sampling.width, clip.sampling.height
        return {"width": width, "height": height, "frames": counter.count, "bytes": size}

    def _write(self, pieces: Iterator[bytes], job: Job, overwrite: bool) -> int:
        make_target_folder(job)
        must_wait = self.strict and is_stream(job.target)  # what a pipe was given cannot be taken back
        with atomic_output(job.target, overwrite) as output, spooled(output, must_wait) as file:
            size = 0
            for piece in each_about_file(pieces, input_name(job.source)):
                size += file.write(piece)
                file.flush()  # a decoder may be waiting at the other end
        return size

    def _way_to_smaller(self, record: Provenance, source_bytes: int) -> str:
        common = self.settings.common
        if common.lossless and record.lossy:
            return "the source is itself lossy, so keep it as it is, or leave out --lossless"
        if common.lossless:
            return "keep the source, or leave out --lossless"
        if common.embed_basis:
            return "keep the source, or leave out --embed-basis"
        exact = "" if record.lossy else ", or try --lossless"
        return f"keep the source, or ask for less with -q or --size {source_bytes}{exact}"


@contextmanager
def _watching_for_losses(refusal: str | None) -> Iterator[Callable[[], None]]:
    """Gives a check that fails, with `refusal`, once a loss has been reported. For None it never fails."""
    losses: list[CscWarning]

    def check() -> None:
        if losses:
            raise InputError(refusal)

    try:
        with collected_warnings(LossWarning if refusal else None) as losses:
            yield check
    finally:
        for loss in losses:
            warn(loss)


def _checked(
    pieces: Iterable[bytes], check_losses: Callable[[], None], job: Job, before: list[tuple[int, int]]
) -> Iterator[bytes]:
    for piece in pieces:
        check_losses()
        yield piece
    check_losses()
    if _states(job) != before:
        raise InputError("changed while it was being read; try again when it is complete")


def _states(job: Job) -> list[tuple[int, int]]:
    """The size and the date of each file that the job reads."""
    statuses = map(os.stat, filter(is_plain_file, job.pictures or [job.source]))
    return [(status.st_size, status.st_mtime_ns) for status in statuses]
