"""The options that several applications take."""

from pathlib import Path

import click

from csccodec.cli import options

FILE = click.Path(readable=False)

folder_option = click.option(
    "-o",
    "--output",
    type=click.Path(readable=False, path_type=Path),
    metavar="FOLDER",
    help="Where the results go.  [default: the command's name]",
)
file_option = click.option(
    "-o", "--output", required=True, type=options.PATH, metavar="OUT", help="The file, or - for stdout."
)
