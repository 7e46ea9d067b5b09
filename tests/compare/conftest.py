import numpy as np
import pytest


@pytest.fixture(scope="session")
def photo(astronaut):
    return np.ascontiguousarray(astronaut[88:152, 184:264])
