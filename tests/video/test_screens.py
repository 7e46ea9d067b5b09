"""Screen recordings: exact copies, still frames, and what comes back after it was hidden."""

import numpy as np
import pytest
from PIL import Image

from csccodec.basis.lookup import load_pack
from csccodec.coding.rate.settings import Settings
from csccodec.core.errors import FormatError
from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.encoder.group import encode_group
from csccodec.video.encoder.schedule import schedule
from csccodec.video.encoder.screens import find_copies, looks_like_screen
from csccodec.video.frame_decoder import decode_frame
from csccodec.video.motion import GRADED, SHARP
from csccodec.video.reference import Reference
from tools.golden.sources import screenshot, scrolling

SAMPLING = Sampling(96, 80, "mono")


def grey(pictures):
    return [(picture[..., 1].copy(),) for picture in pictures]


def sizes(frames, pack="video"):
    coded = encode_group(frames, 0, SAMPLING, load_pack(pack), Settings(tune="psnr"), 16, 1)
    return [len(frame.body) for frame in sorted(coded, key=lambda frame: frame.number)]


def guesses(frames):
    entries = schedule(frames, 0, Sampling(*frames[0][0].shape[::-1], "mono"), Settings(), 16, 2)
    return {entry.task.number: entry.task.guess for entry in entries}


def test_a_screen_is_told_from_a_photograph(astronaut):
    assert looks_like_screen(screenshot(80, 96)[..., 1])
    assert not looks_like_screen(astronaut[..., 1])


def test_copies_are_found_at_any_distance():
    page = screenshot(700, 96)[..., 1]
    copies = find_copies(page[301:701][:384], page[:384])
    assert (copies[:4] == (4 * 301, 0)).all(axis=-1).filled(False).all()
    assert find_copies(page, page) is None


def test_grid_lines_move_onto_the_edges_of_a_window():
    guess = guesses(grey(scrolling([0, 5, 10], 80, 96)))[1]
    assert guess.overlap == SHARP
    assert {8 * line + shift for line, shift in guess.shifts[0].items()} == {11, 75}


def test_a_film_on_a_screen_keeps_overlapped_blocks(astronaut):
    frames = grey(scrolling([0] * 3, 480, 128))
    for number, (plane,) in enumerate(frames):
        box = 200 + 4 * number, 110 + 4 * number, 300 - 4 * number, 210 - 4 * number
        plane[:96] = Image.fromarray(astronaut[..., 1]).resize((128, 96), box=box)
        assert looks_like_screen(plane)
    assert guesses(frames)[1].overlap == GRADED


def test_a_frame_between_the_ends_of_a_scroll_costs_only_its_vectors():
    key, between, _ = sizes(grey(scrolling([0, 3, 10], 80, 96)))
    assert between < key / 8


def test_a_still_frame_takes_one_byte():
    assert sizes(grey(scrolling([0] * 20, 80, 96)))[1:] == [1] * 19


def test_what_a_menu_hid_for_several_runs_is_not_coded_again():
    frames = grey(scrolling([0] * 65, 80, 96))
    for number, (plane,) in enumerate(frames):
        plane[16:64, 16:80] = 200 if 8 <= number < 56 else plane[16:64, 16:80]
        plane[2, 2] = 255 * (number // 16 % 2)  # a caret, so that no P frame is a repeat
    key, *others = sizes(frames)
    assert others[-1] < key / 10


@pytest.mark.parametrize("lines", [[0], [10], [3, 3], [4, 2]])
def test_shifted_lines_must_be_in_order_and_inside(lines):
    stream = _native.StreamWriter()
    stream.raw(1, 2)
    for line in lines:
        stream.raw(1 << 7 | line << 3, 8)
    past = Reference(0, SAMPLING, (np.zeros((80, 96), np.int16),))
    with pytest.raises(FormatError, match="grid lines are out of order"):
        decode_frame(stream.finish(), SAMPLING, load_pack("video"), 1, past, None)
