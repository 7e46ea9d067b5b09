"""Adding packs to the user's folder, and taking them out of it."""

import os
import re
from pathlib import Path

from csccodec.basis.file import write_pack
from csccodec.basis.lookup import (
    CHOSEN_BY_THE_ENCODER,
    PATH_VARIABLE,
    SUFFIX,
    load_pack,
    named_pack,
    shipped_packs,
    user_folder,
)
from csccodec.basis.pack import Pack
from csccodec.core.errors import BasisError, CscError
from csccodec.core.notices import notify
from csccodec.media.files.output import atomic_output


def install_pack(pack: Pack, name: str, replace: bool) -> Path:
    if name in (*shipped_packs(), *CHOSEN_BY_THE_ENCODER, "scratch") or not re.fullmatch(
        r"\w[\w .+-]*", name
    ):
        raise BasisError(f"a pack cannot be installed as {name!r}: pass another --name")
    target = user_folder() / f"{name}{SUFFIX}"
    if named_pack(name) not in (None, target):
        raise BasisError(f"{named_pack(name)} has the name {name} already: pass another --name")
    if target.exists():
        if _id_of(target) == pack.id:
            return target
        if not replace:
            raise BasisError(f"another pack is installed as {name}: pass another --name, or -f to replace it")
        remove_pack(name)
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_output(target) as file:
        file.write(write_pack(pack))
    return target


def remove_pack(name: str) -> None:
    """It is only moved aside, since it may be the last copy of what some files need."""
    if name in shipped_packs():
        raise BasisError(f"{name} is shipped with csc, and cannot be removed")
    own = [path for path in user_folder().glob(f"*{SUFFIX}") if path.stem == name]
    if not own and (elsewhere := named_pack(name)):
        raise BasisError(f"{elsewhere} is on {PATH_VARIABLE}, where csc changes nothing")
    if not own:
        raise BasisError(f"no pack is installed as {name}; 'csc basis list' shows the names")
    aside = user_folder() / "removed" / f"{name}-{_id_of(own[0]).hex() or 'damaged'}{SUFFIX}"
    aside.parent.mkdir(exist_ok=True)
    os.replace(own[0], aside)
    notify(f"files made with {name} need it, and cannot be decoded without it. A copy is kept as {aside}")


def _id_of(path: Path) -> bytes:
    try:
        return load_pack(path).id
    except CscError:
        return b""
