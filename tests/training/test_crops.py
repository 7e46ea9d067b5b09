from itertools import islice

import numpy as np
from PIL import Image

from csccodec.training.data import crops
from csccodec.training.data.crops import CropSource


def test_crops_come_from_every_picture_but_those_set_aside(tmp_path, monkeypatch):
    monkeypatch.setattr(crops, "POOL_PIXELS", 8 * 96 * 96)
    paths = [tmp_path / f"{shade}.png" for shade in range(40)]
    for shade, path in enumerate(paths):
        Image.new("L", (8, 8), shade).save(path)
    source = CropSource(paths, seed=0)
    held_out = {int(pixels[0, 0, 0]) for pixels in source.held_out}
    trained = {int(crop.pixels[0, 0, 0]) for crop in islice(source.crops(np.random.default_rng(0)), 80)}
    assert len(held_out) == 5
    assert trained == set(range(40)) - held_out


def test_a_single_picture_is_split(tmp_path):
    Image.fromarray(np.arange(200, dtype=np.uint8)[:, None].repeat(120, axis=1)).save(tmp_path / "ramp.png")
    source = CropSource([tmp_path / "ramp.png"], seed=0)
    highest = max(crop.pixels.max() for crop in islice(source.crops(np.random.default_rng(0)), 200))
    assert highest < source.held_out[0].min()
