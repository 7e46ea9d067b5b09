import numpy as np

import csccodec
from csccodec.basis.lookup import load_pack
from csccodec.still.rate_control import psnr
from tools.gabor import gabor_pack


def test_the_shipped_atoms_are_those_of_the_formula():
    for shipped, formula in zip(load_pack("gabor").levels, gabor_pack().levels, strict=True):
        np.testing.assert_allclose(shipped.atoms, formula.atoms, atol=1)


def test_they_can_draw_any_picture():
    noise = np.random.default_rng(0).integers(256, size=(64, 64), dtype=np.uint8)
    assert psnr(noise, csccodec.decode(csccodec.encode(noise, basis="gabor", quality=100, tune="psnr"))) > 45
