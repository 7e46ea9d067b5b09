"""GIF, through Pillow."""

from typing import Any, BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

from csccodec.container.limits import check_pixels
from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.picture import Picture
from csccodec.media.pictures import pillow_bridge as bridge
from csccodec.media.pictures.samples import has_alpha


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
    picture = bridge.read_still(image, max_pixels)
    if image.info.get("comment"):
        notify("not kept: the comment")
    return picture


def write(picture: Picture, file: BinaryIO) -> None:
    image, transparent = paletted(picture.pixels)
    bridge.save(image, file, "GIF", **({} if transparent is None else {"transparency": transparent}))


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
        notify("the colours were reduced to 256, which is all that GIF can hold")
    return colours.quantize(count)
