"""The options and kinds of picture that reach the lossy coder."""

from pathlib import Path
from unittest.mock import ANY, Mock

import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image

import csccodec.pillow
from csccodec.coding.rate.settings import Settings
from csccodec.container.chunks import Kind
from csccodec.container.still_file import read_still
from csccodec.core.picture import Picture
from csccodec.media import read_picture, write_picture
from tests.media.makers import assert_close, assert_same, gradient, noise

TEXTURE = gradient((32, 32)) // 2 + noise(size=(32, 32)) // 4


def test_the_command_and_the_library_have_the_same_defaults(csc):
    write_picture(Picture(TEXTURE), "in.png")
    assert csc("encode in.png").code == 0
    bodies = read_still(Path("in.csc").read_bytes()).bodies
    assert len(bodies.pop(Kind.PROVENANCE)) < 12
    assert bodies == read_still(csccodec.encode(TEXTURE)).bodies


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("-q 30 -e 2 --tune psnr --beta 2", Settings(quality=30, effort=2, tune="psnr", beta=2)),
        ("--size 1.5k", Settings(size=1500)),
        ("--fast-decode", Settings(fast_decode=True)),
        ("--bpp 2", Settings(bpp=2)),
        ("--psnr 30", Settings(psnr=30)),
    ],
)
def test_flags_reach_the_encoder(csc, monkeypatch, flags, expected):
    encoder = Mock(return_value=b"coded")
    monkeypatch.setattr("csccodec.cli.encode_job.encode_picture", encoder)
    assert csc(f"encode a.png {flags} --basis mine -j 3").code == 0
    encoder.assert_called_once_with(ANY, expected, basis="mine", threads=3, provenance=ANY)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_channels_depth_and_alpha_come_back(csc, channels, dtype):
    unit = np.iinfo(dtype).max // 255
    colour = gradient()[..., : 3 if channels > 2 else 1].astype(dtype) * unit
    alpha = noise(1, dtype, size=colour.shape[:2]) | 1
    pixels = np.dstack([colour, alpha])[..., :channels].squeeze()
    write_picture(Picture(pixels), "in.png")
    csc("encode in.png -q 90")
    csc("decode in.csc out.png")
    result = read_picture("out.png").pixels
    assert result.dtype == dtype
    assert_close(result, pixels, tolerance=3 * unit)
    if channels % 2 == 0:
        assert_same(result[..., -1], alpha)


@pytest.mark.parametrize("flags", ["-q 0 -e 1", "-q 100 -e 9"])
@pytest.mark.parametrize("size", [(1, 1), (1, 1025), (1025, 1), (17, 31)])
def test_flat_colour_of_awkward_sizes(csc, size, flags):
    pixels = np.full((*size, 3), (200, 30, 90), np.uint8)
    write_picture(Picture(pixels), "in.png")
    csc(f"encode in.png {flags}")
    csc("decode in.csc out.png")
    assert_close(read_picture("out.png").pixels, pixels, tolerance=8)


def test_a_missing_pack_is_one_line(csc):
    code, _, err = csc("encode a.png --basis nowhere.cscb")
    assert (code, err.count("\n")) == (1, 1)
    assert "nowhere.cscb" in err
    assert not Path("a.csc").exists()


def test_the_plugins_pass_quality_on(tmp_path):
    Image.fromarray(TEXTURE).save(tmp_path / "a.csc", quality=80)
    iio.imwrite(tmp_path / "b.csc", TEXTURE, quality=80)
    expected = csccodec.encode(TEXTURE, quality=80)
    assert (tmp_path / "a.csc").read_bytes() == (tmp_path / "b.csc").read_bytes() == expected
