import os
import re
import signal
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import csccodec
from csccodec.basis.file import write_pack
from csccodec.basis.lookup import load_pack
from csccodec.basis.pack import STANDARD
from csccodec.cli.main import Stopped
from csccodec.core.errors import CscWarning
from csccodec.still.describe import describe
from csccodec.training import tables
from csccodec.training.checkpoint import load_checkpoint
from csccodec.training.networks import context

pytestmark = pytest.mark.usefixtures("small_steps")


def weave(seed):
    """Two gratings under smooth noise: nothing like a photograph."""
    random, (down, across) = np.random.default_rng(seed), np.indices((96, 96))
    shade = np.asarray(Image.fromarray(random.random((7, 7), np.float32)).resize((96, 96), Image.BICUBIC))
    waves = np.sin(1.1 * down + 0.7 * across + 6 * shade) + np.sin(0.5 * down - 1.3 * across + 3 * shade)
    return np.rint(128 + 50 * shade.clip(0, 1) * waves).astype(np.uint8)


@pytest.fixture(autouse=True)
def _weaves(csc):
    os.mkdir("in")
    for seed in range(6):
        Image.fromarray(weave(seed)).save(f"in/{seed}.png")


def test_a_trained_pack_makes_unseen_files_smaller_and_says_so(csc):
    outcome = csc("learn-basis in -o own.cscb --steps 16 -j 1 --notes weaves")
    trained, shipped = (
        len(csccodec.encode(weave(9), basis=basis, psnr=36, tune="psnr")) for basis in ("own.cscb", "photo")
    )
    assert trained < 0.95 * shipped
    assert re.search(r"% smaller than with \w+\n.*% smaller than with JPEG\n.*after [\d,]+ such", outcome.err)
    assert load_pack("own.cscb").notes == "weaves"
    assert not os.path.exists("own.cscb.checkpoint")


def test_a_seed_gives_the_same_pack_on_any_number_of_processes(csc, astronaut):
    Image.fromarray(astronaut[:50, :70]).save("in/small.png")
    Image.fromarray(weave(7).astype(np.uint16) * 16).save("in/deep.png")
    Path("in/broken.png").write_bytes(b"\x89PNG")
    for name, flags in {"a": "--seed 3 -j 1", "b": "--seed 3 -j 2", "c": "--seed 4 -j 1"}.items():
        outcome = csc(f"learn-basis in -o {name} --steps 4 {flags}")
        assert (outcome.code, outcome.err.count("skipped in/broken.png")) == (0, 1)
    assert Path("a").read_bytes() == Path("b").read_bytes() != Path("c").read_bytes()


def test_training_that_does_harm_returns_its_start(csc, monkeypatch):
    monkeypatch.setattr(context, "RATE", 30.0)
    outcome = csc("learn-basis in -o own.cscb --from photo --steps 3 -j 1 --no-templates")
    assert "nothing better" in outcome.err
    assert load_pack("own.cscb").id == load_pack("photo").id


def test_an_interrupted_training_keeps_its_best_and_goes_on(csc, monkeypatch):
    step, seen = tables.TableLearner.step, []

    def step_until_stopped(self, progress, executor):
        seen.append(progress)
        if len(seen) == 5:
            raise Stopped(signal.SIGINT)
        step(self, progress, executor)

    monkeypatch.setattr(tables.TableLearner, "step", step_until_stopped)
    line = "learn-basis in -o own.cscb --steps 8 -j 1 --no-templates"
    assert csc(line).code == 130
    best, photo = load_checkpoint("own.cscb.checkpoint").best, load_pack("photo")
    assert load_pack("own.cscb").id == replace(best, start_id=photo.id).id
    assert best.id != photo.id
    assert "pass --resume" in csc(line).err
    assert "own.cscb.checkpoint: it is of a training with other" in csc(f"{line} --resume --seed 1").err
    assert csc(f"{line} --resume").code == 0
    assert seen[4:] == [0.5, 0.5, 0.625, 0.75, 0.875]
    assert "no such checkpoint" in csc(f"{line} --resume").err


def test_ctrl_c_ends_every_process_without_a_traceback(start_csc):
    process = start_csc("learn-basis in -o own.cscb -j 2 --no-templates", start_new_session=True)
    while process.poll() is None and not os.path.exists("own.cscb.checkpoint"):
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    lines = process.communicate()[1].decode().splitlines()
    assert (process.returncode, len(lines)) == (130, 2)
    assert load_pack("own.cscb").levels


def test_kept_atoms_stay_exactly_while_the_networks_learn(csc):
    assert csc("learn-basis in -o own.cscb --from photo --keep-atoms --steps 6 -j 1").code == 0
    for own, photo in zip(load_pack("own.cscb").levels, load_pack("photo").levels, strict=True):
        assert np.array_equal(own.atoms, photo.atoms)
        assert np.array_equal(own.lowpass, photo.lowpass)
    own, photo = (load_pack(name).models[STANDARD][0][0].weights for name in ("own.cscb", "photo"))
    assert not np.array_equal(own, photo)


def test_minutes_end_a_training_before_its_steps(csc):
    assert "after 0 steps" in csc("learn-basis in -o own.cscb --steps 1000 --minutes 1e-9 -j 1").err


@pytest.mark.parametrize(
    ("flags", "shape"),
    [
        ("--atoms 18", [(18, 20, 20), (15, 20, 20), (3, 10, 10)]),
        ("--strides 2,4 --atom-size 6", [(3, 6, 6), (15, 12, 12)]),
        ("--from scratch --strides 4,2 --atom-size 4", [(15, 4, 4), (3, 2, 2)]),
    ],
)
def test_another_shape_codes_pictures(csc, flags, shape):
    assert csc(f"learn-basis in -o own.cscb --steps 3 -j 1 {flags}").code == 0
    assert [level.atoms.shape for level in load_pack("own.cscb").levels] == shape
    decoded = csccodec.decode(csccodec.encode(weave(9), basis="own.cscb", quality=95), basis="own.cscb")
    assert np.abs(decoded - weave(9).astype(int)).mean() < 4


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("in --atoms 3", "--atoms must be from 15 to 64"),
        ("in --strides 3", "--strides takes"),
        ("in --strides x", "not a list"),
        ("in --atom-size 8", "--atom-size must be one of 4, 12, 20"),
        ("in --minutes inf", "must be a number"),
        ("in --from a.png", "a.png: not a basis pack"),
        ("empty", "no readable picture"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(csc, line, cause):
    os.mkdir("empty")
    outcome = csc(f"learn-basis -o own.cscb -j 1 {line}")
    assert (outcome.code > 0, outcome.err.count("\n"), cause in outcome.err) == (True, 1, True)
    assert not list(Path().glob("own*"))


@pytest.mark.parametrize("kind", ["pack", "filters", "upscale"])
def test_no_kind_of_training_writes_onto_a_picture_that_it_reads(csc, kind):
    picture = next(Path("in").iterdir())
    before = picture.read_bytes()
    assert csc(f"learn-basis in -o {picture} -f --kind {kind} --steps 1 -j 1").code == 1
    assert picture.read_bytes() == before


def test_the_starting_pack_is_not_replaced(csc):
    Path("own.cscb").write_bytes(before := write_pack(load_pack("photo-1")))
    assert csc("learn-basis in -o own.cscb -f --from own.cscb --steps 1 -j 1").code == 1
    assert Path("own.cscb").read_bytes() == before


def test_a_pack_of_release_1_is_a_start_that_gives_format_2_or_comes_back(csc):
    line = "learn-basis in -o same.cscb --from photo-1 --steps 1 -j 1 --no-templates"
    assert "nothing better" in csc(line).err
    assert load_pack("same.cscb").id == load_pack("photo-1").id
    assert csc("learn-basis in -o own.cscb --from photo-1 --thorough --steps 12 -j 1").code == 0
    assert len(load_pack("own.cscb").models) == 3


def test_templates_are_kept_even_if_the_tables_of_release_1_are_not_beaten(csc, astronaut):
    os.mkdir("scene")
    for number in range(6):
        noise = np.random.default_rng(number).integers(0, 3, (128, 128, 3), np.uint8)
        Image.fromarray(astronaut[64:192, 160:288] // 2 + noise).save(f"scene/{number}.png")
    assert "holds 1 template" in csc("learn-basis scene -o own.cscb --from photo-1 --steps 1 -j 1").err
    assert len(load_pack("own.cscb").templates) == 1


def test_one_blank_picture_is_enough_to_finish(csc):
    Image.new("L", (40, 1), 200).save("blank.png")
    assert "nothing better" in csc("learn-basis blank.png -o own.cscb --steps 3 -j 1").err


def test_a_trained_pack_leaves_unlike_pictures_to_its_start(csc, astronaut):
    assert csc("learn-basis in -o own.cscb --from photo --steps 6 -j 1").code == 0
    assert describe(csccodec.encode(weave(9), basis="own.cscb"))["basis"] == load_pack("own.cscb").id.hex()
    face = astronaut[60:220, 150:310]
    with pytest.warns(CscWarning, match="unlike what the pack was trained on, so it takes photo"):
        assert csccodec.encode(face, basis="own.cscb") == csccodec.encode(face)
