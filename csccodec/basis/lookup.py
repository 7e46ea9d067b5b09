"""Finding a pack by its name, its path or its id."""

import os
from functools import lru_cache
from pathlib import Path

from csccodec.basis.file import MAX_PACK_BYTES, read_pack
from csccodec.basis.pack import Pack
from csccodec.errors import BasisError, CscError, InputError

DEFAULT_PACK = "photo"
SUFFIX = ".cscb"

Basis = Pack | str | os.PathLike[str] | None


def shipped_packs() -> dict[str, Path]:
    """By name, the default first. An install holds them inside the package, a checkout beside it."""
    package = Path(__file__).parent.parent
    folder = package / "bases" if (package / "bases").is_dir() else package.parent / "bases"
    paths = sorted(folder.glob(f"*{SUFFIX}"), key=lambda path: (path.stem != DEFAULT_PACK, path))
    return {path.stem: path for path in paths}


def load_pack(basis: Basis) -> Pack:
    """A shipped pack's name wins over a file of that name, which `./name` still reaches."""
    if isinstance(basis, Pack):
        return basis
    basis = DEFAULT_PACK if basis is None else basis
    if not isinstance(basis, str | os.PathLike):
        raise InputError(f"basis must be a pack's name or path, not {type(basis).__name__}")
    shipped = shipped_packs()
    path = shipped.get(basis, basis) if isinstance(basis, str) else basis
    try:
        with open(path, "rb") as file:
            return _parsed(file.read(MAX_PACK_BYTES + 1024))
    except FileNotFoundError:
        raise BasisError(
            f"there is no basis pack {path}: name a pack's file, or one of: {', '.join(shipped)}"
        ) from None
    except OSError as error:
        raise BasisError(f"the basis pack {path} cannot be read: {error.strerror}") from None
    except CscError as error:
        raise type(error)(f"{path}: {error}") from None


def find_pack(pack_id: bytes, basis: Basis) -> Pack:
    """The pack that a file was made with: `basis` if it is that one, or else a shipped one."""
    given = None if basis is None else load_pack(basis)
    if given and given.id == pack_id:
        return given
    for pack in map(load_pack, shipped_packs().values()):
        if pack.id == pack_id:
            return pack
    cause = f"but the pack given is {given.id.hex()}" if given else "which is not installed"
    raise BasisError(f"the file needs the basis pack {pack_id.hex()}, {cause}. Pass it with --basis FILE.")


# Keyed by content, so that a rewritten file is never stale and what is derived from a pack is reused.
_parsed = lru_cache(maxsize=4)(read_pack)
