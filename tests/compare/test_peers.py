import io

import numpy as np
import pytest
from PIL import AvifImagePlugin, Image
from threadpoolctl import threadpool_info

from csccodec.compare.codecs.peers import PEERS, jpeg, single_threaded, webp
from csccodec.compare.measuring.equal_size import file_nearest_size
from csccodec.compare.measuring.ladder import measure_ladders
from csccodec.compare.measuring.metrics import PSNR
from csccodec.compare.pictures import measure_picture
from csccodec.core.errors import MissingExtraError
from csccodec.runtime import LocalExecutor


@pytest.fixture(params=[*((name, "psnr") for name in PEERS), ("avif", "perceptual")], ids="-".join)
def peer(request):
    name, tune = request.param
    try:
        return PEERS[name](tune)
    except MissingExtraError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("grey", [False, True])
def test_size_and_quality_rise_along_the_ladder(peer, photo, grey):
    pixels = np.ascontiguousarray(photo[..., 1]) if grey else photo
    points = [measure_picture(pixels, peer, level, [PSNR]) for level in peer.ladder_levels]
    assert np.all(np.diff([point.bytes for point in points]) > 0)
    assert np.all(np.diff([point.scores["psnr"] for point in points]) > 0)
    assert points[0].scores["psnr"] < 31 < 37 < points[-1].scores["psnr"]


@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (1, 9, 3), (9, 1, 3), (3, 3), (5, 4), (3, 5, 3)])
def test_tiny_pictures_keep_their_shape(peer, shape):
    assert (
        measure_picture(np.full(shape, 90, np.uint8), peer, peer.ladder_levels[-1], [PSNR]).scores["psnr"]
        > 40
    )


@pytest.mark.parametrize(
    ("name", "tune", "options"),
    [
        ("jpeg", "psnr", {"optimize": True}),
        ("webp", "psnr", {"method": 6}),
        (
            "avif",
            "psnr",
            {"speed": 6, "subsampling": "4:4:4", "advanced": {"tune": "psnr"}, "max_threads": 1},
        ),
        ("avif", "perceptual", {"max_threads": 1, "subsampling": "4:4:4"}),
    ],
)
def test_files_are_pillows_at_the_documented_options(photo, name, tune, options):
    file = io.BytesIO()
    Image.fromarray(photo).save(file, name, quality=60, **options)
    assert PEERS[name](tune).encode(photo, 60) == file.getvalue()


def test_a_peer_that_cannot_hold_a_picture_is_named_and_the_others_go_on():
    wide = np.zeros((1, 16384), np.uint8)
    points, [note] = measure_ladders(wide, [jpeg(), webp()], [PSNR], measure_picture, LocalExecutor(2), list)
    assert {point.codec for point in points} == {"jpeg"}
    assert note.startswith("WebP cannot code it")


def test_the_nearest_size_is_found_or_else_the_end_of_the_range(photo):
    codec = jpeg()
    for level, size in [(37, len(codec.encode(photo, 37))), (1, 0), (100, 10**9)]:
        assert len(file_nearest_size(photo, codec, size)[1]) == len(codec.encode(photo, level))


def test_libraries_are_held_to_one_thread_and_let_go():
    before = AvifImagePlugin.DEFAULT_MAX_THREADS
    with single_threaded():
        assert AvifImagePlugin.DEFAULT_MAX_THREADS == 1
        assert all(pool["num_threads"] == 1 for pool in threadpool_info() if pool["user_api"] == "blas")
    assert before == AvifImagePlugin.DEFAULT_MAX_THREADS
