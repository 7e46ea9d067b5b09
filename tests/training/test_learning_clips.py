import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from csccodec.basis.lookup import load_pack
from csccodec.core.errors import CscWarning, InputError
from csccodec.core.sampling import Sampling
from csccodec.training import clips
from csccodec.training.data.excerpts import FRAMES, ExcerptSource
from tests.media.clip_makers import drifting, drifting_pixels, y4m

pytestmark = pytest.mark.usefixtures("small_steps")


def flicker(seed, count=10):
    """Stripes whose strength no frame can predict, so that all that motion leaves is of one kind."""
    random, (down, across) = np.random.default_rng(seed), np.indices((64, 64))
    for _ in range(count):
        shade = Image.fromarray(random.uniform(-1, 1, (5, 5)).astype(np.float32)).resize((64, 64))
        luma = 128 + 50 * np.asarray(shade) * np.sin(1.2 * (down + across))
        yield luma.astype(np.uint8), *[np.full((32, 32), 128, np.uint8)] * 2


def write_clips(folder, count):
    os.mkdir(folder)
    for seed in range(count):
        Path(folder, f"{seed}.y4m").write_bytes(y4m(flicker(seed), "W64 H64 F25:1"))


def test_a_pack_trained_on_clips_makes_an_unseen_clip_smaller(csc, monkeypatch):
    monkeypatch.setattr(clips, "EXCERPTS_A_STEP", 2)
    write_clips("in", 3)
    Image.new("L", (8, 8)).save("in/poster.png")
    outcome = csc("learn-basis in -o own.cscb --steps 18 -j 1")
    assert "skipped 1 picture" in outcome.err
    assert "% smaller than with video" in outcome.err

    Path("new.y4m").write_bytes(y4m(flicker(9), "W64 H64 F25:1"))
    for basis in ("own.cscb", "video"):
        assert csc(f"encode new.y4m {basis}.csc --basis {basis} --tune psnr").code == 0
    assert os.path.getsize("own.cscb.csc") < 0.97 * os.path.getsize("video.csc")
    assert csc("decode own.cscb.csc -o back.y4m --basis own.cscb").code == 0


@pytest.mark.parametrize("start", ["photo", "scratch", "photo --thorough", "video-1"])
def test_any_pack_serves_as_the_start_for_an_animation(csc, monkeypatch, start):
    monkeypatch.setattr(clips, "EXCERPTS_A_STEP", 1)
    first, *others = map(Image.fromarray, drifting_pixels(6))
    first.save("moves.png", save_all=True, append_images=others)
    assert csc(f"learn-basis moves.png -o own.cscb --from {start} --steps 2 -j 1").code == 0
    assert load_pack("own.cscb").residual is not None


def test_the_frames_set_aside_of_an_only_clip_are_not_trained_on(tmp_path):
    shades = [tuple(np.full(shape, n, np.uint8) for shape in Sampling(32, 24).shapes) for n in range(60)]
    (tmp_path / "a.y4m").write_bytes(y4m(shades))
    source = ExcerptSource([tmp_path / "a.y4m"], seed=0)
    excerpts = source.excerpts(np.random.default_rng(0))
    trained = {int(frame[0][0, 0]) for _ in range(12) for frame in next(excerpts).frames}

    assert [frame[0][0, 0] for frame in source.held_out[0].frames] == list(range(FRAMES))
    assert min(trained) >= FRAMES


def test_a_clip_of_one_frame_or_a_broken_one_is_named(tmp_path):
    (tmp_path / "a.y4m").write_bytes(y4m(drifting(count=1)))
    (tmp_path / "b.y4m").write_bytes(b"YUV4MPEG2 W")
    with pytest.warns(CscWarning, match=r"skipped .*b\.y4m"):
        source = ExcerptSource(sorted(tmp_path.iterdir()), seed=0)
    with pytest.raises(InputError, match="too short"):
        next(source.excerpts(np.random.default_rng(0)))
