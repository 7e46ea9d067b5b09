"""Where a clip's bits go: steps by importance, the temporal filter, and even quality to the end."""

import numpy as np
import pytest

from csccodec.coding.rate.settings import Settings
from csccodec.core.clip import Clip, ClipSource, Frame
from csccodec.core.sampling import Sampling
from csccodec.video.encoder.chroma import chroma_step
from csccodec.video.encoder.scenes import mark_keys
from csccodec.video.encoder.schedule import HORIZON, MOST_HELD, schedule
from csccodec.video.samples import PLANE_ONE, to_planes
from tests.media.clip_makers import decoded, encoded, psnr

SAMPLING = Sampling(96, 64, "mono")


def filmed(astronaut, count, speed=0, noise=2.0):
    random = np.random.default_rng(0)
    scenes = (astronaut[70:134, 160 + speed * number :, 1][:, :96] for number in range(count))
    return [
        ((scene + random.normal(0, noise, scene.shape)).clip(0, 255).astype(np.uint8),) for scene in scenes
    ]


def tasks(frames):
    entries = schedule(frames, 0, SAMPLING, Settings(tune="psnr"), 30, 2)
    return {entry.task.number: entry.task for entry in entries}


def test_a_frames_step_shrinks_with_its_dependants(astronaut):
    steps = {number: task.step for number, task in tasks(filmed(astronaut, 17)).items()}
    assert steps[0] < steps[8] < steps[4] < steps[2] < steps[1]
    assert steps[1] / steps[0] == pytest.approx(17**0.5, rel=0.2)


def test_a_key_frame_is_finer_in_a_long_clip_only_if_its_content_lasts(astronaut):
    random = np.random.default_rng(0)
    fleeting = [(random.integers(0, 256, (64, 96), np.uint8),) for _ in range(65)]
    for frames, ratio in (filmed(astronaut, 65, noise=0.5), 0.73), (fleeting, 1):
        assert tasks(frames)[0].step / tasks(frames[:33])[0].step == pytest.approx(ratio, abs=0.06)


def test_what_does_not_last_gets_a_coarser_step(astronaut):
    frames, random = filmed(astronaut, 9), np.random.default_rng(1)
    for (plane,) in frames:
        plane[:, 64:] = random.integers(0, 256, (64, 32))
    offsets = tasks(frames)[0].offsets.astype(int)
    assert offsets[:, 2].min() >= offsets[:, 0].max() + 5


def test_noise_is_filtered_out_of_a_reference_along_its_motion(astronaut):
    clean, noisy = (filmed(astronaut, 33, speed=1, noise=noise) for noise in (0, 3))
    filtered = tasks(noisy)[16].planes[0] / PLANE_ONE
    assert np.std(filtered - clean[16][0]) < 0.6 * np.std(noisy[16][0] - clean[16][0].astype(float))


def test_the_lookahead_holds_few_frames(astronaut):
    read = []
    frames = (read.append(planes) or planes for planes in filmed(astronaut, 130))
    entries = schedule(frames, 0, SAMPLING, Settings(effort=1), 30, 2)
    assert max(len(read) - given for given, _ in enumerate(entries)) <= MOST_HELD + HORIZON


def test_smooth_colour_takes_a_finer_step_than_busy_colour(astronaut):
    luma, busy = astronaut[:256, :256, 1], astronaut[:256:2, :256:2, 0]
    smooth, sampling = 120 + busy // 16, Sampling(256, 256)
    steps = [chroma_step(to_planes((luma, colour, colour), sampling), 16) for colour in (smooth, busy)]
    assert steps[0] < 0.6 < 1 < steps[1]


@pytest.mark.parametrize("speed", [0, 2])
@pytest.mark.parametrize(("count", "keyint"), [(25, 24), (27, 24), (18, 250), (22, 250)])
def test_quality_stays_even_through_a_short_last_group_or_run(astronaut, count, keyint, speed):
    frames = filmed(astronaut, count, speed, noise=1)
    source = ClipSource(Clip(SAMPLING), lambda: (Frame(each, n, 1) for n, each in enumerate(frames)))
    back = decoded(encoded(source, keyint, effort=3, quality=50, tune="psnr"))
    scores = [psnr([frames[number]], [back[number].planes]) for number in range(count)]
    assert scores[-1] == pytest.approx(np.median(scores[-10:]), abs=3)


@pytest.mark.parametrize("speed", [0, 9])
def test_a_cut_starts_a_group_and_a_quick_pan_does_not(astronaut, speed):
    frames = filmed(astronaut, 4, speed) + filmed(astronaut[250:], 3, speed)
    assert [is_key for is_key, _ in mark_keys(frames, SAMPLING, 250)] == [1, 0, 0, 0, 1, 0, 0]
