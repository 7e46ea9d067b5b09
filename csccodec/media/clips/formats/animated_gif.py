"""Animated GIF. Pillow composites and compresses. Its writer holds every frame and merges equal ones."""

import struct
from collections.abc import Iterable
from fractions import Fraction
from itertools import chain, pairwise
from typing import BinaryIO

import numpy as np
from PIL import Image

from csccodec.core.clip import FOREVER, Clip, ClipSource, Frame
from csccodec.media.clips.formats import animation
from csccodec.media.pictures.accounting import check_size
from csccodec.media.pictures.formats import gif
from csccodec.media.pictures.samples import has_alpha

_KEEP, _CLEAR = 1, 2  # what is done with a frame's area before the next is drawn
_MOST = 0xFFFF


def read(file: BinaryIO, max_pixels: int) -> ClipSource | None:
    def open_image() -> gif.BoundedGif:
        file.seek(0)
        return gif.BoundedGif(file, max_pixels)

    image = open_image()
    if not image.is_animated:
        return None
    check_size(*image.size, max_pixels, 4)
    repeats = image.info.get("loop")  # after the first play
    plays = 1 if repeats is None else repeats + 1 if repeats else FOREVER
    showings = animation.pillow_showings(open_image)
    return animation.source_of(showings, Fraction(1, 1000), plays, gif.read_metadata(file))


def write(clip: Clip, frames: Iterable[Frame], file: BinaryIO) -> None:
    plays = animation.with_plays_up_to(clip, _MOST + 1).plays
    file.write(b"GIF89a" + struct.pack("<HHBBB", clip.sampling.width, clip.sampling.height, 0x70, 0, 0))
    if plays != 1:
        file.write(b"!\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<HB", max(plays - 1, 0), 0))
    if comment := clip.metadata.comment:
        blocks = (comment[start : start + 255] for start in range(0, len(comment), 255))
        file.write(b"!\xfe" + b"".join(bytes([len(block)]) + block for block in blocks) + b"\0")
    showings = animation.timed_pixels(clip, frames, Fraction(1, 100), _MOST)
    beneath = None
    for (pixels, duration), (following, _) in pairwise(chain(showings, [(np.empty(0), 0)])):
        # Only clearing a frame's area can turn a pixel transparent again. The first may follow the last.
        clears = clip.alpha and (not following.size or (following[..., -1] < pixels[..., -1]).any())
        rows, columns = animation.changed_area(pixels, None if clears else beneath)
        part = pixels[rows, columns]
        image, transparent = gif.paletted(
            part if beneath is None else _changes_only(part, beneath[rows, columns])
        )
        flags = (_CLEAR if clears else _KEEP) << 2 | (transparent is not None)
        file.write(b"!\xf9\x04" + struct.pack("<BHBB", flags, duration, transparent or 0, 0))
        _write_image(image, (columns.start, rows.start), file)
        beneath = None if clears else pixels
    file.write(b";")


def _changes_only(pixels: np.ndarray, beneath: np.ndarray) -> np.ndarray:
    """What has not changed is transparent. So a frame can have more colours than one palette."""
    image = Image.fromarray(pixels)
    if not has_alpha(pixels) and len(image.getcolors(256) or ()) == 256:  # none is left for transparency
        return pixels
    changes = np.array(image.convert("RGBA"))
    changes[np.atleast_3d(pixels == beneath).all(axis=2), 3] = 0
    return changes


def _write_image(image: Image.Image, corner: tuple[int, int], file: BinaryIO) -> None:
    palette = bytes(image.getpalette() or [])
    bits = max((len(palette) // 3 - 1).bit_length(), 1)
    file.write(b"," + struct.pack("<HHHHB", *corner, *image.size, 0x80 | bits - 1))
    file.write(palette.ljust(3 << bits, b"\0") + b"\x08" + image.tobytes("gif", "P") + b"\0")
