import numpy as np
import pytest

from csccodec.core.errors import CscWarning, InputError
from csccodec.core.picture import Picture
from csccodec.media import read_picture, write_picture


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "a").write_bytes(data)
        return read_picture(tmp_path / "a").pixels.tolist()

    return read


@pytest.mark.parametrize(
    ("data", "pixels"),
    [
        (b"P1\n3 1\n10 1", [[0, 255, 0]]),
        (b"P2 # 7 7\n2 1\n255\n7 # note\n200\n", [[7, 200]]),
        (b"P3\n1 1\n65535\n1 300 65535", [[[1, 300, 65535]]]),
        (b"P4\n3 2\n\xa0\x40", [[0, 255, 0], [255, 0, 255]]),
        (b"P5\n2 1\n255\n\n#", [[10, 35]]),
        (b"P6\n1 1\n65535\n\0\1\1\0\xff\xff", [[[1, 256, 65535]]]),
        (b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 2\nMAXVAL 255\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\n\1\2", [[[1, 2]]]),
    ],
)
def test_every_variant_is_read(read, data, pixels):
    assert read(data) == pixels


def test_ten_bits_keep_their_brightness(read):
    with pytest.warns(CscWarning, match="0 to 1023 were stretched"):
        assert read(b"P2 3 1 1023 0 341 1023") == [[0, 21845, 65535]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"Pf\n1 1\n-1.0\n\0\0\0\0", "floating-point"),
        (b"P5 1 1 255 a" * 2, "several pictures"),
        (b"P5 1 1 9 a", "above the maximum"),
        (b"P5 0 1 255 ", "header"),
        (b"P2 2 1 255 7", "number of samples"),
    ],
)
def test_refusals_name_the_cause(read, data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_16_bits_are_written_high_byte_first(tmp_path):
    write_picture(Picture(np.uint16([[[1, 256, 65535]]])), tmp_path / "a.ppm")
    assert (tmp_path / "a.ppm").read_bytes() == b"P6\n1 1\n65535\n\0\1\1\0\xff\xff"
