"""Model 2's context network in floating point, with its gradient. `kernels/src/model2/` is the integer form.

Activations are (units, positions). A layer's last column is its bias. The forward pass uses the weights as
they will be rounded, so that the integer network prices codes as training did.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from csccodec.basis import networks as layout
from csccodec.basis.networks import GATES, MAGNITUDE_KINDS, Network, NetworkShape
from csccodec.kernels.network_layout import BIN_STARTS
from csccodec.training.networks.optimiser import Tensors

UNIT = 16  # of an input or a hidden unit
CEILING = np.float32(127 / UNIT)
HALF_STEP = np.float32(0.5 / UNIT)  # what the kernels lose on average by rounding down
GATE_SCALE = np.float32(0.25)
LOG2_E = np.float32(1 / np.log(2))


def record_size(shape: NetworkShape) -> int:
    """In bytes: the inputs, then as int16 the scale, whether the position lies in a run, and the codes."""
    return shape.signed_inputs + shape.unsigned_inputs + 2 * (2 + shape.atoms)


def _weight_one(name: str) -> int:
    return 128 if name == "predictors" else 64


def _with_bias(shape: NetworkShape) -> dict[str, tuple[int, ...]]:
    """The head's inputs that differ by atom form a layer of their own, `features`. All else is one matrix."""
    shapes = {name: (*sizes[:-1], sizes[-1] + 1) for name, sizes in shape.layers().items()}
    own = shape.predictors + shape.lane_inputs
    return shapes | {
        "predictors": (shape.atoms * shape.predictors, shapes["predictors"][-1]),
        "head": (shape.atoms * shape.head, shapes["head"][-1] - own),
        "features": (shape.atoms, shape.head, own),
    }


@lru_cache(maxsize=32)
def masks(shape: NetworkShape) -> Tensors:
    """Zero for the weights of spare lanes, and of the atoms that come later."""
    is_atom = np.arange(shape.lanes) < shape.atoms
    guided = np.tile(is_atom.repeat(layout.GUIDES), shape.is_guided)
    signed = np.concatenate(
        [np.tile(is_atom.repeat(2), layout.SIGNED_SLOTS // 2), np.ones(layout.GRADIENTS), guided]
    )
    unsigned = [is_atom.repeat(MAGNITUDE_KINDS), np.ones(layout.SCALARS), guided]
    earlier = np.tri(shape.atoms, k=-1)

    def for_atoms(shared: np.ndarray, units: int) -> np.ndarray:
        return np.hstack([np.tile(shared, (shape.atoms, 1)), earlier, np.ones((shape.atoms, 1))]).repeat(
            units, 0
        )

    found = {
        "energies": np.append(signed, 1),
        "trunk0": np.concatenate(
            [np.ones(shape.energies), *unsigned, np.ones(shape.is_guided * layout.GUIDE_SCALARS + 1)]
        ),
        "predictors": for_atoms(signed, shape.predictors),
        "head": for_atoms(np.ones(shape.trunk), shape.head),
    }
    return {name: mask.astype(np.float32) for name, mask in found.items()}


def initial_parameters(shape: NetworkShape, random: np.random.Generator) -> Tensors:
    shapes = _with_bias(shape)
    spreads = {"energies": 0.08, "trunk0": 0.06, "predictors": 0.02, "features": 0.1, "outputs": 0.03}
    found = {name: random.normal(0, spreads.get(name, 0.05), sizes) for name, sizes in shapes.items()}
    for index in range(shape.depth):
        found[f"trunk{index + 1}"] = 0.3 * found[f"trunk{index + 1}"] + np.eye(shape.trunk, shape.trunk + 1)
    found["head"][:, -1] = 0.5
    biases = found["outputs"][..., -1]
    biases[:, layout.ZERO_LOGIT] = biases[:, layout.BIN_LOGITS : GATES] = -1
    biases[:, layout.SIGN_GAIN] = biases[:, GATES:] = 1
    biases[:, layout.BIN_GAIN] = biases[:, layout.ZERO_GAIN] = 0.5
    return {name: (value * masks(shape).get(name, 1)).astype(np.float32) for name, value in found.items()}


def constrain(shape: NetworkShape, parameters: Tensors) -> None:
    """To what the integers can hold."""
    for name, value in parameters.items():
        weights, limit = value if name == "features" else value[..., :-1], 127 / _weight_one(name)
        np.clip(weights, -limit, limit, out=weights)
        if name in masks(shape):
            value *= masks(shape)[name]


def _rounded(parameters: Tensors) -> Tensors:
    found = {}
    for name, value in parameters.items():
        found[name] = np.rint(value * _weight_one(name)) / _weight_one(name)
        if name != "features":
            found[name][..., -1] = value[..., -1]
    return found


def to_integers(shape: NetworkShape, parameters: Tensors, activity: np.ndarray) -> Network:
    tables = dict(parameters)
    tables["head"] = np.concatenate(
        [tables["features"], tables["head"].reshape(shape.atoms, shape.head, -1)], axis=2
    )
    weights, biases = [], []
    for name in shape.layers():
        weights.append(tables[name][..., :-1].ravel() * _weight_one(name))
        biases.append((tables[name][..., -1].ravel() + _rounding(name)) * (UNIT * _weight_one(name)))
    return Network(
        shape,
        np.rint(np.concatenate(weights)).clip(-127, 127).astype(np.int8),
        np.rint(np.concatenate([*biases, activity * 32768])).clip(-32767, 32767).astype(np.int16),
    )


def from_integers(network: Network) -> tuple[Tensors, np.ndarray]:
    """Parameters to go on training from, and the activities' weights. `to_integers` is the inverse."""
    shape, found, weights, biases = network.shape, {}, network.weights, network.biases
    for name, sizes in shape.layers().items():
        own, weights = np.split(weights, [int(np.prod(sizes))])
        bias, biases = np.split(biases, [own.size // sizes[-1]])
        bias = bias.reshape(*sizes[:-1], 1) / (UNIT * _weight_one(name)) - _rounding(name)
        found[name] = np.concatenate([own.reshape(sizes) / _weight_one(name), bias], axis=-1)
    found["features"], found["head"] = np.split(found["head"], [shape.predictors + shape.lane_inputs], axis=2)
    parameters = {
        name: found[name].reshape(sizes).astype(np.float32) for name, sizes in _with_bias(shape).items()
    }
    return parameters, biases / np.float32(32768)


def _rounding(name: str) -> float:
    return float(HALF_STEP) if name == "head" or name.startswith("trunk") else 0


def _octaves(values: np.ndarray) -> np.ndarray:
    """log₂ of float32 values from 1 up, linear between powers of two, as the kernels have it."""
    return np.multiply(values.view(np.int32) - (127 << 23), np.float32(2.0**-23), dtype=np.float32)


def _logistic_loss(logits: np.ndarray, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nats, and their derivative."""
    error = 0.5 * np.tanh(0.5 * logits) + (np.float32(0.5) - bits)
    return -np.log(np.maximum(1 - np.abs(error), 2e-5)), error


def _stacked(*parts: np.ndarray) -> np.ndarray:
    """With a row of ones, for the biases."""
    return np.concatenate([*parts, np.ones((1, parts[0].shape[1]), np.float32)])


class _Batch(NamedTuple):
    """The occupied positions come first."""

    signed: np.ndarray
    unsigned: np.ndarray
    in_run: np.ndarray
    scales: np.ndarray  # these two are of the occupied positions alone
    codes: np.ndarray


def _unpacked(shape: NetworkShape, records: np.ndarray) -> _Batch:
    inputs = shape.signed_inputs + shape.unsigned_inputs
    numbers = records[:, inputs:].view(np.int16)
    is_occupied = numbers[:, 2:].any(axis=1)
    order = np.argsort(~is_occupied, kind="stable")
    values = np.multiply(
        np.ascontiguousarray(records[order, :inputs].T), np.float32(1 / UNIT), dtype=np.float32
    )
    values[: shape.signed_inputs] -= 64 / UNIT
    occupied = numbers[is_occupied].T.astype(np.float32, order="C")
    signed, unsigned = np.split(values, [shape.signed_inputs])
    return _Batch(signed, unsigned, numbers[order, 1] != 0, occupied[0], occupied[2:])


def loss_and_gradients(
    shape: NetworkShape, parameters: Tensors, records: np.ndarray
) -> tuple[float, Tensors]:
    """The bits that the network spends on (n, record size) records, and the gradient of their mean."""
    weights, batch = _rounded(parameters), _unpacked(shape, records)
    count, occupied = len(records), len(batch.scales)
    signed = _stacked(batch.signed)
    linear = weights["energies"] @ signed
    layers = [_stacked(np.clip(np.abs(linear) - HALF_STEP, 0, CEILING), batch.unsigned)]
    for index in range(shape.depth + 1):
        layers.append(_stacked(np.clip(weights[f"trunk{index}"] @ layers[-1], 0, CEILING)))
    nats, error = _logistic_loss(weights["occupancy"] @ layers[-1], np.arange(count) < occupied)
    error *= ~batch.in_run
    atom_nats, gradients, from_atoms = _atoms(shape, weights, batch, layers[-1][:-1, :occupied])

    gradients["occupancy"] = error @ layers[-1].T
    back = weights["occupancy"].T[:-1] * error
    back[:, :occupied] += from_atoms
    for index in reversed(range(shape.depth + 1)):
        back *= _is_free(layers[index + 1][:-1])
        gradients[f"trunk{index}"] = back @ layers[index].T
        back = weights[f"trunk{index}"][:, : shape.trunk if index else shape.energies].T @ back
    back *= np.sign(linear)
    gradients["energies"] = back @ signed.T
    for name, gradient in gradients.items():
        gradient *= masks(shape).get(name, 1) / np.float32(count)
    return (float(nats[0] @ ~batch.in_run) + atom_nats) * float(LOG2_E), gradients


def _lane_inputs(shape: NetworkShape) -> np.ndarray:
    """(atoms, lane inputs): which of the unsigned inputs each atom's head sees."""
    atom, four = np.arange(shape.atoms)[:, None], np.arange(4)
    guides = MAGNITUDE_KINDS * shape.lanes + layout.SCALARS + 4 * (atom // 2) + four
    return np.hstack([MAGNITUDE_KINDS * atom + four, guides])[:, : shape.lane_inputs]


def _is_free(units: np.ndarray) -> np.ndarray:
    return (units > 0) & (units < CEILING)


def _atoms(
    shape: NetworkShape, weights: Tensors, batch: _Batch, trunk: np.ndarray
) -> tuple[float, Tensors, np.ndarray]:
    """At occupied positions: nats, gradients, and the gradient for the trunk. Atoms lead the axes."""
    codes, (atoms, count), predictors = batch.codes, batch.codes.shape, shape.predictors
    own_signed = np.rint(codes * (16 * 63 / batch.scales)).clip(-63, 63) / UNIT
    signed = _stacked(batch.signed[:, :count], own_signed)
    scale = batch.scales / 64
    predictions = (weights["predictors"] @ signed).reshape(atoms, predictors, count)
    predictions *= scale
    knees = 2 * np.abs(predictions) + 1
    features = np.empty((atoms, predictors + shape.lane_inputs, count), np.float32)
    np.clip(_octaves(knees) - HALF_STEP, 0, CEILING, out=features[:, :predictors])
    features[:, predictors:] = batch.unsigned[_lane_inputs(shape), :count]
    shared = _stacked(trunk, np.minimum(np.floor(UNIT * _octaves(2 * np.abs(codes) + 1)) / UNIT, CEILING))
    sums = (weights["head"] @ shared).reshape(atoms, shape.head, count)
    sums += weights["features"] @ features
    units = np.empty((atoms, shape.head + 1, count), np.float32)
    np.clip(sums, 0, CEILING, out=units[:, :-1])
    units[:, -1] = 1
    outputs = weights["outputs"] @ units
    gates = outputs[:, GATES:].clip(-4, 4)
    means = np.einsum("kpn,kpn->kn", gates, predictions) * GATE_SCALE

    back_outputs = np.zeros_like(outputs)
    nats, back_means = _codes(codes, outputs, means, back_outputs)
    back_means = back_means[:, None] * GATE_SCALE
    np.multiply(back_means, predictions, out=back_outputs[:, GATES:])
    back = weights["outputs"][..., :-1].swapaxes(1, 2) @ back_outputs
    back *= _is_free(sums)
    back_predictions = weights["features"][..., :predictors].swapaxes(1, 2) @ back
    back_predictions *= np.copysign(2 * LOG2_E / knees, predictions)
    back_predictions += back_means * gates
    back_predictions *= scale
    flat = back.reshape(atoms * shape.head, count)
    gradients = {
        "outputs": back_outputs @ units.swapaxes(1, 2),
        "features": back @ features.swapaxes(1, 2),
        "head": flat @ shared.T,
        "predictors": back_predictions.reshape(atoms * predictors, count) @ signed.T,
    }
    return nats, gradients, weights["head"][:, : shape.trunk].T @ flat


def _lean(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A signed logarithm, and its slope."""
    knees = np.abs(distances) + 1
    return np.copysign(_octaves(knees), distances), LOG2_E / knees


def _codes(
    codes: np.ndarray, outputs: np.ndarray, means: np.ndarray, back: np.ndarray
) -> tuple[float, np.ndarray]:
    """Nats, and the gradient for the means. That for the outputs goes into `back`."""
    lean, slope = _lean(means)
    size = np.abs(lean)
    nats, error = _logistic_loss(
        outputs[:, layout.ZERO_LOGIT] + outputs[:, layout.ZERO_GAIN] * size, codes != 0
    )
    back[:, layout.ZERO_LOGIT], back[:, layout.ZERO_GAIN] = error, error * size
    back_means = error * outputs[:, layout.ZERO_GAIN] * np.copysign(slope, means)
    total, count = float(nats.sum()), codes.shape[1]

    # From here on, flat indices of the codes that are still being coded, and of their first outputs.
    live = np.flatnonzero(codes != 0)
    first = live + live // count * (outputs.shape[1] - 1) * count
    values, flat, flat_back, flat_means = (
        codes.ravel()[live],
        outputs.ravel(),
        back.ravel(),
        back_means.ravel(),
    )
    gains, leans = flat[first + layout.SIGN_GAIN * count], lean.ravel()[live]
    nats, error = _logistic_loss(gains * leans, values > 0)
    flat_back[first + layout.SIGN_GAIN * count] = error * leans
    flat_means[live] += error * gains * slope.ravel()[live]
    total += float(nats.sum())

    for index, start in enumerate(BIN_STARTS[1:]):
        if not len(live):
            break
        signs, goes_on = np.sign(values), np.abs(values) >= start
        leans, slopes = _lean(signs * means.ravel()[live] - (start - 0.5))
        gain, base = (
            first + row * count
            for row in (layout.BIN_GAIN, layout.BIN_LOGITS + min(index, layout.LEARNED_BINS - 1))
        )
        nats, error = _logistic_loss(flat[base] + flat[gain] * leans, goes_on)
        flat_back[base] += error
        flat_back[gain] += error * leans
        flat_means[live] += error * flat[gain] * slopes * signs
        total += float(nats.sum()) + max((index - 1) >> 1, 0) * np.count_nonzero(~goes_on) / float(LOG2_E)
        live, first, values = live[goes_on], first[goes_on], values[goes_on]
    return total, back_means
