"""csc apps. Each command imports its application when it runs, so that the help is quick."""

import click

from csccodec.cli.apps import invert_hog, motifs, parts, trajectories

command = click.Group(
    "apps",
    [motifs.command, trajectories.command, parts.command, invert_hog.command],
    help="Other uses of convolutional sparse coding.",
)
