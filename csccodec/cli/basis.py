"""csc basis"""

from pathlib import Path

import click
import numpy as np

from csccodec.basis import bank
from csccodec.basis.installing import install_pack, remove_pack
from csccodec.basis.lookup import installed_packs, load_pack, named_pack, shipped_packs
from csccodec.basis.sheet import draw_sheet, stack_sheets
from csccodec.cli.messages import report, say, show_result
from csccodec.cli.options import PATH, force_option, quiet_option
from csccodec.core.errors import CscError, InputError
from csccodec.core.picture import Picture
from csccodec.media import write_picture
from csccodec.media.files.finding import head_of
from csccodec.media.files.output import check_output


@click.group("basis")
def command() -> None:
    """List, show, install and remove basis packs."""


@command.command("list")
def list_packs() -> None:
    """List the shipped and the installed packs."""
    shipped = shipped_packs()
    names = {path: name for name, path in reversed(shipped.items())}  # a newest generation by its family's
    paths = list(dict.fromkeys([*shipped.values(), *installed_packs()]))
    width = max(len(names.get(path, path.stem)) for path in paths)
    for path in paths:
        try:
            pack = load_pack(path)
        except CscError as error:
            report(str(error))
            continue
        name, place = names.get(path, path.stem), f"shipped as {path.stem}" if path in names else str(path)
        facts = f"{name:{width}}  {pack.id.hex()}  {path.stat().st_size:9,} bytes  {place}  {pack.notes}"
        show_result(facts.rstrip())


@command.command(short_help="Describe a pack or a bank, or draw its atoms.")
@click.argument("source", metavar="NAME|FILE")
@click.option("-o", "--output", type=PATH, metavar="OUT", help="Draw the atoms in this picture; - is stdout.")
@click.option("--zoom", type=click.IntRange(1, 64), help="Pixels for each tap.  [default: atoms of about 48]")
@force_option
@quiet_option
def show(source: str, output: str | None, zoom: int | None, force: bool, quiet: bool) -> None:
    """Describe a pack or a bank, or draw its atoms, each at full contrast. Levels go from the top down."""
    lines, groups = _contents(source)
    lines += [
        f"{name}: {len(atoms)} of {'×'.join(map(str, atoms.shape[1:]))}" for name, atoms in groups.items()
    ]
    if output is not None:
        check_output(output, force)
        sheet = stack_sheets([draw_sheet(atoms, zoom) for atoms in groups.values()])
        write_picture(Picture(sheet), output, overwrite=force)
    for line in lines:
        if output is None:
            show_result(line)
        elif not quiet:
            say(line)


@command.command(short_help="Copy a pack to your data folder.")
@click.argument("file", type=click.Path(readable=False, path_type=Path))
@click.option("--name", metavar="NAME", help="What --basis will call it.  [default: the file's name]")
@click.option("-f", "--force", is_flag=True, help="Replace another pack of that name.")
@quiet_option
def install(file: Path, name: str | None, force: bool, quiet: bool) -> None:
    """Copy a pack to your data folder, where the decoder finds it by itself."""
    pack = load_pack(file)
    target = install_pack(pack, file.stem if name is None else name, force)
    if not quiet:
        say(f"{file} -> {target}: basis pack {pack.id.hex()}, for --basis {target.stem}")


@command.command()
@click.argument("name")
def remove(name: str) -> None:
    """Take a pack out of your data folder. Files that were made with it need it."""
    remove_pack(name)


def _contents(source: str) -> tuple[list[str], dict[str, np.ndarray]]:
    """Lines of facts, and the atoms by group."""
    if named_pack(source) or not head_of(source).startswith(bank.MAGIC):
        pack = load_pack(source)
        parts = {"level": pack.levels, "residual level": pack.residual.levels if pack.residual else ()}
        facts = {
            "id": pack.id.hex(),
            "notes": pack.notes or "none",
            "codes": "pictures and clips" if pack.residual else "pictures",
            "strides": ", ".join(str(level.stride) for level in pack.levels),
        }
        return [f"{name}: {value}" for name, value in facts.items()], {
            f"{name} {number}": level.atoms
            for name, part in parts.items()
            for number, level in enumerate(part, 1)
        }
    arrays = bank.load_bank(source).arrays
    # Filters of one axis are drawn as strips.
    groups = {name: a[:, None] if a.ndim == 2 else a for name, a in arrays.items() if 2 <= a.ndim <= 4}
    if not groups:
        raise InputError(f"{source}: the bank holds no filters to draw")
    return [], groups
