"""GIF, through Pillow."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

from csccodec.container.limits import check_metadata_size, check_pixels
from csccodec.core.errors import InputError
from csccodec.core.notices import report_loss
from csccodec.core.picture import Metadata, Picture
from csccodec.media import refusals
from csccodec.media.pictures import pillow_bridge as bridge
from csccodec.media.pictures.accounting import check_size, printable, report_damage, report_unkept, trailer
from csccodec.media.pictures.samples import has_alpha, is_colour

_HEADER_BYTES = 13
_IMAGE, _EXTENSION, _END = b",", b"!", b";"
_TEXT, _CONTROL, _COMMENT, _APPLICATION = b"\x01", b"\xf9", b"\xfe", b"\xff"
_ICC, _XMP = b"ICCRGBG1012", b"XMP DataXMP"
# They hold the number of plays, and a default gamma.
_HARMLESS_APPLICATIONS = (b"NETSCAPE", b"ANIMEXTS", b"ImageMagick")


class BoundedGif(GifImagePlugin.GifImageFile):
    """A frame can enlarge the picture, and Pillow allocates for it before the caller can look."""

    def __init__(self, file: BinaryIO, max_pixels: int) -> None:
        self._max_pixels = max_pixels
        super().__init__(file)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "_size":
            check_pixels(value[0], value[1], self._max_pixels)
        super().__setattr__(name, value)


def read(file: BinaryIO, max_pixels: int) -> Picture:
    image = BoundedGif(file, max_pixels)
    check_size(*image.size, max_pixels, 4)
    if image.n_frames > 1:
        raise refusals.animated(image.n_frames)
    picture = bridge.to_picture(image, Metadata())
    return replace(picture, metadata=read_metadata(file))


def read_metadata(file: BinaryIO) -> Metadata:
    """Of a picture or an animation. It reports the extensions that are neither kept nor harmless."""
    file.seek(0)
    flags, _, aspect = file.read(_HEADER_BYTES)[-3:]
    _skip_palette(file, flags)
    fields: dict[str, Any] = {"pixel_aspect": (64, aspect + 15) if aspect and aspect != 49 else None}
    comments, unkept, size = [], [], 0
    while (kind := file.read(1)) in (_IMAGE, _EXTENSION, b"\0"):
        if kind == _IMAGE:
            _skip_palette(file, int.from_bytes(file.read(9)[-1:]))
            file.read(1)
            deque(_blocks(file), maxlen=0)
        elif kind == _EXTENSION:
            label, blocks = file.read(1), list(_blocks(file)) or [b""]
            if label == _CONTROL or (label == _APPLICATION and blocks[0].startswith(_HARMLESS_APPLICATIONS)):
                continue
            check_metadata_size(size := size + sum(map(len, blocks)))
            if label == _COMMENT:
                comments.append(b"".join(blocks))
            elif blocks[0] == _ICC and "icc" not in fields:
                fields["icc"] = b"".join(blocks[1:]) or None
            elif blocks[0] == _XMP and "xmp" not in fields:
                # It is written whole, so the blocks' lengths are part of its text.
                text = b"".join(bytes([len(block)]) + block for block in blocks[1:])
                fields["xmp"] = text.partition(b"\x01\xff\xfe")[0] or None
            else:
                unkept.append(
                    "the overlaid text" if label == _TEXT else f"the extension '{printable(blocks[0][:11])}'"
                )
    if not kind:
        report_damage("its end marker is missing, so it may be cut short")
    report_unkept(unkept + trailer(file, file.tell() - (kind not in (_END, b""))))
    return Metadata(**fields, comment=b"\n".join(filter(None, comments)) or None)


def _skip_palette(file: BinaryIO, flags: int) -> None:
    file.seek(6 << (flags & 7) if flags & 0x80 else 0, 1)


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    while length := int.from_bytes(file.read(1)):
        yield file.read(length)


def write(picture: Picture, file: BinaryIO) -> None:
    options: dict[str, Any] = {"comment": picture.metadata.comment or b""}
    if picture.palette:
        colours, image = picture.palette.colours, Image.fromarray(picture.palette.indices)
        image.putpalette(colours[:, [0, 1, 2] if is_colour(picture.pixels) else [0, 0, 0]].tobytes())
        transparent = (
            int(colours[:, -1].argmin()) if has_alpha(picture.pixels) and not colours[:, -1].all() else None
        )
        options["optimize"] = False  # which would renumber the colours
    else:
        image, transparent = paletted(picture.pixels)
    if transparent is not None:
        options["transparency"] = transparent
    file.write(bridge.encoded(image, "GIF", **options))


def paletted(pixels: np.ndarray) -> tuple[Image.Image, int | None]:
    """The image, and with alpha the index that is transparent."""
    colours = Image.fromarray(pixels).convert("RGB")
    if not has_alpha(pixels):
        return _with_palette(colours, 256), None
    alpha = pixels[..., -1]
    if ((alpha > 0) & (alpha < 255)).any():
        raise InputError("GIF cannot hold partial transparency; use PNG or WebP")
    hidden = Image.fromarray(alpha == 0)
    # Hidden pixels take a visible colour, so that they use up none of the palette.
    row, column = np.unravel_index(alpha.argmax(), alpha.shape)
    colours.paste(colours.getpixel((int(column), int(row))), mask=hidden)  # type: ignore[arg-type]
    image = _with_palette(colours, 255)
    transparent = int(np.asarray(image).max()) + 1
    image.putpalette(bytes(image.getpalette() or [])[: 3 * transparent] + bytes(3))
    image.paste(transparent, mask=hidden)
    return image, transparent


def _with_palette(colours: Image.Image, count: int) -> Image.Image:
    if colours.getcolors(count) is None:
        report_loss("the colours were reduced to 256, which is all that GIF can hold")
    return colours.quantize(count)
