"""Makes series of pictures that share content: a fixed camera's faults, and scanned forms."""

import random
from dataclasses import dataclass
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from tools import prose

PAGE = 827, 1169  # A4 at 100 dots an inch
_ZOOM = 2


@dataclass(frozen=True)
class Faults:
    """How far each may go."""

    exposure: float = 0  # in stops
    colour: float = 0  # the same, for each channel
    shake: float = 0  # in pixels
    turn: float = 0  # in degrees
    noise: float = 0  # its standard deviation, in 8-bit levels


def with_faults(pixels: np.ndarray, faults: Faults, rng: np.random.Generator) -> np.ndarray:
    """Of (H, W, C) uint8 pixels."""
    samples = pixels.astype(np.float32)
    if faults.shake or faults.turn:
        angle, middle = np.radians(faults.turn * rng.uniform(-1, 1)), np.array(pixels.shape[:2]) / 2
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        offset = middle - turn @ middle + faults.shake * rng.uniform(-1, 1, 2)
        planes = np.moveaxis(samples, 2, 0)
        samples = np.dstack(
            [ndimage.affine_transform(plane, turn, offset, mode="nearest") for plane in planes]
        )
    stops = faults.exposure * rng.uniform(-1, 1) + faults.colour * rng.uniform(-1, 1, pixels.shape[2])
    samples *= 2 ** (stops / 2.2)
    if faults.noise:
        samples += faults.noise * rng.standard_normal(samples.shape, np.float32)
    return np.rint(samples).clip(0, 255).astype(np.uint8)


def at_night(pixels: np.ndarray) -> np.ndarray:
    """As an infrared lamp shows it: grey, falling off from the middle, and with red things bright."""
    down, across = (np.linspace(-1, 1, side) for side in pixels.shape[:2])
    lamp = np.exp(-1.2 * (down[:, None] ** 2 + across**2))
    grey = (0.3 * pixels[..., 1] + 1.3 * np.abs(pixels[..., 0] - pixels[..., 2].astype(float))) * lamp
    return grey.clip(0, 255).astype(np.uint8)[..., None].repeat(3, axis=2)


def scanned_form(letterhead: int, seed: int) -> np.ndarray:
    """A grey page, filled in by typing and signed."""
    rng, (blank, fields) = random.Random(f"{letterhead} {seed}"), _blank_form(letterhead)
    draw = ImageDraw.Draw(page := blank.copy())
    for left, top in fields:
        if rng.random() < 0.8:
            text = rng.choice([prose.title(rng, 3), prose.figure(rng)])
            draw.text((left + rng.randrange(30), top + rng.randrange(10)), text, 40, _font(14))
    x, y = fields[-1][0], page.height - 60 * _ZOOM
    draw.line(
        [(x + 9 * n + rng.uniform(-25, 25), y + rng.uniform(-30, 30)) for n in range(30)], 60, 3, "curve"
    )
    pixels = ndimage.gaussian_filter(np.asarray(page.reduce(_ZOOM)), 0.5)[..., None]
    return with_faults(pixels, Faults(0.1, 0, 12, 1, 2), np.random.default_rng([letterhead, seed]))


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size * _ZOOM)


@cache
def _blank_form(letterhead: int) -> tuple[Image.Image, list[tuple[int, int]]]:
    """And where its fields are."""
    rng, (width, height) = random.Random(letterhead), (side * _ZOOM for side in PAGE)
    page, margin, fields = Image.new("L", (width, height), 238), 60 * _ZOOM, []
    draw, top = ImageDraw.Draw(page), 150 * _ZOOM
    for radius in range(40, 5, -7):
        circle = (width - 110 * _ZOOM, 80 * _ZOOM, radius * _ZOOM)
        draw.regular_polygon(circle, rng.randint(3, 9), rng.randrange(90), rng.randrange(30, 220))
    draw.text((margin, 50 * _ZOOM), prose.title(rng, 3), 20, _font(rng.randint(24, 34)))
    draw.text((margin, 100 * _ZOOM), " ".join(prose.sentence(rng))[:80], 70, _font(11))
    while top < height - 200 * _ZOOM:
        draw.rectangle((margin, top, width - margin, top + 22 * _ZOOM), 200)
        draw.text((margin + 10, top + 6), prose.title(rng, 4), 20, _font(14))
        top += 30 * _ZOOM
        for _ in range(rng.randint(1, 3)):
            draw.text((margin, top), " ".join(prose.words(rng, 30))[:125], 30, _font(11))
            top += 15 * _ZOOM
        for _ in range(rng.randint(1, 3)):
            for left in margin, width // 2:
                draw.rectangle((left, top + 8, left + width // 2 - margin, top + 44 * _ZOOM), None, 60, 2)
                draw.text((left + 10, top + 12), prose.title(rng, 4), 30, _font(10))
                fields.append((left + 10, top + 20 * _ZOOM))
            top += 44 * _ZOOM
        top += 16 * _ZOOM
    return page, fields
