"""`csc learn-basis` for a bank: the solver library's filters or patches, or those of `csc upscale`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from csccodec.apps.upscale import LEARNING_STEPS, SCALES, learn_upscaler
from csccodec.basis.bank import Bank, save_bank
from csccodec.cli.messages import counted, say
from csccodec.cli.progress import progress_bar
from csccodec.media import find_pictures
from csccodec.media.files.identity import refuse_overwriting_inputs
from csccodec.media.files.output import check_output, output_name
from csccodec.sparse.learning import default_iterations
from csccodec.training.banks import Kind, count_shifted_copies, learn_from_pictures


def learn_bank(
    sources: Sequence[str],
    output: str,
    kind: Kind,
    *,
    notes: str,
    threads: int | None,
    force: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """`settings` are those of `learn_from_pictures`, and are recorded in the bank."""
    paths = _pictures_for(sources, output, force)
    settings["iterations"] = settings["iterations"] or default_iterations(settings["method"], len(paths))
    with progress_bar(settings["iterations"], f"learning {kind}", unit="step", quiet=quiet) as advance:

        def report_step(_: object) -> None:
            advance()  # its answer is not passed on: True would stop the solver

        learned = learn_from_pictures(paths, kind, callback=report_step, threads=threads, **settings)
    steps = len(learned.history)
    record = {**settings, "kind": kind, "iterations": steps, "pictures": len(paths), "text": notes}
    save_bank(Bank({"filters": learned.filters}, record), output, overwrite=force)
    if not quiet:
        say(
            f"{output_name(output)}: {len(learned.filters)} {kind}, "
            f"{count_shifted_copies(learned.filters)} of them shifted copies; "
            f"objective {learned.objective:.6g} after {counted(steps, 'iteration')}"
        )


def learn_upscaling_bank(
    sources: Sequence[str], output: str, steps: int | None, *, force: bool, quiet: bool, **settings: Any
) -> None:
    """`settings` are those of `learn_upscaler`."""
    paths, steps = _pictures_for(sources, output, force), steps or LEARNING_STEPS
    with progress_bar(steps + len(SCALES), "training", unit="step", quiet=quiet) as advance:
        bank = learn_upscaler(paths, steps=steps, advance=advance, **settings)
    save_bank(bank, output, overwrite=force)
    if not quiet:
        say(f"{output_name(output)}: a bank for csc upscale, from {counted(len(paths), 'picture')}")


def _pictures_for(sources: Sequence[str], output: str, force: bool) -> list[Path]:
    """Refuses an output that cannot be written, before the work."""
    check_output(output, force)
    paths = find_pictures(sources)
    refuse_overwriting_inputs([output], paths)
    return paths
