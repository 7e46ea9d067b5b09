"""Whether a .csc file still stands for its source, and whether it may be replaced if it does not."""

import filecmp
import os
from enum import Enum, auto

from csccodec.archive.naming import is_anothers
from csccodec.archive.records import read_record
from csccodec.container.chunks import MAGIC, is_clip
from csccodec.container.clip_reader import ClipFile
from csccodec.container.provenance import Fingerprint
from csccodec.container.still_file import read_still
from csccodec.core.clip import Clip
from csccodec.core.errors import FormatError, InputError
from csccodec.core.picture import Metadata
from csccodec.media.files.finding import head_of
from csccodec.media.metadata.tags import EXIF_DIRECTORY, parse_tags, value_of

_DATE_TAKEN = 36867
_SAME_DATE_SECONDS = 2  # FAT's resolution


class Standing(Enum):
    NEW = auto()
    CURRENT = auto()
    OTHER_SETTINGS = auto()  # current, but coded with settings other than those asked for, or unknown ones
    COPIED = auto()  # it cannot be coded, but the archive has an identical copy
    CHANGED = auto()
    DAMAGED = auto()


def standing_of(coded: str, source: str, fingerprint: Fingerprint, settings: dict[str, str]) -> Standing:
    if not os.path.lexists(coded):
        return Standing.NEW
    try:
        _read_through(coded)
    except FormatError as error:
        is_ours = MAGIC.startswith(head_of(coded)[: len(MAGIC)])
        if not is_ours or "Upgrade" in str(error):
            raise InputError(f"its output {coded} is in the way ({error})") from None
        return Standing.DAMAGED
    if is_anothers(coded, source):
        raise InputError(f"its output {coded} was made from another file; rename one of them")
    record = read_record(coded)
    if record is None or record.fingerprint is None:
        is_older = os.path.getmtime(coded) < os.path.getmtime(source)
        return Standing.CHANGED if is_older else Standing.OTHER_SETTINGS
    if record.fingerprint != fingerprint:
        return Standing.CHANGED
    return Standing.CURRENT if record.settings == settings else Standing.OTHER_SETTINGS


def is_copy(copy: str, source: str) -> bool:
    """A link to the source is none, since it would go with the source."""
    if os.path.islink(copy) or os.path.realpath(copy) == os.path.realpath(source):
        return False
    try:
        filecmp.clear_cache()  # it trusts sizes and dates
        return filecmp.cmp(copy, source, shallow=False)
    except OSError:
        return False


def check_same_shot(coded: str, described: Metadata | Clip) -> None:
    """A camera reuses names, and the older shot's .csc file may be the only copy of it."""
    before, now = _date_taken(_read_through(coded)), _date_taken(described)
    if before and now and before != now:
        raise InputError(
            f"was taken on {now}, but {coded} holds a shot of {before}; "
            "rename the source or choose another folder, or pass -f to replace it"
        )


def may_have_decayed(coded: str, source: str) -> bool:
    """Whether a changed source has shrunk or has kept its date, as one does that is damaged on its disk."""
    record, status = read_record(coded), os.stat(source)
    has_shrunk = bool(record and record.fingerprint and status.st_size < record.fingerprint.size)
    return has_shrunk or abs(status.st_mtime - os.path.getmtime(coded)) <= _SAME_DATE_SECONDS


def _read_through(coded: str) -> Metadata | Clip:
    """Verifies every checksum."""
    with open(coded, "rb") as file:
        if not is_clip(head_of(coded)):
            return read_still(file.read()).metadata()
        clip_file = ClipFile(file)
        for _ in clip_file.frames():
            pass
        return clip_file.clip


def _date_taken(described: Metadata | Clip) -> str:
    """Empty if it is not stated."""
    if isinstance(described, Clip):
        return dict(described.tags).get("creation_time") or _date_taken(described.metadata)
    details = parse_tags(described.exif)[0].get(EXIF_DIRECTORY)
    date = value_of(details, _DATE_TAKEN) if isinstance(details, dict) else b""
    return date.rstrip(b"\0").decode("latin-1")
