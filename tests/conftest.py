import signal
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from csccodec.basis.lookup import load_pack
from csccodec.kernels import _native


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_is_heard():
    """A shell starts a background job with SIGINT ignored, which our child processes would inherit."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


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
    return load_pack("photo-1")
