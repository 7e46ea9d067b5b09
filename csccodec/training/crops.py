"""Random crops of the training pictures."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image

from csccodec.errors import CscError, CscWarning, InputError
from csccodec.media import read_picture

TILE_SIDE = 768
MOST_TILES = 400


class Crops:
    """Holds an even sample of the pictures' tiles, so that memory does not grow with their number."""

    def __init__(self, pictures: Iterable[np.ndarray], random: np.random.Generator) -> None:
        self.random, self._tiles = random, []
        for count, tile in enumerate(tile for pixels in pictures for tile in _tiles(pixels)):
            if count < MOST_TILES:
                self._tiles.append(tile.copy())
            elif (slot := random.integers(count + 1)) < MOST_TILES:
                self._tiles[slot] = tile.copy()
        if not self._tiles:
            raise InputError("there is no readable picture to train on")

    def take(self, side: int) -> np.ndarray:
        """(side, side, 1 or 3) samples. A smaller picture is mirrored to fill them."""
        tile = self._tiles[self.random.integers(len(self._tiles))]
        top, left = (self.random.integers(max(length - side, 0) + 1) for length in tile.shape[:2])
        crop = tile[top : top + side, left : left + side]
        return np.pad(crop, ((0, side - crop.shape[0]), (0, side - crop.shape[1]), (0, 0)), mode="symmetric")

    def varied(self, side: int, softened: float = 0.25) -> np.ndarray:
        """A crop that may be mirrored or turned. A share are a little enlarged, and so `softened`."""
        zoom = self.random.uniform(1, 1.5) if self.random.random() < softened else 1
        crop = self.take(round(side / zoom))
        if len(crop) != side:
            planes = [
                Image.fromarray(plane.astype(np.float32, order="C")) for plane in np.moveaxis(crop, -1, 0)
            ]
            larger = np.dstack(
                [np.asarray(plane.resize((side, side), Image.Resampling.LANCZOS)) for plane in planes]
            )
            crop = np.rint(larger).clip(0, np.iinfo(crop.dtype).max).astype(crop.dtype)
        crop = crop[:, ::-1] if self.random.random() < 0.5 else crop
        return np.ascontiguousarray(crop.swapaxes(0, 1) if self.random.random() < 0.3 else crop)


def read_pictures(paths: Iterable[Path]) -> Iterable[np.ndarray]:
    """Each picture's colour as (H, W, 1 or 3). One that cannot be read is named and skipped."""
    for path in paths:
        try:
            with warnings.catch_warnings(action="ignore", category=CscWarning):  # training keeps no metadata
                pixels = np.atleast_3d(read_picture(path).pixels)
        except (CscError, OSError) as error:
            warnings.warn(f"skipped {error}", CscWarning, stacklevel=2)
        else:
            yield pixels[..., : 3 if pixels.shape[2] >= 3 else 1]


def _tiles(pixels: np.ndarray) -> Iterable[np.ndarray]:
    for band in np.array_split(pixels, -(-pixels.shape[0] // TILE_SIDE), axis=0):
        yield from np.array_split(band, -(-pixels.shape[1] // TILE_SIDE), axis=1)
