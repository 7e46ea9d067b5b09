"""Pictures, metadata and files for the tests of formats, commands and plugins."""

import itertools
import struct
import zlib

import numpy as np
from PIL import ExifTags, Image, ImageCms

XMP = '<x:xmpmeta xmlns:x="adobe:ns:meta/"><dc:creator>Zoë 山田</dc:creator></x:xmpmeta>'.encode()
RGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
GREY_PROFILE = RGB_PROFILE[:16] + b"GRAY" + RGB_PROFILE[20:]


def noise(channels=3, dtype=np.uint8, size=(13, 21), seed=0):
    shape = size if channels == 1 else (*size, channels)
    return np.random.default_rng(seed).integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def gradient(size=(24, 40)):
    """Smooth enough to survive lossy formats, and different under every turn and flip."""
    rows, columns = np.mgrid[: size[0], : size[1]]
    return np.dstack([rows * 255 // size[0], columns * 255 // size[1], rows * 0 + 90]).astype(np.uint8)


def exif(orientation=1):
    tags = Image.Exif()
    tags[ExifTags.Base.Orientation] = orientation
    tags[ExifTags.Base.Make] = "Acme"
    tags[ExifTags.IFD.Exif] = {ExifTags.Base.DateTimeOriginal: "2020:02:02 20:20:20"}
    tags[ExifTags.IFD.GPSInfo] = {ExifTags.GPS.GPSLatitudeRef: "N"}
    return tags.tobytes().removeprefix(b"Exif\0\0")


def cmyk_profile():
    """A printer whose every ink is neutral grey, which no plain formula would guess."""
    corners = itertools.product((0, 1), repeat=4)
    lab = b"".join(bytes([0 if inks[3] else 255 - 60 * sum(inks), 128, 128]) for inks in corners)
    identity = struct.pack(">9i", *(np.eye(3, dtype=int).ravel() << 16))
    ramp = bytes(range(256))
    table = b"mft1" + bytes(4) + bytes([4, 3, 2, 0]) + identity + ramp * 4 + lab + ramp * 3
    header = struct.pack(">I4xI4s4s4s12x4s", 144 + len(table), 0x02100000, b"prtr", b"CMYK", b"Lab ", b"acsp")
    return header.ljust(128, b"\0") + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table


def png_bytes(*chunks, size=(1, 1), depth=8, colour_type=0, rows=b"\0\0"):
    header = (b"IHDR", struct.pack(">IIBBBBB", *size, depth, colour_type, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in [header, *chunks, (b"IDAT", zlib.compress(rows)), (b"IEND", b"")]
    )


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)


def assert_close(actual, expected, tolerance=3):
    assert np.shape(actual) == np.shape(expected)
    assert np.abs(np.asarray(actual, float) - expected).mean() < tolerance
