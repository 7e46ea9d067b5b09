from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from csccodec.basis.lookup import load_pack
from csccodec.kernels import _native


@pytest.fixture(params=range(_native.target_count()), ids=["baseline", "avx2", "avx512"].__getitem__)
def each_target(request):
    """Runs a test once on each instruction set that this processor has."""
    _native.use_target(request.param)
    yield
    _native.use_target(_native.target_count() - 1)


@pytest.fixture(scope="session")
def astronaut():
    with Image.open(Path(__file__).parent.parent / "samples" / "astronaut.png") as image:
        return np.asarray(image)


@pytest.fixture(scope="session")
def photo_pack():
    return load_pack("photo")
