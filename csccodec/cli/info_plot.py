"""The pictures that `csc info --plot` draws."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from csccodec.basis.lookup import Basis
from csccodec.basis.sheet import draw_sheet, stack_sheets
from csccodec.coding.model.pyramid import Pyramid
from csccodec.still.bit_allocation import bit_allocation
from csccodec.still.codes import Coefficients
from csccodec.still.decoder import decode_picture

_SIDE, _MARGIN, _CAPTION = 512, 12, 24
_ATOMS_SHOWN, _ATOM_SIDE = 9, 96
_HEAT = np.array([(0, 0, 8), (80, 18, 110), (200, 60, 80), (250, 160, 20), (255, 255, 200)])
_FRAME_COLOURS = {"I": "#c83c50", "P": "#faa014", "B": "#50126e"}

Panel = tuple[str, Image.Image]


def plot_picture(data: bytes, basis: Basis, found: Coefficients) -> np.ndarray:
    """The picture, its bits, each level's coefficients, and the most used atoms beside their maps."""
    payload, pyramid = found.payload, found.pyramid
    levels, pixels = bit_allocation(payload, pyramid), np.atleast_3d(decode_picture(data, basis=basis).pixels)
    pixels = pixels[found.window.slices]  # graphic regions have no coefficients
    height, width = pixels.shape[:2]
    size = tuple(max(round(side * _SIDE / max(height, width)), 1) for side in (width, height))

    def spread(values: np.ndarray, block: int) -> np.ndarray:
        method = Image.Resampling.BOX if max(values.shape) > _SIDE else Image.Resampling.NEAREST
        image = Image.fromarray(values.astype(np.float32))
        return np.asarray(image.resize((size[0], size[1]), method, (0, 0, width / block, height / block)))

    colour = pixels[..., [0, 1, 2] if pixels.shape[2] >= 3 else [0, 0, 0]] >> 8 * (pixels.itemsize - 1)
    bits = np.sum([spread(level.bits / level.block**2, level.block) for level in levels], axis=0)
    panels = [
        (
            f"{width} x {height}, {len(data):,} bytes",
            Image.fromarray(colour.astype(np.uint8)).resize((size[0], size[1])),
        ),
        _heat("bits a pixel", bits),
    ]
    for number, level in enumerate(levels, 1):
        caption = (
            f"level {number}: {level.total_coefficients:,} coefficients, {level.total_bytes:,} bytes; a block"
        )
        panels.append(_heat(caption, spread(level.coefficients, level.block)))
    atoms = []
    for uses, index, atom in _most_used(pyramid):
        codes, grid = pyramid.codes[index][:, 1:-1, 1:-1, atom], pyramid.grids[index]
        magnitudes = spread(np.abs(codes, dtype=np.float32).sum(axis=0), levels[index].block)
        caption, heat = _heat(
            f"level {index + 1}, atom {atom}: {uses:,} uses; magnitude in steps", magnitudes
        )
        atoms.append((caption, _beside(grid.level.atoms[atom], heat)))
    return stack_sheets([_laid_out(group) for group in (panels, atoms) if group])


def _most_used(pyramid: Pyramid) -> list[tuple[int, int, int]]:
    """The count of non-zero coefficients, the level and the atom."""
    counts = [
        (int(count), level, atom)
        for level, codes in enumerate(pyramid.codes)
        for atom, count in enumerate(np.count_nonzero(codes, axis=(0, 1, 2)))
        if count
    ]
    return sorted(counts, key=lambda each: -each[0])[:_ATOMS_SHOWN]


def _beside(atom: np.ndarray, heat: Image.Image) -> Image.Image:
    tile = Image.fromarray(draw_sheet(atom[None], max(_ATOM_SIDE // len(atom), 1)))
    left = tile.width + _MARGIN
    heat.thumbnail((_SIDE - left, _SIDE - left), Image.Resampling.BOX)
    panel = Image.new("RGB", (_SIDE, max(heat.height, tile.height)), "white")
    panel.paste(tile, (0, 0))
    panel.paste(heat, (left, 0))
    return panel


def plot_clip(frames: Sequence[dict[str, Any]]) -> np.ndarray:
    """A bar for each frame's bytes."""
    image, most = (
        Image.new("RGB", (2 * _SIDE, _SIDE // 2), "#f4f4f4"),
        max(frame["bytes"] for frame in frames),
    )
    draw, pitch = ImageDraw.Draw(image), image.width / len(frames)
    for frame in sorted(frames, key=lambda frame: -frame["bytes"]):
        left, top = frame["number"] * pitch, image.height * (1 - frame["bytes"] / max(most, 1))
        draw.rectangle((left, top, left + 0.8 * pitch, image.height), _FRAME_COLOURS[frame["type"]])
    return _laid_out(
        [(f"bytes a frame, up to {most:,}. Key frames are red, P frames orange, B frames purple.", image)]
    )


def _heat(caption: str, values: np.ndarray) -> Panel:
    peak = float(np.percentile(values, 99.5)) or float(values.max()) or 1
    stops = np.linspace(0, peak, len(_HEAT))
    colours = np.dstack([np.interp(values, stops, channel) for channel in _HEAT.T]).astype(np.uint8)
    return f"{caption}: 0 (dark) to {peak:.3g}", Image.fromarray(colours)


def _laid_out(panels: Sequence[Panel]) -> np.ndarray:
    columns = min(len(panels), 3)
    width, height = (
        max(panels[0][1].width, _SIDE) + _MARGIN,
        max(image.height for _, image in panels) + _CAPTION + _MARGIN,
    )
    sheet = Image.new("RGB", (columns * width + _MARGIN, math.ceil(len(panels) / columns) * height), "white")
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(13)
    for index, (caption, image) in enumerate(panels):
        left, top = index % columns * width + _MARGIN, index // columns * height + _CAPTION
        draw.text((left, top - 18), caption, "black", font)
        sheet.paste(image, (left, top))
    return np.asarray(sheet)
