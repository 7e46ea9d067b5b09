from types import SimpleNamespace

import numpy as np
import pytest

from csccodec.core.sampling import Sampling
from csccodec.kernels import _native
from csccodec.video.encoder.matching import match, reductions
from csccodec.video.encoder.motion_search import MotionEffort, search_motion
from csccodec.video.motion import VERSION_1_OVERLAPS, Motion
from csccodec.video.reference import Reference
from csccodec.video.samples import PLANE_LIMIT
from tests.spec import motion as plain_motion
from tests.spec.guided_strips import Guide
from tests.spec.prediction import predict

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
@pytest.mark.parametrize(("overlap", "shape"), [(0, (70, 81)), (1, (75, 141)), (2, (66, 9)), (1, (1, 1))])
def test_prediction_is_that_of_the_plain_reference(layout, overlap, shape):
    sampling = Sampling(*shape, layout)
    references = harsh_references(sampling, np.random.default_rng(0))
    motion = random_motion(references, seed=shape[0] + int(layout))
    motion.overlap = VERSION_1_OVERLAPS[overlap]
    for plane, halvings in enumerate(sampling.halvings):
        images = [reference.planes[plane].astype(int) for reference in references]
        expected = predict(plain_field(motion.cells), overlap, plane, images, halvings)
        for canvas, plain in zip(motion.predict(plane), expected, strict=True):
            if canvas is not None:
                np.testing.assert_array_equal(canvas[:, : plain.shape[1]], plain)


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
