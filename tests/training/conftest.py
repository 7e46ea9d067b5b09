import pytest

from csccodec.training import driver, pictures
from csccodec.training.networks import context, filters
from tests.cli.conftest import csc, start_csc  # noqa: F401


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(pictures, "MOST_CROPS_A_STEP", 4)
    monkeypatch.setattr(pictures, "WARM_UPDATES_A_STEP", 1)
    monkeypatch.setattr(filters, "UPDATES", (2, 1))
    monkeypatch.setattr(filters, "THOROUGH_UPDATES", (2, 1))
    monkeypatch.setattr(context, "LEAST_UPDATES", 1)
    monkeypatch.setattr(driver, "VALIDATED_AT", (0.5, 1))
