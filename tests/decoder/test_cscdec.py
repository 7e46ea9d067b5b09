import os
import resource
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms

import csccodec
from csccodec.media.pictures.reading import read_picture
from tests.decoder.expected import exif_of, file_of, noise
from tools.golden.manifest import FOLDER


def pixels_of(path):
    return read_picture(path).pixels


def assert_fails(done, code, words):
    assert (done.returncode, done.stderr.count(b"\n")) == (code, 1)
    assert words in done.stderr.decode()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(("channels", "plain"), [(1, "pgm"), (2, "pnm"), (3, "ppm"), (4, "pnm")])
def test_every_format_holds_the_samples(cscdec, channels, plain, dtype):
    pixels = noise((5, 7, channels), dtype)
    Path("a.csc").write_bytes(file_of(pixels))
    for output in f"b.{plain}", "b.pam", "b.PNG":
        done = cscdec("a.csc", output)
        assert (done.returncode, done.stderr) == (0, b"")
        np.testing.assert_array_equal(np.atleast_3d(pixels_of(output)), pixels)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_it_turns_and_scales_as_csc_does(cscdec, csc, orientation):
    xmp = b'<x tiff:Orientation = "%d"/>' % orientation
    for stated in {"exif": exif_of({274: orientation}), "xmp": b"<tiff:Orientation>2"}, {"xmp": xmp}:
        Path("a.csc").write_bytes(file_of(noise((9, 14, 3)), **stated))
        csc("decode -f --scale 1/2 a.csc b.png")
        assert b"XMP" in cscdec("--scale 1/2 a.csc c.ppm").stderr
        np.testing.assert_array_equal(pixels_of("c.ppm"), pixels_of("b.png"))


def test_png_keeps_the_profile_and_nothing_private(cscdec):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Path("a.csc").write_bytes(file_of(noise((200, 300, 3)), icc=profile, exif=exif_of({315: "Someone"})))
    assert (
        cscdec("a.csc b.png").stderr == b"cscdec: a.csc: not written: its EXIF. csc decode keeps metadata.\n"
    )
    with Image.open("b.png") as image:
        assert image.info == {"icc_profile": profile}
        np.testing.assert_array_equal(image, noise((200, 300, 3)))
    assert cscdec("--quiet a.csc b.png").stderr == b""


@pytest.mark.parametrize(("side", "size"), [(20, (20, 13)), (100, (100, 67)), (999, (330, 220))])
def test_fit(cscdec, astronaut, side, size):
    Path("a.csc").write_bytes(csccodec.encode(astronaut[:220, 100:430], effort=1))
    cscdec(f"--fit {side} --format png a.csc thumbnail")
    expected = Image.fromarray(astronaut[:220, 100:430]).resize(size, Image.Resampling.BOX)
    assert np.abs(pixels_of("thumbnail").astype(int) - expected).mean() < 5


def test_packs_are_found(cscdec, monkeypatch):
    shutil.copy(FOLDER / "pictures/mild-pack.csc", "a.csc")
    assert_fails(cscdec("a.csc b.pam"), 1, "needs the basis pack 3483ab072cac844a. Pass it with --basis")
    assert_fails(cscdec("a.csc b.pam --basis", FOLDER / "packs/wild.cscb"), 1, "but the pack given is 08d7")
    assert_fails(cscdec("a.csc b.pam --basis a.png"), 1, "a.png: not a basis pack")
    assert cscdec("a.csc b.pam --basis", FOLDER / "packs/mild.cscb").returncode == 0
    Path("cut.cscb").write_bytes((FOLDER / "packs/mild.cscb").read_bytes()[:-1])
    for place in FOLDER / "packs", FOLDER / "packs/mild.cscb":
        monkeypatch.setenv("CSC_BASIS_PATH", f"nowhere::.:{place}")
        assert cscdec("a.csc b.pam").returncode == 0
    monkeypatch.delenv("CSC_BASIS_PATH")
    shutil.copytree(FOLDER / "packs", "data/csccodec/bases")
    assert cscdec("a.csc b.pam").returncode == 0


def test_pipes(cscdec):
    assert cscdec("- -", input=file_of(np.full((1, 2), 65, np.uint8))).stdout == b"P5\n2 1\n255\nAA"


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("clips/animation.csc b.ppm", 3, "animation.csc: is a clip"),
        ("damaged/flipped-bit.csc b.ppm", 1, "flipped-bit.csc: the file is damaged"),
        ("later/version-100.csc b.ppm", 1, "Upgrade cscdec"),
        ("pictures/lossy-rgba-8.csc b.ppm", 1, "has alpha"),
        ("pictures/lossy-rgb-8.csc b.pgm", 1, "has colour"),
        ("pictures/lossy-rgb-8.csc b.ppm --max-pixels 9", 1, "limit of 9 pixels"),
        ("pictures/lossy-rgb-8.csc b.ppm --max-memory 99999", 1, "--max-memory"),
        ("pictures/lossy-rgb-8.csc nowhere/b.ppm", 1, "nowhere/b.ppm: No such file"),
        ("pictures/lossy-rgb-8.csc /dev/full", 1, "No space left"),
        ("pictures b.ppm", 1, "Is a directory"),
        ("pictures/lossy-rgb-8.csc b.csc", 2, "cannot write 'csc'"),
        ("pictures/lossy-rgb-8.csc b.ppm --threads -1", 2, "--threads takes a whole number"),
        ("pictures/lossy-rgb-8.csc b.ppm --fast", 2, "no option --fast"),
        ("pictures/lossy-rgb-8.csc", 2, "one input and one output"),
    ],
)
def test_a_failure_is_one_line_and_leaves_the_output_alone(cscdec, line, code, words):
    Path("b.ppm").write_text("earlier")
    source, *rest = line.split()
    assert_fails(cscdec("", FOLDER / source, *rest), code, words)
    assert (sorted(os.listdir()), Path("b.ppm").read_text()) == (["a.png", "b.ppm"], "earlier")


def test_a_full_disk_leaves_nothing_half_written(cscdec):
    Path("a.csc").write_bytes(file_of(noise((99, 99))))
    done = cscdec("a.csc b.pgm", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)))
    assert_fails(done, 1, "b.pgm: File too large")
    assert sorted(os.listdir()) == ["a.csc", "a.png"]


def test_the_input_is_never_replaced(cscdec):
    Path("a").write_bytes(file_of(noise((2, 2))))
    assert_fails(cscdec("a ./a"), 2, "is the input itself")
