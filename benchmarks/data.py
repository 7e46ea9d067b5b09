"""The folder of data sets, as an option of a benchmark."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from csccodec.cli.messages import FAILURES, explain


def data_command(function: Callable[..., None]) -> click.Command:
    @click.command()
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


def files_in(folder: Path, pattern: str) -> list[Path]:
    paths = sorted(folder.glob(pattern))
    if not paths:
        raise click.ClickException(f"{folder}: there is no {pattern} there")
    return paths
