"""Golden files with graphic regions (docs/format-graphics.md)."""

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter

from csccodec import encode
from csccodec.coding.search.graphics import draw_graphics
from tests.spec.packs import read_pack
from tests.spec.still import GRAPHICS, MAPPING
from tools.golden.assembly import Chunk, join_chunks, sized, split_chunks, varints
from tools.golden.encoding import Read, Recipes
from tools.golden.mapped import mapping
from tools.golden.noise import fitting_streams
from tools.golden.sources import photograph, screenshot

Window = tuple[int, int, int, int]  # top, left, height, width

WINDOW = 9, 30, 19, 23  # of the size of the golden lossy pictures


def soft_text(height: int, width: int) -> np.ndarray:
    """Glyphs with many shades, above a flat margin."""
    text = screenshot(height, width)
    text[-10:] = text[0, 0]
    return gaussian_filter(text, (0.4, 0.5, 0))


def graphics_chunk(
    pixels: np.ndarray, rows: int, window: Window = (0, 0, 0, 0), holes: Window | None = None
) -> Chunk:
    """`holes` is a rectangle of holes, except on its diagonal. By default, the window."""
    top, left, height, width = holes or window
    mask, strips = np.zeros(pixels.shape[:2], bool), b""
    mask[top : top + height, left : left + width] = ~np.eye(height, width, dtype=bool)
    for first in range(0, len(pixels), rows):
        drawing = draw_graphics(pixels[first : first + rows], mask[first : first + rows], 6, "psnr", 1)
        assert drawing
        strips += b"".join(map(sized, drawing.graphics.strips))
    return GRAPHICS, varints(*window, rows) + strips


def only_graphics(pixels: np.ndarray, rows: int | None = None) -> bytes:
    height, width, channels = pixels.shape
    chunks = [(0, varints(width, height, channels, 8)), graphics_chunk(pixels[..., :3], rows or height)]
    if channels == 4:
        chunks.append((6, dict(split_chunks(encode(pixels[..., 3], lossless=True)))[4]))
    return join_chunks(chunks, version=2)


def around(lossy: bytes, pixels: np.ndarray, holes: Window | None = None) -> bytes:
    (_, header), payload = split_chunks(lossy)
    height, width, channels = pixels.shape
    header = varints(width, height, channels, 8) + header[-8:]
    return join_chunks([(0, header), payload, graphics_chunk(pixels, height, WINDOW, holes)], version=2)


def noise_graphics(read: Read, seed: int) -> bytes:
    """The window is the whole picture, so that a hole may be anywhere."""
    (_, header), payload = split_chunks(read("pictures/noise-mild-rgb.csc"))

    def assemble(streams: list[bytes]) -> bytes:
        graphics = GRAPHICS, varints(0, 0, 22, 29, 22) + sized(streams[0])
        return join_chunks([(0, header[:3] + varints(8) + header[4:]), payload, graphics], version=2)

    return assemble(fitting_streams(assemble, [100], read_pack(read("packs/mild.cscb")), seed))


def graphics_recipes(read: Read) -> Recipes:
    text = soft_text(40, 64)
    recipes: Recipes = {
        "graphics-rgb": partial(only_graphics, text),
        "graphics-grey": partial(only_graphics, text[..., :1]),
        "graphics-rgba": partial(only_graphics, np.dstack([text, photograph(40, 64, 2)[..., 1]])),
        "graphics-strips": partial(only_graphics, soft_text(75, 128), rows=32),
        "graphics-window": partial(around, read("pictures/lossy-rgb-8.csc"), text),
        "graphics-grey-window": partial(around, read("pictures/lossy-grey-8.csc"), text[..., 1:2]),
        "noise-graphics": partial(noise_graphics, read, seed=1),
    }
    return {f"pictures/{name}.csc": recipe for name, recipe in recipes.items()}


def damaged_graphics(read: Read) -> dict[str, bytes]:
    lossy, text = read("pictures/lossy-rgb-8.csc"), soft_text(40, 64)
    header, (_, body) = alone = split_chunks(read("pictures/graphics-rgb.csc"))
    mixed = split_chunks(read("pictures/graphics-window.csc"))
    fields, strip = body[:5], body[5 + 1 + (body[5] > 127) :]
    files = {
        "graphics-of-16-bits": [(0, varints(64, 40, 3, 16)), (GRAPHICS, body)],
        "graphics-with-a-mapping": [*mixed, (MAPPING, mapping(varints(0, 255), *[b""] * 5))],
        "graphics-with-a-lossless-chunk": [*alone, split_chunks(encode(text, lossless=True))[1]],
        "window-without-a-lossy-chunk": [header, mixed[2]],
        "lossy-chunk-without-a-window": [*mixed[:2], (GRAPHICS, body)],
        "window-outside-the-picture": [*mixed[:2], (GRAPHICS, varints(22, 30, 19, 23) + body[4:])],
        "hole-outside-the-window": split_chunks(around(lossy, text, holes=(9, 29, 19, 23))),
        "graphic-strip-too-long": [header, (GRAPHICS, fields + sized(strip + b"\0"))],
        "graphic-strip-too-short": [header, (GRAPHICS, fields + sized(strip[:-4]))],
        "graphic-tables-too-large": [header, (GRAPHICS, fields + sized(b"\0" + strip[1:]))],
    }
    damaged = {name: join_chunks(chunks, version=2) for name, chunks in files.items()}
    return damaged | {"graphics-in-version-1": join_chunks(alone)}
