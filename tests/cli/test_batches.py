import json
from pathlib import Path

import pytest
from PIL import Image

from csccodec.media import read_picture
from tests.media.makers import assert_same, noise


def make_pictures(*names):
    for seed, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(noise(seed=seed)).save(name, "PNG")


def files_under(folder):
    return sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*") if path.is_file())


def test_a_tree_keeps_its_shape(csc):
    make_pictures("in/x.PNG", "in/deep/x.png", "in/deep/no extension")
    Path("in/notes.txt").write_text("not a picture")
    code, _, err = csc("encode -r in -o coded --lossless -j 2")
    assert code == 0
    assert "in: passed over 1 of 4 files, which are of other kinds: notes.txt" in err
    assert files_under("coded") == ["deep/no extension.csc", "deep/x.csc", "x.csc"]
    assert csc("verify -r coded").err.count(": ok") == 3
    assert csc("decode -r coded -o out --format tif").code == 0
    assert files_under("out") == ["deep/no extension.tif", "deep/x.tif", "x.tif"]
    assert_same(read_picture("out/deep/x.tif").pixels, noise(seed=1))


@pytest.mark.parametrize("threads", [1, 3])
def test_a_bad_file_is_reported_and_the_rest_go_on(csc, threads):
    make_pictures("c.png")
    Path("b.png").write_text("damaged")
    code, out, err = csc(f"encode a.png b.png gone.png c.png -o out --lossless --json -j {threads}")
    assert code == 1
    assert [json.loads(line)["output"] for line in out.splitlines()] == ["out/a.csc", "out/c.csc"]
    assert [line.split(": ")[1] for line in err.splitlines()[:-1]] == [
        "b.png",
        "gone.png",
        "2 of 4 files failed",
    ]
    assert files_under("out") == ["a.csc", "c.csc"]


def test_two_inputs_never_share_an_output(csc):
    second = "other/x.png"
    make_pictures("x.png", second)
    code, _, err = csc(f"encode x.png {second} -o out --lossless -f")
    assert code == 1
    assert f"csc: {second}: its output out/x.csc is taken by x.png" in err
    csc("decode out/x.csc back.png")
    assert_same(read_picture("back.png").pixels, noise(seed=0))


def test_one_input_is_not_overwritten_by_anothers_output(csc):
    csc("encode a.png --lossless")
    coded = Path("a.csc").read_bytes()
    Path("a.png").write_bytes(coded)
    assert csc("decode a.csc a.png -f").code == 1
    assert Path("a.png").read_bytes() == coded


def test_two_inputs_are_not_taken_for_input_and_output(csc):
    make_pictures("b.png")
    assert csc("encode a.png b.png --lossless -f").code == 0
    assert csc("decode a.csc b.csc --format bmp -f").code == 0
    assert files_under(".") == ["a.bmp", "a.csc", "a.png", "b.bmp", "b.csc", "b.png"]


def test_an_input_named_twice_is_done_once(csc):
    assert csc("encode a.png ./a.png --lossless --quiet") == (0, "", "")


@pytest.mark.parametrize("output", ["-o new/", "new/"])
def test_one_input_may_go_to_a_folder(csc, output):
    csc(f"encode a.png {output} --lossless")
    assert files_under("new") == ["a.csc"]


def test_a_folder_with_nothing_to_do_is_a_failure(csc):
    code, _, err = csc("verify -r .")
    assert code == 1
    assert "holds no files" in err


def test_a_terminal_gets_one_progress_bar(csc, monkeypatch):
    make_pictures("b.png")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "/2 [" in csc("encode a.png b.png --lossless").err
    assert csc("encode a.png b.png --lossless -f --quiet").err == ""
