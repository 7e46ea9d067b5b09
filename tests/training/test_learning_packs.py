import numpy as np
import pytest
from PIL import Image

import csccodec
from csccodec.basis.file import read_pack, write_pack
from csccodec.cli.main import main
from csccodec.errors import InputError
from csccodec.training import atoms, crops, learning
from csccodec.training.crops import Crops


@pytest.fixture
def short_rounds(monkeypatch):
    for name, value in {
        "ATOM_STEPS_A_ROUND": 2,
        "CROP_SIDE": 96,
        "CROPS_A_ROUND": 4,
        "CROPS_A_POLISH": 2,
        "RECORDS_KEPT": 5000,
        "CONTEXT_STEPS": ((20, 10), (5, 5)),
        "FILTER_STEPS": (2, 1),
    }.items():
        monkeypatch.setattr(learning, name, value)
    monkeypatch.setattr(atoms, "CROPS_A_STEP", 2)


@pytest.mark.usefixtures("short_rounds")
def test_training_from_scratch_makes_files_smaller(astronaut):
    source, unseen = Crops([astronaut[:, :320]], np.random.default_rng(0)), astronaut[100:260, 330:490]
    packs = [
        read_pack(write_pack(pack)) for pack in learning.learn_pack(source, 5, None, threads=1, advance=int)
    ]
    first, last = (
        len(csccodec.encode(unseen, basis=pack, psnr=36, tune="psnr", effort=2))
        for pack in (packs[0], packs[-1])
    )
    assert last < 0.97 * first


@pytest.mark.usefixtures("short_rounds")
def test_the_command_repeats_with_a_seed_and_skips_what_it_cannot_read(
    astronaut, tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(astronaut[:50, :70]).save("small.png")
    Image.fromarray(astronaut[..., 0].astype(np.uint16) * 200).save("deep.png")
    (tmp_path / "broken.png").write_bytes(b"\x89PNG")
    runs = {"a": "--seed 3 -j 1", "b": "--seed 3 -j 2 --checkpoint last", "c": "--seed 4 -j 1"}
    for name, flags in runs.items():
        assert main(f"learn-basis . -o {name} --steps 2 {flags}".split()) == 0
    a, b, c, last = ((tmp_path / name).read_bytes() for name in (*runs, "last"))

    assert a == b == last != c
    assert capsys.readouterr().err.count("skipped broken.png") == 3
    assert main(["learn-basis", ".", "-o", "a"]) == 1
    assert (tmp_path / "a").read_bytes() == a
    assert main(["encode", "small.png", "--basis", "a"]) == main(["verify", "small.csc", "--basis", "a"]) == 0


def test_no_pictures_is_an_error():
    with pytest.raises(InputError, match="no readable picture"):
        Crops([], np.random.default_rng(0))


def test_a_bounded_sample_of_tiles_comes_from_all_the_pictures(monkeypatch):
    monkeypatch.setattr(crops, "MOST_TILES", 20)
    source = Crops((np.full((4, 4, 1), index, np.uint8) for index in range(200)), np.random.default_rng(0))
    seen = {int(source.take(8)[0, 0, 0]) for _ in range(400)}
    assert len(seen) == 20
    assert min(seen) < 50 < 150 < max(seen)
