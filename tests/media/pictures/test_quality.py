"""Writing at a quality, within a size, and at the source's depth."""

import numpy as np
import pytest

from csccodec.core.errors import InputError
from csccodec.core.picture import Picture
from csccodec.media import read_picture, write_picture
from tests.media.makers import gradient, noise
from tests.media.pictures.files import read_whole

PICTURE = Picture(gradient((64, 64)) // 2 + noise(size=(64, 64)) // 4)


@pytest.mark.parametrize("extension", ["jpg", "webp", "avif", "heic", "jxl", "jp2"])
def test_a_size_gets_the_best_quality_that_fits(tmp_path, extension):
    def size_and_error(name, **options):
        write_picture(PICTURE, path := tmp_path / f"{name}.{extension}", **options)
        picture = read_picture(path)
        assert picture.source_is_lossy
        return path.stat().st_size, np.abs(picture.pixels - PICTURE.pixels.astype(int)).mean()

    low, high = size_and_error("low", quality=20), size_and_error("high", quality=90)
    limit = (low[0] + high[0]) // 2
    size, error = size_and_error("within", size=limit)
    assert 0.8 * limit < size <= limit
    assert high[1] < error < low[1]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.png", {"quality": 50}, "PNG is exact"),
        ("a.jpg", {"size": 99}, "the smallest JPEG has"),
        ("a.jpg", {"quality": 101}, "0 to 100"),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_nothing(tmp_path, name, options, cause):
    with pytest.raises(InputError, match=cause):
        write_picture(PICTURE, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("extension", "data"),
    [("pgm", b"P5\n# dark frame\n2 1\n1000\n\0\7\3\xe8"), ("pbm", b"P4\n3 2\n\xa0\x40")],
)
def test_a_file_like_its_source_has_the_sources_depth(tmp_path, extension, data):
    write_picture(read_whole(data), tmp_path / f"a.{extension}", like_source=True)
    assert (tmp_path / f"a.{extension}").read_bytes() == data
