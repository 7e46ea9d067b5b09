"""Adding packs to the user's folder, and taking them out of it."""

import os
import re
from pathlib import Path

from csccodec.basis.file import write_pack
from csccodec.basis.lookup import (
    CHOSEN_BY_THE_ENCODER,
    PATH_VARIABLE,
    SUFFIX,
    id_of_file,
    named_pack,
    shipped_packs,
    user_folder,
)
from csccodec.basis.pack import Pack
from csccodec.core.errors import BasisError
from csccodec.core.notices import notify
from csccodec.media.files.output import atomic_output


def install_pack(pack: Pack, name: str, replace: bool) -> Path:
    target = user_folder() / f"{name}{SUFFIX}"
    holder = named_pack(name)
    is_reserved = name in (*shipped_packs(), *CHOSEN_BY_THE_ENCODER, "scratch") and holder != target
    if is_reserved or not re.fullmatch(r"\w[\w .+-]*", name):
        raise BasisError(f"a pack cannot be installed as {name!r}: pass another --name")
    if holder not in (None, target):
        raise BasisError(f"{holder} has the name {name} already: pass another --name")
    aside = None
    if target.exists():
        if id_of_file(target) == pack.id:
            return target
        if not replace:
            raise BasisError(f"another pack is installed as {name}: pass another --name, or -f to replace it")
        aside = _place_aside(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    # The old pack stays installed until the new one is whole.
    with atomic_output(target, overwrite=True) as file:
        file.write(write_pack(pack))
        file.flush()
        if aside:
            with atomic_output(aside, overwrite=True) as copy:
                copy.write(target.read_bytes())
    if aside:
        _tell_of_removal(name, aside)
    return target


def remove_pack(name: str) -> None:
    """It is only moved aside, since it may be the last copy of what some files need."""
    found = named_pack(name)
    own = [path for path in user_folder().glob(f"*{SUFFIX}") if path.stem == name or path == found]
    if own:
        aside = _place_aside(own[0])
        os.replace(own[0], aside)
        _tell_of_removal(name, aside)
    elif found in shipped_packs().values():
        raise BasisError(f"{name} is shipped with csc, and cannot be removed")
    elif found:
        raise BasisError(f"{found} is on {PATH_VARIABLE}, where csc changes nothing")
    else:
        raise BasisError(f"no pack is installed as {name}; 'csc basis list' shows the names")


def _place_aside(path: Path) -> Path:
    folder, pack_id = user_folder() / "removed", id_of_file(path)
    folder.mkdir(exist_ok=True)
    return folder / f"{path.stem}-{pack_id.hex() if pack_id else 'damaged'}{SUFFIX}"


def _tell_of_removal(name: str, aside: Path) -> None:
    notify(f"files made with {name} need it, and cannot be decoded without it. A copy is kept as {aside}")
