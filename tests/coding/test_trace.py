import csv
import os
import threading
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import csccodec
from csccodec.coding.search import windows
from csccodec.still.codes import read_coefficients
from tests.cli.conftest import csc  # noqa: F401


@pytest.fixture(scope="module")
def crop(astronaut):
    return astronaut[100:171, 190:254]


def traced(pixels, **options):
    lines = []
    data = csccodec.encode(pixels, callback=lines.append, **options)
    return data, lines


def nonzeros(data):
    return sum(np.count_nonzero(level.maps) for level in csccodec.read_codes(data).levels)


@pytest.mark.parametrize(
    "options", [{"effort": 1}, {"effort": 9}, {"size": 700}, {"effort": 3, "basis": "adapt"}]
)
def test_a_trace_changes_no_byte_and_one_of_its_trials_ends_in_the_file(crop, options):
    data, lines = traced(crop, **options)
    assert data == csccodec.encode(crop, **options)
    trials = [list(group) for _, group in groupby(lines, lambda line: line.trial)]
    assert [trial[0].trial for trial in trials] == list(range(1, len(trials) + 1))
    assert all([line.number for line in trial] == list(range(len(trial))) for trial in trials)
    ends = [(trial[-1].step, trial[-1].nonzeros, trial[-1].bits) for trial in trials]
    coded = 8 * sum(len(stream) for level in read_coefficients(data).payload.streams for stream in level)
    assert (csccodec.read_codes(data).step, nonzeros(data), coded) in ends
    assert len(trials) > 1 or "size" not in options


def test_admm_converges_and_the_passes_lower_the_objective(crop):
    _, lines = traced(crop, effort=9, tune="psnr")
    stages = {stage: list(group) for stage, group in groupby(lines, lambda line: line.stage)}
    assert list(stages) == ["start", "soft", "lattice", "rounded", "descent", "filtered"]
    soft = stages["soft"]
    assert soft[2].objective < soft[0].objective  # the weights stay the same for three iterations
    assert 0 < soft[-1].primal_residual < soft[0].primal_residual / 2
    assert 0 < soft[-1].dual_residual < soft[0].dual_residual
    assert soft[-1].nonzeros < stages["start"][0].nonzeros / 2
    assert stages["descent"][-1].objective < stages["rounded"][0].objective


def test_the_last_error_is_that_of_the_decoded_picture(crop):
    grey = crop[..., 1] // 2 + 64  # nothing is clipped
    data, lines = traced(grey, effort=3, quality=40)
    error = np.square(csccodec.decode(data) - grey.astype(float)).sum() / (2 * lines[-1].step ** 2)
    assert lines[-1].error == pytest.approx(error, rel=0.02)


def test_windows_sum_to_what_the_whole_picture_gives_on_the_callers_thread(astronaut, monkeypatch):
    pixels = astronaut[:150, 150:340, 1]
    whole = traced(pixels, effort=5, basis="photo-1")[1]
    monkeypatch.setattr(windows, "WHOLE_PIXELS", 0)
    monkeypatch.setattr(windows, "CORE_SIDE", 96)
    lines = []
    csccodec.encode(
        pixels, basis="photo-1", threads=2, callback=lambda line: lines.append((line, threading.get_ident()))
    )
    for one, (summed, thread) in zip(whole[1:], lines[1:], strict=True):
        assert (summed.stage, thread) == (one.stage, threading.get_ident())
        assert (summed.objective, summed.nonzeros) == pytest.approx((one.objective, one.nonzeros), rel=0.05)


def test_the_trials_that_choose_a_pack_are_left_out(astronaut):
    page = np.where(astronaut[:96, 150:246, 1] > 128, 255, 0) ^ np.random.default_rng(0).integers(
        0, 3, (96, 96)
    )
    assert {line.trial for line in traced(page.astype(np.uint8), effort=2)[1]} == {1}


def test_the_command_writes_the_callbacks_lines(csc, crop):  # noqa: F811
    Image.fromarray(crop).save("crop.png")
    assert csc("encode crop.png --trace trace.csv").code == 0
    rows = list(csv.DictReader(Path("trace.csv").read_text().splitlines()))
    lines = traced(crop)[1]
    assert [(row["stage"], int(row["nonzeros"])) for row in rows] == [(e.stage, e.nonzeros) for e in lines]
    assert [float(row["objective"]) for row in rows] == pytest.approx([line.objective for line in lines])
    assert (rows[0]["bits"], rows[-1]["primal_residual"]) == ("", "")


@pytest.mark.parametrize(
    "line",
    ["--lossless --trace t.csv", "a.png --fps 5 -o c.csc --trace t.csv", "-f --trace a.png", "--trace a.csc"],
)
def test_what_has_no_trace_is_refused_before_anything_is_written(csc, line):  # noqa: F811
    outcome = csc(f"encode a.png {line}")
    assert (outcome.code > 0, outcome.err.count("\n"), os.listdir()) == (True, 1, ["a.png"])
