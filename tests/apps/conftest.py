from pathlib import Path

import pytest

from tests.cli.conftest import csc  # noqa: F401


@pytest.fixture
def refused(csc):  # noqa: F811
    """Checks that a command fails with one line that holds `cause`, and writes nothing."""

    def check(line, cause):
        before = set(Path().rglob("*"))
        outcome = csc(line)
        assert outcome.code != 0
        assert cause in outcome.err
        assert outcome.err.count("\n") == 1
        assert set(Path().rglob("*")) == before

    return check
