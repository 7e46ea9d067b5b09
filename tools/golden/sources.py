"""The pictures and frames that golden files are made from."""

from functools import cache

import numpy as np
from PIL import Image

from tools.golden.manifest import ROOT

LAYOUTS = {1: "grey", 2: "grey-alpha", 3: "rgb", 4: "rgba"}


@cache
def astronaut() -> np.ndarray:
    with Image.open(ROOT / "samples" / "astronaut.png") as image:
        return np.asarray(image.convert("RGB"))


def photograph(height: int, width: int, channels: int = 3, depth: int = 8, shift: int = 0) -> np.ndarray:
    """Part of a face, with a soft disc as its alpha."""
    colour = astronaut()[84 + shift :, 186 + 2 * shift :][:height, :width].astype(float)
    y, x = np.mgrid[-1 : 1 : 1j * height, -1 : 1 : 1j * width]
    alpha = np.clip(900 * (1 - np.hypot(y, x + shift / 20)), 0, 255)
    samples = np.dstack([colour if channels > 2 else colour[..., 1], alpha])[..., :channels]
    if depth == 8:
        return samples.astype(np.uint8)
    dither = np.random.default_rng(shift).random(samples.shape) * (samples % 255 > 0)
    return ((samples + dither) / 255 * (2**depth - 1)).clip(0, 2**depth - 1).astype(np.uint16)


def screenshot(height: int, width: int) -> np.ndarray:
    """Rows of a few glyphs, in three colours."""
    random = np.random.default_rng(0)
    glyphs = np.pad(random.integers(0, 2, (4, 5, 4)), [(0, 0), (1, 2), (1, 1)])
    text = glyphs[random.integers(0, 4, (height // 8 + 1, width // 6 + 1))]
    ink = text.swapaxes(1, 2).reshape(8 * len(text), -1)[:height, :width] * (
        1 + np.arange(height)[:, None] // 8 % 2
    )
    return np.array([(250, 250, 245), (20, 20, 30), (200, 30, 40)], np.uint8)[ink]


def nearly_flat(height: int, width: int) -> np.ndarray:
    """A grey field with a narrow band of detail, which every strip crosses."""
    samples = np.full((height, width), 128, np.uint8)
    samples[:, 8:16] = np.resize(astronaut()[:, 200:208, 1], (height, 8))
    return samples


def moving(count: int, height: int, width: int, channels: int = 3, depth: int = 8) -> list[np.ndarray]:
    """A pan, and a patch that moves against it."""
    frames = [photograph(height, width, channels, depth, shift) for shift in range(count)]
    patch = frames[0][:8, :8][::-1].copy()
    for number, frame in enumerate(frames):
        left = 3 * number % (width - 8)
        frame[-8:, left : left + 8] = patch
    return frames


def scrolling(offsets: list[int], height: int, width: int) -> list[np.ndarray]:
    """Text that scrolls to these offsets, in a window whose edges cut through cells."""
    page, frames = screenshot(height + max(offsets), width)[::-1, ::-1], []
    for offset in offsets:
        frames.append(screenshot(height, width))
        frames[-1][11:-5, 5:] = page[offset:][11 : height - 5, 5:]
    return frames


def as_planes(frames: list[np.ndarray], down: int, across: int) -> list[tuple[np.ndarray, ...]]:
    """Green stands for Y, and every so many samples of blue and red for U and V. Alpha follows."""
    planes = [np.moveaxis(frame, 2, 0) for frame in frames]
    return [(g, b[::down, ::across], r[::down, ::across], *alpha) for r, g, b, *alpha in planes]
