"""Against the real shared-mime-info, desktop-file-utils and gio."""

import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest
from PIL import Image

from csccodec.desktop import entries, registration
from tests.desktop.conftest import AWKWARD_NAMES, needs
from tests.media.clip_makers import drifting, encoded, source_of

pytestmark = needs("update-mime-database", "update-desktop-database", "gio")

HOME = Path("XDG_DATA_HOME")


def output_of(*words):
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


def type_of(name):
    return output_of("gio", "info", "-a", "standard::content-type", f"./{name}").split()[-1]


def exec_of(name):
    return (HOME / name).read_text().partition("Exec=")[2].partition("\n")[0]


def run_thumbnailer(kind, source, size):
    """As a file manager does, which makes the output first."""
    Path("out").touch()
    values = {"%s": str(size), "%i": os.path.abspath(source), "%o": os.path.abspath("out")}
    words = entries.exec_words(exec_of(f"thumbnailers/csccodec-{kind}.thumbnailer"))
    output_of(*(values.get(word, word) for word in words))
    with Image.open("out", formats=["PNG"]) as image:
        return image.size


def test_gio_knows_pictures_and_clips_by_name_and_by_magic(csc, photo):
    clip = encoded(source_of(drifting(count=2)))
    files = {"a.csc": photo, "A.CSC": photo, "bare": photo, "b.csc": clip, "bare clip": clip}
    for name, data in files.items():
        Path(name).write_bytes(data)
    assert "csc" not in type_of("a.csc")
    assert csc("desktop install").code == 0
    assert [type_of(name) for name in files] == ["image/x-csc"] * 3 + ["video/x-csc"] * 2
    assert output_of("desktop-file-validate", HOME / "applications/csccodec.desktop") == ""
    for mime_type in ("image/x-csc", "video/x-csc"):
        assert output_of("gio", "mime", mime_type).splitlines()[0].endswith(" csccodec.desktop")


@pytest.mark.parametrize("folder", ["plain", "a \"b\" 'c' $HOME `d` \\ 5%f é"])
def test_gio_opens_awkward_names_wherever_python_lies(csc, photo, program, monkeypatch, folder):
    python = Path(folder, "python").absolute()
    python.parent.mkdir()
    python.write_text(f'#!/bin/sh\n{shlex.quote(sys.executable)} "$@"\necho $? >> {Path.cwd()}/codes\n')
    python.chmod(0o755)
    monkeypatch.setenv("CSC_VIEWER", str(program("viewer")))
    monkeypatch.setattr(sys, "executable", str(python))
    for name in AWKWARD_NAMES:
        Path(name).write_bytes(photo)
    Path("numpy.py").write_text("raise SystemExit('a file beside the pictures was run')")
    assert csc("desktop install").code == 0
    names = [os.path.abspath(name) for name in AWKWARD_NAMES]
    if folder == "plain":
        output_of("gio", "open", names.pop())
    else:
        output_of("gio", "launch", HOME / "applications/csccodec.desktop", *names)
        names = []
    while not Path("codes").exists():
        time.sleep(0.05)
    assert Path("codes").read_text() == "0\n"
    assert len(os.listdir("seen")) == len(AWKWARD_NAMES) - len(names)
    assert os.listdir("TMPDIR") == []


def test_the_thumbnailers_run_as_they_are_registered(csc, photo):
    assert csc("desktop install").code == 0
    Path(AWKWARD_NAMES[1]).write_bytes(photo)
    Path(AWKWARD_NAMES[2]).write_bytes(encoded(source_of(drifting(count=2))))
    assert run_thumbnailer("picture", AWKWARD_NAMES[1], 48) == (48, 32)
    assert run_thumbnailer("clip", AWKWARD_NAMES[2], 16) == (16, 12)


def test_only_a_decoder_inside_the_sandbox_is_preferred(csc, program, monkeypatch, tmp_path):
    cscdec = program("cscdec")
    monkeypatch.setattr(registration, "_SANDBOX", str(tmp_path / "elsewhere"))
    assert "no thumbnails of pictures or clips" in csc("desktop install").err
    assert "cscdec" not in exec_of("thumbnailers/csccodec-picture.thumbnailer")
    monkeypatch.setattr(registration, "_SANDBOX", str(tmp_path))
    assert "no thumbnails of clips" in csc("desktop install").err
    assert str(cscdec) in exec_of("thumbnailers/csccodec-picture.thumbnailer")
    assert "cscdec" not in exec_of("thumbnailers/csccodec-clip.thumbnailer")
    monkeypatch.setattr(registration, "_SANDBOX", "/")
    assert "GNOME" not in csc("desktop install").err


def test_removing_leaves_nothing(csc, photo):
    Path("a.csc").write_bytes(photo)
    assert csc("desktop install --quiet").code == csc("desktop install").code == 0
    assert csc("desktop remove").code == 0
    assert os.listdir(HOME) == os.listdir("XDG_CONFIG_HOME") == []
    assert "csc" not in type_of("a.csc")
    assert csc("desktop remove") == (0, "", "nothing was installed\n")


def test_removing_spares_what_others_registered(csc):
    csc("desktop install")
    for name in ("mime/packages/csccodec.xml", "applications/csccodec.desktop"):
        other = (HOME / name).read_text().replace("csc", "other")
        (HOME / name.replace("csccodec", "other")).write_text(other)
    Path("a.other").write_bytes(b"\x89CSC\1\0")
    assert csc("desktop remove").code == 0
    assert type_of("a.other") == "image/x-other"
    assert "other.desktop" in output_of("gio", "mime", "image/x-other")
    assert not [path for path in HOME.rglob("*") if path.is_file() and b"x-csc" in path.read_bytes()]


def test_a_relative_data_home_is_ignored(monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", "here")
    assert entries.data_home() == Path.home() / ".local/share"


def test_without_the_mime_tools_nothing_is_written(csc, monkeypatch):
    monkeypatch.setenv("PATH", "bin")
    code, _, errors = csc("desktop install")
    assert (code, os.listdir(HOME)) == (1, [])
    assert "shared-mime-info" in errors
