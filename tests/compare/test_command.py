import json
import os
import sys

import numpy as np
import pytest
from PIL import Image

import csccodec
from csccodec.cli.compare import CLIP_PEER_NAMES, METRIC_NAMES, PEER_NAMES
from csccodec.cli.main import main
from csccodec.compare.codecs.clip_peers import CLIP_PEERS
from csccodec.compare.codecs.peers import PEERS
from csccodec.compare.measuring.metrics import METRICS, psnr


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


def test_points_are_real_files_with_the_tune_of_their_metric(compare, photo):
    results = json.loads(compare("photo.png", "--metric", "psnr,ssim", "--against", "webp", "--json").out)
    assert list(results["bd_rates"]["psnr"]) == ["jpeg", "webp"]
    assert results["bd_rates"]["psnr"]["jpeg"]["percent"] < 0
    ours = [point for point in results["pictures"][0]["points"] if point["codec"] == "csc"]
    assert {(point["tune"], *point["scores"]) for point in ours} == {("psnr", "psnr"), ("perceptual", "ssim")}
    file = csccodec.encode(photo, quality=ours[0]["level"], effort=1, tune="psnr")
    assert (ours[0]["bytes"], ours[0]["scores"]["psnr"]) == (len(file), psnr(photo, csccodec.decode(file)))


def test_the_report_is_written_and_replaced_only_with_force(compare, tmp_path):
    pytest.importorskip("matplotlib")
    assert "% smaller" in compare(".", "-o", "new/report").out
    folder = tmp_path / "new" / "report"
    assert sorted(os.listdir(folder)) == ["rate-distortion.png", "report.html", "results.csv", "results.json"]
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
    assert sorted(os.listdir("report")) == ["report.html", "results.csv", "results.json"]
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
        (["report/rate-distortion.png", "-f"], 1, "would replace this input"),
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
