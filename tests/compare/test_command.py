import csv
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import csccodec
from csccodec.basis.lookup import shipped_packs
from csccodec.cli.compare import CLIP_PEER_NAMES, METRIC_NAMES, PEER_NAMES, command
from csccodec.cli.main import main
from csccodec.compare.codecs.clip_peers import CLIP_PEERS
from csccodec.compare.codecs.codec import CSC_QUALITIES
from csccodec.compare.codecs.peers import PEERS
from csccodec.compare.measuring.metrics import METRICS, psnr, ssim

TABLES = ["bd-rates.csv", "bd-rates.tex", "curves.csv", "report.html", "results.csv", "results.json"]


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_photo(tmp_path, monkeypatch, photo):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(photo).save("photo.png")


@pytest.fixture
def compare(capsys):
    def run(*arguments, exit_code=0):
        assert main(["compare", "-e", "1", "--against", "jpeg", *arguments]) == exit_code
        return capsys.readouterr()

    return run


def test_the_command_offers_every_peer_and_metric():
    assert (tuple(PEERS), tuple(METRICS)) == (PEER_NAMES, METRIC_NAMES)
    assert tuple(CLIP_PEERS) == CLIP_PEER_NAMES
    assert tuple(command.make_context("compare", ["a.png"]).params["qualities"]) == CSC_QUALITIES


def test_every_file_is_scored_by_every_metric_and_the_headline_uses_each_metrics_tune(compare, photo):
    results = json.loads(compare("photo.png", "--metric", "psnr,ssim", "--against", "avif", "--json").out)
    points = results["pictures"][0]["points"]
    assert {tuple(point["scores"]) for point in points} == {("psnr", "ssim")}
    for point in points[0], points[5]:
        file = csccodec.encode(photo, quality=point["level"], effort=1, tune=point["tune"])
        scores = {"psnr": psnr(photo, csccodec.decode(file)), "ssim": ssim(photo, csccodec.decode(file))}
        assert (point["bytes"], point["scores"]) == (len(file), scores)
        assert point["curve"] == f"csc (tune={point['tune']}, effort=1)"
    rates = {
        (each["curve"], each["against"], each["metric"]): each["percent"] for each in results["comparisons"]
    }
    assert len(set(rates.values())) == len(rates)
    for metric, tune in ("psnr", "psnr"), ("ssim", "perceptual"):
        assert list(results["bd_rates"][metric]) == ["jpeg", "avif"]
        headline = results["bd_rates"][metric]["avif"]["percent"]
        assert headline == rates[f"csc (tune={tune}, effort=1)", f"AVIF (tune={tune})", metric]


def test_each_basis_and_beta_gives_a_labelled_curve_of_real_files(compare, photo, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)  # only to save time
    Path("=own.cscb").write_bytes(shipped_packs()["text"].read_bytes())
    line = "photo.png --basis photo --basis =own.cscb --beta 0.5 --beta 3 --beta 3.0 --tune perceptual"
    printed = compare(*line.split(), "--qualities", "70,30.5", "-e", "3", "-o", "report")
    with open("report/results.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["codec"] == "csc"]
    assert [row["level"] for row in rows] == ["30.5", "70"] * 4
    assert len({row["psnr"] for row in rows}) == 8
    assert (rows[-1]["basis"], rows[-1]["beta"]) == ("'=own.cscb", "3")
    assert rows[-1]["curve"] == "csc (tune=perceptual, effort=3, basis==own, beta=3)"
    assert int(rows[-1]["bytes"]) == len(csccodec.encode(photo, quality=70, effort=3, basis="text", beta=3))
    assert all(row["curve"] in printed.out for row in rows)
    assert "too few distinct points" in printed.out
    assert "photo.png: " not in printed.err


def test_the_files_real_sizes_stand_beside_those_of_a_default_encode(compare, photo):
    exif = Image.Exif()
    exif[0x010E] = "a description, which an encode keeps"
    Image.fromarray(photo).save("camera.jpg", quality=60, exif=exif)
    assert main(["encode", "camera.jpg", "--quiet"]) == 0
    before, after = os.path.getsize("camera.jpg"), os.path.getsize("camera.csc")
    rows = [line.split() for line in compare("camera.jpg", "photo.png").out.splitlines()]
    assert ["JPEG", "1", f"{before:,}", f"{after:,}", f"{100 - 100 * after / before:.1f}%", "smaller"] in rows
    assert ["all", "2", f"{before + os.path.getsize('photo.png'):,}"] in [row[:3] for row in rows]


def test_the_pixel_limit_is_ours_and_not_pillows(compare, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    printed = compare("photo.png", "--against", "webp")
    assert (printed.err, "not measured" in printed.out) == ("", False)
    assert "--max-pixels" in compare("photo.png", "--max-pixels", "1000", exit_code=1).err


def test_a_picture_that_a_metric_lacks_the_memory_for_is_refused_first(compare):
    printed = compare("photo.png", "--metric", "ssim", "--max-memory", "400k", exit_code=1)
    assert "photo.png: comparing 80×64 needs about" in printed.err


def test_a_picture_of_few_colours_may_decode_exactly(compare):
    Image.fromarray(np.indices((64, 64)).sum(axis=0).astype(np.uint8) // 16 % 2 * 255).save("bars.png")
    compare("bars.png", "photo.png", "-o", "report")
    assert len(json.loads(Path("report/results.json").read_text())["pictures"]) == 2


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_no_file_of_the_report_is_written_onto_an_input(compare, link):
    os.mkdir("report")
    before = Path("photo.png").read_bytes()
    link(Path("photo.png").absolute(), "report/rate-distortion.png")
    assert "is an input" in compare(".", "-o", "report", "-f", exit_code=1).err
    assert Path("photo.png").read_bytes() == before


def test_the_report_is_written_and_replaced_only_with_force(compare, tmp_path):
    pytest.importorskip("matplotlib")
    assert "% smaller" in compare(".", "-o", "new/report").out
    folder = tmp_path / "new" / "report"
    assert sorted(os.listdir(folder)) == sorted(
        [*TABLES, *(f"rate-distortion.{end}" for end in ("png", "svg", "pdf"))]
    )
    assert "already exists" in compare(".", "-o", "new/report", exit_code=1).err
    compare(".", "photo.png", "-o", "new/report", "-f")
    pictures = json.loads((folder / "results.json").read_text())["pictures"]
    assert [picture["name"] for picture in pictures] == ["photo.png"]


def test_missing_extras_are_named_and_the_rest_is_done(compare, monkeypatch):
    for module in ("imagecodecs", "ssimulacra2", "matplotlib.figure"):
        monkeypatch.setitem(sys.modules, module, None)
    printed = compare("photo.png", "--against", "jxl", "--metric", "psnr,ssimulacra2", "-o", "report")
    assert all(f"needs the extra '{extra}'" in printed.err for extra in ("codecs", "compare", "plot"))
    assert "JPEG" in printed.out
    assert sorted(os.listdir("report")) == TABLES
    assert "needs the extra 'compare'" in compare("photo.png", "--metric", "ssimulacra2", exit_code=1).err


def test_an_unreadable_file_is_named_and_the_others_go_on(compare, tmp_path):
    (tmp_path / "damaged.png").write_bytes((tmp_path / "photo.png").read_bytes()[:200])
    printed = compare("damaged.png", "absent.png", "photo.png", "--json", exit_code=1)
    assert [line.split(": ")[1] for line in printed.err.splitlines()] == ["damaged.png", "absent.png"]
    results = json.loads(printed.out)
    assert (len(results["pictures"]), len(results["failures"])) == (1, 2)


@pytest.mark.parametrize(
    ("make", "note"),
    [
        (lambda photo: photo[..., 1], None),
        (lambda photo: np.dstack([photo, photo[..., 0]]), "without its alpha"),
        (lambda photo: photo[..., 1].astype(np.uint16) * 257, "rounded from 16"),
        (lambda photo: photo[:1, :1], "too small for SSIM"),
        (lambda photo: np.full_like(photo, 128), "too few distinct points"),
    ],
    ids=["grey", "alpha", "16-bit", "tiny", "flat"],
)
def test_unusual_pictures_are_handled_or_named(compare, photo, monkeypatch, make, note):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)  # only to save time
    Image.fromarray(make(photo)).save("odd.png")
    printed = compare("odd.png", "--against", "webp", "--metric", "ssim", "-o", "report")
    notes = "".join(line for line in printed.err.splitlines() if line.startswith("csc: odd.png: "))
    assert note in notes if note else not notes
    assert os.path.exists("report/report.html")


@pytest.mark.parametrize(
    ("arguments", "exit_code", "cause"),
    [
        (["empty"], 1, "empty: no pictures"),
        (["absent.png"], 1, "absent.png"),
        (["photo.png", "--basis", "absent.pack"], 1, "absent.pack"),
        (["photo.png", "-o", "photo.png/report"], 1, "photo.png: is not a folder"),
        (["report/rate-distortion.png", "-f"], 1, "is an input"),
        (["photo.png", "--curve", "mine=report/curves.csv", "-f"], 1, "is an input"),
        (["photo.png", "--curve", "mine=absent.csv"], 1, "absent.csv"),
        (["photo.png", "--curve", "mine="], 2, "NAME=FILE"),
        (["photo.png", "--beta", "nan"], 2, "beta must be from 0 to 100"),
        (["photo.png", "--qualities", "20,101"], 2, "quality must be from 0 to 100"),
        (["photo.png", "--qualities", "20,"], 2, "--qualities"),
        (["photo.png", "results.json"], 2, "by itself"),
        (["photo.png", "--against", "heic"], 2, "heic"),
        (["photo.png", "--metric", ""], 2, "--metric"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(compare, arguments, exit_code, cause):
    os.mkdir("empty")
    printed = compare("-o", "report", *arguments, exit_code=exit_code)
    [line] = printed.err.splitlines()
    assert cause in line
    assert (printed.out, sorted(os.listdir())) == ("", ["empty", "photo.png"])


def test_a_repeated_metric_adds_to_the_first():
    context = command.make_context("compare", ["a.png", "--metric", "ssim,ms-ssim", "--metric", "psnr"])
    assert context.params["metrics"] == ["ssim", "ms-ssim", "psnr"]
