"""csc learn-basis"""

from dataclasses import replace
from typing import Any

import click
from click.core import ParameterSource

from csccodec.cli import options
from csccodec.cli.messages import say
from csccodec.cli.progress import progress_bar
from csccodec.media.output import atomic_output, check_output

_PACK_STEPS = 12
_PACK_ONLY = {"start", "checkpoint"}
_METHODS = [
    "admm",
    "gradient",
    "stochastic",
    "accelerated",
    "dual",
]  # spelt out: the solvers are slow to import
_POSITIVE = click.IntRange(min=1)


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
    "--from", "start", default="photo", show_default=True, metavar="PACK|scratch", help="Where to start."
)
@click.option(
    "--steps",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"Rounds of training.  [default: {_PACK_STEPS} for a pack, up to 200 for a bank, 20 to upscale]",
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
@click.option(
    "--checkpoint",
    type=click.Path(dir_okay=False),
    metavar="FILE",
    help="Rewritten with the pack after each round.",
)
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
@options.threads_option
@options.force_option
@options.quiet_option
def command(
    paths: tuple[str, ...],
    output: str,
    kind: Any,
    start: str,
    steps: int | None,
    seed: int,
    notes: str,
    checkpoint: str | None,
    threads: int | None,
    force: bool,
    quiet: bool,
    **bank_settings: Any,
) -> None:
    """Train a pack's atoms, context networks and filters, or a bank. Folders are searched for pictures."""
    _refuse_options(set(bank_settings) if kind == "pack" else _PACK_ONLY, kind)
    if kind == "pack":
        _train_pack(
            paths, output, start, steps or _PACK_STEPS, seed, notes, checkpoint, threads, force, quiet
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
    with progress_bar(steps + len(SCALES), "training", unit="step", quiet=quiet) as advance:
        bank = learn_upscaler(pictures, steps=steps, seed=seed, notes=notes, advance=advance, threads=threads)
    save_bank(bank, output, overwrite=force)
    if not quiet:
        say(f"{output}: a bank for csc upscale, from {len(pictures)} pictures")


def _train_pack(
    paths: tuple[str, ...],
    output: str,
    start: str,
    steps: int,
    seed: int,
    notes: str,
    checkpoint: str | None,
    threads: int | None,
    force: bool,
    quiet: bool,
) -> None:
    import numpy as np
    from threadpoolctl import threadpool_limits

    from csccodec.basis.file import read_pack, write_pack
    from csccodec.basis.lookup import load_pack
    from csccodec.media import find_pictures
    from csccodec.parallel import thread_count
    from csccodec.training.crops import Crops, read_pictures
    from csccodec.training.learning import learn_pack, total_progress

    for path in filter(None, (output, checkpoint)):
        check_output(path, force)
    first = None if start == "scratch" else load_pack(start)
    crops = Crops(read_pictures(find_pictures(paths)), np.random.default_rng(seed))
    with (
        threadpool_limits(1),
        progress_bar(total_progress(steps, first), "training", unit="round", quiet=quiet) as advance,
    ):
        for pack in learn_pack(crops, steps, first, threads=thread_count(threads), advance=advance):
            data = write_pack(replace(pack, notes=notes))
            if checkpoint:
                with atomic_output(checkpoint, overwrite=True) as file:
                    file.write(data)
    with atomic_output(output, force) as file:
        file.write(data)
    if not quiet:
        say(f"{output}: basis pack {read_pack(data).id.hex()}, {len(data):,} bytes")
