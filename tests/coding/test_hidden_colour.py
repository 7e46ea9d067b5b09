import numpy as np
import pytest

from csccodec.coding.search.hidden_colour import fill_hidden


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (37, 50)])
@pytest.mark.parametrize("share", [0, 0.02, 0.6, 1])
def test_visible_colour_stays_and_hidden_colour_has_no_effect(shape, share):
    rng = np.random.default_rng(0)
    colour = rng.integers(0, 65536, (*shape, 3), np.uint16)
    visible = rng.random(shape) < share
    filled = fill_hidden(colour, visible)
    np.testing.assert_array_equal(filled[visible], colour[visible])
    np.testing.assert_array_equal(filled, fill_hidden(colour * visible[..., None], visible))


def test_a_gap_is_bridged_without_an_edge():
    colour = np.zeros((40, 70, 1), np.uint8)
    colour[:, 60:] = 200
    visible = np.ones((40, 70), bool)
    visible[:, 10:60] = False
    assert np.abs(np.diff(fill_hidden(colour, visible).astype(int), axis=1)).max() <= 20
