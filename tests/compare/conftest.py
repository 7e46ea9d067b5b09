from pathlib import Path

import numpy as np
import pytest
from PIL import Image


@pytest.fixture(scope="session")
def astronaut():
    with Image.open(Path(__file__).parents[2] / "samples" / "astronaut.png") as image:
        return np.asarray(image)


@pytest.fixture(scope="session")
def photo(astronaut):
    return np.ascontiguousarray(astronaut[88:152, 184:264])
