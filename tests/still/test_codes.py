import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import csccodec
from csccodec.basis.file import write_pack
from csccodec.basis.lookup import load_pack
from csccodec.basis.sheet import draw_sheet
from csccodec.still.codes import read_coefficients
from csccodec.still.layers import mapping_of
from tests.cli.conftest import csc  # noqa: F401

ROOT = Path(__file__).parents[2]
GOLDEN = ROOT / "tests/golden/files"


def from_the_manual(function):
    page = (ROOT / "docs/codes.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(rf"```python\n([^`]*def {function}.*?    return [^\n]*)", page, re.DOTALL)[1], names)
    return names[function]


@pytest.fixture(scope="module")
def rebuild():
    return from_the_manual("rebuild")


def before_the_filter(data):
    file, payload, pyramid, *_ = read_coefficients(data)
    dtype = np.uint16 if mapping_of(file) else file.header.dtype
    pixels = np.empty((file.header.height, file.header.width, pyramid.planes), dtype)
    payload.colour.draw(pyramid.signal(0, pyramid.coarse_signals(1)[0], 1), pixels)
    return pixels


def assert_rebuilt(rebuild, data):
    expected = before_the_filter(data)
    peak = np.iinfo(expected.dtype).max
    assert np.abs(rebuild(csccodec.read_codes(data)).clip(0, peak) - expected).max() < 0.5 + 0.01 * peak / 255


@pytest.mark.parametrize("basis", ["photo", "photo-1", "text", "gabor"])
def test_the_manuals_function_draws_the_picture_before_its_filter(rebuild, astronaut, basis):
    assert_rebuilt(rebuild, csccodec.encode(astronaut[100:171, 190:235], basis=basis))


def test_so_it_does_for_grey_deep_and_tiny_pictures_and_changed_atoms(rebuild, astronaut, monkeypatch):
    crop = astronaut[100:140, 190:235]
    for pixels in (crop[..., 0], crop * np.uint16(257), crop[:1, :1], np.dstack([crop, crop[..., 0]])):
        assert_rebuilt(rebuild, csccodec.encode(pixels, effort=2, basis="photo"))
    monkeypatch.setenv("CSC_BASIS_PATH", str(GOLDEN / "packs"))
    changed = (GOLDEN / "pictures/noise-deep-atom-changes.csc").read_bytes()
    assert_rebuilt(rebuild, changed)
    assert (csccodec.read_codes(changed).levels[0].atoms != csccodec.read_atoms("deep")[0].atoms).any()


def test_a_file_for_fast_decoding_has_no_filter(astronaut):
    crop = astronaut[100:171, 190:235]
    usual, fast = (csccodec.encode(crop, fast_decode=choice) for choice in (False, True))
    assert np.array_equal(csccodec.decode(fast), before_the_filter(fast))
    assert not np.array_equal(csccodec.decode(usual), before_the_filter(usual))


def test_a_mapped_picture_is_finished_by_its_curves_and_outliers(rebuild, astronaut):
    dim = astronaut[100:196, 190:270].astype(np.uint16) + 100
    dim[5, 7, 1] = 65535
    data = csccodec.encode(dim, effort=3)
    codes = csccodec.read_codes(data)
    assert [5, 7, 1, 65535] in codes.outliers.tolist()
    samples = from_the_manual("through_curves")(codes, rebuild(codes))
    assert np.abs(samples.astype(int) - csccodec.decode(data)).max() <= 1


def test_info_saves_and_counts_what_python_reads(csc, astronaut):  # noqa: F811
    Path("a.csc").write_bytes(data := csccodec.encode(astronaut[100:164, 190:254], basis="photo-1", effort=2))
    codes = csccodec.read_codes(data)
    facts = json.loads(csc("info a.csc --json --codes codes --plot plot.png").out)
    assert facts == json.loads(csc("info a.csc --json").out)
    maps = np.concatenate([level.maps.ravel() for level in codes.levels])
    assert (facts["basis_name"], facts["step"], facts["coefficients"]) == ("photo-1", codes.step, len(maps))
    assert facts["nonzero_coefficients"] == np.count_nonzero(maps) > 0
    assert f"{np.mean(maps != 0):.1%}"[:2] in csc("info a.csc").out.split("nonzero share")[1]
    with np.load("codes") as saved:
        assert saved["levels"] == len(codes.levels)
        np.testing.assert_array_equal(saved["base"], codes.base, strict=True)
        for number, (level, atoms) in enumerate(
            zip(codes.levels, csccodec.read_atoms("photo-1"), strict=True)
        ):
            np.testing.assert_array_equal(saved[f"level{number + 1}_maps"], level.maps, strict=True)
            np.testing.assert_array_equal(saved[f"level{number + 1}_atoms"], atoms.atoms, strict=True)

    uses = np.count_nonzero(codes.levels[0].maps, axis=(0, 2, 3))
    tile = draw_sheet(codes.levels[0].atoms[uses.argmax()][None], 4)
    top = 2 * (512 + 36) + 9 + 24
    plot = np.asarray(Image.open("plot.png"))
    np.testing.assert_array_equal(plot[top : top + len(tile), 12 : 12 + len(tile), 0], tile)


def test_info_names_the_source_and_the_settings(csc):  # noqa: F811
    csc("encode a.png -q 60 -e 1 --basis text-1")
    shown = dict(re.split(r"  +", line.strip()) for line in csc("info a.csc").out.splitlines()[1:])
    assert (shown["basis name"], shown["source"].split(",")[0]) == ("text-1", "format PNG")
    assert shown["settings"].startswith("quality 60, effort 1")


def test_without_its_pack_a_file_is_still_described_and_with_it_shown(csc):  # noqa: F811
    pack = write_pack(replace(load_pack("photo-1"), notes="another"))
    Path("own.cscb").write_bytes(pack)
    csc("encode a.png --basis own.cscb -e 1")
    facts = json.loads(csc("info a.csc --json").out)
    assert (facts["basis_name"], facts["nonzero_share"]) == (None, None)
    assert json.loads(csc("info a.csc --json --basis own.cscb").out)["nonzero_share"] > 0
    assert "Pass it with --basis FILE" in csc("basis show a.csc").err
    assert csc("basis show a.csc --basis own.cscb") == csc("basis show own.cscb")


def test_a_pack_is_shown_by_its_id_and_by_a_file_that_uses_it(csc):  # noqa: F811
    for source, name in (("a.png", "text-1"), ("a.png a.png --fps 5", "video-1")):
        csc(f"encode {source} -f -o a.csc -e 1 --basis {name}")
        shown = csc("basis show a.csc")
        assert f"name: {name}" in shown.out
        assert shown == csc("basis show", json.loads(csc("info a.csc --json").out)["basis"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("info exact.csc --codes out.npz", "is lossless"),
        ("basis show exact.csc -o out.png", "is lossless"),
        ("info clip.csc --codes out.npz", "is a clip"),
        ("info a.csc --codes a.csc -f", "is an input"),
        ("basis show a.csc -o a.csc -f", "is an input"),
        ("info a.csc --codes a.png", "already exists"),
        ("info a.csc --codes out.png --plot ./out.png", "the same file"),
        ("info a.csc exact.csc --codes out.npz", "takes one"),
        ("info a.csc --codes out.npz --max-memory 1k", "--max-memory"),
        ("basis show 0123456789abcdef", "no basis pack"),
    ],
)
def test_refusals_are_one_line_and_write_nothing(csc, line, words):  # noqa: F811
    for options in ("-e 1", "--lossless -o exact.csc", "a.png --lossless --fps 5 -o clip.csc"):
        csc(f"encode a.png {options}")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = csc(line)
    assert (outcome.code > 0, outcome.err.count("\n"), words in outcome.err) == (True, 1, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
