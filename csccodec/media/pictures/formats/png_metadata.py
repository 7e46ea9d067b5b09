"""Between PNG's ancillary chunks and metadata."""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from csccodec.container.fields import Reader, pack_sized
from csccodec.container.limits import MAX_METADATA_BYTES, check_metadata_size
from csccodec.core.errors import FormatError
from csccodec.core.notices import report_loss
from csccodec.core.picture import Metadata
from csccodec.media.pictures.accounting import printable, report_unkept
from csccodec.media.pictures.pillow_bridge import EXIF_PREFIX, valid_dpi

Chunk = tuple[bytes, bytes]  # name and body

DAMAGED = b""  # stands for a chunk that fails its checksum, and has that chunk's name as its body
ANIMATION_CHUNKS = (b"acTL", b"fcTL", b"fdAT")

_VERBATIM = {
    b"cICP": "cicp",
    b"sRGB": "srgb_intent",
    b"gAMA": "gamma",
    b"cHRM": "chromaticities",
    b"mDCV": "mastering_display",
    b"cLLI": "light_levels",
    b"eXIf": "exif",
}
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_XMP_KEYWORD = b"XML:com.adobe.xmp"
_IPTC_KEYWORD = b"Raw profile type iptc"
_IPTC_MARKER = b"\x1c"
_HEX_KEYWORDS = {
    b"Raw profile type exif": "exif",
    b"Raw profile type APP1": "exif",
    b"Raw profile type xmp": "xmp",
}
# Notes that programs leave about the PNG file itself.
_PROGRAM_NOTES = re.compile(rb"software|source|(date|png):.*", re.IGNORECASE)
_COPY_OF_EXIF = b"exif:"  # ImageMagick repeats each tag as text
_OF_SCALE = (b"sCAL", b"pCAL", b"oFFs", b"sTER")
_HARMLESS = (
    *(b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND", *ANIMATION_CHUNKS),  # the picture itself
    *(b"bKGD", b"hIST", b"sPLT", b"sBIT", b"tIME"),  # hints, and when the file was last saved
    *(b"iDOT", b"vpAg", b"caNv", b"orNT"),  # Apple's index of the rows, and ImageMagick's own state
)
_EARLIER_NAMES = {b"mDCv": b"mDCV", b"cLLi": b"cLLI", b"exIf": b"eXIf"}
_LISTS = {"png_text": _TEXT_CHUNKS, "png_chunks": _OF_SCALE}
_RESOLUTION = struct.Struct(">IIB")
_INCH = 0.0254
_LOST = "lost"


def metadata_from(chunks: list[Chunk]) -> Metadata:
    """It reports the chunks that are neither kept nor harmless."""
    fields: dict[str, Any] = {}
    lists: dict[str, list[bytes]] = {name: [] for name in _LISTS}
    lost = []
    inflated_bytes = 0
    for name, body in chunks:
        try:
            field, value = _field_in(_EARLIER_NAMES.get(name, name), body)
        except (ValueError, IndexError, struct.error, zlib.error):
            field, value = _LOST, f"the damaged {name.decode()} chunk"
        if field == _LOST:
            lost.append(value)
        elif value:
            value = value.removeprefix(EXIF_PREFIX) if field == "exif" else value
            if field in lists:
                lists[field].append(value)
            elif fields.setdefault(field, value) != value:
                lost.append(f"the {name.decode()} chunk that contradicts an earlier one")
            inflated_bytes += len(value)
            check_metadata_size(inflated_bytes)
    report_unkept(lost)
    if "exif" in fields:
        lists["png_text"] = [text for text in lists["png_text"] if not text.startswith(_COPY_OF_EXIF, 4)]
    fields |= {name: b"".join(map(pack_sized, values)) or None for name, values in lists.items()}
    return Metadata(**fields)


def _field_in(name: bytes, body: bytes) -> tuple[str, Any]:
    """The field of Metadata that a chunk fills and its value, or `_LOST` and what to tell the user."""
    keyword, _, rest = body.partition(b"\0")
    if name in _VERBATIM:
        return _VERBATIM[name], body
    if name == b"iCCP":
        return "icc", _inflate(rest[1:])
    if name == b"pHYs":
        across, down, in_metres = _RESOLUTION.unpack(body)
        if in_metres:
            return "dpi", valid_dpi(across * _INCH, down * _INCH)
        return "pixel_aspect", (across, down) if across and down else None
    if name in _TEXT_CHUNKS and keyword == _XMP_KEYWORD:
        return "xmp", _text(name, rest)
    if name in _TEXT_CHUNKS and keyword in _HEX_KEYWORDS:
        return _HEX_KEYWORDS[keyword], _from_hex(_text(name, rest))
    if name in _TEXT_CHUNKS and keyword == _IPTC_KEYWORD:
        iptc = _from_hex(_text(name, rest))
        if iptc.startswith(_IPTC_MARKER):  # or else it is Photoshop's resources, which stay text
            return "iptc", iptc
    if name in _TEXT_CHUNKS:
        return "png_text", None if _PROGRAM_NOTES.fullmatch(keyword) else name + body
    if name in _OF_SCALE:
        return "png_chunks", name + body
    if name == DAMAGED:
        return _LOST, f"the damaged {printable(body)} chunk"
    return ("", None) if name in _HARMLESS else (_LOST, f"the {printable(name)} chunk")


def _text(name: bytes, after_keyword: bytes) -> bytes:
    if name == b"tEXt":
        return after_keyword
    if name == b"zTXt":
        return _inflate(after_keyword[1:])
    _language, _translation, text = after_keyword[2:].split(b"\0", 2)
    return _inflate(text) if after_keyword[0] else text


def _from_hex(text: bytes) -> bytes:
    _kind, _length, digits = text.split(maxsplit=2)
    return bytes.fromhex(digits.decode())


def _inflate(compressed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    plain = inflater.decompress(compressed, MAX_METADATA_BYTES + 1)
    check_metadata_size(len(plain))
    if not inflater.eof:
        raise ValueError("its metadata is cut short")
    return plain


def chunks_from(metadata: Metadata) -> Iterator[Chunk]:
    if metadata.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    for name, field in _VERBATIM.items():
        if body := getattr(metadata, field):
            yield name, body
    if metadata.xmp:
        yield b"iTXt", _XMP_KEYWORD + bytes(5) + metadata.xmp
    if metadata.iptc:
        text = f"\niptc\n{len(metadata.iptc):8}\n" + metadata.iptc.hex("\n", -36) + "\n"
        yield b"zTXt", _IPTC_KEYWORD + bytes(2) + zlib.compress(text.encode())
    for field, names in _LISTS.items():
        yield from _listed_chunks(getattr(metadata, field) or b"", names)
    if metadata.comment:
        yield _comment_chunk(metadata.comment.replace(b"\0", b""))
    if metadata.dpi and max(metadata.dpi) / _INCH > 2**31 - 1:
        report_loss("not kept in PNG: the resolution, which is out of its range")
    elif metadata.dpi:
        yield b"pHYs", _RESOLUTION.pack(*(round(dpi / _INCH) for dpi in metadata.dpi), 1)
    elif metadata.pixel_aspect:
        yield b"pHYs", _RESOLUTION.pack(*metadata.pixel_aspect, 0)


def _comment_chunk(comment: bytes) -> Chunk:
    """tEXt is Latin-1, and iTXt is UTF-8."""
    if comment.isascii() or comment.decode(errors="ignore").encode() != comment:
        return b"tEXt", b"Comment\0" + comment
    return b"iTXt", b"Comment" + bytes(5) + comment


def _listed_chunks(packed: bytes, names: tuple[bytes, ...]) -> Iterator[Chunk]:
    reader = Reader(packed)
    while reader.remaining:
        chunk = reader.sized()
        if not chunk.startswith(names):
            raise FormatError(
                "the PNG text in the .csc file is damaged; pass --strip to leave it out"
                if names == _TEXT_CHUNKS
                else "the PNG chunks in the .csc file are damaged; choose another format"
            )
        yield chunk[:4], chunk[4:]
