"""The file from which an interrupted training goes on."""

from dataclasses import dataclass

from csccodec.basis.file import read_pack, write_pack
from csccodec.basis.pack import Pack
from csccodec.container.fields import Reader, pack_sized, pack_varint
from csccodec.core.errors import FormatError, InputError
from csccodec.core.notices import about_file
from csccodec.media.files.output import atomic_output

MAGIC = b"\x89CST"


@dataclass
class Checkpoint:
    run: bytes  # a digest of the inputs, the seed and the start
    best: Pack
    latest: Pack
    steps: int = 0
    seconds: float = 0


def save_checkpoint(state: Checkpoint, path: str) -> None:
    sized = state.run, write_pack(state.best), write_pack(state.latest)
    counts = state.steps, round(1000 * state.seconds)
    with atomic_output(path, overwrite=True) as file:
        file.write(b"".join([MAGIC, *map(pack_sized, sized), *map(pack_varint, counts)]))


def load_checkpoint(path: str) -> Checkpoint:
    with about_file(path):
        try:
            with open(path, "rb") as file:
                reader = Reader(file.read())
        except FileNotFoundError:
            raise InputError(
                "there is no such checkpoint; to train a finished pack more, use --from"
            ) from None
        if reader.take(len(MAGIC)) != MAGIC:
            raise FormatError("not a checkpoint of csc learn-basis")
        run, best, latest = reader.sized(), read_pack(reader.sized()), read_pack(reader.sized())
        return Checkpoint(run, best, latest, reader.varint(), reader.varint() / 1000)
