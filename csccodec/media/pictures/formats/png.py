"""PNG. Pillow inflates and unfilters, but the chunks are handled here.

Its own reader cuts 16-bit colour to 8 bits, skips the pixels' checksums and misreads some colour keys.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np
from PIL import Image

from csccodec.container.limits import check_metadata_size
from csccodec.core.errors import InputError
from csccodec.core.picture import Palette, Picture
from csccodec.media import refusals
from csccodec.media.pictures.accounting import check_size, printable, report_damage, report_unkept, trailer
from csccodec.media.pictures.formats.png_metadata import (
    ANIMATION_CHUNKS,
    DAMAGED,
    Chunk,
    chunks_from,
    metadata_from,
)
from csccodec.media.pictures.pillow_bridge import with_colour_key
from csccodec.media.pictures.samples import bands, channel_count, has_alpha, is_colour, without_unit_axis

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER = struct.Struct(">IIBBBBB")
_GREY, _RGB, _PALETTE, _GREY_ALPHA, _RGBA = 0, 2, 3, 4, 6
_MODES = {_GREY: "L", _RGB: "RGB", _PALETTE: "P", _GREY_ALPHA: "LA", _RGBA: "RGBA"}
_DEPTHS = {
    _GREY: (1, 2, 4, 8, 16),
    _RGB: (8, 16),
    _PALETTE: (1, 2, 4, 8),
    _GREY_ALPHA: (8, 16),
    _RGBA: (8, 16),
}
_AVERAGE_FILTER = 3
_IDAT_BYTES = 1 << 20
_INFLATE_STEP = 1 << 14  # expands to 17 MB at most
_ADAM7_PASSES = [
    (0, 0, 8, 8),
    (4, 0, 8, 8),
    (0, 4, 4, 8),
    (2, 0, 4, 4),
    (0, 2, 2, 4),
    (1, 0, 2, 2),
    (0, 1, 1, 2),
]


class _DamageError(ValueError):
    pass


class Header(NamedTuple):
    width: int
    height: int
    depth: int
    colour_type: int
    compression: int = 0
    filter_method: int = 0
    interlace: int = 0


def read(file: BinaryIO, max_pixels: int) -> Picture:
    chunks = read_chunks(file)
    header = read_header(next(chunks))
    check_size(header.width, header.height, max_pixels, 4 if header.depth <= 8 else 8)
    streams = {b"IDAT": bytearray(), b"fdAT": bytearray()}
    others: list[Chunk] = []
    damage = None
    try:
        for name, body in chunks:
            if name in streams:
                streams[name] += body if name == b"IDAT" else body[4:]
            elif name == b"acTL" and (frames := int.from_bytes(body[:4])) > 1:
                raise refusals.animated(frames)
            else:
                others.append((name, body))
    except _DamageError as error:
        if not _is_complete(header, streams[b"IDAT"]):
            raise
        damage = f"{error}, though every pixel could be read"
    bodies = dict(others)
    if streams[b"fdAT"] and {b"acTL", b"fcTL"} <= bodies.keys():
        picture = Picture(_only_frame(header, streams[b"fdAT"], bodies))
    else:
        picture = _decode(header, streams[b"IDAT"], bodies)
    if damage:
        report_damage(damage)
    else:
        report_trailer(file)
    return replace(picture, metadata=metadata_from(others))


def report_trailer(file: BinaryIO) -> None:
    """For a file that `read_chunks` has just read to its end."""
    report_unkept(trailer(file, file.tell()))


def _only_frame(header: Header, stream: bytearray, bodies: dict[bytes, bytes]) -> np.ndarray:
    """Of an animation of one frame, whose still picture is only a fallback."""
    report_unkept(["the picture for viewers that cannot animate"])
    width, height, left, top = struct.unpack_from(">IIII", bodies[b"fcTL"], 4)
    right, bottom = header.width - left - width, header.height - top - height
    if min(right, bottom) < 0:
        raise ValueError("a frame lies outside the picture")
    frame = decode_pixels(header._replace(width=width, height=height), stream, bodies)
    return np.pad(frame, [(top, bottom), (left, right), (0, 0)][: frame.ndim])


def decode_pixels(header: Header, stream: bytearray, bodies: dict[bytes, bytes]) -> np.ndarray:
    """`bodies` holds the palette and the transparency, if there are any."""
    return _decode(header, stream, bodies).pixels


def _decode(header: Header, stream: bytearray, bodies: dict[bytes, bytes]) -> Picture:
    if not _is_complete(header, stream):  # Pillow would leave the rest black
        raise ValueError("some of its pixels are missing")
    samples = _unfilter(header, stream)
    if header.colour_type == _PALETTE:
        return _apply_palette(samples, bodies.get(b"PLTE", b""), bodies.get(b"tRNS"))
    stretch = 255 // (2**header.depth - 1) if header.depth < 8 else 1
    pixels = samples * np.uint8(stretch) if stretch > 1 else samples
    if b"tRNS" in bodies and header.colour_type in (_GREY, _RGB):
        key = np.array(struct.unpack(f">{channel_count(samples)}H", bodies[b"tRNS"])) % 2**header.depth
        return Picture(with_colour_key(pixels, key * stretch))
    return Picture(pixels)


def read_chunks(file: BinaryIO) -> Iterator[Chunk]:
    end = file.seek(0, 2)
    file.seek(len(_SIGNATURE))
    name = b""
    metadata_bytes = 0
    while name != b"IEND":
        lead = file.read(8)
        length, name = int.from_bytes(lead[:4]), lead[4:]
        if file.tell() + length + 4 > end:
            raise _DamageError("it is cut short")
        if name not in (b"IDAT", b"fdAT", b"fcTL"):
            metadata_bytes += len(lead) + length
            check_metadata_size(metadata_bytes)
        body = file.read(length)
        if file.read(4) != _checksum(name, body):
            if not name.isalpha() or name[:1].isupper() or name in ANIMATION_CHUNKS:
                raise _DamageError(f"its {printable(name)} chunk fails its checksum")
            yield DAMAGED, name
        elif name == b"CgBI":
            raise InputError(
                "is Apple's variant of PNG (CgBI), which cannot be read; convert it to plain PNG"
            )
        elif name[:1].isupper() and name not in (b"IHDR", b"PLTE", b"IDAT", b"IEND"):
            raise ValueError(f"it has the unknown required chunk {name!r}")
        else:
            yield name, body


def read_header(chunk: Chunk) -> Header:
    name, body = chunk
    if name == b"IHDR" and len(body) == _HEADER.size:
        header = Header(*_HEADER.unpack(body))
        known_methods = header.compression == header.filter_method == 0 and header.interlace < 2
        if (
            header.width
            and header.height
            and header.depth in _DEPTHS.get(header.colour_type, ())
            and known_methods
        ):
            return header
    raise ValueError("its header is not valid")


def _is_complete(header: Header, stream: bytearray) -> bool:
    pixel_bits = header.depth * Image.getmodebands(_MODES[header.colour_type])
    missing = 0
    for left, top, across, down in _ADAM7_PASSES if header.interlace else [(0, 0, 1, 1)]:
        if columns := len(range(left, header.width, across)):
            missing += len(range(top, header.height, down)) * (1 + (columns * pixel_bits + 7) // 8)
    inflater = zlib.decompressobj()
    for start in range(0, len(stream), _INFLATE_STEP):
        missing -= len(inflater.decompress(stream[start : start + _INFLATE_STEP]))
        if missing <= 0:
            return True
    return False


def _unfilter(header: Header, stream: bytearray) -> np.ndarray:
    """The samples or palette indices, as the file has them."""

    def decode(mode: str, layout: str) -> np.ndarray:
        size = (header.width, header.height)
        return np.asarray(Image.frombytes(mode, size, stream, "zip", layout, header.interlace))

    mode = _MODES[header.colour_type]
    if header.depth < 8:
        return decode("P", f"P;{header.depth}")
    if header.depth == 8:
        return decode(mode, mode)
    if mode in ("L", "LA"):  # as 8-bit pixels of twice the channels
        doubled = "LA" if mode == "L" else "RGBA"
        return without_unit_axis(decode(doubled, doubled).view(">u2").astype(np.uint16))
    # Pillow keeps the byte that it takes for the high one, so the wrong byte order yields the low one.
    samples = decode(mode, f"{mode};16B").astype(np.uint16)
    samples <<= 8
    samples |= decode(mode, f"{mode};16L")
    return samples


def _apply_palette(indices: np.ndarray, colours: bytes, alphas: bytes | None) -> Picture:
    palette = np.frombuffer(colours, np.uint8).reshape(-1, 3)
    if indices.max() >= len(palette):
        raise ValueError("it uses a colour that is not in its palette")
    if alphas is not None:
        opacity = np.frombuffer(alphas.ljust(len(palette), b"\xff"), np.uint8, len(palette))
        palette = np.column_stack([palette, opacity])
    return Picture(palette[indices], palette=Palette(palette, indices))


def write(picture: Picture, file: BinaryIO) -> None:
    write_head(picture, file)
    for part in deflate(picture.palette.indices if picture.palette else picture.pixels):
        write_chunk(file, b"IDAT", part)
    write_chunk(file, b"IEND", b"")


def write_head(picture: Picture, file: BinaryIO) -> None:
    """All that comes before the pixels."""
    pixels = picture.pixels
    colour_type = (_GREY, _GREY_ALPHA, _RGB, _RGBA)[channel_count(pixels) - 1]
    header = Header(
        pixels.shape[1], pixels.shape[0], 8 * pixels.itemsize, _PALETTE if picture.palette else colour_type
    )
    file.write(_SIGNATURE)
    for name, body in [(b"IHDR", _HEADER.pack(*header)), *chunks_from(picture.metadata)]:
        write_chunk(file, name, body)
    if picture.palette:
        colours = picture.palette.colours
        write_chunk(file, b"PLTE", colours[:, [0, 1, 2] if is_colour(pixels) else [0, 0, 0]].tobytes())
        if has_alpha(pixels):
            write_chunk(file, b"tRNS", colours[:, -1].tobytes())


def deflate(pixels: np.ndarray) -> Iterator[bytes]:
    return filter(None, _deflate_8_bits(pixels) if pixels.itemsize == 1 else _deflate_16_bits(pixels))


def _deflate_8_bits(pixels: np.ndarray) -> Iterator[bytes]:
    image = Image.fromarray(pixels)
    stream = image.tobytes("zip", image.mode)
    return (stream[start : start + _IDAT_BYTES] for start in range(0, len(stream), _IDAT_BYTES))


def _deflate_16_bits(pixels: np.ndarray) -> Iterator[bytes]:
    deflater = zlib.compressobj(level=4)  # the low bytes are mostly noise, so more effort gains nothing
    pixel_bytes = 2 * channel_count(pixels)
    last_row = np.zeros(2 * pixels[0].size, np.uint8)
    for band in bands(pixels):
        rows = pixels[band].astype(">u2", order="C").view(np.uint8).reshape(-1, len(last_row))
        neighbours = np.vstack([last_row, rows[:-1]]).astype(np.uint16)
        neighbours[:, pixel_bytes:] += rows[:, :-pixel_bytes]
        residuals = rows - (neighbours >> 1).astype(np.uint8)
        yield deflater.compress(np.insert(residuals, 0, _AVERAGE_FILTER, axis=1).tobytes())
        last_row = rows[-1]
    yield deflater.flush()


def write_chunk(file: BinaryIO, name: bytes, body: bytes) -> None:
    file.writelines([len(body).to_bytes(4), name, body, _checksum(name, body)])


def _checksum(name: bytes, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(name)).to_bytes(4)
