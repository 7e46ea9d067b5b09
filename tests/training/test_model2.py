"""Model 2 in floating point: its gradient, and its agreement with the integer kernels."""

import numpy as np
import pytest

from csccodec.basis.lookup import load_pack
from csccodec.basis.networks import NetworkShape
from csccodec.coding.model.entropy import CodedLevel
from csccodec.coding.model.guides import summarised
from csccodec.coding.rate.tuning import Tuning
from csccodec.coding.search.efforts import EFFORTS, search
from csccodec.coding.search.source import analyse
from csccodec.training.networks import model2
from csccodec.training.networks.optimiser import Soap
from csccodec.training.networks.records import ReplayBuffer


@pytest.fixture(scope="module", params=[False, True], ids=["plain", "guided"])
def shape(request):
    return NetworkShape(15, energies=16, trunk=24, depth=1, head=8, predictors=4, is_guided=request.param)


def never_in_runs(shape, parameters):
    return model2.to_integers(shape, parameters, np.full(shape.activities, 0.5))


@pytest.fixture(scope="module")
def coded_with(astronaut, shape):
    source = analyse(astronaut[:192, 130:322], "perceptual")
    quantiser = Tuning(source, 3, "perceptual").quantiser(14)
    found = search(source, load_pack("photo-1"), quantiser, EFFORTS[2], 1, 1)
    pyramid = found.pyramid

    def coded_with(parameters):
        network = never_in_runs(shape, parameters)
        coded = CodedLevel(
            pyramid.codes[0], found.coarse[0], pyramid.offsets[0], pyramid.steps[0], [network] * 2
        )
        if shape.is_guided:
            images = (astronaut[shift : 192 + shift, 130:322, 1].astype(np.int16) << 6 for shift in (2, 0))
            guides = [summarised(image, 4) for image in images]
            coded.kernel.guide(guides * 3, pyramid.pack.levels[0].atoms, 4, 7)
        return coded

    return coded_with


@pytest.fixture(scope="module")
def records(shape, coded_with):
    coded = coded_with(model2.initial_parameters(shape, np.random.default_rng(0)))
    inputs = b"".join(inputs for inputs, _ in coded.kernel.records(*coded.strips[0]))
    return np.frombuffer(inputs, np.uint8).reshape(-1, model2.record_size(shape))


@pytest.fixture(scope="module")
def trained(shape, records):
    random = np.random.default_rng(0)
    optimiser = Soap(model2.initial_parameters(shape, random))
    for step in range(150):
        batch = records[random.integers(len(records), size=512)]
        optimiser.step(
            model2.loss_and_gradients(shape, optimiser.parameters, batch)[1], 0.01 * (1 - step / 150)
        )
        model2.constrain(shape, optimiser.parameters)
    return optimiser.parameters


def test_training_shortens_the_real_stream_to_what_the_float_network_predicts(
    shape, coded_with, records, trained
):
    untrained = model2.initial_parameters(shape, np.random.default_rng(0))
    before, after = (8 * len(coded_with(each).encode(1)[0]) for each in (untrained, trained))
    assert after < 0.8 * before
    assert after == pytest.approx(model2.loss_and_gradients(shape, trained, records)[0], rel=0.01)


def test_a_network_survives_the_way_to_floats_and_back(shape, trained):
    network = never_in_runs(shape, trained)
    again = model2.to_integers(shape, *model2.from_integers(network))
    np.testing.assert_array_equal(again.weights, network.weights)
    np.testing.assert_array_equal(again.biases, network.biases)


@pytest.mark.parametrize(
    "name", ["energies", "trunk0", "trunk1", "occupancy", "predictors", "features", "head", "outputs"]
)
def test_gradients_match_differences(shape, records, name, monkeypatch):
    monkeypatch.setattr(model2, "_rounded", lambda parameters: parameters)
    monkeypatch.setattr(model2, "_octaves", np.log2)  # whose slope the gradient takes for the kernels' curve
    parameters, batch = model2.initial_parameters(shape, np.random.default_rng(1)), records[::4]
    gradient = model2.loss_and_gradients(shape, parameters, batch)[1][name]
    length = np.linalg.norm(gradient)
    up, down = (
        model2.loss_and_gradients(
            shape, parameters | {name: parameters[name] + move * gradient / length}, batch
        )[0]
        for move in (0.005, -0.005)
    )
    assert (up - down) / 0.01 * np.log(2) / len(batch) == pytest.approx(length, rel=0.05)


def test_a_replay_buffer_holds_only_the_latest_rows():
    buffer = ReplayBuffer(5)
    for first in (0, 3, 6):
        buffer.add(np.arange(first, first + 3)[:, None])
    assert set(buffer.draw(200, np.random.default_rng(0)).ravel()) == {4, 5, 6, 7, 8}
