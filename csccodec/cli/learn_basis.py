"""csc learn-basis"""

from dataclasses import replace

import click

from csccodec.cli import options
from csccodec.cli.messages import say
from csccodec.cli.progress import progress_bar
from csccodec.media.output import atomic_output, check_output


@click.command("learn-basis", short_help="Train a basis pack on your own pictures.")
@click.argument(
    "paths", nargs=-1, required=True, type=click.Path(readable=False), metavar="FILES_OR_FOLDERS..."
)
@click.option("-o", "--output", required=True, type=options.PATH, metavar="PACK", help="The file to write.")
@click.option(
    "--from", "start", default="photo", show_default=True, metavar="PACK|scratch", help="Where to start."
)
@click.option(
    "--steps",
    type=click.IntRange(min=1),
    default=12,
    show_default=True,
    metavar="N",
    help="Rounds of training.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    show_default=True,
    metavar="N",
    help="Of the random crops.",
)
@click.option("--notes", default="", metavar="TEXT", help="Kept in the pack: say what it was trained on.")
@click.option(
    "--checkpoint",
    type=click.Path(dir_okay=False),
    metavar="FILE",
    help="Rewritten with the pack after each round.",
)
@options.threads_option
@options.force_option
@options.quiet_option
def command(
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
    """Train a pack's atoms, context networks and filters. Folders are searched for pictures."""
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
