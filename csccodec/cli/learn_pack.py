"""`csc learn-basis` for a codec pack."""

import math
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from csccodec.basis.file import write_pack
from csccodec.basis.lookup import load_pack, named_pack
from csccodec.basis.pack import Pack
from csccodec.cli.main import Stopped
from csccodec.cli.messages import counted, say
from csccodec.cli.progress import progress_bar
from csccodec.compare.choosing import is_clip
from csccodec.core.errors import InputError
from csccodec.core.notices import about_file, notify
from csccodec.media.files.finding import find_media, looks_like_video
from csccodec.media.files.identity import refuse_overwriting_inputs
from csccodec.media.files.output import atomic_output, check_output, is_stream, output_name
from csccodec.runtime import open_workers
from csccodec.training.checkpoint import load_checkpoint, save_checkpoint
from csccodec.training.clips import Clips
from csccodec.training.domain import Domain
from csccodec.training.driver import SCRATCH, Plan, Report, Training
from csccodec.training.pictures import Pictures, SceneSearch
from csccodec.training.templates.scenes import PIXELS_READ


def learn_pack(
    paths: Sequence[str],
    output: str,
    plan: Plan,
    *,
    resume: bool,
    scheduler: str | None,
    threads: int | None,
    force: bool,
    quiet: bool,
) -> None:
    checkpoint = None if is_stream(output) else f"{output}.checkpoint"
    saved = load_checkpoint(f"{output}.checkpoint") if resume else None
    force = force or resume  # the interrupted run wrote its best pack there
    if checkpoint and not force and os.path.exists(checkpoint):
        raise InputError(
            f"{checkpoint}: a training was interrupted; pass --resume to go on, or -f to start again"
        )
    check_output(output, force)
    if plan.start not in (None, SCRATCH):
        load_pack(plan.start)  # refused before any picture is read
    inputs = find_media(paths)
    start = plan.start if isinstance(plan.start, str) else None
    refuse_overwriting_inputs([output, checkpoint], [*inputs, start and (named_pack(start) or start)])
    began = time.monotonic()
    with open_workers(scheduler, threads) as executor:
        domain = _domain(inputs, plan)
        training = Training(domain, plan, executor, began)
        if saved:
            with about_file(f"{output}.checkpoint"):
                training.resume(saved)
        try:
            _run(training, checkpoint, quiet)
        except Stopped:
            if checkpoint:
                _write(training, output, force)
                say(f"{output} holds the best pack so far; add --resume to the same command to go on")
            raise
        pack, size = _write(training, output, force)
        if checkpoint:
            with suppress(FileNotFoundError):
                os.unlink(checkpoint)
        if not quiet:
            steps = counted(training.state.steps, "step")
            say(f"{output_name(output)}: basis pack {pack.id.hex()}, {size:,} bytes, after {steps}")
            _tell(training.report(size), domain)


def _domain(paths: Sequence[Path], plan: Plan) -> Domain:
    """A pack is for pictures or for clips, so the more numerous kind is taken."""
    clips: list[Path] = []
    pictures: list[Path] = []
    for path in paths:
        (clips if looks_like_video(path) else pictures).append(path)
    if all(map(is_clip, pictures)):  # animations, if there are any
        clips, pictures = clips + pictures, []
    if clips and pictures:
        count, noun = (len(pictures), "picture") if len(clips) > len(pictures) else (len(clips), "clip")
        notify(f"skipped {counted(count, noun)}: a pack is for pictures or for clips")
    if len(clips) <= len(pictures):
        return Pictures(pictures, plan.seed, plan.thorough, _scene_search(plan))
    return Clips(clips, plan.seed, plan.thorough)


def _scene_search(plan: Plan) -> SceneSearch | None:
    if not plan.templates:
        return None
    start = load_pack(None if plan.start == SCRATCH else plan.start)
    return SceneSearch(start if start.templates else load_pack(None), PIXELS_READ * min(plan.minutes / 5, 1))


def _run(training: Training, checkpoint: str | None, quiet: bool) -> None:
    shown = 0
    with progress_bar(100, "training", unit="%", quiet=quiet) as advance:

        def show(progress: float) -> None:
            nonlocal shown
            while shown < math.floor(100 * progress):
                advance()
                shown += 1

        training.run(show, lambda state: save_checkpoint(state, checkpoint) if checkpoint else None)


def _write(training: Training, output: str, force: bool) -> tuple[Pack, int]:
    pack = training.result()
    with atomic_output(output, force) as file:
        size = file.write(write_pack(pack))
    if count := len(pack.templates):
        notify(
            f"{output_name(output)} holds {counted(count, 'template')}, so it shows your pictures "
            "to whoever gets it. csc basis show -o draws what it holds, and --no-templates keeps none"
        )
    return pack, size


def _tell(report: Report, domain: Domain) -> None:
    if not report.improved:
        say("Training found nothing better, so this is the pack that it started from.")
    say(f"On {counted(len(domain.held_out), domain.noun)} set aside, at equal PSNR, files are")
    for name, change in ((report.shipped, report.against_shipped), (domain.peer, report.against_peer)):
        if change is None:
            say(f"  not comparable with {name}'s")
        else:
            say(f"  {abs(change):.1f}% {'larger' if change > 0 else 'smaller'} than with {name}")
    if report.pays_after:
        say(f"The pack pays for its own size after {report.pays_after:,} such {domain.noun}s.")
    else:
        say(f"The pack never pays for its own size: use {report.shipped}.")
