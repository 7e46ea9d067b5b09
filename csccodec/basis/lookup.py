"""Finding a pack by its name, its path or its id.

A shipped pack is named FAMILY-GENERATION, as in photo-1. Files need the very pack that made them, so a
released generation never changes or goes. A family's bare name means its newest generation.
"""

import os
import re
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from csccodec.basis.file import MAX_FILE_BYTES, read_pack, read_pack_id
from csccodec.basis.pack import Pack
from csccodec.container.header import PACK_ID_BYTES
from csccodec.core.errors import BasisError, CscError, FormatError, InputError

DEFAULT_PACK = "photo"
AUTO, ADAPT = CHOSEN_BY_THE_ENCODER = "auto", "adapt"
SUFFIX = ".cscb"
PATH_VARIABLE = "CSC_BASIS_PATH"

# These spare a search from opening the files. A shipped pack that is missing here is found all the same.
RELEASED_IDS = {
    "photo-1": "06175cc23e260248",
    "text-1": "177ba14ccc4abb44",
    "gabor-1": "e65045707cdeb7ec",
    "video-1": "a24e1e0cbd1b13ef",
}
_CLOCK_TICK = 2  # seconds. On some file systems, a file this young can change and keep its time.

Found = TypeVar("Found")
Basis = Pack | str | os.PathLike[str] | bytes | bytearray | memoryview | None


@cache
def shipped_folder() -> Path:
    """An install holds it inside the package, a checkout beside it."""
    package = Path(__file__).parent.parent
    return package / "bases" if (package / "bases").is_dir() else package.parent / "bases"


def shipped_packs() -> dict[str, Path]:
    """By every name that they have: the families first, and among them the default."""
    return _packs_in(shipped_folder())


@cache
def _packs_in(folder: Path) -> dict[str, Path]:
    found = []
    for path in folder.glob(f"*{SUFFIX}"):
        if name := re.fullmatch(r"(.+)-(\d+)", path.stem):
            found.append((name[1], int(name[2]), path))
    found.sort(key=lambda entry: (entry[0] != DEFAULT_PACK, *entry))
    return {family: path for family, _, path in found} | {path.stem: path for *_, path in found}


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
    """The file of the pack that has this name, or this id in hexadecimal.

    A pack that the user installed as photo-2 keeps that name when a later release ships another.
    """
    shipped = shipped_packs().get(name)
    if shipped and shipped.stem != name:
        return shipped
    found = next((path for path in installed_packs() if path.stem == name), shipped)
    if found is None and is_an_id(name):
        return next(_files_with_id(bytes.fromhex(name)), None)
    return found


def pack_name(pack_id: bytes) -> str | None:
    """What the shipped or installed pack with this id is called, such as photo-1. No pack is parsed."""
    return next((path.stem for path in _files_with_id(pack_id)), None)


def is_shipped(pack: Pack) -> bool:
    return any(id_of_file(path) == pack.id for path in shipped_packs().values())


def is_an_id(name: str) -> bool:
    return re.fullmatch(f"[0-9a-fA-F]{{{2 * PACK_ID_BYTES}}}", name) is not None


def is_a_choice(basis: Basis) -> bool:
    """Whether it names no pack, and leaves that to the encoder."""
    return basis is None or (isinstance(basis, str) and basis in CHOSEN_BY_THE_ENCODER)


def load_pack(basis: Basis) -> Pack:
    """A pack's name wins over a file of that name, which `./name` still reaches."""
    if isinstance(basis, Pack):
        return basis
    if isinstance(basis, bytes | bytearray | memoryview):
        return _parsed(bytes(basis))
    basis = DEFAULT_PACK if basis is None else basis
    if not isinstance(basis, str | os.PathLike):
        raise InputError(f"basis must be a pack's name, id, path or bytes, not {type(basis).__name__}")
    if is_a_choice(basis):
        raise BasisError(f"{basis} is not a pack, but a way to encode still pictures")
    path = (named_pack(basis) or basis) if isinstance(basis, str) else basis
    try:
        return _from_file(_parsed, path)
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
        if (pack := _parsed(bytes(embedded))).id != pack_id:
            raise FormatError("the file is damaged: the pack in it is not the one that it names")
        return pack
    given = None if is_a_choice(basis) else load_pack(basis)
    if given and given.id == pack_id:
        return given
    for path in _files_with_id(pack_id):
        with suppress(CscError):  # a damaged pack must not hide the others
            if (pack := load_pack(path)).id == pack_id:
                return pack
    cause = f"but the pack given is {given.id.hex()}" if given else "which is not installed"
    way_out = "Pass it with basis=, or upgrade csccodec if it came with a later release."
    raise BasisError(f"the file needs the basis pack {pack_id.hex()}, {cause}. {way_out}")


def id_of_file(path: Path) -> bytes | None:
    """None for a file that is no pack, or cannot be read."""
    try:
        return _from_file(read_pack_id, path)
    except (OSError, CscError):
        return None


def _from_file(parse: Callable[[bytes], Found], path: str | os.PathLike[str]) -> Found:
    """A file is not read again while its size and times stay the same."""
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode) or abs(time.time() - status.st_mtime) < _CLOCK_TICK:
        return parse(_read(path))
    revision = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return (_remembered_ids if parse is read_pack_id else _remembered_packs)(parse, os.fspath(path), revision)


def _parse_revision(parse: Callable[[bytes], Any], path: str | os.PathLike[str], _revision: object) -> Any:
    return parse(_read(path))


_remembered_packs = lru_cache(maxsize=8)(_parse_revision)
_remembered_ids = lru_cache(maxsize=1024)(_parse_revision)


def _files_with_id(pack_id: bytes) -> Iterator[Path]:
    shipped = shipped_packs()
    yield from (shipped[name] for name in shipped if RELEASED_IDS.get(name) == pack_id.hex())
    unlisted = (path for name, path in shipped.items() if path.stem == name and name not in RELEASED_IDS)
    yield from (path for path in unlisted if id_of_file(path) == pack_id)
    yield from (path for path in installed_packs() if id_of_file(path) == pack_id)


def _read(path: str | os.PathLike[str]) -> bytes:
    with open(path, "rb") as file:
        # In parts, since `read` sets aside all that it is asked for.
        return b"".join(islice(iter(partial(file.read, 1 << 20), b""), (MAX_FILE_BYTES >> 20) + 1))


# Keyed by content, so that a rewritten file is never stale and what is derived from a pack is reused.
_parsed = lru_cache(maxsize=8)(read_pack)
