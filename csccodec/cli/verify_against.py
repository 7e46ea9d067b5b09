"""`csc verify --against`: whether the originals may be deleted."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import click

from csccodec.archive.matching import Match, match
from csccodec.archive.naming import coded_names
from csccodec.archive.updating import is_copy
from csccodec.cli.batch import bytes_in_and_out
from csccodec.cli.csc_files import looks_like_csc, open_csc
from csccodec.cli.messages import counted, explain, report, say, show_result
from csccodec.cli.planning import Job, is_folder
from csccodec.core.errors import InputError
from csccodec.media.files.finding import files_in, is_litter, looks_like_media, looks_readable
from csccodec.media.files.output import is_plain_file

_COPY = Match(is_exact=True, psnr=None, psnr_in_range=None, losses=[], is_proven=True)


class Audit:
    """Every file among the originals needs a .csc file that matches it, or an identical copy."""

    def __init__(
        self,
        paths: Sequence[str],
        against: str,
        recursive: bool,
        basis: str | None,
        max_pixels: int,
        *,
        strict: bool,
        quiet: bool,
        as_json: bool,
    ) -> None:
        self._basis, self._max_pixels = basis, max_pixels
        self._strict, self._quiet, self._as_json = strict, quiet, as_json
        self.jobs: list[Job] = []  # the source of each is a file of the archive
        self.originals: dict[Job, str] = {}
        self._copies: set[Job] = set()
        self._found: list[tuple[Job, Match]] = []
        archive = paths[0]
        if len(paths) > 1 or (is_folder(against) and not is_folder(archive)):
            raise click.UsageError("--against compares a folder with a folder, or a file with a file")
        if is_folder(archive) and not recursive:
            raise InputError(f"{archive}: is a folder; pass -r to go through it")
        for path in (archive, against):
            os.stat(path)
            if not (os.path.isdir(path) or is_plain_file(path)):
                raise InputError(f"{path}: is not a file or a folder, and cannot be read twice")
        if is_folder(archive):
            self._plan(archive, against)
        else:
            self._add(archive, against)

    def _plan(self, archive: str, against: str) -> None:
        stored = self._files_in(archive)
        root = against if is_folder(against) else os.path.dirname(against) or "."
        originals = self._files_in(against) if is_folder(against) else [against]
        inside = os.path.join(os.path.realpath(archive), "")
        is_in_place = inside == os.path.join(os.path.realpath(root), "")
        if _is_within(os.path.join(archive, "any"), inside, root) and is_folder(against):
            report(f"{archive}: lies within {against}, so delete only the originals and not that folder")
        originals = [
            path
            for path in originals
            if not (_is_within(path, inside, root) and not (is_in_place and looks_like_media(Path(path))))
        ]
        if not originals:
            self.jobs.append(Job(against, problem=f"{against}: holds no files to compare with"))
        places = {path: os.path.join(archive, os.path.relpath(path, root)) for path in originals}
        media = [path for path in originals if looks_like_media(Path(path))]
        coded = dict(zip(media, coded_names(media, [places[path] for path in media]), strict=True))
        for path, place in places.items():
            if is_copy(place, path):
                self._copies.add(self._add(place, path))
            elif path in coded and os.path.lexists(coded[path]):
                self._add(coded[path], path)
            else:
                way_out = (
                    "code it with csc encode --update, or copy"
                    if looks_readable(Path(path))
                    else "csc cannot code it, so copy"
                )
                self.jobs.append(Job(path, problem=f"{path}: has no output in {archive}; {way_out} it there"))
        used = {os.path.normpath(job.source) for job in self.originals}
        unused = (path for path in stored if os.path.normpath(path) not in used)
        self.jobs += [Job(path) for path in unused if is_folder(against) and looks_like_csc(Path(path))]

    def _files_in(self, folder: str) -> list[str]:
        def fail(error: OSError) -> None:
            self.jobs.append(Job(str(error.filename), problem=explain(error)))

        for parent, folders, _ in os.walk(folder):
            for link in filter(os.path.islink, (os.path.join(parent, name) for name in folders)):
                report(f"{link}: is a link to a folder, whose files are not checked")
        return [str(path) for path in files_in(Path(folder), on_error=fail) if not is_litter(path)]

    def _add(self, stored: str, original: str) -> Job:
        job = Job(stored, name_in_folder=original)
        self.jobs.append(job)
        self.originals[job] = original
        return job

    def check(self, job: Job, threads: int) -> Match:
        if job in self._copies:
            return _COPY
        with open_csc(job.source) as coded:
            original = self.originals[job]
            return match(coded, original, basis=self._basis, threads=threads, max_pixels=self._max_pixels)

    def show(self, job: Job, found: Match) -> None:
        self._found.append((job, found))
        original = self.originals[job]
        if self._as_json:
            facts = {"exact": found.is_exact, "psnr": found.psnr, "psnr_in_range": found.psnr_in_range}
            doubts = {"proven": found.is_proven, "not_kept": found.losses}
            show_result(json.dumps({"file": job.source, "original": original, **facts, **doubts}))
        elif not self._quiet:
            say(f"{original} -> {job.source}: {'identical copy' if job in self._copies else _quality(found)}")
        for loss in found.losses:
            report(f"{original}: {loss}")
        if not found.is_proven:
            report(f"{job.source}: resembles {original}, but has no checksum of its source to prove it")

    def sum_up(self, failures: int) -> None:
        lacking = sum(bool(found.losses) for _, found in self._found)
        unproven = sum(not found.is_proven for _, found in self._found)
        if self._found and not self._quiet:
            say(self._totals())
        if failures:
            report(f"do not delete the originals: {counted(failures, 'file')} failed the check")
        elif lacking or unproven:
            doubts = [f"something was not kept of {counted(lacking, 'file')}"] * bool(lacking)
            doubts += [f"the match of {counted(unproven, 'file')} is not proven"] * bool(unproven)
            report(f"keep the originals that are named above: {', and '.join(doubts)}")
            if self._strict:
                raise click.exceptions.Exit(1)
        elif not self._quiet:
            is_exact = all(found.is_exact for _, found in self._found)
            say(f"every original is in the archive, {'exactly' if is_exact else 'at the quality shown'}")

    def _totals(self) -> str:
        sizes = [
            (os.path.getsize(self.originals[job]), os.path.getsize(job.source)) for job, _ in self._found
        ]
        exact = sum(found.is_exact for _, found in self._found)
        line = f"{counted(len(sizes), 'file')} matched, {exact:,} exactly: {bytes_in_and_out(sizes)}"
        lossy = [
            (found.psnr_in_range or found.psnr, job) for job, found in self._found if found.psnr is not None
        ]
        if len(lossy) > 1:
            decibels, job = min(lossy, key=lambda pair: pair[0])
            line += f"; the lowest quality is {decibels:.1f} dB, of {self.originals[job]}"
        return line


def _quality(found: Match) -> str:
    if found.psnr is None:
        return "exact" if found.is_exact else "exact where it is visible"
    in_range = f" ({found.psnr_in_range:.1f} dB within the data's range)" if found.psnr_in_range else ""
    return f"lossy, PSNR {found.psnr:.1f} dB{in_range}"


def _is_within(path: str, folder: str, root: str) -> bool:
    """Whether `path` is in `folder`, which itself is `root` or lies below it. `folder` ends in a slash."""
    is_below = folder.startswith(os.path.join(os.path.realpath(root), ""))
    return is_below and os.path.join(os.path.realpath(os.path.dirname(path)), "").startswith(folder)
