"""BMP. Pillow knows only a few bit-field layouts, drops most alpha channels, and refuses an early end."""

import struct
from typing import BinaryIO, NamedTuple

import numpy as np

from csccodec.container.limits import check_metadata_size
from csccodec.core.errors import InputError
from csccodec.core.notices import notify, report_loss
from csccodec.core.picture import Metadata, Palette, Picture
from csccodec.media.pictures.accounting import check_size, report_unkept, trailer
from csccodec.media.pictures.pillow_bridge import valid_dpi
from csccodec.media.pictures.samples import bands, channel_count

_FILE_HEADER = struct.Struct("<2sI4xI")  # "BM", the file's size and the pixels' offset
_HEADER = struct.Struct("<IiiHHIIiiII4I4s48sIII4x")  # of version 5. The earlier ones are its first bytes.
_OS2_HEADER = struct.Struct("<IHHHH")
_PLAIN_HEADER_BYTES, _OS2_LONG_HEADER_BYTES = 40, 64
_PLAIN, _RLE8, _RLE4, _BIT_FIELDS, _ALPHA_BIT_FIELDS = 0, 1, 2, 3, 6
_DEPTHS = {
    _PLAIN: (1, 2, 4, 8, 16, 24, 32),
    _RLE8: (8,),
    _RLE4: (4,),
    _BIT_FIELDS: (16, 24, 32),
    _ALPHA_BIT_FIELDS: (16, 32),
}
_USUAL_MASKS = {
    16: (0x7C00, 0x3E0, 0x1F, 0),
    24: (0xFF0000, 0xFF00, 0xFF, 0),
    32: (0xFF0000, 0xFF00, 0xFF, 0xFF000000),
}
_EMBEDDED_PROFILE, _LINKED_PROFILE, _SRGB, _CALIBRATED = b"DEBM", b"KNIL", b"BGRs", bytes(4)
_PERCEPTUAL_INTENT = 4
_INCHES_PER_METRE = 39.3701


class _Header(NamedTuple):
    size: int
    width: int
    height: int  # negative if the top row comes first
    planes: int
    depth: int
    compression: int = _PLAIN
    data_size: int = 0
    across: int = 0  # pixels a metre
    down: int = 0
    colours: int = 0
    important_colours: int = 0
    red: int = 0
    green: int = 0
    blue: int = 0
    alpha: int = 0
    colour_space: bytes = _SRGB
    calibration: bytes = b""
    intent: int = _PERCEPTUAL_INTENT
    profile_offset: int = 0
    profile_size: int = 0

    @property
    def row_bytes(self) -> int:
        return (self.width * self.depth + 31) // 32 * 4


def read(file: BinaryIO, max_pixels: int) -> Picture:
    _, _, offset = _FILE_HEADER.unpack(file.read(_FILE_HEADER.size))
    header, table_offset = _read_header(file)
    check_size(header.width, abs(header.height), max_pixels, 4)
    entry_bytes = 3 if header.size == _OS2_HEADER.size else 4
    table_bytes = entry_bytes * min(header.colours or 256, 2**header.depth) if header.depth <= 8 else 0
    if offset <= table_offset:  # some writers leave it out, or forget the palette in it
        offset = table_offset + table_bytes
    file.seek(table_offset)
    table = file.read(min(table_bytes, (offset - table_offset) // entry_bytes * entry_bytes))
    file.seek(offset)
    stored = _read_runs(file, header) if header.compression in (_RLE8, _RLE4) else _read_rows(file, header)
    end = file.tell()
    stored = stored[::-1] if header.height > 0 else stored
    profile, unkept = None, []
    if header.colour_space == _EMBEDDED_PROFILE:
        check_metadata_size(header.profile_size)
        file.seek(_FILE_HEADER.size + header.profile_offset)
        profile = file.read(header.profile_size) or None
        end = max(end, file.tell())
    elif header.colour_space == _LINKED_PROFILE:
        unkept.append("the link to an ICC profile")
    elif header.colour_space == _CALIBRATED and any(header.calibration[36:]):
        unkept.append("the calibrated primaries and gamma")
    metadata = Metadata(
        icc=profile, dpi=valid_dpi(header.across / _INCHES_PER_METRE, header.down / _INCHES_PER_METRE)
    )
    if header.depth <= 8:
        picture = _indexed(
            stored, np.frombuffer(table, np.uint8).reshape(-1, entry_bytes)[:, 2::-1], metadata
        )
    else:
        picture = _from_bit_fields(stored, header, metadata)
    report_unkept(unkept + trailer(file, end))
    return picture


def _read_header(file: BinaryIO) -> tuple[_Header, int]:
    """With the offset of the palette."""
    data = file.read(_HEADER.size)
    size = int.from_bytes(data[:4], "little")
    if size == _OS2_HEADER.size:
        header = _Header(*_OS2_HEADER.unpack_from(data))
    else:
        compression = int.from_bytes(data[16:20], "little") if size > 16 else _PLAIN
        if size == _PLAIN_HEADER_BYTES:  # the masks then follow it, in the same place
            size += {_BIT_FIELDS: 12, _ALPHA_BIT_FIELDS: 16}.get(compression, 0)
        is_os2 = size == _OS2_LONG_HEADER_BYTES
        header = _Header(
            *_HEADER.unpack(data[: _PLAIN_HEADER_BYTES if is_os2 else size].ljust(_HEADER.size, b"\0"))
        )
        if compression not in _DEPTHS or (is_os2 and compression > _RLE4):
            name = {} if is_os2 else {4: "JPEG", 5: "PNG"}
            raise InputError(f"BMP with the compression {name.get(compression, compression)} cannot be read")
    if header.depth == 64:
        raise InputError("BMP of 64 bits a pixel cannot be read; convert it to PNG first")
    if header.width <= 0 or header.height == 0 or header.depth not in _DEPTHS[header.compression]:
        raise ValueError("its header is not valid")
    return header, _FILE_HEADER.size + size


def _read_rows(file: BinaryIO, header: _Header) -> np.ndarray:
    """(H, W) indices, or (H, W, bytes of a pixel)."""
    height, width, depth = abs(header.height), header.width, header.depth
    used = (width * depth + 7) // 8
    data = file.read(height * header.row_bytes)
    if len(data) < (height - 1) * header.row_bytes + used:
        raise ValueError("it is cut short")
    rows = np.frombuffer(data.ljust(height * header.row_bytes, b"\0"), np.uint8).reshape(height, -1)[:, :used]
    if depth > 8:
        return rows.reshape(height, width, -1)
    shifts = np.arange(8 - depth, -1, -depth, dtype=np.uint8)
    return (rows[..., None] >> shifts & 2**depth - 1).reshape(height, -1)[:, :width]


def _read_runs(file: BinaryIO, header: _Header) -> np.ndarray:
    """Pixels that the runs pass over take the palette's first colour, as in FFmpeg."""
    height, width = abs(header.height), header.width
    indices, row, column, drawn = bytearray(height * width), 0, 0, 0

    def unpacked(data: bytes) -> bytes:
        return data if header.depth == 8 else bytes(half for byte in data for half in divmod(byte, 16))

    while len(code := file.read(2)) == 2 and code != b"\0\1":
        count, value = code
        if count or value > 2:
            size = 0 if count else (value * header.depth + 15) // 16 * 2
            run = (unpacked(code[1:]) * count)[:count] if count else unpacked(file.read(size))[:value]
            run = run[: max(width - column, 0) if row < height else 0]
            indices[row * width + column : row * width + column + len(run)] = run
            column, drawn = column + len(run), drawn + len(run)
        elif value == 0:
            row, column = row + 1, 0
        else:
            right, down = file.read(2).ljust(2, b"\0")
            row, column = row + down, column + right
    if len(code) < 2 and row * width + column < len(indices):
        raise ValueError("it is cut short")
    if drawn < len(indices):
        notify(f"its runs end early or skip {len(indices) - drawn:,} pixels, which take the first colour")
    return np.frombuffer(indices, np.uint8).reshape(height, width)


def _indexed(indices: np.ndarray, table: np.ndarray, metadata: Metadata) -> Picture:
    indices = np.ascontiguousarray(indices)
    colours = np.zeros((max(len(table), int(indices.max()) + 1), 3), np.uint8)
    colours[: len(table)] = table
    if len(colours) > len(table):
        report_loss("is damaged: it uses colours that are not in its palette, which were taken for black")
    greys = np.array([0, 255]) if len(colours) == 2 else np.arange(len(colours))
    if (colours == greys[:, None]).all():  # which is how BMP stores grey
        return Picture(colours[:, 0][indices], metadata)
    return Picture(colours[indices], metadata, Palette(colours, indices))


def _from_bit_fields(stored: np.ndarray, header: _Header, metadata: Metadata) -> Picture:
    is_plain = header.compression == _PLAIN
    masks = list(
        _USUAL_MASKS[header.depth] if is_plain else (header.red, header.green, header.blue, header.alpha)
    )
    if not any(masks[:3]):
        masks = list(_USUAL_MASKS[header.depth])
    if not masks[3] and header.depth == 32 and masks[0] | masks[1] | masks[2] == 0xFFFFFF:
        masks[3] = 0xFF000000
    is_declared = masks[3] == header.alpha
    shifts = [max((mask & -mask).bit_length() - 1, 0) for mask in masks]
    peaks = [mask >> shift for mask, shift in zip(masks, shifts, strict=True)]
    if any(peak & peak + 1 or peak > 0xFFFF for peak in peaks):
        raise InputError("BMP whose bit fields have gaps, or more than 16 bits, cannot be read")
    dtype = np.uint8 if max(peaks) <= 255 else np.uint16
    pixels = np.empty((*stored.shape[:2], 4 if masks[3] else 3), dtype)
    tables = [(np.arange(peak + 1) * np.iinfo(dtype).max // max(peak, 1)).astype(dtype) for peak in peaks]
    for band in bands(stored):
        words = np.pad(stored[band], ((0, 0), (0, 0), (0, 4 - stored.shape[2]))).view("<u4")[..., 0]
        for channel in range(pixels.shape[2]):
            pixels[band, :, channel] = tables[channel][words >> shifts[channel] & peaks[channel]]
    if is_assumed := bool(masks[3]) and not is_declared:
        if pixels[..., 3].max() == 0 or pixels[..., 3].min() == np.iinfo(dtype).max:  # padding
            return Picture(np.ascontiguousarray(pixels[..., :3]), metadata)
        notify("the fourth channel, whose meaning the file does not state, was taken for alpha")
    return Picture(pixels, metadata, alpha_is_assumed=is_assumed)


def write(picture: Picture, file: BinaryIO) -> None:
    pixels, palette, profile = picture.pixels, picture.palette, picture.metadata.icc or b""
    if channel_count(pixels) == 1 and not palette:
        palette = Palette(np.arange(256, dtype=np.uint8)[:, None], pixels)
    table = np.zeros((len(palette.colours) if palette else 0, 4), np.uint8)
    if palette:
        table[:, 2::-1] = palette.colours
    stored = palette.indices[..., None] if palette else pixels[..., [2, 1, 0, 3][: channel_count(pixels)]]
    height, width, channels = stored.shape
    per_metre = [round(dots * _INCHES_PER_METRE) for dots in picture.metadata.dpi or (0, 0)]
    if max(per_metre) >= 2**31:
        report_loss("not kept in BMP: the resolution, which is out of its range")
        per_metre = [0, 0]
    size = _HEADER.size if channels == 4 or profile else _PLAIN_HEADER_BYTES
    header = _Header(
        size, width, height, 1, 8 * channels, across=per_metre[0], down=per_metre[1], colours=len(table)
    )
    offset, data_size = _FILE_HEADER.size + size + table.size, height * header.row_bytes
    if offset + data_size + len(profile) >= 2**32:
        raise InputError("BMP cannot hold more than 4 GB; use PNG")
    header = header._replace(data_size=data_size)
    if channels == 4:
        red, green, blue, alpha = _USUAL_MASKS[32]
        header = header._replace(compression=_BIT_FIELDS, red=red, green=green, blue=blue, alpha=alpha)
    if profile:
        start = offset + data_size - _FILE_HEADER.size
        header = header._replace(
            colour_space=_EMBEDDED_PROFILE, profile_offset=start, profile_size=len(profile)
        )
    file.write(_FILE_HEADER.pack(b"BM", offset + data_size + len(profile), offset))
    file.writelines([_HEADER.pack(*header)[:size], table.tobytes()])
    rows = stored[::-1].reshape(height, -1)
    for band in bands(rows):
        file.write(np.pad(rows[band], ((0, 0), (0, header.row_bytes - rows.shape[1]))).tobytes())
    file.write(profile)
