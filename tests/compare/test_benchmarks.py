from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from benchmarks import cache, demo, lossless, packs, perceptual, psnr, speed, threads
from benchmarks.pictures import mosaic
from csccodec.compare.codecs.peers import jpeg
from csccodec.compare.measuring.metrics import PSNR


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "cache")


def test_a_peers_point_is_kept_without_times_until_anything_changes(photo):
    encodes = []
    codec = replace(
        jpeg(), encode=lambda pixels, level: encodes.append(level) or jpeg().encode(pixels, level)
    )
    first = cache.cached_measure(photo, codec, 50, [PSNR])
    assert cache.cached_measure(photo, codec, 50, [PSNR]) == first
    assert (len(encodes), first.encode_seconds, first.decode_seconds) == (1, None, None)

    cache.cached_measure(photo ^ 1, codec, 50, [PSNR])
    cache.cached_measure(photo, codec, 51, [PSNR])
    for change in ({"version": "next"}, {"options": "other"}, {"name": "csc"}, {"name": "csc"}):
        cache.cached_measure(photo, replace(codec, **change), 50, [PSNR])
    assert len(encodes) == 7


def test_a_mosaic_has_the_area_asked_for_and_no_gaps():
    tiles = [np.full((20, 30, 3), 7, np.uint8), np.full((30, 20), 9, np.uint8)]
    picture = mosaic(tiles, 0.015)
    assert (picture.shape, set(picture.flat)) == ((100, 150, 3), {7, 9})


@pytest.mark.parametrize(
    ("script", "options", "expected"),
    [
        (psnr, ["-e", "1"], "% smaller"),
        (perceptual, ["-e", "1"], "of 1 pictures"),
        (lossless, [], " bpp"),
        (speed, ["-e", "1", "--tune", "psnr", "--runs", "1"], "| 1.00× |"),
        (threads, ["--megapixels", "0.01", "--runs", "1"], "| decode |"),
    ],
)
def test_a_script_prints_its_table(tmp_path, photo, script, options, expected):
    if script is perceptual:
        pytest.importorskip("ssimulacra2")
    (tmp_path / "kodak").mkdir()
    Image.fromarray(photo).save(tmp_path / "kodak" / "photo.png")
    result = CliRunner().invoke(script.main, ["--data", str(tmp_path), *options], catch_exceptions=False)
    assert result.exit_code == 0
    assert expected in result.output


def test_the_demo_beats_jpeg_at_equal_psnr(capsys):
    demo.main()
    ours, _, theirs = (line.split() for line in capsys.readouterr().out.splitlines() if " bytes" in line)
    assert float(ours[-5]) < float(theirs[-5])  # bpp
    assert float(ours[-2]) <= float(theirs[-2])  # dB


def test_the_pack_benchmark_measures_the_pack_that_it_is_given(tmp_path, photo):
    (tmp_path / "microscopy" / "test").mkdir(parents=True)
    Image.fromarray(photo).save(tmp_path / "microscopy" / "test" / "photo.png")
    line = ["--data", str(tmp_path), "--only", "microscopy", "--pack", "text"]
    row = CliRunner().invoke(packs.main, line, catch_exceptions=False).output.splitlines()[-1]
    assert "% larger" in row.split("|")[2]
