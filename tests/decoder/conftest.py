"""These tests need what `make decoder` and `make web` build. `make test-decoder` builds it and runs them."""

import os
import shutil
import subprocess

import pytest

from tests.cli.conftest import csc  # noqa: F401
from tools.golden.manifest import FOLDER, ROOT, names_in
from tools.web_packs import publish


@pytest.fixture(scope="session")
def build():
    """Without being asked, a test would find whatever an earlier commit left there."""
    if not os.environ.get("CSC_TEST_BUILDS"):
        pytest.skip("make test-decoder runs this")
    return ROOT / "build"


@pytest.fixture(scope="session")
def site(build, tmp_path_factory):
    """What `make web` built, with the golden files and their packs."""
    folder = tmp_path_factory.mktemp("site")
    shutil.copytree(build / "web", folder, dirs_exist_ok=True)
    shutil.copytree(FOLDER, folder / "golden")
    shutil.copy(ROOT / "tests" / "decoder" / "summarise.js", folder)
    for name in names_in("packs"):
        publish(FOLDER / name, folder / "packs")
    return folder


@pytest.fixture
def cscdec(build, csc, monkeypatch):  # noqa: F811
    """Runs a command line in the folder of `csc`."""
    monkeypatch.setenv("XDG_DATA_HOME", os.path.abspath("data"))
    monkeypatch.delenv("CSC_BASIS_PATH", raising=False)

    def run(line, *more, **options):
        return subprocess.run(
            [build / "decoder" / "cscdec", *line.split(), *more], capture_output=True, **options
        )

    return run
