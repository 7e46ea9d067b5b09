"""Between JPEG's application segments and metadata."""

import re
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

from csccodec.core.notices import report_loss
from csccodec.core.picture import Metadata
from csccodec.media.metadata.photoshop import iptc_resource, read_resources
from csccodec.media.metadata.tags import nearest_ratio, parse_tags, value_of
from csccodec.media.metadata.tiff_tags import dots_per_inch
from csccodec.media.pictures.accounting import is_padding, printable
from csccodec.media.pictures.formats.jpeg_stream import APP0, COMMENT, END, START, Segment

_BODY_BYTES = 65533
# A kind of segment is its marker and how its body starts.
_KEPT = {
    "jfif": (APP0, b"JFIF\0"),
    "exif": (APP0 + 1, b"Exif\0"),
    "xmp": (APP0 + 1, b"http://ns.adobe.com/xap/1.0/\0"),
    "icc": (APP0 + 2, b"ICC_PROFILE\0"),
    "photoshop": (APP0 + 13, b"Photoshop 3.0\0"),
    "comment": (COMMENT, b""),
}
_HARMLESS = (
    (APP0, b"JFXX\0"),  # a thumbnail
    (APP0, b"AVI1"),  # marks a frame of Motion JPEG
    (APP0 + 10, b"AROT\0"),  # helps an iPhone to turn the picture quickly
    (APP0 + 13, b"Adobe_CM"),
    (APP0 + 14, b"Adobe"),  # the colour transform, which decoding has applied
)
_PICTURE_INDEX = (APP0 + 2, b"MPF\0")
_ENTRIES, _PREVIEWS = 0xB002, range(0x010001, 0x010006)  # its tag, and its types of "large thumbnail"
_UNKEPT = {
    (APP0 + 1, b"http://ns.adobe.com/xmp/extension/"): "extended XMP",
    (APP0 + 1, b"FLIR\0"): "the thermal data",
    _PICTURE_INDEX: "the attached pictures (depth or gain maps, other views)",
    (APP0 + 2, b"urn:iso:std:iso:ts:21496"): "the gain map",
    (APP0 + 11, b"JP"): "the JUMBF boxes (content credentials or HDR layers)",
}
_ONLY_QUALITY = re.compile(rb"Ducky\0\x01\0\x04....\0*", re.DOTALL)  # from Photoshop's Save for Web
_DENSITY = struct.Struct(">2xBHH")  # after the version: the unit, across and down
_INCHES = {1: 1, 2: 2.54}


def without_previews(segments: list[Segment], data: bytes, end: int) -> tuple[list[Segment], bytes]:
    """The segments and the trailer, which starts at `end`, without the previews that cameras attach."""
    index = next((each for each in segments if _is(each, _PICTURE_INDEX)), None)
    if index is None:
        return segments, data[end:]
    structure = index.body.removeprefix(_PICTURE_INDEX[1])
    tags, order = parse_tags(structure)
    table, origin = value_of(tags, _ENTRIES), data.find(structure)
    if not table or len(table) % 16:
        return segments, data[end:]
    others, rest = 0, []
    for kind, size, offset in struct.iter_unpack(f"{order}III4x", table[16:]):  # the first is the picture
        start = origin + offset
        preview = data[start : start + size].rstrip(b"\0\xff")
        if kind & 0xFFFFFF not in _PREVIEWS:
            others += 1
        elif start >= end and preview.startswith(START) and preview.endswith(END):
            rest.append(data[end:start])
            end = start + size
    return [each for each in segments if others or each is not index], b"".join([*rest, data[end:]])


def metadata_from(segments: Iterable[Segment]) -> tuple[Metadata, list[str]]:
    """With words for the segments that are not kept."""
    bodies: dict[str, list[bytes]] = defaultdict(list)
    unknown: dict[str, int] = defaultdict(int)
    unkept = []
    for segment in segments:
        if name := next((name for name, kind in _KEPT.items() if _is(segment, kind)), None):
            bodies[name].append(segment.body.removeprefix(_KEPT[name][1]))
        elif words := next((words for kind, words in _UNKEPT.items() if _is(segment, kind)), None):
            unkept.append(words)
        elif segment.is_metadata and not _is_harmless(segment):
            label = re.match(rb"[A-Za-z][\w .:/-]{2,}", segment.body)
            name = f"APP{segment.marker - APP0}" + (f" ({printable(label[0])})" if label else "")
            unknown[name] += len(segment.body)
    unkept += [f"{size:,} bytes of data in {name}" for name, size in unknown.items()]
    exif, *more_exif = [body[1:] for body in bodies["exif"]] or [b""]
    for body in more_exif:  # a long block runs on into further segments
        if not body.startswith((b"II*\0", b"MM\0*")):
            exif += body
        elif not exif.startswith(body):
            unkept.append("a second EXIF block")
    unkept += ["a second XMP packet"] if len(set(bodies["xmp"])) > 1 else []
    parts = sorted(set(bodies["icc"]))  # each starts with its number and their count
    if is_broken := any(
        part[:2] != bytes([number % 256, len(parts) % 256]) for number, part in enumerate(parts, 1)
    ):
        unkept.append("the ICC profile, whose parts do not add up")
    iptc, resources = read_resources(b"".join(bodies["photoshop"]))
    dpi, aspect = _resolution(next(iter(bodies["jfif"]), b""), exif)
    metadata = Metadata(
        icc=None if is_broken else b"".join(part[2:] for part in parts) or None,
        exif=exif or None,
        xmp=next(iter(bodies["xmp"]), None) or None,
        dpi=dpi,
        pixel_aspect=aspect,
        iptc=iptc,
        comment=_joined(bodies["comment"]),
    )
    return metadata, unkept + resources


def _is(segment: Segment, kind: tuple[int, bytes]) -> bool:
    return segment.marker == kind[0] and segment.body.startswith(kind[1])


def _is_harmless(segment: Segment) -> bool:
    is_listed = any(_is(segment, kind) for kind in _HARMLESS)
    return is_listed or is_padding(segment.body) or bool(_ONLY_QUALITY.fullmatch(segment.body))


def _joined(comments: list[bytes]) -> bytes | None:
    """A full segment runs on into the next. Other comments become lines."""
    lines = (each if len(each) == _BODY_BYTES else each + b"\n" for each in comments if not is_padding(each))
    return b"".join(lines).removesuffix(b"\n") or None


def _resolution(jfif: bytes, exif: bytes) -> tuple[tuple[float, float] | None, tuple[int, int] | None]:
    unit, across, down = _DENSITY.unpack_from(jfif.ljust(_DENSITY.size, b"\0"))
    if unit in _INCHES and across and down:
        return (float(across * _INCHES[unit]), float(down * _INCHES[unit])), None
    dpi = dots_per_inch(*parse_tags(exif))
    return dpi, (across, down) if not dpi and across and down and across != down else None


def segments_from(metadata: Metadata) -> Iterator[Segment]:
    yield _segment("jfif", b"\1\1" + _DENSITY.pack(*_density(metadata))[2:] + bytes(2))
    for name, body in (("exif", metadata.exif and b"\0" + metadata.exif), ("xmp", metadata.xmp)):
        if body and len(_pieces(name, body)) > 1:
            report_loss(f"the {name.upper()} was dropped: JPEG has room for 64 kB of it")
        elif body:
            yield _segment(name, body)
    parts = _pieces("icc", metadata.icc or b"", lead=2)
    if len(parts) > 255:
        report_loss("the ICC profile was dropped: JPEG has room for 16 MB of it")
    else:
        yield from (
            _segment("icc", bytes([number, len(parts)]) + part) for number, part in enumerate(parts, 1)
        )
    for name, body in (
        ("photoshop", metadata.iptc and iptc_resource(metadata.iptc)),
        ("comment", metadata.comment),
    ):
        yield from (_segment(name, part) for part in _pieces(name, body or b""))


def _segment(name: str, body: bytes) -> Segment:
    marker, start = _KEPT[name]
    return Segment(marker, start + body)


def _pieces(name: str, data: bytes, lead: int = 0) -> list[bytes]:
    room = _BODY_BYTES - len(_KEPT[name][1]) - lead
    return [data[start : start + room] for start in range(0, len(data), room)]


def _density(metadata: Metadata) -> tuple[int, int, int]:
    if metadata.dpi:
        for unit in _INCHES:
            across, down = (round(dots / _INCHES[unit]) for dots in metadata.dpi)
            if 0 < min(across, down) <= max(across, down) <= 0xFFFF:
                return unit, across, down
        report_loss("not kept in JPEG: the resolution, which is out of its range")
    elif metadata.pixel_aspect and all(metadata.pixel_aspect):
        return 0, *nearest_ratio(Fraction(*metadata.pixel_aspect), 0xFFFF)
    return 0, 1, 1
