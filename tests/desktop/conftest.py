import os
import shutil
import sys
from pathlib import Path

import pytest

import csccodec
from tests.cli.conftest import csc, start_csc  # noqa: F401

AWKWARD_NAMES = ("my photo.csc", 'it\'s "so" $(true) `x` 100%d.csc', "-f.csc", "é\\;\n.csc")


def needs(*programs):
    missing = [each for each in programs if not shutil.which(each)]
    return pytest.mark.skipif(bool(missing), reason=f"not installed: {missing}")


@pytest.fixture(autouse=True)
def _own_desktop(tmp_path, monkeypatch):
    """No test sees the user's own settings, or leaves anything in them."""
    for name in ("XDG_DATA_HOME", "XDG_DATA_DIRS", "XDG_CONFIG_HOME", "XDG_CONFIG_DIRS", "TMPDIR", "bin"):
        (tmp_path / name).mkdir()
        if name.isupper():
            monkeypatch.setenv(name, str(tmp_path / name))
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "XDG_CURRENT_DESKTOP", "CSC_VIEWER", "CSC_PLAYER"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", "disabled:")
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONPATH", str(Path(csccodec.__file__).parents[1]))
    monkeypatch.setattr("tempfile.tempdir", None)
    monkeypatch.setattr("csccodec.desktop.programs._SOON", 0.0)


@pytest.fixture
def program(tmp_path):
    """Puts a Python script on the path. It finds its arguments in `words`, and a folder to fill in `seen`."""
    (tmp_path / "seen").mkdir()

    def make(name, body="for each in words: shutil.copy(each, seen)"):
        path = tmp_path / "bin" / name
        head = f"import os, shutil, sys, time\nwords, seen = sys.argv[1:], {str(tmp_path / 'seen')!r}"
        path.write_text(f"#!{sys.executable} -S\n{head}\n{body}\n")
        path.chmod(0o755)
        return path

    return make


@pytest.fixture(scope="session")
def photo(astronaut):
    return csccodec.encode(astronaut[40:136, 160:304], effort=1)
