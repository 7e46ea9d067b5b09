from dataclasses import replace

import numpy as np
import pytest

import csccodec
from csccodec.basis.changes import Change, changed_pack, write_changes
from csccodec.basis.file import write_pack
from csccodec.coding.search import adapting
from csccodec.container.chunks import Kind
from csccodec.container.still_file import StillFile, read_still, write_still
from csccodec.core.errors import FormatError
from csccodec.still.rate_control import psnr


@pytest.fixture(scope="module")
def cloth():
    """One motif at random strengths, on the atoms' own grid."""
    random = np.random.default_rng(0)
    motif = random.normal(size=(4, 4))
    pixels = 128 + 20 * np.kron(random.normal(size=(40, 40)), motif - motif.mean())
    return pixels.clip(0, 255).astype(np.uint8)


def outcome(pixels, **options):
    data = csccodec.encode(pixels, effort=3, **options)
    return len(data), psnr(pixels, csccodec.decode(data))


def test_adapted_atoms_make_a_smaller_file_that_is_no_worse(cloth):
    (size, quality), (plain_size, plain_quality) = (
        outcome(cloth, basis=basis) for basis in ("adapt", "auto")
    )
    assert size < 0.9 * plain_size
    assert quality >= plain_quality


def test_within_a_size_they_make_a_closer_picture(cloth):
    (size, quality), (_, plain) = (outcome(cloth, basis=basis, size=4000) for basis in ("adapt", "auto"))
    assert size <= 4000
    assert quality > plain + 0.5


@pytest.mark.parametrize("side", [1, 24])
def test_changes_that_do_not_pay_are_left_out(astronaut, side):
    pixels = astronaut[:side, :side]
    assert csccodec.encode(pixels, basis="adapt") == csccodec.encode(pixels)


def test_changes_are_exact_and_clamped(photo_pack):
    changes = [Change(np.zeros(len(level.atoms), int), np.zeros(0)) for level in photo_pack.levels]
    moves = np.zeros((2, *photo_pack.levels[0].atoms.shape[1:]), np.int32)
    moves[0, 3, 4], moves[1, 0, 0] = -5, 1 << 20
    changes[0].shifts[[2, 7]] = 3, 15
    data = write_changes([replace(changes[0], moves=moves), *changes[1:]])
    expected = photo_pack.levels[0].atoms.copy()
    expected[2, 3, 4] -= 40
    expected[7, 0, 0] = 32767
    assert np.array_equal(changed_pack(photo_pack, data).levels[0].atoms, expected)
    for damaged in (b"", data + bytes(9)):
        with pytest.raises(FormatError, match="changes to the atoms"):
            changed_pack(photo_pack, damaged)


@pytest.mark.parametrize("lossless", [False, True])
def test_a_pack_that_the_header_does_not_name_is_refused(cloth, photo_pack, lossless):
    file = read_still(csccodec.encode(cloth[:8, :8], lossless=lossless))
    stranger = write_pack(replace(photo_pack, notes="another"))
    with pytest.raises(FormatError, match="damaged"):
        csccodec.decode(write_still(StillFile(file.header, file.bodies | {Kind.PACK: stranger})))


def test_a_photograph_is_given_up_after_a_few_rounds(astronaut, monkeypatch):
    pixels, searches, search = astronaut[:192, 130:322], [], adapting.search
    monkeypatch.setattr(adapting, "search", lambda *given: searches.append(0) or search(*given))
    assert csccodec.encode(pixels, basis="adapt") == csccodec.encode(pixels)
    assert len(searches) == 4
