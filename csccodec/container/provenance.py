"""Where a file came from: its source's format, suffix, size and checksum, and the encoder's settings.

The record is a skippable chunk of about 20 bytes, and decoding needs none of it.
"""

from dataclasses import dataclass, field
from typing import Any

from csccodec.container.fields import Reader, pack_varint
from csccodec.core.errors import FormatError

# A word's place here is its code in the file, so this list only grows at its end.
_WORDS = (
    *("", "PNG", "JPEG", "WebP", "AVIF", "TIFF", "BMP", "GIF", "PNM", "HEIC", "JPEG XL", "JPEG 2000"),
    *("Y4M", "MP4", "MOV", "MKV", "WebM", "AVI"),
    *(".png", ".jpg", ".jpeg", ".webp", ".avif", ".tif", ".tiff", ".bmp", ".gif", ".ppm", ".pgm", ".heic"),
    *(".y4m", ".mp4", ".mov", ".mkv", ".webm", ".PNG", ".JPG", ".TIF", ".HEIC", ".MP4", ".MOV", ".MTS"),
    *("h264", "hevc", "vp9", "av1"),
    *("quality", "effort", "tune", "beta", "size", "bpp", "psnr", "bitrate", "lossless", "keyint", "fps"),
    *("embed_basis", "basis", "adapt", "strip", "fast_decode"),
)
_FIRST_LITERAL = 96  # a higher code is this plus the length of the UTF-8 that follows
_LOSSY, _FULL_NAME, _HAS_FINGERPRINT, _HAS_CODEC = 1, 2, 4, 8
_DEFAULTS = {"quality": "75", "effort": "5", "tune": "perceptual"}  # what the record leaves unsaid
_TARGETS = {"size", "bpp", "psnr", "bitrate", "lossless"}  # each takes the place of the quality


@dataclass(frozen=True)
class Fingerprint:
    """Tells whether a source has changed."""

    size: int
    crc32: int


@dataclass(frozen=True)
class Provenance:
    format: str  # as `media.formats.recognise` names it
    suffix: str = ""  # of the source's name, with its dot
    fingerprint: Fingerprint | None = None  # None for a pipe, and for a clip made from many pictures
    lossy: bool = False  # whether the source itself was compressed with loss
    codec: str = ""  # of a clip's frames, as FFmpeg names it
    full_name: bool = False  # the file is named as in IMG_1.MOV.csc, because another source shares the stem
    settings: dict[str, str] = field(default_factory=dict)  # those that are not the default; "" for a flag

    def __post_init__(self) -> None:
        # The suffix ends the name of a file that we write, so it must not lead into another folder.
        if self.suffix[:1] not in ("", ".") or any(letter in self.suffix[1:] for letter in "./\\\0"):
            raise FormatError("the file is damaged: the suffix of its source is not valid")

    def summary(self) -> dict[str, dict[str, Any]]:
        """Ready for JSON, under the keys "source" and "settings"."""
        source: dict[str, Any] = {"format": self.format, "codec": self.codec, "suffix": self.suffix}
        source["bytes"] = self.fingerprint and self.fingerprint.size
        settings = _DEFAULTS | self.settings
        if _TARGETS & settings.keys():
            del settings["quality"]
        if "lossless" in settings:
            del settings["tune"]
        return {
            "source": {name: value for name, value in source.items() if value},
            "settings": {name: _typed(value) for name, value in settings.items()},
        }


def write_provenance(record: Provenance) -> bytes:
    fingerprint = record.fingerprint
    flags = _LOSSY * record.lossy + _FULL_NAME * record.full_name
    flags += _HAS_FINGERPRINT * bool(fingerprint) + _HAS_CODEC * bool(record.codec)
    parts = [pack_varint(flags), _pack_word(record.format), _pack_word(record.suffix)]
    if fingerprint:
        parts += [pack_varint(fingerprint.size), fingerprint.crc32.to_bytes(4, "little")]
    if record.codec:
        parts.append(_pack_word(record.codec))
    parts += [_pack_word(word) for setting in sorted(record.settings.items()) for word in setting]
    return b"".join(parts)


def read_provenance(body: bytes) -> Provenance:
    reader = Reader(body)
    flags, format_name, suffix = reader.varint(), _read_word(reader), _read_word(reader)
    fingerprint = None
    if flags & _HAS_FINGERPRINT:
        fingerprint = Fingerprint(reader.varint(), int.from_bytes(reader.take(4), "little"))
    codec = _read_word(reader) if flags & _HAS_CODEC else ""
    settings = {}
    while reader.remaining:
        name = _read_word(reader)
        settings[name] = _read_word(reader)
    return Provenance(
        format_name, suffix, fingerprint, bool(flags & _LOSSY), codec, bool(flags & _FULL_NAME), settings
    )


def _pack_word(word: str) -> bytes:
    if word in _WORDS:
        return pack_varint(_WORDS.index(word))
    text = word.encode(errors="surrogateescape")
    return pack_varint(_FIRST_LITERAL + len(text)) + text


def _read_word(reader: Reader) -> str:
    code = reader.varint()
    if code >= _FIRST_LITERAL:
        return reader.take(code - _FIRST_LITERAL).decode(errors="surrogateescape")
    return _WORDS[code] if code < len(_WORDS) else "unknown"


def _typed(value: str) -> bool | int | float | str:
    if len(value) < 20 and value.isascii() and value.replace(".", "", 1).isdigit():
        return float(value) if "." in value else int(value)
    return value or True
