"""The folder of data sets, as an option of a benchmark."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from csccodec.cli.messages import FAILURES, explain
from csccodec.media import find_pictures


def data_command(function: Callable[..., None]) -> click.Command:
    @click.command(context_settings={"show_default": True})
    @click.option(
        "--data",
        required=True,
        type=click.Path(exists=True, file_okay=False, path_type=Path),
        help="The folder that holds the data sets.",
    )
    @functools.wraps(function)
    def command(**options: Any) -> None:
        try:
            function(**options)
        except FAILURES as error:
            raise click.ClickException(explain(error)) from None

    return command


def pictures_in(folder: Path) -> list[Path]:
    if not (paths := find_pictures([folder])):
        raise click.ClickException(f"{folder}: no pictures there")
    return paths


def files_in(folder: Path, pattern: str) -> list[Path]:
    paths = sorted(folder.glob(pattern))
    if not paths:
        raise click.ClickException(f"{folder}: there is no {pattern} there")
    return paths
