"""PBM, PGM, PPM and PAM. Pillow cuts their 16-bit colour to 8 bits, and does not know PAM."""

import re
from typing import BinaryIO

import numpy as np

from csccodec.core.errors import InputError
from csccodec.core.notices import notify, report_loss
from csccodec.core.picture import Metadata, Picture
from csccodec.media import refusals
from csccodec.media.pictures.accounting import check_size, report_unkept, trailer
from csccodec.media.pictures.samples import at_peak, bands, stretched, without_unit_axis

_LONGEST_HEADER = 1 << 16
_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d++)"
_PAM_TYPES = ("GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA")


def read(file: BinaryIO, max_pixels: int) -> Picture:
    magic = file.read(2)
    if magic in (b"Pf", b"PF"):
        raise refusals.unsupported_samples("floating-point")
    *layout, is_assumed = _read_pam_header(file) if magic == b"P7" else (*_read_header(file, magic), False)
    width, height, channels, white = layout
    header_bytes = file.tell()
    file.seek(0)
    comments = re.findall(rb"# ?([^\r\n]*)", file.read(header_bytes))
    if not (width and height and 1 <= channels <= 4 and 1 <= white <= 0xFFFF):
        raise ValueError("its header is not valid")
    check_size(width, height, max_pixels, channels * (1 if white < 256 else 2))
    if magic == b"P4":
        samples = np.unpackbits(_read_binary(file, (height, (width + 7) // 8), white), axis=1, count=width)
    elif magic in (b"P1", b"P2", b"P3"):
        samples = _read_text(file, (height, width, channels), one_digit=magic == b"P1")
    else:
        samples = _read_binary(file, (height, width, channels), white)
    if samples.max() > white:
        raise ValueError("a sample is above the maximum in its header")
    samples = without_unit_axis(1 - samples if magic in (b"P1", b"P4") else samples)
    report_unkept(trailer(file, file.tell()))
    pixels, metadata = stretched(samples, white, Metadata(comment=b"\n".join(comments) or None))
    return Picture(pixels, metadata, alpha_is_assumed=is_assumed)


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


def _read_pam_header(file: BinaryIO) -> tuple[int, int, int, int, bool]:
    """With whether the last channel is only assumed to be alpha."""
    fields = dict(re.findall(rb"(?m)^(\w+)[ \t]+(\S+)", _match_header(file, rb".*?\nENDHDR\n")[0]))
    if fields.get(b"TUPLTYPE", b"").startswith(b"CMYK"):
        raise InputError("CMYK is not supported in PAM; convert it to RGB")
    width, height, channels, white = (
        int(fields.get(name, 0)) for name in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
    )
    if is_assumed := channels % 2 == 0 and not fields.get(b"TUPLTYPE", b"").endswith(b"ALPHA"):
        notify("the last channel, which the file does not call alpha, was taken for alpha")
    return width, height, channels, white, is_assumed


def _read_binary(file: BinaryIO, shape: tuple[int, ...], white: int) -> np.ndarray:
    dtype = np.dtype("u1" if white < 256 else ">u2")
    size = dtype.itemsize * int(np.prod(shape))
    data = file.read(size)
    if len(data) < size:
        raise ValueError("it is cut short")
    following = file.read(16)
    if re.match(rb"\s*P[1-7]\s", following):
        raise InputError("has several pictures, and a .csc file holds one; split it first, as with pamsplit")
    file.seek(-len(following), 1)
    return np.frombuffer(data, dtype).reshape(shape)


def _read_text(file: BinaryIO, shape: tuple[int, ...], one_digit: bool) -> np.ndarray:
    text = re.sub(rb"#[^\r\n]*", b"", file.read())
    numbers = re.finditer(rb"\S" if one_digit else rb"\S+", text)
    samples = np.fromiter((int(number[0]) for number in numbers), np.uint16)
    if samples.size != np.prod(shape):
        raise ValueError("the number of samples does not match its header")
    return samples.reshape(shape)


def write(picture: Picture, file: BinaryIO) -> None:
    samples, white = at_peak(picture.pixels, picture.metadata.source_peak)
    height, width = samples.shape[:2]
    _write(file, "P5" if samples.ndim == 2 else "P6", picture, f"{width} {height}\n{white}", samples)


def write_pbm(picture: Picture, file: BinaryIO) -> None:
    pixels = picture.pixels
    if ((pixels > 0) & (pixels < 255)).any():
        report_loss("grey was rounded to black and white for PBM")
    _write(file, "P4", picture, f"{pixels.shape[1]} {pixels.shape[0]}", np.packbits(pixels < 128, axis=1))


def write_pam(picture: Picture, file: BinaryIO) -> None:
    samples, white = at_peak(picture.pixels, picture.metadata.source_peak)
    height, width, channels = np.atleast_3d(samples).shape
    fields = f"WIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {white}"
    _write(file, "P7", picture, f"{fields}\nTUPLTYPE {_PAM_TYPES[channels - 1]}\nENDHDR", samples)


def _write(file: BinaryIO, magic: str, picture: Picture, fields: str, samples: np.ndarray) -> None:
    comment = b"".join(b"# %s\n" % line for line in (picture.metadata.comment or b"").splitlines())
    if len(comment) > _LONGEST_HEADER // 2:
        report_loss("the comment was dropped: it is too long for a header")
        comment = b""
    file.write(b"%s\n%s%s\n" % (magic.encode(), comment, fields.encode()))
    for band in bands(samples):
        file.write(samples[band].astype(samples.dtype.newbyteorder(">"), copy=False).tobytes())
