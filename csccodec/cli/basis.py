"""csc basis"""

from contextlib import suppress
from pathlib import Path

import click
import numpy as np

from csccodec.basis import bank
from csccodec.basis.installing import install_pack, remove_pack
from csccodec.basis.lookup import find_pack, installed_packs, load_pack, named_pack, pack_name, shipped_packs
from csccodec.basis.pack import Pack
from csccodec.basis.sheet import draw_sheet, stack_sheets
from csccodec.basis.templates import Template
from csccodec.cli.csc_files import open_csc
from csccodec.cli.messages import report, say, show_result
from csccodec.cli.options import PATH, force_option, needed_basis_option, quiet_option
from csccodec.coding.payloads.prediction import decode_template
from csccodec.container.chunks import MAGIC
from csccodec.container.clip_reader import ClipFile
from csccodec.container.limits import check_pixels
from csccodec.container.still_file import read_still
from csccodec.core.errors import BasisError, CscError, InputError
from csccodec.core.notices import about_file
from csccodec.core.picture import Picture
from csccodec.media import write_picture
from csccodec.media.files.finding import head_of
from csccodec.media.files.identity import refuse_overwriting_inputs
from csccodec.media.files.output import check_output
from csccodec.runtime import thread_count
from csccodec.still.decoder import SCALES
from csccodec.still.layers import pack_of

_DRAWN_PIXELS = 1 << 24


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


@command.command(short_help="Describe a pack or a bank, or draw it.")
@click.argument("source", metavar="NAME|ID|FILE")
@click.option("-o", "--output", type=PATH, metavar="OUT", help="Draw it in this picture; - is stdout.")
@click.option("--zoom", type=click.IntRange(1, 64), help="Pixels for each tap.  [default: atoms of about 48]")
@needed_basis_option
@force_option
@quiet_option
def show(
    source: str, output: str | None, zoom: int | None, basis: str | None, force: bool, quiet: bool
) -> None:
    """Describe a pack or a bank, or draw its atoms, each at full contrast. Levels go from the top down.
    A pack's templates are drawn below them.

    Name a pack, give its id, or give a pack's file, a bank's file or a .csc file that was made with it.
    """
    refuse_overwriting_inputs(
        [output], [named_pack(source) or source, basis and (named_pack(basis) or basis)]
    )
    lines, groups, pack = _contents(source, basis)
    lines += [
        f"{name}: {len(atoms)} of {'×'.join(map(str, atoms.shape[1:]))}" for name, atoms in groups.items()
    ]
    templates = _templates_in(pack) if pack else {}
    lines += [f"template {index}: {_described(template)}" for index, template in templates.items()]
    if output is not None:
        check_output(output, force)
        sheets = [draw_sheet(atoms, zoom) for atoms in groups.values()]
        sheet = stack_sheets(sheets + [_drawn(template, pack) for template in templates.values() if pack])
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


def _contents(source: str, basis: str | None) -> tuple[list[str], dict[str, np.ndarray], Pack | None]:
    """Lines of facts, the atoms by group, and the pack if it is one."""
    head = b"" if named_pack(source) else head_of(source)
    if head.startswith(bank.MAGIC):
        return [], _bank_filters(source), None
    pack, pack_id = _pack_of_file(source, basis) if head.startswith(MAGIC) else (load_pack(source), None)
    facts = {
        "id": (pack_id or pack.id).hex(),
        "name": pack_name(pack_id or pack.id) or "none",
        "notes": pack.notes or "none",
        "codes": "pictures and clips" if pack.residual else "pictures",
        "strides": ", ".join(str(level.stride) for level in pack.levels),
    }
    parts = {"level": pack.levels, "residual level": pack.residual.levels if pack.residual else ()}
    groups = {f"{name} {n}": level.atoms for name, part in parts.items() for n, level in enumerate(part, 1)}
    return [f"{name}: {value}" for name, value in facts.items()], groups, pack


def _templates_in(pack: Pack) -> dict[int, Template]:
    """An embedded copy leaves out all but one."""
    found = {}
    for index in range(len(pack.templates)):
        with suppress(BasisError):
            found[index] = pack.templates[index]
    return found


def _described(template: Template) -> str:
    height, width, channels = template.shape
    layout, coding = "RGB" if channels > 1 else "grey", "lossless" if template.is_lossless else "lossy"
    depth, size = 8 * template.dtype.itemsize, len(template.payload)
    return f"{width}×{height} {layout}, {depth} bits, {coding}, {size:,} bytes"


def _drawn(template: Template, pack: Pack) -> np.ndarray:
    """Reduced only as far as all of the pack's must be, to fit one sheet."""
    height, width, _ = template.shape
    check_pixels(width, height)
    scale = next(
        (each for each in SCALES if len(pack.templates) * height * width <= _DRAWN_PIXELS * each**2),
        SCALES[-1],
    )
    samples = decode_template(template, pack, thread_count(None), scale)
    shown = (samples >> 8 * (samples.itemsize - 1)).astype(np.uint8)
    return shown if shown.shape[2] > 1 else shown[..., 0]


def _pack_of_file(path: str, basis: str | None) -> tuple[Pack, bytes]:
    """With the atoms as a .csc file changes them, and the id that the file names."""
    with about_file(path), open_csc(path) as coded:
        if isinstance(coded, bytes):
            if (still := read_still(coded)).header.pack_id:
                return pack_of(still, basis), still.header.pack_id
            if not still.is_lossless:
                raise InputError("is all graphics, so it uses no basis pack")
        elif (clip := ClipFile(coded)).pack_id:
            return find_pack(clip.pack_id, basis, clip.embedded_pack), clip.pack_id
        raise InputError("is lossless, so it uses no basis pack")


def _bank_filters(path: str) -> dict[str, np.ndarray]:
    arrays = bank.load_bank(path).arrays
    # Filters of one axis are drawn as strips.
    groups = {name: a[:, None] if a.ndim == 2 else a for name, a in arrays.items() if 2 <= a.ndim <= 4}
    if not groups:
        raise InputError(f"{path}: the bank holds no filters to draw")
    return groups
