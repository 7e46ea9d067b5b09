import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from csccodec.basis import lookup
from csccodec.basis.file import write_pack
from csccodec.basis.lookup import load_pack


@pytest.fixture(autouse=True)
def _own_packs(csc, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: tmp_path / "data")
    monkeypatch.delenv(lookup.PATH_VARIABLE, raising=False)
    for name, start in (("own", "photo"), ("other", "video")):
        Path(f"{name}.cscb").write_bytes(write_pack(replace(load_pack(start), notes=f"the {name} one")))


def test_an_installed_pack_is_found_by_name_and_by_id_until_it_is_removed(csc):
    assert csc("basis install own.cscb").code == csc("basis install own.cscb").code == 0
    os.rename("own.cscb", "elsewhere")
    assert csc("encode a.png --basis own").code == csc("verify a.csc").code == 0
    listed = {line.split()[0]: line for line in csc("basis list").out.splitlines()}
    assert "shipped" in listed["photo"]
    assert load_pack("elsewhere").id.hex() in listed["own"]
    assert "notes: the own one" in csc("basis show own").out

    removal = csc("basis remove own")
    assert "files made with own need it" in removal.err
    assert "not installed" in csc("verify a.csc").err
    assert csc("verify a.csc --basis", removal.err.split(" kept as ")[1].strip()).code == 0


def test_the_path_is_searched_past_what_is_damaged_or_missing(csc, tmp_path, monkeypatch):
    csc("encode a.png --basis own.cscb")
    Path("bad.cscb").write_text("no")
    monkeypatch.setenv(lookup.PATH_VARIABLE, os.pathsep.join(["missing", "", str(tmp_path)]))
    assert csc("verify a.csc").code == 0
    assert "bad.cscb: not a basis pack" in csc("basis list").err
    assert lookup.PATH_VARIABLE in csc("basis remove own").err
    assert os.path.exists("own.cscb")


def test_a_name_is_given_to_another_pack_only_by_force(csc):
    csc("basis install own.cscb")
    assert csc("basis install other.cscb --name own").code == 1
    assert "need it" in csc("basis install other.cscb --name own -f").err
    assert load_pack("own").notes == "the other one"


@pytest.mark.parametrize(
    "line",
    [
        "install a.png",
        "install own.cscb --name photo",
        "install own.cscb --name auto",
        "install own.cscb --name ../up",
        "remove photo",
        "remove absent",
    ],
)
def test_refusals_are_one_line_and_change_nothing(csc, line):
    outcome = csc(f"basis {line}")
    assert (outcome.code, outcome.err.count("\n"), os.path.exists("data")) == (1, 1, False)


@pytest.mark.parametrize("source", ["a.png", "a.png a.png --fps 5"])
def test_a_file_with_its_pack_needs_nothing_else(csc, source):
    assert csc(f"encode {source} -o full.csc --basis other.cscb --embed-basis").code == 0
    assert csc(f"encode {source} -o lean.csc --basis other.cscb").code == 0
    assert "its pack" in csc(f"encode {source} -o no.csc --basis other.cscb --embed-basis --size 9k").err
    csc("decode lean.csc lean.png --basis other.cscb")
    os.remove("other.cscb")
    assert (csc("verify lean.csc").code, csc("decode full.csc full.png").code) == (1, 0)
    assert Path("full.png").read_bytes() == Path("lean.png").read_bytes()
    assert json.loads(csc("info full.csc --json").out)["basis_embedded"]


def test_the_plot_shows_bits_where_the_detail_is(csc, astronaut):
    pixels = np.full((128, 256, 3), 90, np.uint8)
    pixels[:, 128:] = astronaut[300:428, 100:228]
    Image.fromarray(pixels).save("half.png")
    csc("encode half.png --basis own.cscb")
    assert "not installed" in csc("info half.csc --plot plot.png").err
    assert csc("info half.csc --plot plot.png --basis own.cscb").code == 0
    bits = np.asarray(Image.open("plot.png"))[24:280, 536:1048]
    assert bits[:, 300:].mean() > 4 * bits[:, :200].mean()


def test_a_clip_has_a_plot_and_a_lossless_picture_has_none(csc):
    csc("encode a.png a.png --fps 5 -o clip.csc")
    csc("encode a.png --lossless")
    assert "no coefficients" in csc("info a.csc --plot plot.png").err
    assert csc("info a.csc clip.csc --plot plot.png").code == 2
    assert csc("info clip.csc --plot plot.png").code == 0
    assert (np.asarray(Image.open("plot.png")) == (0xC8, 0x3C, 0x50)).all(axis=2).any()
