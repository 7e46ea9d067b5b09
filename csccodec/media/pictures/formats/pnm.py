"""PBM, PGM, PPM and PAM. Pillow cuts their 16-bit colour to 8 bits, and does not know PAM."""

import re
from typing import BinaryIO

import numpy as np

from csccodec.container.limits import check_pixels
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.picture import Picture
from csccodec.media import refusals
from csccodec.media.pictures.samples import bands, channel_count, rescale, without_unit_axis

_LONGEST_HEADER = 1 << 16
_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d++)"
_PAM_TYPES = ("GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA")


def read(file: BinaryIO, max_pixels: int) -> Picture:
    magic = file.read(2)
    if magic in (b"Pf", b"PF"):
        raise refusals.unsupported_samples("floating-point")
    width, height, channels, white = _read_pam_header(file) if magic == b"P7" else _read_header(file, magic)
    if not (width and height and 1 <= channels <= 4 and 1 <= white <= 0xFFFF):
        raise ValueError("its header is not valid")
    check_pixels(width, height, max_pixels)
    if magic == b"P4":
        samples = np.unpackbits(_read_binary(file, (height, (width + 7) // 8), white), axis=1, count=width)
    elif magic in (b"P1", b"P2", b"P3"):
        samples = _read_text(file, (height, width, channels), one_digit=magic == b"P1")
    else:
        samples = _read_binary(file, (height, width, channels), white)
    if samples.max() > white:
        raise ValueError("a sample is above the maximum in its header")
    samples = without_unit_axis(1 - samples if magic in (b"P1", b"P4") else samples)
    dtype = np.uint8 if white < 256 else np.uint16
    if white == np.iinfo(dtype).max:
        return Picture(samples.astype(dtype, copy=False))
    if white > 1:
        notify(f"samples from 0 to {white} were stretched to run from 0 to {np.iinfo(dtype).max}")
    return Picture(rescale(samples, white, dtype))


def _match_header(file: BinaryIO, pattern: bytes) -> re.Match[bytes]:
    start = file.tell()
    found = re.match(pattern, file.read(_LONGEST_HEADER), re.DOTALL)
    if not found:
        raise ValueError("its header is not valid")
    file.seek(start + found.end())
    return found


def _read_header(file: BinaryIO, magic: bytes) -> tuple[int, int, int, int]:
    count = 2 if magic in (b"P1", b"P4") else 3
    width, height, *white = map(int, _match_header(file, _NUMBER * count + rb"(?:#[^\r\n]*)?\s").groups())
    return width, height, 3 if magic in (b"P3", b"P6") else 1, white[0] if white else 1


def _read_pam_header(file: BinaryIO) -> tuple[int, int, int, int]:
    fields = dict(re.findall(rb"(?m)^(\w+)[ \t]+(\S+)", _match_header(file, rb".*?\nENDHDR\n")[0]))
    if fields.get(b"TUPLTYPE", b"").startswith(b"CMYK"):
        raise InputError("CMYK is not supported in PAM; convert it to RGB")
    width, height, channels, white = (
        int(fields.get(name, 0)) for name in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
    )
    return width, height, channels, white


def _read_binary(file: BinaryIO, shape: tuple[int, ...], white: int) -> np.ndarray:
    dtype = np.dtype("u1" if white < 256 else ">u2")
    size = dtype.itemsize * int(np.prod(shape))
    data = file.read(size)
    if len(data) < size:
        raise ValueError("it is cut short")
    if re.match(rb"\s*P[1-7]\s", file.read(16)):
        raise refusals.several_pages("several pictures")
    return np.frombuffer(data, dtype).reshape(shape)


def _read_text(file: BinaryIO, shape: tuple[int, ...], one_digit: bool) -> np.ndarray:
    text = re.sub(rb"#[^\r\n]*", b"", file.read())
    numbers = re.finditer(rb"\S" if one_digit else rb"\S+", text)
    samples = np.fromiter((int(number[0]) for number in numbers), np.uint16)
    if samples.size != np.prod(shape):
        raise ValueError("the number of samples does not match its header")
    return samples.reshape(shape)


def write(picture: Picture, file: BinaryIO) -> None:
    height, width = picture.pixels.shape[:2]
    magic = "P5" if picture.pixels.ndim == 2 else "P6"
    _write(file, f"{magic}\n{width} {height}\n{np.iinfo(picture.pixels.dtype).max}\n", picture.pixels)


def write_pam(picture: Picture, file: BinaryIO) -> None:
    height, width = picture.pixels.shape[:2]
    channels, white = channel_count(picture.pixels), np.iinfo(picture.pixels.dtype).max
    fields = f"WIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {white}"
    _write(file, f"P7\n{fields}\nTUPLTYPE {_PAM_TYPES[channels - 1]}\nENDHDR\n", picture.pixels)


def _write(file: BinaryIO, header: str, pixels: np.ndarray) -> None:
    file.write(header.encode())
    for band in bands(pixels):
        file.write(pixels[band].astype(pixels.dtype.newbyteorder(">"), copy=False).tobytes())
