"""What holds for every application: its inputs are safe, and the pixel limit is ours."""

import os
from pathlib import Path

import pytest
from PIL import Image


@pytest.mark.parametrize(
    ("line", "source"),
    [
        ("upscale in.png -o ./in.png", "in.png"),
        ("upscale in.png -o link.png", "in.png"),
        ("upscale a.png --basis bank.png -o bank.png", "bank.png"),
        ("apps invert-hog in.png -o in.png", "in.png"),
        ("apps motifs out/motifs.csv --no-plot -o out", "out/motifs.csv"),
        ("apps parts out -o out", "out/parts.png"),
        ("apps parts --basis out/a.npz --features a.png -o out", "out/a.npz"),
        ("apps trajectories learn walk.npy -o walk.npy", "walk.npy"),
        ("apps trajectories recover tracks.npy cameras.csv -o cameras.csv", "cameras.csv"),
    ],
)
def test_no_output_is_written_onto_an_input(refused, line, source):
    os.mkdir("out")
    Path(source).write_bytes(content := Path("a.png").read_bytes())
    os.link(source, "link.png")
    refused(f"{line} -f", "is an input")
    assert Path(source).read_bytes() == content


@pytest.mark.parametrize("line", ["upscale big.png -o out.png", "apps invert-hog big.png -o out.png"])
def test_pillows_pixel_limit_does_not_apply_and_is_left_as_it_was(csc, astronaut, monkeypatch, line):
    pytest.importorskip("skimage")
    Image.fromarray(astronaut[:32, :32]).save("big.png")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    assert (csc(line).code, Image.MAX_IMAGE_PIXELS) == (0, 100)


@pytest.mark.parametrize("command", ["upscale", "apps invert-hog", "apps parts"])
def test_our_pixel_limit_applies_and_names_its_flag(refused, command):
    pytest.importorskip("skimage")
    refused(f"{command} a.png -o out.png --max-pixels 100", "--max-pixels")


def test_a_result_that_would_not_fit_in_memory_is_refused_first(refused):
    Image.new("RGB", (400, 400)).save("big.png")
    refused("upscale big.png -o out.png --scale 4 --max-memory 6M", "big.png: a result of 1600×1600 needs")
