import io
import os
import threading
from fractions import Fraction

import numpy as np
import pytest

import csccodec
from csccodec import ClipReader, ClipWriter, CscError
from csccodec.core.sampling import Sampling
from tests.media.clip_makers import SMALL, drifting, drifting_pixels, psnr, same_planes
from tests.media.makers import noise


def written(frames, **options):
    file = io.BytesIO()
    with ClipWriter(file, **{"effort": 1} | options) as writer:
        for frame in frames:
            writer.write(frame)
    return io.BytesIO(file.getvalue())


def test_frames_come_back_from_a_path(tmp_path):
    frames = drifting_pixels(6)
    with ClipWriter(tmp_path / "a.csc", fps="30000/1001", quality=90, effort=1) as writer:
        reused = np.empty_like(frames[0])
        for frame in frames:
            reused[...] = frame
            writer.write(reused)
        assert not (tmp_path / "a.csc").exists()
    with ClipReader(tmp_path / "a.csc") as reader:
        assert (reader.width, reader.height, reader.bit_depth, reader.fps) == (
            32,
            24,
            8,
            Fraction(30000, 1001),
        )
        everything = list(reader)
        assert psnr([[frame] for frame in everything], [[frame] for frame in frames]) > 30
        np.testing.assert_array_equal(list(reader.frames(2, 4)), everything[2:4])
        assert list(reader.frames(3, 3)) == []


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_channels_and_depth_come_back(channels, dtype):
    frames = [noise(channels, dtype, seed=seed) for seed in range(2)]
    np.testing.assert_array_equal(list(ClipReader(written(frames, lossless=True))), frames, strict=True)
    lossy = np.array(list(ClipReader(written(frames))))
    assert (lossy.shape, lossy.dtype) == (np.shape(frames), dtype)
    if channels % 2 == 0:
        np.testing.assert_array_equal(lossy[..., -1], np.array(frames)[..., -1])


@pytest.mark.parametrize("layout", ["mono", "420", "422", "444"])
def test_planes_are_kept_as_they_are(layout):
    frames = drifting(Sampling(9, 7, layout, 10), 2)
    file = written(frames, lossless=True, bit_depth=10)
    assert same_planes(ClipReader(file, planes=True), frames)
    file.seek(0)
    reader = ClipReader(file)
    assert (reader.bit_depth, next(iter(reader)).shape) == (16, (7, 9) if layout == "mono" else (7, 9, 3))


@pytest.mark.parametrize("planes", [False, True])
def test_changing_a_frame_does_not_change_the_next(planes):
    for frame in ClipReader(written([np.full((4, 4), 9, np.uint8)] * 3, lossless=True), planes=planes):
        assert np.all(np.equal(frame, 9))
        frame[0][...] = 0


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        ([], {}, "no frames"),
        ([noise(), noise(size=(5, 5))], {}, "frame 1 differs"),
        ([np.zeros((4, 4))], {}, "float64"),
        ([(noise(1), noise(1, size=(2, 2)), noise(1))], {}, "not the planes"),
        ([noise(1, np.uint16)], {"bit_depth": 10}, "more than 10 bits"),
        ([noise(1)], {"bit_depth": 10}, "uint8"),
        ([noise()], {"size": 10}, "cannot hold"),
        ([], {"fps": 0}, "fps"),
        ([], {"bitrate": 1000, "lossless": True}, "exclude"),
        ([], {"basis": "photo"}, "still pictures"),
    ],
)
def test_a_failed_writer_leaves_the_old_file_and_no_thread(tmp_path, frames, options, message):
    path, threads = tmp_path / "a.csc", set(threading.enumerate())
    path.write_bytes(b"old")
    with pytest.raises(CscError, match=message), ClipWriter(path, effort=1, **options) as writer:
        list(map(writer.write, frames))
    assert (os.listdir(tmp_path), path.read_bytes()) == (["a.csc"], b"old")
    assert set(threading.enumerate()) <= threads


def test_an_error_of_the_file_reaches_the_caller():
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError("no space")

    with pytest.raises(OSError, match="no space"), ClipWriter(Full(), lossless=True) as writer:
        list(map(writer.write, drifting(SMALL, 20)))


def test_misuse_is_explained():
    file = written(drifting(), lossless=True)
    with pytest.raises(CscError, match="is a clip"):
        csccodec.decode(file.getvalue())
    with pytest.raises(CscError, match="is a still picture"):
        ClipReader(io.BytesIO(csccodec.encode(noise(), lossless=True)))
    with pytest.raises(CscError, match="not bytes"):
        ClipReader(file.getvalue())
    with ClipReader(file) as reader:
        earlier = iter(reader)
        next(earlier)
        next(reader.frames(3))
        with pytest.raises(CscError, match="another pass"):
            next(earlier)
        with pytest.raises(CscError, match="start must be"):
            reader.frames(-1)
    with pytest.raises(CscError, match="closed"):
        list(reader)
