import numpy as np
import pytest
from PIL import Image

from benchmarks.apps_upscale import luma_psnr
from csccodec.apps.upscale import load_pair, upscale
from csccodec.basis.bank import Bank, save_bank
from csccodec.core.picture import Metadata, Picture
from csccodec.media import read_picture, write_picture


def gain_over_bicubic(original, scale, pair):
    small = Image.fromarray(original).resize((len(original) // scale,) * 2, Image.Resampling.BICUBIC)
    plain = np.asarray(small.resize(original.shape[:2], Image.Resampling.BICUBIC))
    ours = upscale(np.asarray(small), scale, pair)
    return luma_psnr(ours, original, scale) - luma_psnr(plain, original, scale)


@pytest.mark.parametrize("scale", [2, 3, 4])
def test_beats_bicubic(astronaut, scale):
    assert gain_over_bicubic(astronaut[300:420, 240:360], scale, load_pair(scale)) > 1


def test_tiles_leave_no_seams(astronaut):
    pixels, pair = astronaut[100:124, 150:250], load_pair(2)
    assert np.abs(upscale(pixels, 2, pair, tile=50).astype(int) - upscale(pixels, 2, pair)).max() <= 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 7, 2), (6, 2, 3), (5, 4, 4)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_keeps_channels_depth_and_metadata(csc, shape, dtype):
    pixels = np.random.default_rng(0).integers(np.iinfo(dtype).max, size=shape, dtype=dtype)
    write_picture(Picture(pixels, Metadata(xmp=b"<x/>", pixel_aspect=(2, 1))), "in.png")
    assert csc("upscale in.png -o out.png --scale 3").code == 0
    result = read_picture("out.png")
    assert result.pixels.shape == (3 * shape[0], 3 * shape[1], *shape[2:])
    assert result.pixels.dtype == dtype
    assert result.metadata == read_picture("in.png").metadata


def test_the_picture_keeps_its_physical_size(csc):
    Image.new("L", (8, 8)).save("scan.tif", dpi=(300, 300))
    assert csc("upscale scan.tif -o large.tif").code == 0
    with Image.open("large.tif") as large:
        assert large.info["dpi"] == (600, 600)


def test_a_picture_with_a_palette_gets_the_colours_between(csc):
    Image.fromarray(np.eye(8, dtype=np.uint8) * 255).convert("RGB").quantize(2).save("indexed.png")
    outcome = csc("upscale indexed.png -o large.png --quiet")
    assert (outcome.code, outcome.err) == (0, "")
    assert len(np.unique(read_picture("large.png").pixels)) > 2


def test_hidden_colour_does_not_bleed():
    pixels = np.full((12, 12, 4), (0, 255, 0, 0), np.uint8)
    pixels[4:8, 4:8] = (200, 30, 30, 255)
    result = upscale(pixels, 2, load_pair(2))
    assert (result[result[..., 3] > 0, :3] == (200, 30, 30)).all()
    assert not result[:6, :, 3].any()
    assert (result[10:14, 10:14, 3] == 255).all()


def test_a_trained_bank_beats_bicubic(csc, astronaut, monkeypatch):
    for name, value in {"_COUNT": 4, "_LEAST_CROPS": 4}.items():
        monkeypatch.setattr(f"csccodec.apps.upscale.{name}", value)
    Image.fromarray(astronaut[:256]).save("top.png")
    assert csc("learn-basis top.png --kind upscale --steps 2 -o mine.bank").code == 0
    assert gain_over_bicubic(astronaut[300:420, 240:360], 2, load_pair(2, "mine.bank")) > 0.5


def test_refusals(refused):
    save_bank(Bank({"source": np.ones(3)}, {"kind": "upscale"}), "odd.bank")
    save_bank(Bank({"filters": np.ones(3)}), "other.bank")
    Image.new("L", (64, 64)).save("flat.png")
    refused("upscale flat.png -o b.png --basis odd.bank", "odd.bank: the array 'source'")
    refused("upscale flat.png -o b.png --basis other.bank", "other.bank: is not a bank of the kind")
    refused("upscale flat.png -o b.png --max-pixels 5000", "flat.png: the result of 128×128")
    refused("upscale flat.png -o a.png", "already exists")
    refused("learn-basis flat.png --kind upscale -o b.bank", "flat")
    refused("learn-basis flat.png --kind upscale --count 3 -o b.bank", "--count does not apply")
