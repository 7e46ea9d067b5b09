import numpy as np

from csccodec.apps import paired


def test_planted_target_filters_are_fitted():
    random = np.random.default_rng(0)
    filters = random.standard_normal((3, 3, 3, 2)).astype(np.float32)
    maps = (random.random((2, 3, 30, 40)) < 0.1).astype(np.float32)
    coded = [(each, paired.synthesize(each, filters)) for each in maps]
    assert np.allclose(paired.fit_target_filters(coded, 3, 1e-9), filters, atol=0.01)


def test_cells_hold_neighbouring_pixels():
    plane = np.arange(24).reshape(4, 6)
    cells = paired.to_cells(plane, 2)
    assert cells[1, 2].tolist() == [16, 17, 22, 23]
    assert np.array_equal(paired.from_cells(cells, 2), plane)
