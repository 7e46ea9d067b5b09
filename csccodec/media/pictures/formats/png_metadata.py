"""Between PNG's ancillary chunks and metadata."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

from csccodec.container.fields import Reader, pack_sized
from csccodec.container.limits import MAX_METADATA_BYTES, check_metadata_size
from csccodec.core.errors import FormatError
from csccodec.core.notices import notify
from csccodec.core.picture import Metadata
from csccodec.media.pictures.pillow_bridge import EXIF_PREFIX, valid_dpi

Chunk = tuple[bytes, bytes]  # name and body

_VERBATIM = {
    b"cICP": "cicp",
    b"sRGB": "srgb_intent",
    b"gAMA": "gamma",
    b"cHRM": "chromaticities",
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
# Notes that programs leave about the PNG file itself. Those of ImageMagick repeat its EXIF.
_PROGRAM_NOTES = (b"software", b"source", b"date:", b"exif:", b"png:")
_LOST_CHUNKS = {b"mDCV": "the mastering display", b"cLLI": "the light levels"}
_RESOLUTION = struct.Struct(">IIB")
_INCH = 0.0254
_LOST = "lost"


def metadata_from(chunks: list[Chunk]) -> Metadata:
    fields: dict[str, Any] = {}
    lost, texts = [], []
    inflated_bytes = 0
    for name, body in chunks:
        try:
            field, value = _field_in(name, body)
        except (ValueError, IndexError, struct.error, zlib.error):
            field, value = _LOST, f"the damaged {name.decode()} chunk"
        if field == _LOST:
            lost.append(value)
        elif value:
            if field == "png_text":
                texts.append(value)
            else:
                fields.setdefault(field, value.removeprefix(EXIF_PREFIX) if field == "exif" else value)
            inflated_bytes += len(value)
            check_metadata_size(inflated_bytes)
    if lost:
        notify(f"not kept: {', '.join(dict.fromkeys(lost))}")
    return Metadata(**fields, png_text=b"".join(texts) or None)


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
    if name in _TEXT_CHUNKS and not keyword.lower().startswith(_PROGRAM_NOTES):
        return "png_text", pack_sized(name + body)
    return (_LOST, _LOST_CHUNKS[name]) if name in _LOST_CHUNKS else ("", None)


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
    yield from _text_chunks(metadata.png_text or b"")
    if metadata.dpi:
        yield b"pHYs", _RESOLUTION.pack(*(round(min(dpi / _INCH, 2**31 - 1)) for dpi in metadata.dpi), 1)
    elif metadata.pixel_aspect:
        yield b"pHYs", _RESOLUTION.pack(*metadata.pixel_aspect, 0)


def _text_chunks(png_text: bytes) -> Iterator[Chunk]:
    reader = Reader(png_text)
    while reader.remaining:
        chunk = reader.sized()
        if not chunk.startswith(_TEXT_CHUNKS):
            raise FormatError("the PNG text in the .csc file is damaged; pass --strip to leave it out")
        yield chunk[:4], chunk[4:]
