import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import csccodec
from csccodec.basis.lookup import load_pack
from csccodec.still import pack_choice as choosing
from csccodec.still.rate_control import psnr


@pytest.fixture(scope="module")
def page():
    """In Pillow's own font, which trained no pack."""
    image = Image.new("L", (320, 200), 255)
    lines = [f"{number}. Sphinx of black quartz, judge my {7**number} vows" for number in range(10)]
    ImageDraw.Draw(image).multiline_text((5, 5), "\n".join(lines), 0, ImageFont.load_default(15))
    return np.asarray(image)


def test_a_page_gets_the_text_pack_and_is_much_smaller_for_it(page):
    chosen, photo = (csccodec.encode(page, basis=basis, tune="psnr", psnr=38) for basis in (None, "photo"))
    assert len(chosen) < 0.8 * len(photo)
    assert psnr(page, csccodec.decode(chosen)) >= 38


def test_so_does_a_page_of_16_bits(page):
    assert choosing.choose_pack(page[..., None] * np.uint16(16), 75).id == load_pack("text").id


def test_a_photograph_is_settled_without_a_trial(astronaut, monkeypatch):
    monkeypatch.delattr(choosing, "trial")
    assert choosing.choose_pack(astronaut, 75).id == load_pack("photo").id


def test_the_trial_overrules_a_wrong_glance(astronaut, monkeypatch):
    monkeypatch.setattr(choosing, "might_be_text", lambda _: True)
    assert choosing.choose_pack(astronaut, 75).id == load_pack("photo").id
