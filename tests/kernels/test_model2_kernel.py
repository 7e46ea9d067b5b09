"""Context model 2's kernels against the plain decoder, on every instruction set."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pytest

from csccodec.basis.networks import Network, NetworkShape
from csccodec.coding.model.entropy import CodedLevel
from csccodec.coding.model.guides import summarised
from csccodec.core.errors import FormatError
from tests.spec.fields import Fields
from tests.spec.guided_strips import Guide
from tests.spec.guided_waves import GuidedWaveStrip
from tests.spec.model2 import WaveStrip
from tests.spec.range_decoder import RangeDecoder
from tests.spec.sections import read_network
from tools.golden.odd_packs import noise_network, write_network

AMPLE_BYTES = 20_000
NOMINAL = 8  # the place among a plane's steps of the one for m = 0


class Case(NamedTuple):
    planes: int
    atoms: int
    widths: tuple  # E, T, D, H, G
    largest_weight: int
    wild: bool  # in codes, coarse signal and steps
    shape: tuple = (6, 7)
    rows: tuple = (1, 5)
    guided: tuple = ()  # stride, span and density


CASES = {
    "usual": Case(3, 15, (16, 32, 1, 8, 4), 24, False),
    "whole level": Case(3, 16, (8, 20, 2, 12, 8), 24, False, (5, 6), (0, 5)),
    "32 lanes": Case(3, 17, (12, 12, 0, 4, 12), 16, False, (4, 5), (0, 3)),
    "64 lanes": Case(3, 33, (4, 36, 1, 20, 4), 12, False, (4, 4), (1, 4)),
    "widest": Case(1, 64, (256, 256, 4, 64, 12), 8, False, (3, 4), (0, 3)),
    "narrowest": Case(1, 1, (4, 4, 0, 4, 4), 64, False),
    "long waves": Case(3, 2, (8, 8, 1, 4, 4), 32, False, (19, 38), (0, 19)),
    "one column": Case(3, 3, (8, 8, 1, 4, 4), 32, False, (7, 1), (0, 7)),
    "wild signals": Case(3, 5, (16, 16, 1, 8, 8), 16, True),
    "wild weights": Case(3, 4, (20, 24, 3, 16, 12), 128, False),
    "all wild": Case(3, 7, (8, 16, 2, 8, 12), 128, True),
    "all wild, 32 lanes": Case(1, 32, (28, 8, 1, 8, 8), 128, True),
    "guided": Case(1, 15, (16, 16, 1, 8, 4), 24, False, (9, 8), (1, 9), (4, 5, 7)),
    "guided chroma": Case(2, 3, (8, 8, 0, 4, 8), 32, False, (9, 10), (0, 9), (2, 3, 6)),
    "guided, wild": Case(2, 17, (8, 8, 1, 4, 4), 128, True, (5, 7), (0, 5), (8, 3, 1)),
    "guided, 64 lanes": Case(3, 33, (4, 8, 0, 4, 4), 16, False, (4, 4), (0, 3), (4, 1, 5)),
}


class Level:
    """A random level of one case, for the kernels and for the plain decoder."""

    def __init__(self, case, seed=0):
        self.case, random = case, np.random.default_rng(seed)
        shape = (case.planes, *case.shape)
        largest = 10.39 if case.wild else 4  # as a power of e
        sizes = np.exp(random.uniform(0, largest, (*shape, case.atoms)) * random.random((*shape, 1)) ** 0.5)
        used = (random.random(sizes.shape) < 0.5) & (random.random((*shape, 1)) < 0.6)
        self.codes = (sizes * used * random.choice([-1, 1], sizes.shape)).astype(np.int16)
        coarse = random.normal(size=shape) ** (5 if case.wild else 3) * (200_000 if case.wild else 9000)
        self.coarse = coarse.clip(-(2**21), 2**21 - 1).astype(np.int32)
        self.offsets = random.integers(0, 16, case.shape).astype(np.uint8)
        nominal = random.permutation([1, 2**20, 70] if case.wild else [900, 5000, 12000])[: case.planes, None]
        self.steps = np.rint(nominal * 2 ** ((np.arange(16) - NOMINAL) / 6)).clip(1, 2**20).astype(np.int32)
        self.tables = [
            noise_network(case.atoms, case.widths, case.largest_weight, random, bool(case.guided))
            for _ in range(2)
        ]
        if case.guided:
            stride, span, _ = case.guided
            self.atoms = random.integers(
                *np.array([-1, 1]) * (32768 if case.wild else 600),
                (case.atoms, *[stride * span] * 2),
                np.int16,
            )
            images = (
                random.normal(size=(2 * case.planes, *(stride * (side - 2) - 1 for side in case.shape))) ** 3
            )
            self.guides = (images * (9000 if case.wild else 300)).clip(-32768, 32767).astype(np.int16)
            self.guides[2:3] = 0

    def coded(self, codes):
        shape = NetworkShape(self.case.atoms, *self.case.widths, bool(self.case.guided))
        networks = [Network(shape, weights, biases) for weights, biases in self.tables]
        coded = CodedLevel(codes, self.coarse, self.offsets, self.steps, networks)
        if self.case.guided:
            stride, _, density = self.case.guided
            guides = [summarised(image, stride) if image.any() else None for image in self.guides]
            coded.kernel.guide(guides, self.atoms, stride, density)
        return coded

    def decode_by_kernel(self, stream):
        codes = np.zeros_like(self.codes)
        assert self.coded(codes).kernel.decode(*self.case.rows, stream)
        return codes[:, slice(*self.case.rows)]

    def decode_plainly(self, stream):
        """Returns the codes, and the length that the stream must have."""
        case, decoder = self.case, RangeDecoder(stream, overrun=2)
        networks = [
            read_network(Fields(write_network(case.widths, *each)), case.atoms, bool(case.guided))
            for each in self.tables
        ]
        context = slice(*case.rows), self.coarse, self.steps[:, self.offsets], self.steps[:, NOMINAL]
        strip = WaveStrip
        if case.guided:
            guides = [Guide(image.astype(np.int64), case.guided[0]) for image in self.guides]
            pairs = list(zip(guides[::2], guides[1::2], strict=True))
            strip = partial(GuidedWaveStrip, guides=pairs, atoms=self.atoms, density=case.guided[2])
        return strip(decoder, networks, *context).decode(), decoder.position - 2


@cache
def level_of(name):
    return Level(CASES[name])


@cache
def plainly_decoded(level, stream):
    """The instruction sets should all write one stream, and the plain decoder is slow."""
    return level.decode_plainly(stream)


def assert_round_trip(level):
    stream = level.coded(level.codes).kernel.encode(*level.case.rows)
    codes, length = plainly_decoded(level, stream)
    np.testing.assert_array_equal(codes, level.codes[:, slice(*level.case.rows)])
    assert length == len(stream)
    np.testing.assert_array_equal(level.decode_by_kernel(stream), codes)


@pytest.mark.usefixtures("each_target")
@pytest.mark.parametrize("name", CASES)
def test_encoded_strips_decode_as_the_page_says(name):
    assert_round_trip(level_of(name))


@pytest.mark.usefixtures("each_target")
@pytest.mark.parametrize("name", ["usual", "32 lanes", "wild weights", "all wild", "guided, wild"])
def test_random_streams_decode_as_the_page_says(name):
    """They hold what no encoder writes, such as occupied positions without a code."""
    noise, length = np.random.default_rng(1).bytes(AMPLE_BYTES), AMPLE_BYTES
    for _ in range(5):  # cutting it turns its last bytes to zeros, which can change where the decoder stops
        codes, length = plainly_decoded(level_of(name), noise[:length] + bytes(AMPLE_BYTES))
    assert codes.any()
    np.testing.assert_array_equal(level_of(name).decode_by_kernel(noise[:length]), codes)


@cache
def aligned_level(weight):
    """Every input and every weight is at its limit, so no products cancel and each sum is at its largest."""
    level = Level(Case(3, 16, (16, 16, 1, 8, 4), 128, False, (3, 5), (0, 3)))
    level.codes[:] = np.random.default_rng(0).integers(1900, 2200, level.codes.shape)
    for weights, _ in level.tables:
        weights[:] = weight
    return level


@pytest.mark.usefixtures("each_target")
@pytest.mark.parametrize("weight", [-128, 127])
def test_the_largest_sums_decode_as_the_page_says(weight):
    assert_round_trip(aligned_level(weight))


@pytest.mark.parametrize("change", [lambda stream: stream[: len(stream) // 2], lambda stream: stream + b"\0"])
def test_a_stream_of_the_wrong_length_is_refused(change):
    level = level_of("usual")
    (stream,) = level.coded(level.codes).encode(threads=1)
    with pytest.raises(FormatError):
        level.coded(np.zeros_like(level.codes)).decode([change(stream)], threads=1)
