"""The boxes of MP4, MOV and 3GP (ISO/IEC 14496-12)."""

import struct
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import BinaryIO, NamedTuple

from csccodec.container.limits import MAX_METADATA_BYTES
from csccodec.media.clips.structure.findings import Crop, Findings, is_tag, quoted, read_at, size_of

_XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_IPOD_UUID = bytes.fromhex("6b6840f25f244fc5ba39a51bcf0323f3")  # only says that an iPod can play it
_PADDING = (b"free", b"skip", b"wide")
_MEDIA = (b"mdat", b"moof", b"moov")
_VISUAL_ENTRY_BYTES = 78
_TEXT_AND_NUMBER_TYPES = (1, 21, 22, 23)
_MOST_TAG_BYTES = 1 << 20

# The children that only locate, time or decode the samples, or whose content reaches us through FFmpeg.
_UNDERSTOOD = {
    b"": b"ftyp styp moov mdat moof mfra sidx ssix pdin prft pnot meta",
    b"moov": b"mvhd trak mvex iods udta meta",
    b"trak": b"tkhd mdia edts tref trgr tapt load udta meta",
    b"mdia": b"mdhd hdlr elng minf",
    b"minf": b"vmhd smhd nmhd gmhd sthd hmhd hdlr dinf stbl",
    b"stbl": b"stsd stts ctts cslg stss stps stsh sdtp stsc stsz stz2 stco co64 sgpd sbgp subs padb stdp",
    b"meta": b"hdlr keys ilst mhdr ctry lang",
    b"udta": b"meta chpl loci hnti hinf WLOC SelO AllF LOOP \xa9too \xa9swr",
    b"ilst": b"covr trkn disk gnre cpil pgap stik hdvd rtng tves tvsn \xa9too",
    b"video": b"avcC hvcC av1C vpcC vvcC esds glbl d263 dvc1 pasp colr fiel btrt clap chrm mdcv clli "
    b"SmDm CoLL amve st3d sv3d ccst ACLR APRG ARES",
}
_NAMES = {
    b"dvcC": "Dolby Vision",
    b"dvvC": "Dolby Vision",
    b"lhvC": "the second view of a spatial video",
    b"gama": "the gamma",
}


class Box(NamedTuple):
    name: bytes
    start: int  # of its body
    end: int


def boxes(file: BinaryIO, start: int, end: int) -> Iterator[Box]:
    """Up to the first that makes no sense. The last may reach beyond `end`."""
    while start + 8 <= end:
        head = read_at(file, start, 16)
        length, name, lead = int.from_bytes(head[:4]), head[4:8], 8
        if length == 1:
            length, lead = int.from_bytes(head[8:]), 16
        elif length == 0 and name == b"mdat":
            length = end - start
        if length < lead:
            return
        yield Box(name, start + lead, start + length)
        start += length


def children(file: BinaryIO, parent: Box) -> Iterator[Box]:
    # MP4 gives this box a version and flags, and QuickTime does not.
    has_version = parent.name == b"meta" and read_at(file, parent.start, 4) == bytes(4)
    return (box for box in boxes(file, parent.start + 4 * has_version, parent.end) if box.end <= parent.end)


def find(file: BinaryIO, path: bytes, parent: Box | None = None) -> list[Box]:
    """The boxes at a path such as moov/trak."""
    found = [parent or Box(b"", 0, size_of(file))]
    for name in path.split(b"/"):
        found = [box for each in found for box in children(file, each) if box.name == name]
    return found


def survey(file: BinaryIO, tags: Collection[str]) -> Findings:
    findings, size, end, last = Findings(), size_of(file), 0, b""
    for box in boxes(file, 0, size):
        if box.end > size:
            findings.missing_bytes = box.end - size if box.name in _MEDIA else 0
            break
        _account(file, box, (b"",), tags, findings)
        end, last = box.end, box.name
    findings.is_unfinished = last == b"moof" and not findings.missing_bytes
    if not findings.missing_bytes:
        findings.note_trailer(file, end)
    return findings


def _account(
    file: BinaryIO, box: Box, path: tuple[bytes, ...], tags: Collection[str], found: Findings
) -> None:
    parent = path[-1]
    if box.name in _PADDING:
        return
    if box.name not in _UNDERSTOOD[parent].split():
        _account_for_unknown(file, box, parent, tags, found)
    elif box.name == b"stsd" and (entry := _visual_entry(file, box)):
        for child in children(file, entry):
            _account(file, child, (*path, b"video"), tags, found)
    elif box.name in _UNDERSTOOD and box.name not in path:
        for child in children(file, box):
            _account(file, child, (*path, box.name), tags, found)


def _account_for_unknown(
    file: BinaryIO, box: Box, parent: bytes, tags: Collection[str], found: Findings
) -> None:
    body = read_at(file, box.start, min(box.end - box.start, _MOST_TAG_BYTES))
    is_xmp = box.name == b"XMP_" or (box.name == b"uuid" and body.startswith(_XMP_UUID))
    if is_xmp and found.xmp is None and box.end - box.start <= MAX_METADATA_BYTES // 2:
        found.xmp = read_at(file, box.start, box.end - box.start).removeprefix(_XMP_UUID)
    elif box.name == b"uuid" and body.startswith(_IPOD_UUID):
        return
    elif body.strip(b"\0") and not _is_read_as_tag(box, body, parent, tags):
        words = "a binary tag" if parent == b"ilst" and box.name[0] == 0 else f"the box {quoted(box.name)}"
        found.unkept.append(_NAMES.get(box.name, words))


def _is_read_as_tag(box: Box, body: bytes, parent: bytes, tags: Collection[str]) -> bool:
    if parent == b"udta":
        return is_tag(body, tags, most_lead_bytes=16)
    if parent != b"ilst":
        return False
    _, _, data = body.partition(b"data")
    if box.name[0] == 0:  # the number of a key
        return int.from_bytes(data[:4]) in _TEXT_AND_NUMBER_TYPES
    return is_tag(data[8:], tags, most_lead_bytes=0)


def _visual_entry(file: BinaryIO, descriptions: Box) -> Box | None:
    """The boxes in a track's first sample description, if it has the depth and colour table of video."""
    entry = next(boxes(file, descriptions.start + 8, descriptions.end), None)
    if entry is None or not entry.start + _VISUAL_ENTRY_BYTES <= entry.end <= descriptions.end:
        return None
    start = entry.start + _VISUAL_ENTRY_BYTES
    depth, colour_table = struct.unpack(">Hh", read_at(file, start - 4, 4))
    return entry._replace(start=start) if 0 < depth <= 64 and colour_table == -1 else None


def crop_of(file: BinaryIO, track_id: int, width: int, height: int) -> Crop:
    """From the track's clean aperture, which is a size and the offset of its centre."""
    for track in (each for each in find(file, b"moov/trak") if track_id in _ids_of(file, each)):
        entries = (_visual_entry(file, box) for box in find(file, b"mdia/minf/stbl/stsd", track))
        for box in (box for entry in entries if entry for box in find(file, b"clap", entry)):
            numbers = struct.unpack(">8i", read_at(file, box.start, 32))
            if all(numbers[1::2]):
                kept_width, kept_height, across, down = map(Fraction, numbers[::2], numbers[1::2])
                left, top = int((width - kept_width) / 2 + across), int((height - kept_height) / 2 + down)
                return left, top, width - round(kept_width) - left, height - round(kept_height) - top
    return 0, 0, 0, 0


def _ids_of(file: BinaryIO, track: Box) -> list[int]:
    heads = (read_at(file, box.start, 24) for box in find(file, b"tkhd", track))
    return [int.from_bytes(head[20:] if head.startswith(b"\1") else head[12:16]) for head in heads]


def lacks_index(file: BinaryIO) -> bool:
    names = {box.name for box in boxes(file, 0, size_of(file))}
    return b"mdat" in names and b"moov" not in names


def has_cut_index(file: BinaryIO) -> bool:
    size = size_of(file)
    return any(box.name == b"moov" and box.end > size for box in boxes(file, 0, size))


def append_xmp(file: BinaryIO, xmp: bytes) -> None:
    file.seek(0, 2)
    file.write((24 + len(xmp)).to_bytes(4) + b"uuid" + _XMP_UUID + xmp)
