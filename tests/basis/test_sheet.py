import numpy as np
import pytest
from numpy.testing import assert_array_equal

from csccodec.basis.sheet import draw_sheet, stack_sheets
from csccodec.core.errors import InputError


def test_each_atom_has_full_contrast_around_grey():
    sheet = draw_sheet(np.array([[[-5.0, 0, 5]], [[0.1, 0, 0]], [[0, 0, 0]]]), zoom=1)
    assert_array_equal(sheet[3, 3:12], [1, 128, 255, 255, 255, 255, 255, 128, 128])
    assert_array_equal(sheet[7, 3:6], 128)


def test_three_channels_are_colour_and_others_are_side_by_side():
    colour, grey = (
        draw_sheet(np.array([[[[1.0, 0, -1]]]]), zoom=2),
        draw_sheet(np.array([[[[0.0, -1]]]]), zoom=1),
    )
    assert_array_equal(colour[4, 4], [255, 128, 1])
    assert_array_equal(grey[3, 3:5], [128, 1])
    stacked = stack_sheets([colour, grey])
    assert_array_equal(stacked[: len(colour)], colour)
    assert_array_equal(stacked[-len(grey) :, :, 2], grey)


@pytest.mark.parametrize(
    ("atoms", "zoom"),
    [
        (np.ones((2, 3)), 1),
        (np.ones((0, 3, 3)), 1),
        (np.full((1, 2, 2), np.nan), 1),
        (np.ones((1, 2, 2)), 10**5),
    ],
)
def test_what_cannot_be_drawn_is_refused(atoms, zoom):
    with pytest.raises(InputError):
        draw_sheet(atoms, zoom)
