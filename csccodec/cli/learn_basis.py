"""csc learn-basis"""

import math
from typing import Any

import click
from click.core import ParameterSource

from csccodec.cli import options
from csccodec.cli.messages import say
from csccodec.cli.progress import progress_bar
from csccodec.media.files.identity import refuse_overwriting_inputs
from csccodec.media.files.output import check_output

_MINUTES = 5
_PACK_ONLY = {
    "start",
    "minutes",
    "resume",
    "keep_atoms",
    "thorough",
    "no_templates",
    "atoms",
    "strides",
    "atom_size",
    "scheduler",
}
_METHODS = [
    "admm",
    "gradient",
    "stochastic",
    "accelerated",
    "dual",
]  # spelt out: the solvers are slow to import
_POSITIVE = click.IntRange(min=1)


def _whole_numbers(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> tuple[int, ...] | None:
    try:
        return None if text is None else tuple(map(int, text.split(",")))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list such as 4,4,2") from None


@click.command("learn-basis", short_help="Train a basis pack or a filter bank on your own pictures.")
@click.argument(
    "paths", nargs=-1, required=True, type=click.Path(readable=False), metavar="FILES_OR_FOLDERS..."
)
@click.option("-o", "--output", required=True, type=options.PATH, metavar="PACK", help="The file to write.")
@click.option(
    "--kind",
    type=click.Choice(["pack", "filters", "patches", "upscale"]),
    default="pack",
    show_default=True,
    help="A pack for the codec, or a bank for the solver library or for csc upscale.",
)
@click.option(
    "--from", "start", metavar="PACK|scratch", help="Where to start.  [default: the best shipped pack]"
)
@click.option(
    "--minutes",
    type=click.FloatRange(min=0, min_open=True),
    metavar="N",
    help=f"A pack's budget of time.  [default: {_MINUTES}, without --steps]",
)
@click.option(
    "--steps",
    type=click.IntRange(min=1),
    metavar="N",
    help="A budget that gives the same result again.  [default: up to 200 for a bank, 20 to upscale]",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    show_default=True,
    metavar="N",
    help="Of the random choices.",
)
@click.option("--notes", default="", metavar="TEXT", help="Kept in the pack: say what it was trained on.")
@click.option("--resume", is_flag=True, help="Go on with a pack's interrupted training.")
@click.option("--keep-atoms", is_flag=True, help="Train only a pack's networks and filters.")
@click.option("--thorough", is_flag=True, help="For an hour or more: also train for the top efforts.")
@click.option("--no-templates", is_flag=True, help="Keep nothing of the pictures' content in the pack.")
@click.option("--atoms", type=_POSITIVE, metavar="N", help="How many a pack's finest level has.")
@click.option("--atom-size", type=_POSITIVE, metavar="PIXELS", help="Their side.")
@click.option("--strides", callback=_whole_numbers, metavar="4,4,2", help="A pack's levels, fine to coarse.")
@click.option(
    "--method", type=click.Choice(_METHODS), default="admm", show_default=True, help="A bank's update."
)
@click.option("--count", type=_POSITIVE, default=32, show_default=True, metavar="N", help="A bank's atoms.")
@click.option("--size", type=_POSITIVE, default=8, show_default=True, metavar="N", help="Their side.")
@click.option(
    "--beta",
    type=click.FloatRange(min=0),
    default=0.1,
    show_default=True,
    metavar="WEIGHT",
    help="A bank's sparsity.",
)
@click.option("--colour", is_flag=True, help="Learn a bank in RGB, not grey.")
@click.option(
    "--crop",
    type=_POSITIVE,
    default=512,
    show_default=True,
    metavar="N",
    help="A bank sees this much of each picture's middle.",
)
@options.scheduler_option
@options.threads_option
@options.force_option
@options.quiet_option
def command(
    paths: tuple[str, ...],
    output: str,
    kind: Any,
    start: str | None,
    minutes: float | None,
    steps: int | None,
    seed: int,
    notes: str,
    resume: bool,
    keep_atoms: bool,
    thorough: bool,
    no_templates: bool,
    atoms: int | None,
    atom_size: int | None,
    strides: tuple[int, ...] | None,
    scheduler: str | None,
    threads: int | None,
    force: bool,
    quiet: bool,
    **bank_settings: Any,
) -> None:
    """Train a pack on pictures or clips, or a bank on pictures. Folders are searched."""
    _refuse_options(set(bank_settings) if kind == "pack" else _PACK_ONLY, kind)
    if kind == "pack":
        from csccodec.cli.learn_pack import learn_pack
        from csccodec.training.atoms.shapes import Shape
        from csccodec.training.driver import Plan

        if minutes is not None and not math.isfinite(minutes):
            raise click.UsageError(f"--minutes must be a number, not {minutes}")
        budget = steps or math.inf, minutes or (math.inf if steps else _MINUTES)
        shape = Shape(strides, atoms, atom_size)
        plan = Plan(*budget, seed, start, shape, keep_atoms, notes, thorough, not no_templates)
        learn_pack(
            paths, output, plan, resume=resume, scheduler=scheduler, threads=threads, force=force, quiet=quiet
        )
        return
    if kind == "upscale":
        _refuse_options(set(bank_settings), kind)
        _train_upscaler(paths, output, steps, seed, notes, threads, force, quiet)
        return
    from csccodec.cli.learn_bank import learn_bank

    settings = {**bank_settings, "iterations": steps, "seed": seed}
    learn_bank(paths, output, kind, notes=notes, threads=threads, force=force, quiet=quiet, **settings)


def _refuse_options(names: set[str], kind: str) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        if option.name in names and context.get_parameter_source(option.name) != ParameterSource.DEFAULT:
            raise click.UsageError(f"{option.opts[0]} does not apply to --kind {kind}")


def _train_upscaler(
    paths: tuple[str, ...],
    output: str,
    steps: int | None,
    seed: int,
    notes: str,
    threads: int | None,
    force: bool,
    quiet: bool,
) -> None:
    from csccodec.apps.upscale import LEARNING_STEPS, SCALES, learn_upscaler
    from csccodec.basis.bank import save_bank
    from csccodec.media import find_pictures

    check_output(output, force)
    pictures, steps = find_pictures(paths), steps or LEARNING_STEPS
    refuse_overwriting_inputs([output], pictures)
    with progress_bar(steps + len(SCALES), "training", unit="step", quiet=quiet) as advance:
        bank = learn_upscaler(pictures, steps=steps, seed=seed, notes=notes, advance=advance, threads=threads)
    save_bank(bank, output, overwrite=force)
    if not quiet:
        say(f"{output}: a bank for csc upscale, from {len(pictures)} pictures")
