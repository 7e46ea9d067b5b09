import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from PIL import Image

import csccodec
from csccodec.cli.main import main
from tests.media.makers import noise


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def csc(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in a folder that holds a.png."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", Image.MAX_IMAGE_PIXELS)  # encode lifts it
    Image.fromarray(noise()).save("a.png")

    def run(line, *more):
        return Outcome(main([*line.split(), *more]), *capsys.readouterr())

    return run


@pytest.fixture
def start_csc(csc):
    """Starts a command line as a process, after running the Python in `prelude`."""

    def start(line, prelude="", env=None, **streams):
        program = f"{prelude}\nimport runpy; runpy.run_module('csccodec')"
        environment = os.environ | {"PYTHONPATH": str(Path(csccodec.__file__).parents[1])} | (env or {})
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
        return subprocess.Popen([sys.executable, "-c", program, *line.split()], env=environment, **streams)

    return start
