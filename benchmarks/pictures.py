"""The test pictures, and the options that choose them."""

import functools
import math
from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from typing import Any

import click
import numpy as np

from benchmarks.data import data_command, pictures_in
from csccodec.compare.measuring.normalisation import read_pixels

Pictures = dict[str, np.ndarray]


def read_all(paths: list[Path]) -> Pictures:
    return {path.name: read_pixels(path)[0] for path in paths}


def kodak_command(function: Callable[..., None]) -> click.Command:
    """Make a command of `function`, whose first argument is the pictures in DATA/kodak."""

    @data_command
    @click.option(
        "--set", "folder", default="kodak", help="Take the pictures from this folder of DATA instead."
    )
    @click.option("--pictures", "count", type=click.IntRange(1), help="Use this many, spread over the set.")
    @functools.wraps(function)
    def command(data: Path, folder: str, count: int | None, **options: Any) -> None:
        paths = pictures_in(data / folder)
        count = min(count or len(paths), len(paths))
        function(read_all([paths[index * len(paths) // count] for index in range(count)]), **options)

    return command


def mosaic(tiles: list[np.ndarray], megapixels: float) -> np.ndarray:
    """A 3:2 picture of the tiles in turn, each turned to landscape."""
    height = round(math.sqrt(megapixels * 1e6 / 1.5))
    width = round(1.5 * height)
    tiles = [np.rot90(tile) if tile.shape[0] > tile.shape[1] else tile for tile in tiles]
    tile_height, tile_width = (min(tile.shape[axis] for tile in tiles) for axis in (0, 1))
    canvas, supply = np.empty((height, width, 3), np.uint8), cycle(tiles)
    for top in range(0, height, tile_height):
        for left in range(0, width, tile_width):
            cell = canvas[top : top + tile_height, left : left + tile_width]
            cell[:] = np.atleast_3d(next(supply))[: cell.shape[0], : cell.shape[1], :3]
    return canvas
