"""A file's bytes to a Picture or a Clip."""

from .clip import CLIP, Clip
from .container import read_chunks
from .still import decode_still


def decode(data, packs, seen):
    """Decode with one of `packs`, and add to the set `seen` the name of each feature that the file uses."""
    version, chunks = read_chunks(data)
    return (Clip if chunks[0].kind == CLIP else decode_still)(version, chunks, packs, seen)
