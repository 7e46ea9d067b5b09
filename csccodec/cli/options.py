"""The options that several commands share."""

import re
from collections.abc import Callable, Collection
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from csccodec.container.limits import DEFAULT_MAX_PIXELS, memory_limit
from csccodec.core.errors import InputError

_MULTIPLES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}


class Amount(click.ParamType):
    """A whole number of 1 or more, written as 50000, 50k, 1.5MB or 64KiB."""

    name = "amount"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        found = re.fullmatch(r"(\d{1,18}(?:\.\d*)?|\.\d+) ?([kmg]i?|)b?", str(value).lower())
        amount = int(Decimal(found[1]) * _MULTIPLES[found[2]]) if found else 0
        if amount < 1:
            self.fail(f"{value!r} is not an amount such as 50000, 50k or 1.5M", param, ctx)
        return amount


class FrameRate(click.ParamType):
    name = "rate"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from csccodec.core.clip import frame_rate  # a still picture never needs it

        try:
            return frame_rate(value)
        except InputError as error:
            self.fail(str(error), param, ctx)


# Whether a file can be read is found out file by file, so that a batch goes on past one that cannot.
PATH = click.Path(readable=False, allow_dash=True)
FILE = click.Path(readable=False)  # where - is no stream

output_option = click.option(
    "-o", "--output", type=PATH, metavar="OUT", help="The output file, a folder for many, or - for stdout."
)
output_file_option = click.option(
    "-o", "--output", required=True, type=PATH, metavar="OUT", help="The file, or - for stdout."
)
output_folder_option = click.option(
    "-o",
    "--output",
    type=click.Path(readable=False, path_type=Path),
    metavar="FOLDER",
    help="Where the results go.  [default: the command's name]",
)
recursive_option = click.option("-r", "--recursive", is_flag=True, help="Go through folders.")
force_option = click.option("-f", "--force", is_flag=True, help="Replace existing output.")
quiet_option = click.option("--quiet", is_flag=True, help="Print only errors and warnings.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each file.")
strip_option = click.option("--strip", is_flag=True, help="Drop EXIF, XMP, IPTC, comments and tags.")
threads_option = click.option(
    "-j", "--threads", type=click.IntRange(min=1), metavar="N", help="Threads to use.  [default: all cores]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Do the work on this Dask cluster, as in tcp://host:8786."
)
fps_option = click.option(
    "--fps",
    type=FrameRate(),
    metavar="RATE",
    help="Frames a second, as in 24 or 30000/1001. A clip's frames are dropped or repeated to fit.",
)
decimal_option = click.option(
    "--decimal",
    type=click.Choice(["point", "comma"]),
    callback=lambda _context, _option, name: {"point": ".", "comma": ","}.get(name),
    help="The decimal mark of a CSV file that could be read either way.",
)
_basis_option = partial(click.option, "--basis", type=FILE, metavar="NAME|FILE")
basis_option = _basis_option(help="The basis pack, or auto or adapt.  [default: auto]")
needed_basis_option = _basis_option(help="The file's basis pack, if it is not installed.")
max_pixels_option = click.option(
    "--max-pixels",
    type=Amount(),
    default=DEFAULT_MAX_PIXELS,
    metavar="N",
    help=f"Refuse larger pictures.  [default: {DEFAULT_MAX_PIXELS // 10**6}M]",
)


def _limit_memory(context: click.Context, _option: click.Parameter, size: int | None) -> None:
    context.with_resource(memory_limit(size))


# It sets the limit for as long as the command runs, so the command takes no argument for it.
max_memory_option = click.option(
    "--max-memory",
    type=Amount(),
    expose_value=False,
    callback=_limit_memory,
    metavar="BYTES",
    help="Refuse a file that needs more, as in 2G.  [default: what is available]",
)


def conversion_options(function: Callable[..., None]) -> Callable[..., None]:
    """The options that encode and decode have in common."""
    common = (
        strip_option,
        max_pixels_option,
        max_memory_option,
        recursive_option,
        threads_option,
        force_option,
        quiet_option,
    )
    for option in reversed(common):
        function = option(function)
    return function


def first_given(names: Collection[str]) -> str | None:
    """The long flag of the first of the running command's options `names` that the user gave."""
    context = click.get_current_context()
    for option in context.command.params:
        if option.name in names and context.get_parameter_source(option.name) != ParameterSource.DEFAULT:
            return option.opts[-1]
    return None
