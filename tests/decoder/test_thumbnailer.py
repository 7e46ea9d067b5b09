from pathlib import Path

import pytest

import csccodec
from csccodec.desktop import registration
from tests.desktop.conftest import AWKWARD_NAMES, needs
from tests.desktop.test_registration import exec_of, run_thumbnailer


@needs("update-mime-database")
@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_cscdec_takes_the_command_line_that_is_registered_for_it(build, csc, astronaut, monkeypatch, name):
    monkeypatch.setenv("XDG_DATA_HOME", str(Path("XDG_DATA_HOME").absolute()))
    monkeypatch.setenv("PATH", str(build / "decoder"), prepend=":")
    monkeypatch.setattr(registration, "_SANDBOX", str(build.resolve()))
    assert csc("desktop install").code == 0
    assert "cscdec" in exec_of("thumbnailers/csccodec-picture.thumbnailer")
    Path(name).write_bytes(csccodec.encode(astronaut[:64, :96], effort=1))
    assert run_thumbnailer("picture", name, 48) == (48, 32)
