"""csc learn-basis"""

import math
from typing import Any

import click

from csccodec.cli import options

_MINUTES = 5
_PACK_ONLY = (
    *("start", "minutes", "resume", "keep_atoms", "thorough", "no_templates"),
    *("atoms", "strides", "atom_size", "scheduler"),
)
_METHODS = ("admm", "gradient", "stochastic", "accelerated", "dual")  # the solvers are slow to import
_POSITIVE = click.IntRange(min=1)


def _whole_numbers(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> tuple[int, ...] | None:
    try:
        return None if text is None else tuple(map(int, text.split(",")))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list such as 4,4,2") from None


@click.command("learn-basis", short_help="Train a basis pack or a filter bank on your own pictures.")
@click.argument("paths", nargs=-1, required=True, type=options.FILE, metavar="FILES_OR_FOLDERS...")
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
    type=_POSITIVE,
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
    unusable = {"pack": [*bank_settings], "upscale": [*_PACK_ONLY, *bank_settings]}.get(kind, _PACK_ONLY)
    if flag := options.first_given(unusable):
        raise click.UsageError(f"{flag} does not apply to --kind {kind}")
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
    from csccodec.cli.learn_bank import learn_bank, learn_upscaling_bank

    shared: dict[str, Any] = {"notes": notes, "threads": threads, "force": force, "quiet": quiet}
    if kind == "upscale":
        learn_upscaling_bank(paths, output, steps, seed=seed, **shared)
    else:
        learn_bank(paths, output, kind, **shared, **bank_settings, iterations=steps, seed=seed)
