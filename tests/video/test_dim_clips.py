"""Deep clips are coded over the range that their data fills, as pictures are."""

import io
from dataclasses import replace

import numpy as np
import pytest

import csccodec
from csccodec.coding.rate.settings import Settings
from csccodec.coding.search.transfer import LINEAR_TRANSFER, from_srgb, to_srgb
from csccodec.container.clip_reader import ClipFile
from csccodec.container.fields import Reader
from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.errors import CscWarning
from csccodec.core.sampling import Sampling
from csccodec.video.clip_decoder import ClipDecoder
from csccodec.video.encoder.clip import encode_clip
from csccodec.video.encoder.settings import ClipSettings

MONO = Clip(Sampling(64, 48, "mono", 16))


@pytest.fixture
def scenes(astronaut):
    """(frames, planes, rows, columns), from 0 to 1."""
    crops = np.array([astronaut[110:158, 170 + number : 234 + number] for number in range(6)])
    return (np.moveaxis(crops, 3, 1) + np.random.default_rng(0).random((6, 3, 48, 64))) / 256


def encoded(frames, clip=MONO, basis=None, **settings):
    source = ClipSource(clip, lambda: (Frame(tuple(planes), n, 1) for n, planes in enumerate(frames)))
    return b"".join(encode_clip(source, ClipSettings(Settings(**settings)), basis=basis, threads=1))


def decoded(data, start=0):
    return np.array([frame.planes for _, frame in ClipDecoder(io.BytesIO(data), threads=2).frames(start)])


def errors(frames, result):
    return np.sqrt(np.mean((frames.astype(float) - result) ** 2, axis=(1, 2, 3)))


@pytest.mark.parametrize(("layout", "depth"), [("mono", 16), ("mono", 12), ("rgb", 16), ("444", 16)])
def test_a_dim_clip_is_as_good_as_a_dim_picture(scenes, layout, depth):
    frames = (100 + 200 * scenes[:, : 1 if layout == "mono" else 3]).astype(np.uint16)
    picture = np.moveaxis(frames[0], 0, 2)
    usual = np.std(picture - np.atleast_3d(csccodec.decode(csccodec.encode(picture))).astype(float))
    low, high, peak = frames.min(), frames.max(), 2**depth - 1
    frames[:, :, 40:44, 5:30] = frames[3, :, 9, 9] = peak
    result = decoded(encoded(frames, Clip(Sampling(64, 48, layout, depth))))
    assert errors(frames, result).max() < 1.3 * usual
    assert np.array_equal(result == peak, frames == peak)
    assert low <= result.min() <= result[result < peak].max() <= high


def test_outliers_that_stay_are_stored_once(scenes):
    frames = (400 * scenes[:, :1]).astype(np.uint16)
    frames[:, 0, ::5, ::7] = np.random.default_rng(0).integers(30_000, 65536, (10, 10))
    key, *others = (Reader(frame.body).sized() for frame in ClipFile(io.BytesIO(encoded(frames))).frames())
    assert len(key) > 200 > 10 * max(map(len, others))


def test_the_range_follows_the_light(scenes):
    spans = np.array([400, 420, 60_000, 58_000, 300, 310])
    frames = (spans[:, None, None, None] * scenes[:, :1]).astype(np.uint16)
    data = encoded(frames)
    assert (errors(frames, decoded(data)) / spans).max() < 0.02
    assert "".join(frame.kind for frame in ClipFile(io.BytesIO(data)).frames()) == "IPIPIP"
    np.testing.assert_array_equal(decoded(data, start=3), decoded(data)[3:])


def test_a_psnr_is_that_of_the_samples(scenes):
    frames = (400 * scenes[:, :1]).astype(np.uint16)
    error = np.mean(errors(frames, decoded(encoded(frames, psnr=82))) ** 2)
    assert 10 * np.log10(65535**2 / error) == pytest.approx(82, abs=0.1)


def test_shadows_in_linear_light_are_coded_as_they_are_shown(scenes):
    shown = scenes[:, :1]
    frames = np.rint(65535 * from_srgb(shown)).astype(np.uint16)
    tagged = encoded(frames, replace(MONO, colour=(2, LINEAR_TRANSFER, 2)))
    found = [to_srgb(decoded(data) / 65535) - shown for data in (tagged, encoded(frames, size=len(tagged)))]
    assert found[0][shown < 0.25].std() < 0.75 * found[1][shown < 0.25].std()


def test_a_pack_of_format_1_keeps_the_format_and_does_what_it_can(scenes):
    frames = (400 * scenes[:, :1]).astype(np.uint16)
    with pytest.warns(CscWarning, match="format 1"):
        data = encoded(frames, basis="video-1")
    assert ClipFile(io.BytesIO(data)).version == 1
    assert errors(frames, decoded(data)).max() < 20
