"""Lay packs out for web/csc.js, so that a browser fetches only the sections that a picture needs.

ID.cscb is a copy that leaves out all that it may, and ID.cscb.N is the section at place N of its directory.
"""

from pathlib import Path

import click

from csccodec import CscError
from csccodec.basis.file import read_pack, write_pack
from csccodec.basis.lookup import load_pack


def publish(path: Path, folder: Path) -> None:
    pack = load_pack(path)
    name = f"{pack.id.hex()}.cscb"
    head = path.read_bytes() if pack.version == 1 else write_pack(pack, used=())
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(head)
    if pack.version > 1:
        for place, (section, kept) in enumerate(
            zip(pack.sections(), read_pack(head).sections(), strict=True)
        ):
            if section.stored and not kept.stored:
                (folder / f"{name}.{place}").write_bytes(section.stored)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.argument("packs", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(folder: Path, packs: tuple[Path, ...]) -> None:
    try:
        for path in packs:
            publish(path, folder)
    except CscError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
