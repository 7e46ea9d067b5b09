"""The chunks of AVI."""

from collections.abc import Collection
from typing import BinaryIO

from csccodec.media.clips.structure.findings import Findings, is_tag, quoted, read_at, size_of

_LISTS = (b"hdrl", b"strl", b"odml", b"INFO", b"movi", b"rec ")
# These locate, time or decode the samples, or their content reaches us through FFmpeg.
_UNDERSTOOD = b"avih strh strf strn indx idx1 vprp dmlh JUNK JUNQ ISFT".split()
_MOST_TAG_BYTES = 1 << 16


def survey(file: BinaryIO, tags: Collection[str]) -> Findings:
    findings, size, position = Findings(), size_of(file), 0
    while (head := read_at(file, position, 12)).startswith(b"RIFF"):  # a large file has several
        length = int.from_bytes(head[4:8], "little")
        if length in (0, 0xFFFFFFFF):
            findings.is_unfinished, length = True, size - position - 8
        end = position + 8 + length
        findings.missing_bytes = max(end - size, 0)
        _walk(file, position + 12, min(end, size), tags, findings)
        position = end + length % 2
    findings.note_trailer(file, position)
    return findings


def _walk(file: BinaryIO, position: int, end: int, tags: Collection[str], findings: Findings) -> None:
    while position + 8 <= end:
        head = read_at(file, position, 12)
        name, length = head[:4], int.from_bytes(head[4:8], "little")
        if name == b"LIST" and head[8:] in _LISTS:
            position += 12
            continue
        if not all(32 <= each < 127 for each in name):
            findings.note_break(position)
            return
        is_stream_data = name[:2].isdigit() or name.startswith(b"ix")
        if not is_stream_data and name not in _UNDERSTOOD:
            body = read_at(file, position + 8, min(length, _MOST_TAG_BYTES))
            is_date = name == b"IDIT" and any(
                value[:4].encode() in body for value in tags if value[4:5] == "-"
            )
            if not is_date and not is_tag(body, tags, most_lead_bytes=0):
                findings.unkept.append(f"the chunk {quoted(head[8:] if name == b'LIST' else name)}")
        position += 8 + length + length % 2
