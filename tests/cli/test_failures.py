import os
from pathlib import Path

import pytest

from csccodec.cli.options import Amount


def folder_contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("encode missing.png", 1, "missing.png: No such file"),
        ("encode empty -o new/", 1, "empty: the file is empty"),
        ("encode empty", 1, "empty: the file is empty"),
        ("encode a.csc -o b.csc", 1, "a.csc: is already a .csc file"),
        ("encode a.csc", 1, "a.csc: is already a .csc file; use csc decode"),
        ("decode a.png -f", 1, "a.png: not a .csc file, but PNG; use csc encode"),
        ("info pack", 1, "pack: not a .csc file, but a basis pack"),
        ("encode a.png", 1, "a.csc: already exists; pass -f"),
        ("encode a.png -o nowhere/a.csc", 1, "nowhere/a.csc: its folder does not exist"),
        ("encode a.png -f -o ./a.png", 1, "a.png: its output ./a.png is an input"),
        ("encode a.png -f -o alias", 1, "a.png: its output alias is an input"),
        ("encode a.png b.csc --max-pixels 100", 1, "a.png: 21×13 is more than the limit of 100"),
        ("encode .", 1, ".: is a folder; pass -r"),
        ("decode a.csc", 1, "a.png: already exists"),
        ("decode a.png b.png", 1, "a.png: not a .csc file, but PNG"),
        ("decode cut.csc", 1, "cut.csc: "),
        ("decode cut.csc a.png -f", 1, "cut.csc: "),
        ("decode a.csc b.pgm", 1, "b.pgm: PGM cannot hold colour"),
        ("decode a.csc b.png --max-pixels 100", 1, "a.csc: 21×13 is more than"),
        ("info cut.csc", 1, "cut.csc: "),
        ("verify cut.csc", 1, "cut.csc: "),
        ("encode", 2, "Missing argument"),
        ("encode a.png -q 101", 2, "quality must be from 0 to 100"),
        ("encode a.png -q nan", 2, "quality must be from 0 to 100"),
        ("encode a.png -e 0", 2, "effort must be"),
        ("encode a.png -j 0", 2, "Invalid value for '-j'"),
        ("encode a.png -q 0 --size 5k", 2, "--quality and --size exclude each other"),
        ("encode a.png --size big", 2, "Invalid value for '--size'"),
        ("encode a.png -o - --json", 2, "--json and the .csc file cannot both"),
        ("encode a.png empty -o b.csc", 2, "with several inputs or a folder, the output must be a folder"),
        ("decode a.csc b.xyz", 2, "b.xyz: cannot write the format 'xyz'"),
        ("decode a.csc --scale 1/3", 2, "Invalid value for '--scale'"),
        ("recode a.png", 2, "No such command"),
    ],
)
def test_a_failure_is_one_line_and_changes_nothing(csc, line, code, message):
    csc("encode a.png --lossless")
    Path("cut.csc").write_bytes(Path("a.csc").read_bytes()[:-9])
    Path("empty").touch()
    Path("pack").write_bytes(b"\x89CSB\1")
    os.link("a.png", "alias")
    before = folder_contents()
    outcome = csc(line)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (code, "", 1)
    assert outcome.err.startswith(f"csc: {message}")
    assert folder_contents() == before


def test_force_replaces_the_output(csc):
    Path("a.csc").write_text("old")
    assert csc("encode a.png --lossless -f").code == 0
    assert csc("verify a.csc") == (0, "", "a.csc: ok\n")


def test_running_out_of_memory_names_the_file(csc, monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr("csccodec.cli.encode_job.encode_picture", exhaust)
    assert csc("encode a.png") == (1, "", "csc: a.png: out of memory\n")


@pytest.mark.parametrize(
    ("text", "amount"), [("777", 777), ("50k", 50_000), ("1.1MB", 1_100_000), ("2KiB", 2048)]
)
def test_amounts(text, amount):
    assert Amount().convert(text, None, None) == amount
