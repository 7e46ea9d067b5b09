"""Finding the scenes in a folder, and what `csc learn-basis` makes of them."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import csccodec
from csccodec.basis.lookup import load_pack
from csccodec.coding.payloads.prediction import template_samples
from csccodec.still.rate_control import psnr
from csccodec.training.data.files import PictureFiles
from csccodec.training.templates import scenes
from csccodec.training.templates.averaging import average
from csccodec.training.templates.storing import TemplateStore
from tools.series import Faults, at_night, with_faults

pytestmark = pytest.mark.usefixtures("small_steps")
FAULTS = Faults(exposure=0.3, colour=0.1, shake=2, noise=2)


def frame(scene, number):
    pixels, left = scene.copy(), 11 * number % (scene.shape[1] - 20)
    pixels[30:70, left : left + 20] = 15 * (number % 16)
    return with_faults(pixels, FAULTS, np.random.default_rng(number))


def saved(pictures, folder="in"):
    os.makedirs(folder, exist_ok=True)
    paths = [Path(folder, f"{number}.png") for number in range(len(pictures))]
    for path, pixels in zip(paths, pictures, strict=True):
        Image.fromarray(pixels).save(path, compress_level=1)
    return paths


def found_in(paths):
    return scenes.find_scenes(PictureFiles(paths), TemplateStore(load_pack("photo")), 0, scenes.PIXELS_READ)


@pytest.fixture
def yard(astronaut, csc):
    return astronaut[200:296, 60:188]


def test_a_figure_that_is_there_more_often_than_not_stays_out_of_the_template(yard):
    random, views = np.random.default_rng(0), []
    for number in range(20):
        views.append(yard.copy())
        top, left = 10 + random.integers(8), 40 + random.integers(8)
        if number % 3:
            views[-1][top : top + 60, left : left + 40] = 20
    samples, noise = average([with_faults(view, Faults(noise=2), random) for view in views])
    assert psnr(yard, np.median(views, axis=0)) < 20
    assert psnr(yard, samples) > 48
    assert noise == pytest.approx(2, abs=0.3)


def test_cameras_sizes_and_nights_get_a_template_each_and_stretches_are_set_aside(astronaut, yard):
    street = astronaut[:128, 180:290]
    paths = saved([frame(scene, n) for scene in (yard, street, at_night(yard)) for n in range(16)])
    found = found_in(paths[::-1])
    assert sorted(each.shape for each in found.store.pack.templates) == [(96, 128, 3)] * 2 + [(128, 110, 3)]
    assert sorted(int(path.stem) for path in found.held_out) == [14, 15, 30, 31, 46, 47]
    assert set(found.training) == set(paths) - set(found.held_out)


def test_pictures_that_share_nothing_get_no_template(astronaut, csc):
    tiles = astronaut[:480, :480].reshape(5, 96, 5, 96, 3).swapaxes(1, 2).reshape(-1, 96, 96, 3)
    assert found_in(saved(list(tiles))) is None


def test_a_long_series_is_sampled_and_the_neighbours_of_its_stretch_are_not_trained_on(yard, monkeypatch):
    monkeypatch.setattr(scenes, "_MOST_SURVEYED", 16)
    paths, read, reader = saved([frame(yard, n) for n in range(80)]), set(), PictureFiles.read
    monkeypatch.setattr(PictureFiles, "read", lambda self, some: read.update(some) or reader(self, some))
    found = found_in(paths)
    assert len(read) == 16
    assert max(int(path.stem) for path in found.training) < min(int(path.stem) for path in found.held_out)


def test_training_finds_the_scene_says_what_the_pack_shows_and_draws_it(csc, yard):
    saved([frame(yard, n) for n in range(10)])
    said = csc("learn-basis in -o site.cscb --steps 2 -j 1").err
    assert "site.cscb holds 1 template, so it shows your pictures" in said
    assert float(re.search(r"([\d.]+)% smaller than with (photo|text)", said)[1]) > 50
    assert re.search(r"pays for its own size after [\d,]+ such", said)
    own, plain = (
        len(csccodec.encode(frame(yard, 99), basis=each, psnr=36)) for each in ("site.cscb", "photo")
    )
    assert own < plain / 2

    assert re.search(r"template 0: 128×96 RGB, 8 bits, lossy", csc("basis show site.cscb -o sheet.png").err)
    drawn = np.asarray(Image.open("sheet.png"))[-96:, :128]
    assert np.array_equal(drawn, template_samples(load_pack("site.cscb"), 0, 1))


def test_a_start_keeps_its_templates_unless_none_are_wanted(astronaut, csc, yard):
    saved([frame(yard, n) for n in range(6)])
    saved([frame(astronaut[:96, 180:290], n) for n in range(6)], "more")
    csc("learn-basis in -o site.cscb --steps 1 -j 1")
    csc("learn-basis more -o both.cscb --from site.cscb --steps 1 -j 1")
    said = csc("learn-basis in -o bare.cscb --from site.cscb --no-templates --steps 1 -j 1").err
    assert [len(load_pack(f"{name}.cscb").templates) for name in ("site", "both", "bare")] == [1, 2, 0]
    assert "shows your pictures" not in said


def test_a_lossless_file_with_a_template_goes_through_every_command(csc, yard):
    paths = saved([frame(yard, n) for n in range(6)])
    csc("learn-basis in -o site.cscb --steps 1 -j 1")
    assert csc(f"encode {paths[5]} -o own.csc --lossless --basis site.cscb").code == 0
    assert re.search(r"template\W+0", csc("info own.csc").out)
    assert "needs the basis pack" in csc("decode own.csc back.png").err
    assert csc(f"verify own.csc --basis site.cscb --against {paths[5]}").code == 0
    assert csc("decode own.csc back.png --basis site.cscb").code == 0
    assert np.array_equal(Image.open("back.png"), Image.open(paths[5]))
