"""Finding a pack by its name, its path or its id."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from csccodec.basis.file import MAX_PACK_BYTES, read_pack
from csccodec.basis.pack import Pack
from csccodec.core.errors import BasisError, CscError, FormatError, InputError

DEFAULT_PACK = "photo"
AUTO, ADAPT = CHOSEN_BY_THE_ENCODER = "auto", "adapt"
SUFFIX = ".cscb"
PATH_VARIABLE = "CSC_BASIS_PATH"

Basis = Pack | str | os.PathLike[str] | None


def shipped_packs() -> dict[str, Path]:
    """By name, the default first. An install holds them inside the package, a checkout beside it."""
    package = Path(__file__).parent.parent
    folder = package / "bases" if (package / "bases").is_dir() else package.parent / "bases"
    paths = sorted(folder.glob(f"*{SUFFIX}"), key=lambda path: (path.stem != DEFAULT_PACK, path))
    return {path.stem: path for path in paths}


def user_folder() -> Path:
    import platformdirs  # most files never need it

    return platformdirs.user_data_path("csccodec", appauthor=False) / "bases"


def installed_packs() -> Iterator[Path]:
    """Those on CSC_BASIS_PATH, then the user's. An entry of the path may be a pack's own file."""
    for place in [
        *map(Path, filter(None, os.environ.get(PATH_VARIABLE, "").split(os.pathsep))),
        user_folder(),
    ]:
        with suppress(OSError):
            found = [place] if place.is_file() else sorted(place.glob(f"*{SUFFIX}"))
            yield from filter(os.path.isfile, found)


def named_pack(name: str) -> Path | None:
    return shipped_packs().get(name) or next((path for path in installed_packs() if path.stem == name), None)


def is_a_choice(basis: Basis) -> bool:
    """Whether it names no pack, and leaves that to the encoder."""
    return basis is None or (isinstance(basis, str) and basis in CHOSEN_BY_THE_ENCODER)


def load_pack(basis: Basis) -> Pack:
    """A pack's name wins over a file of that name, which `./name` still reaches."""
    if isinstance(basis, Pack):
        return basis
    basis = DEFAULT_PACK if basis is None else basis
    if not isinstance(basis, str | os.PathLike):
        raise InputError(f"basis must be a pack's name or path, not {type(basis).__name__}")
    if is_a_choice(basis):
        raise BasisError(f"{basis} is not a pack, but a way to encode still pictures")
    path = (named_pack(basis) or basis) if isinstance(basis, str) else basis
    try:
        with open(path, "rb") as file:
            return _parsed(file.read(MAX_PACK_BYTES + 1024))
    except FileNotFoundError:
        names = dict.fromkeys([*shipped_packs(), *(found.stem for found in installed_packs())])
        raise BasisError(
            f"there is no basis pack {path}: name a pack's file, or one of: {', '.join(names)}"
        ) from None
    except OSError as error:
        raise BasisError(f"the basis pack {path} cannot be read: {error.strerror}") from None
    except CscError as error:
        raise type(error)(f"{path}: {error}") from None


def portable_basis(basis: Basis) -> Basis:
    """What a job should carry for `basis`: the pack itself, where only this machine could find it."""
    return basis if is_a_choice(basis) else load_pack(basis)


def find_pack(pack_id: bytes, basis: Basis, embedded: bytes | None = None) -> Pack:
    """The pack that a file was made with: its own, or `basis`, or a shipped or an installed one."""
    if embedded is not None:
        if (pack := _parsed(embedded)).id != pack_id:
            raise FormatError("the file is damaged: the pack in it is not the one that it names")
        return pack
    given = None if is_a_choice(basis) else load_pack(basis)
    if given and given.id == pack_id:
        return given
    for path in _known_packs():
        with suppress(CscError):  # a damaged pack must not hide the others
            if (pack := load_pack(path)).id == pack_id:
                return pack
    cause = f"but the pack given is {given.id.hex()}" if given else "which is not installed"
    way_out = "Pass it with --basis FILE, or upgrade csccodec if it came with a later release."
    raise BasisError(f"the file needs the basis pack {pack_id.hex()}, {cause}. {way_out}")


def _known_packs() -> Iterator[Path]:
    yield from shipped_packs().values()
    yield from installed_packs()


# Keyed by content, so that a rewritten file is never stale and what is derived from a pack is reused.
_parsed = lru_cache(maxsize=8)(read_pack)
