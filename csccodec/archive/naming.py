"""The names of .csc files, and of what is restored from them.

photo.jpg becomes photo.csc. Where sources share a stem, as the halves of a Live Photo do, one gets that
short name and the others get full names, such as photo.mov.csc.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from csccodec.archive.records import read_record, suffix_of
from csccodec.container.chunks import MAGIC, is_clip
from csccodec.container.provenance import Provenance
from csccodec.media.files.finding import head_of, looks_like_video, looks_readable


def coded_names(sources: Sequence[str], places: Sequence[str], *, heed_existing: bool = True) -> list[str]:
    """The .csc file of each source. Its place is the path that a copy of it would have in the archive.

    With `heed_existing`, a file that is already there stays with the source that it was made from.
    """
    names: dict[int, str] = {}
    owners: dict[str, str] = {}  # the place that has each name

    def rank(index: int) -> tuple[int, bool, bool]:
        """Short stems go first, since the full name of a.mov is the short name of a.mov.jpg."""
        source, stem = Path(sources[index]), os.path.splitext(places[index])[0]
        return len(stem), not looks_readable(source), looks_like_video(source)

    for index in sorted(range(len(sources)), key=rank):
        source, place = sources[index], places[index]
        short, full = f"{os.path.splitext(place)[0]}.csc", full_name(place)
        is_settled = heed_existing and (_is_made_from(full, source) or is_anothers(short, source))
        names[index] = full if is_settled or owners.setdefault(short, place) != place else short
        owners.setdefault(names[index], place)
    return [names[index] for index in range(len(sources))]


def full_name(source: str) -> str:
    return f"{source}.csc"


def is_anothers(coded: str, source: str) -> bool:
    """Whether the file `coded` was made from a source with another suffix."""
    if (record := read_record(coded)) and record.fingerprint:
        return record.suffix != suffix_of(source)
    head = head_of(coded)
    return head.startswith(MAGIC) and not is_clip(head) and looks_like_video(Path(source))


def _is_made_from(full: str, source: str) -> bool:
    record = read_record(full)
    return record is not None and record.full_name and record.suffix == suffix_of(source)


def source_stem(coded: str, record: Provenance | None) -> str:
    """The path `coded` without .csc, and without the source's suffix if that is part of its name."""
    stem = os.path.splitext(coded)[0]
    return stem.removesuffix(record.suffix) if record and record.full_name else stem
