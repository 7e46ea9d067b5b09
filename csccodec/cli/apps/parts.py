"""csc apps parts"""

from pathlib import Path

import click

from csccodec.cli import options
from csccodec.cli.messages import say
from csccodec.cli.progress import progress_bar
from csccodec.core.notices import about_file


@click.command("parts", short_help="Learn edges, contours and parts from pictures.")
@click.argument("sources", nargs=-1, type=options.FILE, metavar="[FOLDER]...")
@options.output_folder_option
@click.option(
    "--features",
    "pictures",
    multiple=True,
    type=options.FILE,
    metavar="PICTURE",
    help="Export this picture's codes.",
)
@click.option(
    "--basis", type=options.FILE, metavar="FILE", help="Use an earlier parts.bank, and learn nothing."
)
@click.option(
    "--side",
    type=click.IntRange(48),
    default=128,
    show_default=True,
    help="Shrink pictures until their shorter side is this.",
)
@options.max_pixels_option
@options.force_option
@options.quiet_option
def command(
    sources: tuple[str, ...],
    output: Path | None,
    pictures: tuple[str, ...],
    basis: str | None,
    side: int,
    max_pixels: int,
    force: bool,
    quiet: bool,
) -> None:
    """Learn three layers of filters from the pictures in FOLDER.

    Writes parts.png, parts.bank, and NAME.npz for each --features picture.
    """
    from csccodec.apps import exports
    from csccodec.apps import parts as app
    from csccodec.basis.bank import pack_bank
    from csccodec.media import find_pictures

    if bool(sources) == bool(basis):
        raise click.UsageError("give either a FOLDER to learn from, or --basis")
    names = [f"{Path(picture).stem}.npz" for picture in pictures]
    if len({name.casefold() for name in names}) < len(names):
        raise click.UsageError("two --features pictures have the same name")
    output = output or Path("parts")
    paths, has_sheet = find_pictures(sources), not (basis and names)
    written = [*names, *["parts.png"] * has_sheet, *["parts.bank"] * (not basis)]
    exports.check_folder(output, written, [*paths, *pictures, basis], force)
    planes, files = [app.read_small(picture, side, max_pixels) for picture in pictures], {}
    if basis:
        layers = app.load_layers(basis)
    else:
        with (
            about_file(sources[0]),
            progress_bar(len(app.COUNTS), "learning", unit="layer", quiet=quiet) as step,
        ):
            examples = [app.read_small(path, side, max_pixels) for path in paths]
            layers = app.learn_layers(examples, advance=step)
        files["parts.bank"] = pack_bank(app.layers_bank(layers, pictures=len(paths), side=side))
    if has_sheet:
        files["parts.png"] = exports.png_bytes(app.draw_layers(layers))
    for name, plane in zip(names, planes, strict=True):
        files[name] = exports.features_npz(app.features(plane, layers))
    exports.write_folder(output, files, force)
    if not quiet:
        say(f"{output}: {', '.join(files)}")
