import json
import shutil
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from benchmarks import cache, video
from csccodec.cli.main import main
from csccodec.compare.clips import clip_psnr, measure_clip
from csccodec.compare.codecs.clip_peers import CLIP_PEERS
from csccodec.compare.measuring.raw_clip import RawClip, read_raw_clip
from tests.media.clip_makers import y4m

pytest.importorskip("av")


def write_y4m(name, frames, tag="420jpeg"):
    height, width = frames[0][0].shape
    Path(name).write_bytes(y4m(frames, f"W{width} H{height} F25:1 C{tag}"))


@pytest.fixture(autouse=True)
def pan(tmp_path, monkeypatch, astronaut):
    monkeypatch.chdir(tmp_path)
    ycc = np.asarray(Image.fromarray(astronaut).convert("YCbCr"))
    crops = [ycc[90:154, 180 + 2 * step : 244 + 2 * step] for step in range(4)]
    frames = [(crop[..., 0], crop[::2, ::2, 1], crop[::2, ::2, 2]) for crop in crops]
    write_y4m("pan.y4m", frames)
    return RawClip(frames, Fraction(25))


@pytest.fixture
def compare(capsys):
    def run(arguments, exit_code=0):
        assert main(["compare", "-e", "1", *arguments.split()]) == exit_code
        return capsys.readouterr()

    return run


def test_psnr_pools_each_planes_error_over_the_clip_and_then_weights_the_planes():
    frame = tuple(np.full(shape, 100, np.uint8) for shape in ((4, 4), (2, 2), (2, 2)))
    decoded = [(frame[0], frame[1] + 1, frame[2] + 3), (frame[0] - 2, frame[1] - 1, frame[2] + 3)]
    y, u, v = 10 * np.log10(255**2 / np.array([2, 1, 9]))
    clip = RawClip([frame, frame], Fraction(25))
    assert clip_psnr(clip, decoded) == pytest.approx((6 * y + u + v) / 8)
    with pytest.raises(ValueError, match="1 frames, not 2"):
        clip_psnr(clip, decoded[:1])


@pytest.mark.parametrize("name", CLIP_PEERS)
def test_a_peer_returns_the_planes_in_order_and_pays_for_no_banner(pan, name, capfd):
    peer = CLIP_PEERS[name]()
    files = [peer.encode(pan, level) for level in peer.ladder_levels]
    assert sorted(files, key=len) == files
    assert clip_psnr(pan, list(peer.decode(files[-1]))) > 42
    assert not any(banner in files[0] for banner in (b"x264", b"x265", b"Lavc"))
    assert measure_clip(pan, peer, peer.ladder_levels[0], []).bpp == 8 * len(files[0]) / (4 * 64 * 64)
    assert capfd.readouterr() == ("", "")


def test_x265_is_spared_a_narrow_clip(compare, pan):
    write_y4m("narrow.y4m", pan.centre(48).frames)
    [result] = json.loads(compare("narrow.y4m --against x265,svt-av1 --json").out)["pictures"]
    assert {point["codec"] for point in result["points"]} == {"csc", "svt-av1"}
    assert "x265 cannot code it: it needs a width of 64 pixels" in result["notes"]


def test_other_layouts_are_brought_to_420_with_notes():
    planes = [np.full((19, 21), value, "<u2") for value in (400, 200, 1023)]
    write_y4m("deep.y4m", [planes] * 3, "444p10")
    clip, notes = read_raw_clip(Path("deep.y4m"), 2)
    assert [(plane.shape, set(plane.flat)) for plane in clip.frames[1]] == [
        ((18, 20), {100}),
        ((9, 10), {50}),
        ((9, 10), {255}),
    ]
    assert all(words in " ".join(notes) for words in ("from 10", "4:2:0", "odd", "first 2 frames"))


def test_a_clip_is_compared_with_every_peer_and_its_points_are_real_files(compare):
    compare("pan.y4m -o report")
    results = json.loads(Path("report/results.json").read_text())
    assert (results["medium"], list(results["bd_rates"]["psnr"])) == ("clip", list(CLIP_PEERS))
    assert results["bd_rates"]["psnr"]["mjpeg"]["percent"] < -50
    assert "pan.y4m, frame 2" in Path("report/report.html").read_text()
    point = results["pictures"][0]["points"][0]
    assert main(["encode", "pan.y4m", "-e", "1", "--tune", "psnr", "-q", str(point["level"])]) == 0
    assert main(["decode", "pan.csc", "-o", "back.y4m"]) == 0
    original, back = (read_raw_clip(Path(name))[0] for name in ("pan.y4m", "back.y4m"))
    assert point["scores"]["psnr"] == clip_psnr(original, back.frames)
    assert 0 <= Path("pan.csc").stat().st_size - point["bytes"] <= 32  # the Y4M's tags, and its provenance


def test_a_clip_takes_betas_and_has_a_real_size_only_if_it_is_compared_whole(compare):
    line = "pan.y4m --against mjpeg --beta 1 --beta 4 --qualities 70 --json"
    [whole], [cut] = (json.loads(compare(line + more).out)["pictures"] for more in ("", " --frames 3"))
    plain, sparser = whole["points"][:2]
    assert sparser["curve"] == "csc (tune=psnr, effort=1, beta=4)"
    assert sparser["bytes"] < plain["bytes"]
    assert main(["encode", "pan.y4m"]) == 0
    sizes = {"source_bytes": Path("pan.y4m").stat().st_size, "bytes": Path("pan.csc").stat().st_size}
    assert (whole["default_encode"], cut["default_encode"]) == ({"source_format": "Y4M", **sizes}, None)


def test_the_codecs_named_choose_between_pictures_and_clips(compare, photo):
    first = Image.fromarray(photo)
    first.save("photo.png")
    first.save("moving.gif", save_all=True, append_images=[first.rotate(3)])
    for against, names, left_out in (
        ("jpeg", ["photo.png"], "moving.gif and 1 more: left out"),
        ("mjpeg", ["moving.gif", "pan.y4m"], "photo.png: left out"),
    ):
        printed = compare(f". --against {against} --frames 2 --json")
        assert [each["name"] for each in json.loads(printed.out)["pictures"]] == names
        assert left_out in printed.err


def test_a_bad_clip_is_named_and_the_others_go_on(compare):
    Path("cut.y4m").write_bytes(Path("pan.y4m").read_bytes()[:-100])
    write_y4m("tiny.y4m", [[np.zeros((8, 8), np.uint8)]], "mono")
    printed = compare("cut.y4m tiny.y4m absent.y4m pan.y4m --against mjpeg --quiet", 1)
    assert [line.split(": ")[1] for line in printed.err.splitlines()] == ["cut.y4m", "tiny.y4m", "absent.y4m"]
    assert "mean of 1 clip" in printed.out


def test_refusals(compare, monkeypatch):
    assert "leave out --metric" in compare("pan.y4m --metric ssim", 2).err
    assert "each kind apart" in compare("pan.y4m --against x264,avif", 2).err
    assert "pan.y4m: no pictures there; for clips" in compare("pan.y4m --against avif", 1).err
    monkeypatch.setitem(sys.modules, "av", None)
    assert "needs the extra 'video'" in compare("pan.y4m", 1).err


def test_the_benchmark_prints_its_tables(tmp_path, monkeypatch):
    pytest.importorskip("ssimulacra2")
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "cache")
    Path("video").mkdir()
    Path("files/video").mkdir(parents=True)
    Path("clips").mkdir()
    shutil.copy("pan.y4m", "video")
    shutil.copy("pan.y4m", "clips/pan_64x48.y4m")
    assert main(["encode", "pan.y4m", "-e", "1"]) == 0
    assert main(["decode", "pan.csc", "-o", "files/video/pan.mp4"]) == 0
    options = "--data . -e 1 --runs 1 " + " ".join(f"--part {part}" for part in video.PARTS)
    result = CliRunner().invoke(video.main, options, catch_exceptions=False)
    rows = [line.split(" | ") for line in result.output.splitlines() if line.startswith("| pan")]
    sized = ["pan_64x48"] * 2 + ["pan"] * 2 + ["pan_64x48"]  # by PSNR and by that of Y, then for the eye
    assert [row[0][2:] for row in rows] == [*sized, "pan_64x48", "pan", "pan, 64×64"]
    sizes, luma, _, _, perceptual, _, encoding, decoding = map(" ".join, rows)
    assert min(sizes.count("%"), luma.count("%"), perceptual.count("%") + 1) >= 3
    assert [encoding.count("×"), decoding.count("frames/s")] == [1, 3]
