import sys
import warnings

import pytest

from csccodec.core.errors import CscWarning


@pytest.fixture(autouse=True)
def no_unexpected_notices():
    with warnings.catch_warnings():
        warnings.simplefilter("error", CscWarning)
        yield


@pytest.fixture
def without_imagecodecs(monkeypatch):
    import tifffile  # noqa: F401  (it must not come to believe this for the rest of the run)

    monkeypatch.setitem(sys.modules, "imagecodecs", None)
