import numpy as np
import pytest

from csccodec import sparse
from csccodec.core.errors import InputError

SIGNAL, FILTERS = np.ones((8, 8)), np.ones((2, 3, 3)) / 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"signal": SIGNAL * np.nan}, "signal must not hold NaN"),
        ({"signal": SIGNAL * 1e200}, "out of range"),
        ({"signal": np.ones((0, 8))}, "signal must not be empty"),
        ({"signal": SIGNAL * 1j}, "real numbers"),
        ({"signal": [[1, 2], [3]]}, "rectangular"),
        ({"signal": np.ones((3, 3, 3, 3))}, "1, 2 or 3 axes"),
        ({"signal": np.ones((8, 8, 3))}, "channels need channel_axis"),
        ({"signal": np.ones((2, 8))}, "larger than the signal"),
        ({"filters": FILTERS * np.inf}, "filters must not hold NaN or infinity"),
        ({"filters": []}, "filters must not be empty"),
        ({"channel_axis": 1}, "filters have 3 channels, but the signal has 8"),
        ({"channel_axis": 2}, "channel_axis is 2"),
        ({"beta": -0.1}, "beta must be"),
        ({"beta": np.nan}, "beta must be"),
        ({"method": "newton"}, "admm, fista"),
        ({"boundary": "wrap"}, "periodic, zero, valid, symmetric"),
        ({"prior": "l2"}, "prior must be"),
        ({"prior": "hyper-laplacian", "exponent": 1}, "between 0 and 1"),
        ({"exponent": 0.5}, "belongs to the hyper-laplacian"),
        ({"mask": np.ones(8)}, "mask's shape"),
        ({"mask": SIGNAL / 2}, "True or 1"),
        ({"weights": [1, -1]}, "negative"),
        ({"weights": [1, 2, 3]}, "fit neither"),
        ({"rho": 0}, "rho must be above 0"),
        ({"relaxation": 2}, "between 0 and 2"),
        ({"method": "fista", "rho": 1}, "belong to admm"),
        ({"iterations": 0}, "iterations must be"),
    ],
)
def test_infer(change, message):
    with pytest.raises(InputError, match=message):
        sparse.infer(**{"signal": SIGNAL, "filters": FILTERS, "beta": 0.1, **change})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"signals": []}, "no signals"),
        ({"signals": iter([SIGNAL])}, "list of arrays"),
        ({"signals": [SIGNAL, SIGNAL * np.nan]}, "signal 1 must not hold NaN"),
        ({"signals": [SIGNAL, SIGNAL[0]]}, "signal 1 has 1"),
        ({"signals": [SIGNAL * 0]}, "all zero"),
        ({"size": 9}, "larger than signal 0"),
        ({"size": (3, 0)}, "size must be"),
        ({"count": 2.5}, "count must be"),
        ({"beta": -1}, "beta must be"),
        ({"method": "fista"}, "method must be"),
        ({"masks": [None, None]}, "2 masks"),
        ({"initial": FILTERS[:1]}, "initial filters"),
        ({"method": "dual", "count": 1000}, "use admm"),
    ],
)
def test_learn(change, message):
    with pytest.raises(InputError, match=message):
        sparse.learn(**{"signals": [SIGNAL], "count": 2, "size": 3, "beta": 0.1, **change})


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        (np.ones((3, 8, 8)), "do not fit"),
        (np.ones((2, 2, 8)), "larger than"),
        (np.full((2, 8, 8), np.nan), "NaN"),
    ],
)
def test_reconstruct(codes, message):
    with pytest.raises(InputError, match=message):
        sparse.reconstruct(codes, FILTERS)
