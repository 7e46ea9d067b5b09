import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from csccodec.basis.bank import Bank, pack_bank, save_bank
from csccodec.basis.lookup import load_pack
from csccodec.basis.sheet import draw_sheet, stack_sheets

FILTERS = np.random.default_rng(0).standard_normal((5, 4, 4))


def test_a_bank_is_drawn_array_by_array(csc):
    save_bank(Bank({"filters": FILTERS, "gains": np.ones(5), "motifs": FILTERS[0]}), "a.bank")
    assert csc("basis show a.bank -o sheet.png --zoom 2").err == "filters: 5 of 4×4\nmotifs: 4 of 1×4\n"
    expected = stack_sheets([draw_sheet(FILTERS, 2), draw_sheet(FILTERS[0][:, None], 2)])
    assert_array_equal(Image.open("sheet.png"), expected)
    assert "already exists" in csc("basis show a.bank -o sheet.png").err
    assert csc("basis show a.bank -o sheet.png -f --quiet") == (0, "", "")


def test_a_shipped_pack_is_drawn_level_by_level(csc):
    assert csc("basis show photo -o sheet.png").code == 0
    expected = stack_sheets([draw_sheet(level.atoms) for level in load_pack("photo").levels])
    assert_array_equal(Image.open("sheet.png"), expected)


@pytest.mark.parametrize("source", ["missing.bank", "a.png", "cut.bank", "empty.bank", "."])
def test_other_files_get_one_line_and_no_sheet(csc, tmp_path, source):
    (tmp_path / "cut.bank").write_bytes(pack_bank(Bank({"filters": FILTERS}))[:-1])
    save_bank(Bank({}), "empty.bank")
    outcome = csc(f"basis show {source} -o sheet.png")
    assert (outcome.code, outcome.err.count("\n")) == (1, 1)
    assert source in outcome.err
    assert not os.path.exists("sheet.png")
