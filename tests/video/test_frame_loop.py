import numpy as np
import pytest

from csccodec.basis.lookup import load_pack
from csccodec.coding.rate.settings import Settings
from csccodec.core.errors import BasisError
from csccodec.core.sampling import Sampling
from csccodec.video.encoder.efforts import EFFORTS
from csccodec.video.encoder.frame import FrameEncoder
from csccodec.video.encoder.group import encode_group
from csccodec.video.encoder.schedule import schedule
from csccodec.video.frame_decoder import decode_frame

SAMPLING = Sampling(72, 56)


def panning(astronaut, count, speed=1, noise=2.0):
    random = np.random.default_rng(0)
    for number in range(count):
        window = astronaut[70:126, 180 + speed * number :][:, :72] + random.normal(0, noise, (56, 72, 3))
        window = window.clip(0, 255).astype(np.uint8)
        yield window[..., 1].copy(), window[::2, ::2, 0].copy(), window[::2, ::2, 2].copy()


def coded(frames, step=16, **settings):
    return list(encode_group(frames, 0, SAMPLING, load_pack("video"), Settings(**settings), step, 1))


@pytest.mark.parametrize(
    ("effort", "tune", "count"),
    [(5, "psnr", 36), (1, "perceptual", 6), *((e, "perceptual", 3) for e in EFFORTS)],
)
def test_the_decoder_holds_the_very_planes_that_the_encoder_did(astronaut, effort, tune, count):
    pack, settings = load_pack("video"), Settings(effort=effort, tune=tune)
    encoder, encoded, decoded = FrameEncoder(SAMPLING, pack, EFFORTS[effort]), {}, {}
    for entry in schedule(panning(astronaut, count), 0, SAMPLING, settings, 10, pack.version):
        number, references = entry.task.number, (entry.past, entry.future)
        body, encoded[number] = encoder.encode(entry.task, *map(encoded.get, references))
        decoded[number] = decode_frame(body, SAMPLING, pack, number, *map(decoded.get, references))
        for ours, theirs in zip(encoded[number].planes, decoded[number].planes, strict=True):
            np.testing.assert_array_equal(ours, theirs)
    assert sorted(decoded) == list(range(count))


def test_frames_are_coded_from_the_ends_to_the_middle(astronaut):
    order = [(frame.number, frame.kind) for frame in coded(panning(astronaut, 5), effort=1)]
    assert order == [(0, "I"), (4, "P"), (2, "B"), (1, "B"), (3, "B")]


def test_a_still_scene_costs_a_few_bytes_a_frame(astronaut):
    key, *others = coded(panning(astronaut, 17, speed=0, noise=0))
    assert sum(len(frame.body) for frame in others) < min(6 * len(others), len(key.body) / 5)


def test_a_pan_costs_far_less_than_its_frames_alone(astronaut):
    key, *others = coded(panning(astronaut, 17))
    assert sum(len(frame.body) for frame in others) < 1.5 * len(key.body)
    assert max(frame.squared_errors[0] for frame in others) < 4 * key.squared_errors[0]


def test_a_pack_for_pictures_is_refused(astronaut, photo_pack):
    with pytest.raises(BasisError, match="is for still pictures"):
        list(encode_group(panning(astronaut, 1), 0, SAMPLING, photo_pack, Settings(), 16, 1))
