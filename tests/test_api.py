import json
import subprocess
import sys

import numpy as np
import pytest

import csccodec
from csccodec.coding.rate.settings import Settings
from csccodec.core.picture import Metadata, Picture
from csccodec.still.decoder import decode_picture
from csccodec.still.describe import describe
from csccodec.still.encoder import encode_picture

PIXELS = np.random.default_rng(0).integers(0, 65536, (9, 14, 4), np.uint16)
PIXELS.flags.writeable = False
MODES = pytest.mark.parametrize("lossless", [True, False])


@MODES
@pytest.mark.parametrize(
    "view",
    [
        PIXELS[::-1, ::2],
        PIXELS[..., 2::-1],
        np.asfortranarray(PIXELS),
        PIXELS.astype(">u2"),
        PIXELS[..., 0].T,
    ],
    ids=["strided", "reversed channels", "column-major", "big-endian", "transposed grey"],
)
def test_memory_layout_does_not_matter(view, lossless):
    plain = np.ascontiguousarray(view, np.uint16)
    assert csccodec.encode(view, lossless=lossless) == csccodec.encode(plain, lossless=lossless)


@MODES
@pytest.mark.parametrize("scale", [1, 4, 16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_channels_and_depth_come_back_at_every_scale(dtype, channels, scale, lossless):
    decoded = csccodec.decode(
        csccodec.encode(PIXELS[..., :channels].astype(dtype), lossless=lossless), scale=scale
    )
    assert decoded.shape == (-(-9 // scale), -(-14 // scale), channels)[: 2 if channels == 1 else 3]
    assert decoded.dtype == dtype
    assert decoded.flags.writeable
    assert decoded.flags.c_contiguous


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros((4, 4)), "not float64"),
        (np.zeros((4, 4), np.int16), "not int16"),
        (np.zeros((4, 4), bool), "not bool"),
        (np.zeros(4, np.uint8), "shape"),
        (np.zeros((3, 8, 8), np.uint8), "shape"),
        (np.zeros((0, 4), np.uint8), "empty"),
        (np.zeros((1, 2**20 + 1), np.uint8), "a side"),
        ("photo.png", "not str"),
        ([[1, 2], [3]], "list"),
    ],
)
def test_unusable_arrays_are_explained(array, message):
    with pytest.raises(csccodec.CscError, match=message):
        csccodec.encode(array)


@pytest.mark.parametrize("option", [{"scale": 3}, {"scale": 0.25}, {"threads": 0}, {"max_pixels": None}])
def test_unusable_decoding_options_are_named(option):
    with pytest.raises(csccodec.CscError, match=next(iter(option))):
        csccodec.decode(csccodec.encode(PIXELS, lossless=True), **option)


def test_decode_takes_any_bytes_but_not_a_path():
    data = csccodec.encode(PIXELS, lossless=True)
    np.testing.assert_array_equal(csccodec.decode(memoryview(bytearray(data))), PIXELS)
    with pytest.raises(csccodec.CscError, match="not str"):
        csccodec.decode("photo.csc")


@MODES
def test_metadata_is_kept_and_described(lossless):
    metadata = Metadata(icc=b"profile", dpi=(72.0, 96.0))
    data = encode_picture(Picture(PIXELS, metadata), Settings(lossless=lossless))
    assert decode_picture(data).metadata == metadata
    facts = json.loads(json.dumps(describe(data)))
    assert (facts["width"], facts["height"], facts["layout"], facts["bit_depth"]) == (14, 9, "RGBA", 16)
    assert (facts["lossless"], facts["basis"] is None, facts["bytes"]) == (lossless, lossless, len(data))
    assert facts["metadata"] == {"icc": 7, "dpi": [72.0, 96.0]}


@MODES
def test_decoding_loads_neither_the_encoder_nor_scipy(lossless):
    script = (
        "import sys, csccodec; assert 'numpy' not in sys.modules;"
        "csccodec.decode(sys.stdin.buffer.read()); print(*sys.modules)"
    )
    data = csccodec.encode(PIXELS, lossless=lossless)
    modules = subprocess.run(
        [sys.executable, "-c", script], input=data, capture_output=True, check=True
    ).stdout
    unwanted = ("scipy", "csccodec.training", "csccodec.still.encoder", "csccodec.still.rate_control")
    assert [name for name in modules.decode().split() if name.startswith(unwanted)] == []
