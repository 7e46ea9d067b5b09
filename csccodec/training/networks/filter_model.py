"""The restoration filter in floating point, with its gradient. `restoration.h` is the integer form.

Maps are flat, (blocks, channels), over a batch of square crops. A tap is then a shift of the whole array and
a convolution a few matrix products, with no copies. What runs over a crop's edge is left out of the loss.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.linalg.blas import sgemm

from csccodec.basis.pack import Filter, Layer
from csccodec.training.networks.optimiser import Tensors

CEILING = 4  # of a hidden unit
INPUT_GAIN = 4  # a decoded picture's detail is a fraction of a step
GUIDED_GAIN = 1.5  # and the errors of a frame are smaller still
OUTPUT_GAIN = 1 / 16
LARGEST_WEIGHT = 7.8
WEIGHT_ONE, BIAS_ONE = 4096, 256

Design = Sequence[tuple[int, int]]
"""Each layer's size and outputs. The last gives four phases for each plane that it corrects."""


def initial_parameters(design: Design, random: np.random.Generator, guides: int = 0) -> Tensors:
    parameters, inputs = {}, design[-1][1] + 4 * guides
    for index, (size, outputs) in enumerate(design):
        spread = 0.1 if index + 1 == len(design) else 1.2
        weights = random.normal(0, spread / np.sqrt(size * size * inputs), (size, size, inputs, outputs))
        if guides and index and inputs == outputs:  # a deep filter then starts to learn as a shallow one does
            weights *= 0.3
            weights[size // 2, size // 2] += np.eye(inputs)
        parameters[f"weights{index}"] = weights.astype(np.float32)
        parameters[f"biases{index}"] = np.zeros(outputs, np.float32)
        inputs = outputs
    return parameters


def _whitening() -> np.ndarray:
    """A matrix on the first layer's 6 × 6 pixels that damps low frequencies, and removes brightness.

    Pictures are mostly low frequencies, which would otherwise drown the detail that the filter learns from.
    """
    waves = fft.dct(np.eye(6), axis=0, norm="ortho")
    basis = np.kron(waves, waves).reshape(36, 3, 2, 3, 2).swapaxes(2, 3).reshape(36, 36)
    return (basis.T * (np.hypot(*np.indices((6, 6))).ravel() / 5) @ basis).astype(np.float32)


_WHITENING = _whitening()


def _first_layer(matrix: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Apply a matrix on pixels to each plane of (3, 3, 4·planes, outputs) weights."""
    by_pixel = weights.reshape(9, -1, 4, weights.shape[-1]).swapaxes(1, 2)
    return (matrix @ by_pixel.reshape(36, -1)).reshape(by_pixel.shape).swapaxes(1, 2).reshape(weights.shape)


def _plane_mixing(inputs: int, outputs: int) -> np.ndarray:
    """(channels, channels learned from). A guided filter learns far sooner from prediction plus residual."""
    mixing = np.eye(inputs, dtype=np.float32)
    if inputs > outputs:
        mixing[:outputs, outputs : 2 * outputs] = np.eye(outputs)
        mixing *= GUIDED_GAIN
    return mixing


def _layers(parameters: Tensors) -> list[tuple[np.ndarray, np.ndarray]]:
    """Weights and biases for hidden units that clip at ±CEILING / 2, which treats both signs alike."""
    layers = [
        (parameters[f"weights{index}"], parameters[f"biases{index}"]) for index in range(len(parameters) // 2)
    ]
    mixing = _plane_mixing(layers[0][0].shape[2], len(layers[-1][1]))
    layers[0] = _first_layer(_WHITENING, mixing @ layers[0][0]) * np.float32(INPUT_GAIN), layers[0][1]
    layers[-1] = layers[-1][0] * np.float32(OUTPUT_GAIN), layers[-1][1] * np.float32(OUTPUT_GAIN)
    return layers


def _bias_shift(weights: np.ndarray, index: int, count: int) -> np.ndarray:
    """What a layer's biases gain when hidden units run from 0 to CEILING, as the integer ones do."""
    return CEILING / 2 * ((index + 1 < count) - (index > 0) * weights.sum(axis=(0, 1, 2)))


def _add_product(total: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    sgemm(1.0, right.T, left.T, beta=1.0, c=total.T, overwrite_c=True)


def loss_and_gradients(parameters: Tensors, decoded: np.ndarray, errors: np.ndarray) -> tuple[float, Tensors]:
    """The share of the squared error that the filter leaves, and its gradient.

    Both arrays are (crops, side, side, 4·planes), in steps.
    """
    layers, side = _layers(parameters), decoded.shape[1]
    maps = [decoded.reshape(-1, decoded.shape[-1])]
    for index, (weights, biases) in enumerate(layers):
        count = len(maps[-1]) - (len(weights) - 1) * (side + 1)
        sums = np.tile(biases, (count, 1))
        for y, x in np.ndindex(weights.shape[:2]):
            _add_product(sums, maps[-1][y * side + x :][:count], weights[y, x])
        maps.append(sums if index + 1 == len(layers) else sums.clip(-CEILING / 2, CEILING / 2, out=sums))

    margin, change = sum(len(weights) // 2 for weights, _ in layers), maps.pop()
    inner = np.zeros((*decoded.shape[:3], 1), np.float32)
    inner[:, margin : side - margin, margin : side - margin] = 1
    counted, target = (
        array.reshape(-1, array.shape[-1])[margin * (side + 1) :][: len(change)] for array in (inner, errors)
    )
    target = target[:, : change.shape[1]]
    back = (change - target) * counted
    share = float(np.vdot(back, back) / (np.vdot(target * counted, target) + 1e-9))

    back /= counted.sum()
    gradients = {}
    for index, (weights, _) in reversed(list(enumerate(layers))):
        inputs, gradient = maps.pop(), np.empty_like(weights)
        earlier = np.zeros_like(inputs)
        for y, x in np.ndindex(weights.shape[:2]):
            gradient[y, x] = inputs[y * side + x :][: len(back)].T @ back
            if index:
                _add_product(
                    earlier[y * side + x :][: len(back)], back, np.ascontiguousarray(weights[y, x].T)
                )
        if not index:
            gradient = _plane_mixing(inputs.shape[1], change.shape[1]).T @ _first_layer(_WHITENING, gradient)
        gradients[f"weights{index}"] = gradient
        gradients[f"biases{index}"] = np.ones(len(back), np.float32) @ back
        back = earlier * (np.abs(inputs) < CEILING / 2) if index else back
    return share, gradients


def keep_in_range(parameters: Tensors) -> None:
    """Scale down the first layer's units that 16 bits could not hold. Clipping would let brightness in."""
    peaks = np.abs(_layers(parameters)[0][0]).max(axis=(0, 1, 2))
    parameters["weights0"] /= np.maximum(peaks / LARGEST_WEIGHT, 1)


def to_integers(parameters: Tensors) -> Filter:
    layers: list[Layer] = []
    for index, (weights, biases) in enumerate(_layers(parameters)):
        unit = 1 if layers else 2  # the kernel's shortcut takes large weights only if they are even
        rounded = unit * np.rint(weights.transpose(3, 0, 1, 2) * (WEIGHT_ONE / unit))
        table = rounded.clip(-32000, 32000).astype(np.int16, order="C")
        if not layers:  # rounding must not let brightness back in
            table[:, 1, 1, ::4] -= table.reshape(len(table), 9, -1, 4).sum(axis=(1, 3), dtype=np.int16)
        biases = biases + _bias_shift(table.transpose(1, 2, 3, 0) / WEIGHT_ONE, index, len(parameters) // 2)
        layers.append(Layer(table, np.rint(biases * BIAS_ONE).astype(np.int16)))
    return tuple(layers)


def from_integers(layers: Filter) -> Tensors:
    weights = [layer.weights.transpose(1, 2, 3, 0) / WEIGHT_ONE for layer in layers]
    biases = [
        layer.biases / BIAS_ONE - _bias_shift(weights[i], i, len(layers)) for i, layer in enumerate(layers)
    ]
    weights[-1], biases[-1] = weights[-1] / OUTPUT_GAIN, biases[-1] / OUTPUT_GAIN
    weights[0] = _first_layer(np.linalg.pinv(_WHITENING, 1e-3), weights[0]) / INPUT_GAIN
    weights[0] = np.linalg.inv(_plane_mixing(weights[0].shape[2], len(biases[-1]))) @ weights[0]
    named = {"weights": weights, "biases": biases}
    return {
        f"{name}{i}": table.astype(np.float32, order="C")
        for name, tables in named.items()
        for i, table in enumerate(tables)
    }
