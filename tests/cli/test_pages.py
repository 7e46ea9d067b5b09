"""When `csc decode` cannot write a web page. tests/decoder opens those that it does write."""

import os

import pytest

from csccodec.cli import decode_page
from tools.golden.manifest import FOLDER


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ("pictures/palette.csc", "", "run 'make web'"),
        ("pictures/palette.csc", "--scale 1/2", "--scale, -q and --size do not apply"),
        ("clips/animation.csc", "", "can hold only a picture"),
        ("damaged/lossless-strip-too-long.csc", "", "damaged"),
    ],
)
def test_it_says_why(csc, monkeypatch, tmp_path, source, options, words):
    monkeypatch.setattr(decode_page, "WEB_FOLDERS", [tmp_path])
    code, _, errors = csc(f"decode -o a.html {options}", str(FOLDER / source))
    assert (code, errors.count("\n"), os.listdir()) == (1, 1, ["a.png"])
    assert words in errors
