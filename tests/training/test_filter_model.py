"""The floating-point filters: their gradients, and their agreement with the integer kernels."""

import numpy as np
import pytest

from csccodec.coding.model.restoration import reach, restored_rows
from csccodec.coding.rate.tuning import Tuning
from csccodec.coding.search.efforts import EFFORTS, search
from csccodec.coding.search.source import analyse
from csccodec.training.networks import filter_model, filters


@pytest.fixture(scope="module")
def found(astronaut, photo_pack):
    source = analyse(astronaut[:256, 100:356])
    return search(source, photo_pack, Tuning(source, 3, "psnr").quantiser(16), EFFORTS[2], 1, 1)


def slope_along(loss, parameters, name, direction, size):
    moved = [loss(parameters | {name: parameters[name] + sign * size * direction}) for sign in (1, -1)]
    return (moved[0] - moved[1]) / (2 * size)


def test_parameters_survive_the_way_to_integers_and_back(photo_pack):
    guided = [
        filters.untrained_filter(design, np.random.default_rng(0), count)
        for design, count in filters.RESIDUAL_DESIGNS
    ]
    for layers in (*photo_pack.filters, *guided):
        even = filter_model.to_integers(filter_model.from_integers(layers))
        assert not (even[0].weights % 2).any()
        again = filter_model.to_integers(filter_model.from_integers(even))
        for before, after in zip((even[0], *layers[1:]), again, strict=True):
            np.testing.assert_array_equal(after.weights, before.weights)
            np.testing.assert_array_equal(after.biases, before.biases)


@pytest.mark.parametrize(
    ("name", "guides"), [("weights0", 0), ("biases0", 0), ("weights1", 0), ("weights2", 0), ("weights0", 2)]
)
def test_filter_gradients_point_downhill_exactly(name, guides):
    random = np.random.default_rng(1)
    parameters = filter_model.initial_parameters([(3, 8), (1, 8), (3, 4)], random, guides)
    decoded, errors = (
        random.normal([0, 0.3], 0.2, (2, 12, 12, 4 + 4 * guides, 2))
        .astype(np.float32)
        .transpose(4, 0, 1, 2, 3)
    )
    gradient = filter_model.loss_and_gradients(parameters, decoded, errors / 50)[1][name]

    def loss(moved):
        return filter_model.loss_and_gradients(moved, decoded, errors / 50)[0]

    # Gradients are scaled for Adam, so compare two slopes: along the gradient, and along its signs.
    directions = gradient / np.linalg.norm(gradient), np.sign(gradient) / np.sqrt(gradient.size)
    slopes = [slope_along(loss, parameters, name, direction, 0.02) for direction in directions]
    assert slopes[0] > 0
    assert slopes[1] / slopes[0] == pytest.approx(np.vdot(*directions), rel=0.03)


@pytest.mark.parametrize("index", [0, 1])
def test_the_integer_filter_removes_the_error_that_the_float_one_does(found, photo_pack, index):
    layers, plain = photo_pack.filters[index], found.pyramid.rows(0, found.coarse[0], 0, 256)
    change = (restored_rows(found.pyramid, found.coarse[0], 0, 256, layers, bytes([64] * 3)) - plain) / 1024
    channels, margin = layers[0].weights.shape[-1], reach(layers)
    inner = np.s_[: channels // 4, margin:-margin, margin:-margin]
    share = np.square(found.residual - change)[inner].sum() / np.square(found.residual)[inner].sum()
    example = filters.example(plain / 1024 / 16, found.residual / 16)[:, None, ..., :channels].astype(
        np.float32
    )
    assert share < 0.99
    assert filter_model.loss_and_gradients(filter_model.from_integers(layers), *example)[0] == pytest.approx(
        share, abs=0.002
    )


def test_a_filter_stays_blind_to_brightness_however_large_its_weights_grow():
    parameters = filter_model.initial_parameters(filters.QUICK, np.random.default_rng(0))
    parameters["weights0"] *= 100
    filter_model.keep_in_range(parameters)
    weights = filter_model.to_integers(parameters)[0].weights.astype(int)
    assert not weights.sum(axis=(1, 2, 3)).any()
    assert 31000 < np.abs(weights).max() < 32000
