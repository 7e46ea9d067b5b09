from types import SimpleNamespace

import numpy as np
import pytest

from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.encoder.matching import match, reductions
from csccodec.video.encoder.motion_search import MotionEffort, search_motion
from csccodec.video.motion import GRADED, NARROW, SHARP, WIDE, WIDEST, Motion
from csccodec.video.reference import Reference
from csccodec.video.samples import PLANE_LIMIT
from tests.spec import motion as plain_motion
from tests.spec.guided_strips import Guide
from tests.spec.prediction import GridLines, predict

pytestmark = pytest.mark.usefixtures("each_target")


def harsh_references(sampling, random):
    return [
        Reference(
            number,
            sampling,
            tuple(random.choice([0, 9000, PLANE_LIMIT], s).astype(np.int16) for s in sampling.shapes),
        )
        for number in (0, 5)
    ]


def random_motion(references, seed):
    """Any bytes are some field, so random ones give every mode and rank, and wild vectors."""
    motion = Motion(2, *references, 1)
    motion.field.read(_native.StreamReader(np.random.default_rng(seed).bytes(2000)))
    return motion


def plain_field(cells):
    blocks = []
    for row, column in np.ndindex(cells.shape[:2]):
        rank, mode, *numbers = cells[row, column].tolist()
        if (row | column) % (1 << rank) == 0:
            motion = plain_motion.Motion(mode, (numbers[:2], numbers[2:]), numbers[:3])
            blocks.append(plain_motion.Block(row, column, rank, motion))
    return SimpleNamespace(rows=cells.shape[0], columns=cells.shape[1], blocks=blocks)


@pytest.mark.parametrize("layout", ["420", "422", "444"])
@pytest.mark.parametrize(
    ("overlap", "shape"),
    [
        (NARROW, (70, 81)),
        (WIDE, (75, 141)),
        (WIDEST, (66, 9)),
        (WIDE, (1, 1)),
        (GRADED, (139, 73)),
        (SHARP, (73, 138)),
    ],
)
def test_prediction_is_that_of_the_plain_reference(layout, overlap, shape):
    sampling, random = Sampling(*shape, layout), np.random.default_rng(0)
    references = harsh_references(sampling, random)
    motion = random_motion(references, seed=shape[0] + int(layout))
    motion.overlap, lines = overlap, [GridLines([ramp - 1 for ramp in overlap])] * 2
    if overlap == SHARP:  # the last line leaves the plane, and so the last cells have no pixels
        sizes = motion.cells.shape[:2]
        motion.shifts = tuple(dict(enumerate([*random.integers(-4, 4, n - 2).tolist(), 3], 1)) for n in sizes)
        lines = [GridLines(None, shifts) for shifts in motion.shifts]
    for plane, halvings in enumerate(sampling.halvings):
        images = [reference.planes[plane].astype(int) for reference in references]
        expected = predict(plain_field(motion.cells), lines, plane, images, halvings)
        for canvas, plain in zip(motion.predict(plane), expected, strict=True):
            if canvas is not None:
                np.testing.assert_array_equal(canvas[:, : plain.shape[1]], plain)


@pytest.mark.parametrize("side", [0, 1])
def test_carrying_back_is_the_transpose_of_predicting(side):
    """For whole pixels, and away from the edges, which prediction repeats."""
    random, sampling = np.random.default_rng(3), Sampling(96, 80, "mono")
    image, errors = np.zeros((2, 80, 96), np.int16)
    image[16:-16, 16:-16], errors[:] = (
        random.integers(0, 4000, (48, 64)),
        random.integers(-900, 3000, (80, 96)),
    )
    planes = [(image * (index == side),) for index in (0, 1)]
    motion = Motion(1, Reference(0, sampling, planes[0]), Reference(2, sampling, planes[1]), 2)
    motion.cells[..., 1] = random.integers(0, 3, (10, 12))
    motion.cells[..., 2:] = 4 * random.integers(-8, 9, (10, 12, 4))
    motion.compensator(0).carry_back(motion.field, bool(side), errors + 8192, carried := motion.canvas(0))
    forward = np.sum(motion.predict(0)[0][:, :96] * errors.astype(float))

    assert np.sum(carried[:, :96] * image.astype(float)) == pytest.approx(forward, rel=1e-3)


def test_a_cells_value_is_shared_among_the_cells_that_it_came_from():
    motion = Motion(2, *harsh_references(Sampling(24, 24), np.random.default_rng(0)), 2)
    motion.cells[1, 1], values = (0, 0, -8, 16, 0, 400), np.zeros((3, 3), np.float32)
    values[1, 1] = 16
    for side, expected in (False, [[0, 1, 1], [0, 3, 3], [0, 0, 0]]), (True, 0):
        motion.field.carry_back(side, values, sums := np.zeros_like(values))
        np.testing.assert_array_equal(sums, expected)


@pytest.mark.parametrize("halvings", [(0, 0), (0, 1), (1, 1)])
def test_blending_and_energies_are_those_of_numpy(halvings):
    random = np.random.default_rng(4)
    plane, change = (random.integers(low, 16384, (21, 43)).astype(np.int16) for low in (0, -16383))
    down, across = (8 >> halved for halved in halvings)
    shares = random.random((-(-21 // down), -(-43 // across)), np.float32)
    _native.blend(plane, change, shares, *halvings, blended := np.empty_like(plane))
    _native.cell_energies(change, 43, energies := np.empty((3, 6), np.float32))

    spread = shares.repeat(down, 0).repeat(across, 1)[:21, :43]
    np.testing.assert_allclose(blended, (plane + spread * change).clip(0, PLANE_LIMIT), atol=0.51)
    squares = np.pad(change.astype(float), ((0, 3), (0, 5)), "edge") ** 2
    np.testing.assert_allclose(energies, squares.reshape(3, 8, 6, 8).mean(axis=(1, 3)), rtol=1e-3)


def test_a_field_comes_back_from_its_stream():
    references, met = harsh_references(Sampling(210, 150), np.random.default_rng(1)), []
    for seed in range(30):
        motion, decoded = random_motion(references, seed), Motion(2, *references, 1)
        met.append(motion.cells.copy())
        motion.field.write(stream := _native.StreamWriter())
        decoded.field.read(reader := _native.StreamReader(stream.finish()))

        np.testing.assert_array_equal(decoded.cells, met[-1])
        assert reader.at_end()
    ranks, modes = np.reshape(met, (-1, 6)).T[:2]
    assert set(ranks) == set(modes) == {0, 1, 2, 3}


@pytest.mark.parametrize("side", [2, 4, 8])
@pytest.mark.parametrize("shape", [(1, 1), (13, 2100), (16, 24)])
def test_blocks_are_summarised_as_the_plain_reference_does(side, shape):
    image = np.random.default_rng(2).integers(-16383, 16384, shape).astype(np.int16)
    plain = Guide(image.astype(int), side)
    means, sizes = np.empty(plain.means.shape, np.int16), np.zeros(np.add(plain.means.shape, 4), np.int16)
    _native.summarise_blocks(image, side, means, sizes)

    np.testing.assert_array_equal(means, plain.means)
    np.testing.assert_array_equal(sizes, np.pad(np.reshape([*plain.sizes.values()], means.shape), 2))


def test_matching_finds_a_long_shift(astronaut):
    plane = astronaut[..., 1].astype(np.int16) * 64
    image, reference = plane[100:292, 100:356].copy(), plane[121:313, 63:319].copy()
    vectors = match(reductions(image), reductions(reference))
    assert (vectors[2:, :-3] == (-84, 148)).all(axis=-1).mean() > 0.9


def test_the_search_finds_a_planted_quarter_pixel_motion(astronaut):
    sampling = Sampling(128, 96, "mono")
    past = Reference(0, sampling, (astronaut[60:156, 160:288, 1].astype(np.int16) * 64,))
    planted, found = Motion(1, past, None, 1), Motion(1, past, None, 1)
    planted.cells[:, :8], planted.cells[:, 8:] = (3, 1, 5, -3, 5, -3), (3, 1, -2, 9, -2, 9)
    frame = planted.predict(0)[0][:, :128].copy()

    search_motion(found, (frame,), np.full((3, 4), 8, np.float32), 1.0, MotionEffort(2, 0, 3))
    both_ways = (
        found.cells[..., 2:4] + found.cells[..., 4:]
    )  # a block may mix two vectors around the true one
    assert (both_ways == 2 * planted.cells[..., 2:4]).all(axis=-1).mean() > 0.9
