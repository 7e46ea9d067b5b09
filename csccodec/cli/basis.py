"""`csc basis show`."""

import click
import numpy as np

from csccodec.basis import bank
from csccodec.basis.lookup import load_pack, shipped_packs
from csccodec.basis.sheet import draw_sheet, stack_sheets
from csccodec.cli.messages import say
from csccodec.cli.options import PATH, force_option, quiet_option
from csccodec.errors import InputError
from csccodec.media import write_picture
from csccodec.media.finding import head_of
from csccodec.media.output import check_output
from csccodec.picture import Picture


@click.group("basis")
def command() -> None:
    """Look at basis packs and filter banks."""


@command.command()
@click.argument("source", metavar="NAME|FILE")
@click.option("-o", "--output", type=PATH, required=True, metavar="OUT", help="The picture, or - for stdout.")
@click.option("--zoom", type=click.IntRange(1, 64), help="Pixels for each tap.  [default: atoms of about 48]")
@force_option
@quiet_option
def show(source: str, output: str, zoom: int | None, force: bool, quiet: bool) -> None:
    """Draw the atoms of a pack or a bank, each at full contrast. Levels go from the top down."""
    check_output(output, force)
    groups = _atom_groups(source)
    sheet = stack_sheets([draw_sheet(atoms, zoom) for atoms in groups.values()])
    write_picture(Picture(sheet), output, overwrite=force)
    if not quiet:
        for name, atoms in groups.items():
            say(f"{name}: {len(atoms)} of {'×'.join(map(str, atoms.shape[1:]))}")


def _atom_groups(source: str) -> dict[str, np.ndarray]:
    if source in shipped_packs() or not head_of(source).startswith(bank.MAGIC):
        return {f"level {number}": level.atoms for number, level in enumerate(load_pack(source).levels, 1)}
    arrays = bank.load_bank(source).arrays
    # Filters of one axis are drawn as strips.
    groups = {name: a[:, None] if a.ndim == 2 else a for name, a in arrays.items() if 2 <= a.ndim <= 4}
    if not groups:
        raise InputError(f"{source}: the bank holds no filters to draw")
    return groups
