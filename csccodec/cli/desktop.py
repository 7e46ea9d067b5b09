"""csc desktop"""

import os

import click

from csccodec.cli.messages import say
from csccodec.cli.options import PATH, force_option, quiet_option
from csccodec.core.errors import InputError
from csccodec.core.notices import about_file
from csccodec.desktop import registration
from csccodec.media.files.identity import refuse_overwriting_inputs
from csccodec.media.files.output import atomic_output, check_output, is_plain_file


@click.group("desktop", short_help="Give .csc files thumbnails and a viewer in file managers.")
def command() -> None:
    """Give .csc files thumbnails and a viewer in file managers, for this user."""


@command.command(short_help="Register the file types, thumbnailers and viewer.")
@quiet_option
def install(quiet: bool) -> None:
    """Register the file types, the thumbnailers and the viewer, under XDG_DATA_HOME."""
    for path in registration.install():
        if not quiet:
            say(f"wrote {path}")


@command.command()
@quiet_option
def remove(quiet: bool) -> None:
    """Undo csc desktop install."""
    lines = [f"removed {path}" for path in registration.remove()] or ["nothing was installed"]
    for line in lines:
        if not quiet:
            say(line)


@command.command(short_help="Write a small PNG of a picture or a clip.")
@click.argument("source", type=PATH, metavar="IN.csc")
@click.argument("output", type=PATH, metavar="OUT.png")
@click.option(
    "-s",
    "--size",
    type=click.IntRange(1, 4096),
    default=256,
    metavar="PIXELS",
    help="The most that a side may have.  [default: 256]",
)
@force_option
def thumbnail(source: str, output: str, size: int, force: bool) -> None:
    """Write a small PNG of a picture or a clip, within tight limits. This is what file managers run."""
    from PIL import Image

    from csccodec.desktop import thumbnail

    refuse_overwriting_inputs([output], [source])
    check_output(output, force)
    with about_file(source):
        if os.path.exists(source) and not is_plain_file(source):  # a pipe could keep us waiting for ever
            raise InputError("is not a plain file")
        with open(source, "rb") as file:
            pixels = thumbnail.thumbnail(file, size)
    with atomic_output(output, force) as written:
        Image.fromarray(pixels).save(written, "PNG")
