from functools import partial
from itertools import islice, product

import numpy as np
import pytest
from PIL import Image

from csccodec.core.errors import CscWarning, InputError
from csccodec.media import read_picture
from csccodec.training.data import crops, files
from csccodec.training.data.crops import CropSource
from csccodec.training.data.excerpts import ExcerptSource
from tests.media.clip_makers import y4m


def source_of(paths, **options):
    return CropSource(files.PictureFiles(paths), 0, **options)


def test_crops_come_from_every_picture_but_those_set_aside(tmp_path, monkeypatch):
    monkeypatch.setattr(crops, "POOL_PIXELS", 8 * 96 * 96)
    paths = [tmp_path / f"{shade}.png" for shade in range(40)]
    for shade, path in enumerate(paths):
        Image.new("L", (8, 8), shade).save(path)
    source = source_of(paths)
    held_out = {int(crop.pixels[0, 0, 0]) for crop in source.held_out}
    trained = {int(crop.pixels[0, 0, 0]) for crop in islice(source.crops(np.random.default_rng(0)), 80)}
    assert len(held_out) == 5
    assert trained == set(range(40)) - held_out


def test_a_single_picture_is_split(tmp_path):
    Image.fromarray(np.arange(200, dtype=np.uint8)[:, None].repeat(120, axis=1)).save(tmp_path / "ramp.png")
    source = source_of([tmp_path / "ramp.png"])
    highest = max(crop.pixels.max() for crop in islice(source.crops(np.random.default_rng(0)), 200))
    assert highest < source.held_out[0].pixels.min()


@pytest.mark.parametrize("source", [source_of, partial(ExcerptSource, seed=0)])
def test_a_file_that_the_system_cannot_open_is_named_as_any_other_is(tmp_path, source):
    with pytest.warns(CscWarning, match=r"^skipped \S+gone: No such file"), pytest.raises(InputError):
        source([tmp_path / "gone"])


def scene(seed, side=96):
    """Its red channel is its seed, by which its crops are known."""
    green = Image.fromarray(np.random.default_rng(seed).integers(0, 200, (16, 16), np.uint8))
    green = green.resize((side, side), Image.Resampling.BICUBIC)
    return Image.merge("RGB", [Image.new("L", green.size, seed), green, green])


def near_copies(picture):
    red, green, blue = picture.split()
    yield picture
    yield picture.resize((70, 70)).transpose(Image.Transpose.ROTATE_90)
    yield picture.crop((3, 0, 93, 90)).transpose(Image.Transpose.FLIP_LEFT_RIGHT)
    yield Image.merge("RGB", [red, green.point(lambda value: value + 40), blue])


def saved(pictures, folder):
    paths = [folder / f"{number}.png" for number in range(len(pictures))]
    for picture, path in zip(pictures, paths, strict=True):
        picture.save(path)
    return paths


@pytest.mark.parametrize("scenes", [2, 12])
def test_no_near_copy_of_a_picture_set_aside_is_trained_on(tmp_path, monkeypatch, scenes):
    monkeypatch.setattr(crops, "POOL_PIXELS", 8 * 96 * 96)
    source = source_of(saved([each for n in range(scenes) for each in near_copies(scene(n))], tmp_path))
    held_out = [int(crop.pixels[0, 0, 0]) for crop in source.held_out]
    trained = {int(crop.pixels[0, 0, 0]) for crop in islice(source.crops(np.random.default_rng(0)), 100)}
    assert len(set(held_out)) == len(held_out) > 0
    assert trained == set(range(scenes)) - set(held_out)


def test_copies_of_one_picture_all_give_up_their_lowest_rows(tmp_path):
    pixels = np.array(scene(0, 200))
    pixels[..., 0] = np.arange(200)[:, None]
    source = source_of(saved([Image.fromarray(pixels)] * 5, tmp_path))
    lowest = max(crop.pixels[..., 0].max() for crop in islice(source.crops(np.random.default_rng(0)), 200))
    assert lowest < source.held_out[0].pixels[..., 0].min()


def test_only_the_first_files_of_a_large_folder_are_read_ahead(tmp_path, monkeypatch):
    paths, read = saved([scene(n, 16) for n in range(100)], tmp_path), []
    monkeypatch.setattr(files, "read_picture", lambda path: read.append(path) or read_picture(path))
    assert len(source_of(paths).held_out) == crops.MOST_HELD_OUT
    assert len(read) == 3 * crops.MOST_HELD_OUT


@pytest.mark.parametrize(("reduce_large", "shares"), [(False, (0, 0)), (True, (0.2, 0.5))])
def test_a_third_of_a_large_picture_s_crops_can_be_reduced(tmp_path, monkeypatch, reduce_large, shares):
    monkeypatch.setattr(crops, "POOL_PIXELS", 60 * 256 * 256)
    ramp = np.arange(1100, dtype=np.uint16)[:, None].repeat(800, axis=1)
    source = source_of(saved([Image.fromarray(ramp)], tmp_path), reduce_large=reduce_large)
    spans = np.array(
        [np.ptp(crop.pixels) * (1099 / 65535) for crop in islice(source.crops(np.random.default_rng(0)), 60)]
    )
    assert shares[0] <= np.mean(spans > 256) <= shares[1]
    assert spans.max() <= 3 * 256


def test_a_hot_pixel_does_not_hide_a_dim_picture_from_training(tmp_path):
    pixels = np.asarray(scene(0))[..., 1].astype(np.uint16)
    pixels[5, 5] = 65535
    source = source_of(saved([Image.fromarray(pixels)], tmp_path))
    crop = next(source.crops(np.random.default_rng(0)))
    assert crop.pixels.std() > 0.1 * np.ptp(crop.levels)


def test_no_copy_of_a_clip_set_aside_is_trained_on(tmp_path):
    """Each recording is there whole, and again without its first frames."""
    for seed, first in product(range(3), (0, 7)):
        chroma = np.full((24, 24), seed, np.uint8)
        frames = [(np.asarray(scene(40 * seed + n, 48))[..., 1], chroma, chroma) for n in range(first, 30)]
        (tmp_path / f"{seed}-{first}.y4m").write_bytes(y4m(frames, "W48 H48 F25:1"))
    source = ExcerptSource(sorted(tmp_path.iterdir()), seed=0)
    held_out = {int(clip.frames[0][1][0, 0]) for clip in source.held_out}
    trained = {int(each.frames[0][1][0, 0]) for each in islice(source.excerpts(np.random.default_rng(0)), 12)}
    assert trained == {0, 1, 2} - held_out != {0, 1, 2}
